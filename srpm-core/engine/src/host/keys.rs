//! Key chains, ready for use. They are looked up for each packet, so keys change under a session.

use std::collections::BTreeMap;
use std::sync::Arc;

use srpm_config::{Authentication, Config, KeyChain};
use srpm_protocol::stamp::{Key, Keys, Security};

struct Chain {
    /// Never empty.
    keys: Vec<Key>,
    sending: usize,
}

impl Chain {
    fn new(chain: &KeyChain) -> Option<Self> {
        let keys: Option<Vec<_>> = chain
            .keys
            .values()
            .map(|secret| Key::new(secret.expose()))
            .collect();
        let sending = chain.keys.keys().position(|&id| Some(id) == chain.send_key);
        Some(Self {
            keys: keys.filter(|keys| !keys.is_empty())?,
            sending: sending.unwrap_or(0),
        })
    }
}

/// How one session's or one responder's packets are protected. The default is not at all.
#[derive(Clone, Default)]
pub(crate) struct Protection {
    chain: Option<Arc<Chain>>,
    tlvs_only: bool,
}

impl Protection {
    pub(crate) fn security(&self) -> Security<'_> {
        let keys = self
            .chain
            .as_ref()
            .and_then(|chain| Keys::new(&chain.keys, chain.sending));
        match keys {
            None => Security::Open,
            Some(keys) if self.tlvs_only => Security::Tlvs(keys),
            Some(keys) => Security::Authenticated(keys),
        }
    }

    pub(crate) fn is_signed(&self) -> bool {
        self.chain.is_some()
    }
}

#[derive(Default)]
pub(crate) struct KeyChains(BTreeMap<String, Arc<Chain>>);

impl KeyChains {
    pub(crate) fn new(config: &Config) -> Self {
        let prepare =
            |(name, chain): (&String, _)| Some((name.clone(), Arc::new(Chain::new(chain)?)));
        Self(config.key_chains.iter().filter_map(prepare).collect())
    }

    pub(crate) fn update(&mut self, name: String, config: &Config) {
        match config.key_chains.get(&name).and_then(Chain::new) {
            Some(chain) => self.0.insert(name, Arc::new(chain)),
            None => self.0.remove(&name),
        };
    }

    /// `None` if the chain has no key. Nothing may then be sent or accepted unprotected instead.
    pub(crate) fn protection(&self, wanted: Option<&Authentication>) -> Option<Protection> {
        let Some(wanted) = wanted else {
            return Some(Protection::default());
        };
        Some(Protection {
            chain: Some(self.0.get(&wanted.key_chain)?.clone()),
            tlvs_only: wanted.tlvs_only,
        })
    }
}
