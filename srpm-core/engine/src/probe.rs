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
use srpm_protocol::measure::Answer;
use srpm_protocol::stamp::{Mode, Security, Sender};
use srpm_protocol::time::{Departure, Now, WallTime, WireTime};

use crate::host;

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
    batch: Batch,
}

/// Calls `report` with each probe's number and fate, except for those still in flight at `stop`.
pub async fn run(
    settings: &Settings,
    stop: impl Future,
    mut report: impl FnMut(u32, Fate),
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
                report(lost.sequence, Fate::Lost);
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

    fn receive(&mut self, report: &mut impl FnMut(u32, Fate)) {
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
        for packet in self.batch.iter_mut() {
            let Ok(reply) =
                self.sender
                    .read(packet.payload, packet.timestamp, &state, Security::Open)
            else {
                continue;
            };
            let Answer {
                sequence,
                echo,
                arrived,
                ..
            } = reply.answer;
            let at = self
                .open
                .iter()
                .position(|it| (it.sequence, it.echo) == (sequence, echo));
            if let Some(probe) = at.and_then(|at| self.open.remove(at)) {
                let two_way = reply.answer.two_way(probe.left).ok().flatten();
                let round_trip_us = (arrived.time - probe.left).as_micros();
                let two_way_us = two_way.map(|delay| delay.as_micros());
                report(
                    sequence,
                    Fate::Answered {
                        round_trip_us,
                        two_way_us,
                    },
                );
            }
        }
    }
}
