//! Sessions as text: a table of all, or the detail of each.

use std::fmt;

use super::{Delays, DirectLossView, LossView, PathName, Results, SessionView};
use crate::text::{self, FROM_CONTROLLER, Table};
use crate::{ReturnPath, State};

impl SessionView {
    pub(crate) fn add_rows(&self, table: &mut Table<7>) {
        let cells = self.results.row(self.name.clone(), self.state);
        table.row(cells, self.sentences());
        for leaf in self.leaves.iter().flatten() {
            let cells = leaf.results.row(format!("  {}", leaf.address), leaf.state);
            table.row(cells, None);
        }
    }

    fn write_path(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "  Path: {}", self.r#type)?;
        self.interface
            .iter()
            .try_for_each(|interface| write!(f, " {interface}"))?;
        self.bundle
            .iter()
            .try_for_each(|bundle| write!(f, " of {bundle}"))?;
        self.color
            .iter()
            .try_for_each(|color| write!(f, " color {color}"))?;
        self.preference
            .iter()
            .try_for_each(|preference| write!(f, " preference {preference}"))?;
        self.vrf
            .iter()
            .try_for_each(|vrf| write!(f, " in VRF {vrf}"))?;
        self.source
            .iter()
            .try_for_each(|source| write!(f, ", from {source}"))?;
        self.destination
            .iter()
            .try_for_each(|destination| write!(f, ", to {destination}"))?;
        writeln!(f)?;
        if let Some(labels) = &self.labels {
            write!(f, "  Labels: {}", text::labels(labels))?;
            self.psid
                .iter()
                .try_for_each(|psid| write!(f, ", PSID {psid}"))?;
            self.l3_service
                .iter()
                .try_for_each(|label| write!(f, ", L3 service {label}"))?;
            self.l2_service
                .iter()
                .try_for_each(|label| write!(f, ", L2 service {label}"))?;
            writeln!(f)?;
        }
        if let Some(way) = self.return_path {
            writeln!(f, "  Replies return {}", way.in_words())?;
        }
        self.return_address
            .iter()
            .try_for_each(|address| writeln!(f, "  Return address: {address}"))?;
        self.return_labels
            .iter()
            .try_for_each(|labels| writeln!(f, "  Return labels: {}", text::labels(labels)))
    }

    /// The paths of a sweep, and the leaves of a tree.
    fn write_branches(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.first_hops.is_empty() {
            let mut table = results_table("First hop");
            for hop in &self.first_hops {
                let name = format!("{} on {}", text::or_dash(hop.address), hop.interface);
                table.row(hop.results.row(name, hop.state), None);
            }
            write!(f, "{table:2}")?;
        }
        if let Some(sweep) = &self.ecmp {
            let mut table = results_table("ECMP path");
            for path in &sweep.paths {
                let label = Some(path.by.name());
                let rank = match (label == sweep.slowest, label == sweep.fastest) {
                    (true, _) => " slowest",
                    (_, true) => " fastest",
                    _ => "",
                };
                table.row(
                    path.results
                        .row(format!("{}{rank}", path.by.name()), path.state),
                    None,
                );
            }
            write!(f, "{table:2}")?;
        }
        if let Some(leaves) = &self.leaves {
            let mut table = results_table("Leaf");
            for leaf in leaves {
                table.row(leaf.results.row(leaf.address.to_string(), leaf.state), None);
            }
            write!(f, "{table:2}")?;
        }
        Ok(())
    }
}

impl ReturnPath {
    /// What follows "Replies return".
    pub(crate) fn in_words(self) -> &'static str {
        match self {
            Self::Link => "over the same link",
            Self::Labels => "under the return labels",
            Self::ReversePolicy => "by a reverse policy",
            Self::Routed => "by the far end's route to this router",
            Self::Udp => "over UDP",
        }
    }
}

pub(crate) fn results_table(subject: &str) -> Table<7> {
    Table::new(
        [
            subject,
            "State",
            "Sent",
            "Received",
            "Two-way us",
            "PDV us",
            "Loss %",
        ],
        2,
    )
}

impl Results {
    fn row(&self, name: String, state: State) -> [String; 7] {
        let delay = self.main_delay();
        let way = if self.is_one_way() { "one-way " } else { "" };
        [
            name,
            state.to_string(),
            self.sent.to_string(),
            self.received.to_string(),
            format!(
                "{way}{}",
                text::decimals(delay.map(|delay| delay.avg_us), 1)
            ),
            text::decimals(delay.map(|delay| delay.variation_us), 1),
            text::decimals(self.main_loss().and_then(|loss| loss.percent), 2),
        ]
    }
}

impl fmt::Display for SessionView {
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
        self.reason
            .iter()
            .try_for_each(|reason| writeln!(f, "  Reason: {reason}"))?;
        self.notes
            .iter()
            .try_for_each(|note| writeln!(f, "  Note: {note}"))?;
        if self.from_controller.is_some() {
            writeln!(f, "  Note: {FROM_CONTROLLER}")?;
        }
        self.write_path(f)?;
        writeln!(
            f,
            "  Profile {profile}: {protocol}, {mode}, every {} ms, window {window_seconds} s",
            text::or_dash(*interval_ms)
        )?;
        self.authenticated
            .iter()
            .try_for_each(|what| writeln!(f, "  HMAC-SHA-256 covers the {what}"))?;
        for (metric, is_anomalous) in [
            ("delay", self.delay_anomalous),
            ("loss", self.loss_anomalous),
        ] {
            if is_anomalous == Some(true) {
                writeln!(f, "  Anomaly: {metric} is out of bounds")?;
            }
        }
        let Some(id) = self.ssid.map(u32::from).or(self.session_id) else {
            return Ok(());
        };
        let Results {
            sent,
            received,
            reordered,
            local_drops,
            ..
        } = self.results;
        writeln!(
            f,
            "  Identifier {id}: {sent} sent, {received} received, {reordered} reordered"
        )?;
        writeln!(
            f,
            "  This host: {local_drops} dropped, {} skipped",
            self.skipped.unwrap_or(0)
        )?;
        write!(f, "{}", self.results)?;
        self.direct_loss
            .iter()
            .try_for_each(|loss| write!(f, "{loss}"))?;
        self.reflector
            .iter()
            .try_for_each(|reflector| write!(f, "{reflector}"))?;
        self.write_branches(f)
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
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

impl fmt::Display for DirectLossView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let title = format!("Data {}", self.unit);
        let mut table = Table::new([&title, "Sent", "Received", "Lost", "Last window %"], 1);
        for (title, data) in [("Forward", self.forward), ("Backward", self.backward)] {
            let Some(data) = data else { continue };
            let [sent, received, lost] =
                [data.sent, data.received, data.lost].map(|count| count.to_string());
            table.row(
                [
                    title.to_owned(),
                    sent,
                    received,
                    lost,
                    text::decimals(data.percent, 3),
                ],
                data.unaccounted.map(text::unaccounted),
            );
        }
        write!(f, "{table:2}")?;
        match self.local_drops {
            None | Some(0) => Ok(()),
            Some(drops) => writeln!(f, "  Dropped in this router's queue: {drops} {}", self.unit),
        }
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

impl fmt::Display for PathName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Label(label) => write!(f, "entropy label {label}"),
            Self::Address(address) => write!(f, "{address}"),
        }
    }
}
