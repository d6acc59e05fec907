//! CSV, XYZ and SWC, as spreadsheets, scanners and tracers write them.

use serde_json::json;
use st3d_formats::{Notice, ReadOptions};

use crate::support::*;

pub const CSV: &str =
    "id,x,y,z,name,share\n007,1.5,2,3,café,0.25\n8,-4,5e3,6.125,\"a, \"\"b\"\"\",\n";
pub const XYZ: &str = "1.5 2 3 40\n-4 5000 6.125 50\n";
pub const SWC: &str =
    "# traced\n1 1 0 0 0 2.5 -1\n3 3 3 4 12 NA 2\n2 3 3 4 0 1 1\n9 0 7 7 7 1 -1\n";
const POINTS: [[f64; 3]; 2] = [[1.5, 2.0, 3.0], [-4.0, 5000.0, 6.125]];

#[test]
fn the_spellings_of_a_table_load_alike() {
    let plain = load("csv", CSV);
    assert_eq!(plain.points(), POINTS);
    assert_eq!(plain.attributes(0), json!({"id": "007", "name": "café", "share": 0.25}));
    assert_eq!(plain.attributes(1), json!({"id": 8, "name": "a, \"b\""}));
    let with =
        |separator: &str| CSV.replace(',', separator).replace(&format!("a{separator} "), "a, ");
    for content in [
        format!("\u{FEFF}{}", CSV.replace('\n', "\r\n")).into_bytes(),
        CSV.replace('\n', "\r").into(),
        utf16(&with("\t")),
        format!("sep=;\n{}", with(";").replace('.', ",")).into(),
        format!("Survey of x, y and z\n\n{CSV},,,,,\n\n# the end\n\x1A").into(),
        CSV.replace("x,y,z", " X (m) ,\"Y [m]\",Z").into(),
        CSV.replace("x,y,z", "Easting,Northing,Elevation").into(),
        CSV.replace("x,y,z", "pos_x,pos_y,pos_z").into(),
        CSV.replace("\n8", "\nid,x,y,z,name,share\n8").into(),
        CSV.trim_end_matches([',', '\n']).into(),
    ] {
        assert_eq!(load("csv", &content), plain, "{}", content.escape_ascii());
    }
    let latin = load("txt", Vec::from_iter(CSV.chars().map(|letter| letter as u8)));
    assert!(latin.objects == plain.objects && matches!(&latin.notices[..], [Notice::Remark(_)]));
    assert_eq!(
        try_load(&source("csv", CSV), ReadOptions::DEFAULT, None).unwrap().notices,
        [Notice::AttributesLeft]
    );
}

#[test]
fn scanners_write_no_header_or_a_comment() {
    assert_eq!(load("xyz", XYZ).attributes(1), json!({"column_4": 50}));
    assert_eq!(
        load("asc", format!("//X Y Z Intensity\n{XYZ}")).attributes(1),
        json!({"Intensity": 50})
    );
    for (extension, content) in [
        ("xyz", XYZ.replace(' ', " \t ")),
        ("xyz", XYZ.replace('.', ",")),
        ("xyz", format!("# x y z are in metres\n{XYZ}")),
        ("txt", XYZ.replace(' ', ", ")),
        ("dat", format!("X (m) Y (m) Z (m) I\n{XYZ}")),
        ("pts", format!("1\n{}", XYZ.replace("40\n", "40\n1\n"))),
    ] {
        assert_eq!(load(extension, &content).points(), POINTS, "{content}");
    }
    // These start as meshes do.
    assert_eq!(load("txt", "3 1 0\n0 0 0\n").points().len(), 2);
    assert_eq!(load("txt", "point_id,x,y,z\na,1,2,3").points(), [[1.0, 2.0, 3.0]]);
    assert_eq!(load("txt", "3 1 0\n0 0 0\n4 0 0\n0 4 0\n3 0 1 2").objects[0].mesh.area(), 8.0);
}

#[test]
fn what_is_in_doubt_is_not_guessed() {
    let survey = "1,447000.5,85000.25,3,kerb\n2,447001.5,85001.25,4,tree\n";
    for (content, words) in [
        (survey, "--xyz 2,3,4"),
        ("a,b,c\n1,2,3", "no columns are named x, y and z among \"a, b, c\""),
        ("x,y\n1,2", "the first is \"x,y\""),
        ("x_pre,y_pre,z_pre,x_post,y_post,z_post\n1,2,3,4,5,6", "several columns may be"),
        ("x\ty\tz\n1,234\t5\t6", "may mark decimals or thousands"),
        ("x;y;z\n1.234,5;5;6", "without separators for thousands"),
        ("x;y;z\n1,5;5;6\n1.234;5;6", "line 3: column \"x\": \"1.234\" has another decimal mark"),
        ("x,y,z\r\n\r\n1,2,3\r\n1,5,2,5,3,5", "line 4: it has 6 values, and the table has 3"),
        ("x,y,z\n1,,3", "line 2: column \"y\" is empty"),
        ("x,y,z\n1,NaN,3", "not a finite number"),
        ("id,x,y,z\na,1,2,3\nTotal,1,2,3", "a row of totals"),
        ("x,y,z,note\n1,2,3,\"a\n4,5,6,b", "a quote is not closed"),
        ("1.5 2\n1.5 2 3\n", "its first row has only 2 values"),
        ("x,y,z\n", "no rows"),
        ("101,5000.1,2000.2,10.3\n105,5001.1,2001.2,10.4\n103,5002.1,2002.2,10.5", "--xyz 2,3,4"),
        ("x,y,z\n1,2,3\n#REF!,5,6\n4,5,6", "line 3: column \"x\""),
        ("x;y;z\n#DIV/0!;8;9\n4;5;6", "line 2: column \"x\""),
        ("x,y,z\n1,2,3\n#N/A,#N/A,#N/A\n", "line 3: column \"x\""),
    ] {
        let error = try_load(&source("csv", content), WITH_ATTRIBUTES, None).unwrap_err();
        assert!(format!("{error:#}").contains(words), "{content}: {error:#}");
    }
    let with = |content, columns| try_load(&source("csv", content), WITH_ATTRIBUTES, Some(columns));
    assert_eq!(with(survey, ["3", "2", "4"]).unwrap().points()[0], [85000.25, 447000.5, 3.0]);
    assert_eq!(with("a,b,c\n1,2,3", ["C", "a", "2"]).unwrap().points(), [[3.0, 1.0, 2.0]]);
    assert!(with("a,b,c\n1,2,3", ["a", "b", "d"]).is_err());
}

#[test]
fn every_bit_of_a_coordinate_is_kept() {
    let rng = &mut fastrand::Rng::with_seed(1);
    let points = Vec::from_iter(
        (0..20_000).map(|_| [0; 3].map(|_| (rng.f64() - 0.5) * 10f64.powi(rng.i32(-9..9)))),
    );
    let text = String::from_iter(points.iter().map(|[x, y, z]| format!("{x:?} {y:e} {z}\r\n")));
    assert_eq!(load("xyz", text).points(), points);
}

#[test]
fn a_skeleton_has_a_segment_for_each_node_with_a_parent() {
    let plain = load("swc", SWC);
    let lengths = plain.objects[0].mesh.facets().map(|[start, end, _]| (end - start).length());
    assert_eq!(Vec::from_iter(lengths), [12.0, 5.0, 0.0]);
    assert_eq!(
        plain.attributes(0),
        json!({"node": [3, 2, 9], "type": [3, 3, 0], "radius": [null, 1.0, 1.0], "soma": [0.0, 0.0, 0.0], "soma_radius": 2.5})
    );
    for content in [
        SWC.replace(' ', ","),
        SWC.replace(' ', "\t").replace('\n', "\r"),
        SWC.replace("# traced", "n type x y z r parent"),
        SWC.replace("-1", "-1.0 # root"),
    ] {
        assert_eq!(load("swc", &content), plain, "{content}");
    }
    assert_eq!(load("txt", utf16(SWC)), plain);
    assert_refused("swc", SWC.replace("NA 2", "NA 5"), "line 3: there is no node 5");
    assert_refused("swc", SWC.replace("9 0", "2 0"), "line 5: node 2 comes twice");
    assert_refused("swc", SWC.replace("2.5", "2,5"), "decimal comma");
    assert_refused("swc", "1 1 0 0 0", "found 5 values");
}

#[test]
fn a_quote_in_a_comment_hides_no_rows() {
    for content in
        ["1.5 2 3\n# the \"old one\n4 5 6\n7 8 9\n", "x,y,z\n1,2,3\n# a,\"b\n4,5,6\n# c\"\n7,8,9\n"]
    {
        assert_refused("xyz", content, "a quote is not closed in a comment");
    }
    assert_eq!(load("xyz", "1.5 2 3\n# \"old\" one\n4 5 6\n# \"last\n").objects.len(), 2);
}

#[test]
fn no_column_takes_the_name_of_another() {
    assert_eq!(
        load("csv", "x,y,z,a_6,a,a,,column_7\n1,2,3,4,5,6,7,8\n").attributes(0),
        json!({"a_6": 4, "a": 5, "a_6_6": 6, "column_7": 7, "column_7_8": 8})
    );
}

#[test]
fn tables_of_r_and_of_cloudcompare() {
    for content in [
        "\"x\",\"y\",\"z\"\n\"1\",10,20,30\n\"2\",11,21,31\n",
        "\"x\" \"y\" \"z\"\n\"1\" 10 20 30\n\"2\" 11 21 31\n",
        "//X Y Z R\r\n2\r\n10 20 30 255\r\n11 21 31 0\r\n",
    ] {
        assert_eq!(
            load("csv", content).points(),
            [[10.0, 20.0, 30.0], [11.0, 21.0, 31.0]],
            "{content}"
        );
    }
}

#[test]
fn a_skeleton_is_a_forest() {
    assert_refused("swc", "1 1 0 0 0 1 -1\n2 3 1 0 0 1 3\n3 3 2 0 0 1 2\n", "go round in a circle");
    let extended = load("eswc", "2 3 10 0 0 1 1 0 0\n1 1 0 0 0 5 -1 0 0\n3 3 9 9 9 1 3 0 0\n");
    assert_eq!(extended.objects[0].mesh.corners().len(), 2);
    assert_eq!(extended.attributes(0)["soma_radius"], 5.0);
}
