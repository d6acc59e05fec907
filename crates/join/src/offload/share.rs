//! Times both devices as they work, and tells whether the coprocessor may have more.
//!
//! Lending costs the host time: to send, to collect and to settle. What comes back in time earns
//! what the CPU takes for as many items. The coprocessor may spend what it has earned, and a little
//! on trust. So a fast one soon gets all that it can take, and one that never delivers costs that little.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use st3d_geometry::interrupt::checkpoint;

/// Of the time for which each CPU thread has worked.
const ON_TRUST: f64 = 0.03;

/// The items of a shared coprocessor's first chunk. Each that comes back in time doubles them.
const FIRST_SHARED_CHUNK: usize = 64;
const MOST_DOUBLINGS: usize = 10;

/// Items that overflow a list are done again by the CPU.
const WANTED_FULLNESS: f64 = 0.5;

#[derive(Default)]
struct Clock {
    nanoseconds: AtomicU64,
    items: AtomicU64,
}

impl Clock {
    fn add(&self, items: usize, time: Duration) {
        self.nanoseconds.fetch_add(time.as_nanos() as u64, Relaxed);
        self.items.fetch_add(items as u64, Relaxed);
    }

    fn read(&self) -> [f64; 2] {
        [&self.nanoseconds, &self.items].map(|count| count.load(Relaxed) as f64)
    }
}

#[derive(Default)]
pub(crate) struct Share {
    cpu: Clock,
    /// The host's time, and the items that came back.
    lending: Clock,
    /// Nanoseconds that earlier work has left to spend.
    carried: f64,
    /// How many items fit a chunk's lists. 0 before one has shown that.
    fitting: AtomicUsize,
    doublings: AtomicUsize,
}

impl Share {
    pub fn note_cpu(&self, items: usize, time: Duration) {
        self.cpu.add(items, time);
    }

    pub fn note_lending(&self, delivered: usize, time: Duration) {
        self.lending.add(delivered, time);
    }

    fn balance(&self, threads: usize) -> f64 {
        let ([worked, items], [spent, delivered]) = (self.cpu.read(), self.lending.read());
        self.carried + worked * (delivered / items.max(1.0) + ON_TRUST / threads as f64) - spent
    }

    pub fn may_lend(&self, threads: usize) -> bool {
        self.balance(threads) >= 0.0
    }

    /// Whether the CPU would have taken longer for so many items.
    pub fn has_paid(&self, items: usize, time: Duration) -> bool {
        let [worked, done] = self.cpu.read();
        time.as_nanos() as f64 * done <= worked * items as f64
    }

    /// For work whose items may cost quite differently.
    pub fn time_anew(&mut self, threads: usize) {
        (self.carried, self.cpu, self.lending) =
            (self.balance(threads), Clock::default(), Clock::default());
    }

    /// `guess` is how many items should fit the coprocessor's lists.
    pub fn chunk_size(&self, guess: usize, is_shared: bool) -> usize {
        let fitting = match self.fitting.load(Relaxed) {
            0 => guess,
            fitting => fitting.min(2 * guess),
        };
        let earned = FIRST_SHARED_CHUNK << self.doublings.load(Relaxed);
        if is_shared { fitting.min(earned) } else { fitting }.max(1)
    }

    /// Of a chunk of `sent` items, `delivered` were still wanted, and its lists were so `full`.
    pub fn note_chunk(&self, sent: usize, delivered: usize, full: f64) {
        if full > 0.0 {
            self.fitting.store((sent as f64 * WANTED_FULLNESS / full).ceil() as usize, Relaxed);
        }
        let step = if 2 * delivered >= sent { 1 } else { -1 };
        let doublings = self.doublings.load(Relaxed).saturating_add_signed(step);
        self.doublings.store(doublings.min(MOST_DOUBLINGS), Relaxed);
    }
}

/// Between two looks at something that others are working on. `tries` counts those in vain.
pub(crate) fn pause(tries: &mut usize) {
    checkpoint();
    *tries += 1;
    if *tries < 200 {
        std::thread::yield_now()
    } else {
        std::thread::sleep(Duration::from_micros(50))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The host's time for 100,000 items, as a share of the CPU's alone. An item costs the CPU 1,000.
    fn relative_time(cost_of_lending: u64, delivers: bool) -> f64 {
        let (share, mut done, mut time) = (Share::default(), 0, 0);
        while done < 100_000 {
            let is_lent = share.may_lend(1);
            let cost = 64 * if is_lent { cost_of_lending } else { 1000 };
            let items = if is_lent && !delivers { 0 } else { 64 };
            let note = if is_lent { Share::note_lending } else { Share::note_cpu };
            note(&share, items, Duration::from_nanos(cost));
            (done, time) = (done + items, time + cost);
        }
        time as f64 / 1e8
    }

    #[test]
    fn a_slow_coprocessor_costs_little_and_a_fast_one_gets_nearly_all() {
        for (cost, delivers) in [(300, false), (5000, false), (1500, true), (20_000, true)] {
            assert!(relative_time(cost, delivers) < 1.06, "{cost} {delivers}");
        }
        assert!(relative_time(300, true) < 0.31);
    }
}
