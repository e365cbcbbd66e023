//! A series of values as a row of bars.

use std::env;
use std::sync::LazyLock;

const BLOCKS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
const ASCII: [char; 8] = ['_', '.', ':', '-', '=', '+', '*', '#'];
const TOP: f64 = 7.0;
/// The full height is at least this share of the lowest delay, so that noise looks flat.
const MIN_DELAY_SPAN: f64 = 0.25;
const MIN_DELAY_SPAN_US: f64 = 50.0;
const MIN_LOSS_SPAN_PERCENT: f64 = 5.0;

static BARS: LazyLock<[char; 8]> = LazyLock::new(|| {
    let mut locales = ["LC_ALL", "LC_CTYPE", "LANG"]
        .into_iter()
        .flat_map(env::var);
    let locale = locales.find(|it| !it.is_empty()).unwrap_or_default();
    match locale.to_lowercase().replace('-', "").contains("utf8") {
        true => BLOCKS,
        false => ASCII,
    }
});

/// From 0 to 7, or `None` for a window without that value.
type Heights = Vec<Option<usize>>;

pub fn of_delays(values: &[Option<f64>]) -> Heights {
    let known = values.iter().flatten().copied();
    let low = known.clone().fold(f64::INFINITY, f64::min);
    let least = (low * MIN_DELAY_SPAN).max(MIN_DELAY_SPAN_US);
    let span = known.map(|value| value - low).fold(least, f64::max);
    let height = |value: f64| ((value - low) / span * TOP).round() as usize;
    values.iter().map(|value| value.map(height)).collect()
}

/// Rounds up, so that any loss at all gets a higher bar than none.
pub fn of_losses(values: &[Option<f64>]) -> Heights {
    let known = values.iter().flatten().copied();
    let span = known.fold(MIN_LOSS_SPAN_PERCENT, f64::max);
    let height = |value: f64| (value / span * TOP).ceil() as usize;
    values.iter().map(|value| value.map(height)).collect()
}

pub fn draw(heights: Heights) -> String {
    let bar = |height: Option<usize>| height.map_or(' ', |height| BARS[height]);
    heights.into_iter().map(bar).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_in_delay_shows_and_noise_does_not() {
        let noise = [Some(8000.0), Some(8030.0), None];
        assert_eq!(of_delays(&noise), [Some(0), Some(0), None]);
        let steps = [8000.0, 11_000.0, 15_000.0].map(Some);
        assert_eq!(of_delays(&steps), [0, 3, 7].map(Some));
    }

    #[test]
    fn the_smallest_loss_shows_beside_the_largest() {
        let losses = [0.0, 0.001, 100.0].map(Some);
        assert_eq!(of_losses(&losses), [0, 1, 7].map(Some));
    }
}
