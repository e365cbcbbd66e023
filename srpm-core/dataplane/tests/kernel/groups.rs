//! Multicast memberships.

use std::collections::BTreeSet;

use srpm_dataplane::{Group, IfIndex};

use crate::lab::{Lab, ip};

#[test]
fn a_group_is_joined_on_more_links_than_one_socket_may_and_left_again() {
    let _lab = Lab::new();
    let pair = |n| {
        format!(
            "link add a{n} index {n} type veth peer b{n} index {}\n",
            n + 100
        )
    };
    ip(&String::from_iter((100..145).map(pair)));
    let links = |range: std::ops::Range<u32>| BTreeSet::from_iter(range.map(IfIndex));

    for address in ["224.0.0.2", "ff02::5"] {
        let members = || {
            let shown = ip("maddress show");
            shown.split_whitespace().filter(|&it| it == address).count()
        };
        let mut group = Group::new(address.parse().unwrap());
        assert!(group.keep_joined(&links(100..145)).is_empty());
        assert_eq!(members(), 45);

        let failed = group.keep_joined(&links(140..146));
        assert_eq!(Vec::from_iter(failed.into_keys()), [IfIndex(145)]);
        assert_eq!(members(), 5);
        drop(group);
        assert_eq!(members(), 0);
    }
}
