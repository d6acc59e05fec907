//! `st3d export`.

mod bcf;
mod clashes;
mod extras;
mod meshes;

use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;

use crate::arguments::Server;
use crate::catalog::{MeshType, table_name};
use crate::connection::Connection;
use meshes::{Item, Writer, items, writer_for};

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
    #[arg(long, conflicts_with = "query", value_parser = crate::arguments::tolerance)]
    tolerance: Option<f64>,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
    /// Its extension gives the format. glb and obj keep rows apart; stl, ply, off and wkt merge
    /// them; bcf is a report of clashes
    #[arg(value_name = "FILE")]
    output: PathBuf,
}

const DEFAULT_TOLERANCE: f64 = 0.002;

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
    let mesh_type = MeshType::find(connection)?;
    let table = options.table.as_ref().map(|table| table_name(connection, table)).transpose()?;
    connection.query("BEGIN READ ONLY", &[])?;
    let rows = match table {
        Some(table) if is_report => {
            let tolerance = options.tolerance.unwrap_or(DEFAULT_TOLERANCE);
            clashes::within_table(connection, &table, mesh_type.schema(), tolerance)?
        }
        Some(table) => connection.query(&format!("TABLE {table}"), &[])?,
        None => connection.query(options.query.as_deref().unwrap_or_default(), &[])?,
    };
    match write {
        Some(write) => save_meshes(path, write, &items(&rows, &mesh_type.oid)?),
        None => save_report(path, connection, &clashes::in_rows(&rows, &mesh_type.oid)?),
    }
}

fn save_meshes(path: &Path, write: Writer, items: &[Item]) -> Result<()> {
    ensure!(!items.is_empty(), "the query returned no meshes");
    save(path, &write(items)?)?;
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
    save(path, &report)?;
    println!("Wrote {} clashes to {}.", clashes.len(), path.display());
    Ok(())
}

fn save(path: &Path, content: &[u8]) -> Result<()> {
    replace(path, content).with_context(|| format!("could not write {}", path.display()))
}

/// Through a temporary file, so that a failure leaves an older one as it was.
fn replace(path: &Path, content: &[u8]) -> Result<()> {
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref());
    let mut file = tempfile::Builder::new()
        .permissions(PermissionsExt::from_mode(0o666))
        .tempfile_in(folder)?;
    file.write_all(content)?;
    file.persist(path)?;
    Ok(())
}
