//! Whether a join gets the GPU, and this backend's context on it.

use std::cell::RefCell;
use std::fs::File;
use std::rc::Rc;

use pgrx::prelude::*;
use st3d_gpu::{Card, Context, Gpu, Options, cards, has_driver, self_check};
use st3d_join::{Accelerator, Device, JoinError, Settings};

use crate::backend::process::with_signals_blocked;
use crate::settings::{self, DeviceChoice};

struct Held {
    context: Rc<Context>,
    _slot: File,
}

thread_local! {
    /// Kept from join to join, since starting one takes a good part of a second.
    static HELD: RefCell<Option<Held>> = const { RefCell::new(None) };
    /// Set by a failure, after which `auto` no longer tries.
    static HAS_FAILED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// The driver starts threads of its own, which must not take PostgreSQL's signals.
fn shielded<T>(work: impl Fn() -> T) -> T {
    let mut outcome = None;
    with_signals_blocked(&mut || outcome = Some(work()));
    outcome.expect("the work has run")
}

/// One of `st3d.gpu_max_backends` file locks: they need no shared memory, and end with the process.
fn take_slot() -> Result<Option<(usize, File)>, JoinError> {
    for number in 0..settings::gpu_max_backends() {
        // Relative to the data directory. Backups leave this folder's contents out.
        let path = format!("pg_stat_tmp/st3d_gpu_{number}.lock");
        let file = File::create(&path)
            .map_err(|error| JoinError::Device(format!("could not open {path}: {error}")))?;
        if file.try_lock().is_ok() {
            return Ok(Some((number, file)));
        }
    }
    Ok(None)
}

/// `None` while all slots are taken.
fn context() -> Result<Option<Rc<Context>>, JoinError> {
    if HELD.with_borrow(Option::is_none) {
        let Some((number, slot)) = take_slot()? else { return Ok(None) };
        let context = Rc::new(shielded(|| Context::start(number))?);
        self_check(&context, with_signals_blocked)?;
        HELD.set(Some(Held { context, _slot: slot }));
    }
    Ok(HELD.with_borrow(|held| held.as_ref().map(|held| Rc::clone(&held.context))))
}

pub struct DevicePolicy {
    choice: DeviceChoice,
    options: Options,
    gpu: Option<Gpu>,
}

impl DevicePolicy {
    pub fn new(join: &Settings) -> Self {
        let choice = match settings::device() {
            DeviceChoice::Auto if HAS_FAILED.get() => DeviceChoice::Cpu,
            choice => choice,
        };
        Self {
            choice,
            options: Options::new(settings::gpu_memory(), join, with_signals_blocked),
            gpu: None,
        }
    }

    fn start(&mut self) -> Result<(), JoinError> {
        let is_optional = self.choice == DeviceChoice::Auto;
        // Having no GPU is not a failure.
        let has_card =
            || Ok::<_, JoinError>(has_driver() && cards()?.iter().any(Card::is_supported));
        if is_optional && !shielded(has_card)? {
            self.choice = DeviceChoice::Cpu;
            return Ok(());
        }
        match context()? {
            Some(context) => {
                self.gpu = Some(shielded(|| Gpu::new(Rc::clone(&context), self.options))?)
            }
            None if is_optional => self.choice = DeviceChoice::Cpu,
            None => crate::error::fail!(
                ERRCODE_CONFIGURATION_LIMIT_EXCEEDED,
                hint: "Close one of those connections, raise the setting, or set st3d.device to auto.",
                "the GPU is held by as many connections as st3d.gpu_max_backends allows ({})",
                settings::gpu_max_backends()
            ),
        }
        Ok(())
    }
}

impl Accelerator for DevicePolicy {
    fn device(&mut self, open_pairs: usize) -> Result<Option<&mut dyn Device>, JoinError> {
        let is_wanted = match self.choice {
            DeviceChoice::Auto => {
                settings::gpu_min_pairs().is_some_and(|least| open_pairs >= least)
            }
            choice => choice == DeviceChoice::Gpu,
        };
        if is_wanted && self.gpu.is_none() {
            self.start().or_else(|error| self.recover(error))?;
        }
        Ok(self.gpu.as_mut().map(|gpu| gpu as _))
    }

    /// A context can be beyond use after any failure, so that it goes too.
    fn recover(&mut self, error: JoinError) -> Result<(), JoinError> {
        self.gpu = None;
        HELD.set(None);
        if self.choice != DeviceChoice::Auto {
            return Err(error);
        }
        self.choice = DeviceChoice::Cpu;
        HAS_FAILED.set(true);
        warning!("{error}; st3d goes on with the CPU in this connection");
        Ok(())
    }
}

#[allow(clippy::type_complexity, reason = "pgrx needs the columns spelt out")]
#[pg_extern(sql = false)]
fn st3d_devices() -> TableIterator<
    'static,
    (
        name!(device, &'static str),
        name!(name, Option<String>),
        name!(usable, bool),
        name!(memory_bytes, Option<i64>),
        name!(detail, String),
    ),
> {
    let code = if settings::instructions().wide().is_some() { "AVX2" } else { "portable SIMD" };
    let mut rows = vec![(
        "cpu",
        Some(std::env::consts::ARCH.into()),
        true,
        None,
        format!("{} threads, {code}", settings::threads()),
    )];
    match shielded(cards) {
        Ok(cards) if cards.is_empty() => {
            rows.push(("gpu", None, false, None, "the NVIDIA driver sees no GPU".into()))
        }
        Ok(cards) => rows.extend(cards.into_iter().map(|card| {
            let (usable, (major, minor)) = (card.is_supported(), card.capability);
            (
                "gpu",
                Some(card.name),
                usable,
                Some(card.memory as i64),
                format!("compute capability {major}.{minor}"),
            )
        })),
        Err(JoinError::Device(cause)) => rows.push(("gpu", None, false, None, cause)),
        Err(other) => rows.push(("gpu", None, false, None, other.to_string())),
    }
    TableIterator::new(rows)
}
