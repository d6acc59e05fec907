//! No input makes a reader panic. `FUZZ_ROUNDS` and `FUZZ_SEED` make a longer or another run.

use std::panic::catch_unwind;

use fastrand::Rng;
use st3d_formats::*;
use st3d_scenes::shapes::octahedron;

use crate::mesh_files::*;
use crate::mutator::{mutate, setting};
use crate::{city_json, city_rows, gltf, round_trips};

const FORMATS: [Format; 8] = [
    Format::Off,
    Format::Obj,
    Format::Stl,
    Format::Ply,
    Format::Gltf,
    Format::CityJson,
    Format::Text,
    Format::Binary,
];

#[test]
fn mutated_files_are_read_or_refused() {
    let (rng, shape) = (&mut Rng::with_seed(setting("FUZZ_SEED", 1)), octahedron(2.0));
    let holed = "GEOMETRYCOLLECTION(POLYGON Z ((0 0 1, 4 0 1, 4 4 2, 2 3 1, 0 4 1, 0 0 1), (1 1 1, 1 2 1, 2 2 1, 1 1 1)), POINT(1 1 1))";
    let mut samples = Vec::from([OFF, OBJ, STL, PLY, holed, city_json::CITY].map(Vec::from));
    samples.extend([
        binary_ply(true, "\r\n"),
        gltf::scene(gltf::NODE, gltf::INDEXED).into(),
        gltf::instanced().into(),
        city_rows::STREET.into(),
        "POINT Z (1 2 3)\nLINESTRING Z (0 0 0, 1 1 1)\n".into(),
        round_trips::as_glb(&shape),
    ]);
    samples.extend(round_trips::lossless_forms(&shape));
    samples.push(native::write_text_within(&shape, 0).into());
    samples.push(native::write_binary_within(&shape, 0));
    samples.push(hex::encode(wkb::write(&shape)).into());
    let (rounds, mut accepted) = (setting("FUZZ_ROUNDS", 100_000), 0);
    for _ in 0..rounds {
        let mut content = samples[rng.usize(..samples.len())].clone();
        let format = if rng.u8(..8) == 0 {
            FORMATS[rng.usize(..8)]
        } else {
            Format::detect(&content, None).unwrap()
        };
        (0..rng.u8(1..5)).for_each(|_| mutate(rng, &mut content, &samples));
        let rows = [Rows::Objects, Rows::Wholes, Rows::Surfaces][rng.usize(..3)];
        let outcome = catch_unwind(|| {
            _ = Format::detect(&content, None);
            let read = format.read_mesh(
                &content,
                ReadOptions { rows, attributes: true, ..ReadOptions::DEFAULT },
            );
            read.inspect(|mesh| _ = st3d_prepared::prepare(mesh, &Default::default()).unwrap())
        });
        match outcome
            .unwrap_or_else(|_| panic!("{format:?} panicked on b\"{}\"", content.escape_ascii()))
        {
            Ok(read) => {
                assert_eq!(read_binary_value(&native::write_binary(&read)), Ok(read));
                accepted += 1;
            }
            Err(error) => {
                assert!(error.to_string().is_ascii() && error.to_string().len() < 1200, "{error}")
            }
        }
    }
    assert!(accepted > rounds / 50 && accepted < rounds / 2, "{accepted} were accepted");
}
