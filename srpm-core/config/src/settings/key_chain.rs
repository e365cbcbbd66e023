//! The keys of STAMP's authenticated mode and HMAC TLV.

use std::collections::BTreeMap;
use std::fmt;

use zeroize::Zeroizing;

use super::{Config, MAX_KEY_CHAINS, MAX_KEYS, capacity};
use crate::CommandError;

/// Wiped when it is dropped, and hidden from `Debug`.
#[derive(Clone, PartialEq, Eq)]
pub struct Secret(Zeroizing<Vec<u8>>);

impl Secret {
    pub(crate) fn new(bytes: Vec<u8>) -> Self {
        Self(Zeroizing::new(bytes))
    }

    pub fn expose(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

/// Lines come in any order, so a chain may lack the key that `send_key` names, or have none.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct KeyChain {
    pub keys: BTreeMap<u8, Secret>,
    /// `None` means the lowest ID.
    pub send_key: Option<u8>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Authentication {
    pub key_chain: String,
    /// Unauthenticated packets with an HMAC TLV (RFC 8972 §4.8), in place of authenticated mode.
    pub tlvs_only: bool,
}

impl KeyChain {
    /// The key that probes are signed with, and its ID.
    pub fn sending(&self) -> Option<(u8, &Secret)> {
        let id = self.send_key.or(self.keys.keys().next().copied())?;
        Some((id, self.keys.get(&id)?))
    }
}

impl Config {
    pub(crate) fn put_key(
        &mut self,
        chain: String,
        id: u8,
        secret: Secret,
    ) -> Result<(), CommandError> {
        let keys = &mut self.key_chain_mut(chain)?.keys;
        capacity(keys.len(), MAX_KEYS, "keys in a chain").put(keys, id, secret)
    }

    pub(crate) fn put_send_key(&mut self, chain: String, id: u8) -> Result<(), CommandError> {
        self.key_chain_mut(chain)?.send_key = Some(id);
        Ok(())
    }

    /// Removes something from a chain, and the chain itself once it is empty.
    pub(crate) fn shrink_key_chain(&mut self, name: &str, remove: impl FnOnce(&mut KeyChain)) {
        if let Some(chain) = self.key_chains.get_mut(name) {
            remove(chain);
            if *chain == KeyChain::default() {
                self.key_chains.remove(name);
            }
        }
    }

    fn key_chain_mut(&mut self, name: String) -> Result<&mut KeyChain, CommandError> {
        let exists = self.key_chains.contains_key(&name);
        capacity(self.key_chains.len(), MAX_KEY_CHAINS, "key chains").check(exists)?;
        Ok(self.key_chains.entry(name).or_default())
    }
}
