//! The eBPF programs, on the running kernel. Needs root, and moves the calling thread to a network
//! namespace of its own.
//!
//! The input is an Ethernet frame, and then [edits](frames::edited) of it. User space answers the
//! frame, which primes the kernel's reflector, and each edited frame then tests that.

mod counting;
mod frames;
mod reflecting;
mod wire;

use std::cell::RefCell;

use crate::input::Input;
use counting::CountedLink;
use reflecting::Router;

thread_local! {
    /// Never dropped, because the engine's runtime cannot end while its thread does.
    static BENCH: &'static RefCell<(Router, CountedLink)> = {
        wire::enter_new_namespace();
        let link = CountedLink::new();
        Box::leak(Box::new(RefCell::new((Router::new(), link))))
    };
}

/// Bounds the time for one input.
const MAX_EDITS: usize = 16;

/// True if the kernel answered a frame, or a counting program wrote to one.
pub fn check(bytes: &[u8]) -> bool {
    let mut packets = Input(bytes).packets();
    let first = frames::repaired(packets.next().unwrap_or_default());
    let edited = packets.take(MAX_EDITS).map(|it| frames::edited(&first, it));
    BENCH.with(|bench| {
        let (router, link) = &mut *bench.borrow_mut();
        let mut has_acted = false;
        for frame in edited.chain([first.clone()]) {
            has_acted |= router.check(&first, &frame) | link.check(&frame);
        }
        has_acted
    })
}
