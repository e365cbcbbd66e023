//! How much may be configured.

use std::collections::{BTreeMap, BTreeSet};

use crate::CommandError;
use crate::error::Cause;

pub const MAX_SESSIONS: usize = 100_000;
/// For the paths of all policies, and again for `endpoint all`.
pub const MAX_DERIVED_SESSIONS: usize = 20_000;
pub const MAX_PSIDS: usize = 20_000;
pub const MAX_PROFILES: usize = 1_000;
pub const MAX_ALLOWED_PREFIXES: usize = 1_000;
pub const MAX_VRFS: usize = 256;
pub const MAX_L2_SERVICES: usize = 4_096;
pub const MAX_KEY_CHAINS: usize = 1_000;
pub const MAX_KEYS: usize = 16;
pub const MAX_BGP_NEIGHBORS: usize = 32;
/// The longest key that Linux takes for TCP MD5 signatures, in bytes.
pub const MAX_BGP_PASSWORD_LENGTH: usize = 80;

/// Whether one more of something fits. A replacement always does.
pub(super) struct Capacity(Result<(), CommandError>);

pub(super) fn capacity(count: usize, limit: usize, things: &'static str) -> Capacity {
    Capacity(match count < limit {
        true => Ok(()),
        false => Err(Cause::LimitReached { limit, things }.into()),
    })
}

impl Capacity {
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
