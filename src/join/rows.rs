//! The body of every join function: from the text of two sides to rows.
//!
//! The right side is read whole. The left one is joined run by run as it comes.

use pgrx::pg_sys::Oid;
use st3d_join::{Row, Task};

use super::packed_rows::{self, PackedRows};
use super::runner::Runner;
use super::side::SideReader;
use super::sieve;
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

pub fn memory_for_rows() -> usize {
    settings::work_mem() / MEMORY_PARTS
}

/// Where rows go: to the node that has called the function, or else to PostgreSQL's tuplestore.
struct Results<'a> {
    packed: Option<&'a mut PackedRows>,
    set: ResultSet,
}

/// Any NULL argument gives no rows.
pub(super) fn join(call: Call, left: Option<&[u8]>, right: Option<&[u8]>, task: Option<Task>) {
    let set = ResultSet::with_memory(&call, memory_for_rows());
    let (Some(left), Some(right), Some(task)) = (left, right, task) else { return };
    packed_rows::for_caller(call.caller(), |packed| {
        join_sides(call.function(), [left, right], task, Results { packed, set })
    });
}

fn join_sides(function: Oid, [left, right]: [&[u8]; 2], task: Task, mut results: Results) {
    let (mesh_type, key_type) = (polyhedron_type(function), &KeyType::new(results.set.key_type()));
    let open = |what, side| SideReader { what, function, mesh_type, key_type }.open(side);
    let (right, left) =
        (open("the right side", right), (left != right).then(|| open("the left side", left)));
    let (needs_keys, excludes_self) = (task.needs_keys(), task.excludes_self());
    let reach = task.reach_of_boxes().filter(|_| settings::index_boxes());
    let (mut runner, mut right_keys) = (Runner::new(task, memory_for_rows()), Keys::new(key_type));
    let only = reach.and_then(|reach| match &left {
        Some(left) => sieve::near_table(&right, left, reach),
        None => excludes_self.then(|| sieve::near_each_other(&right, reach))?,
    });
    let collation = right.read(only, |key, mesh| {
        if runner.add(mesh, 0) {
            right_keys.push(key);
        }
    });
    let (order, ordinals) = needs_keys.then(|| right_keys.order(collation)).unzip();
    runner.end_right({ ordinals }.as_deref());
    if let Some(left) = left {
        let (mut left_keys, order) = (Keys::new(key_type), order.filter(|_| excludes_self));
        let only = reach.and_then(|reach| sieve::near_right_rows(&left, &runner, reach));
        left.read(only, |key, mesh| {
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
    } else {
        runner.start_self_join();
        hand_over(&mut runner, [&right_keys; 2], &mut results);
    }
    runner.finish();
}

fn join_run(runner: &mut Runner, keys: [&Keys; 2], results: &mut Results) {
    runner.end_left();
    if let Some((left, right)) = runner.srids().first_mixed() {
        check_same_srid(left, right);
    }
    runner.start_left();
    hand_over(runner, keys, results);
}

fn hand_over(runner: &mut Runner, keys: [&Keys; 2], results: &mut Results) {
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
    results: &mut Results,
) {
    let keys_of = |row: &Row| [left_keys.get(row.left), right_keys.get(row.right)];
    let pairs: Vec<_> = rows.iter().map(keys_of).collect();
    for (row, pair) in rows.drain(..).zip(pairs) {
        if let Some(packed) = &mut results.packed {
            let columns = results.set.columns_of(pair, row.rank, row.measure);
            packed.push(columns.map(|column| column.map(|datum| datum.value())));
            continue;
        } else if row.location.is_none() {
            results.set.push_pair(pair, row.rank, row.measure);
            continue;
        }
        let [left, right] = pair.map(Field::key);
        let location = || Field::location(row.location, srid);
        results.set.push_with(|| vec![left, right, Field::of(row.measure), location()]);
    }
}
