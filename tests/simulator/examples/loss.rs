//! Holds the advertised loss of many seeded links against the loss that was injected.

use srpm_simulator::steady_loss::{self, Run};

type Filter = fn(&&Run) -> bool;

fn main() {
    let count = std::env::args().nth(1).map_or(Ok(1000), |it| it.parse());
    let runs = Vec::from_iter((0..count.expect("a number of runs")).map(steady_loss::run));
    let kinds: [(&str, Filter); 3] = [
        ("All", |_| true),
        ("Random", |it| it.burst_length.is_none()),
        ("Bursty", |it| it.burst_length.is_some()),
    ];
    println!(
        "| Loss | Runs | Within the error | At most two changes in the hour | Changes in the hour, mean |"
    );
    println!("| --- | --- | --- | --- | --- |");
    for (name, is_of_kind) in kinds {
        let runs = Vec::from_iter(runs.iter().filter(is_of_kind));
        let mean =
            |of: fn(&Run) -> f64| runs.iter().map(|it| of(it)).sum::<f64>() / runs.len() as f64;
        println!(
            "| {name} | {} | {:.1} % | {:.1} % | {:.2} |",
            runs.len(),
            100.0 * mean(|it| it.is_within_error().into()),
            100.0 * mean(|it| (it.changes <= 2).into()),
            mean(|it| it.changes as f64),
        );
    }
    for run in runs
        .iter()
        .filter(|it| !it.is_within_error() || it.changes > 2)
    {
        eprintln!("{run:?}");
    }
}
