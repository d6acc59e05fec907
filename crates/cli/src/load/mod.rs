//! `st3d load`. One thread reads the files into batches of rows, while this one sends the batch before.

mod batch;
mod batcher;
mod files;
mod notices;
mod options;
mod parallel;
mod rows;
mod table;
mod writer;

use std::sync::mpsc::sync_channel;

use anyhow::{Result, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use st3d_import::{Extensions, find};

use crate::arguments::Server;
use batcher::{Batcher, Totals};
use notices::Notices;
pub use options::Options;
use options::RowChoice;
use table::Table;
use writer::Writer;

/// Readers recurse a few hundred levels at most.
const READER_STACK_BYTES: usize = 16 << 20;

pub fn run(options: &Options, server: &Server) -> Result<()> {
    let found = find(&options.paths, &Extensions::new(&options.ext));
    notices::passed_over(&Vec::from_iter(
        found.passed_over.iter().map(|path| path.display().to_string()),
    ));
    ensure!(!found.files.is_empty(), "no mesh files were found");
    let connection = &mut server.connect()?;
    // On any failure the connection closes, and that rolls everything back.
    let table = Table::begin(connection, options)?;

    let style = ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes}, {msg}")?;
    let bar =
        ProgressBar::new(found.files.iter().flat_map(|file| &file.length).sum()).with_style(style);
    let jobs = parallel::jobs(options.jobs);
    let (sender, receiver) = sync_channel(0);
    let outcome = std::thread::scope(|scope| {
        let reader = std::thread::Builder::new().stack_size(READER_STACK_BYTES).spawn_scoped(
            scope,
            || {
                let (mut batcher, notices) =
                    (Batcher::new(options, &table, jobs, sender), Notices::new(&bar));
                let skipped = files::read_all(&found.files, options, &notices, &mut batcher)?;
                anyhow::Ok((batcher.finish()?, skipped, notices.into_summary(options)))
            },
        )?;
        // Where the server has refused something, that is why the reader stopped.
        Writer::new(connection, &table, jobs, &bar).write_all(receiver)?;
        reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    bar.finish_and_clear();
    let (totals, skipped, notices) = outcome?;
    ensure!(totals.files > 0, "no file could be read, so nothing was loaded");
    table.commit(connection, totals.rows, options.index)?;
    report(options, &table.name, &totals, skipped);
    notices.iter().for_each(|notice| eprintln!("st3d: {notice}"));
    Ok(())
}

fn report(options: &Options, table: &str, totals: &Totals, skipped: usize) {
    let Totals { rows, facets, empty, closed, open, files } = *totals;
    println!("Loaded {rows} rows with {facets} facets from {files} files into {table}.");
    if empty > 0 {
        println!("{empty} of them have no geometry, and match nothing.");
    }
    if skipped > 0 {
        println!("Skipped {skipped} bad files.");
    }
    if options.close.is_some() {
        println!("Closed {closed} open rows.");
    }
    if open > 0 && options.rows != RowChoice::Surfaces {
        let advice = match options.close {
            None => "--close closes those that have a volume",
            Some(_) => "They are sheets, or need a larger --close=TOLERANCE: see st3d_why_open",
        };
        eprintln!("st3d: {open} of {rows} rows are open, and so have no interior. {advice}.");
    }
}
