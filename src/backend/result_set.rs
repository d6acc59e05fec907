//! The rows of a set-returning function, in a tuplestore that spills to a temporary file.

use pgrx::pg_sys::{self, Datum, Oid};

use super::call::Call;
use super::field::Field;
use super::keys::Key;

pub struct ResultSet {
    store: *mut pg_sys::Tuplestorestate,
    description: pg_sys::TupleDesc,
    width: usize,
    /// It lasts as long as the function runs, which the current one at a later push may not.
    context: pg_sys::MemoryContext,
    /// For what one row allocates.
    row_context: pg_sys::MemoryContext,
    /// On a big-endian machine a rank would be in the wrong half of its eight bytes.
    has_bigint_keys: bool,
    /// A row whose columns are all by value and present, which later ones need only overwrite.
    reused: Option<pg_sys::HeapTuple>,
}

impl ResultSet {
    pub fn new(call: &Call) -> Self {
        Self::with_flags(call, 0)
    }

    /// For a function whose rows are no records.
    pub fn of_one_column(call: &Call) -> Self {
        Self::with_flags(call, pg_sys::MAT_SRF_USE_EXPECTED_DESC)
    }

    fn with_flags(call: &Call, flags: u32) -> Self {
        // SAFETY: this checks that the caller takes a set, and fills in its `ReturnSetInfo`.
        unsafe {
            pg_sys::InitMaterializedSRF(call.0, flags);
            let info = &*(*call.0).resultinfo.cast::<pg_sys::ReturnSetInfo>();
            Self {
                store: info.setResult,
                description: info.setDesc,
                width: (*info.setDesc).natts as usize,
                context: pg_sys::CurrentMemoryContext,
                row_context: super::new_context("st3d row"),
                reused: None,
                has_bigint_keys: cfg!(target_endian = "little")
                    && pg_sys::SPI_gettypeid(info.setDesc, 1) == pg_sys::INT8OID,
            }
        }
    }

    /// One that keeps at least so many bytes in memory.
    pub fn with_memory(call: &Call, bytes: usize) -> Self {
        let mut rows = Self::new(call);
        // SAFETY: `new` has checked the call. Its store is empty, and the other is made as that was.
        unsafe {
            let info = &mut *(*call.0).resultinfo.cast::<pg_sys::ReturnSetInfo>();
            let scrolls = info.allowedModes
                & pg_sys::SetFunctionReturnMode::SFRM_Materialize_Random as i32
                != 0;
            let kilobytes = pg_sys::work_mem.max((bytes / 1024) as i32);
            rows.store = super::in_context((*info.econtext).ecxt_per_query_memory, || {
                pg_sys::tuplestore_begin_heap(scrolls, false, kilobytes)
            });
            pg_sys::tuplestore_end(std::mem::replace(&mut info.setResult, rows.store));
        }
        rows
    }

    pub fn key_type(&self) -> Oid {
        // SAFETY: the description is valid.
        unsafe { pg_sys::SPI_gettypeid(self.description, 1) }
    }

    /// What `fields` allocates is freed once the row is stored.
    pub fn push_with(&mut self, fields: impl FnOnce() -> Vec<Field>) {
        // SAFETY: the store copies the row into its own context.
        unsafe {
            let (mut values, mut nulls) =
                Field::split(super::in_context(self.row_context, fields), self.description);
            pg_sys::tuplestore_putvalues(
                self.store,
                self.description,
                values.as_mut_ptr(),
                nulls.as_mut_ptr(),
            );
            pg_sys::MemoryContextReset(self.row_context);
        }
    }

    /// The columns are two keys, perhaps a rank, and perhaps a distance last. Any after those are NULL.
    #[inline]
    pub fn columns_of(
        &self,
        [left, right]: [Key; 2],
        rank: Option<u32>,
        distance: Option<f64>,
    ) -> [Option<Datum>; 4] {
        let (rank, distance) =
            (rank.map(Datum::from), distance.map(|distance| distance.to_bits().into()));
        let [third, fourth] = match self.width {
            ..=2 => [None; 2],
            3 => [distance, None],
            _ => [rank, distance],
        };
        [Some(left.0), Some(right.0), third, fourth]
    }

    /// A rank and a distance go where [`Self::columns_of`] puts them, and the SQL declaration must have
    /// them there. A row with a location needs [`Self::push_with`].
    pub fn push_pair(&mut self, keys: [Key; 2], rank: Option<u32>, distance: Option<f64>) {
        let row = self.columns_of(keys, rank, distance);
        let (mut values, mut nulls) =
            (row.map(|value| value.unwrap_or(Datum::null())), row.map(|value| value.is_none()));
        assert!(self.width <= row.len());
        let is_plain = self.has_bigint_keys && !nulls[..self.width].contains(&true);
        // SAFETY: the keys were converted to `key_type`, and the rest is passed by value. With bigint
        // keys each column starts eight bytes after the last, and a rank is followed by padding.
        unsafe {
            if !is_plain {
                return pg_sys::tuplestore_putvalues(
                    self.store,
                    self.description,
                    values.as_mut_ptr(),
                    nulls.as_mut_ptr(),
                );
            }
            let row = *self.reused.get_or_insert_with(|| {
                super::in_context(self.context, || {
                    pg_sys::heap_form_tuple(
                        self.description,
                        values.as_mut_ptr(),
                        nulls.as_mut_ptr(),
                    )
                })
            });
            pg_sys::GETSTRUCT(row).cast::<Datum>().copy_from(values.as_ptr(), self.width);
            pg_sys::tuplestore_puttuple(self.store, row);
        }
    }
}
