//! `show performance-measurement history`.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;
use serde_with::skip_serializing_none;
use srpm_protocol::measure::Histogram;

use super::text::{self, Table};
use super::{Metrics, Show, render, rounded};
use crate::session::{PastAdvertisement, PastWindow};

const BAR_WIDTH: u64 = 40;

/// Oldest first.
#[derive(Serialize)]
struct View {
    name: String,
    windows: Vec<Window>,
    histogram: Vec<Bucket>,
    advertisements: Vec<Advertisement>,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Window {
    seconds_ago: u64,
    /// The delay is the forward one.
    one_way: Option<bool>,
    min_us: Option<f64>,
    avg_us: Option<f64>,
    max_us: Option<f64>,
    p99_us: Option<f64>,
    probes: u32,
    lost: u32,
    loss_percent: f64,
    direct_loss_percent: Option<f64>,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Bucket {
    up_to_us: Option<u32>,
    count: u64,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Advertisement {
    seconds_ago: u64,
    advertised: Metrics,
    /// By the metrics that changed.
    reasons: BTreeMap<&'static str, String>,
    #[serde(skip)]
    values: String,
}

impl Show<'_> {
    pub(crate) fn history(&self, name: &str, json: bool) -> Result<String, String> {
        let session = self.session_named(name)?;
        let of_receiver = self.receiver_named(name).map(|(_, it)| &it.history);
        let history = self
            .sessions
            .get(name)
            .map(|it| &it.history)
            .or(of_receiver);
        let windows = history.iter().flat_map(|it| &it.windows);
        let advertisements = history.iter().flat_map(|it| &it.advertisements);
        let view = View {
            windows: windows.map(|past| self.past_window(past)).collect(),
            histogram: buckets(&session.results.histogram),
            advertisements: advertisements
                .map(|it| self.past_advertisement(it))
                .collect(),
            name: session.name,
        };
        Ok(render(&view, json))
    }

    fn past_window(&self, past: &PastWindow) -> Window {
        let (delay, micros) = (past.delay, |value: f32| rounded(value.into(), 1));
        Window {
            seconds_ago: self.seconds_since(past.end),
            one_way: delay.and_then(|it| it.is_one_way.then_some(true)),
            min_us: delay.map(|it| micros(it.min_us)),
            avg_us: delay.map(|it| micros(it.avg_us)),
            max_us: delay.map(|it| micros(it.max_us)),
            p99_us: delay.map(|it| micros(it.p99_us)),
            probes: past.probes,
            lost: past.lost,
            loss_percent: rounded(100.0 * f64::from(past.lost) / f64::from(past.probes), 6),
            direct_loss_percent: past.data_loss_percent.map(|it| rounded(it.into(), 5)),
        }
    }

    fn past_advertisement(&self, past: &PastAdvertisement) -> Advertisement {
        let causes = ["delay", "minMax", "variation", "loss"]
            .into_iter()
            .zip(past.causes);
        Advertisement {
            seconds_ago: self.seconds_since(past.at),
            advertised: past.metrics.into(),
            reasons: causes
                .filter_map(|(metric, cause)| Some((metric, cause?.to_string())))
                .collect(),
            values: past.metrics.to_string(),
        }
    }
}

/// From the first bucket that has a delay to the last.
fn buckets(histogram: &Histogram) -> Vec<Bucket> {
    let all = histogram
        .buckets()
        .map(|(up_to_us, count)| Bucket { up_to_us, count });
    let mut buckets = Vec::from_iter(all.skip_while(|bucket| bucket.count == 0));
    while buckets.pop_if(|bucket| bucket.count == 0).is_some() {}
    buckets
}

impl fmt::Display for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Session {}", self.name)?;
        self.write_windows(f)?;
        self.write_histogram(f)?;
        if !self.advertisements.is_empty() {
            writeln!(f, "\nAdvertised")?;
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

impl View {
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
            "Data loss %",
        ];
        let mut table = Table::new(headings, 1);
        for it in &self.windows {
            let [min, avg, max, p99] =
                [it.min_us, it.avg_us, it.max_us, it.p99_us].map(|us| text::decimals(us, 1));
            let (probes, lost) = (it.probes.to_string(), it.lost.to_string());
            let data = text::decimals(it.direct_loss_percent, 3);
            table.row(
                [
                    text::age(it.seconds_ago),
                    min,
                    avg,
                    max,
                    p99,
                    probes,
                    lost,
                    data,
                ],
                None,
            );
        }
        write!(f, "{table:2}")?;
        if self.windows.iter().any(|it| it.one_way.is_some()) {
            writeln!(f, "  The delays are one-way.")?;
        }
        Ok(())
    }

    fn write_histogram(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(most) = self.histogram.iter().map(|it| it.count).max() else {
            return Ok(());
        };
        writeln!(f, "\nDelays since the counters were cleared")?;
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
