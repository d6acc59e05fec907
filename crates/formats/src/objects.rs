//! Files that hold several objects.

use foldhash::HashMap;
use st3d_geometry::{Mesh, MeshBuilder, MeshError, Point};

use crate::ReadError;
use crate::error::Parsed;

#[derive(Clone, Debug, PartialEq)]
pub struct Object {
    pub name: Option<String>,
    pub mesh: Mesh,
}

/// Takes objects as they are read, so that a file's need not all be in memory at once.
pub type Sink<'a> = &'a mut dyn FnMut(Object) -> Result<(), MeshError>;

/// All the objects that `read` finds, as one mesh.
pub fn merged(read: impl FnOnce(Sink) -> Result<(), ReadError>) -> Result<Mesh, ReadError> {
    let (mut builder, mut srid) = (MeshBuilder::default(), 0);
    read(&mut |object| {
        srid = object.mesh.srid();
        builder.append(&object.mesh)
    })?;
    Ok(builder.finish().with_srid(srid.into()).expect("it was a mesh's SRID"))
}

/// Builds a mesh from some of a file's vertices, in time that does not depend on the rest.
#[derive(Default)]
pub(crate) struct Subset {
    pub builder: MeshBuilder,
    numbers: HashMap<u32, u32>,
}

impl Subset {
    /// The builder's number for a vertex of the file.
    pub fn vertex(&mut self, index: u32, position: impl FnOnce() -> Parsed<Point>) -> Parsed<u32> {
        if let Some(&number) = self.numbers.get(&index) {
            return Ok(number);
        }
        let number = self.builder.vertex(position()?)?;
        if self.numbers.len() == self.numbers.capacity() {
            st3d_geometry::memory::require(24 * self.numbers.len());
        }
        self.numbers.insert(index, number);
        Ok(number)
    }

    /// Indices now refer to another list of vertices.
    pub fn change_source(&mut self) {
        self.numbers = HashMap::default();
    }
}
