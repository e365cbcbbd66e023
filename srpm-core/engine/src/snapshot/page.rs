//! A long list is taken a page at a time, so that probes can leave in between.

use std::time::Duration;

use srpm_view::Page;

use crate::host::Clock;

const MAX_ITEMS: usize = 128;
/// Some items are a hundred times as much work as others.
const MAX_TIME: Duration = Duration::from_micros(300);
/// On some hosts, reading the clock is a system call.
const ITEMS_PER_READING: usize = 8;

/// Takes the first few items of `all`, which should therefore be a lazy iterator.
pub(crate) fn page<K, T>(mut all: impl Iterator<Item = (K, T)>, clock: &dyn Clock) -> Page<K, T> {
    let (mut items, until) = (Vec::new(), clock.monotonic() + MAX_TIME);
    let next = all.find_map(|(key, item)| {
        items.push(item);
        let is_late = items.len().is_multiple_of(ITEMS_PER_READING) && clock.monotonic() >= until;
        (is_late || items.len() == MAX_ITEMS).then_some(key)
    });
    Page { items, next }
}
