//! What a coprocessor is sent, and sends back. `kernels/records.cuh` declares and explains the same.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

macro_rules! records {
    ($($record:item)*) => {$(
        #[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable, KnownLayout)]
        #[repr(C)]
        $record
    )*};
}

records! {
    pub struct Request {
        pub lower: f64,
        pub upper: f64,
        pub limit: f64,
        pub meshes: [u32; 2],
        pub tie: u32,
        pub depth: u32,
    }

    pub struct Finding {
        pub lower: f64,
        pub upper: f64,
        pub cutoff: f64,
        pub verdict: u32,
        pub stage: u32,
        pub progress: u32,
        unused: u32,
    }

    pub struct Lead {
        pub owner: u32,
        pub left: u32,
        pub right: u32,
        pub lower: f32,
    }

    pub struct Tally {
        pub limit: f32,
        pub count: u32,
        pub end: u32,
    }

    pub struct PointRun {
        pub inverse_unit: f64,
        pub first_point: u32,
        pub point_count: u32,
        pub first_target: u32,
        pub target_count: u32,
    }
}

const _: () = assert!(
    size_of::<Request>() == 40
        && size_of::<Finding>() == 40
        && size_of::<Lead>() == 16
        && size_of::<Tally>() == 12
        && size_of::<PointRun>() == 24
);

impl Request {
    pub const NOT_SEARCHED: u32 = 0;
    pub const OUTLINES: u32 = 1;
    pub const FACETS: u32 = 2;
}

impl Finding {
    pub const CONFIRMED: u32 = 1;
    pub const REMOVED: u32 = 2;

    pub const HAS_ALL_FINALISTS: u32 = 0;
    pub const WITNESSED: u32 = 1;
    pub const AT_CORNERS: u32 = 3;
}

impl PointRun {
    pub const MOST_POINTS: usize = 32;
    /// The greatest k of a search for the nearest.
    pub const MOST_PLACES: usize = 8;
}
