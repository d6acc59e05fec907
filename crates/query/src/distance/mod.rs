//! How far apart two surfaces are: the least distance over all pairs of their facets.
//!
//! Single precision rules out nearly all of those pairs, by bounds that allow for its rounding.
//! The rest are measured in double precision, so that the answer is brute force's, bit for bit.
//!
//! Most bounds are gaps along a direction. The *front* of a thing is its greatest projection on
//! that direction, and its *back* the least. Two things are at least as far apart as the one's back
//! is from the other's front, whatever the direction.
//!
//! Each file uses only those below it.
//!
//! | File | Job |
//! |---|---|
//! | `searcher` | Chooses among the methods |
//! | `beside_box` | A mesh's outline against the box of one that has not been read |
//! | `doubles` | Any two meshes, where single precision is blunt |
//! | `sketches` | Two small meshes that stand apart, from their outlines |
//! | `small_meshes` | The same from their vertices, and exactly |
//! | `hierarchies` | Any two meshes: the walk down both hierarchies |
//! | `sweep_finish`, `sweep` | A small mesh against the distant parts of another |
//! | `distant_voxels` | Two voxels that stand apart |
//! | `coarse_facets` | Two voxels at a level of detail |
//! | `vertex_scan` | A small mesh's front |
//! | `facet_pairs`, `packets` | Facets against facets, eight at a time |
//! | `finalists` | The few facets that can still be nearest |
//! | `exact_queue` | Double precision for the pairs that are left |
//! | `box_gaps`, `facet_gaps`, `parts` | Lower bounds, and the boxes that they are taken of |
//! | `best`, `bounds` | What a search has found, and has to find |
//! | `bluntness` | When to give up on single precision |

mod beside_box;
mod best;
mod bluntness;
mod bounds;
mod box_gaps;
mod coarse_facets;
mod distant_voxels;
mod doubles;
mod exact_queue;
mod facet_gaps;
mod facet_pairs;
mod finalists;
mod hierarchies;
mod packets;
mod parts;
mod searcher;
mod sketches;
mod small_meshes;
mod sweep;
mod sweep_finish;
mod vertex_scan;

pub use beside_box::is_beyond_box;
pub use bluntness::facet_width;
pub(crate) use bluntness::is_too_fine_for_point;
pub use bounds::{Bounds, Detail, Goal, box_bounds};
pub use searcher::Searcher;
pub use vertex_scan::SMALL_MESH_LENGTH;
