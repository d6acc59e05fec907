//! From IFC to a table, and from that to BCF. IfcOpenShell and bcf-client are the independent readers.

use std::f64::consts::PI;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use st3d_server_tests::*;

use crate::command::{assert_stops, printed, st3d};
use crate::files::other_tool;
use crate::mutator::{mutate, setting};

const HOUSE: &str = include_str!("house.ifc");

fn file_of(content: &str) -> PathBuf {
    let path = scratch_folder().join("house.ifc");
    fs::write(&path, content).unwrap();
    path
}

fn listing(db: &mut Db, table: &str) -> Vec<String> {
    db.rows(&format!("SELECT rtrim(name, '0'), kind, rtrim(parent, '0'), round(st3d_volume(mesh)::numeric, 6)::float8 FROM {table} ORDER BY id"))
}

#[test]
fn elements_have_their_shapes_and_properties() {
    let (db, path) = (&mut session(), file_of(HOUSE));
    assert_eq!(printed(st3d(db, &["load", "-t", "t", "--attributes"], &path))[1], "");
    assert_eq!(
        listing(db, "t"),
        [
            "0wall IfcWall NULL 2.2",
            "0beam IfcBeam NULL 0.08",
            "0stair IfcStair NULL NULL",
            "0step1 IfcSlab 0stair 0.4",
            "0step2 IfcSlab 0stair 0.4"
        ]
    );
    let wall = r#"{"class": "IfcWall", "name": "Wäll ''A'' & <1>", "tag": "17", "type": "Brick", "storey": "Ground floor",
                   "file": "house", "Pset_WallCommon": {"LoadBearing": true, "FireRating": "REI 60"}}"#;
    assert_eq!(
        db.rows(&format!(
            "SELECT attributes = '{wall}', attributes->>'storey' FROM t WHERE id IN (1, 5)"
        )),
        ["t Ground floor", "f Ground floor"]
    );
    assert_eq!(
        db.text("SELECT st3d_box(mesh) FROM t WHERE id = 1"),
        "(399998.123,5000000.356,0,400002.123,5000000.556,3)"
    );
    let touching = "SELECT count(*), max((st3d_clash(a.mesh, b.mesh)).depth) FROM t a, t b WHERE a.id < b.id AND b.id > 2 AND st3d_intersects(a.mesh, b.mesh)";
    assert_eq!(db.text(touching), "3 0");

    let lines = other_tool("read-ifc", &path);
    for line in lines.lines() {
        let (name, numbers) = line.split_once(' ').unwrap();
        let sql = format!(
            "SELECT max(abs(ours - theirs)) FROM t, st3d_box(mesh), unnest(ARRAY[st3d_volume(mesh), min_x, min_y, min_z, max_x, max_y, max_z],
             string_to_array('{numbers}', ' ')::float8[]) u (ours, theirs) WHERE name = '{name}'"
        );
        assert!(db.number(&sql) < 1e-6, "{line}");
    }
    assert_eq!(lines.lines().count(), 4);

    run(&mut st3d(
        db,
        &["load", "-t", "u", "--attributes", "--rows", "wholes", "--include", "spaces,openings"],
        &path,
    ));
    assert_eq!(
        listing(db, "u")[1..],
        [
            "0opening IfcOpeningElement 0wall 0.4",
            "0beam IfcBeam NULL 0.08",
            "0stair IfcStair NULL 0.8",
            "0room IfcSpace NULL 75"
        ]
    );
}

#[test]
fn schemas_line_ends_and_ifczip_load_alike() {
    let (db, path) = (&mut session(), file_of(HOUSE));
    assert!(printed(st3d(db, &["load", "-t", "t"], &path))[1].contains("--attributes loads them"));
    let folder = path.parent().unwrap();
    run(Command::new("python")
        .args(["-m", "zipfile", "-c", "packed.ifczip", "house.ifc"])
        .current_dir(folder));
    fs::write(
        folder.join("old.IFC"),
        HOUSE.replace("'IFC4'", "'IFC2X3'").replace("'17',$", "'17'").replace('\n', "\r\n"),
    )
    .unwrap();
    fs::write(
        folder.join("new.ifc"),
        format!("\u{FEFF}{}", HOUSE.replace("'IFC4'", "'IFC4X3_ADD2'").replace('=', "= ")),
    )
    .unwrap();
    let wide = HOUSE.encode_utf16().flat_map(u16::to_le_bytes);
    fs::write(folder.join("wide.ifc"), Vec::from_iter(wide)).unwrap();
    run(&mut st3d(db, &["load", "-t", "u"], folder));
    assert_eq!(
        db.text("SELECT count(*), count(t.id) FROM u LEFT JOIN t USING (name, mesh)"),
        "25 25"
    );
}

#[test]
fn an_element_that_fails_is_named_and_keeps_its_row() {
    let db = &mut session();
    for (from, to, failing) in [
        ("IFCEXTRUDEDAREASOLID(#44", "IFCSOLIDOFTOMORROW(#44", "0beam"),
        ("#44=", "#444=", "0beam"),
        ("#41=", "#441=", "0beam"),
        ("#55=IFCLOCALPLACEMENT(#54", "#55=IFCLOCALPLACEMENT(#554", "0step2"),
        ("#20,#30)", "#20,#330)", "0wall"),
    ] {
        db.run("DROP TABLE IF EXISTS t");
        let [_, notice] = printed(st3d(
            db,
            &["load", "-t", "t", "--attributes"],
            &file_of(&HOUSE.replace(from, to)),
        ));
        assert!(
            notice.contains(&format!("house.ifc: {failing}0"))
                && notice.contains("1 objects are incomplete"),
            "{to}: {notice}"
        );
        assert_eq!(db.text("SELECT count(*), max(rtrim(name, '0')) FILTER (WHERE attributes ? 'problem') FROM t"), format!("5 {failing}"));
    }
    assert_stops(
        st3d(db, &["load", "-t", "u"], &file_of(&HOUSE[..HOUSE.find("#50=").unwrap()])),
        "it is cut short",
    );
    let mapped = HOUSE.replace("#7=", "#8=IFCMAPCONVERSION(#6,#9,1.,2.,3.,$,$,$);#9=IFCPROJECTEDCRS('EPSG:25832',$,$,$,$,$,$);#7=");
    assert!(
        printed(st3d(db, &["load", "-t", "u"], &file_of(&mapped)))[1]
            .contains("\"EPSG:25832\" is not applied")
    );
}

/// Each takes the place of the beam's solid. Volumes are from formulas, and the house is in millimetres.
#[test]
fn bent_pipes_and_round_profiles_keep_their_size() {
    let bend = "#900=IFCPOLYLINE((#4,#901,#901,#902,#903));#901=IFCCARTESIANPOINT((2000.,0.,0.));
                #902=IFCCARTESIANPOINT((2000.,1000.,0.));#903=IFCCARTESIANPOINT((2000.,1000.,3000.));
                #904=IFCDIRECTION((0.,3.,4.));#905=IFCDIRECTION((1.,0.,0.));#906=IFCAXIS2PLACEMENT3D(#901,#905,#7);";
    let db = &mut session();
    let mut load = |solid: &str| {
        let model = HOUSE.replace("#43=", &format!("{bend}#43={solid};#943="));
        db.run("DROP TABLE IF EXISTS t");
        let [_, notice] = printed(st3d(db, &["load", "-t", "t", "--attributes"], &file_of(&model)));
        let sql = "SELECT unnest(ARRAY[st3d_volume(mesh), max_x - min_x, max_y - min_y, max_z - min_z]) FROM t, st3d_box(mesh) WHERE id = 2";
        (notice, Vec::from_iter(db.rows(sql).iter().map(|it| it.parse().unwrap_or(f64::NAN))))
    };
    let extruded = |profile: &str, rest: &str| {
        format!("IFCEXTRUDEDAREASOLID(#910,{rest},5000.);#910={profile}")
    };
    for (solid, volume, share, sizes) in [
        ("IFCSWEPTDISKSOLID(#900,50.,$,$,$)".into(), PI * 0.0025 * 6.0, 0.006, [2.05, 1.1, 3.05]),
        ("IFCSWEPTDISKSOLID(#900,50.,30.,$,$)".into(), PI * 0.0016 * 6.0, 0.006, [2.05, 1.1, 3.05]),
        (
            extruded("IFCCIRCLEPROFILEDEF(.AREA.,$,#26,10000.)", "#5,#7"),
            PI * 500.0,
            0.0002,
            [20.0, 20.0, 5.0],
        ),
        (
            extruded("IFCCIRCLEHOLLOWPROFILEDEF(.AREA.,$,$,10000.,1000.)", "$,#904"),
            PI * 76.0,
            0.0002,
            [20.0, 23.0, 4.0],
        ),
        (
            extruded("IFCELLIPSEPROFILEDEF(.AREA.,$,$,400.,200.)", "#906,#7"),
            PI * 0.4,
            0.004,
            [5.0, 0.4, 0.8],
        ),
        (
            extruded("IFCTRAPEZIUMPROFILEDEF(.AREA.,$,$,400.,200.,300.,50.)", "#5,#7"),
            0.45,
            1e-6,
            [0.4, 0.3, 5.0],
        ),
    ] {
        let (notice, found) = load(&solid);
        assert!(
            notice.is_empty() && (found[0] / volume - 1.0).abs() < share,
            "{solid}: {notice} {found:?}"
        );
        assert!(
            (0..3).all(|axis| (found[axis + 1] - sizes[axis]).abs() < 1e-4),
            "{solid}: {found:?}"
        );
    }
    let (notice, _) = load("IFCFIXEDREFERENCESWEPTAREASOLID(#44,#5,#900,$,$,#904)");
    assert!(notice.contains("0beam") && notice.contains("around a sharp bend"), "{notice}");
}

#[test]
fn mutated_models_are_loaded_or_skipped() {
    let (db, folder, samples) = (&mut session(), scratch_folder(), [Vec::from(HOUSE)]);
    let rng = &mut fastrand::Rng::with_seed(setting("FUZZ_SEED", 1));
    for round in 0..setting("FUZZ_ROUNDS", 300) {
        let mut content = samples[0].clone();
        (0..rng.u8(1..4)).for_each(|_| mutate(rng, &mut content, &samples));
        fs::write(folder.join(format!("{round}.ifc")), content).unwrap();
    }
    let [output, notice] = printed(st3d(
        db,
        &["load", "-t", "t", "--attributes", "--skip-bad", "--rows", "wholes"],
        &folder,
    ));
    assert!(
        output.contains("Skipped") && !notice.contains("panicked at crates"),
        "{output}{notice}"
    );
}

#[test]
fn clashes_become_bcf() {
    let (db, path) = (&mut session(), file_of(HOUSE));
    let report = path.with_extension("bcf");
    run(&mut st3d(db, &["load", "-t", "t", "--attributes"], &path));
    assert!(run(&mut st3d(db, &["export", "-t", "t"], &report)).starts_with("Wrote 1 clashes"));
    let line = other_tool("read-bcf", &report);
    let pair = "0wall00000000000000000|0beam00000000000000000";
    assert!(
        line.starts_with(&format!("Wäll 'A' & <1> / Beam|{pair}|400001."))
            && line.contains("|5000000.5|2."),
        "{line}"
    );
    assert!(line.contains("'storey: Ground floor'") && line.contains("'depth: 50.0 mm'"), "{line}");

    let join = "SELECT * FROM st3d_clash_join('SELECT name, mesh FROM t', 'SELECT name, mesh FROM t', 0.002, NULL::text, true) ORDER BY 1 DESC";
    run(&mut st3d(db, &["export", "--force", "-q", join], &report));
    let lines = other_tool("read-bcf", &report);
    assert!(lines.lines().count() == 1 && lines.contains(pair), "{lines}");
    assert!(
        run(&mut st3d(db, &["export", "--force", "-t", "t", "--tolerance", "0.06"], &report))
            .starts_with("Wrote 0 clashes")
    );
    assert_eq!(other_tool("read-bcf", &report), "");
    assert_stops(
        st3d(
            db,
            &["export", "--force", "-q", "SELECT * FROM st3d_clash_join('t', 't', 0)"],
            &report,
        ),
        "is no GlobalId",
    );
    assert_stops(
        st3d(db, &["export", "--force", "-q", "TABLE t"], &report),
        "must have the columns left_id",
    );
}
