use super::*;

const FORMULA: CostFormula = CostFormula::DEFAULT;

fn cost(micros: u64, loss_percent: f64) -> u32 {
    FORMULA.cost(Some(Condition::Measured {
        delay: Duration::from_micros(micros),
        loss_percent,
    }))
}

#[test]
fn the_cost_is_the_base_and_one_for_each_step() {
    let costs = [0, 70, 1000, 5000, 20_000, 60_000].map(|micros| cost(micros, 0.0));
    assert_eq!(costs, [10, 10, 20, 60, 210, 610]);
    assert_eq!(cost(5000, 1.0), 160);
    assert_eq!(FORMULA.cost(None), 5010);
    assert_eq!(FORMULA.cost(Some(Condition::Silent)), 15_010);
}

#[test]
fn rounding_keeps_the_order_and_takes_less_than_a_tenth() {
    let mut last = 0;
    for micros in (1000..3_000_000).step_by(37) {
        let steps = cost(micros, 0.0) - FORMULA.base;
        let share = f64::from(steps) * 100.0 / micros as f64;
        assert!(steps >= last && (0.92..1.03).contains(&share), "{micros}");
        last = steps;
    }
    assert_eq!([4960, 5370].map(|micros| cost(micros, 0.0)), [60, 60]);
}

#[test]
fn no_cost_drains_a_link_and_silence_is_never_cheap() {
    let steep = CostFormula {
        step: Duration::from_micros(1),
        loss_penalty: Duration::from_secs(10),
        unmeasured: Some(1),
        ..FORMULA
    };
    assert_eq!(steep.cost(Some(Condition::Silent)), MAX_COST);
    assert_eq!(steep.cost(None), 1);
}

#[test]
fn each_return_that_does_not_last_lengthens_the_hold_and_calm_shortens_it() {
    let (mut damping, mut now) = (Damping::default(), Monotonic::default());
    let mut cycle = |calm: u64| {
        damping.fell(now);
        now = now + Duration::from_secs(calm);
        damping.rose(now);
        damping.hold_ends(now).since(now).as_secs()
    };
    assert_eq!(
        [2, 2, 2, 400, 700, 9000].map(&mut cycle),
        [10, 120, 480, 480, 120, 5]
    );
}

#[test]
fn calm_shortens_the_hold_of_a_further_improvement() {
    let (mut damping, start) = (Damping::default(), Monotonic::default());
    for _ in 0..4 {
        damping.fell(start);
        damping.rose(start);
    }
    damping.fell(start);
    let hold = |calm: u64| {
        let now = start + Duration::from_secs(calm);
        damping.hold_ends(now).since(now).as_secs()
    };
    assert_eq!([0, 300, 1200].map(hold), [1920, 480, 5]);
}
