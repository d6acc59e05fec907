//! A query's rows as meshes, and those as the bytes of a file.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use serde_json::{Map, Value};
use st3d_formats::gltf::{Color, SceneWriter};
use st3d_formats::{obj, off, ply, read_text_value, stl, wkt};
use st3d_geometry::{Mesh, MeshBuilder};

use super::extras;
use crate::connection::Rows;

pub struct Item<'a> {
    name: Option<&'a str>,
    color: Option<Color>,
    pub mesh: Mesh,
    pub extras: Map<String, Value>,
}

pub type Writer = fn(&[Item]) -> Result<Vec<u8>>;

fn merged(items: &[Item]) -> Result<Mesh> {
    let mut builder = MeshBuilder::default();
    items.iter().try_for_each(|item| builder.append(&item.mesh))?;
    Ok(builder.finish())
}

pub fn writer_for(path: &Path) -> Result<Writer> {
    Ok(match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("glb") => |items| {
            let mut scene = SceneWriter::default();
            for item in items {
                scene.add(&item.mesh, item.color, item.name);
                if !item.extras.is_empty() {
                    scene.describe(item.extras.clone().into());
                }
            }
            scene.finish().context("a GLB file may take at most 4 GB")
        },
        Some("obj") => |items| {
            let names: Vec<String> = items
                .iter()
                .zip(1..)
                .map(|(item, row)| {
                    let name = item.name.filter(|name| !name.trim().is_empty());
                    name.map_or(format!("row {row}"), String::from)
                })
                .collect();
            Ok(obj::write(
                names.iter().zip(items).map(|(name, item)| (Some(name.as_str()), &item.mesh)),
            )
            .into())
        },
        Some("stl") => |items| Ok(stl::write(&merged(items)?)),
        Some("ply") => |items| Ok(ply::write(&merged(items)?)),
        Some("off") => |items| Ok(off::write(&merged(items)?).into()),
        Some("wkt") => |items| Ok(wkt::write(&merged(items)?).into()),
        _ => bail!("{} must end in .glb, .obj, .stl, .ply, .off, .wkt or .bcf", path.display()),
    })
}

/// Rows whose mesh is NULL are left out.
pub fn items<'a>(rows: &'a Rows, mesh_oid: &str) -> Result<Vec<Item<'a>>> {
    let columns = rows.columns();
    let meshes: Vec<usize> =
        (0..columns.len()).filter(|&at| columns[at].type_oid == mesh_oid).collect();
    let [mesh] = meshes[..] else {
        bail!("the query must have one polyhedron3d column, not {}", meshes.len())
    };
    let named = |names: [&str; 2]| {
        names.iter().find_map(|&name| columns.iter().position(|column| column.name == name))
    };
    let (name, color) = (named(["name", "id"]), named(["color", "colour"]));
    let mut others = Vec::from_iter(columns.into_iter().enumerate());
    others.retain(|&(at, _)| ![Some(mesh), name, color].contains(&Some(at)));
    let item = |row: usize, text: &str| {
        let color = color.and_then(|color| rows.get(row, color)).map(str::parse).transpose();
        let color = color.map_err(|cause: String| anyhow!("row {}: {cause}", row + 1))?;
        Ok(Item {
            name: name.and_then(|name| rows.get(row, name)),
            color,
            extras: extras::of_row(rows, row, &others),
            mesh: read_text_value(text.as_bytes())?,
        })
    };
    (0..rows.count()).filter_map(|row| Some(item(row, rows.get(row, mesh)?))).collect()
}
