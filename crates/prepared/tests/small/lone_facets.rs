//! Points and segments.

use fastrand::Rng;
use st3d_geometry::simd::InstructionSet;
use st3d_geometry::{Facet, MAX_COORDINATE, Mesh, Point, vec3};
use st3d_prepared::{
    LoneFacet, Options, PreparedMesh, SmallValue, Summary, prepare, prepare_lone_facet, set_srid,
    stored_value, validate,
};

/// Ends of any size and at any place, which often share coordinates, and often differ only in a zero's sign.
fn random_facet(rng: &mut Rng) -> Facet {
    let scales = [0.0, -0.0, 1.0, 1.0, 1e-3, 5e6, 1e-160, 5e-324, MAX_COORDINATE / 2.0];
    let point = |rng: &mut Rng| -> Point {
        let scale = rng.choice(scales).unwrap();
        vec3(0, 0, 0)
            .map(|_| scale * if rng.bool() { rng.i8(-1..=1).into() } else { rng.f64() - 0.5 })
    };
    let start = point(rng);
    let end = if rng.bool() { start + point(rng) } else { point(rng) };
    [start, if rng.bool() { start } else { end }, if rng.bool() { start } else { end }]
}

fn mesh_of(facet: Facet, srid: i32) -> Mesh {
    Mesh::from_facets([facet]).unwrap().with_srid(srid.into()).unwrap()
}

/// It tells -0 from 0.
fn exactly(value: impl std::fmt::Debug) -> String {
    format!("{value:?}")
}

#[test]
fn a_small_value_reads_as_the_prepared_one_does() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..5000 {
        let (facet, srid) = (random_facet(rng), rng.i32(0..=999_999));
        let levels: Vec<f64> = (1..rng.u8(1..=9)).map(|level| f64::from(level) / 10.0).collect();
        let (mesh, options) = (mesh_of(facet, srid), Options::new(64, &levels).unwrap());
        let general = prepare(&mesh, &options).unwrap();
        let stored = stored_value(InstructionSet::Best, &mesh, &options).unwrap();
        assert_eq!(stored.len(), if mesh.vertices().len() == 1 { 36 } else { 60 });

        let small = SmallValue::of(&stored).unwrap();
        let (expanded, summary) = (small.expanded().unwrap(), exactly(Summary::read(&general)));
        validate(&expanded).unwrap_or_else(|fault| panic!("{fault}: {facet:?}"));
        assert_eq!(exactly(small.summary()), summary);
        assert_eq!(exactly(Summary::read(&expanded)), summary);
        assert_eq!(
            exactly(PreparedMesh::open(&expanded).unwrap().to_mesh().unwrap()),
            exactly(&mesh)
        );
        for lone in [small.lone_facet(), LoneFacet::in_prepared(&general)] {
            let lone = lone.unwrap().unwrap();
            assert_eq!(exactly((lone.facet(), lone.srid)), exactly((facet, srid)));
            assert_eq!(lone.to_bytes().as_ref(), stored);
        }
        assert!(SmallValue::of(&general).is_none());
    }
}

#[test]
fn a_slanted_segment_gets_a_thin_box() {
    let rng = &mut Rng::with_seed(2);
    for _ in 0..1000 {
        let [start, end] = [(); 2].map(|()| vec3(rng.f64(), rng.f64(), rng.f64()));
        let bytes = prepare_lone_facet(&[start, end, end], 0);
        let half = PreparedMesh::open(&bytes).unwrap().root().0.half;
        assert!(half.y.max(half.z) < half.x * 1e-4, "{half:?}");
    }
}

#[test]
fn other_meshes_are_no_lone_facets() {
    let (a, b, c) = (vec3(0.0, 0.0, 0.0), vec3(1.0, 0.0, 0.0), vec3(-0.0, 0.0, 0.0));
    for facets in [&[][..], &[[a, b, c]], &[[a; 3]; 2], &[[a; 3], [b; 3]]] {
        let mesh = Mesh::from_facets(facets.iter().copied()).unwrap();
        let prepared = prepare(&mesh, &Options::default()).unwrap();
        assert!(LoneFacet::in_prepared(&prepared).unwrap().is_none());
    }
}

#[test]
fn relabelling_changes_only_the_srid() {
    let rng = &mut Rng::with_seed(3);
    for _ in 0..100 {
        let facet = random_facet(rng);
        let mut bytes = LoneFacet::new(&facet, 0).unwrap().to_bytes().as_ref().to_vec();
        set_srid(&mut bytes, 7415).unwrap();
        assert_eq!(bytes, LoneFacet::new(&facet, 7415).unwrap().to_bytes().as_ref());
    }
}

#[test]
fn any_damaged_byte_and_any_wrong_length_is_caught() {
    let is_refused = |bytes: &[u8]| {
        let relabelled = set_srid(&mut bytes.to_vec(), 1);
        relabelled.is_err()
            && match SmallValue::of(bytes) {
                Some(small) => {
                    small.summary().is_err()
                        && small.expanded().is_err()
                        && !matches!(small.lone_facet(), Ok(Some(_)))
                }
                None => Summary::read(bytes).is_err() && LoneFacet::in_prepared(bytes).is_err(),
            }
    };
    let rng = &mut Rng::with_seed(4);
    for _ in 0..20 {
        let whole = LoneFacet::new(&random_facet(rng), 7415).unwrap().to_bytes().as_ref().to_vec();
        for at in 0..whole.len() {
            assert!(is_refused(&whole[..at]));
            for change in 1..=255 {
                let mut damaged = whole.clone();
                damaged[at] ^= change;
                assert!(is_refused(&damaged), "byte {at}");
            }
        }
        assert!(is_refused(&[&whole[..], &[0]].concat()));
    }
}
