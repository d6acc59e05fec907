//! A point or a segment in its usual spellings, read with no mesh and no allocation.
//!
//! `None` leaves the input to the general readers, which also say what is wrong with it.

use st3d_geometry::{Facet, Mesh, Point, vec3};

use crate::native;
use crate::tokens::Tokens;
use crate::wkb::{SRID_FLAG, Z_FLAG};

/// A segment as EWKB with an SRID.
const LONGEST_WKB: usize = 61;

/// Six numbers in full, with room to spare.
const LONGEST_TEXT: usize = 256;

/// A facet with at most two distinct corners, and its SRID. All are in range.
pub type Lone = (Facet, i32);

fn checked(facet: Facet, srid: i64) -> Option<Lone> {
    let is_in_range = facet.iter().all(|&corner| Mesh::check_vertex(corner).is_ok());
    Some((facet, Mesh::check_srid(srid).ok().filter(|_| is_in_range)?))
}

struct Numbers<'a> {
    rest: &'a [u8],
    is_big_endian: bool,
}

impl Numbers<'_> {
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (&(mut bytes), rest) = self.rest.split_first_chunk()?;
        self.rest = rest;
        if self.is_big_endian {
            bytes.reverse();
        }
        Some(bytes)
    }

    fn word(&mut self) -> Option<u32> {
        self.take().map(u32::from_le_bytes)
    }

    fn point(&mut self) -> Option<Point> {
        Some(vec3(self.take()?, self.take()?, self.take()?).map(f64::from_le_bytes))
    }
}

/// A `POINT Z`, or a `LINESTRING Z` of two points.
pub fn in_wkb(bytes: &[u8]) -> Option<Lone> {
    let [order @ (0 | 1), rest @ ..] = bytes else { return None };
    let mut numbers = Numbers { rest, is_big_endian: *order == 0 };
    let kind = numbers.word()?;
    let srid = if kind & SRID_FLAG == 0 { 0 } else { numbers.word()? };
    let is = |code: u32| [code | Z_FLAG, code + 1000].contains(&(kind & !SRID_FLAG));
    let facet = if is(1) {
        [numbers.point()?; 3]
    } else if is(2) && numbers.word()? == 2 {
        let (start, end) = (numbers.point()?, numbers.point()?);
        [start, end, end]
    } else {
        return None;
    };
    checked(facet, srid.into()).filter(|_| numbers.rest.is_empty())
}

/// As [`crate::read_binary_value`] would read it.
pub fn in_binary_value(bytes: &[u8]) -> Option<Lone> {
    let Some([native::USUAL_VERSION, rest @ ..]) = bytes.strip_prefix(&native::MAGIC) else {
        return in_wkb(bytes);
    };
    let mut numbers = Numbers { rest, is_big_endian: true };
    let (srid, count @ 1..=2) = (numbers.word()?, numbers.word()?) else { return None };
    let start = numbers.point()?;
    let end = if count == 2 { numbers.point()? } else { start };
    numbers.word().filter(|&facets| facets == 1)?;
    checked([start, end, end], 0)?;
    let mut corner = || [start, end][..count as usize].get(numbers.word()? as usize).copied();
    checked([corner()?, corner()?, corner()?], srid.into()).filter(|_| numbers.rest.is_empty())
}

/// As [`crate::read_text_value`] would read it.
pub fn in_text_value(text: &[u8]) -> Option<Lone> {
    if text.len() > LONGEST_TEXT {
        return None;
    } else if text.starts_with(b"0") {
        let mut room = [0; LONGEST_WKB];
        let bytes = room.get_mut(..text.len() / 2)?;
        return hex::decode_to_slice(text, bytes).ok().and_then(|()| in_wkb(bytes));
    }
    let tokens = &mut Tokens::new(text);
    let mut srid = 0;
    if tokens.accept("SRID") {
        skip(tokens, "=")?;
        srid = crate::numbers::integer(tokens.take(), "an SRID").ok()?;
        skip(tokens, ";")?;
    }
    let keyword = tokens.take();
    let is = |name: &str| keyword.eq_ignore_ascii_case(name.as_bytes());
    tokens.accept("Z");
    skip(tokens, "(")?;
    let facet = if is("POINT") {
        [point(tokens)?; 3]
    } else if is("LINESTRING") {
        let (start, (), end) = (point(tokens)?, skip(tokens, ",")?, point(tokens)?);
        [start, end, end]
    } else if is(native::KEYWORD) {
        own_text(tokens)?
    } else {
        return None;
    };
    skip(tokens, ")")?;
    checked(facet, srid).filter(|_| tokens.peek().is_empty())
}

/// As in `(1 2 3,4 5 6),(1 2 2)`.
fn own_text(tokens: &mut Tokens) -> Option<Facet> {
    skip(tokens, "(")?;
    let start = point(tokens)?;
    let end = if tokens.accept(",") { Some(point(tokens)?) } else { None };
    [")", ",", "("].into_iter().try_for_each(|token| skip(tokens, token))?;
    let mut corner = || match tokens.take() {
        b"1" => Some(start),
        b"2" => end,
        _ => None,
    };
    let facet = [corner()?, corner()?, corner()?];
    skip(tokens, ")").map(|()| facet)
}

fn skip(tokens: &mut Tokens, token: &str) -> Option<()> {
    tokens.accept(token).then_some(())
}

fn point(tokens: &mut Tokens) -> Option<Point> {
    let mut number = || fast_float2::parse(tokens.take()).ok();
    Mesh::check_vertex(vec3(number()?, number()?, number()?)).ok()
}
