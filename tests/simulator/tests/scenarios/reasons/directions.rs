//! Each delay that is shown says whether it is one-way or two-way.

use srpm_simulator::seconds;

use super::{PRIMARY, measuring};
use crate::triangle::triangle;

#[test]
fn a_history_says_which_way_its_delays_go() {
    let mut net = measuring("rfc6374", &[&[16003]]);
    net.run(seconds(3));
    let text = net.history(1, PRIMARY).to_string();
    assert!(text.contains("The delays are two-way.\n\nTwo-way delays since"));

    net.swap_label((3, 2), 16001, &[17000]);
    net.run(seconds(6));
    let text = net.history(1, PRIMARY).to_string();
    let marked = Vec::from_iter(text.lines().filter(|line| line.contains("* ")));
    assert!(!marked.is_empty(), "{text}");
    assert!(marked.iter().all(|it| it.contains(" 10000.0 ")), "{text}");
    assert!(text.contains("one-way where marked *.\n\nOne-way delays since"));
}

#[test]
fn the_log_says_that_a_links_bound_is_of_one_way_delay() {
    let mut net = triangle();
    net.measure((1, 2), &["anomaly delay upper 3000 lower 1000"]);
    net.run(seconds(3));
    let expected = "one-way delay of 4000.0 us is above its upper bound of 3000";
    assert!(net.log(1).iter().any(|(_, line)| line.ends_with(expected)));
}
