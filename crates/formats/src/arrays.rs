//! Flat arrays of coordinates and of corner indices.

use st3d_geometry::{Mesh, MeshBuilder};

use crate::error::{Fault, Parsed};
use crate::numbers::vertex_index;
use crate::{ErrorKind, Place, ReadError};

/// Three coordinates a vertex, and three indices from 1 a triangle.
pub fn read(coordinates: &[f64], indices: &[i32]) -> Result<Mesh, ReadError> {
    let mut builder = MeshBuilder::default();
    each_triple(coordinates, "vertex", |&point| Ok(builder.vertex(point.into()).map(drop)?))?;
    let vertex_count = builder.vertex_count();
    each_triple(indices, "triangle", |corners| {
        let [a, b, c] = corners.map(|index| vertex_index(index.into(), 1, vertex_count));
        Ok(builder.facet([a?, b?, c?])?)
    })?;
    Ok(builder.finish())
}

fn each_triple<T>(
    values: &[T],
    item: &str,
    mut take: impl FnMut(&[T; 3]) -> Parsed<()>,
) -> Result<(), ReadError> {
    let placed =
        |i: usize, fault: Fault| fault.at("array", Place::Part(format!("{item} {}", i + 1)));
    let (triples, rest) = values.as_chunks();
    if !rest.is_empty() {
        let cause =
            format!("it has {} of its 3 elements; the length must be a multiple of 3", rest.len());
        return Err(placed(triples.len(), Fault::new(ErrorKind::Malformed, cause)));
    }
    triples
        .iter()
        .enumerate()
        .try_for_each(|(i, triple)| take(triple).map_err(|fault| placed(i, fault)))
}
