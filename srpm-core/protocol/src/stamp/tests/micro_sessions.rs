//! RFC 9534.

use super::*;

fn ids(sender: u16, reflector: u16) -> MicroSession {
    let reflector = NonZeroU16::new(reflector);
    MicroSession { sender, reflector }
}

/// The reply to a request that came in on this member, or on none if it is 0.
fn reflect_on(member: u16, reflector: &mut Reflector, tlvs: &str) -> Result<Vec<u8>, Refusal> {
    let payload = request(tlvs);
    let request = Request {
        member: NonZeroU16::new(member),
        ..Request::on_test_link(&payload, NOW)
    };
    Ok(serve(reflector, &request, Security::Open)?.0)
}

fn reflected_tlvs(member: u16, tlvs: &str) -> Result<Vec<u8>, Refusal> {
    Ok(reflect_on(member, &mut Reflector::default(), tlvs)?.split_off(44))
}

#[test]
fn a_probe_names_both_members_as_far_as_they_are_known() {
    let mut sender = sender();
    for (known, bytes) in [(0, "800B0004 01020000"), (0x304, "800B0004 01020304")] {
        sender.micro_session = Some(ids(0x102, known));
        assert_eq!(probe(&mut sender, Security::Open)[44..], hex(bytes));
    }
}

#[test]
fn the_reflector_adds_its_member_and_discards_a_probe_for_another() {
    for asked in ["800B0004 01020000", "800B0004 01020304"] {
        assert_eq!(reflected_tlvs(0x304, asked), Ok(hex("000B0004 01020304")));
    }
    for member in [0, 0x305] {
        let reply = reflected_tlvs(member, "800B0004 01020304");
        assert_eq!(reply, Err(Refusal::WrongMember));
    }
}

#[test]
fn the_tlv_is_flagged_off_a_bundle_and_at_another_length() {
    let unknown = "800B0004 01020000";
    assert_eq!(reflected_tlvs(0, unknown), Ok(hex(unknown)));
    assert_eq!(reflected_tlvs(3, "800B0002 0102"), Ok(hex("400B0002 0102")));
}

#[test]
fn a_return_address_cannot_take_the_reply_off_the_member() {
    let tlvs = reflected_tlvs(3, "800A0008 80020004 C0000209 800B0004 00010000").unwrap();
    assert_eq!((tlvs[0], tlvs[12]), (0x80, 0));
}

#[test]
fn members_that_share_an_ssid_are_counted_apart() {
    let mut reflector = Reflector::default();
    let numbers =
        [3, 3, 4].map(|on| reflect_on(on, &mut reflector, "800B0004 00010000").unwrap()[3]);
    assert_eq!(numbers, [0, 1, 0]);
}

#[test]
fn a_reply_must_name_our_member_and_keep_to_the_reflectors() {
    let mut ours = ids(1, 0);
    assert!(!ours.confirm(ids(2, 7)) && !ours.confirm(ids(1, 0)));
    assert!(ours.confirm(ids(1, 8)));
    assert!(!ours.confirm(ids(1, 7)) && ours.confirm(ids(1, 8)));
}

#[test]
fn only_a_processed_tlv_is_read_from_a_reply() {
    for (member, expected) in [(3, Some(ids(1, 3))), (0, None)] {
        let reply = reflect_on(member, &mut Reflector::default(), "800B0004 00010000").unwrap();
        let reply = read(&mut sender(), &reply, Security::Open).unwrap();
        assert_eq!(reply.micro_session, expected);
    }
}

#[test]
fn the_tlv_is_found_without_knowing_the_mode() {
    let keys = [Key::new(b"secret").unwrap()];
    let authenticated = Security::Authenticated(Keys::new(&keys, 0).unwrap());
    for security in [Security::Open, authenticated] {
        let mut sender = sender();
        sender.size = 200;
        assert!(!MicroSession::is_in(&probe(&mut sender, security)));
        sender.micro_session = Some(ids(1, 0));
        let probe = probe(&mut sender, security);
        let (reply, _) = exchange(&probe, security).unwrap();
        assert!(MicroSession::is_in(&probe) && MicroSession::is_in(&reply));
    }
}
