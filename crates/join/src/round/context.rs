//! What stays the same from round to round.

use crate::asker::Answers;
use crate::object::Object;
use crate::pair::Stage;
use crate::query::Settings;
use crate::task::Task;

/// A coprocessor cannot have a mesh block by block, and so leaves the pairs that need that to the CPU.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reading {
    ForCpu,
    ForCoprocessor,
    /// From the start, where outlines would decide few pairs.
    WholeForCoprocessor,
}

#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub task: &'a Task,
    pub answers: &'a Answers,
    pub settings: Settings,
    pub objects: &'a [Object],
    pub stages: &'a [Stage],
    pub has_levels: bool,
    /// Bytes for meshes.
    pub budget: usize,
    pub reading: Reading,
    /// Whether each pair may come again, the other way round.
    pub has_twins: bool,
}

impl Context<'_> {
    pub(super) fn whole_length(&self, object: u32) -> u32 {
        let object = &self.objects[object as usize];
        if self.has_levels { object.leveled_length } else { object.exact_length }
    }
}
