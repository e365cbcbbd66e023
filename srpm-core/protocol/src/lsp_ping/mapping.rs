//! The Downstream Detailed Mapping TLV (RFC 8029 §3.4), and the older Downstream Mapping (A.2).

use super::code::Code;
use super::downstream::{Downstream, DownstreamLabel, FecChange, Interface};
use super::multipath::Multipath;
use super::tlv::{self, Malformed, Reader, Tlv};
use crate::mpls::Entry;

const MULTIPATH: u16 = 1;
const LABEL_STACK: u16 = 2;
const FEC_CHANGE: u16 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Detailed,
    /// It has no return code and no FEC changes.
    Deprecated,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Mapping {
    pub format: Format,
    pub downstream: Downstream,
    /// `None` if it says nothing of addresses.
    pub multipath: Option<Multipath>,
}

impl Mapping {
    pub fn detailed(downstream: Downstream) -> Self {
        Self {
            format: Format::Detailed,
            downstream,
            multipath: None,
        }
    }

    pub fn parse(Tlv { kind, value }: Tlv<'_>) -> Result<Self, Malformed> {
        let mut reader = Reader(value);
        let (mtu, [address_type, flags]) = (reader.u16()?, reader.array()?);
        let interface = Interface::read(address_type, &mut reader)?;
        let mut mapping = Self::detailed(Downstream {
            flags,
            ..Downstream::new(interface, mtu, Vec::new())
        });
        match kind {
            tlv::DEPRECATED_DOWNSTREAM => mapping.read_deprecated(reader)?,
            _ => mapping.read_detailed(reader)?,
        }
        Ok(mapping)
    }

    fn read_deprecated(&mut self, mut reader: Reader<'_>) -> Result<(), Malformed> {
        let ([kind, _depth_limit], length) = (reader.array()?, reader.u16()?);
        self.format = Format::Deprecated;
        self.multipath = Multipath::parse(kind, reader.take(length.into())?)?;
        self.read_labels(reader.0)
    }

    fn read_detailed(&mut self, mut reader: Reader<'_>) -> Result<(), Malformed> {
        let ([code, subcode], length) = (reader.array()?, reader.u16()?);
        (self.downstream.code, self.downstream.subcode) = (Code(code), subcode);
        for Tlv { kind, value } in Tlv::split(reader.take(length.into())?)? {
            match kind {
                MULTIPATH => {
                    let mut reader = Reader(value);
                    let [kind, high, low, _] = reader.array()?;
                    let information = reader.take(u16::from_be_bytes([high, low]).into())?;
                    self.multipath = Multipath::parse(kind, information)?;
                }
                LABEL_STACK => self.read_labels(value)?,
                FEC_CHANGE => self.downstream.changes.push(FecChange::parse(value)?),
                _ => {}
            }
        }
        Ok(())
    }

    fn read_labels(&mut self, bytes: &[u8]) -> Result<(), Malformed> {
        let (entries, []) = bytes.as_chunks() else {
            return Err(Malformed);
        };
        let entries = entries.iter().copied().map(Entry::from_bytes);
        let labels = entries.map(|entry| DownstreamLabel {
            label: entry.label,
            protocol: entry.ttl,
        });
        self.downstream.labels.extend(labels);
        Ok(())
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        let (downstream, is_detailed) = (&self.downstream, self.format == Format::Detailed);
        let kind = match is_detailed {
            true => tlv::DOWNSTREAM,
            false => tlv::DEPRECATED_DOWNSTREAM,
        };
        tlv::write(kind, out, |out| {
            out.extend(downstream.mtu.to_be_bytes());
            out.extend([downstream.interface.address_type(), downstream.flags]);
            downstream.interface.write(out);
            match is_detailed {
                true => self.write_detailed(out),
                false => self.write_deprecated(out),
            }
        });
    }

    fn write_deprecated(&self, out: &mut Vec<u8>) {
        let encoded = self.multipath.as_ref().map(Multipath::encode);
        let (kind, information) = encoded.unwrap_or_default();
        out.extend([kind, 0]);
        tlv::with_length(out, |out| out.extend(information));
        self.write_labels(out);
    }

    fn write_detailed(&self, out: &mut Vec<u8>) {
        let downstream = &self.downstream;
        out.extend([downstream.code.0, downstream.subcode]);
        tlv::with_length(out, |out| {
            // The order is free, but tshark 4.0 misreads what follows any other sub-TLV.
            if !downstream.labels.is_empty() {
                tlv::write(LABEL_STACK, out, |out| self.write_labels(out));
            }
            if let Some((kind, information)) = self.multipath.as_ref().map(Multipath::encode) {
                let [high, low] = (information.len() as u16).to_be_bytes();
                tlv::write(MULTIPATH, out, |out| {
                    out.extend([kind, high, low, 0]);
                    out.extend(information);
                });
            }
            let peer = downstream.interface.router();
            for change in &downstream.changes {
                tlv::write(FEC_CHANGE, out, |out| change.write(peer, out));
            }
        });
    }

    fn write_labels(&self, out: &mut Vec<u8>) {
        let labels = &self.downstream.labels;
        for (depth, label) in (1..).zip(labels) {
            let entry = Entry {
                label: label.label,
                traffic_class: 0,
                bottom: depth == labels.len(),
                ttl: label.protocol,
            };
            out.extend(entry.to_bytes());
        }
    }
}
