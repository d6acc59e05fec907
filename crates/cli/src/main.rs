//! The command `st3d`.

mod arguments;
mod catalog;
#[allow(unsafe_code)]
mod connection;
mod export;
mod load;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use arguments::Server;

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
