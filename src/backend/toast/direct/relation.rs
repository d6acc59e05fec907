//! A TOAST table and its index as threads see them, and whether it pays to get them ready.

use foldhash::HashMap;
use pgrx::pg_sys::{self, Oid};
use pgrx::{IntoDatum, PgRelation};

use super::buffers::{Buffers, Locator, Pool, look_up};
use super::files::Files;
use super::page::{PAGE_LENGTH, PageView};
use crate::backend::catalog::{ACCESS_SHARE, blocks_of, valid_index_of};

/// Rough costs, in the time that it takes to look at one buffer's tag.
const COST_OF_LOOKUP: u64 = 20;
const COST_OF_OPENING: u64 = 3000;
const GAIN_FOR_PAGE: u64 = 200;

/// Of a long value, only about so many pages are sure to be read.
const MOST_PAGES_COUNTED: usize = 16;

/// Reading so many pages in passing costs about as much as seeking the next value does.
const PAGES_WORTH_A_SEEK: u64 = 32;

/// A table of up to so many pages is read ahead even between long values: it will stay cached.
const FEW_PAGES: u64 = 1 << 17;

/// What is wanted of a table.
#[derive(Clone, Copy, Default)]
pub(super) struct Demand {
    values: u64,
    pages: u64,
    gain: u64,
}

impl Demand {
    pub fn add(&mut self, length: usize) {
        let pages = length.div_ceil(PAGE_LENGTH);
        self.values += 1;
        self.pages += pages as u64;
        self.gain += pages.min(MOST_PAGES_COUNTED) as u64 * GAIN_FOR_PAGE;
    }

    fn is_most_of(self, blocks: u64) -> bool {
        self.pages >= blocks / 4 && blocks <= FEW_PAGES.max(self.values * PAGES_WORTH_A_SEEK)
    }
}

pub(super) struct Relation {
    pool: Pool,
    locator: Locator,
    buffers: Buffers,
    pub files: Files,
}

/// A page in the buffer that had it when this was made.
#[derive(Clone, Copy)]
pub(super) struct Buffered<'a> {
    relation: &'a Relation,
    block: u32,
    buffer: u32,
}

impl Buffered<'_> {
    #[inline]
    pub fn page(self) -> PageView<'static> {
        self.relation.pool.page(self.buffer)
    }

    #[inline]
    pub fn is_there(self) -> bool {
        self.relation.pool.holds(self.buffer, self.relation.locator, self.block)
    }
}

impl Relation {
    fn open(relation: &PgRelation, blocks: u32, reads_ahead: bool) -> Option<Self> {
        #[cfg(feature = "pg15")]
        let locator = [relation.rd_node.spcNode, relation.rd_node.dbNode, relation.rd_node.relNode];
        #[cfg(not(feature = "pg15"))]
        let locator =
            [relation.rd_locator.spcOid, relation.rd_locator.dbOid, relation.rd_locator.relNumber];
        // SAFETY: the function takes an OID, and returns a path from the data directory as text.
        let path: &[u8] = unsafe {
            pgrx::direct_function_call(
                pg_sys::pg_relation_filepath,
                &[relation.oid().into_datum()],
            )?
        };
        let (pool, files) = (Pool::get(), Files::open(path, blocks, reads_ahead));
        Some(Self { pool, locator: locator.map(Oid::to_u32), buffers: Buffers::new(blocks), files })
    }

    /// `None` if the file has the page.
    #[inline]
    pub fn buffered(&self, block: u32) -> Option<Buffered<'_>> {
        let buffer = self.buffers.get(block)?;
        Some(Buffered { relation: self, block, buffer }).filter(|buffered| buffered.is_there())
    }

    /// Whether a buffer had the page. If so, it starts on its way into the processor's cache.
    #[inline]
    pub fn prefetch(&self, block: u32) -> bool {
        self.buffers.get(block).map(|buffer| self.pool.prefetch(buffer)).is_some()
    }
}

pub(super) struct Table {
    pub chunks: Relation,
    pub index: Relation,
}

/// A table and its index, open and with their lengths.
struct Candidate {
    relations: [(PgRelation, u32); 2],
    demand: Demand,
}

impl Candidate {
    /// `None` for a table whose pages are not in the shared buffers, or not in the heap's format.
    fn open(table: Oid, demand: Demand) -> Option<Self> {
        // SAFETY: each relation is locked as it is opened, and is open while it is used.
        unsafe {
            let table = PgRelation::with_lock(table, ACCESS_SHARE);
            if table.rd_tableam != pg_sys::GetHeapamTableAmRoutine()
                || (*table.rd_rel).relpersistence as u8 == pg_sys::RELPERSISTENCE_TEMP
            {
                return None;
            }
            let index = valid_index_of(table.as_ptr())?;
            let relations = [table, PgRelation::with_lock(index, ACCESS_SHARE)].map(|relation| {
                let blocks = blocks_of(relation.as_ptr());
                (relation, blocks)
            });
            Some(Self { relations, demand })
        }
    }

    fn blocks(&self) -> u64 {
        self.relations.iter().map(|&(_, blocks)| u64::from(blocks)).sum()
    }

    fn table(&self) -> Option<Table> {
        let reads_ahead = self.demand.is_most_of(self.blocks());
        let [chunks, index] = self
            .relations
            .each_ref()
            .map(|(relation, blocks)| Relation::open(relation, *blocks, reads_ahead));
        Some(Table { chunks: chunks?, index: index? })
    }
}

impl Table {
    /// Finds their buffers by one scan of all there are, or page by page, whichever is faster.
    pub fn open_all(demands: HashMap<Oid, Demand>) -> Vec<(Oid, Self)> {
        let pool = Pool::get();
        let worth_a_look = demands.into_iter().filter(|(_, demand)| demand.gain >= COST_OF_OPENING);
        let mut candidates: Vec<_> =
            worth_a_look.filter_map(|(table, demand)| Candidate::open(table, demand)).collect();
        let gain: u64 = candidates.iter().map(|it| it.demand.gain).sum();
        let lookups: u64 = candidates.iter().map(|it| it.blocks() * COST_OF_LOOKUP).sum();
        let scans = u64::from(pool.count) <= gain.min(lookups);
        candidates.retain(|it| scans || it.blocks() * COST_OF_LOOKUP <= it.demand.gain);
        let mut tables: Vec<_> =
            candidates.iter().filter_map(|it| Some((it, it.table()?))).collect();
        let mut sought = HashMap::default();
        for (candidate, Self { chunks, index }) in &mut tables {
            for (relation, (open, blocks)) in [chunks, index].into_iter().zip(&candidate.relations)
            {
                if scans {
                    sought.insert(relation.locator, &mut relation.buffers);
                } else {
                    // SAFETY: it is open and not temporary, and its lock keeps it from being truncated.
                    unsafe { look_up(open.as_ptr(), *blocks, &mut relation.buffers) }
                }
            }
        }
        if scans {
            pool.scan(&mut sought);
        }
        tables
            .into_iter()
            .map(|(candidate, table)| (candidate.relations[0].0.oid(), table))
            .collect()
    }
}
