//! An initiator built from the figures of RFC 8029 and RFC 9884. It is on r2, and asks r1.

use srpm_simulator::{Network, Packet, millis};

use super::{RESPONDER, configure};
use crate::by_hand::{datagram, octets, udp_payload};

pub const TESTER: &str = "10.0.1.2";
pub const TESTER_V6: &str = "2001:db8:1::2";
pub const V_FLAG: u16 = 1;
pub const T_FLAG: u16 = 2;
pub const R_FLAG: u16 = 4;
const HANDLE: [u8; 4] = *b"test";
const HEADER_LENGTH: usize = 32;

/// A return code with its subcode.
pub type Code = [u8; 2];
pub const MALFORMED: Code = [1, 0];
pub const NOT_UNDERSTOOD: Code = [2, 0];
pub const EGRESS: Code = [3, 1];
pub const OTHER_LABEL: Code = [10, 1];

/// A TLV or a sub-TLV. Its length leaves out its padding (RFC 8029 §3).
pub fn tlv(kind: u16, value: &[u8]) -> Vec<u8> {
    let mut tlv = [
        &kind.to_be_bytes(),
        &(value.len() as u16).to_be_bytes(),
        value,
    ]
    .concat();
    tlv.resize(tlv.len().next_multiple_of(4), 0);
    tlv
}

pub fn fec_stack(fecs: &[&[u8]]) -> Vec<u8> {
    tlv(1, &fecs.concat())
}

/// What a PSID stands for. Its sub-type says which of the fields count.
#[derive(Clone, Copy)]
pub struct SrPath {
    pub sub_type: u16,
    pub headend: &'static str,
    pub color: u32,
    pub endpoint: &'static str,
    pub protocol_origin: u8,
    pub originator_asn: u32,
    pub originator_address: &'static str,
    pub discriminator: u32,
    pub segment_list_id: u32,
}

impl SrPath {
    /// For each of the sub-types 49 to 54, the path that r1 has.
    pub fn of(sub_type: u16) -> Self {
        let [headend, endpoint, originator_address] = match sub_type {
            49..=51 => ["192.0.2.2", "192.0.2.1", "198.51.100.1"],
            _ => ["2001:db8::2", "2001:db8::1", "2001:db8:c::1"],
        };
        Self {
            sub_type,
            headend,
            color: 7,
            endpoint,
            protocol_origin: 3,
            originator_asn: 65001,
            originator_address,
            discriminator: 5,
            segment_list_id: 9,
        }
    }

    pub fn all() -> impl Iterator<Item = Self> {
        (49..=54).map(Self::of)
    }

    pub fn psid(self) -> u32 {
        14_000 + u32::from(self.sub_type)
    }

    pub fn has_candidate_path(self) -> bool {
        ![49, 52].contains(&self.sub_type)
    }

    pub fn has_segment_list(self) -> bool {
        [51, 54].contains(&self.sub_type)
    }

    /// RFC 9884, Figures 1 to 6, with the Originator of RFC 9256 §2.4.
    pub fn fec(self) -> Vec<u8> {
        let mut value = octets(self.headend);
        value.extend(self.color.to_be_bytes());
        value.extend(octets(self.endpoint));
        if self.has_candidate_path() {
            let originator = octets(self.originator_address);
            value.extend([self.protocol_origin, 0, 0, 0]);
            value.extend(self.originator_asn.to_be_bytes());
            value.extend(vec![0; 16 - originator.len()]);
            value.extend(originator);
            value.extend(self.discriminator.to_be_bytes());
        }
        if self.has_segment_list() {
            value.extend(self.segment_list_id.to_be_bytes());
        }
        tlv(self.sub_type, &value)
    }

    pub fn line(self, psid: u32) -> String {
        let Self {
            headend,
            color,
            endpoint,
            ..
        } = self;
        let mut line = format!("psid {psid} headend {headend} color {color} endpoint {endpoint}");
        if self.has_candidate_path() {
            // No FEC has the preference. One of its own keeps this line from replacing another.
            line += &format!(" preference {psid}");
            if self.has_segment_list() {
                line += &format!(" segment-list-id {}", self.segment_list_id);
            }
            line += &format!(
                " originator-asn {} originator-address {} discriminator {}",
                self.originator_asn, self.originator_address, self.discriminator
            );
        }
        line
    }
}

/// r1 answers, and has a PSID for each of [`SrPath::all`].
pub fn responder() -> Network {
    let mut net = Network::new(1, &[(1, 2)]);
    net.stop_engine(2);
    net.configure(
        1,
        &Vec::from_iter(SrPath::all().map(|it| it.line(it.psid()))),
    );
    configure(&mut net, 1, &[RESPONDER]);
    net
}

#[derive(Clone, Debug)]
pub struct Request {
    pub source: &'static str,
    pub labels: Vec<u32>,
    /// Of each label.
    pub ttl: u8,
    pub flags: u16,
    pub mode: u8,
    pub tlvs: Vec<u8>,
}

impl Request {
    pub fn new(labels: &[u32], tlvs: &[&[u8]]) -> Self {
        Self {
            source: TESTER,
            labels: labels.to_vec(),
            ttl: 255,
            flags: V_FLAG,
            mode: 2,
            tlvs: tlvs.concat(),
        }
    }

    pub fn for_fec(label: u32, fec: &[u8]) -> Self {
        Self::new(&[label], &[&fec_stack(&[fec])])
    }

    /// For the IPv4 policy under its PSID, with these further TLVs.
    pub fn sound(tlvs: &[&[u8]]) -> Self {
        Self::new(
            &[14049],
            &[&fec_stack(&[&SrPath::of(49).fec()]), &tlvs.concat()],
        )
    }

    /// RFC 8029 §3 and §4.3.
    fn packet(&self) -> Packet {
        let (version, kinds) = ([0, 1], [1, self.mode, 0, 0]);
        let (sequence, sent) = ([0, 0, 0, 1], [0xE0, 0, 0, 0, 0x80, 0, 0, 0]);
        let flags = self.flags.to_be_bytes();
        let header = [
            &version[..],
            &flags,
            &kinds,
            &HANDLE,
            &sequence,
            &sent,
            &[0; 8],
        ];
        let message = [&header.concat()[..], &self.tlvs].concat();
        let to = if self.source.contains(':') {
            "::1"
        } else {
            "127.0.0.1"
        };
        let mut packet = datagram((self.source, 49_152), (to, 3503), &message).under(&self.labels);
        packet.set_ip_ttl(1);
        packet.stack.iter_mut().for_each(|it| it.ttl = self.ttl);
        packet
    }

    pub fn send(&self, net: &mut Network) {
        net.inject((2, 1), self.packet());
    }

    #[track_caller]
    pub fn ask(&self, net: &mut Network) -> Option<Reply> {
        self.send(net);
        let mut replies = replies(net);
        assert!(replies.len() <= 1, "{self:?} was answered twice");
        replies.pop()
    }

    #[track_caller]
    pub fn code(&self, net: &mut Network) -> Code {
        self.ask(net).expect("a reply").code
    }
}

#[derive(Debug, PartialEq)]
pub struct Reply {
    pub flags: u16,
    pub code: Code,
    tlvs: Vec<(u16, Vec<u8>)>,
}

/// Those to the requests that have just been sent.
pub fn replies(net: &mut Network) -> Vec<Reply> {
    net.run(millis(10));
    let packets = net.take_received(2);
    Vec::from_iter(packets.iter().map(udp_payload).map(Reply::read))
}

impl Reply {
    fn read(message: &[u8]) -> Self {
        let number = |bytes: &[u8], at: usize| u16::from_be_bytes([bytes[at], bytes[at + 1]]);
        assert_eq!((message[4], &message[8..12]), (2, &HANDLE[..]));
        assert_eq!(message[12..16], [0, 0, 0, 1]);
        let (mut tlvs, mut rest) = (Vec::new(), &message[HEADER_LENGTH..]);
        while !rest.is_empty() {
            let end = 4 + usize::from(number(rest, 2));
            tlvs.push((number(rest, 0), rest[4..end].to_vec()));
            rest = &rest[end.next_multiple_of(4)..];
        }
        Self {
            flags: number(message, 2),
            code: [message[6], message[7]],
            tlvs,
        }
    }

    pub fn values(&self, kind: u16) -> Vec<&[u8]> {
        let of_kind = self.tlvs.iter().filter(|it| it.0 == kind);
        of_kind.map(|it| &it.1[..]).collect()
    }
}
