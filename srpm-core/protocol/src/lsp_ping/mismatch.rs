//! Why a request, or a reply on a reverse path, fails validation.

use super::code::Code;

/// The mismatches of a PSID come first, in the order in which its fields are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub enum Mismatch {
    #[error("the label is not provisioned as a PSID")]
    NotProvisioned,
    #[error("the headend differs")]
    Headend,
    #[error("the color differs")]
    Color,
    #[error("the endpoint differs")]
    Endpoint,
    #[error("the level (policy, candidate path or segment list) differs")]
    Level,
    #[error("the originator differs")]
    Originator,
    #[error("the discriminator differs")]
    Discriminator,
    #[error("the segment-list-id differs")]
    SegmentListId,
    #[error("the protocol-origin is not a registered value")]
    ProtocolOrigin,

    #[error("this router has no label for the FEC")]
    UnknownFec,
    #[error("the IGP that the FEC names has no SID for the prefix")]
    Igp,
    #[error("the FEC has another label here")]
    Label,
    #[error("the prefix is another router's")]
    PrefixOwner,
    #[error("the label was popped upstream, though its SID forbids that")]
    Popped,

    #[error("the receiving node differs")]
    ReceivingNode,
    #[error("the remote interface is not the one that the packet arrived on")]
    RemoteInterface,
    #[error("the advertising node is no neighbor on that link")]
    AdvertisingNode,

    #[error("the label has no route")]
    UnknownLabel,
    #[error("the label's route has no next hop that is up")]
    NoNextHop,
    #[error("the downstream mapping names another interface")]
    DownstreamInterface,
    #[error("the downstream mapping names other labels")]
    DownstreamLabels,
}

impl Mismatch {
    pub fn code(self) -> Code {
        match self {
            Self::UnknownFec => Code::NO_MAPPING,
            Self::ReceivingNode | Self::RemoteInterface | Self::AdvertisingNode => {
                Code::WRONG_INTERFACE
            }
            Self::UnknownLabel => Code::NO_LABEL_ENTRY,
            Self::NoNextHop => Code::NOT_FORWARDED,
            Self::DownstreamInterface | Self::DownstreamLabels => Code::DOWNSTREAM_MISMATCH,
            _ => Code::WRONG_LABEL,
        }
    }
}
