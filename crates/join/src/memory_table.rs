//! Stored values in memory, for joins outside a database.

use std::ops::Range;

use st3d_prepared::Summary;
use st3d_query::{SharedStore, Store, ThreadReader};

use crate::driver::Join;
use crate::object::Object;
use crate::offload::Accelerator;
use crate::query::{JoinError, Settings};
use crate::rows::Row;
use crate::task::Task;
use crate::workers::Workers;

/// None of the meshes may be empty.
pub struct MemoryTable(pub Vec<Vec<u8>>);

impl MemoryTable {
    /// Keyed by their positions.
    pub fn objects(&self) -> Result<Vec<Object>, JoinError> {
        self.0
            .iter()
            .zip(0..)
            .map(|(bytes, key)| Ok(Object::new(&Summary::read(bytes)?, key)))
            .collect()
    }

    /// On the calling thread, with the rows in order.
    pub fn self_join(
        &mut self,
        task: impl Into<Task>,
        settings: Settings,
        accelerator: &mut dyn Accelerator,
    ) -> Result<Vec<Row>, JoinError> {
        let (mut join, mut rows) = (Join::new(task, settings, self.objects()?), Vec::new());
        join.start_self_join();
        while join.advance(self, &Workers::new(1, |_| ()), accelerator, |row| rows.push(row))? {}
        rows.sort_by_key(|row| (row.left, row.right));
        Ok(rows)
    }
}

impl Store for MemoryTable {
    fn read(&mut self, object: u32, range: Range<usize>, into: &mut Vec<u8>) {
        into.extend(self.0[object as usize].get(range).unwrap_or_default());
    }

    fn shared(&self) -> Option<Box<dyn SharedStore + '_>> {
        Some(Box::new(self))
    }
}

/// Its values are copied and checked as a table's are.
impl SharedStore for &MemoryTable {
    fn resident(&self, _: u32) -> Option<&[u8]> {
        None
    }

    fn reader(&self) -> ThreadReader<'_> {
        Box::new(|object, range, into| {
            self.0[object as usize].get(range).map(|bytes| into.extend(bytes)).is_some()
        })
    }
}
