//! The responder's checks of a Path Segment ID's FEC (RFC 9884).

use srpm_simulator::Network;

use super::initiator::{
    EGRESS, MALFORMED, OTHER_LABEL, Request, SrPath, TESTER, TESTER_V6, fec_stack, responder, tlv,
};
use super::{configure, has_logged};
use crate::triangle::counts;

#[track_caller]
fn assert_mismatches(net: &mut Network, expected: &[(&str, u64)]) {
    assert_eq!(net.responder(1).lsp_ping.mismatches, counts(expected));
}

/// The path with one field changed, that field's counter, and its word in the log.
fn variants(path: SrPath) -> Vec<(SrPath, &'static str, &'static str)> {
    let [headend, endpoint, originator_address] = match path.endpoint.contains(':') {
        true => ["2001:db8::9", "2001:db8:1::1", "2001:db8:d::1"],
        false => ["192.0.2.9", "10.0.1.1", "198.51.100.2"],
    };
    let mut variants = Vec::new();
    let mut add = |counter, word, change: &dyn Fn(&mut SrPath)| {
        let mut variant = path;
        change(&mut variant);
        variants.push((variant, counter, word));
    };
    add("headend", "headend", &|it| it.headend = headend);
    add("color", "color", &|it| it.color += 1 << 31);
    add("endpoint", "endpoint", &|it| it.endpoint = endpoint);
    if path.has_candidate_path() {
        add("originator", "originator", &|it| {
            it.originator_asn += 1 << 16
        });
        add("originator", "originator", &|it| {
            it.originator_address = originator_address
        });
        add("discriminator", "discriminator", &|it| {
            it.discriminator += 1
        });
    }
    if path.has_segment_list() {
        add("segmentListId", "segment-list-id", &|it| {
            it.segment_list_id += 1
        });
    }
    variants
}

#[test]
fn a_psid_fec_passes_until_a_compared_field_differs_at_the_endpoint() {
    for path in SrPath::all() {
        let mut net = responder();
        let under = |label| Request {
            source: if path.endpoint.contains(':') {
                TESTER_V6
            } else {
                TESTER
            },
            ..Request::for_fec(label, &path.fec())
        };
        assert_eq!(under(path.psid()).code(&mut net), EGRESS);

        let mut expected = counts(&[]);
        for (label, (variant, counter, word)) in (50_000..).zip(variants(path)) {
            configure(&mut net, 1, &[variant.line(label)]);
            assert_eq!(under(label).code(&mut net), OTHER_LABEL, "{counter}");
            *expected.entry(counter.to_owned()).or_default() += 1;
            assert_eq!(net.responder(1).lsp_ping.mismatches, expected);

            let (_, line) = net.log(1).last().unwrap();
            let (subject, cause) = line.rsplit_once(": ").unwrap();
            assert!(
                subject.contains(&format!("label {label} ")) && cause.contains(word),
                "{line}"
            );
        }
    }
}

#[test]
fn a_psid_fec_passes_under_its_own_label_alone() {
    let mut net = responder();
    for path in SrPath::all() {
        for label in SrPath::all().map(SrPath::psid) {
            let expected = if label == path.psid() {
                EGRESS
            } else {
                OTHER_LABEL
            };
            let code = Request::for_fec(label, &path.fec()).code(&mut net);
            assert_eq!(code, expected, "sub-type {} under {label}", path.sub_type);
        }
    }
}

#[test]
fn a_psid_that_is_not_provisioned_fails() {
    let mut net = responder();
    configure(&mut net, 1, &["no psid 14049"]);
    assert_eq!(Request::sound(&[]).code(&mut net), OTHER_LABEL);
    for path in SrPath::all() {
        for ttl in [1, 255] {
            let request = Request {
                ttl,
                ..Request::for_fec(14999, &path.fec())
            };
            assert_eq!(request.code(&mut net), OTHER_LABEL, "{request:?}");
        }
    }
    assert_mismatches(&mut net, &[("notProvisioned", 1 + 6 * 2)]);
    assert!(has_logged(&net, 1, "not provisioned"));

    // The path has a PSID, but the request did not come under it.
    let unlabelled = Request::new(&[], &[&fec_stack(&[&SrPath::of(50).fec()])]);
    assert_eq!(unlabelled.code(&mut net)[0], 10);
}

#[test]
fn a_psid_fec_of_any_other_length_is_malformed() {
    const LENGTHS: [usize; 6] = [12, 40, 44, 36, 64, 68];
    let mut net = responder();
    for (path, right) in SrPath::all().zip(LENGTHS) {
        let value = [&path.fec()[4..], &[0; 72]].concat();
        for length in [0, right - 4, right - 1, right + 1, right + 4]
            .into_iter()
            .chain(LENGTHS)
        {
            let request = Request::for_fec(path.psid(), &tlv(path.sub_type, &value[..length]));
            let expected = if length == right { EGRESS } else { MALFORMED };
            assert_eq!(request.code(&mut net), expected, "{request:?}");
        }
    }
}

#[test]
fn protocol_origin_is_not_compared_but_must_be_registered() {
    let mut net = responder();
    for path in SrPath::all().filter(|it| it.has_candidate_path()) {
        for (origins, expected) in [
            (&[1, 2, 3, 10, 20, 30][..], EGRESS),
            (&[0, 4, 255], OTHER_LABEL),
        ] {
            for &protocol_origin in origins {
                let request = Request::for_fec(
                    path.psid(),
                    &SrPath {
                        protocol_origin,
                        ..path
                    }
                    .fec(),
                );
                assert_eq!(request.code(&mut net), expected, "{request:?}");
            }
        }
    }
    let mut with_reserved_bits = SrPath::of(50).fec();
    with_reserved_bits[17..20].fill(0xFF);
    assert_eq!(
        Request::for_fec(14050, &with_reserved_bits).code(&mut net),
        EGRESS
    );
    assert_mismatches(&mut net, &[("protocolOrigin", 4 * 3)]);
}

#[test]
fn only_the_first_psid_fec_counts() {
    let mut net = responder();
    let right = SrPath::of(49);
    for wrong in [SrPath { color: 8, ..right }, SrPath::of(54)] {
        for ([first, second], expected) in [([right, wrong], 3), ([wrong, right], 10)] {
            let request = Request::new(&[14049], &[&fec_stack(&[&first.fec(), &second.fec()])]);
            assert_eq!(request.code(&mut net)[0], expected, "{request:?}");
        }
    }
}
