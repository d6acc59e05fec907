//! The command `st3d`.

#[allow(unsafe_code)]
mod connection;
mod export;
mod load;

use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{Args, Parser, Subcommand};

use connection::Connection;

/// Loads meshes, models and scans into PostgreSQL for st3d, and exports them.
///
/// It connects as psql does, with the PG* variables, the password file and TLS.
#[derive(Parser)]
#[command(name = "st3d", version, disable_help_flag = true)]
struct Command {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    server: Server,
    /// Print help
    #[arg(long, short = '?', global = true, action = clap::ArgAction::Help)]
    help: Option<bool>,
}

#[derive(Subcommand)]
enum Action {
    /// Read files and folders into a table (id, name, mesh), in one transaction
    Load(load::Options),
    /// Write a query's meshes to a file, or its clashes as BCF
    Export(export::Options),
}

#[derive(Args)]
#[command(next_help_heading = "Connection")]
struct Server {
    /// Database name, URL or connection string
    #[arg(long, short, global = true, visible_alias = "url")]
    dbname: Option<String>,
    /// Server host or socket folder
    #[arg(long, short, global = true)]
    host: Option<String>,
    /// Server port
    #[arg(long, short, global = true)]
    port: Option<String>,
    /// User name
    #[arg(long, short = 'U', global = true)]
    username: Option<String>,
    /// Never ask for a password
    #[arg(long, short = 'w', global = true)]
    no_password: bool,
}

impl Server {
    fn connect(&self) -> Result<Connection> {
        let given = [
            ("host", &self.host),
            ("port", &self.port),
            ("user", &self.username),
            ("dbname", &self.dbname),
        ];
        let given = given.into_iter().filter_map(|(key, value)| Some((key, value.as_deref()?)));
        let ask =
            || if self.no_password { None } else { rpassword::prompt_password("Password: ").ok() };
        Connection::open(&given.collect::<Vec<_>>(), ask)
    }
}

/// The type's qualified name, and its OID.
fn mesh_type(connection: &mut Connection) -> Result<[String; 2]> {
    let sql =
        "SELECT pg_catalog.format('%s.polyhedron3d', extnamespace::pg_catalog.regnamespace), t.oid
               FROM pg_catalog.pg_extension, pg_catalog.pg_type t
               WHERE extname = 'st3d' AND typnamespace = extnamespace AND typname = 'polyhedron3d'";
    let found = connection.query(sql, &[])?;
    let column = |at| {
        found
            .get(0, at)
            .map(String::from)
            .context("st3d is not in this database: run CREATE EXTENSION st3d")
    };
    Ok([column(0)?, column(1)?])
}

/// The extension's schema, quoted and with its dot.
fn schema_of(mesh_type: &str) -> &str {
    mesh_type.trim_end_matches("polyhedron3d")
}

fn tolerance(text: &str) -> Result<f64> {
    let tolerance = text.parse().ok().filter(|tolerance| (0.0..f64::INFINITY).contains(tolerance));
    tolerance.context("the tolerance must be a finite number, 0 or more")
}

/// A table's name, quoted. It is read as SQL reads a name if it is one, and otherwise as it stands.
fn table_name(connection: &mut Connection, name: &str) -> Result<String> {
    let as_sql = "SELECT pg_catalog.string_agg(pg_catalog.quote_ident(part), '.') FROM pg_catalog.unnest(pg_catalog.parse_ident($1)) part";
    let quoted = connection
        .query(as_sql, &[name])
        .or_else(|_| connection.query("SELECT pg_catalog.quote_ident($1)", &[name]))?;
    Ok(quoted.get(0, 0).unwrap_or_default().into())
}

fn main() -> ExitCode {
    let Command { action, server, .. } = Command::parse();
    let outcome = match action {
        Action::Load(options) => load::run(&options, &server),
        Action::Export(options) => export::run(&options, &server),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("st3d: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
