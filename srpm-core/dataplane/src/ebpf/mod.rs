//! Loading and attaching eBPF objects.

mod classifier;
mod filter;
mod inspector;
mod linker;
mod mapping;
mod place;
mod qdisc;
mod tcx;
mod watch;

use std::time::Duration;
use std::{io, thread};

use aya::maps::{Map, MapError};
use aya::programs::ProgramType;
use aya::sys::{BpfHelper, is_helper_supported};
use aya::{Ebpf, EbpfLoader, VerifierLogLevel};

pub use classifier::{Classifier, GapCause};
pub use inspector::Inspector;
pub use mapping::{Atomics, Mapping};
pub use place::{Hook, Place};
pub use watch::{TcChanges, TcJournal, TcWatch};

pub fn load(object: &[u8]) -> io::Result<Ebpf> {
    let helper = BpfHelper::BPF_FUNC_skb_get_xfrm_state;
    let has_ipsec = is_helper_supported(ProgramType::SchedClassifier, helper).unwrap_or(true);
    let loaded = EbpfLoader::new()
        .override_global("kernel_has_ipsec", &u32::from(has_ipsec), true)
        .btf(None)
        // A refusal then gives its reason, without a trace of every instruction.
        .verifier_log_level(VerifierLogLevel::STATS)
        .load(object);
    return_free_memory();
    loaded.map_err(explain)
}

/// aya reads all of the kernel's types, even where it needs none. glibc would keep those 20 MiB
/// for as long as the daemon runs.
fn return_free_memory() {
    // SAFETY: it takes no pointer, and touches only memory that is free.
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::malloc_trim(0)
    };
}

pub fn is_gone(error: &io::Error) -> bool {
    error.raw_os_error() == Some(libc::ENODEV)
}

pub fn take<M: TryFrom<Map, Error = MapError>>(object: &mut Ebpf, name: &str) -> io::Result<M> {
    let missing = || io::Error::other(format!("the eBPF object has no map {name}"));
    M::try_from(object.take_map(name).ok_or_else(missing)?).map_err(explain)
}

/// Retries an insertion that failed for lack of memory. A map's new entries come from a small
/// cache, which a kernel that cannot interrupt itself, such as user-mode Linux, refills only at the
/// next timer tick.
pub fn insert_with_retries(mut insert: impl FnMut() -> Result<(), MapError>) -> io::Result<()> {
    for _ in 0..25 {
        match insert() {
            Err(MapError::SyscallError(error))
                if error.io_error.kind() == io::ErrorKind::OutOfMemory =>
            {
                thread::sleep(Duration::from_millis(2));
            }
            result => return result.map_err(explain),
        }
    }
    Err(io::ErrorKind::OutOfMemory.into())
}

/// aya's errors name the call that failed, and keep the reason in their sources.
pub fn explain(error: impl std::error::Error) -> io::Error {
    let mut words = error.to_string();
    let mut source = error.source();
    while let Some(cause) = source {
        words = format!("{words}: {cause}");
        source = cause.source();
    }
    io::Error::other(words)
}
