//! `st3d load`.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};
use st3d_formats::{ReadOptions, native};
use st3d_geometry::{MAX_SRID, Mesh};
use st3d_shells::Shells;

use crate::connection::{Connection, ServerError};
use crate::files::{MeshFile, find};
use crate::{Server, mesh_type, table_name};

#[derive(Args)]
pub struct Options {
    /// The table to create, or with --append to add to
    #[arg(long, short)]
    table: String,
    /// Add to the table if it exists
    #[arg(long)]
    append: bool,
    /// Name the files that cannot be read, and load the rest
    #[arg(long)]
    skip_bad: bool,
    /// The SRID of meshes whose file states none. A file that states another is bad
    #[arg(long, value_parser = clap::value_parser!(i32).range(0..=i64::from(MAX_SRID)))]
    srid: Option<i32>,
    /// CityJSON's level of detail, such as 2.2 [default: each object's highest]
    #[arg(long)]
    lod: Option<String>,
    /// Take glTF coordinates as they are, in place of turning them from Y up to Z up
    #[arg(long)]
    z_up: bool,
    /// One row for each file, in place of one for each object in it
    #[arg(long)]
    merge: bool,
    /// Close open meshes as st3d_close does, welding within this distance [default: 0]
    #[arg(long, value_name = "TOLERANCE", value_parser = tolerance)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "0")]
    close: Option<f64>,
    /// OFF, OBJ, STL, PLY, GLB, glTF, CityJSON, CityJSONSeq, WKT or WKB files, or folders of them
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
}

fn tolerance(text: &str) -> Result<f64> {
    let tolerance = text.parse().ok().filter(|tolerance| (0.0..f64::INFINITY).contains(tolerance));
    tolerance.context("the tolerance must be a finite number, 0 or more")
}

struct Target {
    /// The id of the first row, where the table does not number its rows itself.
    first_id: Option<u64>,
    srid: Option<i32>,
}

#[derive(Default)]
struct Totals<'a> {
    rows: u64,
    facets: usize,
    empty: usize,
    /// Rows that `--close` has closed.
    closed: usize,
    /// Rows that have faces, and no interior.
    open: usize,
    /// Each file that was sent, and how many rows had been by its end.
    files: Vec<(&'a MeshFile, u64)>,
}

pub fn run(options: &Options, server: &Server) -> Result<()> {
    let found = find(&options.paths);
    if let [first, ..] = &found.passed_over[..] {
        eprintln!(
            "st3d: passing over {} files that are not meshes by their extension, such as {}",
            found.passed_over.len(),
            first.display()
        );
    }
    ensure!(!found.files.is_empty(), "no mesh files were found");
    let connection = &mut server.connect()?;
    let table = table_name(connection, &options.table)?;
    if options.close.is_some() {
        check_can_close(connection)?;
    }
    // On any failure the connection closes, and that rolls everything back.
    connection.query("BEGIN", &[])?;
    let target = prepare_table(connection, &table, options)?;
    connection.query(
        &format!(
            "COPY {table} ({}name, mesh) FROM STDIN",
            if target.first_id.is_some() { "id, " } else { "" }
        ),
        &[],
    )?;

    let style = ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes}, {eta} left")?;
    let bar =
        ProgressBar::new(found.files.iter().flat_map(|file| &file.length).sum()).with_style(style);
    let mut totals = Totals::default();
    for file in &found.files {
        match rows_of(file, options, &target, &mut totals) {
            Ok((rows, meshes)) => {
                connection.send_copy_data(rows.as_bytes())?;
                // Counted here, this overlaps the server's work, and needs no right to read the table.
                totals.open += meshes.iter().filter(|mesh| is_open(mesh)).count();
            }
            Err(error) if options.skip_bad => {
                bar.suspend(|| eprintln!("st3d: skipping {}: {error:#}", file.path.display()))
            }
            Err(error) => bail!(
                "{}: {error:#}\nNothing was loaded. --skip-bad loads the other files.",
                file.path.display()
            ),
        }
        bar.inc(*file.length.as_ref().unwrap_or(&0));
    }
    connection.end_copy().map_err(|error| with_file(error, &table, &totals))?;
    bar.finish_and_clear();
    ensure!(!totals.files.is_empty(), "no file could be read, so nothing was loaded");
    connection.query(&format!("ANALYZE {table}"), &[])?;
    connection.query("COMMIT", &[])?;

    let Totals { rows, facets, empty, closed, open, files } = totals;
    println!("Loaded {rows} rows with {facets} facets from {} files into {table}.", files.len());
    if empty > 0 {
        println!("{empty} of them have no geometry, and match nothing.");
    }
    if files.len() < found.files.len() {
        println!("Skipped {} bad files.", found.files.len() - files.len());
    }
    if options.close.is_some() {
        println!("Closed {closed} open rows.");
    }
    if open > 0 {
        let advice = match options.close {
            None => "--close closes those that have a volume",
            Some(_) => "They are sheets, or need a larger --close=TOLERANCE: see st3d_why_open",
        };
        eprintln!("st3d: {open} of {rows} rows are open, and so have no interior. {advice}.");
    }
    Ok(())
}

fn is_open(mesh: &Mesh) -> bool {
    !Shells::of(mesh).open_facets().is_empty()
}

/// The command closes meshes itself, so that the server prepares each only once. But what it makes
/// is meant for the rules of the version that has `st3d_close`.
fn check_can_close(connection: &mut Connection) -> Result<()> {
    let sql = "SELECT extversion FROM pg_catalog.pg_extension
               WHERE extname = 'st3d' AND NOT EXISTS (
                   SELECT FROM pg_catalog.pg_proc WHERE pronamespace = extnamespace AND proname = 'st3d_close')";
    if let Some(version) = connection.query(sql, &[])?.get(0, 0) {
        bail!(
            "--close needs st3d 0.2.0 or later, and this database has {version}: run ALTER EXTENSION st3d UPDATE"
        );
    }
    Ok(())
}

fn prepare_table(connection: &mut Connection, table: &str, options: &Options) -> Result<Target> {
    let [mesh_type, _] = mesh_type(connection)?;
    let exists =
        connection.query("SELECT pg_catalog.to_regclass($1)", &[table])?.get(0, 0).is_some();
    if !exists {
        let modifier = options.srid.map_or(String::new(), |srid| format!("({srid})"));
        let columns = format!(
            "id bigint GENERATED BY DEFAULT AS IDENTITY PRIMARY KEY, name text, mesh {mesh_type}{modifier}"
        );
        connection.query(&format!("CREATE TABLE {table} ({columns})"), &[])?;
    } else if !options.append {
        bail!("table {table} exists; --append adds to it");
    }
    let sql = "SELECT pg_catalog.bool_or(attname = 'id' AND NOT atthasdef AND attidentity = ''),
                      pg_catalog.max(atttypmod) FILTER (WHERE attname = 'mesh' AND atttypmod > 0)
               FROM pg_catalog.pg_attribute WHERE attrelid = $1::pg_catalog.regclass::pg_catalog.oid";
    let facts = connection.query(sql, &[table])?;
    let mut target = Target {
        first_id: None,
        srid: options.srid.or(facts.get(0, 1).and_then(|srid| srid.parse().ok())),
    };
    if facts.get(0, 0) == Some("t") {
        connection.query(&format!("LOCK TABLE {table} IN SHARE ROW EXCLUSIVE MODE"), &[])?;
        let next = connection
            .query(&format!("SELECT greatest(pg_catalog.max(id), 0) + 1 FROM {table}"), &[])?;
        target.first_id = Some(
            next.get(0, 0)
                .unwrap_or_default()
                .parse()
                .context("the table's id is not an integer")?,
        );
    }
    Ok(target)
}

/// A file's rows in COPY's text format, and their meshes: all of them, or an error.
fn rows_of<'a>(
    file: &'a MeshFile,
    options: &Options,
    target: &Target,
    totals: &mut Totals<'a>,
) -> Result<(String, Vec<Mesh>)> {
    let mut objects =
        file.read(ReadOptions { lod: options.lod.as_deref(), y_up: !options.z_up }, options.merge)?;
    ensure!(!objects.is_empty(), "it holds no objects");
    for (name, mesh) in &objects {
        ensure!(!name.contains('\0'), "the name {name:?} holds a NUL character");
        if let Some(wanted) = target.srid.filter(|&wanted| ![0, wanted].contains(&mesh.srid())) {
            bail!("it has SRID {}, and not {wanted}", mesh.srid());
        }
    }
    if let Some(tolerance) = options.close {
        totals.closed += close_all(&mut objects, tolerance)?;
    }
    let (mut rows, mut meshes) = (String::new(), Vec::new());
    for (name, mesh) in objects {
        let srid = target.srid.unwrap_or(mesh.srid());
        let (mesh, id) = (
            mesh.with_srid(srid.into())?,
            target.first_id.map(|first| format!("{}\t", first + totals.rows)),
        );
        let name = name
            .replace('\\', "\\\\")
            .replace('\t', "\\t")
            .replace('\n', "\\n")
            .replace('\r', "\\r");
        rows.extend([&id.unwrap_or_default(), &name, "\t", &native::write_text(&mesh), "\n"]);
        totals.rows += 1;
        totals.facets += mesh.corners().len();
        totals.empty += usize::from(mesh.is_empty());
        meshes.push(mesh);
    }
    totals.files.push((file, totals.rows));
    Ok((rows, meshes))
}

/// Returns how many it closed.
fn close_all(objects: &mut [(String, Mesh)], tolerance: f64) -> Result<usize> {
    let mut count = 0;
    for (_, mesh) in objects {
        if let Some(closed) = st3d_repair::close(mesh, tolerance)? {
            (*mesh, count) = (closed, count + 1);
        }
    }
    Ok(count)
}

/// Names the file of the row that the server refused.
fn with_file(error: anyhow::Error, table: &str, totals: &Totals) -> anyhow::Error {
    let line = error.downcast_ref::<ServerError>().and_then(|error| {
        // The table's name comes first, and may have these words in it.
        let rest = error.context.split(", line ").nth(1 + table.matches(", line ").count())?;
        rest.split(|c: char| !c.is_ascii_digit()).next()?.parse::<u64>().ok()
    });
    match line.and_then(|line| totals.files.iter().find(|&&(_, end)| line <= end)) {
        Some((file, _)) => error.context(file.path.display().to_string()),
        None => error,
    }
}
