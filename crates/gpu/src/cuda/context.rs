//! Finding a card, and holding a context with our kernels on it.

use std::ffi::CStr;
use std::ptr::null_mut;
use std::sync::OnceLock;

use cudarc::driver::sys::CUdevice_attribute::*;
use cudarc::driver::{DriverError, result, sys};
use st3d_join::JoinError;

use super::outcome::{Outcome, during};

const PTX: &str = concat!(include_str!("../../../../kernels/st3d.ptx"), "\0");

/// What the PTX was compiled for.
const LEAST_CAPABILITY: (i32, i32) = (7, 0);

#[derive(Clone, Copy)]
pub enum Kernel {
    DecodeOutlines,
    DecodeVoxels,
    BeginSearches,
    BoundOutlines,
    GatherBounds,
    DecideNearest,
    WalkFromRoots,
    WalkOnwards,
    CountSurvivors,
    ScanCounts,
    CompactSurvivors,
    FacetBounds,
    DropTiedCorners,
    PointBounds,
}

/// In the order of [`Kernel`].
const KERNEL_NAMES: [&CStr; 14] = [
    c"decode_outlines",
    c"decode_voxels",
    c"begin_searches",
    c"bound_outlines",
    c"gather_bounds",
    c"decide_nearest",
    c"walk_from_roots",
    c"walk_onwards",
    c"count_survivors",
    c"scan_counts",
    c"compact_survivors",
    c"facet_bounds",
    c"drop_tied_corners",
    c"point_bounds",
];

pub struct Card {
    device: sys::CUdevice,
    pub name: String,
    pub memory: usize,
    pub capability: (i32, i32),
}

impl Card {
    pub fn is_supported(&self) -> bool {
        self.capability >= LEAST_CAPABILITY
    }
}

/// Without one, any other call into cudarc would panic.
pub fn has_driver() -> bool {
    static HAS_DRIVER: OnceLock<bool> = OnceLock::new();
    // SAFETY: loading the driver's library runs only its own initialisers.
    *HAS_DRIVER.get_or_init(|| unsafe { sys::is_culib_present() })
}

/// Starts the driver, which may start threads.
pub fn cards() -> Outcome<Vec<Card>> {
    if !has_driver() {
        return Err(JoinError::of_device(
            "no NVIDIA driver was found: libcuda.so cannot be loaded",
        ));
    }
    match result::init() {
        Err(DriverError(sys::CUresult::CUDA_ERROR_NO_DEVICE)) => return Ok(Vec::new()),
        outcome => during("start the NVIDIA driver", outcome)?,
    }
    let describe = |ordinal| {
        let device = result::device::get(ordinal)?;
        // SAFETY: the device came from the driver.
        let (memory, major, minor) = unsafe {
            let major = result::device::get_attribute(
                device,
                CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR,
            )?;
            let minor = result::device::get_attribute(
                device,
                CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR,
            )?;
            (result::device::total_mem(device)?, major, minor)
        };
        Ok(Card {
            device,
            name: result::device::get_name(device)?,
            memory,
            capability: (major, minor),
        })
    };
    during(
        "list the GPUs",
        result::device::get_count().and_then(|count| (0..count).map(describe).collect()),
    )
}

pub struct Context {
    device: sys::CUdevice,
    context: sys::CUcontext,
    module: sys::CUmodule,
    kernels: [sys::CUfunction; KERNEL_NAMES.len()],
}

impl Context {
    /// May start threads. `turn` spreads processes over the cards that are supported.
    pub fn start(turn: usize) -> Outcome<Self> {
        let supported: Vec<Card> = cards()?.into_iter().filter(Card::is_supported).collect();
        let Some(&Card { device, .. }) = supported.get(turn % supported.len().max(1)) else {
            return Err(JoinError::of_device("no GPU of compute capability 7.0 or more was found"));
        };
        // SAFETY: each handle comes from the call before, and the PTX ends in a NUL.
        unsafe {
            let context = during("create a context", result::primary_ctx::retain(device))?;
            let mut this = Self { device, context, module: null_mut(), kernels: [null_mut(); _] };
            this.enter()?;
            this.module =
                during("load the kernels", result::module::load_data(PTX.as_ptr().cast()))?;
            for (kernel, name) in this.kernels.iter_mut().zip(KERNEL_NAMES) {
                *kernel = during(
                    "find a kernel",
                    result::module::get_function(this.module, name.into()),
                )?;
            }
            Ok(this)
        }
    }

    /// Makes it this thread's context.
    pub(crate) fn enter(&self) -> Outcome<()> {
        // SAFETY: we hold the context.
        during("enter the context", unsafe { result::ctx::set_current(self.context) })
    }

    pub(super) fn kernel(&self, kernel: Kernel) -> sys::CUfunction {
        self.kernels[kernel as usize]
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        // SAFETY: the handles are not used again. Nothing more can be done about a failure.
        unsafe {
            if !self.module.is_null() {
                _ = result::module::unload(self.module);
            }
            _ = result::primary_ctx::release(self.device);
        }
    }
}
