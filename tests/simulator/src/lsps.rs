//! The LSPs of the simulated area, laid out from RFC 5305, RFC 5308, RFC 8570 and RFC 8667.

use std::net::IpAddr;

use srpm_engine::driver::Values;
use srpm_topology::{Database, NodeId, Record, Scope};

use crate::addresses::{End, prefix_sids};

const SRGB: (u32, u32) = (16_000, 8000);
const A_BIT: u32 = 1 << 31;

/// One direction of a link that is up.
pub(crate) struct Flooded {
    pub end: End,
    pub metric: u32,
    pub values: Values,
}

/// As the module of that router reports it.
pub(crate) fn database(router: u8, records: Vec<Record>) -> Database {
    Database::new(Scope::IsisLevel2, NodeId::Isis(node(router)), records)
}

pub(crate) fn lsp<'a>(router: u8, links: impl Iterator<Item = &'a Flooded>) -> Record {
    let mut lsp = [&node(router)[..], &[0]].concat();
    lsp.extend(tlv(137, format!("r{router}").as_bytes()));
    let srgb = [&[0xc0], &u24(SRGB.1)[..], &tlv(1, &u24(SRGB.0))].concat();
    lsp.extend(tlv(
        242,
        &[&[192, 0, 2, router, 0], &tlv(2, &srgb)[..]].concat(),
    ));
    for (prefix, label) in prefix_sids(router) {
        let sid = tlv(
            3,
            &[[0x40, 0].as_slice(), &(label.get() - SRGB.0).to_be_bytes()].concat(),
        );
        let (code, head) = match prefix.addr() {
            IpAddr::V4(address) => (135, [&[0x40 | 32], &address.octets()[..]].concat()),
            IpAddr::V6(address) => (236, [&[0x20, 128], &address.octets()[..]].concat()),
        };
        lsp.extend(tlv(
            code,
            &[&[0, 0, 0, 10], &head[..], &[sid.len() as u8], &sid].concat(),
        ));
    }
    for link in links {
        let (id, sub_tlvs) = (node(link.end.neighbour), sub_tlvs(link));
        lsp.extend(tlv(
            22,
            &[
                &id[..],
                &u24(link.metric),
                &[sub_tlvs.len() as u8],
                &sub_tlvs,
            ]
            .concat(),
        ));
    }
    Record(lsp.into())
}

fn sub_tlvs(&Flooded { end, values, .. }: &Flooded) -> Vec<u8> {
    let address = |end: End| [10, 0, end.link, if end.is_first { 1 } else { 2 }];
    let word = |value: u32, anomalous: bool| (value | (u32::from(anomalous) * A_BIT)).to_be_bytes();
    let range = values.min_delay_us.zip(values.max_delay_us);
    let all = [
        Some(tlv(6, &address(end))),
        Some(tlv(8, &address(end.other()))),
        Some(tlv(
            31,
            &[&[0x30, 0], &u24(end.adjacency_sid().get())[..]].concat(),
        )),
        (values.delay_us).map(|delay| tlv(33, &word(delay, values.delay_anomalous))),
        range.map(|(min, max)| {
            tlv(
                34,
                &[word(min, values.min_max_anomalous), word(max, false)].concat(),
            )
        }),
        (values.variation_us).map(|variation| tlv(35, &word(variation, false))),
        (values.loss).map(|loss| tlv(36, &word(loss, values.loss_anomalous))),
    ];
    all.into_iter().flatten().flatten().collect()
}

fn node(router: u8) -> [u8; 7] {
    [0, 0, 0, 0, 0, router, 0]
}

fn tlv(code: u8, value: &[u8]) -> Vec<u8> {
    [&[code, value.len() as u8], value].concat()
}

fn u24(value: u32) -> [u8; 3] {
    let [_, low @ ..] = value.to_be_bytes();
    low
}
