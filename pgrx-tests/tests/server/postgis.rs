//! The bridge, and PostGIS as an independent reader and measure.

use fastrand::Rng;
use st3d_scenes::shapes::sphere;
use st3d_scenes::{moved, random_point};
use st3d_server_tests::*;

fn with_postgis() -> Db {
    let mut db = Cluster::main().new_database();
    db.run("CREATE EXTENSION st3d_postgis CASCADE");
    db
}

#[test]
fn casts_keep_the_geometry_and_the_srid() {
    let db = &mut with_postgis();
    for text in [
        "SRID=7415;POLYGON((0 0 1,4 0 1,4 4 1,2 1.5 1,0 4 1,0 0 1),(1 0.2 1,1 1 1,2 1 1,1 0.2 1))",
        "POLYHEDRALSURFACE(((0 0 0,0 1 0,1 1 0,1 0 0,0 0 0)),((0 0 0,0 0 1,0 1 1,0 1 0,0 0 0)))",
        "SRID=4978;GEOMETRYCOLLECTION(POINT(1 2 3 4),MULTILINESTRING((0 0 0 1,0.1 1e-9 1e100 1)),TIN(((0 0 0 1,1 0 0 1,0 1 0 1,0 0 0 1))))",
        "SRID=7415;POINT Z EMPTY",
    ] {
        let forms = [
            "g",
            "g::text",
            "ST_AsEWKT(g, 20)",
            "st3d_set_srid(st3d_from_wkb(ST_AsBinary(g, 'XDR')), ST_SRID(g))",
            "m::geometry",
        ];
        let same = forms.map(|form| format!("{form}::polyhedron3d = m")).join(", ");
        let from = format!("FROM CAST('{text}' AS geometry) g, CAST('{text}' AS polyhedron3d) m");
        assert_eq!(
            db.text(&format!("SELECT {same}, ST_SRID(m::geometry) = ST_SRID(g) {from}")),
            "t t t t t t",
            "{text}"
        );
        assert_eq!(db.text(&format!("SELECT ST_AsEWKB(ST_SetSRID(st3d_as_wkt(m)::geometry, st3d_srid(m))) = st3d_as_ewkb(m) {from}")), "t");
    }
    db.assert_fails("SELECT ST_Point(1, 2)::polyhedron3d", "22023", "ST_Force3D");
    db.run("CREATE TABLE t (mesh polyhedron3d(7415)); INSERT INTO t VALUES (ST_MakePoint(1, 2, 3)); SET search_path = ''");
    assert_eq!(db.text("SELECT public.ST_SRID(mesh::public.geometry) FROM public.t"), "7415");
}

#[test]
fn a_postgis_table_is_a_side_and_the_distances_agree() {
    let db = &mut with_postgis();
    let rng = &mut Rng::with_seed(1);
    let balls: Vec<_> = (0..16)
        .map(|_| random_point(rng) * 20.0)
        .map(|at| moved(&sphere(4, 6), |p| p * 8.0 + at))
        .collect();
    db.load("t", &balls);
    db.run("CREATE TABLE buildings AS SELECT id, ST_SetSRID(mesh::geometry, 7415) AS geom FROM t");
    let side = "'SELECT id, geom::polyhedron3d FROM buildings'";
    let compared = format!(
        "SELECT count(*), count(*) FILTER (WHERE distance = 0) > 16, max(abs(distance - ST_3DDistance(a.geom, b.geom))) < 1e-9
         FROM st3d_distance_join({side}, {side}, 'Infinity') JOIN buildings a ON a.id = left_id JOIN buildings b ON b.id = right_id"
    );
    assert_eq!(db.text(&compared), "256 t t");
}
