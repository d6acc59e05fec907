//! Running a user's `SELECT`: read-only, as the caller, under the statement's snapshot, row by row.

use std::ffi::CStr;
use std::marker::PhantomData;
use std::ptr::null_mut;

use pgrx::PgSqlErrorCode::ERRCODE_UNDEFINED_TABLE;
use pgrx::pg_sys::{self, Datum, Oid};
use pgrx::{PgMemoryContexts, PgTupleDesc, pg_guard};

use super::table_names::hint_to_qualify;
use super::value::Polyhedron;
use super::{cells, in_context, pointers, reset_context};
use crate::error::fail;
use crate::error::passing::with_hint;

#[derive(Clone, Copy)]
pub struct Column {
    pub type_oid: Oid,
    pub collation: Oid,
}

/// A value of the current row.
#[derive(Clone, Copy)]
pub struct Cell<'row>(pub(super) Datum, PhantomData<&'row ()>);

pub trait RowSink {
    fn start(&mut self, columns: &[Column]);
    /// `start` must have refused anything but a key and a polyhedron3d.
    fn row(&mut self, key: Option<Cell>, mesh: Option<Polyhedron>);
}

#[repr(C)]
struct Receiver<'a> {
    base: pg_sys::DestReceiver,
    sink: &'a mut dyn RowSink,
    row_context: pg_sys::MemoryContext,
}

#[pg_guard]
unsafe extern "C-unwind" fn start(
    receiver: *mut pg_sys::DestReceiver,
    _operation: i32,
    description: pg_sys::TupleDesc,
) {
    // SAFETY: this is the `Receiver` of `run`, and the executor's description of its rows.
    unsafe {
        let description = PgTupleDesc::from_pg_unchecked(description);
        let columns = description
            .iter()
            .map(|column| Column { type_oid: column.atttypid, collation: column.attcollation });
        (*receiver.cast::<Receiver>()).sink.start(&columns.collect::<Vec<_>>());
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn receive(
    slot: *mut pg_sys::TupleTableSlot,
    receiver: *mut pg_sys::DestReceiver,
) -> bool {
    // SAFETY: as in `start`, which has checked the two columns. The row lasts until we return.
    unsafe {
        let receiver = &mut *receiver.cast::<Receiver>();
        give_row(slot, [0, 1], receiver.sink, receiver.row_context);
    }
    true
}

/// What the sink allocates in `row_context` is freed.
///
/// # Safety
/// The slot must hold a row, with a key and a polyhedron3d in these columns, counted from 0.
#[inline(always)]
pub(super) unsafe fn give_row(
    slot: *mut pg_sys::TupleTableSlot,
    [key, mesh]: [usize; 2],
    sink: &mut dyn RowSink,
    row_context: pg_sys::MemoryContext,
) {
    // SAFETY: the caller's promise.
    unsafe {
        if (*slot).tts_nvalid as usize <= key.max(mesh) {
            pg_sys::slot_getsomeattrs_int(slot, key.max(mesh) as i32 + 1);
        }
        let column =
            |at: usize| (!*(*slot).tts_isnull.add(at)).then(|| *(*slot).tts_values.add(at));
        in_context(row_context, || {
            sink.row(
                column(key).map(|key| Cell(key, PhantomData)),
                column(mesh).map(|mesh| Polyhedron::from_datum(mesh)),
            );
        });
        reset_context(row_context);
    }
}

extern "C-unwind" fn nothing_to_do(_: *mut pg_sys::DestReceiver) {}

/// Holds the transaction read-only, also for the functions that a side calls.
struct ReadOnly {
    was_read_only: bool,
}

impl Drop for ReadOnly {
    fn drop(&mut self) {
        // SAFETY: a global, on the backend's thread.
        unsafe { pg_sys::XactReadOnly = self.was_read_only }
    }
}

/// `what` names the query in errors.
pub fn run(sql: &CStr, what: &str, sink: &mut dyn RowSink) {
    let row_context = PgMemoryContexts::new("st3d row");
    let base = pg_sys::DestReceiver {
        receiveSlot: Some(receive),
        rStartup: Some(start),
        rShutdown: Some(nothing_to_do),
        rDestroy: Some(nothing_to_do),
        // Any kind that SPI does not take for its own, or for one that discards rows.
        mydest: pg_sys::CommandDest::DestTuplestore,
    };
    let mut receiver = Receiver { base, sink, row_context: row_context.value() };
    // SAFETY: the plan is used while SPI is connected, and the receiver outlives the execution.
    unsafe {
        pg_sys::SPI_connect();
        let _read_only =
            ReadOnly { was_read_only: std::ptr::replace(&raw mut pg_sys::XactReadOnly, true) };
        let parallel = pg_sys::CURSOR_OPT_PARALLEL_OK as i32;
        let plan = with_hint(
            || pg_sys::SPI_prepare_cursor(sql.as_ptr(), 0, null_mut(), parallel),
            |error| {
                hint_to_qualify(error.text_at(sql).filter(|_| error.has(ERRCODE_UNDEFINED_TABLE))?)
            },
        );
        check_is_one_select(plan, what);
        // If the caller has written, this starts a new command. After that only a write can.
        if !pg_sys::IsInParallelMode() {
            pg_sys::CommandCounterIncrement();
        }
        let command = pg_sys::GetCurrentCommandId(false);
        let options = pg_sys::SPIExecuteOptions {
            read_only: true,
            dest: (&raw mut receiver).cast(),
            ..Default::default()
        };
        let status = pg_sys::SPI_execute_plan_extended(plan, &options);
        assert!(status >= 0, "SPI failed with code {status}");
        // A read-only transaction still lets a function write to temporary tables.
        if pg_sys::GetCurrentCommandId(false) != command {
            fail!(ERRCODE_READ_ONLY_SQL_TRANSACTION, "{what} must not write");
        }
        pg_sys::SPI_finish();
    }
}

/// # Safety
/// The plan must be valid.
unsafe fn check_is_one_select(plan: pg_sys::SPIPlanPtr, what: &str) {
    // SAFETY: a plan is a list of plan sources, each with a list of queries.
    unsafe {
        let statements = pg_sys::SPI_plan_get_plan_sources(plan);
        if cells(statements).len() != 1 {
            fail!(
                ERRCODE_SYNTAX_ERROR,
                "{what} must be one statement, not {}",
                cells(statements).len()
            );
        }
        let sources = pointers::<pg_sys::CachedPlanSource>(statements);
        let queries: Vec<_> =
            sources.flat_map(|source| pointers::<pg_sys::Query>((*source).query_list)).collect();
        let only_reads = |query: &pg_sys::Query| {
            query.commandType == pg_sys::CmdType::CMD_SELECT
                && !query.hasModifyingCTE
                && query.rowMarks.is_null()
        };
        if !matches!(queries[..], [query] if only_reads(&*query)) {
            fail!(
                ERRCODE_READ_ONLY_SQL_TRANSACTION,
                "{what} must be a table name, or a SELECT that neither writes nor locks rows"
            );
        }
    }
}
