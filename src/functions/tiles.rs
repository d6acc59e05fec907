//! The tiles by which distributed and partitioned tables are joined.

use pgrx::prelude::*;
use st3d_index::Tiling;

use crate::backend::call::Call;
use crate::backend::field::Field;
use crate::backend::result_set::ResultSet;
use crate::backend::value::Polyhedron;
use crate::error::{OrRaise, check_reach};

#[pg_extern(sql = false)]
fn st3d_tile(mesh: Polyhedron, size: f64) -> i64 {
    let (tiling, summary) = (Tiling::new(size).or_raise(), mesh.summary());
    if summary.is_empty() { Tiling::HOME_OF_EMPTY } else { tiling.home(&summary.bounds).or_raise() }
}

#[pg_extern(sql = false)]
fn st3d_tiles(mesh: Polyhedron, size: f64, reach: f64, call: Call) {
    let (tiling, reach, summary) =
        (Tiling::new(size).or_raise(), check_reach(reach), mesh.summary());
    let tiles = match summary.is_empty() {
        true => vec![Tiling::HOME_OF_EMPTY],
        false => tiling.near(&summary.bounds, reach).or_raise(),
    };
    let mut rows = ResultSet::of_one_column(&call);
    tiles.into_iter().for_each(|tile| rows.push_with(|| vec![Field::of(tile)]));
}
