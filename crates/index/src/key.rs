//! An index entry: a box in full precision, and the SRID of all that is under it.

use st3d_geometry::{Aabb, Point};
use st3d_prepared::Summary;

/// Of a key with meshes of several SRIDs under it.
const MIXED: i32 = -1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Key {
    /// [`Aabb::EMPTY`] for empty meshes, whose SRID then means nothing.
    pub bounds: Aabb,
    srid: i32,
}

impl Key {
    pub const EMPTY: Self = Self { bounds: Aabb::EMPTY, srid: 0 };
    const LENGTH: usize = 52;

    pub fn of(mesh: &Summary) -> Self {
        if mesh.is_empty() { Self::EMPTY } else { Self { bounds: mesh.bounds, srid: mesh.srid } }
    }

    /// Six doubles, low corner first, and the SRID, all little-endian. Indexes store this.
    pub fn to_bytes(self) -> Vec<u8> {
        let corners = [self.bounds.low, self.bounds.high].into_iter().flat_map(Point::to_array);
        corners.flat_map(f64::to_le_bytes).chain(self.srid.to_le_bytes()).collect()
    }

    #[inline]
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (numbers, srid) = <&[u8; Self::LENGTH]>::try_from(bytes).ok()?.as_chunks::<8>();
        let [low, high] = [0, 3]
            .map(|first| [0, 1, 2].map(|axis| f64::from_le_bytes(numbers[first + axis])).into());
        Some(Self { bounds: Aabb { low, high }, srid: i32::from_le_bytes(srid.try_into().ok()?) })
    }

    /// Of a row's key, unless that is empty.
    #[inline]
    pub fn srid(&self) -> i32 {
        self.srid
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.bounds.low.x > self.bounds.high.x
    }

    pub fn union(&self, other: &Self) -> Self {
        match (self.is_empty(), other.is_empty()) {
            (true, _) => *other,
            (_, true) => *self,
            _ => Self {
                bounds: self.bounds.union(&other.bounds),
                srid: if self.srid == other.srid { self.srid } else { MIXED },
            },
        }
    }

    /// A search follows such keys wherever they are, so that it meets the error that a scan would.
    #[inline]
    pub fn has_other_srid(&self, query: &Self) -> bool {
        !self.is_empty() && !query.is_empty() && self.srid != query.srid
    }

    /// Whether no mesh under this key has the query's SRID.
    #[inline]
    fn has_only_other_srids(&self, query: &Self) -> bool {
        self.has_other_srid(query) && self.srid != MIXED
    }

    /// The sum of the sides. A volume would be 0 for flat boxes, which are common.
    pub fn margin(&self) -> f64 {
        if self.is_empty() { 0.0 } else { self.bounds.size().to_array().iter().sum() }
    }

    /// Not above the distance from the query's mesh of any mesh under this key that has its SRID.
    #[inline]
    pub fn least_distance(&self, query: &Self) -> f64 {
        if self.is_empty() || query.is_empty() || self.has_only_other_srids(query) {
            f64::INFINITY
        } else {
            self.bounds.least_distance(&query.bounds)
        }
    }
}

/// What `st3d_dwithin` asks of an index.
pub struct Reach {
    pub key: Key,
    pub limit: f64,
}

impl Reach {
    pub fn to_bytes(&self) -> Vec<u8> {
        [self.key.to_bytes(), self.limit.to_le_bytes().into()].concat()
    }

    #[inline]
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (key, &limit) = bytes.split_last_chunk()?;
        Some(Self { key: Key::from_bytes(key)?, limit: f64::from_le_bytes(limit) })
    }

    pub fn admits(&self, key: &Key) -> bool {
        key.has_other_srid(&self.key) || self.covers(key)
    }

    /// By the boxes alone, whatever their SRIDs.
    #[inline]
    pub fn covers(&self, key: &Key) -> bool {
        !key.is_empty()
            && !self.key.is_empty()
            && key.bounds.least_distance(&self.key.bounds) <= self.limit
    }
}
