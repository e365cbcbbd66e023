//! The micro-sessions of a measured bond: one for each member.

use std::sync::Arc;

use srpm_config::{Mode, Protocol};
use srpm_dataplane::Interface;

use super::{Path, Plan, Subject};
use crate::{Facts, Idle, Uncounted};

/// Empty for a link that is not a bond.
pub(super) fn plans(link: &Plan, facts: Facts<'_>) -> Vec<(String, Plan)> {
    let topology = facts.topology;
    let Subject::Link { interface: bundle } = &link.subject else {
        return Vec::new();
    };
    // The kernel chooses the member by which an ICMP echo leaves.
    let bond = topology.interface_named(bundle);
    let Some(bond) = bond.filter(|_| link.profile.protocol != Protocol::Icmp) else {
        return Vec::new();
    };
    let plan = |member: &Interface| {
        let mut plan = Plan {
            subject: Subject::Member {
                interface: member.name.clone(),
                bundle: bundle.clone(),
                standby: member.membership.is_some_and(|it| it.standby),
            },
            path: path(link, member),
            // These are noted once, on the bundle.
            ignored: Box::default(),
            ..link.clone()
        };
        Arc::make_mut(&mut plan.profile).advertising.te_metric = false;
        (name(bundle, &member.name, facts), plan)
    };
    topology.members(bond.index).map(plan).collect()
}

/// Bond `a` with member `b-c` would have the name of bond `a-b` with member `c`. The longest such
/// bond keeps it, and the others get a colon, which no interface's name can hold.
fn name(bundle: &str, member: &str, facts: Facts<'_>) -> String {
    let is_measured_member = |bundle: &str, member: &str| {
        let named = |name| facts.topology.interface_named(name);
        let bond = named(member).and_then(|it| Some(it.membership?.bundle));
        named(bundle).is_some_and(|it| Some(it.index) == bond) && facts.links().contains_key(bundle)
    };
    let is_taken = (member.match_indices('-')).any(|(at, _)| {
        is_measured_member(&format!("{bundle}-{}", &member[..at]), &member[at + 1..])
    });
    let separator = if is_taken { ':' } else { '-' };
    format!("member-{bundle}{separator}{member}")
}

fn path(link: &Plan, member: &Interface) -> Result<Path, Idle> {
    if !member.up {
        return Err(Idle::InterfaceDown(member.name.clone()));
    }
    let profile = &link.profile;
    if profile.mode.is_looped() {
        return Err(Idle::LoopedMember);
    }
    if profile.protocol == Protocol::Stamp {
        if profile.mode == Mode::OneWay {
            return Err(Idle::OneWayMember);
        }
        if profile.stamp.twamp_light {
            return Err(Idle::TwampLightMember);
        }
    }
    let mut path = link.path.clone()?;
    path.ends_mut().member = Some(member.index);
    for hop in Arc::make_mut(&mut path.hops) {
        hop.next_hop.interface = member.index;
    }
    path.counter = Err(Uncounted::Member);
    Ok(path)
}
