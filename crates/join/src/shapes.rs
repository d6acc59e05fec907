//! How a device gets at meshes.

use st3d_query::Shape;

use crate::query::JoinError;

/// Gives the meshes of the pairs that await a stage.
pub trait Shapes {
    fn shape(&self, object: u32) -> Result<Shape<'_>, JoinError>;
}
