//! A small join on both devices, before a new context is trusted.

use std::rc::Rc;

use st3d_geometry::{Mesh, vec3};
use st3d_join::{
    Accelerator, CpuAlone, JoinError, Kind, MemoryTable, Offer, Query, Row, Settings, Shield,
    TableJoin, Terms, Workers,
};

use crate::cuda::Context;
use crate::gpu::Gpu;

const MEMORY: usize = 2 << 20;

/// A wavy sheet of 200 facets. Those with neighbouring numbers cross, and the others stand apart.
fn sheet(number: u8) -> Vec<u8> {
    let shift = f64::from(number);
    let vertex = |i: u8, j: u8| {
        let (x, y) = (f64::from(i), f64::from(j));
        vec3(x + shift, y, shift * shift * 0.6 + (x * 0.7 + shift * 2.0).sin() * (y * 0.5).cos())
    };
    let cells = (0..100).map(|cell| (cell / 10, cell % 10));
    let facets = cells.flat_map(|(i, j)| {
        [(i + 1, j), (i, j + 1)].map(|(k, l)| [vertex(i, j), vertex(k, l), vertex(i + 1, j + 1)])
    });
    let mesh = Mesh::from_facets(facets).expect("the sheet is finite");
    st3d_prepared::prepare(&mesh, &Default::default()).expect("the sheet is small")
}

/// `shield` runs what may start threads.
pub fn self_check(context: &Rc<Context>, shield: Shield) -> Result<(), JoinError> {
    let mut gpu = None;
    shield(&mut || gpu = Some(Gpu::new(Rc::clone(context), MEMORY)));
    let mut gpu = gpu.expect("a shield runs its argument")?;
    let mut table = MemoryTable((0..5).map(sheet).collect());
    for (kind, levels) in [
        (Kind::Within { limit: 2.0, measured: false }, true),
        (Kind::Within { limit: 5.0, measured: true }, false),
        (Kind::Nearest { k: 2, ranked: true }, true),
    ] {
        let query = Query { kind, exclude_self: false, solid: false };
        let settings = Settings { levels: Some(levels), ..Settings::default() };
        let on_gpu = rows(
            &mut table,
            query,
            settings,
            &mut Offer { coprocessor: &mut gpu, is_shared: false },
        )?;
        if on_gpu != rows(&mut table, query, settings, &mut CpuAlone)? {
            return Err(JoinError::of_device("its answers to a test join differ from the CPU's"));
        }
    }
    Ok(())
}

/// Of the sheets with themselves, and then of some points with them.
fn rows(
    table: &mut MemoryTable,
    query: Query,
    settings: Settings,
    accelerator: &mut dyn Accelerator,
) -> Result<Vec<Row>, JoinError> {
    let mut rows = table.self_join(Query { exclude_self: true, ..query }, settings, accelerator)?;
    let (mut join, workers) = (TableJoin::new(query, settings), Workers::new(1, |_| ()));
    table.objects()?.into_iter().for_each(|object| join.add_mesh(object));
    join.end_right(None);
    for step in (0..8).map(f64::from) {
        let probe = join.probe_of(&[vec3(step * 1.7, 9.0 - step, step); 3]);
        join.add_probe(probe.expect("a point is a probe"), 0, Terms::NONE);
    }
    join.start(table);
    let of_sheets = rows.len();
    while join.advance(table, &workers, accelerator, |row| rows.push(row))? {}
    rows[of_sheets..].sort_by_key(|row| (row.left, row.right));
    Ok(rows)
}
