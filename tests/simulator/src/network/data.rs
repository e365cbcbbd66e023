//! Customers' data, counted where it is sent and where it is received.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use srpm_protocol::udp::UdpHeaders;

use super::{Event, Network};
use crate::addresses::{router_v4, router_v6};
use crate::packet::Packet;
use crate::pathd::Policy;

/// The discard service. Each stream has its own source port, from the first.
const DATA_PORT: u16 = 9;
const FIRST_SOURCE_PORT: u16 = 10_000;

/// UDP datagrams from a router's own address, at a steady rate.
#[derive(Clone, Debug)]
pub struct Data {
    pub from: u8,
    pub to: IpAddr,
    /// With none, IP routes the data.
    pub labels: Vec<u32>,
    pub interval: Duration,
    /// Of the UDP payload.
    pub size: usize,
    pub dscp: u8,
}

impl Data {
    /// A hundred small packets a second.
    pub fn routed(from: u8, to: IpAddr) -> Self {
        Self {
            from,
            to,
            labels: Vec::new(),
            interval: Duration::from_millis(10),
            size: 100,
            dscp: 0,
        }
    }

    /// The same under the policy's Binding SID.
    pub fn by_policy(from: u8, policy: &Policy) -> Self {
        Self {
            labels: vec![policy.binding_sid()],
            ..Self::routed(from, policy.endpoint)
        }
    }
}

/// Names some data that has been started.
#[derive(Clone, Copy, Debug)]
pub struct Stream(usize);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DataTotals {
    pub sent: u64,
    /// Duplicates count too.
    pub received: u64,
}

impl DataTotals {
    /// With those that are still on their way.
    pub fn lost(self) -> u64 {
        self.sent - self.received
    }
}

pub(super) struct Source {
    from: u8,
    packet: Packet,
    /// `None` once it is stopped.
    interval: Option<Duration>,
    totals: DataTotals,
}

impl Network {
    pub fn start_data(&mut self, data: &Data) -> Stream {
        let stream = Stream(self.sources.len());
        let source = if data.to.is_ipv4() {
            router_v4
        } else {
            router_v6
        };
        let headers = UdpHeaders {
            source: SocketAddr::new(source(data.from), FIRST_SOURCE_PORT + stream.0 as u16),
            destination: SocketAddr::new(data.to, DATA_PORT),
            dscp: data.dscp,
            flow_label: 0,
            zero_checksum: false,
        };
        self.sources.push(Source {
            from: data.from,
            packet: Packet::udp(&headers, &vec![0; data.size]).under(&data.labels),
            interval: Some(data.interval),
            totals: DataTotals::default(),
        });
        self.schedule(self.now(), Event::SendData(stream));
        stream
    }

    pub fn stop_data(&mut self, stream: Stream) {
        self.sources[stream.0].interval = None;
    }

    pub fn data_totals(&self, stream: Stream) -> DataTotals {
        self.sources[stream.0].totals
    }

    pub(super) fn send_next(&mut self, stream: Stream) {
        let source = &mut self.sources[stream.0];
        let Some(interval) = source.interval else {
            return;
        };
        source.totals.sent += 1;
        let (from, packet) = (source.from, source.packet.clone());
        self.with(from, |router| router.originate(packet));
        self.schedule(self.now() + interval, Event::SendData(stream));
    }

    pub(super) fn deliver(&mut self, router: u8, packet: Packet) {
        let headers = packet.as_udp().map(|(headers, ..)| headers);
        let of_data = headers.filter(|it| it.destination.port() == DATA_PORT);
        let stream = of_data.and_then(|it| it.source.port().checked_sub(FIRST_SOURCE_PORT));
        match stream.and_then(|nth| self.sources.get_mut(usize::from(nth))) {
            Some(source) => source.totals.received += 1,
            None => self.host(router).inbox.push(packet),
        }
    }
}
