//! Bytes as text, 13 bits in two characters.
//!
//! Base64 would pass 1 GB on a large unwelded mesh. The published basE91 has the double quote, which
//! CSV, arrays and records would escape. These digits are printable ASCII that nothing escapes.

use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::memory::{make_room_in_text, with_capacity};

use super::bits::{BitReader, BitWriter};
use crate::error::{Fault, Parsed, refuse};

const DIGITS: &[u8; 91] =
    b"!#$%&()*+,-./0123456789:;<=>?@ABCDEFGHIJKLMNOPQRSTUVWXYZ[]^_`abcdefghijklmnopqrstuvwxyz{|}~";
const BASE: u64 = DIGITS.len() as u64;
const PAIR_BITS: usize = 13;

/// Of the text for this many bytes.
pub(super) fn length(byte_count: usize) -> usize {
    2 * (8 * byte_count).div_ceil(PAIR_BITS)
}

/// Fills the last pair with zeros.
pub(super) fn write(out: &mut String, bytes: &[u8]) {
    make_room_in_text(out, length(bytes.len()));
    let mut bits = BitReader::new(bytes);
    for step in 0..length(bytes.len()) / 2 {
        checkpoint_at(step);
        let value = bits.take(bits.bits_left().min(PAIR_BITS) as u32).expect("those bits are left");
        out.push(DIGITS[(value / BASE) as usize].into());
        out.push(DIGITS[(value % BASE) as usize].into());
    }
}

/// Up to two bytes of zeros may follow those that were written.
pub(super) fn read(text: &[u8]) -> Parsed<Vec<u8>> {
    let mut values = [None; 256];
    for (&digit, value) in DIGITS.iter().zip(0u8..) {
        values[usize::from(digit)] = Some(value);
    }
    let (pairs, []) = text.as_chunks::<2>() else {
        refuse!(Malformed, "the packed mesh has an odd number of digits");
    };
    let mut bits = BitWriter::after(with_capacity(pairs.len() * PAIR_BITS / 8 + 1));
    for (step, pair) in pairs.iter().enumerate() {
        checkpoint_at(step);
        let [high, low] = pair.map(|digit| values[usize::from(digit)].map(u64::from));
        match high.zip(low).map(|(high, low)| high * BASE + low) {
            Some(value) if value >> PAIR_BITS == 0 => bits.put(value, PAIR_BITS as u32),
            _ => return Err(Fault::expected("two digits of a packed mesh", pair)),
        }
    }
    Ok(bits.finish())
}
