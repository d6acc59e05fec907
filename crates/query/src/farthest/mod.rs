//! The point of one mesh that is farthest from another's facets, for clashes and Hausdorff distances.
//!
//! The search stops within 1%, so that its result depends on the steps that it takes. Those are
//! chosen from coordinates alone. A stored hierarchy only finds the nearest facet or all facets in a
//! place, with ties to the lower coordinates, and so cannot change a result.

mod cell;
pub(crate) mod facet;
mod goal;
mod search;
mod space;
mod splits;
mod surface;
mod task;
mod walls;

pub(crate) use goal::{ALLOWANCE, Farthest, Goal, SHORTFALL, Scope, Slab};
pub(crate) use search::search;
pub(crate) use space::Space;
pub(crate) use surface::Surface;

/// What searches have cost, in counts that do not depend on the machine.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    pub cells: u64,
    /// How many facets were read from leaves, each as often as it was read.
    pub facets: u64,
}
