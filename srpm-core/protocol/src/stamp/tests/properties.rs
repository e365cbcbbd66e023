//! Whatever comes in, nothing panics and no reply is amplified.

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;

fn tlvs(value: impl Strategy<Value = Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let flags = prop_oneof![Just(0), Just(0x80), any::<u8>()];
    let tlv = (flags, 0..12u8, value)
        .prop_map(|(flags, kind, value)| [vec![flags, kind, 0, value.len() as u8], value].concat());
    vec(tlv, 0..5).prop_map(|tlvs| tlvs.concat())
}

fn value() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![Just(4), Just(8), Just(12), Just(16), 0..20usize]
        .prop_flat_map(|length| vec(any::<u8>(), length))
}

fn extensions() -> impl Strategy<Value = Vec<u8>> {
    let after_ports = tlvs(value()).prop_map(|subs| [vec![0; 4], subs].concat());
    let whole = tlvs(prop_oneof![value(), tlvs(value()), after_ports]);
    (whole, vec(prop_oneof![0..13u8, any::<u8>()], 0..8))
        .prop_map(|(whole, tail)| [whole, tail].concat())
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn any_bytes_are_survived_and_never_amplified(
        noise in vec(any::<u8>(), 0..130),
        extensions in extensions(),
        offset in 0..140u16,
    ) {
        let key = [Key::new(b"secret").unwrap()];
        let keys = Keys::new(&key, 0).unwrap();
        let stamping = Stamping { offset, format: TimestampFormat::Ptp };
        for security in [Security::Open, Security::Tlvs(keys), Security::Authenticated(keys)] {
            let extended = [probe(&mut sender(), security), extensions.clone()].concat();
            for bytes in [&noise, &extended] {
                let request = Request::on_test_link(bytes, NOW);
                let served = serve(&mut Reflector::default(), &request, security);
                prop_assert_eq!(served.is_ok(), Probe::read(&request, &CLOCK, security).is_ok());
                if let Ok((reply, Reflected::Reply(_))) = served {
                    prop_assert_eq!(reply.len(), bytes.len().max(44));
                    prop_assert!(read(&mut sender(), &reply, security).is_ok());
                    prop_assert!(exchange(&reply, security).is_err());
                }
                for mode in [Mode::Stamp, Mode::TwampLight, Mode::Loopback(Some(stamping))] {
                    let mut sender = sender();
                    sender.mode = mode;
                    let reply = read(&mut sender, bytes, security);
                    prop_assert!(reply.is_err() || bytes.len() >= 36);
                }
            }
        }
    }
}
