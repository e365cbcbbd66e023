//! What a STAMP reflector has reported in its TLVs.

use srpm_view::sessions::{ClassOfService, Clocks, Location, ReflectorView};

use crate::measure::session::ReplyInfo;

pub(super) fn reflector(reply: &ReplyInfo, reports_access: bool) -> ReflectorView {
    let reflector_info = reply.reflector_info();
    let colons = |bytes: &[u8]| {
        bytes
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect::<Vec<_>>()
            .join(":")
    };
    ReflectorView {
        sender_ttl: reflector_info.sender_ttl,
        location: reflector_info.location.map(|at| Location {
            source: at.source,
            source_port: at.source_port,
            destination: at.destination,
            destination_port: at.destination_port,
            source_mac: at
                .source_mac
                .map(|mac| colons(&mac))
                .or(at.source_eui_64.map(|mac| colons(&mac))),
        }),
        timestamp_information: reflector_info.timestamp_information.map(|clocks| Clocks {
            sync_source_in: clocks.sync_in.to_string(),
            method_in: clocks.method_in.to_string(),
            sync_source_out: clocks.sync_out.to_string(),
            method_out: clocks.method_out.to_string(),
        }),
        class_of_service: reflector_info.class_of_service.map(|class| ClassOfService {
            forward_dscp: class.received_dscp,
            forward_ecn: class.received_ecn,
            requested_dscp: class.requested_dscp,
            refused: class.refused,
            backward_dscp: reply.reply_dscp,
        }),
        access_report_acknowledged: reports_access
            .then_some(reflector_info.access_report_acknowledged),
    }
}
