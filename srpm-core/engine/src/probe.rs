//! A one-off measurement against a STAMP or TWAMP Light reflector. It needs no engine, and no
//! privilege.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::num::NonZeroU16;
use std::pin::pin;
use std::time::Duration;

use srpm_dataplane::{Batch, Datagram, Family, Timer, UdpOptions, UdpPort, clock};
use srpm_protocol::measure::{Answer, Discard};
use srpm_protocol::stamp::{Mode, Security, Sender};
use srpm_protocol::time::{Departure, Now, WallTime, WireTime};
use srpm_view::reasons::{self, Reason};

use crate::host;

/// Enough for a reply that is four seconds late at the shortest interval.
const MAX_REMEMBERED: usize = 4096;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    pub to: SocketAddr,
    pub from: Option<IpAddr>,
    pub count: u32,
    pub interval: Duration,
    pub timeout: Duration,
    /// The size of the UDP payload. A probe is never shorter than its fields.
    pub size: u16,
    pub dscp: u8,
    pub twamp_light: bool,
}

impl Settings {
    pub fn new(to: SocketAddr) -> Self {
        Self {
            to,
            from: None,
            count: 5,
            interval: Duration::from_secs(1),
            timeout: Duration::from_secs(2),
            size: 0,
            dscp: 0,
            twamp_light: false,
        }
    }
}

/// What became of one probe.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fate {
    Answered {
        round_trip_us: f64,
        /// Without the time at the far end. `None` if its timestamps make no sense.
        two_way_us: Option<f64>,
    },
    Lost,
}

/// What [`watch`] reports.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A probe's number, and what became of it.
    Settled(u32, Fate),
    /// A reply gave no two-way delay.
    Discarded(Unused),
}

/// Why a reply gave no two-way delay.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Unused {
    TooShort,
    Unmatched,
    Late,
    Duplicate,
    /// The probe still counts as answered.
    UnreadableTimestamps,
    /// The probe still counts as answered.
    ImpossibleTimestamps,
}

impl Unused {
    /// The key that a session has for it in `discarded`.
    pub fn key(self) -> &'static str {
        match self {
            Self::TooShort => reasons::MALFORMED,
            Self::Unmatched => Discard::Unmatched.key(),
            Self::Late => Discard::Late.key(),
            Self::Duplicate => Discard::Duplicate.key(),
            Self::UnreadableTimestamps => Discard::UnreadableTimestamps.key(),
            Self::ImpossibleTimestamps => Discard::ImpossibleTimestamps.key(),
        }
    }
}

struct Probe {
    sequence: u32,
    echo: WireTime,
    sent: Now,
    left: WallTime,
}

struct Prober<'a> {
    settings: &'a Settings,
    port: UdpPort,
    sender: Sender,
    /// Oldest first.
    open: VecDeque<Probe>,
    /// The last probes settled, each with what a further reply to it would be.
    settled: VecDeque<((u32, WireTime), Unused)>,
    batch: Batch,
}

/// Calls `report` with each probe's number and fate, except for those still in flight at `stop`.
pub async fn run(
    settings: &Settings,
    stop: impl Future,
    mut report: impl FnMut(u32, Fate),
) -> io::Result<()> {
    let only_fates = |event| {
        if let Event::Settled(sequence, fate) = event {
            report(sequence, fate);
        }
    };
    watch(settings, stop, only_fates).await
}

/// As [`run`], and also reports each reply that is not used.
pub async fn watch(
    settings: &Settings,
    stop: impl Future,
    mut report: impl FnMut(Event),
) -> io::Result<()> {
    let mut prober = Prober::open(settings)?;
    let (mut timer, mut stop) = (Timer::new()?, pin!(stop));
    let (mut sequence, mut next_at) = (0, clock::monotonic());
    loop {
        let expiry = prober
            .open
            .front()
            .map(|it| it.sent.monotonic + settings.timeout);
        let sending = (sequence < settings.count).then_some(next_at);
        let Some(deadline) = expiry.into_iter().chain(sending).min() else {
            return Ok(());
        };
        timer.set(Some(deadline));
        tokio::select! {
            biased;
            _ = &mut stop => return Ok(()),
            () = poll_fn(|cx| prober.port.poll_ready(cx)) => prober.receive(&mut report),
            () = timer.expired() => if sending == Some(deadline) {
                prober.send(sequence)?;
                sequence += 1;
                next_at = clock::monotonic().max(next_at + settings.interval);
            } else if let Some(lost) = prober.open.pop_front() {
                prober.remember(&lost, Unused::Late);
                report(Event::Settled(lost.sequence, Fate::Lost));
            },
        }
    }
}

impl<'a> Prober<'a> {
    fn open(settings: &'a Settings) -> io::Result<Self> {
        let mut sender = Sender::new(NonZeroU16::MIN.saturating_add(fastrand::u16(..)));
        (sender.size, sender.follow_up) = (settings.size, false);
        if settings.twamp_light {
            sender.mode = Mode::TwampLight;
        }
        Ok(Self {
            port: UdpPort::open(Family::of(settings.to.ip()), 0, &UdpOptions::default())?,
            settings,
            sender,
            open: VecDeque::new(),
            settled: VecDeque::new(),
            batch: Batch::new(),
        })
    }

    fn send(&mut self, sequence: u32) -> io::Result<()> {
        let (state, sent, mut payload) = (clock::state(), host::now(), Vec::new());
        let echo = self
            .sender
            .probe(sequence, sent, &state, Security::Open, None, &mut payload);
        let datagram = Datagram {
            payload: &payload,
            from: self.settings.from,
            to: self.settings.to,
            interface: None,
            dscp: self.settings.dscp,
            flow_label: None,
        };
        self.port.send(&datagram, Some(sequence.into()))?;
        self.open.push_back(Probe {
            sequence,
            echo,
            sent,
            left: sent.wall,
        });
        Ok(())
    }

    fn receive(&mut self, report: &mut impl FnMut(Event)) {
        self.port.receive(&mut self.batch);
        // Read after the replies, so that every reply's probe has its transmit timestamp.
        self.port.drain_departures(|token, departure| {
            let probe = self
                .open
                .iter_mut()
                .rfind(|it| u64::from(it.sequence) == token);
            if let (Some(probe), Departure::Driver(left)) = (probe, departure) {
                probe.left = left;
            }
        });
        let state = clock::state();
        let replies = Vec::from_iter(self.batch.iter_mut().map(|packet| {
            let (payload, arrived) = (packet.payload, packet.timestamp);
            self.sender.read(payload, arrived, &state, Security::Open)
        }));
        for reply in replies {
            let answer = reply.map(|it| it.answer).map_err(|_| Unused::TooShort);
            if let Err(why) = answer.and_then(|answer| self.answered(answer, report)) {
                report(Event::Discarded(why));
            }
        }
    }

    fn answered(&mut self, answer: Answer, report: &mut impl FnMut(Event)) -> Result<(), Unused> {
        let id = (answer.sequence, answer.echo);
        let at = self.open.iter().position(|it| (it.sequence, it.echo) == id);
        let Some(probe) = at.and_then(|at| self.open.remove(at)) else {
            let settled = self.settled.iter().rfind(|it| it.0 == id);
            return Err(settled.map_or(Unused::Unmatched, |it| it.1));
        };
        self.remember(&probe, Unused::Duplicate);
        let two_way = answer.two_way(probe.left);
        let fate = Fate::Answered {
            round_trip_us: (answer.arrived.time - probe.left).as_micros(),
            two_way_us: two_way.ok().flatten().map(|delay| delay.as_micros()),
        };
        report(Event::Settled(probe.sequence, fate));
        two_way.map(drop).map_err(|why| match why {
            Discard::UnreadableTimestamps => Unused::UnreadableTimestamps,
            _ => Unused::ImpossibleTimestamps,
        })
    }

    fn remember(&mut self, probe: &Probe, further_reply: Unused) {
        if self.settled.len() == MAX_REMEMBERED {
            self.settled.pop_front();
        }
        (self.settled).push_back(((probe.sequence, probe.echo), further_reply));
    }
}
