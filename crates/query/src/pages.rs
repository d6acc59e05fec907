//! Reading a mesh that is too large to hold, one block at a time.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use st3d_prepared::{PreparedMesh, StoredError};

use crate::store::Store;

/// Gives the blocks of meshes of which only the outline is at hand.
pub trait Pager {
    /// The checked block that holds a voxel. It may be kept alive by `hold`.
    fn block<'b>(
        &'b self,
        object: u32,
        outline: &PreparedMesh,
        voxel: u32,
        hold: &'b mut Option<Rc<Vec<u8>>>,
    ) -> Result<&'b [u8], StoredError>;
}

/// Only for the thread that may use the store.
pub struct Pages<'a>(RefCell<State<'a>>);

struct State<'a> {
    store: &'a mut dyn Store,
    /// By object and offset.
    blocks: HashMap<(u32, usize), Rc<Vec<u8>>>,
    held: usize,
    capacity: usize,
    bytes_read: u64,
}

impl<'a> Pages<'a> {
    pub fn new(store: &'a mut dyn Store, capacity: usize) -> Self {
        Self(RefCell::new(State {
            store,
            blocks: HashMap::new(),
            held: 0,
            capacity,
            bytes_read: 0,
        }))
    }

    pub fn bytes_read(&self) -> u64 {
        self.0.borrow().bytes_read
    }

    fn kept_or_read(
        &self,
        object: u32,
        outline: &PreparedMesh,
        voxel: u32,
    ) -> Result<Rc<Vec<u8>>, StoredError> {
        let (range, mut state) = (outline.block_of(voxel)?, self.0.borrow_mut());
        if let Some(block) = state.blocks.get(&(object, range.start)) {
            return Ok(Rc::clone(block));
        }
        // A search moves on through space, so that old blocks are rarely missed.
        if state.held + range.len() > state.capacity {
            state.blocks.clear();
            state.held = 0;
        }
        let mut bytes = Vec::with_capacity(range.len());
        state.store.read(object, range.clone(), &mut bytes);
        PreparedMesh::verify_block(&bytes)?;
        state.held += bytes.len();
        state.bytes_read += bytes.len() as u64;
        Ok(Rc::clone(state.blocks.entry((object, range.start)).or_insert(Rc::new(bytes))))
    }
}

impl Pager for Pages<'_> {
    fn block<'b>(
        &'b self,
        object: u32,
        outline: &PreparedMesh,
        voxel: u32,
        hold: &'b mut Option<Rc<Vec<u8>>>,
    ) -> Result<&'b [u8], StoredError> {
        Ok(hold.insert(self.kept_or_read(object, outline, voxel)?))
    }
}
