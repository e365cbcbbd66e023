use std::fs::File;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::os::fd::AsRawFd;

use srpm_dataplane::{HardwareAddress, IfIndex};

use super::packets::*;
use super::*;
use crate::lab::{ip, soon, tc};

#[tokio::test]
async fn a_link_counts_ip_and_labelled_data_without_padding() {
    let bench = Bench::new();
    bench.send(IPV4, &[data(28), vec![0; 18]].concat());
    bench.send(IPV6, &ipv6(0, 17, &udp(1, 2, 60)));
    bench.send_under(&[100, 200], &data(1000));
    bench.link_reaches((3, 28 + 100 + 1008));
}

#[tokio::test]
async fn a_link_leaves_out_probes_and_control_traffic() {
    let bench = Bench::new();
    let probe = udp(5000, STAMP_PORT, 52);
    bench.send(IPV4, &ipv4(0, 17, &probe));
    bench.send(IPV6, &ipv6(0, 17, &udp(STAMP_PORT, 5000, 52)));
    let hop_by_hop = [&[17, 0, 1, 4, 0, 0, 0, 0], &probe[..]].concat();
    bench.send(IPV6, &ipv6(0, 0, &hop_by_hop));
    bench.send_under(&[100], &ipv4(0, 17, &probe));
    bench.send_under(&[GAL], &[0x10, 0, 0, 7]);
    bench.send_under(&[100], &[0x10, 0, 0, 7]);
    bench.send(IPV6, &ipv6(0, 58, &[136; 24]));
    bench.send(0x0806, &[0; 28]);
    for group in [[0xFF; 6], [1, 0, 0x5E, 0, 0, 5]] {
        let packet = data(50);
        let mut to_group = frame(IPV4, &packet);
        to_group.to = group.into();
        bench.port.send(&to_group, None).unwrap();
    }

    // A later fragment has no ports, whatever its bytes look like; and an echo request is data.
    let mut fragment = ipv4(0, 17, &probe);
    fragment[7] = 1;
    bench.send(IPV4, &fragment);
    bench.send(IPV6, &ipv6(0, 58, &[128; 8]));
    bench.link_reaches((2, 72 + 48));
}

#[tokio::test]
async fn a_frame_for_another_host_is_not_received() {
    let bench = Bench::new();
    let packet = labelled(&[PSID], &data(50));
    let mut stray = frame(MPLS, &packet);
    stray.to = [2, 0, 0, 0, 0, 9].into();
    bench.port.send(&stray, None).unwrap();
    bench.send_under(&[PSID], &data(100));
    (bench.far).reaches(bench.far.link, Scope::default(), (1, 104));
    (bench.far).reaches(bench.far.path, Scope::default(), (1, 100));
}

/// 10,500 bytes in one buffer, to leave as 11 datagrams.
fn send_segmented(to: &str) {
    const UDP_SEGMENT: libc::c_int = 103;
    let socket = UdpSocket::bind("[::]:0").unwrap();
    let size: libc::c_int = 1000;
    // SAFETY: the pointer is to an integer of the given length.
    let status = unsafe {
        let size = (&raw const size).cast();
        libc::setsockopt(socket.as_raw_fd(), libc::SOL_UDP, UDP_SEGMENT, size, 4)
    };
    assert_eq!(status, 0);
    socket.send_to(&[0; 10_500], to).unwrap();
}

#[tokio::test]
async fn a_segmented_buffer_counts_as_its_packets_on_the_wire() {
    let bench = Bench::new();
    send_segmented("192.0.2.2:9");
    bench.link_reaches((11, 10_500 + 11 * 28));
    send_segmented("[2001:db8::2]:9");
    bench.link_reaches((22, 21_000 + 11 * 28 + 11 * 48));
}

#[tokio::test]
async fn each_segment_in_a_tunnel_has_the_outer_headers_too() {
    let bench = Bench::new();
    ip(
        "link add tunnel type vxlan id 1 remote 192.0.2.2 dstport 4789
        link set tunnel addrgenmode none
        link set tunnel up
        address add 198.51.100.1/24 dev tunnel
        neighbour add 198.51.100.2 lladdr 02:00:00:00:00:07 dev tunnel",
    );
    send_segmented("198.51.100.2:9");
    bench.link_reaches((11, 10_500 + 11 * (28 + 50)));
}

#[tokio::test]
async fn the_ends_agree_on_tcp_when_only_one_sees_large_buffers() {
    let bench = Bench::new();
    // The shaper takes apart what is larger than its burst, after the near end has counted it.
    tc("qdisc add dev near root tbf rate 1gbit burst 3000 limit 10000000");
    let listener = bench.lab.far(|| TcpListener::bind("192.0.2.2:80").unwrap());
    let mut client = TcpStream::connect("192.0.2.2:80").unwrap();
    let (mut server, _) = listener.accept().unwrap();
    for _ in 0..20 {
        client.write_all(&[0; 14_000]).unwrap();
        server.read_exact(&mut [0; 14_000]).unwrap();
    }
    let read = |end: &End| end.counters.read(end.link, Scope::default()).unwrap();
    // The last acknowledgements may still be on their way.
    soon(async {
        while read(&bench.near) != read(&bench.far) {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    })
    .await;
    assert!(read(&bench.near).packets >= 200);
}

#[tokio::test]
async fn a_device_without_a_link_header_counts_both_ways() {
    let mut bench = Bench::new();
    let options = File::options().read(true).write(true).clone();
    let mut tun = options.open("/dev/net/tun").unwrap();
    let mut request = [0_u8; 40];
    request[..3].copy_from_slice(b"tun");
    request[16..18].copy_from_slice(&(libc::IFF_TUN as u16).to_ne_bytes());
    // SAFETY: the buffer has the size and layout of a `struct ifreq`.
    let status = unsafe { libc::ioctl(tun.as_raw_fd(), libc::TUNSETIFF, request.as_mut_ptr()) };
    assert_eq!(status, 0);
    let shown = ip("link set tun up\nlink show tun");
    let interface = IfIndex(shown.split(':').next().unwrap().parse().unwrap());

    let near = &mut bench.near;
    let received = near.counters.allocate().unwrap();
    near.rules.links_sent.insert(interface, near.link);
    near.rules.links_received.insert(interface, received);
    near.apply();
    near.counters.attach([interface]);

    let packet = labelled(&[NODE, PSID], &data(100));
    let mut bare = frame(MPLS, &packet);
    (bare.interface, bare.to) = (interface, HardwareAddress::EMPTY);
    bench.port.send(&bare, None).unwrap();
    (tun.write_all(&[&[0, 0, 8, 0], &data(70)[..]].concat())).unwrap();
    near.reaches(near.link, Scope::default(), (1, 108));
    near.reaches(near.path, Scope::default(), (1, 100));
    near.reaches(received, Scope::default(), (1, 70));
}
