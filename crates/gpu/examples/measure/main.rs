//! Prints the tables of docs/gpu.md. Run it with `make gpu-counts` or `make gpu-floor`.

#[path = "../../tests/emulated/emulator.rs"]
mod emulator;
mod workloads;

use std::path::Path;
use std::process::ExitCode;
use std::rc::Rc;

use emulator::{Counts, order};
use st3d_gpu::{Context, Gpu};
use st3d_join::{CpuAlone, Offer, Settings};
use workloads::{Outcome, Sizes, Workload, workloads};

/// The default of `st3d.gpu_mem`.
const MEMORY: usize = 256 << 20;

const FOR_COUNTS: Sizes =
    Sizes { vessels: 12, nuclei: 120, parts: 60, lobes: 2, town_blocks: 4, points: 2000 };
const FOR_FLOOR: Sizes =
    Sizes { vessels: 16, nuclei: 3200, parts: 500, lobes: 4, town_blocks: 12, points: 100_000 };

/// The least of so many times counts.
const RUNS: usize = 7;

/// Shorter joins are not judged by their times.
const SHORT_MILLISECONDS: f64 = 10.0;
const MOST_HOST_TIME: f64 = 1.2;
const MOST_HOST_TIME_FOR_BEST_FITS: f64 = 0.4;
const BEST_FITS: [&str; 3] = ["nuclei × vessels, 10 nearest", "parts × parts, 5 nearest", "points"];
const MOST_TIME_WITH_STALLED_CARD: f64 = 1.1;
const MOST_UPLOADED: f64 = 1.2;

/// This thread's. The timed joins wait for nothing, so that it is their time on an idle machine.
fn milliseconds_on_processor() -> f64 {
    // That brings the kernel's account up to date.
    std::thread::yield_now();
    let account = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap();
    account.split(' ').next().unwrap().parse::<f64>().unwrap() / 1e6
}

fn on_gpu(gpu: &mut Gpu, workload: &Workload, settings: Settings, is_shared: bool) -> Outcome {
    workload.run(settings, &mut Offer { coprocessor: gpu, is_shared })
}

fn on_cpu(workload: &Workload) -> Outcome {
    workload.run(Settings::default(), &mut CpuAlone)
}

fn counts(gpu: &mut Gpu, workloads: &[Workload]) -> bool {
    println!("| Join | Instructions | Active lanes | With levels | Without direction bounds |");
    println!("|---|--:|--:|--:|--:|");
    let plain = Settings::default();
    let variants = [
        plain,
        Settings { levels: Some(true), ..plain },
        Settings { direction_bounds: false, ..plain },
    ];
    for workload in workloads {
        let [[warps, lanes], [with_levels, _], [undirected, _]] = variants.map(|settings| {
            assert_eq!(on_gpu(gpu, workload, settings, false).digest, on_cpu(workload).digest);
            Counts::take().total().map(|count| count as f64)
        });
        if warps > 0.0 {
            let (name, active) = (workload.name(), 100.0 * lanes / warps / 32.0);
            let ratios = format!("{:.2}× | {:.2}×", with_levels / warps, undirected / warps);
            println!("| {name} | {:.2} M | {active:.0}% | {ratios} |", warps / 1e6);
        }
    }
    true
}

fn floor(gpu: &mut Gpu, workloads: &[Workload]) -> bool {
    println!(
        "| Join | CPU, ms | Host | `auto`, stalled card | Uploaded | Downloaded, MB | Driver calls |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    let mut all_pass = true;
    for workload in workloads {
        let (expected, name) = (on_cpu(workload).digest, workload.name());
        order("record");
        let recorded = on_gpu(gpu, workload, Settings::default(), false);
        let counts = Counts::take();
        let mut least = [f64::INFINITY; 3];
        for run in 0..3 * RUNS {
            order(["", "replay", "stall"][run % 3]);
            let start = milliseconds_on_processor();
            let outcome = match run % 3 {
                0 => on_cpu(workload),
                way => on_gpu(gpu, workload, Settings::default(), way == 2),
            };
            least[run % 3] = least[run % 3].min(milliseconds_on_processor() - start);
            assert_eq!([recorded.digest, outcome.digest], [expected; 2], "{name}");
            Counts::take();
        }
        let [cpu, host, stalled] = least;
        let is_best_fit = BEST_FITS.iter().any(|start| name.starts_with(start));
        let [most_host, most_stalled] = match cpu > SHORT_MILLISECONDS {
            _ if is_best_fit => [MOST_HOST_TIME_FOR_BEST_FITS, MOST_TIME_WITH_STALLED_CARD],
            true => [MOST_HOST_TIME, MOST_TIME_WITH_STALLED_CARD],
            false => [f64::INFINITY; 2],
        };
        let uploaded = counts.uploaded as f64 / recorded.stored_bytes.max(1) as f64;
        let ratios =
            [(host / cpu, most_host), (stalled / cpu, most_stalled), (uploaded, MOST_UPLOADED)];
        all_pass &= ratios.iter().all(|(ratio, most)| ratio <= most);
        let ratios = ratios.map(|(ratio, most)| match ratio <= most {
            true => format!("{ratio:.2}×"),
            false => format!("**{ratio:.2}×, above {most}**"),
        });
        let (ratios, megabytes) = (ratios.join(" | "), counts.downloaded as f64 / 1e6);
        println!("| {name} | {cpu:.1} | {ratios} | {megabytes:.1} | {} |", counts.calls);
    }
    all_pass
}

/// Takes `counts` or `floor`, a folder of OFF files for the parts, and perhaps a part of the joins' names.
fn main() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (table, sizes): (fn(&mut Gpu, &[Workload]) -> bool, _) = match arguments[0].as_str() {
        "counts" => (counts, FOR_COUNTS),
        _ => (floor, FOR_FLOOR),
    };
    let mut workloads = workloads(sizes, Path::new(&arguments[1]));
    workloads.retain(|workload| arguments.get(2).is_none_or(|part| workload.name().contains(part)));
    let gpu = &mut Gpu::new(Rc::new(Context::start(0)?), MEMORY)?;
    Ok(if table(gpu, &workloads) { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
