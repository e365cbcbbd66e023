//! The micro-sessions of a measured bond: one for each member.

use std::sync::Arc;

use srpm_config::{Mode, Protocol};
use srpm_dataplane::{Interface, Topology};

use super::{Path, Plan, Subject};
use crate::{Idle, Uncounted};

/// Empty for a link that is not a bond.
pub(super) fn plans(link: &Plan, topology: &Topology) -> Vec<(String, Plan)> {
    let Subject::Link { interface: bundle } = &link.subject else {
        return Vec::new();
    };
    let Some(bond) = topology.interface_named(bundle) else {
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
            ..link.clone()
        };
        Arc::make_mut(&mut plan.profile).advertising.te_metric = false;
        (format!("member-{bundle}-{}", member.name), plan)
    };
    topology.members(bond.index).map(plan).collect()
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
    path.ends.member = Some(member.index);
    for hop in &mut path.hops {
        hop.next_hop.interface = member.index;
    }
    path.counter = Err(Uncounted::Member);
    Ok(path)
}
