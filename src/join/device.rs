//! Whether a join gets the GPU, and this backend's context on it.

use std::cell::RefCell;
use std::fs::File;
use std::mem::ManuallyDrop;
use std::rc::Rc;

use pgrx::prelude::*;
use st3d_gpu::{Card, Context, Gpu, cards, has_driver, self_check};
use st3d_join::{Accelerator, Harm, JoinError, Offer};

use crate::backend::process::{is_parallel_worker, with_signals_blocked};
use crate::error::fail;
use crate::settings::{self, DeviceChoice};

/// Kept from join to join, since starting a context takes a good part of a second.
struct Held {
    /// The buffers of the last join, unless one is using them.
    idle: Option<Gpu>,
    context: Rc<Context>,
    _slot: File,
}

thread_local! {
    /// The end of the process frees it, with no wait for the card.
    static HELD: ManuallyDrop<RefCell<Option<Held>>> = const { ManuallyDrop::new(RefCell::new(None)) };
    /// The last one that does not pass. After it `auto` no longer tries.
    static FAILURE: RefCell<Option<JoinError>> = const { RefCell::new(None) };
}

fn with_held<T>(work: impl FnOnce(&mut Option<Held>) -> T) -> T {
    HELD.with(|held| work(&mut held.borrow_mut()))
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
            .map_err(|error| JoinError::of_device(format!("could not open {path}: {error}")))?;
        if file.try_lock().is_ok() {
            return Ok(Some((number, file)));
        }
    }
    Ok(None)
}

/// `None` while all slots are taken.
fn take_gpu() -> Result<Option<Gpu>, JoinError> {
    if with_held(|held| held.is_none()) {
        let Some((number, slot)) = take_slot()? else { return Ok(None) };
        let context = Rc::new(shielded(|| Context::start(number))?);
        self_check(&context, with_signals_blocked)?;
        with_held(|held| *held = Some(Held { idle: None, context, _slot: slot }));
    }
    let (memory, held) = (
        settings::gpu_memory(),
        with_held(|held| held.as_mut().map(|held| (Rc::clone(&held.context), held.idle.take()))),
    );
    let Some((context, idle)) = held else { return Ok(None) };
    match idle.filter(|gpu| gpu.memory() == memory) {
        Some(gpu) => gpu.enter().map(|()| Some(gpu)),
        None => shielded(|| Gpu::new(Rc::clone(&context), memory)).map(Some),
    }
}

fn fail_for_good(error: &JoinError) -> ! {
    fail!(
        ERRCODE_SYSTEM_ERROR,
        hint: "Or set st3d.device to cpu.",
        "{error}; reconnect to use it again"
    )
}

pub struct DevicePolicy {
    choice: DeviceChoice,
    gpu: Option<Gpu>,
}

impl Drop for DevicePolicy {
    fn drop(&mut self) {
        let Some(gpu) = self.gpu.take() else { return };
        // Another join of the same statement may have lost the context, and a third begun a new one.
        with_held(|held| match held {
            Some(held) if Rc::ptr_eq(&held.context, gpu.context()) => held.idle = Some(gpu),
            _ => drop(gpu),
        });
    }
}

impl DevicePolicy {
    pub fn new() -> Self {
        let choice = match settings::device() {
            // It would start a context for one statement, and take a connection's slot.
            _ if is_parallel_worker() => DeviceChoice::Cpu,
            DeviceChoice::Auto if FAILURE.with_borrow(Option::is_some) => DeviceChoice::Cpu,
            choice => choice,
        };
        Self { choice, gpu: None }
    }

    fn start(&mut self) -> Result<(), JoinError> {
        if let Some(error @ JoinError::Device(_, Harm::ToProcess)) =
            FAILURE.with_borrow(Clone::clone)
        {
            return Err(error);
        }
        let is_optional = self.choice == DeviceChoice::Auto;
        // Having no GPU is not a failure.
        let has_card =
            || Ok::<_, JoinError>(has_driver() && cards()?.iter().any(Card::is_supported));
        if is_optional && with_held(|held| held.is_none()) && !shielded(has_card)? {
            self.choice = DeviceChoice::Cpu;
            return Ok(());
        }
        self.gpu = take_gpu()?;
        match self.gpu {
            Some(_) => {}
            None if is_optional => self.choice = DeviceChoice::Cpu,
            None => fail!(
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
    fn offer(&mut self, open_pairs: usize) -> Result<Option<Offer<'_>>, JoinError> {
        let is_wanted = match self.choice {
            DeviceChoice::Auto => {
                settings::gpu_min_pairs().is_some_and(|least| open_pairs >= least)
            }
            choice => choice == DeviceChoice::Gpu,
        };
        if is_wanted && self.gpu.is_none() {
            self.start().or_else(|error| self.recover(error))?;
        }
        let is_shared = self.choice == DeviceChoice::Auto;
        Ok(self.gpu.as_mut().map(|coprocessor| Offer { coprocessor, is_shared }))
    }

    fn recover(&mut self, error: JoinError) -> Result<(), JoinError> {
        let JoinError::Device(_, harm) = error else { return Err(error) };
        self.gpu = None;
        if harm != Harm::Passing {
            with_held(|held| *held = None);
            FAILURE.set(Some(error.clone()));
        }
        match (self.choice, harm) {
            (DeviceChoice::Auto, _) => self.choice = DeviceChoice::Cpu,
            (_, Harm::ToProcess) => fail_for_good(&error),
            _ => return Err(error),
        }
        let rest = if harm == Harm::Passing { "join" } else { "connection" };
        warning!("{error}; st3d goes on with the CPU in this {rest}");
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
    let lost = FAILURE.with_borrow(Clone::clone);
    let lost = lost.filter(|error| matches!(error, JoinError::Device(_, Harm::ToProcess)));
    match lost.map_or_else(|| shielded(cards), Err) {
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
        Err(JoinError::Device(cause, Harm::ToProcess)) => {
            rows.push(("gpu", None, false, None, format!("{cause}; reconnect to use it again")))
        }
        Err(JoinError::Device(cause, _)) => rows.push(("gpu", None, false, None, cause)),
        Err(other) => rows.push(("gpu", None, false, None, other.to_string())),
    }
    TableIterator::new(rows)
}
