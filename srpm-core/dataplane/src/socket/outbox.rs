//! Packets that wait a moment, to leave with one system call.

use std::ops::Range;
use std::os::fd::AsRawFd;
use std::{io, mem};

use socket2::{SockAddr, Socket};

use super::control::Control;
use crate::IfIndex;

const CAPACITY: usize = 64;
const PAYLOAD_BYTES: usize = 32 << 10;

/// All of a packet but its payload.
pub struct Envelope {
    pub to: SockAddr,
    pub control: Control,
    pub token: u64,
    pub nic: Option<IfIndex>,
}

pub struct Outbox {
    packets: Vec<(Envelope, Range<usize>)>,
    payloads: Vec<u8>,
}

impl Outbox {
    pub fn new() -> Self {
        Self {
            packets: Vec::with_capacity(CAPACITY),
            payloads: Vec::with_capacity(PAYLOAD_BYTES),
        }
    }

    pub fn has_room_for(&self, payload: &[u8]) -> bool {
        self.packets.len() < CAPACITY && self.payloads.len() + payload.len() <= PAYLOAD_BYTES
    }

    pub fn push(&mut self, envelope: Envelope, payload: &[u8]) {
        let start = self.payloads.len();
        self.payloads.extend_from_slice(payload);
        self.packets.push((envelope, start..self.payloads.len()));
    }

    pub fn get(&self, nth: usize) -> Option<(&Envelope, &[u8])> {
        let (envelope, place) = self.packets.get(nth)?;
        Some((envelope, &self.payloads[place.clone()]))
    }

    pub fn clear(&mut self) {
        self.packets.clear();
        self.payloads.clear();
    }

    /// Sends from packet `first` on, until one fails. The kernel reports the error only if that is
    /// the first.
    pub fn send_from(&self, first: usize, socket: &Socket) -> io::Result<usize> {
        // SAFETY: both structures are integers and raw pointers, so zero is a valid value.
        let (mut headers, mut vectors): ([libc::mmsghdr; CAPACITY], [libc::iovec; CAPACITY]) =
            unsafe { mem::zeroed() };
        let packets = (first..).map_while(|nth| self.get(nth));
        let mut count = 0;
        for (((envelope, payload), header), vector) in packets.zip(&mut headers).zip(&mut vectors) {
            vector.iov_base = payload.as_ptr().cast_mut().cast();
            vector.iov_len = payload.len();
            let header = &mut header.msg_hdr;
            header.msg_iov = vector;
            header.msg_iovlen = 1;
            header.msg_name = envelope.to.as_ptr().cast_mut().cast();
            header.msg_namelen = envelope.to.len();
            header.msg_control = envelope.control.bytes.as_ptr().cast_mut().cast();
            header.msg_controllen = envelope.control.len as _;
            count += 1;
        }
        // SAFETY: `count` headers point to buffers of the stated lengths, which outlive the call
        // and which the kernel only reads.
        let sent = unsafe { libc::sendmmsg(socket.as_raw_fd(), headers.as_mut_ptr(), count, 0) };
        usize::try_from(sent).map_err(|_| io::Error::last_os_error())
    }
}
