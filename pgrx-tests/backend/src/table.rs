//! Tables of random bytes, with PostgreSQL's own detoasting as the oracle.

use std::ops::Range;
use std::sync::atomic::{AtomicU16, Ordering};

use fastrand::Rng;
use pgrx::pg_sys::{self, Datum, Oid};
use pgrx::prelude::*;
use pgrx::varlena::{varatt_is_1b_e, varlena_to_byte_slice};

use crate::backend::toast::{CHUNK_LENGTH, ToastPointer};
use crate::backend::value::Polyhedron;

/// A value as its row has it, still toasted.
pub struct Stored(pub Vec<u8>);

impl FromDatum for Stored {
    unsafe fn from_polymorphic_datum(datum: Datum, is_null: bool, _: Oid) -> Option<Self> {
        // SAFETY: the column is a bytea, whose header gives its length in any form.
        (!is_null).then(|| unsafe {
            let length = pgrx::varlena::varsize_any(datum.cast_mut_ptr());
            Self(std::slice::from_raw_parts(datum.cast_mut_ptr::<u8>(), length).to_vec())
        })
    }
}

impl IntoDatum for Stored {
    fn into_datum(self) -> Option<Datum> {
        Some(self.0.leak().as_ptr().into())
    }

    fn type_oid() -> Oid {
        pg_sys::BYTEAOID
    }
}

impl Stored {
    pub fn value(&self) -> Polyhedron<'_> {
        // SAFETY: it is a varlena, and the allocator aligns it.
        unsafe { Polyhedron::from_datum(self.0.as_ptr().into()) }
    }

    pub fn pointer(&self) -> ToastPointer {
        self.value().pointer().expect("it is out of line")
    }

    pub fn external(&self) -> pg_sys::varatt_external {
        // SAFETY: such a value is a header of two bytes, and then this.
        unsafe {
            assert!(varatt_is_1b_e(self.0.as_ptr().cast()));
            self.0[2..].as_ptr().cast::<pg_sys::varatt_external>().read_unaligned()
        }
    }

    pub fn detoasted(&self, range: Range<usize>) -> Vec<u8> {
        // SAFETY: it is a varlena, and the slice is a new one.
        unsafe {
            let value = self.0.as_ptr().cast_mut().cast();
            let slice =
                pg_sys::pg_detoast_datum_slice(value, range.start as i32, range.len() as i32);
            varlena_to_byte_slice(slice).to_vec()
        }
    }

    /// Its ends are often at or beside those of chunks, and of the value.
    pub fn random_range(&self, rng: &mut Rng) -> Range<usize> {
        let length = self.value().len();
        let mut end = || match rng.u8(..4) {
            0 => [0, length][rng.usize(..2)],
            1 => rng.usize(..=length),
            _ => {
                let boundary = rng.usize(..=length / CHUNK_LENGTH) * CHUNK_LENGTH;
                boundary.saturating_add_signed(rng.isize(-1..=1)).min(length)
            }
        };
        let (a, b) = (end(), end());
        a.min(b)..a.max(b)
    }
}

pub struct Table(pub String);

impl Table {
    /// `kind` is nothing, `TEMP` or `UNLOGGED`.
    pub fn create(name: &str, kind: &str, storage: &str) -> Self {
        let create = format!("CREATE {kind} TABLE {name} (id serial, bytes bytea)");
        Spi::run(&format!("{create}; ALTER TABLE {name} ALTER bytes SET STORAGE {storage}"))
            .unwrap();
        Self(name.into())
    }

    pub fn insert(&self, bytes: Vec<u8>) -> Stored {
        Spi::run_with_args(&format!("INSERT INTO {} (bytes) VALUES ($1)", self.0), &[bytes.into()])
            .unwrap();
        Spi::get_one(&format!("SELECT bytes FROM {} ORDER BY id DESC LIMIT 1", self.0))
            .unwrap()
            .unwrap()
    }

    /// Values of up to so many chunks. Their last chunks have all lengths, and so fill each other's pages.
    pub fn fill(&self, rng: &mut Rng, count: usize, most_chunks: usize) -> Vec<Stored> {
        let insert = |_| {
            let rest = [0, 1, CHUNK_LENGTH - 1, rng.usize(..CHUNK_LENGTH)][rng.usize(..4)];
            let mut bytes = vec![0; rng.usize(2..most_chunks) * CHUNK_LENGTH + rest];
            rng.fill(&mut bytes);
            self.insert(bytes)
        };
        (0..count).map(insert).collect()
    }
}

/// How many chunks this transaction has fetched in PostgreSQL's own way, through the index.
pub fn chunks_fetched(table: Oid) -> i64 {
    let sql =
        "SELECT pg_stat_get_xact_tuples_fetched(indexrelid) FROM pg_index WHERE indrelid = $1";
    Spi::get_one_with_args(sql, &[table.into()]).unwrap().unwrap()
}

/// Lists a chunk once more, at a place that holds nothing. A vacuum that is cut short leaves such
/// entries, and they come to light when a value's OID is given out again.
pub fn add_stale_entry(value: &Stored, chunk: i32) {
    let (external, mut place) = (value.external(), pg_sys::ItemPointerData::default());
    // Each has a place of its own: PostgreSQL tells by that which entries it has found dead.
    static NEXT_OFFSET: AtomicU16 = AtomicU16::new(200);
    pgrx::itemptr::item_pointer_set_all(&mut place, 0, NEXT_OFFSET.fetch_add(1, Ordering::Relaxed));
    let mut columns = [Datum::from(external.va_valueid), chunk.into()];
    // SAFETY: both relations are open and locked, and the index has these two columns.
    unsafe {
        let lock = pg_sys::RowExclusiveLock as i32;
        let table = pgrx::PgRelation::with_lock(external.va_toastrelid, lock);
        let index = table.indices(lock).next().unwrap();
        pg_sys::index_insert(
            index.as_ptr(),
            columns.as_mut_ptr(),
            [false; 2].as_mut_ptr(),
            &mut place,
            table.as_ptr(),
            pg_sys::IndexUniqueCheck::UNIQUE_CHECK_NO,
            false,
            pg_sys::BuildIndexInfo(index.as_ptr()),
        );
    }
}
