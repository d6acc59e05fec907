//! ANALYZE keeps a sample of a column's boxes, and the planner reads it back.

use pgrx::pg_sys::{self, Datum};
use pgrx::prelude::*;
use pgrx::{Internal, PgMemoryContexts};
use st3d_index::Sampled;
use st3d_prepared::PreparedMesh;

use crate::backend::datum::as_float;
use crate::backend::in_context;
use crate::backend::toast::ToastReader;
use crate::backend::value::Polyhedron;
use crate::error::OrRaise;

/// In the range that PostgreSQL leaves for private use. Its values are doubles: see [`Sampled`].
const SAMPLE_KIND: i16 = 10301;

const SAMPLE_SIZE: i32 = 1000;

/// `None` for an empty mesh.
pub fn sample_of(mesh: Polyhedron) -> Option<Sampled> {
    let (summary, mut outline) = (mesh.summary(), Vec::new());
    ToastReader::with(|toast| mesh.read(toast, 0..summary.outline_length, &mut outline));
    (!summary.is_empty())
        .then(|| PreparedMesh::open(&outline).and_then(|outline| Sampled::of(&outline)).or_raise())
}

#[pg_guard]
unsafe extern "C-unwind" fn compute(
    statistics: pg_sys::VacAttrStatsP,
    fetch: pg_sys::AnalyzeAttrFetchFunc,
    count: i32,
    _total: f64,
) {
    let (mut numbers, mut absent, mut nulls, mut width) = (Vec::new(), 0, 0, 0);
    let (taken, row_context) = (count.min(SAMPLE_SIZE), PgMemoryContexts::new("st3d row"));
    // SAFETY: `fetch` gives this column's values for rows below `count`. What is stored is allocated in
    // the context that ANALYZE names.
    unsafe {
        for step in 0..taken {
            crate::backend::process::check_for_interrupts();
            let (row, mut is_null) =
                ((i64::from(step) * i64::from(count) / i64::from(taken)) as i32, false);
            let value = pg_sys::ffi::pg_guard_ffi_boundary(|| {
                fetch.unwrap_unchecked()(statistics, row, &mut is_null)
            });
            let sampled = (!is_null).then(|| {
                width += pgrx::varsize_any(value.cast_mut_ptr());
                in_context(row_context.value(), || sample_of(Polyhedron::from_datum(value)))
            });
            pg_sys::MemoryContextReset(row_context.value());
            nulls += i32::from(is_null);
            absent += i32::from(sampled.flatten().is_none());
            numbers.extend(sampled.flatten().into_iter().flat_map(Sampled::to_numbers));
        }
        // The last number is the share of rows that can match at all.
        numbers.push(1.0 - f64::from(absent) / f64::from(taken));
        let statistics = &mut *statistics;
        let values =
            PgMemoryContexts::For(statistics.anl_context).palloc0_slice::<Datum>(numbers.len());
        values
            .iter_mut()
            .zip(&numbers)
            .for_each(|(value, number)| *value = number.to_bits().into());
        statistics.stats_valid = true;
        statistics.stanullfrac = nulls as f32 / taken as f32;
        statistics.stawidth = (width / (taken - nulls).max(1) as usize) as i32;
        statistics.stadistinct = statistics.stanullfrac - 1.0;
        (statistics.stakind[0], statistics.stavalues[0], statistics.numvalues[0]) =
            (SAMPLE_KIND, values.as_mut_ptr(), values.len() as i32);
        (statistics.statypid[0], statistics.statyplen[0]) = (pg_sys::FLOAT8OID, 8);
        (statistics.statypbyval[0], statistics.statypalign[0]) = (true, b'd' as _);
    }
}

#[pg_extern(sql = false)]
fn polyhedron3d_analyze(mut argument: Internal) -> bool {
    // SAFETY: ANALYZE passes its `VacAttrStats`.
    let statistics =
        unsafe { argument.get_mut::<pg_sys::VacAttrStats>() }.expect("the function is strict");
    statistics.compute_stats = Some(compute);
    statistics.minrows = SAMPLE_SIZE;
    true
}

/// A column's sample, and the share of its rows that are neither NULL nor empty.
///
/// # Safety
/// The variable must come from `examine_variable`, and not be released yet.
pub unsafe fn stored_sample(variable: &pg_sys::VariableStatData) -> Option<(Vec<Sampled>, f64)> {
    let mut slot = pg_sys::AttStatsSlot::default();
    // SAFETY: the slot is read only once it has been filled, and as doubles only if it holds them.
    let numbers: Vec<f64> = unsafe {
        // Estimates would tell where rows are to someone who may not see them.
        let may_read = !variable.statsTuple.is_null() && variable.acl_ok;
        let wanted = pg_sys::ATTSTATSSLOT_VALUES as i32;
        if !may_read
            || !pg_sys::get_attstatsslot(
                &mut slot,
                variable.statsTuple,
                SAMPLE_KIND.into(),
                pg_sys::Oid::INVALID,
                wanted,
            )
        {
            return None;
        }
        let count = if slot.valuetype == pg_sys::FLOAT8OID { slot.nvalues as usize } else { 0 };
        let numbers = (0..count).map(|at| as_float(*slot.values.add(at))).collect();
        pg_sys::free_attstatsslot(&mut slot);
        numbers
    };
    let (&share, boxes) = numbers.split_last()?;
    Some((boxes.as_chunks().0.iter().copied().map(Sampled::from_numbers).collect(), share))
}
