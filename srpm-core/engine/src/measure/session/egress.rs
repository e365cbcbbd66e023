//! The labels with which a probe leaves.

use srpm_config::Service;
use srpm_plan::Hop;
use srpm_protocol::mpls::{self, Encapsulation};

use super::setup::Setup;
use super::variant::{Swept, Variant};
use crate::host::{Egress, Host};

pub(super) fn egress<'a>(
    setup: &'a Setup,
    hop: &'a Hop,
    variant: Variant,
    host: &Host,
) -> Egress<'a> {
    let ends = &setup.ends;
    let return_path = (ends.return_labels.as_deref()).filter(|_| setup.profile.mode.is_looped());
    let service = ends.service.map(|service| mpls::Service {
        label: service.label(),
        expires_at_far_end: matches!(service, Service::L2(_)),
    });
    // With a TTL of 1, the probe is not counted as the reverse policy's data.
    let return_psid = (ends.return_psid)
        .filter(|psid| host.tables.terminations.psids.contains(psid))
        .map(|label| mpls::Service {
            label,
            expires_at_far_end: true,
        });
    Egress {
        next_hop: hop.next_hop,
        stack: Encapsulation {
            path: &hop.labels,
            return_path: return_path.map_or(&[], |labels| labels),
            network_action: ends.action.map(|action| action.opcode),
            entropy: match variant.swept {
                Some(Swept::Entropy(label)) => Some(label),
                _ => None,
            },
            service: service.or(return_psid),
            psid: ends.psid.filter(|_| variant.with_psid),
            traffic_class: setup.profile.dscp >> 3,
            ..Encapsulation::default()
        },
        counter: None,
        field: None,
    }
}
