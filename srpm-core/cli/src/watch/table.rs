//! Sessions as lines of text that fit a width.

use srpm_view::State;
use srpm_view::history::Window;
use srpm_view::sessions::SessionView;

use super::sparkline;
use crate::text::wrap;

const NAME_HEADING: &str = "Session";
/// The state, the delay, the loss and the gaps.
const FIXED_WIDTH: usize = 30;
/// The minimum, the maximum and the variation.
const SPREAD_WIDTH: usize = 30;
const MIN_SPARKLINE: usize = 6;
/// As many windows as the engine keeps.
const MAX_SPARKLINE: usize = 30;
const SPARKLINE_BESIDE_SPREAD: usize = 15;

pub struct Table {
    width: usize,
    name_width: usize,
    sparkline_width: usize,
    has_spread: bool,
}

struct Cells {
    name: String,
    state: String,
    delay: String,
    spread: [String; 3],
    delays: String,
    loss: String,
    losses: String,
}

impl Table {
    /// Names get their room first, then short sparklines, the spread, and longer sparklines.
    pub fn new(sessions: &[SessionView], width: usize) -> Self {
        let names = sessions.iter().map(|session| session.name.chars().count());
        let room = width.saturating_sub(FIXED_WIDTH);
        let name_width = (names.max().unwrap_or(0))
            .min(room.saturating_sub(2 * MIN_SPARKLINE))
            .max(NAME_HEADING.len());
        let room = room.saturating_sub(name_width);
        let has_spread = room >= SPREAD_WIDTH + 2 * SPARKLINE_BESIDE_SPREAD;
        let room = room - if has_spread { SPREAD_WIDTH } else { 0 };
        Self {
            width,
            name_width,
            sparkline_width: (room / 2).min(MAX_SPARKLINE),
            has_spread,
        }
    }

    pub fn headings(&self) -> String {
        let recent = String::from_iter("Recent".chars().take(self.sparkline_width));
        self.row(Cells {
            name: NAME_HEADING.into(),
            state: "State".into(),
            delay: "Two-way us".into(),
            spread: ["Min us", "Max us", "PDV us"].map(String::from),
            delays: recent.clone(),
            loss: "Loss %".into(),
            losses: recent,
        })
    }

    /// A row, and under it any remarks.
    pub fn lines(&self, session: &SessionView, windows: &[Window]) -> Vec<String> {
        let recent = &windows[windows.len().saturating_sub(self.sparkline_width)..];
        let series = |figure: fn(&Window) -> _| Vec::from_iter(recent.iter().map(figure));
        // The last window of a session that has stopped does not describe the present.
        let is_active = session.state == State::Active;
        let delay = session.results.main_delay().filter(|_| is_active);
        let loss = session.results.main_loss().filter(|_| is_active);
        let row = self.row(Cells {
            name: shortened(&session.name, self.name_width),
            state: session.state.to_string(),
            delay: figure(delay.map(|it| it.avg_us), 1),
            spread: [
                figure(delay.map(|it| it.min_us), 1),
                figure(delay.map(|it| it.max_us), 1),
                figure(delay.map(|it| it.variation_us), 1),
            ],
            delays: sparkline::draw(sparkline::of_delays(&series(|it| it.avg_us))),
            loss: figure(loss.and_then(|it| it.percent), 2),
            losses: sparkline::draw(sparkline::of_losses(&series(|it| it.loss_percent))),
        });
        let is_one_way = delay.is_some() && session.results.is_one_way();
        let remarks = (session.reason.iter().chain(&session.notes))
            .map(String::as_str)
            .chain(is_one_way.then_some("the delay is one-way"));
        let remarks = remarks.flat_map(|remark| wrap(remark, self.width.saturating_sub(2)));
        let remarks = remarks.map(|line| format!("  {line}"));
        [row].into_iter().chain(remarks).collect()
    }

    fn row(&self, cells: Cells) -> String {
        let Cells {
            name,
            state,
            delay,
            spread,
            delays,
            loss,
            losses,
        } = cells;
        let spread = match self.has_spread {
            true => spread.map(|it| format!(" {it:>9}")).concat(),
            false => String::new(),
        };
        let (names, bars) = (self.name_width, self.sparkline_width);
        let row = format!(
            "{name:names$}  {state:6} {delay:>10}{spread} {delays:bars$}  {loss:>6} {losses}"
        );
        row.trim_end().to_owned()
    }
}

fn figure(value: Option<f64>, decimals: usize) -> String {
    value.map_or("-".to_owned(), |value| format!("{value:.decimals$}"))
}

/// Keeps both ends, since names tend to differ at the last.
fn shortened(name: &str, width: usize) -> String {
    let length = name.chars().count();
    if length <= width {
        return name.to_owned();
    }
    let head = (width - 1) / 2;
    let tail = name.chars().skip(length - (width - 1 - head));
    name.chars().take(head).chain(['~']).chain(tail).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_widest_row_fits_and_keeps_the_end_of_its_name() {
        let session = r#"{"name": "policy-4000000000-2001:db8:1111:2222:3333::1-200",
            "state": "active", "reason": "a reason that is a good deal longer than the narrowest of screens",
            "delay": {"twoWay": {"minUs": 1e6, "avgUs": 2e6, "maxUs": 3e6, "variationUs": 1e6}},
            "loss": {"roundTrip": {"percent": 100}}}"#;
        let sessions = [serde_json::from_str(session).unwrap()];
        let windows = [(); 30].map(|()| Window {
            avg_us: Some(1.0),
            loss_percent: Some(1.0),
            ..Window::default()
        });
        for width in 0..200 {
            let lines = Table::new(&sessions, width).lines(&sessions[0], &windows);
            assert!(lines[0].contains("200  active  2000000.0"), "{lines:?}");
            let fits = |line: &String| line.chars().count() <= width;
            assert!(width < 40 || lines.iter().all(fits), "{width}: {lines:?}");
        }
    }
}
