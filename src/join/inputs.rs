//! What passes between a plan node's logic and its children and expressions.

use st3d_join::{Report, Task, Terms};

use crate::backend::value::Polyhedron;

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Outer,
    Inner,
}

/// Gets a row's mesh and terms, or `None` if it can match nothing. Returns whether to keep the row.
pub type Take<'a> = &'a mut dyn FnMut(Option<(Polyhedron, Terms)>) -> bool;

/// Rows are numbered from 0 in the order in which they are kept.
pub trait Inputs {
    /// With the outer side as the left one. `None` if no pair can match.
    fn task(&mut self) -> Option<Task>;
    /// This search's number in its batch, if it is the one that was said to come next.
    fn announced_as(&self) -> Option<usize>;
    /// The greatest distance that this search may give, if it has a limit.
    fn end_of_search(&mut self) -> Option<f64>;
    /// Offers the next row, if there is one. False if no more will come. A search has just one outer row.
    fn read(&mut self, side: Side, take: Take) -> bool;
    fn has_room_for_outer_rows(&self) -> bool;
    /// Whether [`Self::show`] can turn a pair down.
    fn has_other_conditions(&self) -> bool;
    /// Whether it needs no measure for that, and says the same each time.
    fn can_screen_rows(&self) -> bool;
    fn forget(&mut self, side: Side);
    /// Equal for two rows that pass the equalities among the join's conditions. `None` if the row passes none.
    fn hash_of_equated(&mut self, side: Side, row: usize) -> Option<u64>;
    /// Makes this the current row, and tells whether it passes the join's other conditions.
    fn show(&mut self, outer: usize, inner: Option<usize>, measure: Option<f64>) -> bool;
}

pub trait Logic<I: Inputs> {
    /// Moves to the next row. False at the end.
    fn next(&mut self, inputs: &mut I) -> bool;
    /// Goes back to before the first row. True if the inner side is still held, and need not be read again.
    fn restart(&mut self, inputs: &mut I, inner_is_unchanged: bool) -> bool;
    /// Of all scans so far.
    fn report(&mut self) -> Report;
}
