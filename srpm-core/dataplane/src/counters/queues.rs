//! What the qdiscs have dropped and what they hold. They come after the program that counts what
//! is sent.

use std::collections::BTreeMap;
use std::io;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use libc::{RTM_GETQDISC, TCA_STATS2};
use rtnetlink::packet_core::Emitable;
use rtnetlink::packet_route::tc::TcHeader;

use crate::IfIndex;
use crate::background::Background;
use crate::netlink::{stacking, wire};

// From `linux/pkt_sched.h` and `linux/gen_stats.h`.
const TC_H_ROOT: u32 = u32::MAX;
const TCA_STATS_QUEUE: u16 = 3;

/// A round lists every qdisc of the host, so rounds are this many times their own length apart.
const PAUSE_PER_ROUND: u32 = 50;
const MIN_PAUSE: Duration = Duration::from_millis(100);
const MAX_PAUSE: Duration = Duration::from_secs(2);
const STACKING_LASTS: Duration = Duration::from_secs(10);
/// Enough for two VLAN tags on a bridge on a bond.
const MAX_DEPTH: u8 = 4;

/// The sum of an interface's root qdisc and those of the devices under it. The kernel counts
/// buffers of any traffic, each of which may hold many packets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Queue {
    /// It wraps.
    pub drops: u32,
    pub backlog: u32,
    /// It changes when a qdisc is replaced.
    pub handles: u32,
}

/// The queues are read in numbered rounds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct QueueSample {
    pub queue: Queue,
    /// Zero while no round has ended.
    pub round: u64,
    /// The first round that had not begun when this sample was asked for.
    pub next_round: u64,
}

#[derive(Default)]
struct Round {
    number: u64,
    queues: BTreeMap<IfIndex, Queue>,
    pause: Duration,
}

#[derive(Default)]
struct Stacking {
    lowers: BTreeMap<IfIndex, Vec<IfIndex>>,
    read_at: Option<Instant>,
}

pub struct Queues {
    reader: Background<u64, io::Result<Round>, Stacking>,
    /// `None` if it failed.
    latest: Option<Round>,
    rounds: u64,
    asked_at: Option<Instant>,
}

impl Queues {
    pub fn new() -> Self {
        Self {
            reader: Background::new("srpm-queues", read_round),
            latest: Some(Round::default()),
            rounds: 0,
            asked_at: None,
        }
    }

    pub fn sample(&mut self, interface: IfIndex) -> Option<QueueSample> {
        if let Some(round) = self.reader.answer(Duration::ZERO) {
            self.latest = round.ok();
        }
        let next_round = self.rounds + 1;
        let pause = self.latest.as_ref().map_or(MAX_PAUSE, |it| it.pause);
        if !self.reader.is_busy() && self.asked_at.is_none_or(|at| at.elapsed() >= pause) {
            (self.rounds, self.asked_at) = (next_round, Some(Instant::now()));
            self.reader.ask(next_round);
        }
        let latest = self.latest.as_ref()?;
        Some(QueueSample {
            queue: latest.queues.get(&interface).copied().unwrap_or_default(),
            round: latest.number,
            next_round,
        })
    }
}

fn read_round(number: u64, stacking: &mut Stacking) -> io::Result<Round> {
    if (stacking.read_at).is_none_or(|at| at.elapsed() >= STACKING_LASTS) {
        (stacking.lowers, stacking.read_at) = (stacking::lower_devices()?, Some(Instant::now()));
    }
    let (began, mut roots) = (Instant::now(), BTreeMap::new());
    // The kernel would announce a query about one qdisc to every listener.
    let request = wire::encode(&TcHeader::default());
    wire::dump(RTM_GETQDISC, &request, |message| {
        roots.extend(parse_root(message.body));
        ControlFlow::Continue(())
    })?;
    let total = |&interface| (interface, stacking.total(interface, &roots, MAX_DEPTH));
    Ok(Round {
        number,
        queues: roots.keys().map(total).collect(),
        pause: (began.elapsed() * PAUSE_PER_ROUND).clamp(MIN_PAUSE, MAX_PAUSE),
    })
}

impl Stacking {
    fn total(&self, interface: IfIndex, roots: &BTreeMap<IfIndex, Queue>, depth: u8) -> Queue {
        let own = roots.get(&interface).copied().unwrap_or_default();
        let lowers = self.lowers.get(&interface).filter(|_| depth > 0);
        (lowers.into_iter().flatten())
            .map(|&lower| self.total(lower, roots, depth - 1))
            .fold(own, |sum, it| Queue {
                drops: sum.drops.wrapping_add(it.drops),
                backlog: sum.backlog.saturating_add(it.backlog),
                handles: sum.handles.wrapping_add(it.handles),
            })
    }
}

/// A root qdisc's figures include those of its children.
fn parse_root(body: &[u8]) -> Option<(IfIndex, Queue)> {
    let header = TcHeader::parse(body).ok()?;
    (u32::from(header.parent) == TC_H_ROOT).then_some(())?;
    let statistics = wire::attribute(body.get(header.buffer_len()..)?, TCA_STATS2)?;
    // `struct gnet_stats_queue`: the length, the same in bytes, and the drops.
    let fields = wire::attribute(statistics, TCA_STATS_QUEUE)?;
    let field = |nth: usize| wire::number(fields.get(4 * nth..4 * nth + 4)?);
    let queue = Queue {
        drops: field(2)?,
        backlog: field(0)?,
        handles: header.handle.into(),
    };
    Some((IfIndex(header.index as u32), queue))
}
