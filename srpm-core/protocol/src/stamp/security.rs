//! Authenticated mode (RFC 8762 §4.4) and the HMAC TLV (RFC 8972 §4.8).

use std::fmt;

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use super::packet::{Layout, SIGNED_LENGTH};
use super::tlv::{self, kind};

/// HMAC-SHA-256 is cut to 128 bits.
pub(super) const TAG_LENGTH: usize = 16;
const SEQUENCE_LENGTH: usize = 4;

/// A shared secret. Only the keyed hash state is kept, and that is wiped when dropped.
#[derive(Clone)]
pub struct Key(Hmac<Sha256>);

impl Key {
    /// `None` for an empty secret.
    pub fn new(secret: &[u8]) -> Option<Self> {
        let keyed = Hmac::new_from_slice(secret).ok();
        keyed.filter(|_| !secret.is_empty()).map(Self)
    }

    fn over(&self, text: &[&[u8]]) -> Hmac<Sha256> {
        (text.iter()).fold(self.0.clone(), |mac, part| mac.chain_update(part))
    }

    fn sign(&self, text: &[&[u8]], tag: &mut [u8]) {
        tag.copy_from_slice(&self.over(text).finalize().into_bytes()[..TAG_LENGTH]);
    }

    /// Compares in constant time.
    fn verifies(&self, text: &[&[u8]], tag: &[u8]) -> bool {
        tag.len() == TAG_LENGTH && self.over(text).verify_truncated_left(tag).is_ok()
    }

    /// Writes the HMAC of an authenticated base packet.
    pub(super) fn sign_base(&self, packet: &mut [u8]) {
        if let Some(base) = packet.get_mut(..SIGNED_LENGTH + TAG_LENGTH) {
            let (text, tag) = base.split_at_mut(SIGNED_LENGTH);
            self.sign(&[text], tag);
        }
    }

    /// Fills the HMAC TLV that starts `offset` bytes into the TLVs.
    pub(super) fn sign_tlvs(&self, packet: &mut [u8], layout: Layout, offset: usize) {
        let start = layout.length() + offset;
        if let Some(signed) = packet.get_mut(..start + tlv::HEADER_LENGTH + TAG_LENGTH) {
            let (text, hmac) = signed.split_at_mut(start);
            let text = [&text[..SEQUENCE_LENGTH], &text[layout.length()..]];
            self.sign(&text, &mut hmac[tlv::HEADER_LENGTH..]);
        }
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key(..)")
    }
}

/// The keys that are accepted, and the one among them to send with.
#[derive(Clone, Copy, Debug)]
pub struct Keys<'a> {
    accepted: &'a [Key],
    sending: &'a Key,
}

impl<'a> Keys<'a> {
    /// `None` unless `sending` is an index into `accepted`.
    pub fn new(accepted: &'a [Key], sending: usize) -> Option<Self> {
        let sending = accepted.get(sending)?;
        Some(Self { accepted, sending })
    }

    fn signer(self, text: &[&[u8]], tag: &[u8]) -> Option<usize> {
        self.accepted.iter().position(|key| key.verifies(text, tag))
    }
}

/// How packets are protected. It is passed with each packet, so keys can change while a session
/// runs.
#[derive(Clone, Copy, Debug, Default)]
pub enum Security<'a> {
    #[default]
    Open,
    /// Base packets are unauthenticated, and TLVs count only if a valid HMAC TLV covers them.
    Tlvs(Keys<'a>),
    Authenticated(Keys<'a>),
}

/// The parts of an accepted packet that may be trusted.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Verified<'p> {
    /// Empty if the TLVs failed their HMAC.
    pub tlvs: &'p [u8],
    pub tlvs_failed: bool,
    /// The index of the key that verified.
    pub key: Option<usize>,
    /// Where the HMAC TLV starts in `tlvs`.
    pub hmac_tlv: Option<usize>,
}

impl<'a> Security<'a> {
    pub(super) const fn layout(self) -> Layout {
        match self {
            Self::Open | Self::Tlvs(_) => Layout::Open,
            Self::Authenticated(_) => Layout::Authenticated,
        }
    }

    const fn keys(self) -> Option<Keys<'a>> {
        match self {
            Self::Open => None,
            Self::Tlvs(keys) | Self::Authenticated(keys) => Some(keys),
        }
    }

    pub(super) fn sending_key(self) -> Option<&'a Key> {
        self.keys().map(|keys| keys.sending)
    }

    pub(super) fn key(self, index: usize) -> Option<&'a Key> {
        self.keys()?.accepted.get(index)
    }

    /// `None` if the base packet should be authenticated and is not.
    pub(super) fn verify(self, packet: &[u8]) -> Option<Verified<'_>> {
        let tlvs = packet.get(self.layout().length()..).unwrap_or_default();
        let mut verified = Verified {
            tlvs,
            tlvs_failed: false,
            key: None,
            hmac_tlv: None,
        };
        if let Self::Authenticated(keys) = self {
            let (text, rest) = packet.split_at_checked(SIGNED_LENGTH)?;
            verified.key = Some(keys.signer(&[text], rest.get(..TAG_LENGTH)?)?);
        }
        let meaningful = || tlv::walk(tlvs).filter(|tlv| tlv.kind != kind::EXTRA_PADDING);
        let (Some(keys), Some(last)) = (self.keys(), meaningful().last()) else {
            return Some(verified);
        };
        // Only padding may follow the HMAC TLV, and only padding needs no HMAC TLV.
        let hmac = meaningful().find(|tlv| tlv.kind == kind::HMAC);
        let tag = hmac
            .filter(|hmac| hmac.start == last.start)
            .and_then(|hmac| hmac.value);
        let text = [&packet[..SEQUENCE_LENGTH], &tlvs[..last.start]];
        match tag.and_then(|tag| keys.signer(&text, &tlvs[tag])) {
            Some(key) => {
                verified.key.get_or_insert(key);
                verified.hmac_tlv = Some(last.start);
            }
            None => (verified.tlvs, verified.tlvs_failed) = (&[], true),
        }
        Some(verified)
    }
}
