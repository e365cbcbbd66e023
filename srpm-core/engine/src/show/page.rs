//! A long list is taken a page at a time, so that probes can leave in between.

use std::time::Duration;

use srpm_dataplane::clock;

const MAX_ITEMS: usize = 128;
/// Some items are a hundred times as much work as others.
const MAX_TIME: Duration = Duration::from_micros(300);
/// On some hosts, reading the clock is a system call.
const ITEMS_PER_READING: usize = 8;

pub(crate) struct Page<K, T> {
    pub items: Vec<T>,
    /// The key after which the list goes on. `None` on the last page.
    pub next: Option<K>,
}

/// It takes only the first few, so each item should be worked out as it is taken.
impl<K, T> FromIterator<(K, T)> for Page<K, T> {
    fn from_iter<I: IntoIterator<Item = (K, T)>>(all: I) -> Self {
        let (mut items, until) = (Vec::new(), clock::monotonic() + MAX_TIME);
        let next = all.into_iter().find_map(|(key, item)| {
            items.push(item);
            let is_late =
                items.len().is_multiple_of(ITEMS_PER_READING) && clock::monotonic() >= until;
            (is_late || items.len() == MAX_ITEMS).then_some(key)
        });
        Self { items, next }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pages_give_every_item_once() {
        let (mut items, mut next) = (Vec::new(), Some(0));
        while let Some(after) = next {
            let page = Page::from_iter((after + 1..=1000).map(|key| (key, key)));
            assert!(page.items.len() <= MAX_ITEMS);
            items.extend(page.items);
            next = page.next;
        }
        assert_eq!(items, Vec::from_iter(1..=1000));
    }

    #[test]
    fn slow_items_make_a_short_page() {
        let slow = (1..100).inspect(|_| std::thread::sleep(MAX_TIME));
        let page = Page::from_iter(slow.map(|key| (key, key)));
        assert_eq!(page.next, Some(ITEMS_PER_READING));
    }
}
