//! The responder's flags and TLVs: RFC 8029, as RFC 9041 updates it.

use super::initiator::{
    EGRESS, NOT_UNDERSTOOD, R_FLAG, Request, SrPath, T_FLAG, V_FLAG, fec_stack, responder, tlv,
};

const PAD: u16 = 3;
const ERRORED: u16 = 9;
const REVERSE_FEC_STACK: u16 = 16;

#[test]
fn what_deserves_no_reply_gets_none() {
    let (mut net, sound) = (responder(), Request::sound(&[]));
    for request in [
        Request {
            mode: 1,
            ..sound.clone()
        },
        Request {
            mode: 1,
            ..Request::new(&[14049], &[])
        },
        Request {
            flags: T_FLAG,
            ttl: 2,
            ..sound.clone()
        },
    ] {
        assert_eq!(request.ask(&mut net), None, "{request:?}");
    }
    assert_eq!(sound.code(&mut net), EGRESS);
}

#[test]
fn the_t_and_r_flags_are_not_echoed() {
    let request = Request {
        flags: V_FLAG | T_FLAG | R_FLAG,
        ttl: 1,
        ..Request::sound(&[])
    };
    let reply = request.ask(&mut responder()).unwrap();
    assert_eq!((reply.code, reply.flags & !V_FLAG), (EGRESS, 0));
    // There is no policy back.
    assert!(reply.values(REVERSE_FEC_STACK).is_empty());
}

/// The same unknown item before the FEC stack, and before the FEC inside it.
fn as_tlv_and_as_sub_tlv(unknown: &[u8]) -> [Request; 2] {
    let fec = SrPath::of(49).fec();
    [
        Request::new(&[14049], &[unknown, &fec_stack(&[&fec])]),
        Request::new(&[14049], &[&fec_stack(&[unknown, &fec])]),
    ]
}

#[test]
fn unknown_tlvs_and_sub_tlvs_of_the_lower_ranges_are_reported() {
    let mut net = responder();
    for kind in [100, 16384, 31740, 32767] {
        let unknown = tlv(kind, b"seven!!");
        let [tlv, sub_tlv] = as_tlv_and_as_sub_tlv(&unknown).map(|it| it.ask(&mut net).unwrap());
        assert_eq!([tlv.code, sub_tlv.code], [NOT_UNDERSTOOD; 2], "{kind}");
        assert_eq!(tlv.values(ERRORED), [&unknown]);
        assert!(
            sub_tlv.values(ERRORED)[0]
                .windows(unknown.len())
                .any(|it| it == unknown)
        );
    }

    let (first, last) = (tlv(100, b"a"), tlv(101, b""));
    let several = Request::sound(&[&first, &tlv(40000, b"b"), &tlv(PAD, &[1]), &last]);
    let reply = several.ask(&mut net).unwrap();
    assert_eq!(reply.values(ERRORED), [[first, last].concat()]);
}

#[test]
fn unknown_tlvs_and_sub_tlvs_of_the_upper_ranges_are_stepped_over() {
    let mut net = responder();
    for kind in [32768, 49162, 64508, 65535] {
        for request in as_tlv_and_as_sub_tlv(&tlv(kind, b"seven!!")) {
            let reply = request.ask(&mut net).unwrap();
            assert_eq!(
                (reply.code, reply.values(ERRORED)),
                (EGRESS, vec![]),
                "{kind}"
            );
        }
    }
}

#[test]
fn a_pad_tlv_is_dropped_or_copied_as_its_first_octet_says() {
    let mut net = responder();
    let dropped = [&[1][..], &[0; 99]].concat();
    let long = Vec::from_iter([2].into_iter().chain((0..=255).cycle().take(1280)));
    for pad in [&dropped[..], &[2], b"\x02odd length", &long] {
        let reply = Request::sound(&[&tlv(PAD, pad)]).ask(&mut net).unwrap();
        let copies = Vec::from_iter((pad[0] == 2).then_some(pad));
        assert_eq!((reply.code, reply.values(PAD)), (EGRESS, copies));
    }
}
