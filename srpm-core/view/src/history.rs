//! `show performance-measurement history`.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::interfaces::Metrics;
use crate::text::{self, Table};

const BAR_WIDTH: u64 = 40;

/// Oldest first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct HistoryView {
    pub name: String,
    pub windows: Vec<Window>,
    pub histogram: Vec<Bucket>,
    /// The histogram is of the forward delay.
    #[serde(rename = "histogramOneWay", skip_serializing_if = "Option::is_none")]
    pub histogram_one_way: Option<bool>,
    pub advertisements: Vec<Advertisement>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Window {
    pub seconds_ago: u64,
    /// The delay is the forward one.
    pub one_way: Option<bool>,
    pub min_us: Option<f64>,
    pub avg_us: Option<f64>,
    pub max_us: Option<f64>,
    pub p99_us: Option<f64>,
    pub probes: u32,
    pub lost: u32,
    /// `null` if the window had no probes.
    #[serialize_always]
    pub loss_percent: Option<f64>,
    pub direct_loss_percent: Option<f64>,
    pub data_lost: Option<u32>,
    /// An outage has ended it early. It was not judged or advertised.
    pub interrupted: Option<bool>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Bucket {
    pub up_to_us: Option<u32>,
    pub count: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Advertisement {
    pub seconds_ago: u64,
    pub advertised: Metrics,
    /// Why it was advertised, for each metric that changed.
    pub reasons: BTreeMap<String, String>,
    #[serde(skip)]
    pub values: String,
}

impl fmt::Display for HistoryView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Session {}", self.name)?;
        self.write_windows(f)?;
        self.write_histogram(f)?;
        if !self.advertisements.is_empty() {
            writeln!(f, "\nAdvertised, with one-way delays")?;
        }
        for past in &self.advertisements {
            let mut reasons = Vec::from_iter(past.reasons.values().map(String::as_str));
            reasons.sort_unstable();
            reasons.dedup();
            writeln!(
                f,
                "  {} ago: {}",
                text::age(past.seconds_ago),
                reasons.join("; ")
            )?;
            writeln!(f, "    {}", past.values)?;
        }
        Ok(())
    }
}

impl HistoryView {
    fn write_windows(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.windows.is_empty() {
            return writeln!(f, "  No window has closed yet.");
        }
        let headings = [
            "Ago",
            "Min us",
            "Avg us",
            "Max us",
            "p99 us",
            "Probes",
            "Lost",
            "Data lost",
            "Data loss %",
        ];
        let mut table = Table::new(headings, 1);
        let has_delay = |one_way| {
            (self.windows.iter()).any(|it| it.avg_us.is_some() && it.one_way.is_some() == one_way)
        };
        let (has_one_way, has_two_way) = (has_delay(true), has_delay(false));
        for it in &self.windows {
            let is_marked = has_two_way && it.one_way.is_some();
            let [min, avg, max, p99] =
                [it.min_us, it.avg_us, it.max_us, it.p99_us].map(|us| text::decimals(us, 1));
            let (probes, lost) = (it.probes.to_string(), it.lost.to_string());
            let data = text::decimals(it.direct_loss_percent, 3);
            table.row(
                [
                    text::age(it.seconds_ago) + if is_marked { "*" } else { "" },
                    min,
                    avg,
                    max,
                    p99,
                    probes,
                    lost,
                    text::or_dash(it.data_lost),
                    data,
                ],
                it.interrupted.map(|_| "cut short by an outage".to_owned()),
            );
        }
        write!(f, "{table:2}")?;
        match (has_one_way, has_two_way) {
            (true, true) => writeln!(f, "  The delays are two-way, and one-way where marked *."),
            (true, false) => writeln!(f, "  The delays are one-way."),
            (false, true) => writeln!(f, "  The delays are two-way."),
            (false, false) => Ok(()),
        }
    }

    fn write_histogram(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(most) = self.histogram.iter().map(|it| it.count).max() else {
            return Ok(());
        };
        let way = self.histogram_one_way.map_or("Two-way", |_| "One-way");
        writeln!(f, "\n{way} delays since the counters were cleared")?;
        for &Bucket { up_to_us, count } in &self.histogram {
            let bound = up_to_us.map_or("longer".to_owned(), |us| format!("up to {us} us"));
            let bar = "#".repeat((count * BAR_WIDTH).div_ceil(most) as usize);
            writeln!(
                f,
                "{}",
                format!("  {bound:>16} {count:>10} {bar}").trim_end()
            )?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_window_without_probes_keeps_its_loss_key() {
        let json = r#"{"secondsAgo":0,"probes":0,"lost":0,"lossPercent":null}"#;
        assert_eq!(serde_json::to_string(&Window::default()).unwrap(), json);
        assert_eq!(serde_json::from_str(json).ok(), Some(Window::default()));
    }
}
