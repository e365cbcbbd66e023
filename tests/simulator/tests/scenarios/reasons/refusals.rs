//! The sender can only guess that it is refused. The far end knows, and says so.

use srpm_simulator::{Network, seconds};
use srpm_view::{Remark, State};

use super::{PRIMARY, PROTOCOLS, measuring, reason};

fn refusals(net: &mut Network) -> Vec<String> {
    Remark::sentences(&net.responder(3).remarks)
}

#[test]
fn a_far_end_whose_allow_lines_refuse_us_names_the_line_that_mends_it() {
    for (protocol, what) in PROTOCOLS
        .into_iter()
        .zip(["a STAMP probe", "an RFC 6374 query"])
    {
        let mut net = measuring(protocol, &[&[16003]]);
        net.configure(3, &["responder allow 192.0.2.2/32"]);
        let reason = reason(&mut net, PRIMARY);
        let (seen, guesses) = reason.split_once("; likely causes: ").unwrap();
        assert_eq!(seen, "no reply from 192.0.2.3");
        assert!(guesses.contains("`responder allow` lines omit 192.0.2.1"));
        let note = format!(
            "refused {what} from 192.0.2.1, because no `responder allow` line covers that source; \
            to answer such requests, add `responder allow 192.0.2.1/32`"
        );
        assert_eq!(refusals(&mut net), [note]);

        net.configure(3, &["responder allow 192.0.2.1/32"]);
        net.run(seconds(1));
        assert_eq!(net.session(1, PRIMARY).state, State::Active);
        assert_eq!(refusals(&mut net), [""; 0]);
    }
}

#[test]
fn a_missing_responder_line_is_named_until_the_probes_stop() {
    let mut net = measuring("rfc6374", &[&[16003]]);
    net.configure(3, &["no responder rfc6374", "interface r1-r3"]);
    net.run(seconds(1));
    let [note] = refusals(&mut net).try_into().unwrap();
    assert!(note.ends_with("add `responder rfc6374`"), "{note}");

    net.configure(1, &["no policy all"]);
    net.run(seconds(31));
    assert_eq!(refusals(&mut net), [""; 0]);
}

#[test]
fn a_probe_without_the_key_is_named() {
    let mut net = measuring("stamp", &[&[16003]]);
    let signed = "responder stamp authentication key-chain k";
    net.configure(3, &["key-chain k key 1 secret sesame", signed]);
    net.run(seconds(1));
    let [note] = refusals(&mut net).try_into().unwrap();
    assert!(note.contains("from 192.0.2.1, because no key verifies it"));
}
