//! Why a line was refused.

use std::net::IpAddr;

use srpm_protocol::mpls::{BadLabels, Label};

/// Why a line was refused. A refused line has changed nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(transparent)]
pub struct CommandError(#[from] Cause);

impl CommandError {
    /// The reason as an enum, for a program to tell cases apart.
    pub fn cause(&self) -> &Cause {
        &self.0
    }
}

/// The cases of a [`CommandError`]. Typed words are kept as [`quote`] shows them.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    #[error("the line is longer than {0} bytes")]
    LineTooLong(usize),
    #[error("unknown word {word}; expected {}", alternatives(expected))]
    UnknownWord {
        word: String,
        expected: Vec<&'static str>,
    },
    #[error("the line is incomplete; expected {}", alternatives(.0))]
    Incomplete(Vec<&'static str>),
    #[error("{word} is ambiguous; write {}", alternatives(meanings))]
    AmbiguousWord {
        word: String,
        meanings: Vec<&'static str>,
    },
    #[error("the line is ambiguous; spell its words out")]
    AmbiguousLine,
    #[error("{subject} {word} {fault}")]
    BadValue {
        subject: &'static str,
        word: String,
        fault: ValueFault,
    },
    #[error("\"{0}\" has no usable value")]
    MissingValue(String),
    #[error("{0} must be one word")]
    NotOneWord(&'static str),
    #[error("this is not a configuration line")]
    NotConfiguration,
    #[error("the request creates nothing")]
    CreatesNothing,
    #[error("the request pings nothing")]
    PingsNothing,

    #[error("the limit of {limit} {things} is reached; remove one first")]
    LimitReached { limit: usize, things: &'static str },
    #[error("{} {} and {} {} must both be IPv4 or both IPv6", .0.0, .0.1, .1.0, .1.1)]
    MixedFamilies((&'static str, IpAddr), (&'static str, IpAddr)),

    #[error("the minimum is above the maximum; make it the same or less")]
    MinimumAboveMaximum,
    #[error("the lower bound is above the upper one; make it the same or less")]
    LowerAboveUpper,
    #[error("the line names no metric")]
    NoMetric,
    #[error("the line has no threshold")]
    NoThreshold,

    #[error("\"reverse\" checks the replies; leave out \"reply-mode none\"")]
    ReverseWithoutReplies,
    #[error("\"max-loss\" counts the replies; leave out \"reply-mode none\"")]
    MaxLossWithoutReplies,
    #[error("\"locate\" tests every link, and sets its own times; leave out \"{0}\"")]
    LocateWith(&'static str),
    #[error("\"reverse reply-path\" has a reply mode of its own; leave out \"reply-mode\"")]
    ReplyPathWithReplyMode,

    #[error("the default VRF takes no vrf line; write \"responder stamp\"")]
    DefaultVrf,
    #[error("offset {0} is odd; use an even one, as the UDP checksum is in 16-bit words")]
    OddOffset(u8),

    #[error("the source and the neighbor must both be IPv4, or both IPv6")]
    NeighborFamily,
    #[error("the password is longer than {0} bytes")]
    PasswordTooLong(usize),

    #[error(
        "an origin, an originator or a discriminator belongs to one candidate path; \
         add \"preference N\" after the endpoint"
    )]
    OriginWithoutPreference,
    #[error(
        "label {label} is already the PSID of {path}, and the endpoint could not tell the two \
         policies apart; choose another label"
    )]
    PsidOfOtherPolicy { label: Label, path: String },
    #[error(transparent)]
    LabelTaken(#[from] LabelTaken),
}

/// What is wrong with a typed value. Each text completes a sentence whose subject is the value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ValueFault {
    /// Replaces a fault that would repeat part of a word that may be a secret.
    #[error("is not a valid {0}")]
    Invalid(&'static str),
    #[error("is not a whole number from {min} to {max}")]
    NotWholeNumber { min: u64, max: u64 },
    #[error("is not a number from {min} to {max}")]
    NotNumber { min: u32, max: u32 },
    #[error("has more than {0} decimal places")]
    TooManyDecimals(usize),
    #[error("is out of range ({min} to {max})")]
    OutOfRange { min: u32, max: u32 },
    #[error("is too long ({length} bytes, at most {limit})")]
    TooLong { length: usize, limit: usize },
    #[error("contains {character:?}; {advice}")]
    BadCharacter {
        character: char,
        advice: &'static str,
    },
    #[error(
        "is reserved for generated sessions; choose a name that does not start with {}",
        alternatives(.0)
    )]
    ReservedName(&'static [&'static str]),
    #[error("is not a name that Linux allows")]
    NotInterfaceName,
    #[error("is not a pattern such as wg* or eth[0-3], with at most {0} stars")]
    NotPattern(usize),
    #[error("is not an absolute path")]
    RelativePath,
    #[error("is not a router ID such as 192.0.2.1")]
    NotRouterId,
    #[error("is not a prefix such as 192.0.2.0/24 or 2001:db8::/32")]
    NotPrefix,
    #[error("is not an IPv4 or IPv6 address")]
    NotAddress,
    #[error("is an IPv4-mapped address; write it as {0}")]
    MappedAddress(IpAddr),
    #[error("is not a unicast address")]
    NotUnicast,
    #[error("is link-local; measure a link with \"interface IFNAME peer ADDRESS\"")]
    LinkLocal,
    #[error("is not a stack such as 16002/16003: {0}")]
    NotStack(BadLabels),
    #[error("has the reserved label {0}; use labels from 16, or an explicit null (0 or 2)")]
    ReservedLabel(Label),
    #[error(
        "may hold only ASCII letters, digits and punctuation but ? and |; \
         write any other key with \"hex\""
    )]
    BadSecretCharacter,
    #[error("is not pairs of hexadecimal digits, as in 00ff")]
    NotHex,
    #[error("is longer than {0} bytes")]
    SecretTooLong(usize),
}

/// Another program holds the label that was chosen as a PSID.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}; {}", self.cause(), Self::FIX)]
pub struct LabelTaken {
    pub label: Label,
    /// Completes the sentence "PSID 15001 is ...".
    pub holder: String,
}

impl LabelTaken {
    pub const FIX: &str = "choose another label";

    pub fn cause(&self) -> String {
        format!("PSID {} is {}", self.label, self.holder)
    }
}

impl From<LabelTaken> for CommandError {
    fn from(taken: LabelTaken) -> Self {
        Self(taken.into())
    }
}

/// A typed word, made safe and short enough for a terminal or a log.
pub(crate) fn quote(word: &str) -> String {
    const SHOWN: usize = 72;
    let shown: String = word.chars().take(SHOWN).collect();
    let cut = if shown.len() < word.len() { "..." } else { "" };
    format!("\"{}{cut}\"", shown.escape_debug())
}

/// `a, b or c`
pub(crate) fn alternatives(choices: &[&str]) -> String {
    match choices {
        [most @ .., last] if !most.is_empty() => format!("{} or {last}", most.join(", ")),
        _ => choices.concat(),
    }
}
