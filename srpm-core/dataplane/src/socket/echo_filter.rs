//! Keeps other programs' ICMP out of our raw socket, where a flood of it would push out our own.

use libc::{BPF_B, BPF_IND, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_LDX, BPF_MSH, BPF_RET, BPF_W};
use socket2::SockFilter;
use srpm_protocol::icmp::MARK;

/// Passes the echo replies whose data starts with our mark.
pub(super) fn replies(is_ipv4: bool) -> [SockFilter; 7] {
    let step = |code: u32, if_not, operand| SockFilter::new(code as u16, 0, if_not, operand);
    // An IPv4 packet still has its header.
    let (find_message, reply_type) = match is_ipv4 {
        true => (BPF_LDX | BPF_B | BPF_MSH, 0),
        false => (BPF_LDX | libc::BPF_IMM, 129),
    };
    [
        step(find_message, 0, 0),
        step(BPF_LD | BPF_B | BPF_IND, 0, 0),
        step(BPF_JMP | BPF_JEQ | BPF_K, 3, reply_type),
        step(BPF_LD | BPF_W | BPF_IND, 0, 8),
        step(BPF_JMP | BPF_JEQ | BPF_K, 1, u32::from_be_bytes(MARK)),
        step(BPF_RET | BPF_K, 0, u32::MAX),
        step(BPF_RET | BPF_K, 0, 0),
    ]
}
