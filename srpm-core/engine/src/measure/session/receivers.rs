//! The receiving ends of one-way sessions (draft-ietf-spring-stamp-srpm-mpls §5). One begins
//! with its sender's first probe.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use srpm_config as config;
use srpm_config::{Config, Profile};
use srpm_protocol::measure::{self, Reading, Width};
use srpm_protocol::stamp::Probe;
use srpm_protocol::time::{Monotonic, Now, Timestamp};
use srpm_view::{EventKind, Remark, State};

use super::anomalies::{Anomalies, Figures};
use super::far_clock::FarClock;
use super::setup::meter_settings;
use super::{Direction, EventLog, History};

const MAX_RECEIVERS: usize = 4096;
/// A failed receiver is kept this long, so that the operator can look at it.
const FORGET_AFTER: Duration = Duration::from_secs(900);

pub(crate) fn receiver_name(source: IpAddr, ssid: u16) -> String {
    format!("receiver-{source}-{ssid}")
}

pub(crate) fn receiver_key(name: &str) -> Option<(IpAddr, u16)> {
    let (source, ssid) = name.strip_prefix("receiver-")?.rsplit_once('-')?;
    Some((source.parse().ok()?, ssid.parse().ok()?))
}

pub(crate) struct Receiver {
    pub name: String,
    pub destination: IpAddr,
    pub probes: measure::Receiver,
    pub data: Direction,
    pub anomalies: Anomalies,
    pub history: History,
    pub state: State,
    pub state_since: Monotonic,
    far_clock: FarClock,
}

pub(crate) struct Receivers {
    pub is_clock_synchronised: bool,
    /// By source and SSID.
    pub all: BTreeMap<(IpAddr, u16), Receiver>,
    pub profile_name: String,
    pub profile: Arc<Profile>,
    pub event_log: EventLog,
}

impl Receivers {
    pub(crate) fn new() -> Self {
        Self {
            is_clock_synchronised: false,
            all: BTreeMap::new(),
            profile_name: config::DEFAULT_PROFILE.to_owned(),
            profile: Arc::default(),
            event_log: EventLog::new(),
        }
    }

    /// A profile that does not exist yet gives the default one's settings.
    pub(crate) fn configure(&mut self, config: &Config, is_listening: bool) {
        let named = config
            .responder
            .one_way_profile
            .as_deref()
            .filter(|&name| config.profile(Some(name)).is_some());
        let profile = config.profile(named).cloned().unwrap_or_default();
        if !is_listening || meter_settings(&profile) != meter_settings(&self.profile) {
            self.all.clear();
        }
        self.profile_name = named.unwrap_or(config::DEFAULT_PROFILE).to_owned();
        self.profile = profile;
    }

    /// False if there is no room for another sender.
    pub(crate) fn received(
        &mut self,
        probe: &Probe,
        arrived: Timestamp,
        data_received: Option<u64>,
        now: Now,
    ) -> bool {
        let key = (probe.key.source.ip(), probe.key.ssid);
        if self.all.len() >= MAX_RECEIVERS && !self.all.contains_key(&key) {
            return false;
        }
        let receiver = self.all.entry(key).or_insert_with(|| Receiver {
            name: receiver_name(key.0, key.1),
            destination: probe.key.destination.ip(),
            probes: measure::Receiver::new(meter_settings(&self.profile), now.monotonic),
            data: Direction::default(),
            anomalies: Anomalies::default(),
            history: History::default(),
            state: State::Idle,
            state_since: now.monotonic,
            far_clock: FarClock::Unknown,
        });
        let is_new = receiver
            .probes
            .received(now, probe.arrival(arrived.time, arrived.source))
            .is_ok();
        if is_new {
            receiver.far_clock = FarClock::of_probe(probe.sent, arrived.time);
        }
        if let Some((counters, received)) = probe.counters.zip(data_received).filter(|_| is_new) {
            let reading = Reading {
                sent: counters.sender_sent.into(),
                received,
                width: Width::Bits32,
                block: None,
            };
            (receiver.data).add(probe.sequence, reading, || Some(received));
        } else if is_new {
            // One end was not counting, or has missed data since the last probe.
            receiver.data.rebase();
        }
        receiver.advance(
            now.monotonic,
            &self.profile,
            self.is_clock_synchronised,
            &mut self.event_log,
        );
        true
    }

    /// This host dropped packets, which may have been any sender's.
    pub(crate) fn dropped_locally(&mut self, now: Now) {
        self.all
            .values_mut()
            .for_each(|receiver| receiver.probes.excuse(now));
    }

    pub(crate) fn advance(&mut self, now: Monotonic) {
        self.all.retain(|_, receiver| {
            receiver.advance(
                now,
                &self.profile,
                self.is_clock_synchronised,
                &mut self.event_log,
            );
            receiver.state != State::Failed || now.since(receiver.state_since) < FORGET_AFTER
        });
    }

    /// Also removes the failed receivers. False if no receiver has that `name`.
    pub(crate) fn clear_counters(&mut self, name: Option<&str>, now: Monotonic) -> bool {
        let mut found = false;
        self.all.retain(|_, receiver| {
            let is_meant = name.is_none_or(|name| name == receiver.name);
            if is_meant {
                found = true;
                receiver.probes.clear_totals(now);
                receiver.data.loss.clear();
            }
            !is_meant || receiver.state != State::Failed
        });
        found
    }
}

impl Receiver {
    /// A sender that has stopped is no fault of this router.
    pub(crate) fn reason(&self) -> Option<Remark> {
        let silent = || {
            Remark::warning("no more probes from the sender")
                .with_guesses(&["its session has ended or restarted", "the path is broken"])
                .with_hint("look at the sender, or `clear` this session")
        };
        match self.state {
            State::Failed => Some(silent()),
            _ => (self.far_clock).why_no_delay(self.probes.meter(), "the sender"),
        }
    }

    fn advance(
        &mut self,
        now: Monotonic,
        profile: &Profile,
        is_clock_synchronised: bool,
        event_log: &mut EventLog,
    ) {
        let mut record = |kind| event_log.record(&self.name, kind, now);
        self.probes.advance(now, |window| {
            self.data.close_window();
            self.history.closed(window, self.data.last_window);
            record(EventKind::WindowClosed);
            let figures = Figures::of(
                window,
                self.data.last_window,
                profile,
                is_clock_synchronised,
            );
            self.anomalies.judge(figures, profile, |crossed| {
                record(EventKind::Crossed(crossed))
            });
        });
        if let Some(window) = self.probes.take_interrupted_window() {
            self.history.interrupted(&window, None);
        }
        let (previous, state) = (self.state, self.probes.liveness().into());
        if state != previous {
            (self.state, self.state_since) = (state, now);
            let reason = self.reason().as_ref().map(Remark::to_string);
            event_log.record(
                &self.name,
                EventKind::StateChanged {
                    previous,
                    state,
                    reason,
                },
                now,
            );
        }
    }
}
