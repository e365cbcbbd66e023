//! `show performance-measurement policies`.

use std::collections::BTreeMap;
use std::fmt;
use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use srpm_protocol::measure::FineHistogram;

use crate::computed::ComputedPath;
use crate::sessions::{Delays, SessionView};
use crate::text::{self, Table};
use crate::{DataUnit, Remark, ReturnPath};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Policies {
    pub policies: Vec<Policy>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Policy {
    pub color: u32,
    pub endpoint: IpAddr,
    pub name: String,
    pub binding_sid: Option<u32>,
    pub active_preference: Option<u32>,
    /// pathd's own choice, while data takes another path.
    pub failed_over_from: Option<u32>,
    pub last_failover: Option<Move>,
    /// Whether the path that carries the data answers its probes. `None` if that is not known.
    pub up: Option<bool>,
    pub up_seconds: Option<f64>,
    pub down_seconds: Option<f64>,
    /// Of that path's last window, while it is up.
    pub delay: Option<Delays>,
    pub probes: Option<Probes>,
    #[serde(skip)]
    pub histogram: FineHistogram,
    pub data: Option<Data>,
    pub candidate_paths: Vec<CandidatePath>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub remarks: Vec<Remark>,
}

/// Those of each path while it carried the data, once their fate is known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Probes {
    pub sent: u64,
    /// On the way out, or in an unknown direction.
    pub lost: u64,
}

/// The policy's data, whichever of its paths carried it.
#[skip_serializing_none]
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Data {
    pub unit: DataUnit,
    pub sent: u64,
    pub received: u64,
    pub lost: u64,
    /// Sent while the endpoint's counter started again, and in none of the other figures.
    pub unaccounted: Option<u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Move {
    pub seconds_ago: u64,
    pub from: u32,
    pub to: u32,
    pub reason: String,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Suspension {
    pub reason: String,
    pub seconds: u64,
    pub returns_in_seconds: Option<u64>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct CandidatePath {
    pub preference: u32,
    pub name: String,
    pub active: bool,
    /// It carries data only if no other path can.
    pub suspended: Option<Suspension>,
    pub labels: Vec<u32>,
    pub computed: Option<ComputedPath>,
    pub psid: Option<u32>,
    /// The policy's data carries the PSID now.
    pub psid_on_data: Option<bool>,
    pub sent: Option<Traffic>,
    pub session: Option<SessionView>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Traffic {
    pub packets: u64,
    pub bytes: u64,
}

impl fmt::Display for Policies {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.policies.is_empty() {
            return writeln!(f, "pathd has no SR Policy.");
        }
        text::paragraphs(f, &self.policies)
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Policy color {} endpoint {}", self.color, self.endpoint)?;
        if !self.name.is_empty() {
            write!(f, " ({})", self.name.escape_debug())?;
        }
        self.binding_sid
            .iter()
            .try_for_each(|sid| write!(f, ", Binding SID {sid}"))?;
        writeln!(f)?;
        let headings = [
            "Preference",
            "Labels",
            "PSID",
            "State",
            "Two-way us",
            "Data sent",
            "Data lost",
        ];
        let mut table = Table::new(headings, 4);
        for path in &self.candidate_paths {
            let session = path.session.as_ref();
            let data = session.and_then(SessionView::forward_data);
            let is_withheld = path.active && path.psid_on_data == Some(false);
            let cells = [
                format!(
                    "{}{}",
                    path.preference,
                    if path.active { " active" } else { "" }
                ),
                text::labels(&path.labels),
                text::or_dash(path.psid) + if is_withheld { " withheld" } else { "" },
                session.map_or("not measured".to_owned(), |session| {
                    session.state.to_string()
                }),
                text::decimals(session.and_then(SessionView::two_way_us), 1),
                text::or_dash(
                    data.map(|data| data.sent)
                        .or(path.sent.filter(|_| path.active).map(|sent| sent.packets)),
                ),
                text::or_dash(data.map(|data| data.lost)),
            ];
            // A path that is not valid has a better reason than its idle session gives.
            let is_valid = path.computed.as_ref().is_none_or(|it| it.valid);
            let of_session = session.filter(|_| is_valid).into_iter();
            let remarks = (path.computed.iter().flat_map(ComputedPath::sentences))
                .chain(of_session.flat_map(SessionView::sentences));
            table.row(
                cells,
                remarks.chain(path.suspended.as_ref().map(Suspension::to_string)),
            );
        }
        write!(f, "{table:2}")?;
        self.write_return_paths(f)?;
        if let (Some(up), Some(up_for), Some(down_for)) =
            (self.up, self.up_seconds, self.down_seconds)
        {
            let (state, of) = (
                if up { "up" } else { "down" },
                text::age((up_for + down_for) as u64),
            );
            writeln!(
                f,
                "  The policy is {state}, and was down for {down_for:.1} s of {of}"
            )?;
        }
        for remark in &self.remarks {
            writeln!(f, "  Note: {remark}")?;
        }
        if let Some(data) = self.data.filter(|_| self.candidate_paths.len() > 1) {
            let Data {
                unit, sent, lost, ..
            } = data;
            writeln!(f, "  Data on all paths: {sent} {unit} sent, {lost} lost")?;
        }
        if let Some(count) = self.data.and_then(|it| it.unaccounted) {
            writeln!(f, "  Data: {}", text::unaccounted(count))?;
        }
        if let Some(Move {
            seconds_ago,
            from,
            to,
            reason,
        }) = &self.last_failover
        {
            let age = text::age(*seconds_ago);
            writeln!(
                f,
                "  Data moved from preference {from} to {to} {age} ago: {reason}"
            )?;
        }
        Ok(())
    }
}

impl Policy {
    fn write_return_paths(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let way = |path: &CandidatePath| path.session.as_ref()?.return_path;
        let mut preferences = BTreeMap::<ReturnPath, Vec<String>>::new();
        for path in &self.candidate_paths {
            if let Some(way) = way(path).filter(|&it| it != ReturnPath::Udp) {
                let sharing = preferences.entry(way).or_default();
                sharing.push(path.preference.to_string());
            }
        }
        for (way, sharing) in &preferences {
            let whose = match preferences.len() {
                1 => String::new(),
                _ => format!(" of preference {}", sharing.join(", ")),
            };
            let way = way.in_words();
            writeln!(
                f,
                "  Two-way delay{whose} includes the replies' way back, {way}"
            )?;
        }
        Ok(())
    }
}

impl fmt::Display for Suspension {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "suspended for {}", text::age(self.seconds))?;
        match self.returns_in_seconds {
            Some(seconds) => write!(f, "; well again, and back in {seconds} s"),
            None => Ok(()),
        }
    }
}
