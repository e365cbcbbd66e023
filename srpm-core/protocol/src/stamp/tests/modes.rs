//! One-way, loopback and TWAMP Light.

use super::*;

#[test]
fn no_reply_requested_gives_the_probe_and_leaves_no_state() {
    let (mut sender, mut reflector) = (sender(), Reflector::default());
    (sender.return_path, sender.follow_up) = (ReplyPath::NoReply, true);
    let probe = probe_at(0, &mut sender, Security::Open, Some(5));
    assert_eq!(probe[60..], hex("800A0008 80010004 00000000"));
    let request = Request::on_test_link(&probe, NOW);
    let (reply, Reflected::OneWay(read)) = serve(&mut reflector, &request, Security::Open).unwrap()
    else {
        panic!("it was answered")
    };
    assert_eq!((reply.len(), reflector.sessions().count()), (0, 0));
    assert_eq!(
        (read.key.ssid, read.sequence, read.synchronised),
        (0x1234, 7, true)
    );
    assert_eq!(
        (read.sent, read.counters.unwrap().sender_sent),
        (Some(HALF_A_SECOND_ON), 5)
    );
    assert_eq!(Probe::read(&request, &CLOCK, Security::Open), Ok(read));
}

#[test]
fn a_twamp_light_probe_has_no_ssid_no_tlvs_and_plain_padding() {
    let mut sender = sender();
    (sender.mode, sender.size, sender.location) = (Mode::TwampLight, 46, true);
    let expected = format!("00000007 EEF4508080000000 8F80 {}", zeros(32));
    assert_eq!(
        probe_at(0, &mut sender, Security::Open, Some(5)),
        hex(&expected)
    );
}

#[test]
fn pseudo_random_padding_fills_a_probe_to_its_size() {
    let mut sender = sender();
    (sender.size, sender.padding) = (9000, Padding::PseudoRandom);
    let probe = probe(&mut sender, Security::Open);
    assert_eq!((probe.len(), &probe[44..48]), (9000, &hex("800122F8")[..]));
    assert!(probe[48..].iter().filter(|&&byte| byte == 0).count() < 100);
    assert_eq!(reflect(&probe)[45..], probe[45..]);
}

#[test]
fn a_looped_probe_gives_t2_only_if_it_was_stamped() {
    for (offset, length) in [(16, 44), (60, 68)] {
        let (mut sender, format) = (sender(), TimestampFormat::Ptp);
        sender.mode = Mode::Loopback(Some(Stamping { offset, format }));
        (sender.padding, sender.follow_up) = (Padding::PseudoRandom, true);
        let mut probe = probe(&mut sender, Security::Open);
        assert_eq!(
            (probe.len(), Ssids::of(&probe).open),
            (length, Some(sender.ssid))
        );
        let answer = read(&mut sender, &probe, Security::Open).unwrap().answer;
        assert_eq!((answer.sequence, answer.far_end), (7, FarEnd::Looped));

        probe[offset.into()..][..8].copy_from_slice(&hex("6B49D22500000000"));
        let answer = read(&mut sender, &probe, Security::Open).unwrap().answer;
        assert_eq!(answer.far_end, FarEnd::LoopedVia(NOW));
    }
}

#[test]
fn t2_fits_only_where_it_overwrites_no_field() {
    let format = TimestampFormat::Ntp;
    let fits = |offset| Stamping { offset, format }.fits(Security::Open);
    assert_eq!([16, 36, 48].map(fits), [true; 3]);
    assert_eq!([15, 37, 47, u16::MAX].map(fits), [false; 4]);
}
