//! Why a session cannot probe, in the words that the operator reads.

use std::net::IpAddr;

use srpm_protocol::mpls::{BadLabels, Label, MAX_LABELS};

use crate::port::PortFailure;

/// Why a label stack leads nowhere.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unroutable {
    #[error("its labels end at this router")]
    EndsHere,
    #[error("label {0} has no route in this router's label table")]
    NoRoute(Label),
    #[error("label {0} expands too far: {1}")]
    ExpandsTooFar(Label, BadLabels),
    #[error("the path has more than {MAX_LABELS} labels")]
    TooManyLabels,
    #[error("with its PSID the path has more than {MAX_LABELS} labels")]
    NoRoomForPsid,
    #[error("the candidate path has no segment list that resolves to labels")]
    NoSegmentList,
    #[error("the route of Binding SID {0} has no live next hop")]
    DeadBindingSid(Label),
}

/// Why a session sends no probes.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Idle {
    #[error("profile {0} does not exist")]
    NoProfile(String),
    #[error(transparent)]
    Unroutable(#[from] Unroutable),
    #[error(transparent)]
    Port(#[from] PortFailure),
    #[error("the limit of {0} probe streams is reached")]
    TooManyFlows(usize),
    #[error("this router has no address for the replies to come back to")]
    NoRouterAddress,

    // Links and their members.
    #[error("interface {0} does not exist")]
    NoInterface(String),
    #[error("{0} is a loopback interface, which has no link to measure")]
    LoopbackInterface(String),
    #[error("interface {0} is down")]
    InterfaceDown(String),
    #[error("{0} has no address")]
    NoAddress(String),
    #[error("no neighbor found on {0}")]
    NoNeighbor(String),
    #[error("{0} has {1} neighbors")]
    SeveralNeighbors(String, usize),
    #[error("each of the {0} neighbors has its own session; the cost follows the worst")]
    MeasuredByNeighbor(usize),
    #[error("peer {0} is an address of this router")]
    PeerIsLocal(IpAddr),
    #[error("{0} has no address from which to reach {1}")]
    NoSourceForPeer(String, IpAddr),
    #[error("a looped probe comes back over any member")]
    LoopedMember,
    #[error("only a reply confirms the member")]
    OneWayMember,
    #[error("TWAMP Light cannot name a member")]
    TwampLightMember,

    // Policies.
    #[error("pathd has no such policy")]
    NoPolicy,
    #[error("the policy has no candidate path")]
    NoCandidatePath,
    #[error("the limit of {0} policy sessions is reached")]
    TooManyPolicySessions(usize),

    // Endpoints.
    #[error("no isisd or ospfd with `-M srpm` knows a Prefix SID for {0}")]
    NoPrefixSid(IpAddr),
    #[error("the limit of {0} sessions for `endpoint all` is reached")]
    TooManyEndpoints(usize),
    #[error("isisd knows no Prefix SID of algorithm {1} for {0}")]
    NoFlexAlgoSid(IpAddr, u8),
    #[error("this FRR has no Flex-Algo, so no Prefix SID for algorithm {0}")]
    NoFlexAlgo(u8),
    #[error("Flex-Algo takes an isisd with `-M srpm`")]
    FlexAlgoWithoutIsis,
    #[error("this router has no Prefix SID of algorithm {0} for the way back")]
    NoOwnFlexAlgoSid(u8),

    // Sessions whose path the operator typed.
    #[error("source {0} is not an address of this router")]
    ForeignSource(IpAddr),
    #[error("source {0} is not an address of this VRF")]
    SourceOutsideVrf(IpAddr),
    #[error("a service needs the `labels` that lead to it")]
    ServiceWithoutLabels,
    #[error("VRF {0} does not exist")]
    NoVrf(String),
    #[error("the VRF has no address for the replies to come back to")]
    NoVrfAddress,

    // A protocol or a mode that does not suit the path.
    #[error("{0} needs `protocol stamp`")]
    NeedsStamp(&'static str),
    #[error("`protocol icmp` cannot go with {0}")]
    BeyondIcmp(&'static str),
    #[error("RFC 6374 needs a link or `labels`")]
    RoutedRfc6374,
    #[error("loopback mode needs `return-labels`, or a Prefix SID on this router")]
    NoWayBack,
    #[error("key chain {0} has no key to send with")]
    NoSendingKey(String),
    #[error("TWAMP Light has no return path and no authentication")]
    BeyondTwampLight,
    #[error("`return-address` needs `mode two-way`")]
    ReturnAddressWithoutReply,
    #[error("a loopback mode needs a link or `labels`")]
    RoutedLoopback,
    #[error("an L2 service in a loopback mode needs `return-labels`")]
    LoopedL2Service,
    #[error("a link-local address cannot be forwarded back")]
    LoopedLinkLocal,
    #[error("this mode needs `performance-measurement timestamp-and-forward opcode`")]
    NoOpcode,
}

impl Idle {
    /// What to type, where the cause alone does not say.
    pub fn fix(&self) -> Option<&'static str> {
        Some(match self {
            Self::NoNeighbor(_) => "name it with `peer ADDRESS`",
            Self::SeveralNeighbors(..) => "choose one with `peer ADDRESS`",
            Self::MeasuredByNeighbor(_) => {
                "to advertise a delay too, choose one with `peer ADDRESS`"
            }
            Self::LoopedMember | Self::OneWayMember | Self::LoopedLinkLocal => "use `mode two-way`",
            Self::TwampLightMember | Self::BeyondTwampLight => "remove `stamp twamp-light`",
            Self::BeyondIcmp(_) => "remove that, or use `protocol stamp`",
            Self::LoopbackInterface(_) => "an `endpoint` line measures the path to a router",
            _ => return None,
        })
    }

    /// What to do about a cause that speaks for itself.
    pub fn hint(&self) -> Option<&'static str> {
        Some(match self {
            Self::NoProfile(_) | Self::NoInterface(_) | Self::NoVrf(_) => {
                "create it, or correct the name"
            }
            Self::InterfaceDown(_) => "bring the link up",
            Self::NoAddress(_)
            | Self::NoSourceForPeer(..)
            | Self::NoRouterAddress
            | Self::NoVrfAddress => "give it an address of the peer's family",
            Self::Unroutable(Unroutable::NoRoute(_)) => "look for the label in `show mpls table`",
            Self::Unroutable(Unroutable::NoSegmentList) => "see `show sr-te policy detail`",
            Self::Unroutable(Unroutable::EndsHere) => "correct the labels",
            Self::Unroutable(Unroutable::DeadBindingSid(_)) => "see `show mpls table`",
            Self::Unroutable(_) => "shorten the path",
            Self::NoPrefixSid(_) => "advertise one, and start the IGP's daemon with `-M srpm`",
            Self::NoFlexAlgoSid(..) | Self::NoOwnFlexAlgoSid(_) => {
                "advertise one with `segment-routing prefix PREFIX algorithm N`"
            }
            Self::NoFlexAlgo(_) | Self::FlexAlgoWithoutIsis => {
                "use the isisd of FRR 9.0 or later, or a `session` line with `labels`"
            }
            Self::NoPolicy | Self::NoCandidatePath => "compare the line with `show sr-te policy`",
            Self::PeerIsLocal(_) => "give `peer` the far end's address",
            Self::ForeignSource(_) | Self::SourceOutsideVrf(_) => "correct or remove `source`",
            Self::NoSendingKey(_) => "add one with `key-chain NAME key N secret TEXT`",
            Self::TooManyFlows(_) => "lower the `ecmp` counts, or measure fewer paths",
            Self::TooManyPolicySessions(_) => "name policies in place of `policy all`",
            Self::TooManyEndpoints(_) => "name endpoints in place of `endpoint all`",
            Self::Port(_) => "if the port is in use, `ss -ulpn` names its holder; else run as root",
            _ => return None,
        })
    }
}
