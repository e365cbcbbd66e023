//! Policies, trees and Path Segment IDs.

use srpm_protocol::mpls::Label;

use super::*;
use crate::settings::{PolicyKey, Psid, PsidPath};

const PATH: &str = "headend 192.0.2.1 color 10 endpoint 192.0.2.3";

fn psid(label: u32, more: &str) -> String {
    format!("PM psid {label} {PATH} {more}")
}

#[test]
fn policies_sessions_and_trees_keep_their_labels() {
    let config = configured([
        "PM policy color 4294967295 endpoint 0.0.0.0 profile p return-labels 16001/0",
        "PM policy all profile q",
        "PM session a destination ::1 return-labels 17 labels 18/2",
        "PM tree t labels 16002/30000 source 192.0.2.1",
        "PM tree-sid 30000",
        "PM tree-sid 30001",
        "PM responder rfc6374",
    ]);
    let key = PolicyKey {
        color: u32::MAX,
        endpoint: [0, 0, 0, 0].into(),
    };
    assert_eq!(config.policies[&key].return_labels, "16001/0".parse().ok());
    assert_eq!(config.policies[&key].profile.as_deref(), Some("p"));
    assert_eq!(config.all_policies.unwrap().profile.as_deref(), Some("q"));
    assert_eq!(
        config.sessions["a"].labels,
        "18/2".parse().ok().map(Box::new)
    );
    assert_eq!(
        config.sessions["a"].return_labels,
        "17".parse().ok().map(Box::new)
    );
    assert_eq!(config.trees["t"].labels.to_string(), "16002/30000");
    assert_eq!(config.trees["t"].source, Some([192, 0, 2, 1].into()));
    assert!(
        config
            .tree_sids
            .iter()
            .map(|sid| sid.get())
            .eq([30000, 30001])
    );
    assert!(config.responder.rfc6374 && !config.responder.stamp);
}

#[test]
fn a_psid_line_tells_its_path_and_label() {
    let line = psid(
        14001,
        "preference 100 segment-list-id 2 force discriminator 7 reverse-color 20 \
         protocol-origin 10 originator-address 192.0.2.9 originator-asn 65001",
    );
    let label = Label::new(14001).unwrap();
    let path = PsidPath {
        headend: [192, 0, 2, 1].into(),
        color: 10,
        endpoint: [192, 0, 2, 3].into(),
        preference: Some(100),
        segment_list_id: Some(2),
    };
    let expected = Psid {
        label,
        reverse_color: Some(20),
        force: true,
        protocol_origin: Some(10),
        originator_asn: Some(65001),
        originator_address: Some([192, 0, 2, 9].into()),
        discriminator: Some(7),
    };
    assert_eq!(
        Vec::from_iter(configured([&line]).psids),
        [(path, expected)]
    );

    let sets = |line: &str| match parse(&spelt_out(line)).unwrap() {
        Command::Configure(change) => change.psid(),
        Command::Query(query) => panic!("{query:?}"),
    };
    assert_eq!(sets(&line), Some((path, label)));
    assert_eq!(sets(&format!("no {line}")), None);
    assert_eq!(sets("PM tree-sid 14001"), None);
}

#[test]
fn a_new_label_for_a_path_frees_the_old_one() {
    let other = "PM psid 14001 headend 192.0.2.1 color 11 endpoint 192.0.2.3".to_owned();
    let lines = [psid(14001, "force"), psid(14002, ""), other];
    assert_eq!(configured(&lines), configured(&lines[1..]));
}

#[test]
fn a_label_belongs_to_one_policy_at_each_endpoint() {
    let before = configured([
        &psid(14001, "preference 100"),
        &psid(14001, "preference 200"),
        "PM psid 14001 headend 192.0.2.1 color 11 endpoint 192.0.2.2",
        "PM psid 14001 headend 192.0.2.1 color 12 endpoint 192.0.2.4",
    ]);
    assert_eq!(before.psids.len(), 4);
    for line in [
        "PM psid 14001 headend 192.0.2.1 color 9 endpoint 192.0.2.3",
        "PM psid 14001 headend 192.0.2.2 color 10 endpoint 192.0.2.3",
    ] {
        let mut config = before.clone();
        let error = enter(&mut config, line).unwrap_err().to_string();
        assert!(
            error.contains(&format!("PSID of {PATH} preference 100")),
            "{error}"
        );
        assert_eq!(config, before);
    }
}

#[test]
fn no_removes_a_psid_by_its_line_its_path_or_its_label() {
    let lines = [
        psid(14001, "reverse-color 20 force"),
        psid(14001, "preference 100"),
        psid(14002, "preference 200"),
    ];
    for (removal, first_kept) in [
        (psid(14001, "force reverse-color 20"), 1),
        (psid(14001, ""), 1),
        ("PM psid 14001".into(), 2),
        (psid(14001, "force"), 0),
        (psid(14002, ""), 0),
        (psid(14001, "preference 200"), 0),
        (
            "PM psid 14001 headend ::1 color 10 endpoint 192.0.2.3".into(),
            0,
        ),
        ("PM psid 14003".into(), 0),
    ] {
        let mut config = configured(&lines);
        enter(&mut config, &format!("no {removal}")).unwrap();
        assert_eq!(config, configured(&lines[first_kept..]), "{removal}");
    }
}
