//! Control messages, written and read without allocating.

use std::{iter, ptr};

use libc::{c_int, cmsghdr};
use srpm_protocol::time::{NicTime, WallTime};

use crate::clock;
use crate::plain::Plain;

pub(super) const FLOW_LABEL_BITS: u32 = 0xf_ffff;

/// Holds the most that we ask for: timestamps, an extended error, packet info, TTL, TOS
/// and flow label.
const CAPACITY: usize = 320;
/// From `asm-generic/socket.h`. The message begins with an interface index.
const SCM_TIMESTAMPING_PKTINFO: c_int = 58;
const HEADER_LEN: usize = aligned(size_of::<cmsghdr>());

const fn aligned(len: usize) -> usize {
    len.next_multiple_of(size_of::<usize>())
}

pub fn read<T: Plain>(bytes: &[u8]) -> Option<T> {
    let bytes = bytes.get(..size_of::<T>())?;
    // SAFETY: there are enough bytes, and any bytes are a valid `T`.
    Some(unsafe { ptr::read_unaligned(bytes.as_ptr().cast()) })
}

fn write<T: Plain>(bytes: &mut [u8], value: T) {
    let bytes = &mut bytes[..size_of::<T>()];
    // SAFETY: there is enough room, and `T` has no padding that would be left uninitialised.
    unsafe { ptr::write_unaligned(bytes.as_mut_ptr().cast(), value) }
}

#[repr(C, align(8))]
pub struct Control {
    pub bytes: [u8; CAPACITY],
    pub len: usize,
}

impl Control {
    pub const fn new() -> Self {
        Self {
            bytes: [0; CAPACITY],
            len: 0,
        }
    }

    pub fn push<T: Plain>(&mut self, level: c_int, kind: c_int, value: T) {
        // SAFETY: `cmsghdr` is all integers, so zero is a valid value.
        let mut header: cmsghdr = unsafe { std::mem::zeroed() };
        header.cmsg_len = (HEADER_LEN + size_of::<T>()) as _;
        header.cmsg_level = level;
        header.cmsg_type = kind;
        write(&mut self.bytes[self.len..], header);
        write(&mut self.bytes[self.len + HEADER_LEN..], value);
        self.len += HEADER_LEN + aligned(size_of::<T>());
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    pub fn get<T: Plain>(&self, level: c_int, kind: c_int) -> Option<T> {
        let wanted = |header: &cmsghdr| (header.cmsg_level, header.cmsg_type) == (level, kind);
        read(self.messages().find(|(header, _)| wanted(header))?.1)
    }

    /// The software timestamp, which is the first of the three in the message.
    pub fn timestamp(&self) -> Option<WallTime> {
        self.nth_timestamp(0).map(WallTime::from_unix_nanos)
    }

    /// The hardware timestamp, by the clock of the NIC that took it.
    pub fn nic_nanos(&self) -> Option<i64> {
        self.nth_timestamp(2)
    }

    /// The kernel names the NIC itself here, and not a bond or a VLAN above it.
    pub fn nic_arrival(&self) -> Option<NicTime> {
        let nanos = self.nic_nanos()?;
        let interface = self.get(libc::SOL_SOCKET, SCM_TIMESTAMPING_PKTINFO)?;
        (interface != 0).then_some(NicTime { interface, nanos })
    }

    fn nth_timestamp(&self, nth: usize) -> Option<i64> {
        let all: [libc::timespec; 3] = self.get(libc::SOL_SOCKET, libc::SCM_TIMESTAMPING)?;
        Some(clock::nanos(all[nth].tv_sec, all[nth].tv_nsec)).filter(|&nanos| nanos != 0)
    }

    fn messages(&self) -> impl Iterator<Item = (cmsghdr, &[u8])> {
        let mut rest = self.as_bytes();
        iter::from_fn(move || {
            let header: cmsghdr = read(rest)?;
            let len: usize = header.cmsg_len as _;
            let data = rest.get(HEADER_LEN..len)?;
            rest = rest.get(aligned(len)..).unwrap_or_default();
            Some((header, data))
        })
    }
}

#[cfg(all(test, target_pointer_width = "64", target_endian = "little"))]
mod tests {
    use super::*;

    /// Each word is eight bytes, as `Documentation/networking/timestamping.rst` lays them out.
    fn control(words: &[u64]) -> Control {
        let mut control = Control::new();
        let bytes = Vec::from_iter(words.iter().flat_map(|word| word.to_le_bytes()));
        control.bytes[..bytes.len()].copy_from_slice(&bytes);
        control.len = bytes.len();
        control
    }

    fn stamps([software, hardware]: [u64; 2]) -> [u64; 8] {
        [64, 37 << 32 | 1, software, 500, 0, 0, hardware, hardware]
    }

    fn from_nic(index: u64) -> [u64; 4] {
        [32, 58 << 32 | 1, 86 << 32 | index, 0]
    }

    #[test]
    fn a_received_packet_has_the_hosts_time_and_its_nics() {
        let received = control(&[&from_nic(4)[..], &stamps([9, 7])].concat());
        let (interface, nanos) = (4, 7_000_000_007);
        assert_eq!(
            received.timestamp(),
            Some(WallTime::from_unix_nanos(9_000_000_500))
        );
        assert_eq!(received.nic_arrival(), Some(NicTime { interface, nanos }));
    }

    #[test]
    fn a_stamp_of_an_unknown_nic_or_of_zero_is_not_used() {
        for words in [
            stamps([9, 7]).to_vec(),
            [&from_nic(0)[..], &stamps([9, 7])].concat(),
            [&from_nic(4)[..], &stamps([9, 0])].concat(),
        ] {
            assert_eq!(control(&words).nic_arrival(), None);
            assert!(control(&words).timestamp().is_some());
        }
    }
}
