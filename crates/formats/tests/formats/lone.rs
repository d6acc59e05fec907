//! The quick readers of a point or a segment, against the general ones.

use fastrand::Rng;
use st3d_formats::{lone, native, read_binary_value, read_text_value};
use st3d_geometry::{Mesh, vec3};

use crate::mutator::mutate;

/// WKB in either byte order, with the given words before the coordinates.
fn wkb(is_big_endian: bool, words: &[u32], coordinates: &[f64]) -> Vec<u8> {
    let mut bytes = vec![u8::from(!is_big_endian)];
    for word in words {
        bytes.extend(if is_big_endian { word.to_be_bytes() } else { word.to_le_bytes() });
    }
    for number in coordinates {
        bytes.extend(if is_big_endian { number.to_be_bytes() } else { number.to_le_bytes() });
    }
    bytes
}

fn usual_spellings() -> Vec<Vec<u8>> {
    let mut binary = Vec::new();
    for order in [false, true] {
        let numbers = [1.5, -0.0, 3e100, 1.5, 0.0, 5e-324];
        binary.extend([
            wkb(order, &[1001], &numbers[..3]),
            wkb(order, &[0xA000_0001, 7415], &numbers[..3]),
            wkb(order, &[0x8000_0002, 2], &numbers),
            wkb(order, &[0xA000_0002, 7415, 2], &numbers),
        ]);
    }
    let mut all: Vec<Vec<u8>> =
        binary.iter().map(|bytes| hex::encode_upper(bytes).into()).collect();
    all.extend(binary);
    let (p, q) = (vec3(84616.468, -0.0, 1e-7), vec3(1.0, 2.0, 3.0));
    for (facet, srid) in [([p, p, p], 0), ([p, q, q], 7415), ([p, q, p], 0), ([p, p, q], 1)] {
        let mesh = Mesh::from_facets([facet]).unwrap().with_srid(srid).unwrap();
        all.extend([native::write_binary(&mesh), native::write_text(&mesh).into()]);
    }
    let texts = ["POINT(1 2 3)", "SRID=7415;point z (1 -0 3e1) ", "LINESTRING Z (1 2 3, 4 5 6)"];
    all.extend(texts.map(Vec::from));
    all
}

/// Whether a quick reader took it. The debug form tells -0 from 0.
fn agrees(content: &[u8]) -> bool {
    let readings = [
        lone::in_text_value(content).map(|lone| (lone, read_text_value(content))),
        lone::in_binary_value(content).map(|lone| (lone, read_binary_value(content))),
    ];
    for ((facet, srid), general) in readings.iter().flatten() {
        let quick = Mesh::from_facets([*facet]).unwrap().with_srid((*srid).into()).unwrap();
        assert!(quick.vertices().len() <= 2);
        let general = general.as_ref().ok();
        assert_eq!(
            format!("{:?}", Some(quick)),
            format!("{general:?}"),
            "{}",
            content.escape_ascii()
        );
    }
    readings.iter().any(Option::is_some)
}

#[test]
fn the_usual_spellings_are_read_quickly() {
    for content in usual_spellings() {
        assert!(agrees(&content), "{}", content.escape_ascii());
    }
}

#[test]
fn whatever_is_read_quickly_is_what_the_general_readers_give() {
    let (rng, samples, mut taken) = (&mut Rng::with_seed(1), usual_spellings(), 0);
    for _ in 0..200_000 {
        let mut content = samples[rng.usize(..samples.len())].clone();
        (0..rng.u8(1..3)).for_each(|_| mutate(rng, &mut content, &samples));
        taken += usize::from(agrees(&content));
    }
    assert!(taken > 10_000 && taken < 150_000, "{taken}");
}
