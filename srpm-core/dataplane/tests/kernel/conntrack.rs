//! An entry of connection tracking, behind a firewall that accepts only what is established.

use std::net::{SocketAddr, UdpSocket};
use std::process::Command;
use std::time::Duration;

use srpm_dataplane::Conntrack;

use crate::lab::Lab;

#[test]
fn an_entry_lets_in_its_own_replies_and_nothing_else() {
    let lab = Lab::new();
    for (program, near, far) in [
        ("iptables-legacy", "192.0.2.1", "192.0.2.2"),
        ("ip6tables-legacy", "[2001:db8::1]", "[2001:db8::2]"),
    ] {
        let rule = "--wait -A INPUT -p udp -m conntrack ! --ctstate ESTABLISHED -j DROP";
        let added = Command::new(program).args(rule.split(' ')).status();
        assert!(added.unwrap().success());
        let at = |address: &str, port: u16| format!("{address}:{port}").parse().unwrap();
        let (local, remote): (SocketAddr, SocketAddr) = (at(near, 4000), at(far, 862));
        let ours = UdpSocket::bind(local).unwrap();
        ours.set_read_timeout(Some(Duration::from_secs(30)))
            .unwrap();
        let [reflector, stranger] =
            lab.far(|| [remote, at(far, 863)].map(|it| UdpSocket::bind(it).unwrap()));

        let mut conntrack = Conntrack::open().unwrap().unwrap();
        // The second time, there is an entry to renew.
        for _ in 0..2 {
            let lifetime = Duration::from_secs(60);
            conntrack.track(local, remote, lifetime).unwrap();
            stranger.send_to(b"?", local).unwrap();
            reflector.send_to(b"!", local).unwrap();
            assert_eq!(ours.recv_from(&mut [0]).unwrap(), (1, remote));
        }
    }
}
