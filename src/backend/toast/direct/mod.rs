//! Reading TOAST values on any thread, with no call into PostgreSQL.
//!
//! The backend's thread notes once which shared buffers hold pages of a TOAST table and of its
//! index, and opens their files. Any thread then takes a page from its buffer, or else from the file.
//! It takes no pin and no lock, and needs none:
//!
//! - A value's chunks never change, and the statement's snapshot keeps vacuum from them.
//! - They were written before the buffers were noted. A page that was in no buffer then, or has
//!   left it since, is therefore in the file with those chunks on it.
//! - A page may change while it is read, as when it is compacted or evicted. Every position is
//!   checked to lie within the page, each chunk must bear its value's OID, its number and its length,
//!   the buffer must hold the same page afterwards, and the value's own checksums cover all its bytes.
//!
//! Whatever fails is read again by the backend's thread, in the [usual way](super::ToastReader).

mod buffers;
mod files;
mod index;
mod page;
mod reader;
mod relation;

use foldhash::{HashMap, HashSet};
use pgrx::pg_sys::Oid;

use super::ToastPointer;
pub use reader::{DirectReader, DirectValue};
use relation::{Demand, Table};

#[derive(Default)]
pub struct DirectTables(HashMap<Oid, Table>);

impl DirectTables {
    /// Gets ready for those of these values' tables where that takes less time than it saves, and
    /// returns their OIDs. It serves only values that were at hand when it was last called for their table.
    pub fn prepare(&mut self, values: impl Iterator<Item = ToastPointer>) -> HashSet<Oid> {
        let mut demands = HashMap::<Oid, Demand>::default();
        values.for_each(|value| demands.entry(value.table).or_default().add(value.len()));
        let tables = Table::open_all(demands);
        let ready = tables.iter().map(|&(oid, _)| oid).collect();
        self.0.extend(tables);
        ready
    }

    pub fn reader(&self) -> DirectReader<'_> {
        DirectReader::new(&self.0)
    }
}
