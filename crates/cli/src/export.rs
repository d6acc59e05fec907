//! `st3d export`.

use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::Args;
use st3d_formats::gltf::{Color, SceneWriter};
use st3d_formats::{obj, off, ply, read_text_value, stl, wkt};
use st3d_geometry::{Mesh, MeshBuilder};

use crate::connection::Rows;
use crate::{Server, mesh_type, table_name};

#[derive(Args)]
pub struct Options {
    /// A SELECT with one polyhedron3d column, and perhaps columns "name" (or "id") and "color"
    #[arg(long, short, required_unless_present = "table", conflicts_with = "table")]
    query: Option<String>,
    /// A table to export whole, in place of a query
    #[arg(long, short)]
    table: Option<String>,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
    /// Its extension gives the format. glb and obj keep rows apart; stl, ply, off and wkt merge them
    #[arg(value_name = "FILE")]
    output: PathBuf,
}

struct Item<'a> {
    name: Option<&'a str>,
    color: Option<Color>,
    mesh: Mesh,
}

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
            items.iter().for_each(|item| scene.add(&item.mesh, item.color, item.name));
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
        _ => bail!("{} must end in .glb, .obj, .stl, .ply, .off or .wkt", path.display()),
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
    let item = |row: usize, text: &str| {
        let color = color.and_then(|color| rows.get(row, color)).map(str::parse).transpose();
        let color = color.map_err(|cause: String| anyhow!("row {}: {cause}", row + 1))?;
        Ok(Item {
            name: name.and_then(|name| rows.get(row, name)),
            color,
            mesh: read_text_value(text.as_bytes())?,
        })
    };
    (0..rows.count()).filter_map(|row| Some(item(row, rows.get(row, mesh)?))).collect()
}

pub fn run(options: &Options, server: &Server) -> Result<()> {
    let (path, write) = (&options.output, writer_for(&options.output)?);
    ensure!(options.force || !path.exists(), "{} exists; --force replaces it", path.display());
    let connection = &mut server.connect()?;
    let [_, mesh_oid] = mesh_type(connection)?;
    let query = match &options.table {
        Some(table) => format!("TABLE {}", table_name(connection, table)?),
        None => options.query.clone().unwrap_or_default(),
    };
    connection.query("BEGIN READ ONLY", &[])?;
    let rows = connection.query(&query, &[])?;
    let items = items(&rows, &mesh_oid)?;
    ensure!(!items.is_empty(), "the query returned no meshes");
    save(path, &write(&items)?).with_context(|| format!("could not write {}", path.display()))?;
    println!("Wrote {} meshes to {}.", items.len(), path.display());
    let empty = items.iter().filter(|item| item.mesh.is_empty()).count();
    if empty > 0 {
        println!("{empty} of them have no geometry, and give no row when the file is loaded.");
    }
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
