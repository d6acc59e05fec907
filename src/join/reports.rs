//! `st3d_last_join()` and `st3d_join_progress()`.

use std::cell::RefCell;

use pgrx::prelude::*;
use st3d_join::{Report, StageReport};

use crate::backend::progress::{self, Phase};

thread_local! {
    static LAST: RefCell<Report> = RefCell::default();
}

pub fn remember(report: &Report) {
    LAST.set(report.clone());
}

pub fn device_name(stage: &StageReport) -> &'static str {
    if stage.on_gpu { "gpu" } else { "cpu" }
}

#[allow(clippy::type_complexity, reason = "pgrx needs the columns spelt out")]
#[pg_extern(sql = false)]
fn st3d_last_join() -> TableIterator<
    'static,
    (
        name!(stage, String),
        name!(device, &'static str),
        name!(pairs_in, i64),
        name!(confirmed, i64),
        name!(removed, i64),
        name!(bytes_read, i64),
        name!(time_ms, f64),
    ),
> {
    let report = LAST.with_borrow(Report::clone);
    let stages = report.stages().map(|(stage, report)| (stage.to_string(), report));
    // A row, since a column would change what released queries return.
    let open = report.open_meshes.filter(|&count| count > 0);
    let open =
        open.map(|pairs_in| ("open meshes".into(), StageReport { pairs_in, ..Default::default() }));
    let rows: Vec<_> = stages.chain(open).collect();
    TableIterator::new(rows.into_iter().map(|(stage, report)| {
        let StageReport { pairs_in, confirmed, removed, bytes_read, time, .. } = report;
        let time_ms = time.as_micros() as f64 / 1000.0;
        (
            stage,
            device_name(&report),
            pairs_in as i64,
            confirmed as i64,
            removed as i64,
            bytes_read as i64,
            time_ms,
        )
    }))
}

#[allow(clippy::type_complexity, reason = "pgrx needs the columns spelt out")]
#[pg_extern(sql = false)]
fn st3d_join_progress() -> TableIterator<
    'static,
    (
        name!(pid, i32),
        name!(phase, &'static str),
        name!(rows_done, i64),
        name!(rows_total, Option<i64>),
        name!(pairs_found, i64),
    ),
> {
    TableIterator::new(progress::of_all_backends().into_iter().map(|(pid, progress)| {
        let (phase, total) = match progress.phase {
            Phase::Gathering => ("gathering", None),
            Phase::Joining => ("joining", Some(progress.total.into())),
        };
        (pid, phase, progress.done.into(), total, progress.pairs as i64)
    }))
}
