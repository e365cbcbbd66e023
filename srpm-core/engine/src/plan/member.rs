//! The micro-sessions of a measured bond: one for each member.

use std::sync::Arc;

use srpm_config::{Mode, Protocol};
use srpm_dataplane::{Interface, Topology};

use super::{Path, Plan, Subject};

/// None for a link that is no bond.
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

fn path(link: &Plan, member: &Interface) -> Result<Path, String> {
    if !member.up {
        return Err(format!("interface {} is down", member.name));
    }
    let profile = &link.profile;
    if profile.mode.is_looped() {
        return Err("a looped probe comes back over any member; use `mode two-way`".to_owned());
    }
    if profile.protocol == Protocol::Stamp {
        if profile.mode == Mode::OneWay {
            return Err("only a reply confirms the member; use `mode two-way`".to_owned());
        }
        if profile.stamp.twamp_light {
            return Err("TWAMP Light cannot name a member".to_owned());
        }
    }
    let mut path = link.path.clone()?;
    path.ends.member = Some(member.index);
    for hop in &mut path.hops {
        hop.next_hop.interface = member.index;
    }
    path.counter = Err("data is counted for the bundle, not for each member");
    Ok(path)
}
