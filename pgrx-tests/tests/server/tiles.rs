//! A join on the tile gives each pair once, in plain and in partitioned tables.

use st3d_server_tests::*;

use crate::tiled::*;

#[test]
fn plain_tables_join_on_the_tile() {
    let db = &mut session();
    db.run(&format!("CREATE TABLE l ({LEFT_COLUMNS}); CREATE TABLE r ({RIGHT_COLUMNS})"));
    fill(db, 1);
    assert_queries_agree(db);
    write(db);
    assert_queries_agree(db);
}

#[test]
fn partitions_are_joined_pair_by_pair() {
    let db = &mut session();
    for (table, columns) in [("l", LEFT_COLUMNS), ("r", RIGHT_COLUMNS)] {
        db.run(&format!("CREATE TABLE {table} ({columns}) PARTITION BY HASH (tile)"));
        for part in 0..3 {
            db.run(&format!(
                "CREATE TABLE {table}{part} PARTITION OF {table} FOR VALUES WITH (MODULUS 3, REMAINDER {part})"
            ));
        }
    }
    fill(db, 2);
    for setting in ["off", "on"] {
        db.run(&format!("SET enable_partitionwise_join = {setting}"));
        assert!(db.plans(&on_tiles(WITHIN), "St3dJoin"));
        assert_queries_agree(db);
    }
    write(db);
    assert_queries_agree(db);
}

/// Users have stored these.
#[test]
fn a_tile_keeps_its_number() {
    let db = &mut session();
    let homes = "SELECT st3d_tile(mesh, 100) FROM unnest('{POINT Z (0 0 0), POINT Z (50 -50 1e15), TIN EMPTY}'::polyhedron3d[]) mesh";
    assert_eq!(db.rows(homes), ["-7032741885614362755", "6796037411584778640", "0"]);
    let copies = |db: &mut Db, x: f64| {
        db.number(&format!("SELECT count(*) FROM st3d_tiles(st3d_point({x}, 0, 0), 100, 10)"))
    };
    assert_eq!([copies(db, 27.4), copies(db, 27.5)], [1.0, 2.0]);
    assert_eq!(db.text("SELECT st3d_tiles('TIN EMPTY', 1, 1)"), "0");
    assert_eq!(
        db.text("SELECT st3d_tile(NULL, 1), (SELECT count(*) FROM st3d_tiles(NULL, 1, 1))"),
        "NULL 0"
    );
}

#[test]
fn what_could_lose_a_pair_is_refused() {
    let (db, line) = (&mut session(), "st3d_segment(0, 0, 0, 0, 0, 25.5)");
    db.assert_fails(&format!("SELECT st3d_tile({line}, 100)"), "22023", "25.5 wide has no home");
    for size in ["0", "-1", "'NaN'", "'Infinity'"] {
        db.assert_fails(&format!("SELECT st3d_tile({line}, {size})"), "22023", "size of a tile");
        db.assert_fails(
            &format!("SELECT st3d_tiles({line}, {size}, 1)"),
            "22023",
            "size of a tile",
        );
    }
    for reach in ["-1", "'NaN'"] {
        db.assert_fails(
            &format!("SELECT st3d_tiles({line}, 1, {reach})"),
            "22023",
            "the reach must be",
        );
    }
    for arguments in ["1, 'Infinity'", "1, 50", "5e-324, 0"] {
        db.assert_fails(
            &format!("SELECT st3d_tiles({line}, {arguments})"),
            "54000",
            "more than 1000000 tiles",
        );
    }
    let far = "SELECT st3d_tiles(st3d_point(1e14, 0, 0), 1, 0)";
    db.assert_fails(far, "54000", "too small for coordinates");
}
