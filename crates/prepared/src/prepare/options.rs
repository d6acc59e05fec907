//! What preparation can be asked for, and why it can fail.

use crate::layout::MAX_LEVELS;

const VOXEL_SIZES: std::ops::RangeInclusive<i64> = 8..=256;

/// What fits in a PostgreSQL value, less its length word.
pub(super) const MAX_BYTES: usize = (1 << 30) - 8;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum PrepareError {
    #[error("voxel_size must be from {} to {} facets, not {_0}", VOXEL_SIZES.start(), VOXEL_SIZES.end())]
    VoxelSize(i64),
    #[error("a level must be a share of the facets above 0 and below 1, not {0}")]
    Level(f64),
    #[error("levels must rise from coarse to fine, but {1} follows {0}")]
    LevelOrder(f64, f64),
    #[error("there may be at most {MAX_LEVELS} levels, not {0}")]
    LevelCount(usize),
    #[error("the prepared mesh would take more than 1 GB; split it into parts")]
    TooLarge,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Options {
    pub(super) voxel_size: usize,
    pub(super) levels: Vec<f64>,
}

impl Default for Options {
    /// Voxels that fill one SIMD node of eight leaves, and levels that cost a third of the facets.
    fn default() -> Self {
        Self { voxel_size: 64, levels: Self::DEFAULT_LEVELS.into() }
    }
}

impl Options {
    pub(crate) const DEFAULT_LEVELS: [f64; 2] = [0.0625, 0.25];

    pub(crate) fn level_count(&self) -> usize {
        self.levels.len()
    }

    pub(crate) fn without_levels() -> Self {
        Self { levels: Vec::new(), ..Self::default() }
    }

    /// `voxel_size` is the most facets in a voxel. Each level is the share of facets that it keeps.
    pub fn new(voxel_size: i64, levels: &[f64]) -> Result<Self, PrepareError> {
        if !VOXEL_SIZES.contains(&voxel_size) {
            Err(PrepareError::VoxelSize(voxel_size))
        } else if levels.len() > MAX_LEVELS {
            Err(PrepareError::LevelCount(levels.len()))
        } else if let Some(&share) = levels.iter().find(|&&share| !(share > 0.0 && share < 1.0)) {
            Err(PrepareError::Level(share))
        } else if let Some(pair) = levels.windows(2).find(|pair| pair[0] >= pair[1]) {
            Err(PrepareError::LevelOrder(pair[0], pair[1]))
        } else {
            Ok(Self { voxel_size: voxel_size as usize, levels: levels.to_vec() })
        }
    }
}
