//! The HMACs here were computed with Python's `hmac` module.

use super::*;

fn keys() -> [Key; 2] {
    [b"0123456789abcdef", b"fedcba9876543210"].map(|secret| Key::new(secret).unwrap())
}

fn authenticated(keys: &[Key]) -> Security<'_> {
    Security::Authenticated(Keys::new(keys, 0).unwrap())
}

fn tlvs_only(keys: &[Key]) -> Security<'_> {
    Security::Tlvs(Keys::new(keys, 0).unwrap())
}

fn asking_for_timestamp_information() -> Sender {
    let mut sender = sender();
    sender.timestamp_information = true;
    sender
}

#[test]
fn authenticated_packets_are_those_of_figures_3_and_4() {
    let (keys, mut sender) = (keys(), asking_for_timestamp_information());
    sender.size = 146;
    let probe = probe(&mut sender, authenticated(&keys));
    let (z4, z6, z8, z12, z15, z68) = [4, 6, 8, 12, 15, 68].map(zeros).into();
    let expected = format!(
        "00000007 {z12} EEF4508080000000 8F80 1234 {z68} 856F272739065F5E69C386AE15E235B7
         80030004 00000000 80080010 C4EA3371BC1CF4143F6E36A1EA1B4D96 80010002 0000"
    );
    assert_eq!(probe, hex(&expected));

    let (reply, reflection) = exchange(&probe, authenticated(&keys)).unwrap();
    let expected = format!(
        "00000000 {z12} EEF4508080000000 8F80 1234 {z4} EEF4508000000000 {z8}
         00000007 {z12} EEF4508080000000 8F80 {z6} 3D {z15} 97BF6698164CCC6482B1B0863843F107
         00030004 01020102 00080010 153890DC3FDC0BC4D2E4705603E4498F 00010002 0000"
    );
    assert_eq!(reply, hex(&expected));
    assert!(reflection.is_signed());
    assert_eq!(Ssids::of(&reply).authenticated, Some(sender.ssid));

    let Reply { answer, told, .. } = read(&mut sender, &reply, authenticated(&keys)).unwrap();
    let (received, sent) = (NOW, HALF_A_SECOND_ON);
    assert_eq!(
        (answer.sequence, answer.far_end),
        (7, FarEnd::Reflected { received, sent })
    );
    assert!(told.timestamp_information.is_some() && told.sender_ttl == Some(61));
}

#[test]
fn the_hmac_tlv_protects_an_open_packet_too() {
    let keys = keys();
    let probe = probe(&mut asking_for_timestamp_information(), tlvs_only(&keys));
    assert_eq!(
        probe[44..],
        hex("80030004 00000000 80080010 C4EA3371BC1CF4143F6E36A1EA1B4D96")
    );
    let (reply, _) = exchange(&probe, tlvs_only(&keys)).unwrap();
    assert_eq!(
        reply[44..],
        hex("00030004 01020102 00080010 153890DC3FDC0BC4D2E4705603E4498F")
    );

    let (keyless, reflection) = exchange(&probe, Security::Open).unwrap();
    assert_eq!(
        (&keyless[52..], reflection.is_signed()),
        (&probe[52..], false)
    );
}

#[test]
fn the_reflector_answers_with_the_key_that_verified() {
    let keys = keys();
    for security in [authenticated, tlvs_only] {
        let mut sender = asking_for_timestamp_information();
        let probe = probe(&mut sender, security(&keys[1..]));
        let (reply, _) = exchange(&probe, security(&keys)).unwrap();
        // The sender may have moved on to the other key meanwhile.
        for held in [&keys[1..], &keys] {
            let told = read(&mut sender, &reply, security(held)).unwrap().told;
            assert!(told.timestamp_information.is_some());
        }
    }
}

#[test]
fn a_wrong_key_or_none_gets_no_reply() {
    let keys = keys();
    for security in [authenticated(&keys[1..]), Security::Open] {
        let refusal = exchange(&probe(&mut sender(), security), authenticated(&keys[..1]));
        assert_eq!(refusal.err(), Some(Refusal::Unauthenticated));
    }
}

#[test]
fn a_changed_reply_gives_no_answer_or_no_tlvs() {
    let (keys, mut sender) = (keys(), asking_for_timestamp_information());
    let security = authenticated(&keys);
    let (reply, _) = exchange(&probe(&mut sender, security), security).unwrap();
    // Nothing covers the flags of the HMAC TLV itself, at 120.
    for index in (0..reply.len()).filter(|&index| index != 120) {
        let mut changed = reply.clone();
        changed[index] ^= 1;
        match read(&mut sender, &changed, security) {
            Err(why) => assert_eq!((why, index < 112), (BadReply::Unauthenticated, true)),
            Ok(Reply { told, .. }) => {
                assert!(index >= 112 && told.integrity_failed, "{index}");
                assert_eq!(told.timestamp_information, None);
            }
        }
    }
}

#[test]
fn tlvs_under_a_wrong_missing_or_misplaced_hmac_go_back_unprocessed() {
    let keys = keys();
    let hmac = "080010 C4EA3371BC1CF4143F6E36A1EA1B4D96";
    for (sent, reflected) in [
        (
            format!("80030004 00000001 80{hmac}"),
            format!("A0030004 00000001 A0{hmac}"),
        ),
        ("80030004 00000000".into(), "A0030004 00000000".into()),
        (
            format!("80030004 00000000 80{hmac} 80C80000"),
            format!("A0030004 00000000 A0{hmac} A0C80000"),
        ),
    ] {
        let (reply, reflection) = exchange(&request(&sent), tlvs_only(&keys)).unwrap();
        assert_eq!(reply[44..], hex(&reflected));
        assert!(reflection.integrity_failed);
        assert!(
            read(&mut sender(), &reply, Security::Open)
                .unwrap()
                .told
                .integrity_failed
        );
    }
}

#[test]
fn padding_alone_needs_no_hmac_tlv() {
    let (keys, mut sender) = (keys(), sender());
    sender.size = 118;
    let probe = probe(&mut sender, authenticated(&keys));
    let (reply, _) = exchange(&probe, authenticated(&keys)).unwrap();
    assert_eq!(reply[112..], hex("00010002 0000"));
}

#[test]
fn an_authenticated_reply_is_never_answered() {
    let keys = keys();
    let security = authenticated(&keys);
    let (reply, _) = exchange(&probe(&mut sender(), security), security).unwrap();
    assert_eq!(exchange(&reply, security).err(), Some(Refusal::IsReply));
}

#[test]
fn only_a_verified_request_can_use_up_a_number() {
    let (keys, mut reflector) = (keys(), Reflector::default());
    let security = authenticated(&keys[..1]);
    let [right, wrong] = [security, authenticated(&keys[1..])].map(|s| probe(&mut sender(), s));
    let [right, wrong] = [&right, &wrong].map(|probe| Request::on_test_link(probe, NOW));
    serve(&mut reflector, &right, security).unwrap();
    reflector.skip(&wrong, security);
    reflector.skip(&right, security);
    assert_eq!(serve(&mut reflector, &right, security).unwrap().0[3], 2);
}

#[test]
fn a_looped_probe_verifies_though_stamped_on_the_way() {
    let (keys, mut sender) = (keys(), sender());
    let format = TimestampFormat::Ntp;
    sender.mode = Mode::Loopback(Some(Stamping { offset: 32, format }));
    let mut probe = probe(&mut sender, authenticated(&keys));
    probe[32..40].copy_from_slice(&hex("EEF4508000000000"));
    let reply = read(&mut sender, &probe, authenticated(&keys)).unwrap();
    assert_eq!(reply.answer.far_end, FarEnd::LoopedVia(NOW));
    let forged = read(&mut sender, &probe, authenticated(&keys[1..]));
    assert_eq!(forged.err(), Some(BadReply::Unauthenticated));
}

#[test]
fn a_key_is_never_printed_and_never_empty() {
    assert_eq!(format!("{:?}", keys()), "[Key(..), Key(..)]");
    assert!(Key::new(b"").is_none() && Keys::new(&keys(), 2).is_none());
}
