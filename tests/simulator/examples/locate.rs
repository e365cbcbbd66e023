//! Holds what `locate` finds in many seeded networks against the loss that was injected.

use srpm_simulator::faulty_links::{self, Run};

type Filter = fn(&&Run) -> bool;

fn main() {
    let count = std::env::args().nth(1).map_or(Ok(1000), |it| it.parse());
    let runs = Vec::from_iter((0..count.expect("a number of runs")).map(faulty_links::run));
    let kinds: [(&str, Filter); 5] = [
        ("All", |_| true),
        ("One faulty link", |it| it.faults.len() == 1),
        ("Two", |it| it.faults.len() == 2),
        ("With bursts", |it| it.faults.iter().any(|fault| fault.2)),
        ("With a dead link", |it| {
            it.faults.iter().any(|fault| fault.1 == 100.0)
        }),
    ];
    println!(
        "| Networks | Runs | Exactly right | Names a healthy link | Misses one and does not say so |"
    );
    println!("| --- | --- | --- | --- | --- |");
    for (name, is_of_kind) in kinds {
        let runs = Vec::from_iter(runs.iter().filter(is_of_kind));
        let percent = |of: fn(&Run) -> bool| {
            100.0 * runs.iter().filter(|it| of(it)).count() as f64 / runs.len() as f64
        };
        println!(
            "| {name} | {} | {:.1} % | {:.1} % | {:.1} % |",
            runs.len(),
            percent(Run::is_exact),
            percent(Run::blames_a_healthy_link),
            percent(Run::misses_silently),
        );
    }
    let spread = |name: &str, of: fn(&Run) -> f64| {
        let mut all = Vec::from_iter(runs.iter().map(of));
        all.sort_by(f64::total_cmp);
        println!(
            "{name}: median {:.1}, most {:.1}",
            all[all.len() / 2],
            all[all.len() - 1]
        );
    };
    spread("Seconds", |it| it.took.as_secs_f64());
    spread("Probes", |it| it.located.sent.into());
    spread("Links of the path", |it| it.path.len() as f64);
    for run in runs.iter().filter(|it| !it.is_exact()) {
        eprintln!("seed {}, faults {:?}:{}", run.seed, run.faults, run.located);
    }
}
