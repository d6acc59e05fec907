//! Gathers rows into batches, and takes a file's back if it turns out bad.
//!
//! Rows that are still here are simply dropped. Only a file that fills a batch by itself needs a
//! savepoint on the server.

use std::mem::take;
use std::sync::mpsc::SyncSender;

use anyhow::{Result, ensure};
use rayon::prelude::*;
use st3d_import::PointRow;
use st3d_shells::Shells;

use super::batch::{Batch, Message, Row, write_point};
use super::options::Options;
use super::table::Table;

/// About how many bytes of memory a batch takes, unless its meshes are too few to share out.
const BATCH_BYTES: usize = 8 << 20;
const MOST_BATCH_BYTES: usize = 200 << 20;

#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub rows: u64,
    pub facets: usize,
    pub empty: usize,
    /// Rows that `--close` has closed.
    pub closed: usize,
    /// Rows that have faces, and no interior.
    pub open: usize,
    pub files: usize,
}

/// The writer has an error of its own to report.
#[derive(Debug)]
pub struct WriterStopped;

impl std::fmt::Display for WriterStopped {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("the server takes no more rows")
    }
}

impl std::error::Error for WriterStopped {}

/// How much of a batch there is.
#[derive(Clone, Copy, Default)]
struct Extent {
    point_bytes: usize,
    point_count: u64,
    mesh_bytes: usize,
    mesh_count: usize,
}

pub struct Batcher<'a> {
    options: &'a Options,
    table: &'a Table,
    jobs: usize,
    sender: SyncSender<Message>,
    batch: Batch,
    mesh_bytes: usize,
    /// How many of the batch's meshes have been closed and counted.
    settled: usize,
    totals: Totals,
    /// The totals before the file that is being read, and what the batch has of earlier files.
    before: (Totals, Extent),
    is_marked: bool,
}

impl<'a> Batcher<'a> {
    pub fn new(
        options: &'a Options,
        table: &'a Table,
        jobs: usize,
        sender: SyncSender<Message>,
    ) -> Self {
        let (batch, totals, before) = Default::default();
        Self {
            options,
            table,
            jobs,
            sender,
            batch,
            mesh_bytes: 0,
            settled: 0,
            totals,
            before,
            is_marked: false,
        }
    }

    fn extent(&self) -> Extent {
        let Batch { points, point_count, meshes, .. } = &self.batch;
        Extent {
            point_bytes: points.len(),
            point_count: *point_count,
            mesh_bytes: self.mesh_bytes,
            mesh_count: meshes.len(),
        }
    }

    fn send(&self, message: Message) -> Result<()> {
        Ok(self.sender.send(message).map_err(|_| WriterStopped)?)
    }

    pub fn begin_file(&mut self, label: &str) {
        self.before = (self.totals, self.extent());
        self.batch.files.push((self.totals.rows, label.into()));
    }

    pub fn keep_file(&mut self) -> Result<()> {
        self.settle()?;
        self.totals.files += 1;
        if take(&mut self.is_marked) { self.send(Message::Keep) } else { Ok(()) }
    }

    pub fn drop_file(&mut self) -> Result<()> {
        let (totals, extent) = self.before;
        self.split_off(extent);
        self.totals = totals;
        self.batch.files.pop();
        self.batch.rows_before = self.batch.rows_before.min(totals.rows);
        if take(&mut self.is_marked) { self.send(Message::Undo) } else { Ok(()) }
    }

    pub fn finish(mut self) -> Result<Totals> {
        self.send_up_to(self.extent())?;
        Ok(self.totals)
    }

    /// The SRID that a row gets.
    fn admit(&self, name: &str, srid: i32) -> Result<i32> {
        ensure!(!name.contains('\0'), "the name {name:?} holds a NUL character");
        let wanted = self.table.srid.unwrap_or(srid);
        ensure!(srid == 0 || srid == wanted, "it has SRID {srid}, and not {wanted}");
        Ok(wanted)
    }

    pub fn add_mesh(&mut self, mut row: Row) -> Result<()> {
        let srid = self.admit(&row.name, row.mesh.srid())?;
        row.mesh = row.mesh.with_srid(srid.into())?;
        let texts =
            row.details().into_iter().flatten().map(str::len).sum::<usize>() + row.name.len();
        self.mesh_bytes += 2 * size_of::<Row>()
            + size_of_val(row.mesh.vertices())
            + size_of_val(row.mesh.corners())
            + texts;
        self.batch.meshes.push(row);
        self.totals.rows += 1;
        let is_shareable = self.batch.meshes.len().is_multiple_of(self.jobs);
        if self.mesh_bytes >= if is_shareable { BATCH_BYTES } else { MOST_BATCH_BYTES } {
            self.make_room()
        } else {
            Ok(())
        }
    }

    pub fn add_point(&mut self, name: &str, row: PointRow) -> Result<()> {
        // They are of earlier files, and must stay ahead.
        if !self.batch.meshes.is_empty() {
            self.send_up_to(self.extent())?;
        }
        let row = PointRow { srid: self.admit(name, row.srid)?, ..row };
        write_point(&mut self.batch.points, self.table, self.totals.rows, name, &row);
        self.batch.point_count += 1;
        self.totals.rows += 1;
        self.totals.facets += 1;
        if self.batch.points.len() >= BATCH_BYTES / 2 { self.make_room() } else { Ok(()) }
    }

    fn make_room(&mut self) -> Result<()> {
        self.settle()?;
        let earlier = self.before.1;
        if self.options.skip_bad && !self.is_marked {
            if earlier.point_count > 0 || earlier.mesh_count > 0 {
                return self.send_up_to(earlier);
            }
            self.send(Message::Mark)?;
            self.is_marked = true;
        }
        self.send_up_to(self.extent())
    }

    /// Closes the new meshes if that is wanted. Counting open ones here needs no right to read the table.
    fn settle(&mut self) -> Result<()> {
        let settle = |Row { mesh, .. }: &mut Row| {
            let closed = self
                .options
                .close
                .map(|tolerance| st3d_repair::close(mesh, tolerance))
                .transpose()?;
            let was_closed = closed.flatten().map(|closed| *mesh = closed).is_some();
            Ok((was_closed, !Shells::of(mesh).open_facets().is_empty()))
        };
        let new = &mut self.batch.meshes[self.settled..];
        let outcomes: Vec<_> = new.par_iter_mut().map(settle).collect::<Result<_>>()?;
        for ((was_closed, is_open), Row { mesh, .. }) in outcomes.into_iter().zip(new) {
            self.totals.closed += usize::from(was_closed);
            self.totals.open += usize::from(is_open);
            self.totals.facets += mesh.corners().len();
            self.totals.empty += usize::from(mesh.is_empty());
        }
        self.settled = self.batch.meshes.len();
        Ok(())
    }

    /// Leaves this much in the batch, and returns the rest with the bytes of its meshes.
    fn split_off(&mut self, extent: Extent) -> (Batch, usize) {
        let rest = Batch {
            rows_before: self.batch.rows_before + extent.point_count + extent.mesh_count as u64,
            points: self.batch.points.split_off(extent.point_bytes),
            point_count: self.batch.point_count - extent.point_count,
            meshes: self.batch.meshes.split_off(extent.mesh_count),
            files: Vec::from_iter(self.batch.files.last().cloned()),
        };
        let rest_bytes = self.mesh_bytes - extent.mesh_bytes;
        (self.batch.point_count, self.mesh_bytes, self.settled) =
            (extent.point_count, extent.mesh_bytes, extent.mesh_count);
        (rest, rest_bytes)
    }

    /// All meshes are settled, and what stays is of the file that is being read.
    fn send_up_to(&mut self, extent: Extent) -> Result<()> {
        let (rest, rest_bytes) = self.split_off(extent);
        (self.mesh_bytes, self.settled, self.before.1) =
            (rest_bytes, rest.meshes.len(), Extent::default());
        let full = std::mem::replace(&mut self.batch, rest);
        self.send(Message::Rows(full))
    }
}
