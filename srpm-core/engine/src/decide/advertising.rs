//! What this router advertises of its links, whichever protocol carries it.

use srpm_dataplane::{IfIndex, Topology};
use srpm_igp_export::{LinkLoss, LinkMetrics, MinMax};
use srpm_plan::Subject;
use srpm_plan::reports::ConfiguredLink;

use crate::measure::session::{Session, Sessions};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct AdvertisedLink {
    pub index: IfIndex,
    pub metrics: LinkMetrics,
    /// The values of a bundle's members, in the order of their indexes.
    pub members: Vec<(IfIndex, LinkMetrics)>,
}

/// The links that have a value to advertise. A held or static value is advertised even when its
/// session has no path.
pub(crate) fn links(sessions: &Sessions, topology: &Topology) -> Vec<AdvertisedLink> {
    let links = sessions.of_interfaces_after("").filter_map(|session| {
        let Subject::Link { interface } = &session.plan.subject else {
            return None;
        };
        Some(AdvertisedLink {
            index: topology.interface_named(interface)?.index,
            metrics: session.advertiser.as_ref()?.advertised(),
            members: members(sessions, session, topology),
        })
    });
    let has_value =
        |link: &AdvertisedLink| link.metrics != LinkMetrics::default() || !link.members.is_empty();
    links.filter(has_value).collect()
}

/// A member that is down is left out, even if it still holds a value.
fn members(
    sessions: &Sessions,
    link: &Session,
    topology: &Topology,
) -> Vec<(IfIndex, LinkMetrics)> {
    let members = sessions.members(link).filter_map(|session| {
        let member = topology.interface_named(session.plan.subject.interface()?)?;
        let metrics = session.advertiser.as_ref()?.advertised();
        (member.up && metrics != LinkMetrics::default()).then_some((member.index, metrics))
    });
    let mut members: Vec<_> = members.collect();
    members.sort_unstable_by_key(|&(index, _)| index);
    members
}

/// What is flooded for a link. Values that the operator has set replace the measured ones.
pub(crate) fn flooded(own: &ConfiguredLink, measured: LinkMetrics) -> LinkMetrics {
    let range = (own.min_delay_us.zip(own.max_delay_us)).map(|(min, max)| MinMax { min, max });
    let loss = own.loss.map(LinkLoss::from_units);
    LinkMetrics {
        delay: own.delay_us.map(From::from).or(measured.delay),
        min_max: range.map(From::from).or(measured.min_max),
        variation: own.variation_us.or(measured.variation),
        loss: loss.map(From::from).or(measured.loss),
        te_metric: measured.te_metric,
    }
}
