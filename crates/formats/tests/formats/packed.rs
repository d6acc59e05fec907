//! The packed forms, which stand in where the usual output would be too long.

use fastrand::Rng;
use st3d_formats::ErrorKind::*;
use st3d_formats::native::{has_text_within, write_binary_within, write_text_within};
use st3d_formats::*;
use st3d_geometry::Mesh;
use st3d_geometry::vec3;
use st3d_scenes::{awkward, between, moved};

use crate::support::*;

fn unwelded(facet_count: usize, mut coordinate: impl FnMut() -> f64) -> Mesh {
    let mut corner = || vec3(coordinate(), coordinate(), coordinate());
    Mesh::from_facets((0..facet_count).map(|_| [corner(), corner(), corner()])).unwrap()
}

fn of_any_size(rng: &mut Rng) -> f64 {
    let mut all = std::iter::repeat_with(|| f64::from_bits(rng.u64(..)));
    all.find(|value| value.abs() < 1e150).unwrap()
}

#[test]
fn output_is_packed_only_past_the_limit_and_keeps_every_bit() {
    let rng = &mut Rng::with_seed(1);
    let mut meshes: Vec<Mesh> = (0..20).flat_map(|_| awkward::scene(rng, 8, 60)).collect();
    meshes.extend([1e-310, -0.0, 1e149].map(|size| moved(&awkward::shape(rng, 20), |p| p * size)));
    meshes.extend([0, 1, 3000].map(|count| unwelded(count, || of_any_size(rng))));
    for original in meshes {
        let original = original.with_srid([0, 999_999][rng.usize(..2)]).unwrap();
        let (text, binary) = (native::write_text(&original), native::write_binary(&original));
        assert!(text.contains("MESH Z") && binary.starts_with(b"P3D\x01"));
        assert_eq!(write_text_within(&original, text.len()), text);
        assert_eq!(write_binary_within(&original, binary.len()), binary);

        let packed_text = write_text_within(&original, text.len() - 1);
        let packed_binary = write_binary_within(&original, binary.len() - 1);
        assert!(packed_text.contains("MESH PACKED ") || original.is_empty());
        assert!(packed_text.bytes().all(|c| matches!(c, b' '..=b'~') && !b"\\'\"".contains(&c)));
        assert!(packed_binary.starts_with(b"P3D\x02"));
        for read in [read_text_value(packed_text.as_bytes()), read_binary_value(&packed_binary)] {
            assert_eq!(native::write_binary(&read.unwrap()), binary);
        }
        for limit in [text.len(), packed_text.len()].into_iter().flat_map(|at| [at - 1, at]) {
            let fits = write_text_within(&original, limit).len() <= limit;
            assert_eq!(has_text_within(&original, limit), fits);
        }
    }
}

/// Written out from the manual's description, since dumps that hold it must stay readable.
#[test]
fn the_layout_is_the_documented_one() {
    let mut fields: Vec<(u64, u32)> = vec![(1, 32)];
    fields.extend([(0, 4), (2, 12), (0x3FF, 12), (0x400, 12)]);
    fields.extend([(0, 4), (1, 12), (0x000, 12), (0, 4), (1, 12), (0xBFF, 12)]);
    let y_and_z = [(0, 1), (0, 52), (0, 1), (1 << 51, 52)];
    fields.extend([(1, 1), (0, 1), (0, 52)].into_iter().chain(y_and_z));
    fields.extend([(1, 1), (1, 1), (0, 1), (0, 52)].into_iter().chain(y_and_z));
    fields.extend([(0, 1), (1, 1)]);
    let bits: Vec<u64> = fields
        .iter()
        .flat_map(|&(value, width)| (0..width).map(move |at| value >> at & 1))
        .collect();
    let numbers = |width| {
        bits.chunks(width).map(|bits| bits.iter().rev().fold(0, |all, bit| all << 1 | bit) as usize)
    };
    let digits: Vec<char> = ('!'..='~').filter(|&digit| !"\"'\\".contains(digit)).collect();
    let text: String =
        numbers(13).flat_map(|pair| [digits[pair / 91], digits[pair % 91]]).collect();
    let binary = b"P3D\x02\0\0\0\x07".iter().copied().chain(numbers(8).map(|byte| byte as u8));

    let segment = mesh("SRID=7;LINESTRING Z (1 0 -1.5, 2 0 -1.5)");
    assert_eq!(mesh(format!("SRID=7;MESH PACKED {text}\n")), segment);
    assert_eq!(write_binary_within(&segment, 0), binary.collect::<Vec<u8>>());
}

/// Hence it fits wherever the stored value does.
#[test]
fn packed_text_is_shorter_than_the_leanest_stored_value() {
    let rng = &mut Rng::with_seed(2);
    let soup = unwelded(30_000, || between(rng, -1000.0, 1000.0));
    let segments = Mesh::from_facets(soup.facets().map(|[a, b, _]| [a, b, b])).unwrap();
    for mesh in [soup, segments] {
        for voxel_size in [85, 128, 256] {
            let options = st3d_prepared::Options::new(voxel_size, &[]).unwrap();
            let stored = st3d_prepared::prepare(&mesh, &options).unwrap().len();
            assert!(native::write_text(&mesh).len() > 2 * stored);
            assert!(write_text_within(&mesh, stored).len() < stored);
        }
    }
}

#[test]
fn damage_is_named() {
    let shape = awkward::shape(&mut Rng::with_seed(3), 20);
    let (text, binary) = (write_text_within(&shape, 0), write_binary_within(&shape, 0));
    assert_refused(Format::Text, &text[..text.len() - 4], Malformed, "ends early");
    assert_refused(Format::Text, &text[..text.len() - 1], Malformed, "odd number of digits");
    assert_refused(Format::Text, format!("{text}AA"), Malformed, "more follows");
    assert_refused(Format::Text, format!("{text}~~"), Malformed, "found \"~~\"");
    assert_refused(Format::Binary, &binary[..binary.len() - 1], Malformed, "ends early");
    assert_refused(Format::Binary, b"P3D\x02\0\0\0\0\xFF\xFF\xFF\xFF", Limit, "at most");
    assert_refused(Format::Binary, b"P3D\x03\0\0\0\0", Unsupported, "a later st3d");
}
