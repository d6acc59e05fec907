//! Threads that share work with the calling one, and stop when it is interrupted.

use std::cell::OnceCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};
use st3d_geometry::interrupt::{checkpoint, replace_hook};

/// Waking a thread takes about as long as this many small facets do.
pub(crate) const FACETS_WORTH_A_HELPER: usize = 4000;

/// Runs its argument, which starts threads, with whatever care the process needs.
pub type Shield = fn(&mut dyn FnMut());

pub struct Workers {
    threads: usize,
    shield: Shield,
    /// Started on first use. `None` where the system gives no more threads.
    pool: OnceCell<Option<ThreadPool>>,
}

/// What a helper unwinds with once its work is no longer wanted.
struct Stopped;

struct StopOnDrop<'a>(&'a AtomicBool);

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Runs a helper's work, which unwinds from its next checkpoint once `stop` is set.
pub(crate) fn until_stopped<T>(
    stop: &Arc<AtomicBool>,
    work: impl FnOnce() -> T,
) -> std::thread::Result<T> {
    let watched = Arc::clone(stop);
    replace_hook(Some(Rc::new(move || {
        if watched.load(Ordering::Relaxed) {
            resume_unwind(Box::new(Stopped));
        }
    })));
    let outcome = catch_unwind(AssertUnwindSafe(work));
    replace_hook(None);
    outcome
}

impl Workers {
    /// `threads` counts the calling one.
    pub fn new(threads: usize, shield: Shield) -> Self {
        Self { threads: threads.max(1), shield, pool: OnceCell::new() }
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    fn pool(&self) -> Option<&ThreadPool> {
        let start = || {
            let mut pool = None;
            (self.shield)(&mut || {
                let builder = ThreadPoolBuilder::new().num_threads(self.threads - 1);
                pool = builder.thread_name(|number| format!("st3d worker {number}")).build().ok();
            });
            pool
        };
        self.pool.get_or_init(start).as_ref()
    }

    /// Has another thread repeat `step` until that returns false, while this one goes on. False if
    /// there is none. Work that is [shared](Self::share) meanwhile gets its turn between two steps.
    pub(crate) fn in_background(&self, mut step: impl FnMut() -> bool + Send + 'static) -> bool {
        let Some(pool) = (self.threads > 1).then(|| self.pool()).flatten() else { return false };
        pool.spawn(move || {
            while step() {
                rayon::yield_now();
            }
        });
        true
    }

    /// Runs `help` on up to `helpers` other threads while this one runs `lead`, which must get the
    /// work done even if nobody helps. An error or a panic on any thread stops the others at
    /// their next checkpoint, and all have stopped before it is passed on.
    pub fn share<E: Send>(
        &self,
        helpers: usize,
        help: impl Fn() -> Result<(), E> + Sync,
        lead: impl FnOnce() -> Result<(), E>,
    ) -> Result<(), E> {
        let helpers = helpers.min(self.threads - 1);
        let Some(pool) = (helpers > 0).then(|| self.pool()).flatten() else { return lead() };
        let stop = Arc::new(AtomicBool::new(false));
        pool.in_place_scope(|scope| {
            let _stop_helpers = StopOnDrop(&stop);
            let (sender, outcomes) = mpsc::channel();
            for _ in 0..helpers {
                let (sender, stop, help) = (sender.clone(), &stop, &help);
                scope.spawn(move |_| {
                    let outcome = until_stopped(stop, help);
                    if !matches!(outcome, Ok(Ok(()))) {
                        stop.store(true, Ordering::Relaxed);
                    }
                    // Nobody listens once the leader has failed.
                    let _ = sender.send(outcome);
                });
            }
            drop(sender);
            lead()?;
            loop {
                match next_outcome(&outcomes) {
                    Ok(Ok(result)) => result?,
                    Ok(Err(panic)) if panic.is::<Stopped>() => {}
                    Ok(Err(panic)) => resume_unwind(panic),
                    Err(mpsc::RecvTimeoutError::Timeout) => checkpoint(),
                    Err(mpsc::RecvTimeoutError::Disconnected) => return Ok(()),
                }
            }
        })
    }
}

/// The others are mostly about to finish, and being put to sleep and woken takes longer than that.
fn next_outcome<T>(outcomes: &mpsc::Receiver<T>) -> Result<T, mpsc::RecvTimeoutError> {
    let start = Instant::now();
    while start.elapsed() < Duration::from_micros(200) {
        match outcomes.try_recv() {
            Ok(outcome) => return Ok(outcome),
            Err(mpsc::TryRecvError::Empty) => std::thread::yield_now(),
            Err(mpsc::TryRecvError::Disconnected) => break,
        }
    }
    outcomes.recv_timeout(Duration::from_millis(10))
}

/// Items that threads take one at a time, in order.
pub struct Queue<I>(Mutex<I>);

impl<I: Iterator> Queue<I> {
    pub fn new(items: I) -> Self {
        Self(Mutex::new(items))
    }

    pub fn take(&self) -> Option<I::Item> {
        checkpoint();
        self.0.lock().unwrap_or_else(PoisonError::into_inner).next()
    }
}
