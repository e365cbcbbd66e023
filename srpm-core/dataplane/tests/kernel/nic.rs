//! The requests that reach the kernel about a NIC's timestamps. seccomp stands in for the driver:
//! it says that stamping is off, and counts each attempt to set it.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, BPF_W};
use srpm_dataplane::{FramePort, IfIndex, NicTimestamps};

use crate::lab::{Lab, NEAR};

/// Like a NIC, and unlike every other device that can be made here, it has no kind.
const LOOPBACK: IfIndex = IfIndex(1);

static ATTEMPTS: AtomicUsize = AtomicUsize::new(0);

extern "C" fn count_attempt(_: libc::c_int) {
    ATTEMPTS.fetch_add(1, SeqCst);
}

/// For this thread alone.
fn intercept_requests() {
    let step = |code: u32, k, jf| libc::sock_filter {
        code: code as u16,
        jt: 0,
        jf,
        k,
    };
    let low_half = if cfg!(target_endian = "big") { 4 } else { 0 };
    let second_argument = std::mem::offset_of!(libc::seccomp_data, args) as u32 + 8 + low_half;
    let mut steps = [
        step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        step(BPF_JMP | BPF_JEQ, libc::SYS_ioctl as u32, 5),
        step(BPF_LD | BPF_W | BPF_ABS, second_argument, 0),
        step(BPF_JMP | BPF_JEQ, libc::SIOCGHWTSTAMP as u32, 1),
        step(BPF_RET, libc::SECCOMP_RET_ERRNO, 0),
        step(BPF_JMP | BPF_JEQ, libc::SIOCSHWTSTAMP as u32, 1),
        step(BPF_RET, libc::SECCOMP_RET_TRAP, 0),
        step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
    ];
    let program = libc::sock_fprog {
        len: steps.len() as u16,
        filter: steps.as_mut_ptr(),
    };
    // SAFETY: the handler only adds to an atomic, and `program` outlives the call that copies it.
    unsafe {
        libc::signal(libc::SIGSYS, count_attempt as *const () as usize);
        let mode = libc::SECCOMP_MODE_FILTER;
        assert_eq!(
            libc::prctl(libc::PR_SET_SECCOMP, mode, &raw const program),
            0
        );
    }
}

#[tokio::test]
async fn only_turning_timestamps_on_sets_a_nic() {
    let _lab = Lab::new();
    intercept_requests();
    let interfaces = [LOOPBACK, NEAR].into();
    let mut port = FramePort::open().unwrap();
    port.use_nic_clocks(&interfaces);
    port.check_nic_clocks();
    assert!(!port.uses_nic_clock(LOOPBACK));
    assert_eq!(ATTEMPTS.load(SeqCst), 0);

    NicTimestamps::default().turn_on(&interfaces);
    assert_eq!(ATTEMPTS.load(SeqCst), 1);
}
