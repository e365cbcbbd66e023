//! Threshold crossings, with hysteresis (draft-ietf-spring-stamp-srpm-mpls §11).

/// A value above `upper` is anomalous, and stays so until one is at or below `lower`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds<T> {
    pub upper: T,
    pub lower: T,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Crossing {
    Raised,
    Cleared,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Anomaly {
    raised: bool,
}

impl Anomaly {
    pub const fn is_raised(self) -> bool {
        self.raised
    }

    /// Takes the next value, and returns the crossing if it changed the state.
    pub fn update<T: PartialOrd>(&mut self, value: T, bounds: Bounds<T>) -> Option<Crossing> {
        let crossing = if value > bounds.upper {
            (!self.raised).then_some(Crossing::Raised)
        } else {
            (self.raised && value <= bounds.lower).then_some(Crossing::Cleared)
        };
        self.raised ^= crossing.is_some();
        crossing
    }
}

#[cfg(test)]
mod tests {
    use super::Crossing::{Cleared, Raised};
    use super::*;

    fn crossings<const N: usize>(
        upper: u32,
        lower: u32,
        values: [u32; N],
    ) -> [Option<Crossing>; N] {
        let mut anomaly = Anomaly::default();
        values.map(|value| anomaly.update(value, Bounds { upper, lower }))
    }

    #[test]
    fn a_value_between_the_bounds_changes_nothing() {
        assert_eq!(
            crossings(10, 0, [10, 11, 12, 5, 0, 5, 11]),
            [
                None,
                Some(Raised),
                None,
                None,
                Some(Cleared),
                None,
                Some(Raised)
            ]
        );
    }

    #[test]
    fn swapped_bounds_do_not_flap() {
        assert_eq!(
            crossings(5, 10, [7, 7, 5]),
            [Some(Raised), None, Some(Cleared)]
        );
    }
}
