//! The records are written out from the RFCs' figures.

mod isis;
mod ospf;
mod routes;

use crate::{Database, Graph, LinkIndex, NodeId, Record, Scope};

fn records(all: &[impl AsRef<str>]) -> Vec<Record> {
    let record = |digits: &str| Record::from_hex(&digits.replace([' ', '\n'], "")).unwrap();
    all.iter().map(|it| record(it.as_ref())).collect()
}

/// As router 1 has it.
fn level(scope: Scope, lsps: &[impl AsRef<str>]) -> Database {
    Database::new(scope, NodeId::Isis([0, 0, 0, 0, 0, 1, 0]), records(lsps))
}

fn level_2(lsps: &[impl AsRef<str>]) -> Graph {
    Graph::new([&level(Scope::IsisLevel2, lsps)])
}

fn tlv(code: u8, value: &str) -> String {
    let length = value.replace([' ', '\n'], "").len() / 2;
    format!("{code:02x}{length:02x}{value}")
}

/// Of router rN, with the SRGB from 16000, and 192.0.2.N with the index N.
fn lsp(router: u8, tlvs: &[String]) -> String {
    let name = tlv(137, &hex::encode(format!("r{router}")));
    let capability = tlv(
        242,
        &format!("c00002{router:02x} 00  0209 c0 001f40 0103 003e80"),
    );
    let loopback = tlv(
        135,
        &format!("0000000a 60 c00002{router:02x} 08 0306 4000 {router:08x}"),
    );
    format!(
        "{router:012x} 00 00 {} {name}{capability}{loopback}",
        tlvs.concat()
    )
}

fn neighbor(router: u8, cost: u32, sub_tlvs: &str) -> String {
    tlv(
        22,
        &format!("{router:012x} 00 {cost:06x} {}", &tlv(0, sub_tlvs)[2..]),
    )
}

/// "r1>r2 r2>r3".
fn names(graph: &Graph, links: impl IntoIterator<Item = LinkIndex>) -> String {
    let name = |it| {
        format!(
            "{}>{}",
            graph[graph.start_of(it)].name,
            graph[graph.end_of(it)].name
        )
    };
    Vec::from_iter(links.into_iter().map(name)).join(" ")
}
