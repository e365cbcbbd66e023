//! Throw-away namespaces, and waiting for a condition.

use std::fs::{self, File};
use std::future::poll_fn;
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::process::{self, Command, Stdio};
use std::task::Poll;
use std::time::Duration;

use srpm_dataplane::{Batch, Datagram, Family, IfIndex, Received, UdpOptions, UdpPort};

pub const NEAR: IfIndex = IfIndex(11);
pub const FAR: IfIndex = IfIndex(12);
pub const FAR_MAC: [u8; 6] = [2, 0, 0, 0, 0, 2];

/// Two namespaces, joined by the veth pair `near` and `far`. The test's thread is in the near one.
pub struct Lab {
    near: File,
    far: File,
}

impl Lab {
    pub fn new() -> Self {
        let far = enter_new_namespace();
        let near = enter_new_namespace();
        let lab = Self { near, far };
        lab.add_link("near", NEAR, "far", FAR);
        ip("address add 192.0.2.1/24 dev near
            address add 2001:db8::1/64 dev near nodad
            address add fe80::1/64 dev near nodad");
        lab.far(|| {
            ip("address add 192.0.2.2/24 dev far
                address add 2001:db8::2/64 dev far nodad
                address add fe80::2/64 dev far nodad");
        });
        lab
    }

    pub fn add_link(&self, near: &str, near_index: IfIndex, far: &str, far_index: IfIndex) {
        let namespace = format!("/proc/{}/fd/{}", process::id(), self.far.as_raw_fd());
        ip(&format!(
            "link add {near} index {near_index} type veth \
             peer {far} index {far_index} address 02:00:00:00:00:02 netns {namespace}"
        ));
        let raise = |name| {
            ip(&format!(
                "link set {name} addrgenmode none\nlink set {name} up"
            ))
        };
        raise(near);
        self.far(|| raise(far));
        // Asking for one link makes the kernel act on its carrier now rather than within a second.
        let settle = |name| {
            let show = format!("link show {name}");
            assert!(
                (0..2000).any(|_| ip(&show).contains("state UP")),
                "{name} stays down"
            );
        };
        settle(near);
        self.far(|| settle(far));
    }

    pub fn far<T>(&self, act: impl FnOnce() -> T) -> T {
        enter(&self.far);
        let result = act();
        enter(&self.near);
        result
    }
}

fn enter_new_namespace() -> File {
    // SAFETY: the call takes no pointers, and moves only this thread.
    let status = unsafe { libc::unshare(libc::CLONE_NEWNET) };
    assert_eq!(status, 0, "needs root: {}", io::Error::last_os_error());
    ip("link set lo up");
    File::open("/proc/thread-self/ns/net").unwrap()
}

fn enter(namespace: &File) {
    // SAFETY: the call takes no pointers, and moves only this thread.
    assert_eq!(unsafe { libc::setns(namespace.as_raw_fd(), 0) }, 0);
}

pub fn ip(lines: &str) -> String {
    batch("ip", lines)
}

pub fn tc(lines: &str) -> String {
    batch("tc", lines)
}

pub fn batch(program: &str, lines: &str) -> String {
    let mut command = Command::new(program);
    command
        .args(["-batch", "-"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    writeln!(child.stdin.take().unwrap(), "{lines}").unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{program} failed: {lines:.500}");
    String::from_utf8_lossy(&output.stdout).into_owned()
}

pub fn sysctl(name: &str, value: &str) {
    fs::write(format!("/proc/sys/net/{name}"), value).unwrap();
}

/// The deadline is polled first, so that its wake-up cannot hide a lost one.
pub async fn soon<T>(future: impl Future<Output = T>) -> T {
    tokio::select! {
        biased;
        () = tokio::time::sleep(Duration::from_secs(30)) => panic!("timed out"),
        result = future => result,
    }
}

pub async fn is_pending(future: impl Future) -> bool {
    let mut future = std::pin::pin!(future);
    poll_fn(|cx| Poll::Ready(future.as_mut().poll(cx).is_pending())).await
}

pub fn open(family: Family, port: u16) -> UdpPort {
    UdpPort::open(family, port, &UdpOptions::default()).unwrap()
}

pub fn datagram<'a>(payload: &'a [u8], to: &str, port: u16) -> Datagram<'a> {
    Datagram {
        payload,
        from: None,
        to: (to.parse::<std::net::IpAddr>().unwrap(), port).into(),
        interface: None,
        dscp: 0,
        flow_label: None,
    }
}

/// Waits for the one datagram that is on its way.
pub async fn receive<'a>(port: &UdpPort, batch: &'a mut Batch) -> Received<'a> {
    soon(async {
        loop {
            poll_fn(|cx| port.poll_ready(cx)).await;
            port.drain_departures(|_, _| {});
            if port.receive(batch) > 0 {
                return;
            }
        }
    })
    .await;
    assert_eq!(batch.iter_mut().count(), 1);
    batch.iter_mut().next().unwrap()
}
