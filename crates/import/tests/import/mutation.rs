//! No input makes a reader panic, or give a row that the server would refuse.

use std::panic::catch_unwind;

use fastrand::Rng;
use st3d_formats::{ReadOptions, Rows};

use crate::mutator::{mutate, setting};
use crate::support::*;
use crate::{archives, city_gml, gltf, laser, tables};

#[test]
fn mutated_files_are_read_or_refused() {
    let sequence = "{\"type\":\"CityJSON\",\"CityObjects\":{},\"vertices\":[]}\n\
        {\"type\":\"CityJSONFeature\",\"vertices\":[],\"CityObjects\":{\"a\":{\"attributes\":{\"b\":1}}}}\n";
    let (extensions, samples): (Vec<_>, Vec<Vec<u8>>) = [
        ("csv", tables::CSV.into()),
        ("txt", utf16(&tables::CSV.replace(',', ";").replace('.', ","))),
        ("xyz", tables::XYZ.into()),
        ("swc", tables::SWC.into()),
        ("gml", city_gml::town().into()),
        ("jsonl", sequence.into()),
        ("gltf", gltf::DRACO.into()),
        ("gltf", gltf::MESHOPT.into()),
        ("las", laser::scan(false, laser::in_wkt("PROJCS[\"RD\",ID[\"EPSG\",28992]]"))),
    ]
    .into_iter()
    .unzip();
    let (rng, rounds, mut accepted) =
        (&mut Rng::with_seed(setting("FUZZ_SEED", 1)), setting("FUZZ_ROUNDS", 20_000), 0);
    for _ in 0..rounds {
        let (at, rows) = (
            rng.usize(..samples.len()),
            [Rows::Objects, Rows::Wholes, Rows::Surfaces][rng.usize(..3)],
        );
        let (extension, mut content) = (extensions[at], samples[at].clone());
        (0..rng.u8(1..5)).for_each(|_| mutate(rng, &mut content, &samples));
        let outcome = catch_unwind(|| {
            let loaded = try_load(
                &source(extension, &content),
                ReadOptions { rows, ..WITH_ATTRIBUTES },
                None,
            )
            .ok()?;
            for text in loaded.objects.iter().flat_map(|object| &object.details.attributes) {
                serde_json::from_str::<&serde_json::value::RawValue>(text).unwrap();
            }
            Some(())
        });
        accepted += outcome
            .unwrap_or_else(|_| panic!("{extension} panicked on b\"{}\"", content.escape_ascii()))
            .map_or(0, |()| 1);
    }
    assert!(accepted > rounds / 50 && accepted < rounds / 2, "{accepted} were accepted");
}

#[test]
fn mutated_archives_are_read_or_refused() {
    let (rng, table) = (&mut Rng::with_seed(setting("FUZZ_SEED", 1)), tables::CSV.as_bytes());
    let samples = [
        archives::gzip(table),
        archives::zip(&[("a.csv", table), ("b/c.csv.gz", &archives::gzip(table))]),
    ];
    for _ in 0..setting("FUZZ_ROUNDS", 20_000) / 20 {
        let mut content = samples[rng.usize(..2)].clone();
        mutate(rng, &mut content, &samples);
        assert!(!archives::listing(&[("a.csv.gz", &content)], &[], 1 << 20).is_empty());
    }
}
