//! `srpm probe`: a line for each probe, and a summary even after Ctrl-C.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::time::Duration;

use clap::value_parser;
use serde::Serialize;
use srpm_engine::console::Status;
use srpm_engine::probe::{self, Event, Fate, Settings, Unused};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::Notify;

use crate::{Failure, print, print_json};

const HOUR_MS: u64 = 3_600_000;

#[derive(clap::Args)]
pub struct Probe {
    /// The reflector's address or name
    address: String,
    /// The reflector's UDP port
    #[arg(short, long, default_value_t = 862, value_parser = value_parser!(u16).range(1..))]
    port: u16,
    /// How many probes to send
    #[arg(short, long, default_value_t = 5, value_parser = value_parser!(u32).range(1..=1_000_000))]
    count: u32,
    /// Milliseconds between probes
    #[arg(short, long, value_name = "MS", default_value_t = 1000)]
    #[arg(value_parser = value_parser!(u64).range(1..=HOUR_MS))]
    interval: u64,
    /// Milliseconds to wait for each reply
    #[arg(short = 'W', long, value_name = "MS", default_value_t = 2000)]
    #[arg(value_parser = value_parser!(u64).range(1..=60_000))]
    timeout: u64,
    /// Pad the UDP payload to this size
    #[arg(short, long, value_name = "BYTES", value_parser = value_parser!(u16).range(64..=9000))]
    size: Option<u16>,
    /// The address to send from
    #[arg(long, value_name = "ADDRESS")]
    source: Option<IpAddr>,
    /// The probes' DSCP
    #[arg(long, default_value_t = 0, value_parser = value_parser!(u8).range(..=63))]
    dscp: u8,
    /// Send no session identifier and no TLVs
    #[arg(long)]
    twamp_light: bool,
    /// Print JSON, at the end
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Results {
    destination: IpAddr,
    port: u16,
    /// Probes that were still in flight at an interrupt are not counted.
    sent: usize,
    received: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    loss_percent: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    two_way: Option<Delays>,
    #[serde(skip_serializing_if = "Option::is_none")]
    round_trip: Option<Delays>,
    replies: Vec<Reply>,
    discarded: BTreeMap<&'static str, u64>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Reply {
    sequence: u32,
    rtt_us: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    two_way_us: Option<f64>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Delays {
    min_us: f64,
    avg_us: f64,
    max_us: f64,
    variation_us: f64,
}

impl Probe {
    pub fn run(self) -> Result<Status, Failure> {
        let settings = self.settings()?;
        let (mut sent, mut replies, unread) = (0, Vec::new(), Notify::new());
        let mut unused = BTreeMap::<_, u64>::new();
        let report = |event| {
            let (sequence, fate) = match event {
                Event::Settled(sequence, fate) => (sequence, fate),
                Event::Discarded(why) => return *unused.entry(why).or_default() += 1,
                _ => return,
            };
            let reply = Reply::of(sequence, fate);
            let line = (reply.as_ref()).map_or("no reply".to_owned(), Reply::describe);
            if !self.json && writeln!(io::stdout(), "seq {sequence}: {line}").is_err() {
                unread.notify_one();
            }
            sent += 1;
            replies.extend(reply);
        };
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let mut interrupt = runtime.block_on(async { signal(SignalKind::interrupt()) })?;
        let stop = async {
            tokio::select! {
                _ = interrupt.recv() => {}
                () = unread.notified() => {}
            }
        };
        if !self.json {
            let protocol = match self.twamp_light {
                true => "TWAMP Light",
                false => "STAMP",
            };
            print(format!("{protocol} to {} port {}\n", settings.to.ip(), self.port).as_bytes())?;
        }
        let outcome = runtime.block_on(probe::watch(&settings, stop, report));
        let results = Results::new(settings.to, sent, replies, &unused);
        if self.json {
            print_json(&results)?;
        } else if sent > 0 {
            print(results.summary().as_bytes())?;
        }
        outcome.map_err(|error| self.cannot_send(&error))?;
        match results.received {
            0 if sent == 0 => Ok(Status::Failure),
            0 => Err(self.why_no_result(&unused).into()),
            _ => Ok(Status::Success),
        }
    }

    fn why_no_result(&self, unused: &BTreeMap<Unused, u64>) -> String {
        let (address, port) = (&self.address, self.port);
        let no_reflector =
            format!("likely cause: what answers on UDP port {port} is no reflector; check --port");
        let commonest = unused.iter().max_by_key(|(_, count)| **count);
        match commonest.map(|(why, _)| why) {
            None => format!(
                "no reply from {address}; likely causes: the path or its way back is broken, it has \
                 no reflector on UDP port {port}, its reflector refuses this source or wants a key, \
                 or a firewall drops the port; try `ping`, and run `srpm check` there"
            ),
            Some(Unused::Late) => format!("replies from {address} come too late; raise --timeout"),
            Some(Unused::TooShort) => {
                format!("replies from {address} are too short for their timestamps; {no_reflector}")
            }
            Some(_) => format!("replies from {address} match no probe; {no_reflector}"),
        }
    }

    fn settings(&self) -> Result<Settings, Failure> {
        let name = &self.address;
        let mut found = ((name.as_str(), self.port).to_socket_addrs())
            .map_err(|error| format!("\"{name}\" is no address or known name: {error}"))?;
        let to = found
            .find(|to| self.source.is_none_or(|it| it.is_ipv4() == to.is_ipv4()))
            .ok_or_else(|| format!("{name} has no address of the family of --source"))?;
        if to.ip().is_multicast() || to.ip().is_unspecified() {
            return Err(format!("{} is not the address of one host", to.ip()).into());
        }
        let mut settings = Settings::new(to);
        settings.from = self.source;
        settings.count = self.count;
        settings.interval = Duration::from_millis(self.interval);
        settings.timeout = Duration::from_millis(self.timeout);
        settings.size = self.size.unwrap_or_default();
        settings.dscp = self.dscp;
        settings.twamp_light = self.twamp_light;
        Ok(settings)
    }

    fn cannot_send(&self, error: &io::Error) -> String {
        let from = self.source.map(|it| format!(" from {it}"));
        let (to, from) = (&self.address, from.unwrap_or_default());
        format!("cannot send to {to}{from}: {error}")
    }
}

impl Reply {
    fn of(sequence: u32, fate: Fate) -> Option<Self> {
        match fate {
            Fate::Lost => None,
            Fate::Answered {
                round_trip_us,
                two_way_us,
            } => Some(Self {
                sequence,
                rtt_us: tenths(round_trip_us),
                two_way_us: two_way_us.map(tenths),
            }),
        }
    }

    fn describe(&self) -> String {
        let round_trip = format!("round trip {:.1} us", self.rtt_us);
        match self.two_way_us {
            Some(two_way) => format!("two-way {two_way:.1} us, {round_trip}"),
            None => format!("{round_trip}; the reflector's timestamps are unusable"),
        }
    }
}

impl Results {
    fn new(
        to: SocketAddr,
        sent: usize,
        replies: Vec<Reply>,
        unused: &BTreeMap<Unused, u64>,
    ) -> Self {
        let lost = sent - replies.len();
        Self {
            destination: to.ip(),
            port: to.port(),
            sent,
            received: replies.len(),
            loss_percent: (sent > 0).then(|| 100.0 * lost as f64 / sent as f64),
            two_way: Delays::of(replies.iter().filter_map(|reply| reply.two_way_us)),
            round_trip: Delays::of(replies.iter().map(|reply| reply.rtt_us)),
            replies,
            discarded: unused.iter().map(|(why, &it)| (why.key(), it)).collect(),
        }
    }

    fn summary(&self) -> String {
        let (sent, received) = (self.sent, self.received);
        let loss = self.loss_percent.unwrap_or_default();
        let mut text = format!("{sent} sent, {received} received, {loss:.2} % lost\n");
        let two_way = self.two_way.as_ref().map(|it| ("Two-way", it));
        if let Some((title, it)) = two_way.or(self.round_trip.as_ref().map(|it| ("Round trip", it)))
        {
            text += &format!(
                "{title} min/avg/max {:.1}/{:.1}/{:.1} us, variation {:.1} us\n",
                it.min_us, it.avg_us, it.max_us, it.variation_us
            );
        }
        if !self.discarded.is_empty() {
            let counts = (self.discarded.iter()).map(|(why, count)| format!("{count} {why}"));
            text += &format!("Discarded: {}\n", Vec::from_iter(counts).join(", "));
        }
        text
    }
}

impl Delays {
    fn of(samples: impl Iterator<Item = f64> + Clone) -> Option<Self> {
        let min_us = samples.clone().reduce(f64::min)?;
        let avg_us = tenths(samples.clone().sum::<f64>() / samples.clone().count() as f64);
        Some(Self {
            min_us,
            avg_us,
            max_us: samples.reduce(f64::max)?,
            variation_us: tenths(avg_us - min_us),
        })
    }
}

fn tenths(value: f64) -> f64 {
    (value * 10.0).round() / 10.0
}
