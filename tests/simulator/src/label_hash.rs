//! The hash by which Linux chooses among a label's next hops.
//!
//! The engine predicts it for LSP Ping, so this shares no code with the engine: it reads the
//! packet's bytes, and has lookup3 in its form for bytes. The lab checks the engine against Linux.

use std::num::Wrapping;

/// `packet` starts at its top label.
pub(crate) fn of(packet: &[u8]) -> u32 {
    let (mut hash, mut after_indicator) = (0, false);
    for end in [4, 8, 12, 16] {
        let entry = number(&packet[end - 4..end]);
        match entry >> 12 {
            7 => after_indicator = true,
            0..16 => {}
            label if after_indicator => return of_numbers(&[label], hash),
            label => hash = of_numbers(&[label], hash),
        }
        if entry & 0x100 != 0 {
            return of_payload(&packet[end..], hash);
        }
    }
    hash
}

fn of_payload(ip: &[u8], hash: u32) -> u32 {
    match (ip.first().map(|it| it >> 4), ip.len()) {
        (Some(4), 20..) => {
            let fields = [number(&ip[12..16]), number(&ip[16..20]), ip[9].into()];
            of_numbers(&fields, hash)
        }
        (Some(6), 40..) => {
            let hash = lookup3(&ip[24..40], lookup3(&ip[8..24], hash));
            of_numbers(&[ip[6].into()], hash)
        }
        _ => hash,
    }
}

fn number(bytes: &[u8]) -> u32 {
    (bytes.iter()).fold(0, |sum, &byte| (sum << 8) | u32::from(byte))
}

fn of_numbers(numbers: &[u32], seed: u32) -> u32 {
    let bytes = numbers.iter().flat_map(|it| it.to_ne_bytes());
    lookup3(&Vec::from_iter(bytes), seed)
}

/// Bob Jenkins's hash, of a key that is not empty.
fn lookup3(key: &[u8], seed: u32) -> u32 {
    let rotated = |word: Wrapping<u32>, bits| Wrapping(word.0.rotate_left(bits));
    let start = Wrapping(0xDEAD_BEEF) + Wrapping(key.len() as u32) + Wrapping(seed);
    let (mut a, mut b, mut c) = (start, start, start);
    let mut blocks = key.chunks(12).peekable();
    while let Some(block) = blocks.next() {
        let byte = |at: usize| block.get(at).copied().unwrap_or(0);
        let word = |at: usize| u32::from_ne_bytes([at, at + 1, at + 2, at + 3].map(byte));
        a += word(0);
        b += word(4);
        c += word(8);
        if blocks.peek().is_some() {
            for bits in [4, 6, 8, 16, 19, 4] {
                (a, b, c) = (b, c + b, (a - c) ^ rotated(c, bits));
            }
        }
    }
    for bits in [14, 11, 25, 16, 4, 14, 24] {
        (a, b, c) = (b, (c ^ b) - rotated(b, bits), a);
    }
    b.0
}

#[cfg(all(test, target_endian = "little"))]
mod tests {
    #[test]
    fn lookup3_gives_its_published_values() {
        let key = b"Four score and seven years ago";
        assert_eq!(super::lookup3(key, 0), 0x1777_0551);
        assert_eq!(super::lookup3(key, 1), 0xCD62_8161);
    }
}
