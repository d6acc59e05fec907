//! What a statement's scalar functions have read of values that are out of line.
//!
//! A nested loop comes back to each mesh many times. All call sites share one cache, within
//! `st3d.work_mem`. It starts far smaller and grows only when a mesh is missed that it once had,
//! so that a scan, which never comes back, takes little memory.

use std::cell::RefCell;
use std::collections::HashMap;
use std::hash::BuildHasher;
use std::rc::Rc;

use st3d_prepared::Summary;
use st3d_query::Operand;

use crate::backend::toast::{ToastPointer, ToastReader, statement};
use crate::backend::value::Polyhedron;
use crate::error::OrRaise;
use crate::settings;

const FIRST_ALLOWANCE: usize = 32 << 20;

/// About what an entry takes beside its operand's bytes.
const ENTRY_LENGTH: usize = size_of::<Kept>() + 128;

/// How many of the evicted values can be recognised.
const EVICTED_SLOTS: usize = 1 << 16;

pub(super) struct Kept {
    /// It knows where the value starts, which spares a search of the TOAST index.
    pub pointer: ToastPointer,
    pub operand: RefCell<Operand>,
}

struct Entry {
    kept: Rc<Kept>,
    length: usize,
    last_use: u64,
}

#[derive(Default)]
struct Cache {
    entries: HashMap<ToastPointer, Entry>,
    held: usize,
    /// What it may hold beyond the first allowance.
    growth: usize,
    uses: u64,
    /// The hashes of evicted values, each in the slot that it picks. Empty until there is one.
    evicted: Vec<u64>,
}

thread_local! {
    static CACHE: RefCell<Cache> = RefCell::default();
}

fn forget() {
    CACHE.take();
}

impl Cache {
    fn get(&mut self, pointer: &ToastPointer) -> Option<Rc<Kept>> {
        self.uses += 1;
        let entry = self.entries.get_mut(pointer)?;
        entry.last_use = self.uses;
        Some(Rc::clone(&entry.kept))
    }

    fn insert(&mut self, kept: Rc<Kept>) {
        let (pointer, hash) = (kept.pointer, self.entries.hasher().hash_one(kept.pointer));
        if self.evicted.get(hash as usize % EVICTED_SLOTS) == Some(&hash) {
            // For each that is recognised, others have lost their slots.
            self.growth = self.growth.saturating_add(4 * (ENTRY_LENGTH + pointer.len()));
        }
        if self.entries.len() == self.entries.capacity() {
            st3d_geometry::memory::require(
                3 * self.entries.len() * size_of::<(ToastPointer, Entry)>(),
            );
        }
        self.entries.insert(pointer, Entry { kept, length: 0, last_use: self.uses });
        self.resize(&pointer, 0);
    }

    fn resize(&mut self, pointer: &ToastPointer, operand_length: usize) {
        let Some(entry) = self.entries.get_mut(pointer) else { return };
        self.held -= std::mem::replace(&mut entry.length, ENTRY_LENGTH + operand_length);
        self.held += entry.length;
        let allowance = FIRST_ALLOWANCE.saturating_add(self.growth).min(settings::work_mem());
        if self.held > allowance {
            // Going well below spares the next calls this sort.
            self.shrink_to(allowance - allowance / 4);
        }
    }

    /// Evicts what has gone unused longest.
    fn shrink_to(&mut self, length: usize) {
        let mut by_age = st3d_geometry::memory::with_capacity(self.entries.len());
        by_age.extend(self.entries.iter().map(|(&pointer, entry)| (entry.last_use, pointer)));
        by_age.sort_unstable_by_key(|&(last_use, _)| last_use);
        self.evicted.resize(EVICTED_SLOTS, 0);
        for (_, pointer) in by_age {
            if self.held <= length {
                break;
            }
            self.held -= self.entries.remove(&pointer).map_or(0, |entry| entry.length);
            let hash = self.entries.hasher().hash_one(pointer);
            self.evicted[hash as usize % EVICTED_SLOTS] = hash;
        }
    }
}

fn read(value: Polyhedron, mut pointer: ToastPointer, toast: &mut ToastReader) -> Kept {
    let operand = match value {
        Polyhedron::Toasted(_) => {
            let mut header = Vec::with_capacity(Summary::LENGTH);
            toast.read(&mut pointer, 0..Summary::LENGTH, &mut header);
            Operand::new(Summary::read(&header).or_raise())
        }
        // Reading one block of a compressed value would unpack all that comes before it.
        _ => Operand::unpaged(value.summary_with(toast)),
    };
    Kept { pointer, operand: RefCell::new(operand) }
}

impl Kept {
    /// Must follow any use in which the operand may have read more.
    pub fn account(&self, length_before: usize) {
        let length = self.operand.borrow().memory();
        if length != length_before {
            CACHE.with_borrow_mut(|cache| cache.resize(&self.pointer, length));
        }
    }
}

/// One argument's latest value. It stays at hand even if the cache has no room for it.
#[derive(Default)]
pub struct LastKept(Option<(u64, Rc<Kept>)>);

impl LastKept {
    /// `None` for a value that is not out of line.
    pub(super) fn of(&mut self, value: Polyhedron, toast: &mut ToastReader) -> Option<&Kept> {
        let pointer = value.pointer()?;
        let epoch = statement::epoch(forget);
        self.0.take_if(|(known, kept)| *known != epoch || kept.pointer != pointer);
        let (_, kept) = self.0.get_or_insert_with(|| {
            let kept = CACHE.with_borrow_mut(|cache| cache.get(&pointer)).unwrap_or_else(|| {
                let kept = Rc::new(read(value, pointer, toast));
                statement::watch_table_of(&pointer);
                CACHE.with_borrow_mut(|cache| cache.insert(Rc::clone(&kept)));
                kept
            });
            (epoch, kept)
        });
        Some(kept)
    }

    /// A header costs a visit to TOAST, and from a compressed value may cost reading all of it.
    pub fn summary(&mut self, value: Polyhedron) -> Summary {
        ToastReader::with(|toast| match self.of(value, toast) {
            Some(kept) => kept.operand.borrow().summary,
            None => value.summary_with(toast),
        })
    }
}
