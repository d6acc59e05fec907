//! How far a join has come, and how long it has spent gathering rows.

use std::time::{Duration, Instant};

use crate::backend::progress::{Phase, Progress, Publisher};

pub struct Tracker {
    publisher: Publisher,
    gathering_since: Instant,
    pub gathering_time: Duration,
    /// The left rows of earlier runs.
    pub earlier_rows: usize,
    pub pairs: u64,
}

impl Tracker {
    /// Gathering begins at once.
    pub fn start() -> Self {
        Self {
            publisher: Publisher,
            gathering_since: Instant::now(),
            gathering_time: Duration::ZERO,
            earlier_rows: 0,
            pairs: 0,
        }
    }

    pub fn pause_gathering(&mut self) {
        self.gathering_time += self.gathering_since.elapsed();
    }

    pub fn resume_gathering(&mut self) {
        self.gathering_since = Instant::now();
    }

    /// `rows` are the right ones and this run's.
    pub fn publish_gathering(&self, rows: usize) {
        self.publish(Phase::Gathering, self.with_earlier(rows), 0);
    }

    /// Both count this run's left rows.
    pub fn publish_joining(&self, done: usize, total: usize) {
        self.publish(Phase::Joining, self.with_earlier(done), self.with_earlier(total));
    }

    fn with_earlier(&self, rows: usize) -> u32 {
        (self.earlier_rows + rows).try_into().unwrap_or(u32::MAX)
    }

    fn publish(&self, phase: Phase, done: u32, total: u32) {
        self.publisher.publish(Progress { phase, done, total, pairs: self.pairs });
    }
}
