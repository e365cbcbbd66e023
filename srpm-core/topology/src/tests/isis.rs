use srpm_protocol::mpls::Label;

use super::*;
use crate::{DatabaseChanges, Directory, Flagged, LinkLoss, LinkMetrics, MinMax, SidValue};

fn pair(there: &str, back: &str) -> [String; 2] {
    [
        lsp(1, &[neighbor(2, 10, there)]),
        lsp(2, &[neighbor(1, 20, back)]),
    ]
}

fn first_link(graph: &Graph) -> &crate::Link {
    &graph[graph.links().next().unwrap()]
}

#[test]
fn the_a_bit_and_reserved_bits_are_no_part_of_a_value() {
    let graph = level_2(&pair(
        "2104 ff000fa0  2208 7f000f00 ff001000  2304 ff000007  2404 8007a120",
        "",
    ));
    let expected = LinkMetrics {
        delay: Some(Flagged {
            value: 4000,
            anomalous: true,
        }),
        min_max: Some(
            MinMax {
                min: 0xf00,
                max: 0x1000,
            }
            .into(),
        ),
        variation: Some(7),
        loss: Some(Flagged {
            value: LinkLoss::from_percent(1.5),
            anomalous: true,
        }),
        te_metric: None,
    };
    assert_eq!(first_link(&graph).attributes.metrics, expected);
}

#[test]
fn a_value_that_is_absent_cut_short_or_not_measured_is_missing() {
    let graph = level_2(&pair("2103 000fa0  2304 00000000", ""));
    assert_eq!(
        first_link(&graph).attributes.metrics,
        LinkMetrics::default()
    );
    assert_eq!(first_link(&graph).least_delay_us(), None);
}

#[test]
fn a_delay_that_is_flooded_only_for_an_application_counts() {
    let graph = level_2(&pair("100d 0100 10  2208 00000064 000000c8", ""));
    assert_eq!(first_link(&graph).least_delay_us(), Some(100));
}

#[test]
fn a_router_has_its_srgb_of_several_ranges_and_its_label_depth() {
    let capability = "c0000201 00  0211 c0 000064 0103 003e80 000064 0103 004e20  1704 0205 0108";
    let graph = level_2(&[lsp(1, &[tlv(242, capability)])]);
    let router = &graph[graph.this_router.unwrap()];
    let labels = [99, 100, 200].map(|it| router.srgb.label(SidValue::Index(it)).map(Label::get));
    assert_eq!(labels, [Some(16_099), Some(20_000), None]);
    assert_eq!(
        (router.max_label_depth, router.router_id),
        (Some(8), Some([192, 0, 2, 1].into()))
    );
}

#[test]
fn a_malformed_lsp_is_skipped_whole_and_counted() {
    let [first, second] = pair("", "");
    let link = neighbor(3, 10, "");
    let third = lsp(3, &[neighbor(2, 10, "")]);
    for (fault, links) in [
        ("", 4),
        ("8905 72", 2),
        ("160a 000000000004 00 00000a", 2),
        ("160d 000000000004 00 00000a 02 0604", 2),
        ("8709 0000000a 21 c0000209", 2),
    ] {
        let fragment = format!("000000000002 00 01 {link} {fault}");
        let graph = level_2(&[&first, &second, &fragment, &third]);
        let seen = (graph.links().len(), graph.sources[0].malformed);
        assert_eq!(seen, (links, usize::from(!fault.is_empty())), "{fault}");
    }
}

#[test]
fn a_link_of_both_levels_appears_once_with_both_costs() {
    let level_1 = level(Scope::IsisLevel1, &pair("0604 0a000101", ""));
    let parallel = |to| {
        [
            neighbor(to, 30, "0604 0a000201"),
            neighbor(to, 40, "0604 0a000101"),
        ]
    };
    let level_2 = level(
        Scope::IsisLevel2,
        &[lsp(1, &parallel(2)), lsp(2, &[neighbor(1, 5, "")])],
    );
    let graph = Graph::new([&level_1, &level_2]);
    let costs = graph
        .links()
        .map(|it| Vec::from_iter(graph[it].costs.iter().map(|it| it.1)));
    assert_eq!(Vec::from_iter(costs), [vec![10, 40], vec![20, 5], vec![30]]);
    assert_eq!(graph.routers().len(), 2);
}

#[test]
fn parallel_links_are_paired_by_their_addresses_or_else_by_a_guess() {
    let graph = |ours: [&str; 2], theirs: [&str; 2]| {
        level_2(&[
            lsp(1, &ours.map(|it| neighbor(2, 1, it))),
            lsp(2, &theirs.map(|it| neighbor(1, 1, it))),
        ])
    };
    let named = graph(
        ["0604 0a000101", "0604 0a000201"],
        ["0604 0a000202", "0604 0a000102"],
    );
    assert_eq!(
        first_link(&named).ends.remote_v4,
        Some([10, 0, 1, 2].into())
    );
    assert!(!first_link(&named).is_back_a_guess);
    assert!(first_link(&graph(["", ""], ["", ""])).is_back_a_guess);
}

#[test]
fn a_lan_is_a_link_between_each_two_routers_with_the_sid_for_that_neighbour() {
    let onto = |sub_tlvs: &str| {
        tlv(
            22,
            &format!("000000000002 05 00000a {}", &tlv(0, sub_tlvs)[2..]),
        )
    };
    let graph = level_2(&[
        lsp(
            1,
            &[onto(
                "200b 3000 000000000002 003a98  200b 3000 000000000003 003a99",
            )],
        ),
        lsp(2, &[onto("")]),
        lsp(3, &[onto("0604 0a000103")]),
        format!(
            "000000000002 05 00 {}",
            [1, 2, 3].map(|it| neighbor(it, 0, "")).concat()
        ),
    ]);
    assert_eq!(
        names(&graph, graph.links()),
        "r1>r2 r1>r3 r2>r1 r2>r3 r3>r1 r3>r2"
    );
    let to_r3 = graph.links().nth(1).unwrap();
    let labels = Vec::from_iter(graph.adjacency_labels(to_r3).map(|it| it.1.get()));
    assert_eq!(
        (labels, graph[to_r3].ends.remote_v4),
        (vec![15_001], Some([10, 0, 1, 3].into()))
    );
}

#[test]
fn host_names_are_only_text_and_no_two_are_the_same() {
    let named =
        |router, name: &[u8]| lsp(router, &[tlv(137, &hex::encode(name)), neighbor(1, 1, "")]);
    let graph = level_2(&[
        lsp(1, &[2, 3, 4].map(|it| neighbor(it, 1, ""))),
        named(2, b"r1"),
        named(3, b"\x1b[2J\n\xc2\x9b\xe2\x80\xae\xff"),
        named(4, "Zürich <\"a\">".as_bytes()),
    ]);
    let expected = [
        "r1 (0000.0000.0001)",
        "r1 (0000.0000.0002)",
        "\\u{1b}[2J\\n\\u{9b}\\u{202e}\u{fffd}",
        "Zürich <\"a\">",
    ];
    assert_eq!(
        Vec::from_iter(graph.routers().map(|it| &graph[it].name)),
        expected
    );
}

#[test]
fn the_directory_has_one_address_of_each_other_router_and_none_that_is_made_up() {
    let host = |flags: &str, address: &str| tlv(135, &format!("00000001 {flags} {address}"));
    let anycast = host("20", "c0000101");
    let bare =
        |router: u8, tlvs: &str| format!("{router:012x} 00 00 {} {tlvs}", neighbor(1, 1, ""));
    let graph = level_2(&[
        lsp(1, &[2, 3, 4].map(|it| neighbor(it, 1, ""))),
        lsp(
            2,
            &[
                neighbor(1, 1, ""),
                anycast.clone(),
                host("a0", "c6336407"),
                host("98", "cb0071"),
            ],
        ),
        bare(
            3,
            &format!("8404 0a000302 {anycast} {}", host("1e", "0a000300")),
        ),
        bare(
            4,
            &[
                host("20", "7f000001"),
                host("20", "a9fea9fe"),
                host("a0", "e0000005"),
            ]
            .concat(),
        ),
    ]);
    let directory = Directory::new(&graph);
    let endpoints = Vec::from_iter(directory.endpoints().iter().map(ToString::to_string));
    assert_eq!(endpoints, ["10.0.3.2", "192.0.2.2", "198.51.100.7"]);
    let facts = [
        "192.0.2.2",
        "198.51.100.7",
        "203.0.113.9",
        "10.0.3.1",
        "127.0.0.1",
    ]
    .map(|it| {
        let address = it.parse().unwrap();
        (
            directory.is_of_router(address),
            directory.is_in_other_area(address),
        )
    });
    assert_eq!(
        facts,
        [
            (true, false),
            (true, true),
            (false, true),
            (false, false),
            (false, false)
        ]
    );
}

#[test]
fn changes_replace_add_and_remove_records() {
    let old = [
        "0000000000010000aa",
        "0000000000020000aa",
        "0000000000040000aa",
    ];
    let changes = DatabaseChanges {
        database: level(
            Scope::IsisLevel2,
            &["0000000000030000bb", "0000000000010000bb"],
        ),
        removed: records(&["0000000000020000"]),
    };
    let new = changes.applied_to(Some(&level(Scope::IsisLevel2, &old)));
    assert_eq!(
        new.records,
        records(&["0000000000010000bb", "0000000000030000bb", old[2]])
    );
}
