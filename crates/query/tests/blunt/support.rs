//! Searches of values in memory.

use st3d_geometry::Mesh;
use st3d_prepared::{Options, PreparedMesh, prepare};
use st3d_query::Shape;
use st3d_query::distance::{Bounds, Detail, Goal, Searcher};

pub fn prepared(meshes: &[Mesh; 2], options: &Options) -> [Vec<u8>; 2] {
    meshes.each_ref().map(|mesh| prepare(mesh, options).unwrap())
}

/// The upper bound that the search ends with.
pub fn search(searcher: &mut Searcher, values: [&[u8]; 2], goal: Goal) -> f64 {
    let (interior, mut bounds) = (Default::default(), Bounds::UNKNOWN);
    let [a, b] = values.map(|value| Shape::new(PreparedMesh::open(value).unwrap(), &interior));
    searcher.tighten(Detail::Facets, [&a, &b], goal, &mut bounds).unwrap();
    bounds.upper
}
