//! A policy from r1 to r4 with two paths, each of which can be black-holed while the IGP stays up.

use srpm_simulator::addresses::router_v4;
use srpm_simulator::{Network, Policy, seconds};
use srpm_view::{State, policies};

use super::{measure, session};
use crate::links::delay;

pub const PRIMARY: [u32; 2] = [16002, 16004];
pub const STANDBY: [u32; 2] = [16003, 16004];
pub const ON_PRIMARY: (u8, u8) = (2, 4);
pub const ON_STANDBY: (u8, u8) = (3, 4);

/// A session fails after 550 ms.
pub const FAILOVER: [&str; 2] = ["liveness multiplier 10 failover", "failover hold-time 2"];

pub fn policy() -> Policy {
    Policy::new(1, router_v4(4), &[(200, &PRIMARY), (100, &STANDBY)])
}

/// Replies take the direct link, which neither path uses.
pub fn network() -> Network {
    let mut net = Network::new(1, &[(1, 2), ON_PRIMARY, (1, 3), ON_STANDBY, (1, 4)]);
    net.set_metric((1, 4), 15);
    for link in [(1, 3), ON_STANDBY] {
        net.impair(link, delay(2));
    }
    net
}

/// Measures [`policy`] until both paths are answered.
pub fn guard(net: &mut Network, settings: &[&str]) {
    net.set_policy(1, &policy());
    measure(net, 4, settings);
    net.run(seconds(2));
    assert_eq!(states(net), [State::Active; 2]);
    assert_eq!(stack(net), PRIMARY);
}

/// The [`network`], with its policy under [`guard`].
pub fn guarded(settings: &[&str]) -> Network {
    let mut net = network();
    guard(&mut net, settings);
    net
}

/// What the policy's data is sent with.
pub fn stack(net: &mut Network) -> Vec<u32> {
    net.data_stack(1, &policy())
}

/// Of the primary path, then of the standby.
pub fn states(net: &mut Network) -> [State; 2] {
    [200, 100].map(|preference| session(net, &policy(), preference).state)
}

pub fn shown(net: &mut Network) -> policies::Policy {
    net.policy(1, &policy())
}
