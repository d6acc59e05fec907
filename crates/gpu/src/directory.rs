//! From a mesh's key to its entry in the cache.
//!
//! Objects are numbered densely, and a numbering ends with its join or its run. So a list for each of the
//! last few will do, where a hash table would fill up with the keys of joins that are over.

use st3d_join::MeshKey;

/// A join has at most four at a time: two for its meshes, and one for the targets of each side's points.
const MOST_NUMBERINGS: usize = 6;

const NO_ENTRY: u32 = u32::MAX;

struct List {
    numbering: u64,
    last_use: u64,
    entries: Vec<u32>,
}

#[derive(Default)]
pub struct Directory {
    lists: Vec<List>,
    uses: u64,
}

impl Directory {
    #[inline]
    fn list_of(&mut self, key: MeshKey) -> Option<&mut List> {
        self.lists.iter_mut().find(|list| list.numbering == key.numbering)
    }

    #[inline]
    pub fn get(&mut self, key: MeshKey) -> Option<u32> {
        self.uses += 1;
        let (now, list) = (self.uses, self.list_of(key)?);
        list.last_use = now;
        list.entries.get(key.object as usize).copied().filter(|&entry| entry != NO_ENTRY)
    }

    pub fn insert(&mut self, key: MeshKey, entry: u32) {
        if self.list_of(key).is_none() {
            self.lists.sort_unstable_by_key(|list| std::cmp::Reverse(list.last_use));
            self.lists.truncate(MOST_NUMBERINGS - 1);
            self.lists.push(List {
                numbering: key.numbering,
                last_use: self.uses,
                entries: Vec::new(),
            });
        }
        let entries = &mut self.list_of(key).expect("it has just been put there").entries;
        let more = (key.object as usize + 1).saturating_sub(entries.len());
        st3d_geometry::memory::make_room(entries, more);
        entries.resize(entries.len() + more, NO_ENTRY);
        entries[key.object as usize] = entry;
    }

    pub fn remove_if(&mut self, key: MeshKey, is_meant: impl FnOnce(u32) -> bool) {
        let entry = self.list_of(key).and_then(|list| list.entries.get_mut(key.object as usize));
        if let Some(entry) = entry.filter(|entry| is_meant(**entry)) {
            *entry = NO_ENTRY;
        }
    }
}
