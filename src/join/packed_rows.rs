//! A join function's rows as bare words, for the node `St3dRows`.
//!
//! A tuplestore allocates each row, and takes 56 bytes for two keys. Filling and emptying it can
//! take longer than the join.

use std::cell::RefCell;

use super::spool::Spool;

/// Two keys, perhaps a rank, and perhaps a measure.
pub const MOST_COLUMNS: usize = 4;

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
    /// Where each column is in a row. The same ones are NULL in all rows of a join, and take no room.
    places: [Option<u8>; MOST_COLUMNS],
    row_length: usize,
    count: usize,
}

impl PackedRows {
    /// It must be closed before the current memory context ends, unless by an error.
    pub fn new(memory: usize) -> Self {
        let (last_block, at_hand, places, row_length, count) = Default::default();
        Self { spool: Spool::new(memory), last_block, at_hand, places, row_length, count }
    }

    #[inline(always)]
    pub fn push(&mut self, row: [Word; MOST_COLUMNS]) {
        let start = self.last_block.len();
        for (word, place) in row.into_iter().zip(&mut self.places) {
            let own = word.map(|_| (self.last_block.len() - start) as u8);
            assert!(std::mem::replace(place, own) == own || self.count == 0);
            word.inspect(|word| self.last_block.extend_from_slice(&word.to_ne_bytes()));
        }
        (self.row_length, self.count) = (self.last_block.len() - start, self.count + 1);
        if self.count.is_multiple_of(ROWS_IN_BLOCK) {
            self.spool.push(&self.last_block);
            self.last_block.clear();
        }
    }

    pub fn len(&self) -> usize {
        self.count
    }

    /// Gives `take` these columns of a row, each with its place among them.
    #[inline]
    pub fn read(&mut self, row: usize, columns: &[usize], mut take: impl FnMut(usize, Word)) {
        for (at, &column) in columns.iter().enumerate() {
            let start = self.places[column]
                .map(|place| row % ROWS_IN_BLOCK * self.row_length + usize::from(place));
            let bytes =
                start.and_then(|start| self.block(row / ROWS_IN_BLOCK)[start..].first_chunk());
            take(at, bytes.copied().map(usize::from_ne_bytes));
        }
    }

    #[inline]
    fn block(&mut self, number: usize) -> &[u8] {
        let (copy, copied) = &mut self.at_hand;
        if number == self.spool.len() {
            return &self.last_block;
        } else if *copied != Some(number) {
            *copied = None;
            copy.clear();
            self.spool.read(number, 0..usize::MAX, copy);
            *copied = Some(number);
        }
        copy
    }

    pub fn close(mut self) {
        self.spool.close();
    }
}
