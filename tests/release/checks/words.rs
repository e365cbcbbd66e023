//! The words that today's code puts where a view holds only text, or a map from text.

use std::fs;
use std::path::Path;

use srpm_config::{Mode, Protocol};
use srpm_igp_export::Cause;
use srpm_protocol::lsp_ping::Mismatch;
use srpm_protocol::measure::Discard;
use srpm_protocol::stamp::{SyncSource, TimestampMethod};
use srpm_view::Refusal;
use srpm_view::reasons::{Reason, UNAUTHENTICATED, WRONG_PATH};

macro_rules! each {
    ($enum:ident: $($variant:ident)+) => { [$($enum::$variant),+] };
}

/// `place` is a JSON Pointer. Nothing is known to be written in a place that is not named here.
pub fn written_under(place: &str) -> Vec<String> {
    match Vec::from_iter(place.rsplit('/'))[..] {
        ["discarded", ..] => {
            let discards = each!(Discard: Unmatched Late Duplicate UnreadableTimestamps
                ImpossibleTimestamps ClockStep);
            let keys = discards.map(Reason::key).into_iter();
            texts(keys.chain([WRONG_PATH, UNAUTHENTICATED]))
        }
        ["refused", ..] => texts(Refusal::ALL.iter().map(|it| it.key())),
        ["mismatches", ..] => {
            let mismatches = each!(Mismatch: NotProvisioned Headend Color Endpoint Level Originator
                Discriminator SegmentListId ProtocolOrigin UnknownFec Igp Label PrefixOwner Popped
                ReceivingNode RemoteInterface AdvertisingNode UnknownLabel NoNextHop
                DownstreamInterface DownstreamLabels);
            texts(mismatches.map(Reason::key))
        }
        [_, "reasons", ..] | ["reason", _, "lastAdvertised", ..] => texts(
            each!(Cause: FirstResult Threshold Accelerated AnomalyRaised AnomalyCleared
                Alongside Configured NoLongerMeasured SessionDown),
        ),
        ["protocol", ..] => texts(each!(Protocol: Stamp Rfc6374).map(Protocol::as_str)),
        ["mode", ..] => {
            texts(each!(Mode: TwoWay OneWay Loopback TimestampAndForward).map(Mode::as_str))
        }
        ["syncSourceIn" | "syncSourceOut", ..] => texts((0..=u8::MAX).map(SyncSource)),
        ["methodIn" | "methodOut", ..] => texts((0..=u8::MAX).map(TimestampMethod)),
        ["reasons", ..] => quoted_in("engine/src/measure/session/history/advertisement.rs"),
        ["service", ..] => quoted_in("api/src/listeners.rs"),
        _ => Vec::new(),
    }
}

fn texts(words: impl IntoIterator<Item: ToString>) -> Vec<String> {
    words.into_iter().map(|word| word.to_string()).collect()
}

/// For words that only private code knows.
pub fn quoted_in(file: &str) -> Vec<String> {
    let crates = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../srpm-core");
    let source = fs::read_to_string(crates.join(file)).expect(file);
    texts(source.split('"').skip(1).step_by(2))
}
