//! Gives each router a name that tells it from the others, and that is only text.

use std::collections::HashMap;

use super::Router;

/// Writes what a terminal would obey or hide as an escape, such as `\u{1b}`.
pub(super) fn printable(name: &[u8]) -> String {
    let mut text = String::new();
    for letter in String::from_utf8_lossy(name).chars() {
        match letter {
            '"' | '\'' | '\\' => text.push(letter),
            _ => text.extend(letter.escape_debug()),
        }
    }
    text
}

/// A router without a host name goes by its ID. One that shares its name gets its ID added.
pub(super) fn make_unique(mut routers: Vec<&mut Router>) {
    let id = |router: &Router| {
        let system_id = router.system_id.map(|id| id.to_string());
        (system_id.or(router.router_id.map(|id| id.to_string()))).unwrap_or_default()
    };
    for router in routers.iter_mut().filter(|it| it.name.is_empty()) {
        router.name = router
            .router_id
            .map_or_else(|| id(router), |it| it.to_string());
    }
    // A host name may imitate the result, so one pass is not always enough. After the second, each
    // name that was shared ends in an ID of its own.
    for _ in 0..2 {
        let mut counts = HashMap::<_, usize>::new();
        for router in &routers {
            *counts.entry(router.name.clone()).or_default() += 1;
        }
        for router in routers.iter_mut().filter(|it| counts[&it.name] > 1) {
            router.name = format!("{} ({})", router.name, id(router));
        }
    }
}
