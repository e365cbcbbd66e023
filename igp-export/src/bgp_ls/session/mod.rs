//! One connection's state machine (RFC 4271 §8). Bytes and time come in, and bytes go out.

mod backlog;
mod backoff;
#[cfg(test)]
mod tests;

use std::mem;
use std::net::{IpAddr, Ipv4Addr};
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::Neighbor;
use super::message::{self, KEEPALIVE, Message, NOTIFICATION, OPEN, Open, put_message};
use super::nlri::Table;
use super::notification::{Code, Notification};
use super::received::{Sender, check_update};
use super::update::Encoder;
use backlog::{Backlog, Step};
pub(super) use backoff::Backoff;

/// How long to wait for the neighbour's OPEN (§8.2.2).
const OPEN_WAIT: Duration = Duration::from_secs(240);
/// The least send hold time, which ends a session whose neighbour sends but does not read (RFC 9687
/// §6).
const MIN_SEND_HOLD: Duration = Duration::from_secs(480);
/// UPDATEs are made only when the socket has taken all others, and about this much at a time.
const BATCH: usize = 16 << 10;
/// In one session, so that a faulty neighbour cannot fill the log.
const MAX_LOGGED_UPDATES: u8 = 5;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum State {
    #[default]
    Idle,
    Connect,
    OpenSent,
    OpenConfirm,
    Established,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Counters {
    pub connection_attempts: u64,
    pub times_established: u64,
    pub messages_sent: u64,
    pub messages_received: u64,
    pub announcements: u64,
    pub withdrawals: u64,
}

impl Counters {
    pub(super) fn add(&mut self, more: Self) {
        self.connection_attempts += more.connection_attempts;
        self.times_established += more.times_established;
        self.messages_sent += more.messages_sent;
        self.messages_received += more.messages_received;
        self.announcements += more.announcements;
        self.withdrawals += more.withdrawals;
    }
}

pub struct Session {
    /// `Idle` once it has ended.
    pub state: State,
    pub ended_by: Option<String>,
    pub established_at: Option<Instant>,
    /// Zero turns the hold timer and KEEPALIVEs off.
    pub hold_time: Duration,
    /// The counts since they were last taken.
    pub counters: Counters,
    address: IpAddr,
    remote_as: u32,
    router_id: Ipv4Addr,
    offered_hold_seconds: u16,
    encoder: Encoder,
    backlog: Backlog,
    logged_updates: u8,
    input: Vec<u8>,
    output: Vec<u8>,
    heard_at: Instant,
    /// When the socket last took something, or output began to wait for it.
    progress_at: Instant,
}

impl Session {
    /// For a connection that has just been made from the address `local`.
    pub fn new(to: &Neighbor, router_id: Ipv4Addr, local: IpAddr, now: Instant) -> Self {
        let mut session = Self {
            state: State::OpenSent,
            ended_by: None,
            established_at: None,
            hold_time: OPEN_WAIT,
            counters: Counters::default(),
            address: to.address.ip(),
            remote_as: to.remote_as,
            router_id,
            offered_hold_seconds: to.hold_seconds,
            encoder: Encoder {
                asn: to.local_as,
                instance: to.instance,
                next_hop: local,
                is_external: to.local_as != to.remote_as,
                has_four_octet_as: false,
            },
            backlog: Backlog::default(),
            logged_updates: 0,
            input: Vec::new(),
            output: Vec::new(),
            heard_at: now,
            progress_at: now,
        };
        let open = message::open_body(to.local_as, to.hold_seconds, router_id);
        session.send(OPEN, &open);
        session
    }

    pub fn want(&mut self, table: Arc<Table>) {
        self.backlog.want(table);
    }

    pub(super) fn advertised(&self) -> usize {
        self.backlog.advertised()
    }

    /// What waits for the socket.
    pub fn output(&self) -> &[u8] {
        &self.output
    }

    pub fn wrote(&mut self, count: usize, now: Instant) {
        self.output.drain(..count);
        self.progress_at = now;
    }

    pub fn receive(&mut self, bytes: &[u8], now: Instant) {
        let mut input = mem::take(&mut self.input);
        input.extend(bytes);
        let mut used = 0;
        while self.state != State::Idle {
            let handled = match message::parse(&input[used..]) {
                Ok(None) => {
                    input.drain(..used);
                    self.input = input;
                    return;
                }
                Ok(Some((message, length))) => {
                    used += length;
                    self.handle(message, now)
                }
                Err(notification) => Err(notification),
            };
            if let Err(notification) = handled {
                self.end(notification);
            }
        }
    }

    /// When `advance` has a timer to run.
    pub fn deadline(&self) -> Option<Instant> {
        let timers = [self.hold_at(), self.send_hold_at(), self.keepalive_at()];
        timers.into_iter().flatten().min()
    }

    /// Runs the timers and makes more output. To be called after every other call.
    pub fn advance(&mut self, now: Instant) {
        let is_due = |timer: Option<Instant>| timer.is_some_and(|at| at <= now);
        if is_due(self.hold_at()) {
            self.end(Code::HOLD_TIMER.into());
        } else if is_due(self.send_hold_at()) {
            self.end(Code::SEND_HOLD_TIMER.into());
        }
        if self.state == State::Idle || !self.output.is_empty() {
            return;
        }
        if self.state == State::Established {
            self.make_updates();
        }
        if is_due(self.keepalive_at()) {
            self.send(KEEPALIVE, &[]);
        }
        if !self.output.is_empty() {
            self.progress_at = now;
        }
    }

    pub(super) fn end(&mut self, Notification { code, mut data }: Notification) {
        if self.state != State::Idle {
            data.truncate(message::MAX_LENGTH - message::HEADER - 2);
            self.send(NOTIFICATION, &[&[code.0, code.1], &data[..]].concat());
            self.stop(format!("sent {code}"));
        }
    }

    /// Ends the session without sending a NOTIFICATION.
    pub(super) fn lose(&mut self, cause: String) {
        self.output.clear();
        self.stop(cause);
    }

    fn stop(&mut self, cause: String) {
        self.state = State::Idle;
        self.ended_by.get_or_insert(cause);
        self.backlog = Backlog::default();
    }

    fn hold_at(&self) -> Option<Instant> {
        (!self.hold_time.is_zero()).then(|| self.heard_at + self.hold_time)
    }

    fn send_hold_at(&self) -> Option<Instant> {
        let send_hold_time = MIN_SEND_HOLD.max(2 * self.hold_time);
        (!self.output.is_empty()).then(|| self.progress_at + send_hold_time)
    }

    fn keepalive_at(&self) -> Option<Instant> {
        let is_open = matches!(self.state, State::OpenConfirm | State::Established);
        (is_open && self.output.is_empty() && !self.hold_time.is_zero())
            .then(|| self.progress_at + self.hold_time / 3)
    }

    fn send(&mut self, kind: u8, body: &[u8]) {
        put_message(&mut self.output, kind, body);
        self.counters.messages_sent += 1;
    }

    fn make_updates(&mut self) {
        while self.output.len() < BATCH
            && let Some(step) = self.backlog.next_step()
        {
            self.counters.messages_sent += 1;
            match step {
                Step::Announce(nlri, attribute) => {
                    self.counters.announcements += 1;
                    self.encoder.announce(&nlri, &attribute, &mut self.output);
                }
                Step::Withdraw(nlri) => {
                    self.counters.withdrawals += 1;
                    self.encoder.withdraw(Some(&nlri), &mut self.output);
                }
                Step::EndOfRib => self.encoder.withdraw(None, &mut self.output),
            }
        }
    }

    fn handle(&mut self, message: Message<'_>, now: Instant) -> Result<(), Notification> {
        self.counters.messages_received += 1;
        self.heard_at = now;
        match (self.state, message) {
            (_, Message::Notification(code)) => self.lose(format!("received {code}")),
            (State::OpenSent, Message::Open(open)) => self.accept(&open)?,
            (State::OpenSent, _) => return Err(Code::UNEXPECTED_IN_OPEN_SENT.into()),
            (State::OpenConfirm, Message::Keepalive) => {
                self.state = State::Established;
                self.established_at = Some(now);
                self.counters.times_established += 1;
            }
            (State::OpenConfirm, _) => return Err(Code::UNEXPECTED_IN_OPEN_CONFIRM.into()),
            (_, Message::Open(_)) => return Err(Code::UNEXPECTED_IN_ESTABLISHED.into()),
            (_, Message::RouteRefresh { of_link_state }) if of_link_state => self.backlog.refresh(),
            (_, Message::Update(body)) => self.check(body)?,
            _ => {}
        }
        Ok(())
    }

    /// A malformed UPDATE is logged whole (RFC 7606 §6).
    fn check(&mut self, update: &[u8]) -> Result<(), Notification> {
        let sender = Sender {
            is_external: self.encoder.is_external,
            has_four_octet_as: self.encoder.has_four_octet_as,
        };
        let outcome = check_update(update, sender);
        let fault = outcome.as_ref().map_or_else(|it| Some(it.code), |&it| it);
        if let Some(Code(code, subcode)) = fault
            && self.logged_updates < MAX_LOGGED_UPDATES
        {
            self.logged_updates += 1;
            let (address, body) = (self.address, hex::encode(update));
            tracing::warn!(
                "BGP-LS neighbor {address} sent a malformed UPDATE (error {code}/{subcode}): {body}"
            );
        }
        outcome.map(drop)
    }

    fn accept(&mut self, open: &Open) -> Result<(), Notification> {
        if open.asn != self.remote_as {
            let (code, asn) = (Code::BAD_PEER_AS, open.asn);
            self.ended_by = Some(format!("sent {code}: the neighbor is in AS {asn}"));
            return Err(code.into());
        }
        if matches!(open.hold_seconds, 1 | 2) {
            return Err(Code::BAD_HOLD_TIME.into());
        }
        // RFC 6286 §2.2.
        let is_ours = open.router_id == self.router_id && !self.encoder.is_external;
        if open.router_id.is_unspecified() || is_ours {
            return Err(Code::BAD_IDENTIFIER.into());
        }
        if !open.has_link_state {
            return Err(Code::MISSING_CAPABILITY.with(&message::link_state_capability()));
        }
        let hold_seconds = self.offered_hold_seconds.min(open.hold_seconds);
        self.hold_time = Duration::from_secs(hold_seconds.into());
        self.encoder.has_four_octet_as = open.has_four_octet_as;
        self.state = State::OpenConfirm;
        self.send(KEEPALIVE, &[]);
        Ok(())
    }
}
