//! Assertions on a value over time. They look at it after every event.

use std::fmt::Debug;
use std::time::Duration;

use srpm_simulator::Network;

pub trait Watch {
    /// Runs until the value is the expected one, and returns how long that took.
    fn reaches<T, E>(
        &mut self,
        within: Duration,
        observe: impl FnMut(&mut Network) -> T,
        expected: E,
    ) -> Duration
    where
        T: PartialEq<E> + Debug,
        E: Debug;

    /// The value is the expected one now, and at every moment of the span.
    fn keeps<T, E>(&mut self, span: Duration, observe: impl FnMut(&mut Network) -> T, expected: E)
    where
        T: PartialEq<E> + Debug,
        E: Debug;
}

impl Watch for Network {
    #[track_caller]
    fn reaches<T, E>(
        &mut self,
        within: Duration,
        mut observe: impl FnMut(&mut Network) -> T,
        expected: E,
    ) -> Duration
    where
        T: PartialEq<E> + Debug,
        E: Debug,
    {
        let end = self.now() + within;
        let took = self.run_until(Duration::from_secs(3600), |net| {
            net.now() > end || observe(net) == expected
        });
        assert_eq!(observe(self), expected, "after {took:?}");
        assert!(took <= within, "it took {took:?}");
        took
    }

    #[track_caller]
    fn keeps<T, E>(
        &mut self,
        span: Duration,
        mut observe: impl FnMut(&mut Network) -> T,
        expected: E,
    ) where
        T: PartialEq<E> + Debug,
        E: Debug,
    {
        let start = self.now();
        let mut first_other = None;
        let mut check = |net: &mut Network| {
            let seen = observe(net);
            if seen != expected {
                first_other.get_or_insert((seen, net.now() - start));
            }
        };
        check(self);
        self.run_checking(span, check);
        if let Some((seen, after)) = first_other {
            panic!("after {after:?} it was {seen:?}, not {expected:?}");
        }
    }
}
