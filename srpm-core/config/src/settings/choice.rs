//! Settings that are one of a few words.

use std::fmt;

use srpm_protocol::time::TimestampFormat;

pub trait Choice: Sized {
    fn from_words(words: &str) -> Option<Self>;
}

impl Choice for TimestampFormat {
    fn from_words(words: &str) -> Option<Self> {
        match words {
            "ntp" => Some(Self::Ntp),
            "ptp" => Some(Self::Ptp),
            _ => None,
        }
    }
}

macro_rules! choices {
    ($($(#[$about:meta])* $name:ident { $($variant:ident = $words:literal),+ $(,)? })+) => {$(
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name {
            $($variant),+
        }

        impl $name {
            /// As it is configured.
            pub const fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $words),+
                }
            }
        }

        impl Choice for $name {
            fn from_words(words: &str) -> Option<Self> {
                match words {
                    $($words => Some(Self::$variant),)+
                    _ => None,
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.as_str())
            }
        }
    )+};
}

choices! {
    Protocol { Stamp = "stamp", Rfc6374 = "rfc6374", Icmp = "icmp" }
    Mode {
        TwoWay = "two-way",
        OneWay = "one-way",
        Loopback = "loopback",
        TimestampAndForward = "timestamp-and-forward",
    }
    /// Whether probes are counted, or data too.
    Loss {
        Inferred = "inferred",
        Direct = "direct",
        AlternateMarking = "direct alternate-marking",
    }
    /// What an RFC 6374 query measures.
    Message { Combined = "combined", Delay = "delay", Loss = "loss" }
    CounterSize { Bits32 = "32", Bits64 = "64" }
    CounterUnit { Packets = "packets", Octets = "octets" }
    /// Where packets are timed.
    Timestamps { Hardware = "hardware", Software = "software" }
    /// What a standby path must not share with the best one.
    Disjoint { Link = "link", Node = "node" }
    Padding { Zeros = "zeros", Random = "random" }
    /// What a session does about a reply whose SSID is zero (RFC 8972 §3).
    ZeroSsid { Continue = "continue", Stop = "stop" }
    AccessNetwork { ThreeGpp = "3gpp", NonThreeGpp = "non-3gpp" }
}

impl Mode {
    /// The probe itself comes back, and the far end runs no responder.
    pub const fn is_looped(self) -> bool {
        matches!(self, Self::Loopback | Self::TimestampAndForward)
    }
}
