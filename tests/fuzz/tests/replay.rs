//! Each target's seeds and findings, and seeded mutations of them.

use std::panic::catch_unwind;

use fastrand::Rng;

/// The paragraphs of hexadecimal in a file of `seeds/`.
fn seeds(target: &str) -> Vec<Vec<u8>> {
    let path = format!("{}/seeds/{target}.hex", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(path).expect("each target has seeds");
    let decode = |paragraph: &str| {
        let lines = paragraph.lines().filter(|line| !line.starts_with('#'));
        let digits = String::from_iter(lines.flat_map(str::split_whitespace));
        hex::decode(digits).expect("a seed is hex")
    };
    text.split("\n\n").map(decode).collect()
}

fn mutate(bytes: &mut Vec<u8>, other: &[u8], random: &mut Rng) {
    let at = random.usize(..=bytes.len());
    let end = (at + random.usize(1..=8)).min(bytes.len());
    match (random.u8(..10), bytes.get_mut(at)) {
        (0..3, Some(byte)) => *byte = random.u8(..),
        (3..5, Some(byte)) => *byte ^= 1 << random.u8(..8),
        (5..7, Some(byte)) => *byte = [0, 1, 4, 0xFF][random.usize(..4)],
        (7, _) => drop(bytes.drain(at..end)),
        (8, _) => bytes.truncate(at),
        _ => {
            let start = random.usize(..other.len());
            let piece = other[start..].iter().take(random.usize(1..64));
            bytes.splice(at..at, piece.copied());
        }
    }
}

fn replay(target: &str, check: fn(&[u8]) -> bool, mutations: usize) {
    let accepts = |bytes: &[u8]| {
        catch_unwind(|| check(bytes)).unwrap_or_else(|_| panic!("the input was {bytes:02X?}"))
    };
    let seeds = seeds(target);
    for (number, seed) in (1..).zip(&seeds) {
        assert!(
            accepts(seed),
            "seed {number} no longer gets past the parser"
        );
    }
    let mut random = Rng::with_seed(1);
    let asked = std::env::var("SRPM_MUTATIONS").map(|it| it.parse().expect("a number"));
    let mutations = asked.unwrap_or(mutations);
    for seed in seeds.iter().cycle().take(mutations) {
        let mut bytes = seed.clone();
        for _ in 0..random.usize(1..=4) {
            mutate(&mut bytes, &seeds[random.usize(..seeds.len())], &mut random);
        }
        accepts(&bytes);
    }
}

macro_rules! targets {
    ($($target:ident: $mutations:literal,)*) => {$(
        #[test]
        fn $target() {
            replay(stringify!($target), srpm_fuzz::$target::check, $mutations);
        }
    )*};
}

targets! {
    bgp: 3000,
    commands: 300,
    ebpf: 1000,
    label_stacks: 10_000,
    lsp_ping: 10_000,
    rfc6374: 10_000,
    stamp: 2000,
}
