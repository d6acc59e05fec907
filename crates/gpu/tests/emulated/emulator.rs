//! Gives the emulator orders, and reads its counts. `kernels/emulator/control.cpp` explains both.

use std::collections::BTreeMap;
use std::path::PathBuf;

fn control_file(suffix: &str) -> PathBuf {
    let folder = std::env::var_os("ST3D_EMULATOR_CONTROL").expect("this is run by make");
    PathBuf::from(folder).join(format!("{}.{suffix}", std::process::id()))
}

/// They replace all earlier ones.
pub fn order(orders: &str) {
    std::fs::write(control_file("do"), orders).unwrap();
    _ = st3d_gpu::cards();
}

#[derive(Debug)]
pub struct Counts {
    pub uploaded: u64,
    pub downloaded: u64,
    /// Copies, launches and events.
    pub calls: u64,
    /// By kernel: once for a warp, and once for each of its active lanes.
    pub instructions: BTreeMap<String, [u64; 2]>,
}

impl Counts {
    /// Since this was last called. It ends all orders.
    pub fn take() -> Self {
        order("finish count");
        let text = std::fs::read_to_string(control_file("counts")).unwrap();
        let entry = |line: &str| {
            let words: Vec<&str> = line.split(' ').collect();
            (words[0].to_string(), [1, 2].map(|at| words[at].parse().unwrap()))
        };
        let mut instructions: BTreeMap<String, [u64; 2]> = text.lines().map(entry).collect();
        let [[uploaded, downloaded], [calls, _]] =
            ["bytes", "enqueued"].map(|name| instructions.remove(name).unwrap());
        Self { uploaded, downloaded, calls, instructions }
    }

    /// Of all kernels together.
    pub fn total(&self) -> [u64; 2] {
        [0, 1].map(|at| self.instructions.values().map(|counts| counts[at]).sum())
    }
}
