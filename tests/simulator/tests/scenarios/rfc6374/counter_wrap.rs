//! Counters that may have wrapped between two queries give no reading (RFC 6374 §2.2).

use std::time::Duration;

use srpm_simulator::addresses::router_v4;
use srpm_simulator::{Data, Network, millis, seconds};

const LINK: (u8, u8) = (1, 2);
const SIZE: usize = 64_972;
/// With the IP and UDP headers.
const OCTETS: u64 = 65_000;

/// Sends one packet every `interval` for 900 ms, and loses those of the last 9 ms.
fn send(net: &mut Network, interval: Duration) {
    let stream = net.start_data(&Data {
        interval,
        size: SIZE,
        ..Data::routed(1, router_v4(2))
    });
    net.run(millis(891) - interval / 2);
    net.cut(LINK);
    net.run(millis(9));
    net.stop_data(stream);
    net.mend(LINK);
    net.run(millis(100) + interval / 2);
}

fn lost_of_sent(net: &mut Network) -> Option<(u64, u64)> {
    let forward = net.link_session(LINK).direct_loss?.forward?;
    Some((forward.lost, forward.sent))
}

#[test]
fn five_gigabytes_between_two_queries_give_32_bit_counters_no_reading() {
    let mut net = Network::new(1, &[LINK]);
    net.set_mtu(LINK, 65_535);
    let counting = ["rfc6374 counter-unit octets", "rfc6374 counter-size 32"];
    net.measure(
        LINK,
        &[["protocol rfc6374", "loss direct"], counting].concat(),
    );
    net.run(seconds(1));
    net.run_until(seconds(10), |net| {
        net.link_session(LINK).results.received == 3
    });

    send(&mut net, Duration::from_micros(12));
    let session = net.link_session(LINK);
    assert_eq!(lost_of_sent(&mut net), None, "{session}");
    let names_the_fix = |note: &String| note.contains("`rfc6374 counter-size 64`");
    assert!(session.notes.iter().any(names_the_fix), "{session}");

    net.run(seconds(1));
    send(&mut net, millis(9));
    assert_eq!(lost_of_sent(&mut net), Some((OCTETS, 100 * OCTETS)));
    assert_eq!(net.link_session(LINK).notes, [""; 0]);
}
