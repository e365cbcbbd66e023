use std::future::poll_fn;
use std::net::{IpAddr, UdpSocket};

use srpm_dataplane::{Batch, Datagram, Family, UdpPort, clock};
use srpm_protocol::time::TimestampSource;

use crate::lab::{FAR, Lab, NEAR, datagram, ip, is_pending, receive, soon, tc};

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
        let near = UdpPort::open(Family::of(from), 0).unwrap();
        let far = lab.far(|| UdpPort::open(Family::of(from), 862).unwrap());
        let probe = Datagram {
            from: Some(from),
            interface: Some(NEAR),
            dscp: 46,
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
        assert!(!got.multicast && !got.truncated);

        let reply = Datagram {
            payload: b"reply",
            from: Some(got.destination),
            to: got.source,
            interface: None,
            dscp: 0,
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
async fn arrival_is_stamped_by_the_kernel_before_we_read() {
    let _lab = Lab::new();
    let mut batch = Batch::new();
    for (family, _, loopback) in FAMILIES {
        let port = UdpPort::open(family, 862).unwrap();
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
        let far = lab.far(|| UdpPort::open(family, 862).unwrap());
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
    let port = UdpPort::open(Family::V4, 862).unwrap();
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
        let port = UdpPort::open(family, 862).unwrap();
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
        let port = UdpPort::open(family, 0).unwrap();
        let error = |datagram| port.send(&datagram, None).unwrap_err();
        let probe = datagram(b"x", far, 862);
        assert_eq!(error(probe).raw_os_error(), Some(libc::ENOBUFS));
        let bad_dscp = error(Datagram { dscp: 64, ..probe });
        assert_eq!(bad_dscp.kind(), std::io::ErrorKind::InvalidInput);
    }
}
