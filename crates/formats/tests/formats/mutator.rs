//! Random damage to a file. The tests of `st3d-import` use it too.

use fastrand::Rng;

/// `FUZZ_ROUNDS` and `FUZZ_SEED` make a longer or another run.
pub fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

const WORDS: [&[u8]; 20] = [
    b"0",
    b"-1",
    b"4294967295",
    b"18446744073709551615",
    b"24999999",
    b"1e308",
    b"1e-320",
    b"1e150",
    b"nan",
    b"\\\n",
    b"\xFF\xFF\xFF\x7F",
    b"\0\0\0\0",
    b"[]",
    b"null",
    b"((",
    b"EMPTY",
    b"\r",
    b"#",
    b"\xFF\xFE",
    b"\xC3\xA9",
];

pub fn mutate(rng: &mut Rng, content: &mut Vec<u8>, samples: &[Vec<u8>]) {
    let at = rng.usize(..=content.len());
    let end = content.len().min(at + rng.usize(..12));
    match rng.u8(..7) {
        0 => content[at..end].iter_mut().take(1).for_each(|byte| *byte ^= 1 << rng.u8(..8)),
        1 => _ = content.drain(at..end),
        2 if rng.u8(..4) == 0 => content.truncate(at),
        3 => {
            let other = &samples[rng.usize(..samples.len())];
            content.splice(
                at..at,
                other.iter().skip(rng.usize(..other.len())).take(rng.usize(..60)).copied(),
            );
        }
        4 => content[at..]
            .iter_mut()
            .zip(WORDS[rng.usize(..WORDS.len())])
            .for_each(|(byte, new)| *byte = *new),
        _ => {
            let start = at + content[at..].iter().position(u8::is_ascii_digit).unwrap_or(0);
            let length = content[start..].iter().take_while(|byte| byte.is_ascii_digit()).count();
            let digit = [b'0' + rng.u8(..10)];
            content.splice(
                start..start + length,
                if rng.bool() { &digit } else { WORDS[rng.usize(..8)] }.iter().copied(),
            );
        }
    }
}
