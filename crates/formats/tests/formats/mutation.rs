//! No input makes a reader panic. `FUZZ_ROUNDS` and `FUZZ_SEED` make a longer or another run.

use std::panic::catch_unwind;

use fastrand::Rng;
use st3d_formats::*;
use st3d_scenes::shapes::octahedron;

use crate::mesh_files::*;
use crate::{city_json, gltf, round_trips};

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

const WORDS: [&[u8]; 20] = [
    b"0",
    b"-1",
    b"4294967295",
    b"18446744073709551615",
    b"24999999",
    b"1e308",
    b"1e-320",
    b"1e150",
    b"nan",
    b"\\\n",
    b"\xFF\xFF\xFF\x7F",
    b"\0\0\0\0",
    b"[]",
    b"null",
    b"((",
    b"EMPTY",
    b"\r",
    b"#",
    b"\xFF\xFE",
    b"\xC3\xA9",
];

pub fn mutate(rng: &mut Rng, content: &mut Vec<u8>, samples: &[Vec<u8>]) {
    let at = rng.usize(..=content.len());
    let end = content.len().min(at + rng.usize(..12));
    match rng.u8(..7) {
        0 => content[at..end].iter_mut().take(1).for_each(|byte| *byte ^= 1 << rng.u8(..8)),
        1 => _ = content.drain(at..end),
        2 if rng.u8(..4) == 0 => content.truncate(at),
        3 => {
            let other = &samples[rng.usize(..samples.len())];
            content.splice(
                at..at,
                other.iter().skip(rng.usize(..other.len())).take(rng.usize(..60)).copied(),
            );
        }
        4 => content[at..]
            .iter_mut()
            .zip(WORDS[rng.usize(..WORDS.len())])
            .for_each(|(byte, new)| *byte = *new),
        _ => {
            let start = at + content[at..].iter().position(u8::is_ascii_digit).unwrap_or(0);
            let length = content[start..].iter().take_while(|byte| byte.is_ascii_digit()).count();
            let digit = [b'0' + rng.u8(..10)];
            content.splice(
                start..start + length,
                if rng.bool() { &digit } else { WORDS[rng.usize(..8)] }.iter().copied(),
            );
        }
    }
}

#[test]
fn mutated_files_are_read_or_refused() {
    let setting =
        |name, default| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    let (rng, shape) = (&mut Rng::with_seed(setting("FUZZ_SEED", 1)), octahedron(2.0));
    let holed = "GEOMETRYCOLLECTION(POLYGON Z ((0 0 1, 4 0 1, 4 4 2, 2 3 1, 0 4 1, 0 0 1), (1 1 1, 1 2 1, 2 2 1, 1 1 1)), POINT(1 1 1))";
    let mut samples = Vec::from([OFF, OBJ, STL, PLY, holed, city_json::CITY].map(Vec::from));
    samples.extend([
        binary_ply(true, "\r\n"),
        gltf::scene(gltf::NODE, gltf::INDEXED).into(),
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
        let outcome = catch_unwind(|| {
            _ = Format::detect(&content, None);
            let read = format.read_mesh(&content, ReadOptions::default());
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
