//! A key as it is typed. No error here repeats any of it.

use std::fmt;

use crate::error::ValueFault;
use crate::settings::Secret;

pub(super) const MAX_SECRET_LENGTH: usize = 128;

/// The words that announce a secret.
pub(super) const TEXT: &str = "secret";
pub(super) const HEX: &str = "hex";
pub(super) const PASSWORD: &str = "password";
/// Whatever follows this keyword may be a secret in the wrong place.
pub(super) const KEY_CHAIN: &str = "key-chain";

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct TypedSecret {
    pub secret: Secret,
    is_hex: bool,
}

impl TypedSecret {
    /// vtysh takes `?` for help and `|` for a filter.
    pub(super) fn from_text(word: &str) -> Result<Self, ValueFault> {
        let allowed = |byte: u8| byte.is_ascii_graphic() && !b"?|".contains(&byte);
        if !word.bytes().all(allowed) {
            return Err(ValueFault::BadSecretCharacter);
        }
        Self::new(word.into(), false)
    }

    pub(super) fn from_hex(word: &str) -> Result<Self, ValueFault> {
        let digit = |byte: u8| char::from(byte).to_digit(16);
        let (pairs, odd) = word.as_bytes().as_chunks();
        if !odd.is_empty() || !word.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Err(ValueFault::NotHex);
        }
        // Allocated at once, since growing would leave copies of the key in freed memory.
        let mut bytes = Vec::with_capacity(pairs.len());
        let byte = |&[high, low]: &[u8; 2]| u8::try_from(digit(high)? << 4 | digit(low)?).ok();
        bytes.extend(pairs.iter().filter_map(byte));
        Self::new(bytes, true)
    }

    fn new(bytes: Vec<u8>, is_hex: bool) -> Result<Self, ValueFault> {
        let secret = Secret::new(bytes);
        if secret.expose().len() > MAX_SECRET_LENGTH {
            return Err(ValueFault::SecretTooLong(MAX_SECRET_LENGTH));
        }
        Ok(Self { secret, is_hex })
    }
}

/// For the running configuration.
impl fmt::Display for TypedSecret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut bytes = self.secret.expose().iter();
        bytes.try_for_each(|&byte| match self.is_hex {
            true => write!(f, "{byte:02x}"),
            false => write!(f, "{}", char::from(byte)),
        })
    }
}
