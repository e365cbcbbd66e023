//! Sessions as text: a table of all, or the detail of each.

use std::fmt;

use super::{Delays, LossView, Results, SessionView, View};
use crate::show::text::{self, Table};

impl fmt::Display for View<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.sessions.is_empty() {
            return writeln!(f, "No session is configured.");
        }
        if self.detail {
            let sessions: Vec<_> = self.sessions.iter().map(SessionView::to_string).collect();
            return f.write_str(&sessions.join("\n"));
        }
        let headings = [
            "Session",
            "State",
            "Sent",
            "Received",
            "Two-way us",
            "PDV us",
            "Loss %",
        ];
        let mut table = Table::new(headings, 2);
        for session in &self.sessions {
            let results = &session.results;
            let two_way = results.delay.as_ref().and_then(|delays| delays.two_way);
            let round_trip = results.loss.as_ref().and_then(|loss| loss.round_trip);
            let cells = [
                session.name.to_owned(),
                session.state.to_string(),
                results.sent.to_string(),
                results.received.to_string(),
                text::decimals(two_way.map(|delay| delay.avg_us), 1),
                text::decimals(two_way.map(|delay| delay.variation_us), 1),
                text::decimals(round_trip.and_then(|loss| loss.percent), 2),
            ];
            table.row(cells, session.reason.clone());
        }
        write!(f, "{table}")
    }
}

impl fmt::Display for SessionView<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            name,
            protocol,
            mode,
            state,
            profile,
            interval_ms,
            window_seconds,
            ..
        } = self;
        writeln!(
            f,
            "Session {name}: {state} for {}",
            text::age(self.state_seconds)
        )?;
        if let Some(reason) = &self.reason {
            writeln!(f, "  Reason: {reason}")?;
        }
        write!(f, "  Path: {}", self.r#type)?;
        self.interface
            .iter()
            .try_for_each(|interface| write!(f, " {interface}"))?;
        self.source
            .iter()
            .try_for_each(|source| write!(f, ", from {source}"))?;
        self.destination
            .iter()
            .try_for_each(|destination| write!(f, ", to {destination}"))?;
        writeln!(f)?;
        writeln!(
            f,
            "  Profile {profile}: {protocol}, {mode}, every {interval_ms} ms, window {window_seconds} s"
        )?;
        write!(f, "{}", self.results)
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            sent,
            received,
            reordered,
            local_drops,
            skipped,
            ..
        } = self;
        let Some(ssid) = self.ssid else { return Ok(()) };
        writeln!(
            f,
            "  SSID {ssid}: {sent} sent, {received} received, {reordered} reordered"
        )?;
        writeln!(f, "  This host: {local_drops} dropped, {skipped} skipped")?;
        writeln!(
            f,
            "  Replies without a sample: {}",
            text::counts(&self.discarded)
        )?;
        self.timestamps
            .iter()
            .try_for_each(|source| writeln!(f, "  Timestamps: {source}"))?;
        self.delay
            .iter()
            .try_for_each(|delay| write!(f, "{delay}"))?;
        self.loss.iter().try_for_each(|loss| write!(f, "{loss}"))
    }
}

impl fmt::Display for Delays {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = Table::new(["Delay us", "Min", "Avg", "Max", "Median", "p99", "PDV"], 1);
        let mark = if self.clocks_synchronized { "" } else { "*" };
        for (title, delay) in [
            ("Two-way".to_owned(), self.two_way),
            (format!("Forward{mark}"), self.forward),
            (format!("Backward{mark}"), self.backward),
        ] {
            let Some(d) = delay else { continue };
            let figures = [
                d.min_us,
                d.avg_us,
                d.max_us,
                d.p50_us,
                d.p99_us,
                d.variation_us,
            ];
            let [min, avg, max, median, p99, pdv] = figures.map(|figure| format!("{figure:.1}"));
            table.row([title, min, avg, max, median, p99, pdv], None);
        }
        write!(f, "{table:2}")?;
        if self.forward.is_some() && !self.clocks_synchronized {
            writeln!(f, "  * the clocks are not known to be synchronized")?;
        }
        Ok(())
    }
}

impl fmt::Display for LossView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = Table::new(["Loss", "Probes", "Last window %"], 1);
        for (title, loss) in [
            ("Round trip", self.round_trip),
            ("Forward", self.forward),
            ("Backward", self.backward),
        ] {
            if let Some(loss) = loss {
                let cells = [
                    title.to_owned(),
                    loss.lost.to_string(),
                    text::decimals(loss.percent, 3),
                ];
                table.row(cells, None);
            }
        }
        write!(f, "{table:2}")?;
        writeln!(f, "  Longest run of losses: {}", self.longest_run)
    }
}
