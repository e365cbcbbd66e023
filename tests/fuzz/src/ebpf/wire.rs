//! A network namespace, and the veth pairs in it.

#![allow(unsafe_code, reason = "two system interfaces have no safe wrapper")]

use std::io::{self, Read, Write};
use std::mem::MaybeUninit;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use socket2::{Domain, SockAddr, SockAddrStorage, Socket, Type};

pub const ALL_PROTOCOLS: u16 = libc::ETH_P_ALL as u16;
const MAX_WAIT: Duration = Duration::from_secs(10);
/// The header, and the veth's MTU.
const FRAME_LENGTHS: std::ops::RangeInclusive<usize> = 14..=1514;
/// Its EtherType is for local experiments.
const MARKER: &[u8] = b"\x02\0\0\0\0\xEE\x02\0\0\0\0\xEE\x88\xB5end of the frames";

pub fn enter_new_namespace() {
    // SAFETY: the call takes no pointers, and moves only this thread.
    let status = unsafe { libc::unshare(libc::CLONE_NEWNET) };
    assert_eq!(status, 0, "needs root: {}", io::Error::last_os_error());
    // A new namespace may copy the host's settings, and a fuzzed frame could be an advertisement.
    for setting in [
        "ipv4/ip_forward",
        "ipv4/conf/all/rp_filter",
        "ipv4/conf/default/rp_filter",
        "ipv6/conf/default/accept_ra",
    ] {
        std::fs::write(format!("/proc/sys/net/{setting}"), "0").unwrap();
    }
    ip("link set lo up");
}

pub fn ip(lines: &str) {
    let mut command = Command::new("ip");
    command.args(["-batch", "-"]).stdin(Stdio::piped());
    let mut child = command.stdout(Stdio::null()).spawn().unwrap();
    writeln!(child.stdin.take().unwrap(), "{lines}").unwrap();
    assert!(child.wait().unwrap().success(), "ip failed: {lines}");
}

/// The ends are named `v` and their index. The far one has the address that the seeds are sent to.
pub fn add_pair(near: u32, far: u32) {
    ip(&format!(
        "link add v{near} index {near} type veth peer v{far} index {far} address 02:00:00:00:00:01
         link set v{near} addrgenmode none
         link set v{far} addrgenmode none
         link set v{near} up
         link set v{far} up
         link show v{near}
         link show v{far}"
    ));
}

/// A packet socket on one interface. Bound to one protocol, it gets frames after tc has had them.
pub struct Tap(Socket);

impl Tap {
    pub fn open(interface: u32, protocol: u16) -> Self {
        let mut storage = SockAddrStorage::zeroed();
        // SAFETY: `sockaddr_ll` is a socket address of integers, and smaller than the storage.
        let address = unsafe { storage.view_as::<libc::sockaddr_ll>() };
        address.sll_family = libc::AF_PACKET as u16;
        address.sll_protocol = protocol.to_be();
        address.sll_ifindex = interface as _;
        // SAFETY: the storage holds an `AF_PACKET` address of that length.
        let address = unsafe { SockAddr::new(storage, size_of::<libc::sockaddr_ll>() as _) };
        let socket = Socket::new(Domain::PACKET, Type::RAW, None).unwrap();
        socket.bind(&address).unwrap();
        socket.set_read_timeout(Some(MAX_WAIT)).unwrap();
        Self(socket)
    }

    /// A socket that receives nothing.
    pub fn sender(interface: u32) -> Self {
        Self::open(interface, 0)
    }

    /// False if the link cannot carry it.
    pub fn send(&self, frame: &[u8]) -> bool {
        FRAME_LENGTHS.contains(&frame.len()) && frame != MARKER && self.0.send(frame).is_ok()
    }

    /// The first frame to come to any of them.
    pub fn next_of(taps: &[Self]) -> Vec<u8> {
        let (mut peeked, began) = ([MaybeUninit::uninit()], Instant::now());
        let flags = libc::MSG_PEEK | libc::MSG_DONTWAIT;
        loop {
            if let Some(tap) = taps
                .iter()
                .find(|it| it.0.recv_with_flags(&mut peeked, flags).is_ok())
            {
                return tap.next();
            }
            assert!(began.elapsed() < MAX_WAIT, "a frame is missing");
            std::thread::yield_now();
        }
    }

    fn next(&self) -> Vec<u8> {
        let mut buffer = [0; 2048];
        loop {
            match (&self.0).read(&mut buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                length => return buffer[..length.expect("a frame is missing")].to_vec(),
            }
        }
    }

    /// All that has come so far, with the kernel's answers to what this has sent. The kernel may put
    /// that work off, so a marker from the `far_end` follows it through the same queue: once behind
    /// the request, and once behind its answer.
    pub fn collect(&self, far_end: &Self) -> Vec<Vec<u8>> {
        let mut frames = Vec::new();
        for _ in 0..2 {
            far_end.0.send(MARKER).unwrap();
            frames.extend(std::iter::from_fn(|| {
                Some(self.next()).filter(|it| it != MARKER)
            }));
        }
        frames
    }
}
