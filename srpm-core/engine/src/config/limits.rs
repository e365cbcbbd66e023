//! How much may be configured.

use std::collections::{BTreeMap, BTreeSet};

use crate::command::CommandError;

pub(crate) const MAX_SESSIONS: usize = 20_000;
pub(crate) const MAX_PSIDS: usize = 20_000;
pub(crate) const MAX_PROFILES: usize = 1_000;
pub(crate) const MAX_ALLOWED_PREFIXES: usize = 1_000;
pub(crate) const MAX_VRFS: usize = 256;
pub(crate) const MAX_L2_SERVICES: usize = 4_096;
pub(crate) const MAX_KEY_CHAINS: usize = 1_000;
pub(crate) const MAX_KEYS: usize = 16;
pub(crate) const MAX_BGP_NEIGHBORS: usize = 32;

/// Whether one more of something fits. A replacement always does.
pub(super) struct Room(Result<(), CommandError>);

pub(super) fn room(count: usize, limit: usize, things: &str) -> Room {
    Room(match count < limit {
        true => Ok(()),
        false => Err(CommandError::new(format!(
            "the limit of {limit} {things} is reached; remove one first"
        ))),
    })
}

impl Room {
    pub(super) fn check(self, is_replacement: bool) -> Result<(), CommandError> {
        if is_replacement { Ok(()) } else { self.0 }
    }

    pub(super) fn put<K: Ord, V>(
        self,
        map: &mut BTreeMap<K, V>,
        key: K,
        value: V,
    ) -> Result<(), CommandError> {
        self.check(map.contains_key(&key))?;
        map.insert(key, value);
        Ok(())
    }

    pub(super) fn add<T: Ord>(self, set: &mut BTreeSet<T>, value: T) -> Result<(), CommandError> {
        self.check(set.contains(&value))?;
        set.insert(value);
        Ok(())
    }
}
