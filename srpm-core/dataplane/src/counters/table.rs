//! A kernel map, with a copy of what is in it so that only differences are written.

use std::collections::HashMap;
use std::hash::Hash;
use std::io;

use aya::maps::lpm_trie::{Key, LpmTrie};
use aya::maps::{self, Map, MapData, MapError};
use aya::{Ebpf, Pod};

use super::layout::{StackKey, StackRule};
use crate::ebpf::{insert_with_retries, take};

pub trait Store: TryFrom<Map, Error = MapError> {
    type Key: Copy + Eq + Hash;
    type Value: Copy + Eq;

    fn put(&mut self, key: Self::Key, value: Self::Value) -> Result<(), MapError>;
    fn delete(&mut self, key: Self::Key) -> Result<(), MapError>;
}

pub type ByNumber<V> = maps::HashMap<MapData, u32, V>;

impl<V: Pod + Eq> Store for ByNumber<V> {
    type Key = u32;
    type Value = V;

    fn put(&mut self, key: u32, value: V) -> Result<(), MapError> {
        self.insert(key, value, 0)
    }

    fn delete(&mut self, key: u32) -> Result<(), MapError> {
        self.remove(&key)
    }
}

pub type ByStack = LpmTrie<MapData, StackKey, StackRule>;

impl Store for ByStack {
    type Key = (u32, StackKey);
    type Value = StackRule;

    fn put(&mut self, (bits, key): Self::Key, value: StackRule) -> Result<(), MapError> {
        self.insert(&Key::new(bits, key), value, 0)
    }

    fn delete(&mut self, (bits, key): Self::Key) -> Result<(), MapError> {
        self.remove(&Key::new(bits, key))
    }
}

pub struct Table<S: Store> {
    name: &'static str,
    store: S,
    present: HashMap<S::Key, S::Value>,
}

impl<S: Store> Table<S> {
    pub fn new(object: &mut Ebpf, name: &'static str) -> io::Result<Self> {
        Ok(Self {
            name,
            store: take(object, name)?,
            present: HashMap::new(),
        })
    }

    pub fn set(&mut self, key: S::Key, value: S::Value) -> io::Result<()> {
        if self.present.get(&key) != Some(&value) {
            insert_with_retries(|| self.store.put(key, value)).map_err(|error| {
                let (name, len) = (self.name, self.present.len());
                io::Error::other(format!("cannot add to the {len} eBPF {name}: {error}"))
            })?;
            self.present.insert(key, value);
        }
        Ok(())
    }

    /// Stops at the first failure: the map is full, or memory is short.
    fn add(&mut self, wanted: &HashMap<S::Key, S::Value>) -> io::Result<()> {
        wanted
            .iter()
            .try_for_each(|(&key, &value)| self.set(key, value))
    }

    /// An entry that cannot be deleted is tried again the next time.
    pub fn retain(&mut self, is_wanted: impl Fn(&S::Key) -> bool) {
        self.present
            .retain(|key, _| is_wanted(key) || self.store.delete(*key).is_err());
    }

    pub fn reconcile(&mut self, wanted: &HashMap<S::Key, S::Value>) -> io::Result<()> {
        let added = self.add(wanted);
        self.retain(|key| wanted.contains_key(key));
        // The removals may have made room.
        added.or_else(|_| self.add(wanted))
    }
}
