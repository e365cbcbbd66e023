//! The lines of a file, whichever editor saved it.

use std::borrow::Cow;
use std::iter;

const BYTE_ORDER_MARK: char = '\u{feff}';

/// Bytes that are not text become U+FFFD. They are harmless in a comment or in a line of FRR's, and
/// no word of ours may hold one, so the parser refuses them by line number.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    // Without a byte-order mark, UTF-16 shows in the zero half of the first character.
    match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes).into(),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes).into(),
        _ => String::from_utf8_lossy(bytes),
    }
}

/// Numbered from 1. A line ends in LF, CRLF or CR.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = text.lines().flat_map(|line| line.split('\r'));
    // Files joined by `cat` have a byte-order mark at the start of each part.
    iter::zip(
        1..,
        lines.map(|line| line.trim_start_matches(BYTE_ORDER_MARK)),
    )
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (pairs, odd_byte) = bytes.as_chunks();
    char::decode_utf16(pairs.iter().copied().map(unit))
        .map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER))
        .chain(odd_byte.iter().map(|_| char::REPLACEMENT_CHARACTER))
        .collect()
}
