//! Where a reader puts what it finds.

use anyhow::Result;
use st3d_formats::{ErrorKind, Fault, Object, ReadError, Sink};
use st3d_geometry::Point;

/// A row of a scan. There are too many to make a mesh of each.
pub struct PointRow<'a> {
    /// It is finite, and within the limit on coordinates.
    pub point: Point,
    pub srid: i32,
    pub kind: Option<&'a str>,
    /// As JSON.
    pub attributes: Option<&'a str>,
}

pub trait Output {
    /// Says that the names to come are meant to be unique across files.
    fn keep_names(&mut self);
    fn object(&mut self, object: Object) -> Result<()>;
    fn point(&mut self, row: PointRow) -> Result<()>;
}

/// Runs one of the server's readers. An error of the output's own is not the file's, and stays as it is.
pub(crate) fn through_sink(
    output: &mut dyn Output,
    read: impl FnOnce(Sink) -> Result<(), ReadError>,
) -> Result<()> {
    let mut refusal = None;
    let outcome = read(&mut |object| {
        output.object(object).map_err(|error| {
            refusal = Some(error);
            Fault::new(ErrorKind::Value, String::new())
        })
    });
    refusal.map_or(outcome.map_err(Into::into), Err)
}
