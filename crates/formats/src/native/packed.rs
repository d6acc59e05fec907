//! A mesh in few bits, for those whose usual output would pass 1 GB.
//!
//! A stored value may be nearly all coordinates, and text holds only 6.5 bits a byte, so that plain
//! doubles would not fit. Their fractions are noise, but their *heads*, the sign and the exponent, take
//! few values on each axis: 2 or 3 bits stand for those 12. And since vertices are numbered in order of
//! first use, that use needs no index. docs/stored-format.md gives the layout.

use std::cmp::Reverse;

use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::memory::make_room;
use st3d_geometry::{MAX_FACETS, Mesh, MeshBuilder, MeshError};

use super::bits::{BitReader, BitWriter};
use crate::error::{Parsed, refuse};
use crate::numbers::vertex_index;

const FRACTION_BITS: u32 = 52;
const HEAD_BITS: u32 = 12;
const HEAD_COUNT: usize = 1 << HEAD_BITS;
const FACET_COUNT_BITS: u32 = 32;
const LOW_BITS_BITS: u32 = 4;

/// A Rice code for one axis: a head's rank is written as its high part in unary, and its low bits.
struct HeadCode {
    /// The commonest first.
    heads: Vec<u64>,
    low_bits: u32,
}

impl HeadCode {
    fn shortest_for(mesh: &Mesh, axis: usize) -> Self {
        let mut uses = vec![0u64; HEAD_COUNT];
        for (step, vertex) in mesh.vertices().iter().enumerate() {
            checkpoint_at(step);
            uses[(vertex[axis].to_bits() >> FRACTION_BITS) as usize] += 1;
        }
        let uses_of = |head: u64| uses[head as usize];
        let mut heads: Vec<u64> =
            (0..HEAD_COUNT as u64).filter(|&head| uses_of(head) > 0).collect();
        heads.sort_by_key(|&head| Reverse(uses_of(head)));
        let total_bits = |&low_bits: &u32| -> u64 {
            let bits = |rank: u64| (rank >> low_bits) + 1 + u64::from(low_bits);
            heads.iter().zip(0..).map(|(&head, rank)| uses_of(head) * bits(rank)).sum()
        };
        Self { low_bits: (0..=HEAD_BITS).min_by_key(total_bits).unwrap_or(HEAD_BITS), heads }
    }

    /// Returns each head's rank.
    fn write(&self, bits: &mut BitWriter) -> Vec<u64> {
        bits.put(self.low_bits.into(), LOW_BITS_BITS);
        bits.put(self.heads.len() as u64, HEAD_BITS);
        let mut ranks = vec![0; HEAD_COUNT];
        for (&head, rank) in self.heads.iter().zip(0..) {
            bits.put(head, HEAD_BITS);
            ranks[head as usize] = rank;
        }
        ranks
    }

    fn read(bits: &mut BitReader) -> Parsed<Self> {
        let (low_bits, count) = (bits.take(LOW_BITS_BITS)? as u32, bits.take(HEAD_BITS)?);
        let heads = (0..count).map(|_| bits.take(HEAD_BITS)).collect::<Parsed<_>>()?;
        Ok(Self { heads, low_bits })
    }

    fn write_coordinate(&self, bits: &mut BitWriter, ranks: &[u64], coordinate: f64) {
        let rank = ranks[(coordinate.to_bits() >> FRACTION_BITS) as usize];
        (0..rank >> self.low_bits).for_each(|_| bits.put(1, 1));
        bits.put(0, 1);
        bits.put(rank, self.low_bits);
        bits.put(coordinate.to_bits(), FRACTION_BITS);
    }

    fn read_coordinate(&self, bits: &mut BitReader) -> Parsed<f64> {
        let mut rank = 0;
        while rank < self.heads.len() && bits.take(1)? == 1 {
            rank += 1 << self.low_bits;
        }
        match self.heads.get(rank + bits.take(self.low_bits)? as usize) {
            Some(head) => Ok(f64::from_bits(head << FRACTION_BITS | bits.take(FRACTION_BITS)?)),
            None => refuse!(Malformed, "a packed coordinate has an exponent that is not listed"),
        }
    }
}

/// Enough for any index below `vertex_count`.
fn index_bits(vertex_count: usize) -> u32 {
    vertex_count.next_power_of_two().trailing_zeros()
}

/// In bytes. The shortest code is no longer than that whose low bits hold the whole rank.
pub(super) fn greatest_length(mesh: &Mesh) -> usize {
    let (vertices, corners) = (mesh.vertices().len(), 3 * mesh.corners().len());
    let code = LOW_BITS_BITS + HEAD_BITS * (1 + vertices.min(HEAD_COUNT) as u32);
    let header = (FACET_COUNT_BITS + 3 * code) as usize;
    let coordinates = 3 * vertices * (1 + HEAD_BITS + FRACTION_BITS) as usize;
    let indices = corners + (corners - vertices) * index_bits(vertices) as usize;
    (header + coordinates + indices).div_ceil(8)
}

/// Appends to `out`.
pub(super) fn write(mut out: Vec<u8>, mesh: &Mesh) -> Vec<u8> {
    make_room(&mut out, greatest_length(mesh));
    let mut bits = BitWriter::after(out);
    bits.put(mesh.corners().len() as u64, FACET_COUNT_BITS);
    let codes = [0, 1, 2].map(|axis| HeadCode::shortest_for(mesh, axis));
    let ranks = codes.each_ref().map(|code| code.write(&mut bits));
    let mut vertex_count = 0;
    for (step, &corner) in mesh.corners().as_flattened().iter().enumerate() {
        checkpoint_at(step);
        let is_new = corner as usize == vertex_count;
        bits.put(is_new.into(), 1);
        if is_new {
            let vertex = mesh.vertices()[vertex_count];
            (0..3).for_each(|at| codes[at].write_coordinate(&mut bits, &ranks[at], vertex[at]));
            vertex_count += 1;
        } else {
            bits.put(corner.into(), index_bits(vertex_count));
        }
    }
    bits.finish()
}

pub(super) fn read(bytes: &[u8], builder: &mut MeshBuilder) -> Parsed<()> {
    let bits = &mut BitReader::new(bytes);
    let facet_count = bits.take(FACET_COUNT_BITS)? as usize;
    if facet_count > MAX_FACETS {
        return Err(MeshError::TooManyFacets.into());
    }
    let codes = [HeadCode::read(bits)?, HeadCode::read(bits)?, HeadCode::read(bits)?];
    for _ in 0..facet_count {
        let mut corner = || -> Parsed<u32> {
            if bits.take(1)? == 1 {
                let [x, y, z] = codes.each_ref().map(|code| code.read_coordinate(bits));
                return Ok(builder.vertex([x?, y?, z?].into())?);
            }
            let count = builder.vertex_count();
            vertex_index(bits.take(index_bits(count))? as i64, 0, count)
        };
        let corners = [corner()?, corner()?, corner()?];
        builder.facet(corners)?;
    }
    // A byte is filled up with zeros, then perhaps a pair of digits, and then a byte again.
    if bits.bits_left() > 7 + 12 + 7 || bits.take(bits.bits_left() as u32)? != 0 {
        refuse!(Malformed, "more follows the end of the packed mesh");
    }
    Ok(())
}
