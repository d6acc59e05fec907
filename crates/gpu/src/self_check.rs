//! A small join on both devices, before a new context is trusted.

use std::rc::Rc;

use st3d_geometry::{Mesh, vec3};
use st3d_join::{Cpu, JoinError, Kind, MemoryTable, Query, Settings, Shield};

use crate::cuda::Context;
use crate::gpu::Gpu;
use crate::pipeline::{LEAST_MEMORY, Options};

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

pub fn self_check(context: &Rc<Context>, shield: Shield) -> Result<(), JoinError> {
    let (mut table, settings) = (MemoryTable((0..5).map(sheet).collect()), Settings::default());
    let mut gpu = Gpu::new(Rc::clone(context), Options::new(LEAST_MEMORY, &settings, shield))?;
    for kind in [
        Kind::Within { limit: 2.0, measured: false },
        Kind::Within { limit: 5.0, measured: true },
        Kind::Nearest { k: 2, ranked: true },
    ] {
        let query = Query { kind, exclude_self: true, solid: false };
        if table.self_join(query, settings, &mut Some(&mut gpu))?
            != table.self_join(query, settings, &mut None::<&mut Cpu>)?
        {
            return Err(JoinError::Device(
                "its answers to a test join differ from the CPU's".into(),
            ));
        }
    }
    Ok(())
}
