//! Why a session runs without a setting, in the words that the operator reads.

/// Settings that cannot work for one reason.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ignored {
    /// The words of each one's line.
    pub settings: Vec<&'static str>,
    pub why: Unfit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unfit {
    #[error("the session uses RFC 6374")]
    Rfc6374,
    #[error("the session uses STAMP")]
    Stamp,
    #[error("the session uses ICMP")]
    Icmp,
    #[error("the profile has no `cost` line")]
    NoCost,
    #[error("only a link has a cost")]
    CostWithoutLink,
    #[error("a tree is always measured one way, by RFC 6374")]
    Tree,
    #[error("TWAMP Light has no SSID and no TLVs")]
    TwampLight,
    #[error("no reflector reads a looped probe")]
    Looped,
    #[error("one-way STAMP has no replies")]
    NoReplies,
    #[error("one-way responses come over UDP")]
    OverUdp,
    #[error("a link cannot advertise results that only the far end has")]
    ResultsElsewhere,
    #[error("a link advertises one-way delay only with trusted clocks")]
    UntrustedClocks,
    #[error("a loss message measures no delay")]
    NoDelay,
    #[error("no data is counted")]
    NoData,
    #[error("the profile has no `packet-size`")]
    NoSize,
    #[error("the profile has no `anomaly` bound")]
    NoBound,
    #[error("the probes are IPv4")]
    Ipv4,
    #[error("only a policy has another path to fail over to")]
    NoPolicy,
    #[error("only a link is advertised")]
    NoLink,
}

impl Unfit {
    /// `None` where nothing is amiss, since the profile may serve other sessions that use the
    /// setting.
    pub fn fix(self) -> Option<&'static str> {
        Some(match self {
            Self::Rfc6374 => "remove that from the profile, or set `protocol stamp`",
            Self::Stamp => "remove that from the profile, or set `protocol rfc6374`",
            Self::Icmp => "remove that from the profile, or set another `protocol`",
            Self::NoCost => "add `cost`",
            Self::Tree => "give the tree a `profile` of its own",
            Self::TwampLight => "remove that from the profile, or remove `stamp twamp-light`",
            Self::Looped | Self::NoReplies | Self::OverUdp => "remove that, or use `mode two-way`",
            Self::ResultsElsewhere => "use `mode two-way`",
            Self::UntrustedClocks => "use `mode two-way`, or add `advertise one-way trust-clocks`",
            Self::NoDelay => "set `rfc6374 message combined`",
            Self::NoData => "add `loss direct`",
            Self::NoSize => "add `packet-size`",
            Self::NoBound => "add `anomaly delay` or `anomaly loss`",
            Self::Ipv4 | Self::NoPolicy | Self::NoLink | Self::CostWithoutLink => return None,
        })
    }
}
