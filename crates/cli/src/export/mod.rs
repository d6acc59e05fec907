//! `st3d export`.

mod bcf;
mod clashes;
mod extras;

use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::Args;
use serde_json::{Map, Value};
use st3d_formats::gltf::{Color, SceneWriter};
use st3d_formats::{obj, off, ply, read_text_value, stl, wkt};
use st3d_geometry::{Mesh, MeshBuilder};

use crate::connection::{Connection, Rows};
use crate::{Server, mesh_type, schema_of, table_name};

#[derive(Args)]
pub struct Options {
    /// A SELECT with one polyhedron3d column, and perhaps columns "name" (or "id") and "color". For
    /// BCF, one with the left_id, right_id and location of st3d_clash_join, and perhaps a "title"
    #[arg(long, short, required_unless_present = "table", conflicts_with = "table")]
    query: Option<String>,
    /// A table to export whole, in place of a query. For BCF, the clashes within it are found
    #[arg(long, short)]
    table: Option<String>,
    /// For BCF from a table, the depth in metres that a clash must pass [default: 0.002]
    #[arg(long, conflicts_with = "query", value_parser = crate::tolerance)]
    tolerance: Option<f64>,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
    /// Its extension gives the format. glb and obj keep rows apart; stl, ply, off and wkt merge
    /// them; bcf is a report of clashes
    #[arg(value_name = "FILE")]
    output: PathBuf,
}

struct Item<'a> {
    name: Option<&'a str>,
    color: Option<Color>,
    mesh: Mesh,
    extras: Map<String, Value>,
}

const DEFAULT_TOLERANCE: f64 = 0.002;

type Writer = fn(&[Item]) -> Result<Vec<u8>>;

fn merged(items: &[Item]) -> Result<Mesh> {
    let mut builder = MeshBuilder::default();
    items.iter().try_for_each(|item| builder.append(&item.mesh))?;
    Ok(builder.finish())
}

fn writer_for(path: &Path) -> Result<Writer> {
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
fn items<'a>(rows: &'a Rows, mesh_oid: &str) -> Result<Vec<Item<'a>>> {
    let columns = rows.columns();
    let meshes: Vec<usize> = (0..columns.len()).filter(|&at| columns[at].1 == mesh_oid).collect();
    let [mesh] = meshes[..] else {
        bail!("the query must have one polyhedron3d column, not {}", meshes.len())
    };
    let named = |names: [&str; 2]| {
        names.iter().find_map(|&name| columns.iter().position(|column| column.0 == name))
    };
    let (name, color) = (named(["name", "id"]), named(["color", "colour"]));
    let mut others = Vec::from_iter(columns.iter().cloned().enumerate());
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

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(wanted))
}

pub fn run(options: &Options, server: &Server) -> Result<()> {
    let path = &options.output;
    let is_report = has_extension(path, "bcf") || has_extension(path, "bcfzip");
    let write = if is_report { None } else { Some(writer_for(path)?) };
    ensure!(is_report || options.tolerance.is_none(), "--tolerance is for a .bcf file");
    ensure!(options.force || !path.exists(), "{} exists; --force replaces it", path.display());
    let connection = &mut server.connect()?;
    let [mesh_type, mesh_oid] = mesh_type(connection)?;
    let table = options.table.as_ref().map(|table| table_name(connection, table)).transpose()?;
    connection.query("BEGIN READ ONLY", &[])?;
    let rows = match table {
        Some(table) if is_report => {
            let tolerance = options.tolerance.unwrap_or(DEFAULT_TOLERANCE);
            clashes::within_table(connection, &table, schema_of(&mesh_type), tolerance)?
        }
        Some(table) => connection.query(&format!("TABLE {table}"), &[])?,
        None => connection.query(options.query.as_deref().unwrap_or_default(), &[])?,
    };
    match write {
        Some(write) => save_meshes(path, write, &items(&rows, &mesh_oid)?),
        None => save_report(path, connection, &clashes::in_rows(&rows, &mesh_oid)?),
    }
}

fn save_meshes(path: &Path, write: Writer, items: &[Item]) -> Result<()> {
    ensure!(!items.is_empty(), "the query returned no meshes");
    save(path, &write(items)?).with_context(|| format!("could not write {}", path.display()))?;
    println!("Wrote {} meshes to {}.", items.len(), path.display());
    let empty = items.iter().filter(|item| item.mesh.is_empty()).count();
    if empty > 0 {
        println!("{empty} of them have no geometry, and give no row when the file is loaded.");
    }
    let other_column = items.iter().flat_map(|item| item.extras.keys()).find(|&name| name != "id");
    if let Some(name) = other_column.filter(|_| !has_extension(path, "glb")) {
        eprintln!("st3d: columns such as {name:?} were left behind. A .glb file keeps them.");
    }
    Ok(())
}

/// One with no clashes is a result too.
fn save_report(path: &Path, connection: &mut Connection, clashes: &[bcf::Clash]) -> Result<()> {
    let facts =
        connection.query("SELECT current_user, pg_catalog.to_json(current_timestamp(0))", &[])?;
    let [author, date] = [0, 1].map(|at| facts.get(0, at).unwrap_or_default());
    let report = bcf::write(clashes, author, date.trim_matches('"'))?;
    save(path, &report).with_context(|| format!("could not write {}", path.display()))?;
    println!("Wrote {} clashes to {}.", clashes.len(), path.display());
    Ok(())
}

/// Through a temporary file, so that a failure leaves an older one as it was.
fn save(path: &Path, content: &[u8]) -> Result<()> {
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref());
    let mut file = tempfile::Builder::new()
        .permissions(PermissionsExt::from_mode(0o666))
        .tempfile_in(folder)?;
    file.write_all(content)?;
    file.persist(path)?;
    Ok(())
}
