//! Spares a join function the rows of an indexed table whose boxes are near nothing on the other side.
//!
//! A box from the index costs a few nanoseconds, and one from TOAST a microsecond or more.

use st3d_geometry::Aabb;
use st3d_index::sieve;

use super::runner::Runner;
use super::side::{OpenSide, SomeRows};
use crate::backend::indexed_table::{Entries, IndexedTable};
use crate::settings;

/// With fewer, it cannot save the time that it takes.
const LEAST_ROWS: usize = 300;

/// What an entry takes: its box and row, its cells, and its share of the grid.
const MEMORY_FOR_ROW: usize = 160;

/// Whether most of the table's meshes are in TOAST, and its boxes fit in memory.
fn is_worth_sieving(table: &IndexedTable) -> bool {
    let rows = table.row_count();
    rows >= LEAST_ROWS && fits(rows) && 8 * table.pages_in_toast() >= rows
}

fn fits(rows: usize) -> bool {
    rows * MEMORY_FOR_ROW <= settings::work_mem() / 4
}

/// `None` for another SRID: that is an error which only reading all rows is sure to meet.
fn near(
    table: IndexedTable,
    others: Option<(&[Aabb], Option<i32>)>,
    reach: f64,
) -> Option<SomeRows> {
    let entries = table.entries()?;
    if others.is_some_and(|(_, srid)| srid.is_some_and(|srid| Some(srid) != entries.srid)) {
        return None;
    }
    let chosen = sieve(&entries.boxes, others.map(|(boxes, _)| boxes), reach);
    Some(SomeRows { table, entries, chosen })
}

/// Whether fetching them one by one beats a scan.
fn are_few(rows: &SomeRows) -> bool {
    2 * rows.chosen.len() <= rows.entries.boxes.len()
}

/// Of a table that is joined with itself, and in which no row is its own partner.
pub fn near_each_other(side: &OpenSide, reach: f64) -> Option<SomeRows> {
    near(side.indexed().filter(is_worth_sieving)?, None, reach).filter(are_few)
}

/// Of the right side, by the left one's index.
pub fn near_table(side: &OpenSide, other: &OpenSide, reach: f64) -> Option<SomeRows> {
    let table = side.indexed().filter(is_worth_sieving)?;
    let is_not_too_long = |other: &IndexedTable| {
        other.row_count() <= 4 * table.row_count() && fits(other.row_count())
    };
    let Entries { boxes, srid, .. } = other.indexed().filter(is_not_too_long)?.entries()?;
    near(table, Some((&boxes, srid)), reach).filter(are_few)
}

/// Of the left side, by the boxes and the outlines of the right rows.
pub fn near_right_rows(side: &OpenSide, runner: &Runner, reach: f64) -> Option<SomeRows> {
    let table = side.indexed().filter(is_worth_sieving)?;
    let (boxes, srid) = runner.right_boxes().filter(|(boxes, _)| fits(boxes.len()))?;
    let mut rows = near(table, Some((&boxes, srid)), reach)?;
    runner.keep_near(&rows.entries.boxes, &mut rows.chosen);
    Some(rows).filter(are_few)
}
