//! Arrays that repeat a little of what the hash maps hold. The programs read an array without
//! calling a helper, and so can count ordinary data at almost no cost.

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use aya::Ebpf;

use super::layout::Link;
use crate::ebpf::{Atomics, Mapping};

// SAFETY: it is an atomic integer of eight bytes.
unsafe impl Atomics for AtomicU64 {}

/// An array of words, most of them zero. Each is written in one step, since packets pass meanwhile.
struct Words {
    array: Mapping<AtomicU64>,
    written: BTreeMap<u32, u64>,
}

impl Words {
    fn new(object: &mut Ebpf, name: &str) -> io::Result<Self> {
        Ok(Self {
            array: Mapping::new(object, name)?,
            written: BTreeMap::new(),
        })
    }

    /// What lies beyond the array is left out, and its packets take the longer way.
    fn replace(&mut self, words: BTreeMap<u32, u64>) {
        let gone = self.written.keys().filter(|it| !words.contains_key(it));
        let changes = gone
            .map(|&index| (index, 0))
            .chain(words.iter().map(|(&index, &it)| (index, it)));
        for (index, word) in changes {
            (self.array.get(index as usize)).inspect(|it| it.store(word, Relaxed));
        }
        self.written = words;
    }
}

/// A set of numbers, with a bit for each.
pub struct Bits(Words);

impl Bits {
    pub fn new(object: &mut Ebpf, name: &str) -> io::Result<Self> {
        Words::new(object, name).map(Self)
    }

    pub fn replace(&mut self, numbers: impl Iterator<Item = u32>) {
        self.0.replace(with_bits(BTreeMap::new(), numbers));
    }

    pub fn extend(&mut self, numbers: impl Iterator<Item = u32>) {
        self.0.replace(with_bits(self.0.written.clone(), numbers));
    }
}

fn with_bits(
    mut words: BTreeMap<u32, u64>,
    numbers: impl Iterator<Item = u32>,
) -> BTreeMap<u32, u64> {
    numbers.for_each(|it| *words.entry(it / 64).or_default() |= 1 << (it % 64));
    words
}

/// Each link's channels, by the index of its interface.
pub struct LinksByIndex(Words);

impl LinksByIndex {
    pub fn new(object: &mut Ebpf) -> io::Result<Self> {
        Words::new(object, "links_by_index").map(Self)
    }

    /// Each number is written one too high, so that zero is no channel.
    pub fn replace(&mut self, links: &HashMap<u32, Link>) {
        let word = |link: &Link| {
            let halves = [link.sent, link.received].map(|it| it.wrapping_add(1).to_ne_bytes());
            u64::from_ne_bytes(std::array::from_fn(|nth| halves[nth / 4][nth % 4]))
        };
        self.0.replace(
            links
                .iter()
                .map(|(&index, link)| (index, word(link)))
                .collect(),
        );
    }
}
