//! Control codes (RFC 6374 §3.1).

use std::fmt;

/// The control codes of a query.
pub(super) mod request {
    pub const IN_BAND: u8 = 0;
    pub const OUT_OF_BAND: u8 = 1;
    pub const NO_RESPONSE: u8 = 2;
}

/// The control code of a response. It is displayed as a sentence about the responder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Code(pub u8);

macro_rules! codes {
    ($($value:literal $name:ident $words:literal,)*) => {
        impl Code {
            $(pub const $name: Self = Self($value);)*

            fn words(self) -> &'static str {
                match self.0 {
                    $($value => $words,)*
                    _ => "sent a code that RFC 6374 does not define",
                }
            }
        }
    };
}

codes! {
    0x01 SUCCESS "reports success",
    0x02 DATA_FORMAT_INVALID "wrote its data in inconsistent formats",
    0x03 INITIALIZING "is still starting the measurement",
    0x04 DATA_RESET "has reset its counters",
    0x05 TEMPORARILY_UNAVAILABLE "cannot make this measurement at present",
    0x10 UNSPECIFIED_ERROR "failed and gave no cause",
    0x11 UNSUPPORTED_VERSION "does not support this protocol version",
    0x12 UNSUPPORTED_CONTROL_CODE "cannot respond in the way that was asked",
    0x13 UNSUPPORTED_DATA_FORMAT "does not support this timestamp or counter format",
    0x14 AUTHENTICATION_FAILURE "could not authenticate the query",
    0x15 INVALID_DESTINATION "is not the query's destination: the path ends at another router",
    0x16 CONNECTION_MISMATCH "got the query on another path than the one it names",
    0x17 UNSUPPORTED_MANDATORY_TLV "does not support a mandatory TLV of the query",
    0x18 UNSUPPORTED_INTERVAL "needs a longer interval between queries",
    0x19 ADMINISTRATIVE_BLOCK "is configured to refuse this query",
    0x1A RESOURCE_UNAVAILABLE "has no resources for this measurement",
    0x1B RESOURCE_RELEASED "had this measurement removed by its operator",
    0x1C INVALID_MESSAGE "found the query malformed",
    0x1D PROTOCOL_ERROR "found a protocol error in the query",
}

impl Code {
    /// An error lasts until someone intervenes, while a notification is temporary (§4.1).
    pub const fn is_error(self) -> bool {
        self.0 >= Self::UNSPECIFIED_ERROR.0
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let class = if self.is_error() { "error" } else { "code" };
        write!(
            f,
            "the responder {} ({class} {:#04X})",
            self.words(),
            self.0
        )
    }
}
