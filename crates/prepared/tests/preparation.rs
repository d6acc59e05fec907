//! Prepared values keep their mesh, and every promise that queries rely on.

use fastrand::Rng;
use st3d_geometry::simd::InstructionSet;
use st3d_geometry::{Mesh, vec3};
use st3d_prepared::*;
use st3d_scenes::{awkward, blunt, mesh_of, moved, random_point, shapes, tissue};

fn check(mesh: &Mesh, options: &Options) -> Vec<u8> {
    let bytes = prepare(mesh, options).unwrap();
    validate(&bytes)
        .unwrap_or_else(|broken| panic!("not true that {broken}: {options:?} {mesh:?}"));
    let restored = PreparedMesh::open(&bytes).unwrap().to_mesh().unwrap();
    let bits =
        |mesh: &Mesh| -> Vec<_> { mesh.vertices().iter().map(|v| v.map(f64::to_bits)).collect() };
    assert_eq!(
        (bits(&restored), restored.corners(), restored.srid()),
        (bits(mesh), mesh.corners(), mesh.srid())
    );
    assert!(bytes == prepare_with(InstructionSet::Portable, mesh, options).unwrap(), "{mesh:?}");
    bytes
}

#[test]
fn awkward_meshes_with_any_options() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..25 {
        for mesh in awkward::scene(&mut rng, 12, 700) {
            let levels: &[f64] = [&[][..], &[0.0625, 0.25], &[0.001, 0.5, 0.99]][rng.usize(..3)];
            let voxel_size = [8, 9, 64, 64, 100, 256][rng.usize(..6)];
            check(
                &mesh.with_srid(rng.i64(0..9999)).unwrap(),
                &Options::new(voxel_size, levels).unwrap(),
            );
        }
    }
}

#[test]
fn meshes_without_extent_or_at_the_ends_of_the_range() {
    let options = Options::default();
    check(&Mesh::default(), &options);
    check(&shapes::point([-0.0, 0.0, 5e-324]), &options);
    check(&mesh_of([[vec3(1.0, 2.0, 3.0); 3]; 1000]), &options);
    for size in [1e-300, 1e-150, 1e-30, 1e30, 1e150] {
        check(&moved(&shapes::sphere(8, 9), |p| p * size), &options);
    }
    let speck = moved(&shapes::sphere(8, 9), |p| p * 1e-25);
    check(&shapes::merged([&speck, &moved(&speck, |p| -p), &shapes::cube(-1.0, 1.0)]), &options);
}

#[test]
fn meshes_that_are_too_fine_for_their_frame() {
    let is_fine = |mesh: &Mesh, voxel_size| {
        let bytes = check(mesh, &Options::new(voxel_size, &[0.25]).unwrap());
        PreparedMesh::open(&bytes).unwrap().fine_width().is_some()
    };
    for ((name, make), voxel_size) in blunt::KINDS.into_iter().zip([8, 64, 256].into_iter().cycle())
    {
        let [mesh, _] = make(&mut Rng::with_seed(4), 20);
        let expected = ["stray", "origin", "missing", "far parts", "hills"]
            .iter()
            .any(|word| name.contains(word));
        assert_eq!(is_fine(&mesh, voxel_size), expected, "{name}");
    }
    // Each facet dwarfs those before it, so that setting the large ones apart would never end.
    let growing = (0..900).map(|step| {
        [vec3(0.0, 0.0, 0.0), vec3(1.0, 0.0, 0.0), vec3(0.0, 1.0, 1.0)]
            .map(|p| p * 2f64.powi(step - 450))
    });
    assert!(is_fine(&mesh_of(growing), 8));
}

#[test]
fn a_soup_too_large_for_short_facet_numbers() {
    let mut rng = Rng::with_seed(2);
    let soup = mesh_of((0..66_000).map(|_| {
        let at = random_point(&mut rng) * 50.0;
        awkward::facet(&mut rng).map(|corner| at + corner)
    }));
    check(&soup, &Options::new(256, &[]).unwrap());
}

#[test]
fn levels_shrink_fourfold_and_stay_close_to_a_smooth_surface() {
    let bytes = check(&shapes::sphere(50, 100), &Options::default());
    let prepared = PreparedMesh::open(&bytes).unwrap();
    let edge = std::f64::consts::PI / 50.0;
    for (number, share, edges_off) in [(0, 0.0625, 2.5), (1, 0.25, 1.2)] {
        let level = prepared.level(number).unwrap().unwrap();
        let kept = level.facet_count() as f64 / 10_000.0;
        assert!(kept > share * 0.7 && kept < share * 1.3, "level {number} keeps {kept}");
        let voxels = 0..prepared.summary().voxel_count as u32;
        let facets = voxels.flat_map(|voxel| level.of_voxel(voxel).unwrap());
        let total: f32 = facets.map(|facet| facet.hd.get() + facet.ph.get()).sum();
        let mean = f64::from(total) * prepared.frame().unit / level.facet_count() as f64;
        assert!(mean < edges_off * edge, "level {number} is {} edges off", mean / edge);
    }
}

#[test]
fn tissue_is_compact_and_each_voxel_is_one_short_slice() {
    let mut rng = Rng::with_seed(3);
    let origin = vec3(0.0, 0.0, 0.0);
    for mesh in [tissue::nucleus(&mut rng, origin), tissue::vessel(&mut rng, origin)] {
        let bytes = check(&mesh, &Options::default());
        assert!(bytes.len() < 32 * mesh.corners().len(), "{} bytes", bytes.len());
        let prepared = PreparedMesh::open(&bytes).unwrap();
        let outline = PreparedMesh::open(&bytes[..prepared.summary().outline_length]).unwrap();
        for index in 0..prepared.summary().voxel_count as u32 {
            let block = &bytes[outline.block_of(index).unwrap()];
            assert!(block.len() < 12_000);
            PreparedMesh::verify_block(block).unwrap();
            let alone = outline.voxel_in(index, block).unwrap().facets().unwrap();
            assert!(alone.eq(prepared.voxel(index).unwrap().facets().unwrap()));
        }
    }
}

#[test]
fn bad_options_are_named() {
    assert_eq!(Options::new(7, &[]), Err(PrepareError::VoxelSize(7)));
    assert_eq!(Options::new(64, &[1.0]), Err(PrepareError::Level(1.0)));
    assert_eq!(Options::new(64, &[0.5, 0.5]), Err(PrepareError::LevelOrder(0.5, 0.5)));
    assert_eq!(Options::new(64, &[0.5; 9]), Err(PrepareError::LevelCount(9)));
    assert!(Options::new(64, &[f64::NAN]).is_err());
}

#[test]
fn any_flipped_bit_or_lost_tail_is_noticed() {
    let bytes = prepare(&shapes::sphere(16, 20), &Options::default()).unwrap();
    let read = |bytes: &[u8]| PreparedMesh::open(bytes).and_then(|prepared| prepared.to_mesh());
    for at in 0..bytes.len() {
        let mut damaged = bytes.clone();
        damaged[at] ^= 1 << (at % 8);
        assert!(read(&damaged).is_err(), "byte {at}");
        assert!(read(&bytes[..at]).is_err(), "length {at}");
    }
    assert_eq!(read(&[3, 0]), Err(StoredError::Version(3)));
}

/// These files are as released, and must never be made anew. pgrx-tests compares their answers.
#[test]
fn values_of_every_format_version_keep_every_promise() {
    for version in [1, 2] {
        let folder = format!("{}/tests/version_{version}", env!("CARGO_MANIFEST_DIR"));
        let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
        for path in paths.filter(|path| path.extension().unwrap() == "p3d") {
            let bytes = std::fs::read(&path).unwrap();
            let expanded = SmallValue::of(&bytes).map(|small| small.expanded().unwrap());
            validate(&expanded.unwrap_or(bytes))
                .unwrap_or_else(|error| panic!("{path:?}: {error}"));
        }
    }
}
