//! Cubic tiles that cut a join into parts, so that each pair is in exactly one.
//!
//! A left mesh belongs to the tile that holds the centre of its box. If that box is at most a quarter
//! of a tile wide, all of the mesh is within an eighth of a tile of the centre, along each axis. So a right
//! mesh within `reach` of it has a box that holds the centre, once it is widened by that eighth and by
//! `reach`. It is copied to every tile that the widened box meets.
//!
//! Users store the tiles' numbers, so that nothing which leads to them may ever change.

use st3d_geometry::{Aabb, Point};

/// Of a tile's side. With a half, the right meshes would have three copies each at best, and not two.
const WIDEST_AT_HOME: f64 = 0.25;

/// Of the coordinates and the margin. It is far more than rounding does to them or to a distance.
const SLACK: f64 = 1.0 / (1u64 << 40) as f64;

const MOST_TILES: usize = 1_000_000;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum TileError {
    #[error("the size of a tile must be finite and above 0, not {0:?}")]
    Size(f64),
    #[error(
        "a mesh that is {width:?} wide has no home in tiles of size {size:?}, which must be at least four times that"
    )]
    TooWide { width: f64, size: f64 },
    #[error("the mesh reaches more than {MOST_TILES} tiles of size {size:?} within {reach:?}")]
    TooMany { size: f64, reach: f64 },
    #[error(
        "tiles of size {size:?} are too small for coordinates of {coordinate:?}, whose rounding reaches more than {MOST_TILES} tiles"
    )]
    TooFine { size: f64, coordinate: f64 },
}

/// The tiles are centred on the multiples of their size, so that flat data about 0 needs only one layer.
#[derive(Clone, Copy)]
pub struct Tiling {
    size: f64,
}

impl Tiling {
    /// An empty mesh has no partner, but its row must be stored somewhere.
    pub const HOME_OF_EMPTY: i64 = 0;

    pub fn new(size: f64) -> Result<Self, TileError> {
        if size > 0.0 && size.is_finite() { Ok(Self { size }) } else { Err(TileError::Size(size)) }
    }

    pub fn home(self, bounds: &Aabb) -> Result<i64, TileError> {
        let width = bounds.size().max_abs();
        if width > self.size * WIDEST_AT_HOME {
            return Err(TileError::TooWide { width, size: self.size });
        }
        Ok(self.number(self.cell((bounds.low + bounds.high) * 0.5)))
    }

    /// The homes of all meshes that can be within `reach` of this one, in rising order and each once.
    pub fn near(self, bounds: &Aabb, reach: f64) -> Result<Vec<i64>, TileError> {
        let margin = reach + self.size * WIDEST_AT_HOME / 2.0;
        let (size, coordinate) = (self.size, bounds.max_abs());
        let widened = bounds.widened(margin + (margin + coordinate) * SLACK);
        let (first, last) = (self.cell(widened.low), self.cell(widened.high));
        let count: f64 = (0..3).map(|axis| last[axis].abs_diff(first[axis]) as f64 + 1.0).product();
        if count > MOST_TILES as f64 {
            let is_rounding = coordinate * SLACK > margin + bounds.size().max_abs();
            return Err(match is_rounding {
                true => TileError::TooFine { size, coordinate },
                false => TileError::TooMany { size, reach },
            });
        }
        let mut numbers = st3d_geometry::memory::with_capacity(count as usize);
        for x in first[0]..=last[0] {
            for y in first[1]..=last[1] {
                numbers.extend((first[2]..=last[2]).map(|z| self.number([x, y, z])));
            }
        }
        numbers.sort_unstable();
        numbers.dedup();
        Ok(numbers)
    }

    /// Each step keeps the order of coordinates, so that a point in a box has a cell between the corners'.
    fn cell(self, point: Point) -> [i64; 3] {
        point.map(|along| (along / self.size).round() as i64).to_array()
    }

    /// A hash, which needs no limit on the coordinates. Two tiles with one number are as good as one tile.
    /// The size is part of it, so that tables of different sizes share no tile, and not just a few.
    fn number(self, cell: [i64; 3]) -> i64 {
        let stir = |bits: u64| {
            let product = bits.wrapping_mul(0x9E37_79B9_7F4A_7C15);
            product ^ product >> 32
        };
        let add = |hash, index: i64| stir(stir(hash ^ index as u64));
        cell.into_iter().fold(stir(self.size.to_bits()), add) as i64
    }
}

#[cfg(test)]
mod tests {
    use st3d_geometry::vec3;

    use super::*;

    /// On a grid of sixteenths of a tile, where widths, gaps and centres all meet their limits exactly.
    #[test]
    fn a_box_is_copied_to_the_home_of_each_within_reach() {
        let (rng, mut near_pairs) = (&mut fastrand::Rng::with_seed(1), 0);
        for _ in 0..200_000 {
            let step = [1.0, 0.1, 1e-7, 3e9][rng.usize(..4)];
            let origin = step * [0.0, -1e3, 1e7, 1e11][rng.usize(..4)];
            let mut random_box = |widest: i32| {
                let low = vec3(0, 0, 0).map(|_| f64::from(rng.i32(-12..12)));
                let high = low.map(|low| low + f64::from(rng.i32(0..=widest)));
                Aabb::around([low, high].map(|corner| corner.map(|at| origin + at * step)))
            };
            let (left, right, tiling) =
                (random_box(4), random_box(20), Tiling { size: 16.0 * step });
            let Ok(home) = tiling.home(&left) else { continue };
            let copies = tiling.near(&right, left.gap_squared(&right).sqrt()).unwrap();
            assert_eq!(
                copies.iter().filter(|&&tile| tile == home).count(),
                1,
                "{left:?} {right:?}"
            );
            near_pairs += 1;
        }
        assert!(near_pairs > 100_000, "{near_pairs}");
    }

    #[test]
    fn tiles_have_numbers_of_their_own() {
        let cube = Aabb::around([Point::splat(-49.0), Point::splat(50.0)]);
        assert_eq!(Tiling { size: 1.0 }.near(&cube, 0.0).unwrap().len(), MOST_TILES);
        assert!(Tiling { size: 1.0 }.near(&cube, 0.5).is_err());
    }
}
