//! IFC 2x3, 4 and 4x3: an object for each element, named by its GlobalId, in metres and in the
//! model's world coordinates, with its openings cut.
//!
//! ifc-lite parses the file and makes the triangles. Its own pipeline is for viewers: it slices
//! walls into layers, holds all meshes at once and does not say which element lost an item. So the
//! elements are walked here.

mod attributes;
mod elements;
mod model;
mod shape;
mod sweeps;

use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Context, Result, anyhow};
use rayon::prelude::*;
use st3d_formats::{Details, Notice, Object, ReadOptions};
use st3d_geometry::MeshBuilder;

pub use elements::Included;
use elements::Row;
use model::Model;

/// ifc-lite's Boolean operations recurse, and it asks for this much. Little of it is ever touched.
const STACK_BYTES: usize = 256 << 20;

/// So many rows for each thread are in memory at once.
const ROWS_AT_ONCE: usize = 16;

/// `file_name` becomes an attribute, which tells the models of a project apart.
pub fn read(
    content: &[u8],
    file_name: &str,
    included: Included,
    options: ReadOptions,
    sink: &mut dyn FnMut(Object) -> Result<()>,
) -> Result<()> {
    let threads = rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES).build()?;
    let model = threads.install(|| Model::of(content)).context("invalid IFC")?;
    if let Some(system) = &model.map_system {
        let remark = format!(
            "its map conversion to {system} is not applied: it stays in the model's own coordinates"
        );
        options.notice(Notice::Remark(remark));
    }
    let file_name = options.takes_attributes().then_some(file_name);
    let rows = elements::rows(&model, included, options.rows).context("invalid IFC")?;
    for rows in rows.chunks(ROWS_AT_ONCE * threads.current_num_threads()) {
        let objects: Vec<_> =
            threads.install(|| rows.par_iter().map(|row| object(&model, row, file_name)).collect());
        for outcome in objects {
            let (object, notices) = outcome?;
            notices.into_iter().for_each(|notice| options.notice(notice));
            sink(object)?;
        }
    }
    Ok(())
}

/// An element that fails keeps its row, with what could be made of it.
fn object(model: &Model, row: &Row, file_name: Option<&str>) -> Result<(Object, Vec<Notice>)> {
    let (mut builder, mut notices, mut first_problem) = (MeshBuilder::default(), Vec::new(), None);
    for element in &row.elements {
        let outcome = catch_unwind(AssertUnwindSafe(|| shape::add(model, element, &mut builder)));
        if let Err(error) = outcome.unwrap_or_else(|_| Err(anyhow!("making its triangles failed")))
        {
            let (class, name) =
                (element.ifc_type.name(), element.get_string(2).unwrap_or_default());
            let object = format!("{} ({class} {name:?})", model::global_id(element));
            first_problem.get_or_insert_with(|| format!("{error:#}"));
            notices.push(Notice::Incomplete { object, cause: format!("{error:#}") });
        }
    }
    let element = &row.elements[0];
    let details = Details {
        kind: Some(element.ifc_type.name().into()),
        parent: row.parent.clone(),
        attributes: file_name
            .map(|file_name| attributes::of(model, element, file_name, first_problem)),
    };
    Ok((Object { name: Some(model::global_id(element)), mesh: builder.finish(), details }, notices))
}
