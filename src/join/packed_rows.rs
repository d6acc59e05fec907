//! A join function's rows as bare words, for the node `St3dRows`.
//!
//! A tuplestore allocates each row, and takes 56 bytes for two keys. Filling and emptying it can
//! take longer than the join.

use std::cell::RefCell;

use super::spool::Spool;

/// Two keys, perhaps a rank, and perhaps a measure.
pub const MOST_COLUMNS: usize = 4;

const WORD: usize = size_of::<usize>();
const ROWS_IN_BLOCK: usize = 4096;

/// A column that is passed by value, or NULL.
pub type Word = Option<usize>;

thread_local! {
    /// The nodes that are calling a join function now, each known by its expression context.
    static CALLERS: RefCell<Vec<(usize, Option<PackedRows>)>> = const { RefCell::new(Vec::new()) };
}

/// Runs `call`, in which the join function that `caller` calls fills these rows.
pub fn filled_by(caller: usize, rows: PackedRows, call: impl FnOnce()) -> PackedRows {
    struct Withdrawal;

    impl Drop for Withdrawal {
        fn drop(&mut self) {
            CALLERS.with_borrow_mut(Vec::pop);
        }
    }

    CALLERS.with_borrow_mut(|callers| callers.push((caller, Some(rows))));
    let _withdrawal = Withdrawal;
    call();
    CALLERS.with_borrow_mut(|callers| callers.last_mut()?.1.take()).expect("the rows come back")
}

/// Lends `fill` the rows of the node that has called this function, if one has. A side or an
/// argument may call other join functions, but not with the same context.
pub fn for_caller(caller: usize, fill: impl FnOnce(Option<&mut PackedRows>)) {
    let swap = |rows: Option<PackedRows>| {
        CALLERS.with_borrow_mut(|callers| {
            std::mem::replace(&mut callers.last_mut().filter(|last| last.0 == caller)?.1, rows)
        })
    };
    let mut rows = swap(None);
    fill(rows.as_mut());
    swap(rows);
}

pub struct PackedRows {
    /// The full blocks.
    spool: Spool,
    last_block: Vec<u8>,
    /// A copy of a full block, and its number.
    at_hand: (Vec<u8>, Option<usize>),
    /// The same for all rows of a join.
    is_present: [bool; MOST_COLUMNS],
    row_length: usize,
    count: usize,
}

impl PackedRows {
    /// It must be closed before the current memory context ends, unless by an error.
    pub fn new(memory: usize) -> Self {
        let (last_block, at_hand, is_present, row_length, count) = Default::default();
        Self { spool: Spool::new(memory), last_block, at_hand, is_present, row_length, count }
    }

    #[inline]
    pub fn push(&mut self, row: [Word; MOST_COLUMNS]) {
        if self.count == 0 {
            self.is_present = row.map(|word| word.is_some());
            self.row_length = row.iter().flatten().count() * WORD;
        }
        assert!(row.map(|word| word.is_some()) == self.is_present);
        row.iter().flatten().for_each(|word| self.last_block.extend(word.to_ne_bytes()));
        self.count += 1;
        if self.count.is_multiple_of(ROWS_IN_BLOCK) {
            self.spool.push(&self.last_block);
            self.last_block.clear();
        }
    }

    pub fn len(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn get(&mut self, row: usize) -> [Word; MOST_COLUMNS] {
        let (number, (copy, copied)) = (row / ROWS_IN_BLOCK, &mut self.at_hand);
        let is_full = number < self.spool.len();
        if is_full && *copied != Some(number) {
            *copied = None;
            copy.clear();
            self.spool.read(number, 0..usize::MAX, copy);
            *copied = Some(number);
        }
        let block = if is_full { copy } else { &self.last_block };
        let mut words = block[row % ROWS_IN_BLOCK * self.row_length..].as_chunks::<WORD>().0.iter();
        self.is_present
            .map(|is_present| is_present.then(|| words.next())?.copied().map(usize::from_ne_bytes))
    }

    pub fn close(mut self) {
        self.spool.close();
    }
}
