//! What a STAMP reflector has reported in its TLVs.

use srpm_view::sessions::{ClassOfService, Clocks, Location, ReflectorView};

use crate::measure::session::Heard;

pub(super) fn reflector(
    Heard {
        told, reply_dscp, ..
    }: Heard,
    reports_access: bool,
) -> ReflectorView {
    let colons = |bytes: &[u8]| {
        bytes
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect::<Vec<_>>()
            .join(":")
    };
    ReflectorView {
        sender_ttl: told.sender_ttl,
        location: told.location.map(|at| Location {
            source: at.source,
            source_port: at.source_port,
            destination: at.destination,
            destination_port: at.destination_port,
            source_mac: at
                .source_mac
                .map(|mac| colons(&mac))
                .or(at.source_eui_64.map(|mac| colons(&mac))),
        }),
        timestamp_information: told.timestamp_information.map(|clocks| Clocks {
            sync_source_in: clocks.sync_in.to_string(),
            method_in: clocks.method_in.to_string(),
            sync_source_out: clocks.sync_out.to_string(),
            method_out: clocks.method_out.to_string(),
        }),
        class_of_service: told.class_of_service.map(|class| ClassOfService {
            forward_dscp: class.received_dscp,
            forward_ecn: class.received_ecn,
            requested_dscp: class.requested_dscp,
            refused: class.refused,
            backward_dscp: reply_dscp,
        }),
        access_report_acknowledged: reports_access.then_some(told.access_report_acknowledged),
    }
}
