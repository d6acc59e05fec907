//! Prints the table in docs/gpu.md: what each pruning step saves. Run it with `make gpu-counts`.

use std::rc::Rc;

use fastrand::Rng;
use st3d_gpu::*;
use st3d_join::*;
use st3d_scenes::tissue;

type Change = fn(&mut Settings, &mut Options);

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (vessels, nuclei) = tissue::tissue(&mut Rng::with_seed(1), 2);
    let prepared =
        vessels.iter().chain(&nuclei).map(|mesh| st3d_prepared::prepare(mesh, &Default::default()));
    let mut table = MemoryTable(prepared.collect::<Result<_, _>>()?);
    let (objects, context) = (table.objects()?, Rc::new(Context::start(0)?));
    let changes: [(&str, Change); 5] = [
        ("everything on", |_, _| ()),
        ("no levels of detail", |settings, _| settings.levels = Some(false)),
        ("no direction bounds", |_, options| options.direction_bounds = false),
        ("no pruning after a level", |_, options| options.prunes_after_levels = false),
        ("no skipping of decided pairs", |_, options| options.skips_decided = false),
    ];
    println!(
        "| Join | Variant | Voxel pairs | Facet pairs sent | Triangle tests | MB moved |\n|---|---|--:|--:|--:|--:|"
    );
    for (name, kind) in [
        ("within 50", Kind::Within { limit: 50.0, measured: false }),
        ("nearest", Kind::Nearest { k: 1, ranked: true }),
    ] {
        for (variant, change) in changes {
            let mut settings = Settings { levels: Some(true), ..Settings::default() };
            let mut options = Options::new(64 << 20, &settings, |spawn| spawn());
            change(&mut settings, &mut options);
            let mut gpu = Gpu::new(Rc::clone(&context), options)?;
            let mut join = Join::new(
                Query { kind, exclude_self: false, solid: false },
                settings,
                objects[..vessels.len()].to_vec(),
            );
            join.start(&objects[vessels.len()..]);
            while join.advance(&mut table, &Workers::new(1, |_| ()), &mut Some(&mut gpu), drop)? {}
            let Counts { voxel_pairs, facet_pairs, triangle_tests, bytes_moved, .. } = gpu.counts();
            println!(
                "| {name} | {variant} | {voxel_pairs} | {facet_pairs} | {triangle_tests} | {:.1} |",
                bytes_moved as f64 / 1e6
            );
        }
    }
    Ok(())
}
