//! The body of every join function: from the text of two sides to rows.
//!
//! The right side is read whole. The left one is joined run by run as it comes.

use st3d_join::{Row, Task};

use super::runner::Runner;
use super::side::SideReader;
use crate::backend::call::Call;
use crate::backend::catalog::polyhedron_type;
use crate::backend::field::Field;
use crate::backend::keys::{KeyType, Keys};
use crate::backend::result_set::ResultSet;
use crate::error::check_same_srid;
use crate::settings;

/// Rows may take this part of `st3d.work_mem`. Their way through a file is a tenth of a join of points.
const MEMORY_PARTS: usize = 8;

/// Rows come in spatial order, and so each key is a cache miss. Fetched together, those overlap.
const ROWS_AT_A_TIME: usize = 128;

/// Any NULL argument gives no rows.
pub(super) fn join(call: Call, left: Option<&[u8]>, right: Option<&[u8]>, task: Option<Task>) {
    let for_rows = settings::for_join().memory / MEMORY_PARTS;
    let mut results = ResultSet::with_memory(&call, for_rows);
    let (Some(left), Some(right), Some(task)) = (left, right, task) else { return };
    let (mesh_type, key_type) =
        (polyhedron_type(call.function()), &KeyType::new(results.key_type()));
    let (needs_keys, excludes_self) = (task.needs_keys(), task.excludes_self());
    let (mut runner, mut right_keys) = (Runner::new(task, for_rows), Keys::new(key_type));
    let collation =
        SideReader { what: "the right side", mesh_type, key_type }.read(right, |key, mesh| {
            if runner.add(mesh, 0) {
                right_keys.push(key);
            }
        });
    let (order, ordinals) = needs_keys.then(|| right_keys.order(collation)).unzip();
    runner.end_right({ ordinals }.as_deref());
    if left == right {
        runner.start_self_join();
        hand_over(&mut runner, [&right_keys; 2], &mut results);
    } else {
        let (mut left_keys, order) = (Keys::new(key_type), order.filter(|_| excludes_self));
        SideReader { what: "the left side", mesh_type, key_type }.read(left, |key, mesh| {
            if runner.is_full() {
                join_run(&mut runner, [&left_keys, &right_keys], &mut results);
                runner.begin_left(false);
                left_keys.clear();
            }
            if runner.add(mesh, order.as_ref().map_or(0, |order| order.ordinal_of(key))) {
                left_keys.push(key);
            }
        });
        join_run(&mut runner, [&left_keys, &right_keys], &mut results);
    }
    runner.finish();
}

fn join_run(runner: &mut Runner, keys: [&Keys; 2], results: &mut ResultSet) {
    runner.end_left();
    if let Some((left, right)) = runner.srids().first_mixed() {
        check_same_srid(left, right);
    }
    runner.start_left();
    hand_over(runner, keys, results);
}

fn hand_over(runner: &mut Runner, keys: [&Keys; 2], results: &mut ResultSet) {
    let srid = runner.srids().right.first().copied().unwrap_or(0);
    let mut rows = Vec::with_capacity(ROWS_AT_A_TIME);
    while runner.advance(|row| {
        rows.push(row);
        if rows.len() == ROWS_AT_A_TIME {
            store(&mut rows, keys, srid, results);
        }
    }) {}
    store(&mut rows, keys, srid, results);
}

fn store(
    rows: &mut Vec<Row>,
    [left_keys, right_keys]: [&Keys; 2],
    srid: i32,
    results: &mut ResultSet,
) {
    let keys_of = |row: &Row| [left_keys.get(row.left), right_keys.get(row.right)];
    let pairs: Vec<_> = rows.iter().map(keys_of).collect();
    for (row, pair) in rows.drain(..).zip(pairs) {
        if row.location.is_none() {
            results.push_pair(pair, row.rank, row.measure);
            continue;
        }
        let [left, right] = pair.map(Field::key);
        let location = || Field::location(row.location, srid);
        results.push_with(|| vec![left, right, Field::of(row.measure), location()]);
    }
}
