//! One budget for all the output that waits for clients. When it is used up, the client that has
//! read nothing for the longest loses its output, so one that reads is always served.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use memmap2::MmapMut;
use slab::Slab;

const BUDGET: usize = 64 << 20;
/// Blocks are mapped one by one, because malloc would keep them once they are freed.
const BLOCK: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "the {} MiB for output that clients have not read are used up; ask for less, or read faster",
    BUDGET >> 20
)]
pub(crate) struct Evicted;

#[derive(Clone)]
pub(crate) struct Budget(Arc<Mutex<Pool>>);

struct Pool {
    free_blocks: usize,
    queues: Slab<Queue>,
    /// Counts reads and writes, and serves as the clock for `waits_since`.
    clock: u64,
}

#[derive(Default)]
struct Queue {
    blocks: VecDeque<MmapMut>,
    /// Where the bytes are, from the start of the first block.
    filled: Range<usize>,
    /// When its reader last made progress.
    waits_since: u64,
    is_evicted: bool,
}

/// A queue of bytes whose memory counts against the budget. After an eviction every use of it
/// fails.
pub(crate) struct Spool {
    budget: Budget,
    key: usize,
}

impl Default for Budget {
    fn default() -> Self {
        Self::of(BUDGET)
    }
}

impl Budget {
    pub(crate) fn of(bytes: usize) -> Self {
        Self(Arc::new(Mutex::new(Pool {
            free_blocks: bytes / BLOCK,
            queues: Slab::new(),
            clock: 0,
        })))
    }

    pub(crate) fn spool(&self) -> Spool {
        Spool {
            budget: self.clone(),
            key: self.pool().queues.insert(Queue::default()),
        }
    }

    fn pool(&self) -> MutexGuard<'_, Pool> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Pool {
    fn queue(&mut self, key: usize) -> Result<&mut Queue, Evicted> {
        Some(&mut self.queues[key])
            .filter(|queue| !queue.is_evicted)
            .ok_or(Evicted)
    }

    fn record_progress(&mut self, key: usize) {
        self.clock += 1;
        self.queues[key].waits_since = self.clock;
    }

    fn grow(&mut self, key: usize) -> Result<(), Evicted> {
        if self.free_blocks == 0 {
            let large = self.queues.iter().filter(|(_, it)| it.blocks.len() > 1);
            let slowest = large.min_by_key(|(_, queue)| queue.waits_since);
            self.evict(slowest.map_or(key, |(slowest, _)| slowest));
        }
        self.queue(key)?;
        let Ok(block) = MmapMut::map_anon(BLOCK) else {
            self.evict(key);
            return Err(Evicted);
        };
        self.free_blocks -= 1;
        self.queues[key].blocks.push_back(block);
        Ok(())
    }

    fn evict(&mut self, key: usize) {
        let queue = &mut self.queues[key];
        self.free_blocks += queue.blocks.len();
        *queue = Queue {
            is_evicted: true,
            ..Queue::default()
        };
    }

    fn read(&mut self, key: usize, range: Range<usize>) -> Result<Vec<u8>, Evicted> {
        self.record_progress(key);
        let queue = self.queue(key)?;
        let mut at = queue.filled.start + range.start;
        let end = queue.filled.end.min(queue.filled.start + range.end);
        let mut bytes = Vec::with_capacity(end.saturating_sub(at));
        while at < end {
            let rest = &queue.blocks[at / BLOCK][at % BLOCK..];
            let length = rest.len().min(end - at);
            bytes.extend_from_slice(&rest[..length]);
            at += length;
        }
        Ok(bytes)
    }
}

impl Spool {
    pub(crate) fn len(&self) -> Result<usize, Evicted> {
        Ok(self.budget.pool().queue(self.key)?.filled.len())
    }

    pub(crate) fn push(&self, mut bytes: &[u8]) -> Result<(), Evicted> {
        let mut pool = self.budget.pool();
        if pool.queue(self.key)?.filled.is_empty() {
            pool.record_progress(self.key);
        }
        while !bytes.is_empty() {
            let queue = &mut pool.queues[self.key];
            let end = queue.filled.end;
            let Some(block) = queue.blocks.get_mut(end / BLOCK) else {
                pool.grow(self.key)?;
                continue;
            };
            let room = &mut block[end % BLOCK..];
            let length = room.len().min(bytes.len());
            room[..length].copy_from_slice(&bytes[..length]);
            queue.filled.end += length;
            bytes = &bytes[length..];
        }
        Ok(())
    }

    /// Counts the wait from now, for output that no client could read until now.
    pub(crate) fn restart_wait(&self) {
        self.budget.pool().record_progress(self.key);
    }

    /// Removes up to `length` bytes from the front.
    pub(crate) fn take(&self, length: usize) -> Result<Vec<u8>, Evicted> {
        let mut pool = self.budget.pool();
        let bytes = pool.read(self.key, 0..length)?;
        let queue = &mut pool.queues[self.key];
        let start = queue.filled.start + bytes.len();
        let spent = start / BLOCK;
        queue.blocks.drain(..spent);
        queue.filled = start - spent * BLOCK..queue.filled.end - spent * BLOCK;
        pool.free_blocks += spent;
        Ok(bytes)
    }

    /// Reads without removing, for output that several clients share.
    pub(crate) fn peek(&self, range: Range<usize>) -> Result<Vec<u8>, Evicted> {
        self.budget.pool().read(self.key, range)
    }
}

impl io::Write for &Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.push(bytes).map_err(io::Error::other)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        let mut pool = self.budget.pool();
        pool.free_blocks += pool.queues.remove(self.key).blocks.len();
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn blocks(count: usize) -> Vec<u8> {
        vec![7; count * BLOCK]
    }

    #[test]
    fn the_client_that_has_read_nothing_for_the_longest_makes_room() {
        let budget = Budget::of(10 * BLOCK);
        let [slow, stalled, new] = [(); 3].map(|()| budget.spool());
        for spool in [&slow, &stalled] {
            spool.push(&blocks(3)).unwrap();
            spool.take(1).unwrap();
        }
        slow.take(1).unwrap();
        // Writing more output for a client does not count as that client's progress.
        stalled.push(&blocks(1)).unwrap();
        new.push(&blocks(7)).unwrap();
        assert_eq!(stalled.take(1), Err(Evicted));
        assert_eq!(stalled.push(b"more"), Err(Evicted));
        assert_eq!((slow.len(), new.len()), (Ok(3 * BLOCK - 2), Ok(7 * BLOCK)));
    }

    #[test]
    fn an_answer_that_is_larger_than_the_budget_fails_and_gives_all_back() {
        let budget = Budget::of(10 * BLOCK);
        let (huge, next) = (budget.spool(), budget.spool());
        assert_eq!(huge.push(&blocks(11)), Err(Evicted));
        assert_eq!(next.push(&blocks(10)), Ok(()));
    }

    proptest! {
        #[test]
        fn bytes_come_out_as_they_went_in_and_every_block_comes_back(
            steps in prop::collection::vec((0..2 * BLOCK, 0..2 * BLOCK), 0..6),
        ) {
            let budget = Budget::of(20 * BLOCK);
            let (spool, mut expected) = (budget.spool(), Vec::new());
            let pattern = Vec::from_iter(0..251).repeat(BLOCK / 100);
            for (pushed, taken) in steps {
                spool.push(&pattern[..pushed]).unwrap();
                expected.extend_from_slice(&pattern[..pushed]);
                let rest = expected.split_off(taken.min(expected.len()));
                prop_assert!(spool.peek(taken..20 * BLOCK).unwrap() == rest);
                prop_assert!(spool.take(taken).unwrap() == expected);
                expected = rest;
                prop_assert!(20 - budget.pool().free_blocks <= expected.len() / BLOCK + 2);
            }
            drop(spool);
            prop_assert_eq!(budget.pool().free_blocks, 20);
        }
    }
}
