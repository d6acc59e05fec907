//! What host and device exchange. `kernels/records.cuh` declares and explains the same.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// Threads in every block.
pub const THREADS: usize = 128;

/// Beyond any length in a local frame.
pub const FAR: f32 = 1e30;

pub trait Record: FromBytes + IntoBytes + Immutable + KnownLayout + Copy {}

impl<T: FromBytes + IntoBytes + Immutable + KnownLayout + Copy> Record for T {}

macro_rules! records {
    ($($record:item)*) => {$(
        #[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable, KnownLayout)]
        #[repr(C)]
        $record
    )*};
}

records! {
    pub struct Voxel {
        pub center: [f32; 3],
        pub half: [f32; 3],
        pub axes: [[f32; 3]; 3],
        pub anchor: [f32; 3],
    }

    pub struct Facet {
        pub corners: [[f32; 3]; 3],
        pub hd: f32,
        pub ph: f32,
    }

    /// Where a run of voxels or facets is in a chunk.
    pub struct Run {
        pub first: u32,
        pub count: u32,
    }

    pub struct Task {
        pub runs: [Run; 2],
        pub slot: u32,
        pub best: f32,
        pub lower: f32,
        pub scales: [f32; 2],
        pub right_offset: [f32; 3],
        pub slack: f32,
        pub reach: f32,
        pub enough: f32,
    }

    pub struct TaskBounds {
        pub lower: f32,
        pub upper: f32,
        pub tests: u32,
    }

    pub struct Survivor {
        pub index: u32,
        pub lower: f32,
    }

    pub struct Candidate {
        pub lower: f64,
        pub upper: f64,
        pub tie: u32,
        pub verdict: u32,
    }
}

const _: () = assert!(
    size_of::<Voxel>() == 72
        && size_of::<Facet>() == 44
        && size_of::<Task>() == 60
        && size_of::<TaskBounds>() == 12
        && size_of::<Survivor>() == 8
        && size_of::<Candidate>() == 24
);

impl Task {
    /// How many voxel pairs or facet pairs it has.
    pub fn size(&self) -> usize {
        self.runs[0].count as usize * self.runs[1].count as usize
    }
}
