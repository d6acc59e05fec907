//! Files that hold several objects.

use foldhash::HashMap;
use st3d_geometry::{Mesh, MeshBuilder, Point};

use crate::error::{Fault, Parsed, refuse};

/// What a file says of an object besides its name and its shape.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Details {
    pub kind: Option<String>,
    /// The name of the object that it is a part of.
    pub parent: Option<String>,
    /// As JSON.
    pub attributes: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Object {
    pub name: Option<String>,
    pub mesh: Mesh,
    pub details: Details,
}

impl Object {
    pub fn plain(name: Option<String>, mesh: Mesh) -> Self {
        Self { name, mesh, details: Details::default() }
    }
}

/// Takes objects as they are read, so that a file's need not all be in memory at once.
pub type Sink<'a> = &'a mut dyn FnMut(Object) -> Result<(), Fault>;

/// All the objects that `read` finds, as one mesh.
pub fn merged<E>(read: impl FnOnce(Sink) -> Result<(), E>) -> Result<Mesh, E> {
    let (mut builder, mut srid) = (MeshBuilder::default(), 0);
    read(&mut |Object { mesh, .. }| {
        match (srid, mesh.srid()) {
            (0, new) => srid = new,
            (_, 0) => {}
            (old, new) if old != new => refuse!(Value, "SRIDs {old} and {new} cannot be merged"),
            _ => {}
        }
        Ok(builder.append(&mesh)?)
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
