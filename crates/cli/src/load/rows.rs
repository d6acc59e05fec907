//! From a file's objects to named rows.

use anyhow::Result;
use st3d_formats::{Object, Place, Sink};
use st3d_geometry::Mesh;
use st3d_import::{Output, PointRow};

use super::batch::Row;
use super::batcher::Batcher;

/// Names a row after its file, and after its object too if the file has several.
pub struct Naming<'a, 'b> {
    file_name: &'a str,
    batcher: &'a mut Batcher<'b>,
    keeps_names: bool,
    /// It waits, since its name depends on whether another follows.
    first: Option<Object>,
    count: u64,
}

impl<'a, 'b> Naming<'a, 'b> {
    pub fn new(file_name: &'a str, batcher: &'a mut Batcher<'b>) -> Self {
        Self { file_name, batcher, keeps_names: false, first: None, count: 0 }
    }

    fn add_one_of_many(
        &mut self,
        Object { name, mesh, mut details }: Object,
        number: u64,
    ) -> Result<()> {
        let in_full = |name: String| {
            if self.keeps_names { name } else { format!("{}/{name}", self.file_name) }
        };
        let name = in_full(name.unwrap_or_else(|| number.to_string()));
        details.parent = details.parent.map(in_full);
        self.batcher.add_mesh(Row { name, mesh, details })
    }

    /// Returns how many rows there were.
    pub fn finish(self) -> Result<u64> {
        if let Some(Object { mesh, mut details, .. }) = self.first {
            details.parent = None;
            self.batcher.add_mesh(Row { name: self.file_name.into(), mesh, details })?;
        }
        Ok(self.count)
    }
}

impl Output for Naming<'_, '_> {
    fn keep_names(&mut self) {
        self.keeps_names = true;
    }

    fn object(&mut self, object: Object) -> Result<()> {
        self.count += 1;
        if self.count == 1 && !self.keeps_names {
            self.first = Some(object);
            return Ok(());
        } else if let Some(first) = self.first.take() {
            self.add_one_of_many(first, 1)?;
        }
        self.add_one_of_many(object, self.count)
    }

    fn point(&mut self, row: PointRow) -> Result<()> {
        self.count += 1;
        self.batcher.add_point(self.file_name, row)
    }
}

/// Passes all on to [`st3d_formats::merged`].
pub struct Merging<'a>(pub Sink<'a>);

impl Output for Merging<'_> {
    fn keep_names(&mut self) {}

    fn object(&mut self, object: Object) -> Result<()> {
        Ok(self.0(object)
            .map_err(|fault| fault.at("mesh", Place::Part("the merged row".into())))?)
    }

    fn point(&mut self, row: PointRow) -> Result<()> {
        self.object(Object::plain(
            None,
            Mesh::from_facets([[row.point; 3]])?.with_srid(row.srid.into())?,
        ))
    }
}
