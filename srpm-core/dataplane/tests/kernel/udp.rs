use std::future::poll_fn;
use std::io::{ErrorKind, Read};
use std::net::{IpAddr, UdpSocket};

use socket2::{Domain, Protocol, Socket, Type};
use srpm_dataplane::{Batch, Datagram, Family, IfIndex, UdpOptions, UdpPort, clock};
use srpm_protocol::time::TimestampSource;

use crate::lab::{FAR, Lab, NEAR, datagram, ip, is_pending, open, receive, soon, tc};

const FAMILIES: [(Family, &str, &str); 2] = [
    (Family::V4, "192.0.2.2", "127.0.0.1"),
    (Family::V6, "2001:db8::2", "::1"),
];

#[tokio::test]
async fn a_datagram_arrives_with_its_header_fields_and_can_be_answered_from_them() {
    let lab = Lab::new();
    ip("address add 192.0.2.9/24 dev near");
    let mut batch = Batch::new();
    for (from, to) in [
        ("192.0.2.9", "192.0.2.2"),
        ("2001:db8::1", "2001:db8::2"),
        ("fe80::1", "fe80::2"),
    ] {
        let from: IpAddr = from.parse().unwrap();
        let near = open(Family::of(from), 0);
        let far = lab.far(|| open(Family::of(from), 862));
        let probe = Datagram {
            from: Some(from),
            interface: Some(NEAR),
            dscp: 46,
            flow_label: Some(0xabcde),
            ..datagram(&[7; 9216], to, 862)
        };
        near.send(&probe, None).unwrap();

        let got = receive(&far, &mut batch).await;
        assert_eq!(got.payload, probe.payload);
        assert_eq!(
            (got.source.ip(), got.source.port()),
            (from, near.local_port())
        );
        assert_eq!((got.destination, got.interface), (probe.to.ip(), FAR));
        assert_eq!((got.ttl, got.tos), (255, 0xb8));
        assert_eq!(got.flow_label, from.is_ipv6().then_some(0xabcde));
        assert!(!got.multicast && !got.truncated);

        let reply = Datagram {
            payload: b"reply",
            from: Some(got.destination),
            to: got.source,
            interface: None,
            dscp: 0,
            flow_label: None,
        };
        far.send(&reply, None).unwrap();
        let got = receive(&near, &mut batch).await;
        assert_eq!(
            (&*got.payload, got.source.ip()),
            (&b"reply"[..], probe.to.ip())
        );
    }
}

#[tokio::test]
async fn each_datagram_has_its_own_dscp_whichever_the_socket_has() {
    let _lab = Lab::new();
    let mut batch = Batch::new();
    for (family, _, loopback) in FAMILIES {
        let port = open(family, 862);
        for dscp in [48, 0, 48, 63] {
            let probe = datagram(b"probe", loopback, 862);
            port.send(&Datagram { dscp, ..probe }, None).unwrap();
            assert_eq!(receive(&port, &mut batch).await.tos, dscp << 2);
        }
    }
}

#[tokio::test]
async fn arrival_is_stamped_by_the_kernel_before_we_read() {
    let _lab = Lab::new();
    let mut batch = Batch::new();
    for (family, _, loopback) in FAMILIES {
        let port = open(family, 862);
        // The kernel turns timestamping on a moment after the first socket asks for it.
        soon(async {
            loop {
                let before = clock::wall();
                port.send(&datagram(b"x", loopback, 862), None).unwrap();
                poll_fn(|cx| port.poll_ready(cx)).await;
                let stamp = receive(&port, &mut batch).await.timestamp;
                assert!((before..=clock::wall()).contains(&stamp.time));
                if stamp.source == TimestampSource::Kernel {
                    break;
                }
            }
        })
        .await;
    }
}

#[tokio::test]
async fn broadcast_multicast_and_oversized_datagrams_are_flagged() {
    let lab = Lab::new();
    let mut batch = Batch::new();
    for (family, from, to) in [
        (Family::V4, "192.0.2.1:0", "192.0.2.255:862"),
        (Family::V4, "192.0.2.1:0", "255.255.255.255:862"),
        (Family::V4, "192.0.2.1:0", "224.0.0.1:862"),
        (Family::V6, "[fe80::1%11]:0", "[ff02::1%11]:862"),
    ] {
        let far = lab.far(|| open(family, 862));
        let near = UdpSocket::bind(from).unwrap();
        near.set_broadcast(true).unwrap();
        near.send_to(&[0; Batch::MAX_PAYLOAD + 1], to).unwrap();
        let got = receive(&far, &mut batch).await;
        assert!(got.multicast && got.truncated, "{to}");
    }
}

#[tokio::test]
async fn an_overflow_is_counted_and_the_rest_is_read_until_the_port_goes_quiet() {
    const SENT: u64 = 5000;
    let _lab = Lab::new();
    let port = open(Family::V4, 862);
    for _ in 0..SENT {
        port.send(&datagram(&[0; 9000], "127.0.0.1", 862), None)
            .unwrap();
    }
    assert!(port.dropped() > 0);
    let (mut batch, mut read) = (Batch::new(), 0);
    while read + port.dropped() < SENT {
        soon(poll_fn(|cx| port.poll_ready(cx))).await;
        read += port.receive(&mut batch) as u64;
        port.drain_departures(|_, _| panic!("no token was given"));
    }
    assert_eq!(read + port.dropped(), SENT);
    assert_eq!(port.receive(&mut batch), 0);
    tokio::task::yield_now().await;
    assert!(is_pending(poll_fn(|cx| port.poll_ready(cx))).await);
}

#[tokio::test]
async fn an_icmp_error_fails_neither_the_next_send_nor_the_next_receive() {
    let _lab = Lab::new();
    let mut batch = Batch::new();
    for (family, _, loopback) in FAMILIES {
        let port = open(family, 862);
        for _ in 0..20 {
            port.send(&datagram(b"closed", loopback, 9), None).unwrap();
            port.send(&datagram(b"open", loopback, 862), None).unwrap();
            port.send(&datagram(b"closed", loopback, 9), None).unwrap();
            assert_eq!(receive(&port, &mut batch).await.payload, b"open");
        }
    }
}

#[tokio::test]
async fn a_datagram_that_cannot_leave_is_an_error() {
    let _lab = Lab::new();
    tc("qdisc add dev near root pfifo limit 0");
    for (family, far, _) in FAMILIES {
        ip(&format!(
            "neighbour add {far} lladdr 02:00:00:00:00:02 dev near"
        ));
        let port = open(family, 0);
        let error = |datagram| port.send(&datagram, None).unwrap_err();
        let probe = datagram(b"x", far, 862);
        assert_eq!(error(probe).raw_os_error(), Some(libc::ENOBUFS));
        let bad_dscp = error(Datagram { dscp: 64, ..probe });
        assert_eq!(bad_dscp.kind(), ErrorKind::InvalidInput);
        let flow_label = Some(1 << 20);
        let bad_label = error(Datagram {
            flow_label,
            ..probe
        });
        assert_eq!(bad_label.kind(), ErrorKind::InvalidInput);
    }
}

/// A plain device stands in for a VRF's, which not every kernel has: both bind alike.
#[tokio::test]
async fn a_port_number_is_held_once_in_each_vrf_and_never_shared() {
    let lab = Lab::new();
    lab.add_link("near2", IfIndex(21), "far2", IfIndex(22));
    for (family, any) in [(Family::V4, "0.0.0.0"), (Family::V6, "::")] {
        let open_in = |vrf, port| {
            let options = UdpOptions {
                vrf,
                zero_checksum: false,
            };
            UdpPort::open(family, port, &options).map_err(|error| error.kind())
        };
        let other_program = |port| -> Result<Socket, ErrorKind> {
            let address = datagram(b"", any, port).to;
            let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None).unwrap();
            socket.set_reuse_address(true).unwrap();
            socket.bind(&address.into()).map_err(|error| error.kind())?;
            Ok(socket)
        };
        let base = if family == Family::V4 { 4000 } else { 6000 };
        let mut vrfs = [None, Some(NEAR), Some(IfIndex(21))];
        for port in base..base + 3 {
            let _held = vrfs.map(|vrf| open_in(vrf, port).unwrap());
            for vrf in vrfs {
                assert_eq!(open_in(vrf, port).err(), Some(ErrorKind::AddrInUse));
            }
            assert_eq!(other_program(port).err(), Some(ErrorKind::AddrInUse));
            vrfs.rotate_left(1);
        }
        let _other = other_program(base + 3).unwrap();
        assert_eq!(open_in(None, base + 3).err(), Some(ErrorKind::AddrInUse));
        // A program that another test is starting may hold the closed socket for a moment.
        soon(async {
            while open_in(None, base).is_err() {
                tokio::task::yield_now().await;
            }
        })
        .await;
    }
}

#[tokio::test]
async fn a_zero_checksum_is_sent_and_over_ipv6_accepted_only_on_request() {
    let lab = Lab::new();
    let mut batch = Batch::new();
    let options = UdpOptions {
        vrf: None,
        zero_checksum: true,
    };
    for (family, far, _) in FAMILIES {
        let near = UdpPort::open(family, 0, &options).unwrap();
        let lenient = lab.far(|| UdpPort::open(family, 862, &options).unwrap());
        let domain = Domain::for_address(datagram(b"", far, 0).to);
        let raw = lab.far(|| Socket::new(domain, Type::RAW, Some(Protocol::UDP)).unwrap());
        near.send(&datagram(b"x", far, 862), None).unwrap();
        assert_eq!(receive(&lenient, &mut batch).await.payload, b"x");
        let mut packet = [0; 64];
        let len = (&raw).read(&mut packet).unwrap();
        assert!(packet[..len].ends_with(&[0, 9, 0, 0, b'x']), "{packet:?}");
    }

    let strict = lab.far(|| open(Family::V6, 863));
    let without = UdpPort::open(Family::V6, 0, &options).unwrap();
    without
        .send(&datagram(b"without", "2001:db8::2", 863), None)
        .unwrap();
    open(Family::V6, 0)
        .send(&datagram(b"with", "2001:db8::2", 863), None)
        .unwrap();
    assert_eq!(receive(&strict, &mut batch).await.payload, b"with");
}
