//! What careless writers leave in files, and what other files are called.

use st3d_formats::ErrorKind::*;
use st3d_formats::*;
use st3d_scenes::shapes::cube;

use crate::support::*;

#[test]
fn stl_with_loose_ends() {
    let (binary, box_) = (stl::write(&cube(0.0, 2.0)), cube(0.0, 2.0));
    let with =
        |header: u8, count: u32| [&[header; 80][..], &count.to_le_bytes(), &binary[84..]].concat();
    for content in [
        [&binary[..], b"\n"].concat(),
        with(b' ', 0),
        with(0, 0),
        [&with(0, 12)[..], b"\r\n"].concat(),
    ] {
        assert_eq!(mesh(content), box_);
    }
    let cut = &with(0, 12)[..400];
    assert_eq!(Format::detect(cut, Some(Format::Stl)), Ok(Format::Stl));
    assert_refused(Format::Stl, cut, Malformed, "it is cut short: 12 facets");
    let text = String::from_utf8(stl::write(&cube(0.0, 0.1))).unwrap();
    for text in
        [text.replace("end", "end "), text.replace("endsolid st3d", ""), format!("{text}\0\0")]
    {
        assert_eq!(mesh(text), cube(0.0, 0.1));
    }
    assert_refused(
        Format::Stl,
        &text[..text.rfind("endloop").unwrap()],
        Malformed,
        "expected \"vertex\"",
    );
}

#[test]
fn wkb_is_not_taken_for_stl() {
    // Points at the origin put zeros where STL has its count, and some lengths fit its facets.
    for count in 1..60 {
        let mut content = [&[1, 2, 0, 0, 0x80][..], &u32::to_le_bytes(count)].concat();
        content.resize(9 + 24 * count as usize, 0);
        assert_eq!(Format::detect(&content, None), Ok(Format::Binary));
    }
}

#[test]
fn text_formats_with_loose_ends() {
    assert_eq!(mesh("v 0 0 0\nv 4 0 0\nv 0 4 0\nf 1 2 3\n\0\0").area(), 8.0);
    let square = "OFF\n4 2 0\n0 0 0\n2 0 0\n2 2 0\n0 2 0\n";
    assert_eq!(mesh(format!("{square}3 0\n1\n2\n3 0 2 3")).area(), 4.0);
    assert_refused(
        Format::Off,
        format!("{square}3 0 1\n3 0 2 3\n3 0 2 3"),
        Malformed,
        "line 7 has fewer corners",
    );
    let ply = "ply\nformat ascii 1.0\nCreated by a modeller\nelement vertex 4\nproperty float x\nproperty float y\n\
        property float z\nelement face 1\nproperty list uchar int vertex_indices\nend_header\n0 0 0\n4 0 0\nnan nan nan\n0 4 0\n";
    assert_eq!(mesh(format!("{ply}3 0 1 3")).area(), 8.0);
    assert_refused(Format::Ply, format!("{ply}3 0 1 2"), Value, "at line 13: coordinate NaN");
    assert_refused(
        Format::Ply,
        ply.replace("face 1", "face 0"),
        Value,
        "at line 13: coordinate NaN",
    );
}

#[test]
fn a_value_on_each_line() {
    let triangle = "POLYGON Z ((0 0 0,4 0 0,0 4 0,0 0 0))";
    assert_eq!(
        listing(format!("{triangle}\r\n\r\nSRID=7415;{triangle}\r\n"), ReadOptions::DEFAULT),
        ["- 8", "- 8"]
    );
    assert_eq!(listing(triangle.replace(',', ",\n"), ReadOptions::DEFAULT), ["- 8"]);
    assert_refused(
        Format::Text,
        format!("{triangle}\n{triangle}\nPOINT (1 2)"),
        Value,
        "at line 3",
    );
    assert_refused(
        Format::Text,
        format!("SRID=1;{triangle}\nSRID=2;{triangle}"),
        Value,
        "SRIDs 1 and 2",
    );
}

#[test]
fn an_obj_object_with_its_groups() {
    let text = "v 0 0 0\nv 4 0 0\nv 0 4 0\no a\ng top\nf 1 2 3\ng bottom\nf 3 2 1\no b\nf 1 2 3";
    assert_eq!(
        listing(text, ReadOptions { rows: Rows::Wholes, ..ReadOptions::DEFAULT }),
        ["a 16", "b 8"]
    );
    let parents =
        objects(text, ReadOptions::DEFAULT).unwrap().into_iter().map(|one| one.details.parent);
    assert_eq!(Vec::from_iter(parents), [Some("a".into()), Some("a".into()), None]);
}

#[test]
fn other_formats_are_named() {
    for (content, words) in [
        (
            "# SWC\n1 0 15784.0 37250.0 28062.0 10.0 -1\n2 0 1 2 3 4 1",
            "rows of numbers, and not OFF",
        ),
        ("1.5 2 3", "rows of numbers"),
        (r#"{"type": "FeatureCollection", "features": []}"#, "GeoJSON"),
        (r#"{"asset": {"version": "1.0"}, "geometricError": 5}"#, "3D Tiles"),
        ("ISO-10303-21;\nHEADER;FILE_SCHEMA(('IFC4'));", "IFC, which only st3d load reads"),
        ("ISO-10303-21;\nHEADER;FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));", "STEP"),
        ("<?xml version=\"1.0\"?><COLLADA>", "COLLADA"),
        ("Kaydara FBX Binary  \0", "FBX"),
        ("version https://git-lfs.github.com/spec/v1", "Git LFS"),
    ] {
        let error = Format::detect(content.as_bytes(), None).unwrap_err();
        assert!(error.kind == Unsupported && error.cause.contains(words), "{error}");
    }
    assert_eq!(mesh("3 1 0\n0 0 0\n4 0 0\n0 4 0\n3 0 1 2").area(), 8.0);
}
