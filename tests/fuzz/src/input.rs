//! How the fuzzer's bytes become choices and packets.

/// Separates two packets. Unlike a length prefix, it survives an insertion before it.
const SEPARATOR: [u8; 2] = [0xFE, 0xED];

/// The fuzzer's bytes. Reading past their end gives zeros.
pub struct Input<'a>(pub &'a [u8]);

impl<'a> Input<'a> {
    pub fn byte(&mut self) -> u8 {
        self.0.split_off_first().copied().unwrap_or(0)
    }

    /// The bits of a byte, lowest first.
    pub fn flags<const N: usize>(&mut self) -> [bool; N] {
        let byte = self.byte();
        std::array::from_fn(|bit| byte >> bit & 1 == 1)
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[usize::from(self.byte()) % choices.len()].clone()
    }

    pub fn packets(self) -> impl Iterator<Item = &'a [u8]> {
        let mut rest = Some(self.0);
        std::iter::from_fn(move || {
            let bytes = rest?;
            let end = bytes.windows(2).position(|pair| pair == SEPARATOR);
            rest = end.map(|end| &bytes[end + SEPARATOR.len()..]);
            Some(&bytes[..end.unwrap_or(bytes.len())])
        })
    }
}
