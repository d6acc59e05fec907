//! The `st3d.*` settings. They change speed, and never an answer.

use std::sync::LazyLock;

use pgrx::{GucContext, GucFlags, GucRegistry, GucSetting, PostgresGucEnum};
use st3d_geometry::simd::InstructionSet;
use st3d_join::Settings;

use crate::backend::process;

#[derive(Clone, Copy, PartialEq, PostgresGucEnum)]
enum Levels {
    #[name = c"auto"]
    Auto,
    #[name = c"on"]
    On,
    #[name = c"off"]
    Off,
    #[name = c"true"]
    #[hidden = true]
    True,
    #[name = c"false"]
    #[hidden = true]
    False,
}

#[derive(Clone, Copy, PartialEq, PostgresGucEnum)]
pub enum DeviceChoice {
    #[name = c"auto"]
    Auto,
    #[name = c"cpu"]
    Cpu,
    #[name = c"gpu"]
    Gpu,
}

static DEVICE: GucSetting<DeviceChoice> = GucSetting::<DeviceChoice>::new(DeviceChoice::Auto);
static GPU_MEM_KB: GucSetting<i32> = GucSetting::<i32>::new(256 << 10);
static GPU_MAX_BACKENDS: GucSetting<i32> = GucSetting::<i32>::new(4);
static GPU_MIN_PAIRS: GucSetting<i32> = GucSetting::<i32>::new(-1);
static LEVELS: GucSetting<Levels> = GucSetting::<Levels>::new(Levels::Auto);
static THREADS: GucSetting<i32> = GucSetting::<i32>::new(0);
static WORK_MEM_KB: GucSetting<i32> = GucSetting::<i32>::new(1 << 20);
static ENABLE_JOIN: GucSetting<bool> = GucSetting::<bool>::new(true);
static WORKER_PANICS: GucSetting<bool> = GucSetting::<bool>::new(false);
static SIMD: GucSetting<bool> = GucSetting::<bool>::new(true);
static DIRECT_READS: GucSetting<bool> = GucSetting::<bool>::new(true);
static INDEX_BOXES: GucSetting<bool> = GucSetting::<bool>::new(true);
static PROBES: GucSetting<bool> = GucSetting::<bool>::new(true);
static DIRECTION_BOUNDS: GucSetting<bool> = GucSetting::<bool>::new(true);

/// Finding it out reads several of the system's files.
static CORES: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));

pub fn define() {
    let (plain, kilobytes) = (GucFlags::default(), GucFlags::UNIT_KB);
    GucRegistry::define_enum_guc(
        c"st3d.lod",
        c"Whether joins go through the levels of detail.",
        c"With auto they do not, since levels cost both devices more than they save.",
        &LEVELS,
        GucContext::Userset,
        plain,
    );
    GucRegistry::define_int_guc(
        c"st3d.threads",
        c"Threads for one join, the backend's own included.",
        c"0 means one for each core.",
        &THREADS,
        0,
        1024,
        GucContext::Userset,
        plain,
    );
    GucRegistry::define_int_guc(
        c"st3d.work_mem",
        c"Memory for one join.",
        c"Meshes that do not fit are read again, or kept in temporary files.",
        &WORK_MEM_KB,
        64,
        i32::MAX,
        GucContext::Userset,
        kilobytes,
    );
    GucRegistry::define_bool_guc(
        c"st3d.enable_wide_simd",
        c"Uses AVX2 where the processor has it.",
        c"Turn it off to test or to measure the portable code.",
        &SIMD,
        GucContext::Userset,
        plain,
    );
    GucRegistry::define_bool_guc(
        c"st3d.enable_direction_bounds",
        c"Prunes by the gap along the line between two parts.",
        c"Turn it off to measure what that is worth.",
        &DIRECTION_BOUNDS,
        GucContext::Userset,
        plain,
    );
    GucRegistry::define_bool_guc(
        c"st3d.enable_point_path",
        c"Joins points and segments on a path of their own.",
        c"Turn it off to treat them as any other meshes.",
        &PROBES,
        GucContext::Userset,
        plain,
    );
    GucRegistry::define_bool_guc(
        c"st3d.enable_direct_reads",
        c"Lets all of a join's threads read meshes from shared buffers and files.",
        c"Turn it off to have every page read through the buffer manager.",
        &DIRECT_READS,
        GucContext::Userset,
        plain,
    );
    GucRegistry::define_bool_guc(
        c"st3d.enable_index_boxes",
        c"Lets a join function skip rows by the boxes in a table's index.",
        c"Turn it off to have every row read.",
        &INDEX_BOXES,
        GucContext::Userset,
        plain,
    );
    GucRegistry::define_bool_guc(
        c"st3d.enable_join",
        c"Lets the planner use the nodes of st3d.",
        c"The join functions work without them.",
        &ENABLE_JOIN,
        GucContext::Userset,
        GucFlags::EXPLAIN,
    );
    GucRegistry::define_bool_guc(
        c"st3d.debug_worker_panics",
        c"Makes the worker threads of a join panic.",
        c"It is for testing that the connection survives.",
        &WORKER_PANICS,
        GucContext::Suset,
        GucFlags::NO_SHOW_ALL,
    );
    define_for_gpu();
    process::reserve_setting_prefix(c"st3d");
}

fn define_for_gpu() {
    let plain = GucFlags::default();
    GucRegistry::define_enum_guc(
        c"st3d.device",
        c"Where joins run.",
        c"With auto, joins of st3d.gpu_min_pairs or more share their work between the CPU and the GPU.",
        &DEVICE,
        GucContext::Userset,
        plain,
    );
    GucRegistry::define_int_guc(
        c"st3d.gpu_mem",
        c"Device memory for one join, which a connection keeps for its next.",
        c"A third as much is pinned on the host.",
        &GPU_MEM_KB,
        (st3d_gpu::LEAST_MEMORY / 1024) as i32,
        8 << 20,
        GucContext::Userset,
        GucFlags::UNIT_KB,
    );
    GucRegistry::define_int_guc(
        c"st3d.gpu_max_backends",
        c"How many connections may hold a GPU context.",
        c"A connection keeps its context until it ends.",
        &GPU_MAX_BACKENDS,
        0,
        1024,
        GucContext::Suset,
        plain,
    );
    GucRegistry::define_int_guc(
        c"st3d.gpu_min_pairs",
        c"The least join for which auto takes the GPU.",
        c"It counts the pairs that are expected to be left open by their boxes. -1 means never.",
        &GPU_MIN_PAIRS,
        -1,
        i32::MAX,
        GucContext::Userset,
        plain,
    );
}

pub fn device() -> DeviceChoice {
    DEVICE.get()
}

pub fn gpu_memory() -> usize {
    GPU_MEM_KB.get() as usize * 1024
}

pub fn gpu_max_backends() -> usize {
    GPU_MAX_BACKENDS.get() as usize
}

/// `None` keeps `auto` on the CPU.
pub fn gpu_min_pairs() -> Option<usize> {
    usize::try_from(GPU_MIN_PAIRS.get()).ok()
}

pub fn threads() -> usize {
    match THREADS.get() {
        0 => *CORES,
        chosen => chosen as usize,
    }
}

pub fn instructions() -> InstructionSet {
    if SIMD.get() { InstructionSet::Best } else { InstructionSet::Portable }
}

/// In bytes.
pub fn work_mem() -> usize {
    WORK_MEM_KB.get() as usize * 1024
}

pub fn for_join() -> Settings {
    Settings {
        levels: (LEVELS.get() != Levels::Auto)
            .then(|| matches!(LEVELS.get(), Levels::On | Levels::True)),
        memory: work_mem(),
        instructions: instructions(),
        direction_bounds: DIRECTION_BOUNDS.get(),
        probes: PROBES.get(),
        worker_panics: WORKER_PANICS.get(),
    }
}

pub fn enable_join() -> bool {
    ENABLE_JOIN.get()
}

pub fn direct_reads() -> bool {
    DIRECT_READS.get()
}

pub fn index_boxes() -> bool {
    INDEX_BOXES.get()
}
