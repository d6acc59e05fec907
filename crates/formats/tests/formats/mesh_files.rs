//! OFF, OBJ, STL, PLY and WKT, with the quirks of real exporters and editors.

use st3d_formats::ErrorKind::*;
use st3d_formats::*;
use st3d_scenes::shapes::triangle;

use crate::support::*;

const T: [[f64; 3]; 3] = [[0.0, 0.0, 0.0], [4.5, 0.0, 0.0], [0.0, 4.0, -1.0]];

pub const OFF: &str = "OFF\n# made by X\n3 1 0\n0 0 0\n4.5 0 0\n0 4 -1e0\n3 0 1 2\n";
pub const OBJ: &str = "# made by X\nmtllib a b.mtl\nv 0 0 0\nv 4.5 0 0\nv 0 4 -1e0\nvn 0 0 1\nusemtl m\ns off\nf 1//1 2//1 3//1\n";
pub const STL: &str = "solid made by X\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 4.5 0 0\nvertex 0 4 -1e0\nendloop\nendfacet\nendsolid\n";
pub const PLY: &str = "ply\nformat ascii 1.0\ncomment made by X\nelement vertex 3\nproperty float x\nproperty float y\nproperty float z\n\
    element face 1\nproperty list uchar int vertex_indices\nend_header\n0 0 0\n4.5 0 0\n0 4 -1e0\n3 0 1 2\n";
pub const WKT: &str = "POLYGON Z (\n(0 0 0, 4.5 0 0, 0 4 -1e0, 0 0 0))\n";

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn any_way_of_saving_text() {
    for text in [OFF, OBJ, STL, PLY, WKT] {
        let marked = format!("\u{FEFF}{text}");
        let latin1 = text.bytes().map(|byte| if byte == b'X' { 0xE9 } else { byte });
        let respelt = [
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
            text.replace(' ', " \t"),
            text.replace('\n', " \n\n"),
            text.to_uppercase(),
            text.to_lowercase(),
            text.trim_end().into(),
            marked.clone(),
        ];
        let encoded = [
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            latin1.collect(),
        ];
        for content in respelt.map(Vec::from).into_iter().chain(encoded) {
            assert_eq!(mesh(content), triangle(T));
        }
    }
}

#[test]
fn decimal_commas_and_cut_files_are_named() {
    for (format, text) in
        [(Format::Off, OFF), (Format::Obj, OBJ), (Format::Stl, STL), (Format::Ply, PLY)]
    {
        assert_refused(
            format,
            text.replace("4.5", "4,5"),
            Malformed,
            "\"4,5\" has a decimal comma",
        );
        assert_refused(format, text.replace("4.5", "nan"), Value, "not a finite number");
        assert_refused(format, &text[..text.find("4.5").unwrap() + 5], Malformed, "at line");
    }
    assert_refused(Format::Stl, "solid a\n", Malformed, "ends before \"endsolid\"");
    for (content, words) in [
        (&b""[..], "empty"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"DRACO", "Draco"),
        (b"<html>", "not OFF, OBJ"),
    ] {
        assert!(Format::detect(content, None).unwrap_err().to_string().contains(words));
    }
}

#[test]
fn off_dialects() {
    for text in [
        "OFF3 1 0\n0 0 0\n4.5 0 0\n0 4 -1\n3 0 1 2",
        "OFF 3 1\n0 0 0\n4.5 0 0 # a note\n\n0 4 -1\n3 0 1 2 255 0 0",
        "3 1 3\n0 0 0\n4.5 0 0\n0 4 -1\n3 0 1 2",
        "OFF 3 1 0 0 0 0 4.5 0 0 0 4 -1 3 0 1 2",
        "COFF\n3 1 0\n0 0 0 1 2 3 4\n4.5 0 0 1 2 3 4\n0 4 -1 1 2 3 4\n3 0 1 2 0.5 0.5 0.5 1",
        "STNOFF\n3 1 0\n0 0 0 0 0 1 0 0\n4.5 0 0 0 0 1 1 0\n0 4 -1 0 0 1 0 1\n3 0 1 2",
    ] {
        assert_eq!(mesh(text), triangle(T));
    }
    assert_eq!(
        mesh("OFF\n6 1\n2 1 0\n1 1 0\n1 2 0\n0 2 0\n0 0 0\n2 0 0\n6 0 1 2 3 4 5").area(),
        3.0
    );
    assert_refused(Format::Off, format!("{OFF}3 0 1 2"), Malformed, "follows the 1 faces");
    assert_refused(Format::Off, "OFF 4 1000000000 0", Limit, "at most");
    assert_refused(Format::Off, "OFF 4 20000000 0\n0 0 0", Malformed, "ends after 1 of 4 vertices");
    assert_refused(Format::Off, "4OFF 1 0 0", Unsupported, "three coordinates");
}

#[test]
fn obj_dialects() {
    for text in [
        "v 0 0 0\nv 4.5 0 0\nv 0 4 -1\nf -3 -2 -1\nv 9 9 9",
        "v 0 0 0 1 0 0\nv 4.5 0 0 1\nv 0 4 -1\nvt 0 0\nf 1/1/1 2/1 3/1/",
        "v 0 0 \\\n 0\nv 4.5 0\\\r\n0\nv 0 4 -1 # C:\\\nf 1 \\ \n2\\\n3",
        "f 1 2 3\nv 0 0 0\nv 4.5 0 0\nv 0 4 -1",
    ] {
        assert_eq!(mesh(text), triangle(T));
    }
    let groups = b"v 0 0 0\nv 2 0 0\nv 0 2 0\nf 1 2 3\ng a\nf 1 2 3\ng unused\ng b #2\nl 1 2 3\ng a\nf 3 2 1\no \xE9\np 1 2\ng c\nf 1 2 3";
    assert_eq!(listing(groups, ReadOptions::default()), ["- 2", "a 4", "b #2 0", "é 0", "é/c 2"]);
    assert_eq!(mesh(groups).corners().len(), 8);
    assert_eq!(mesh("v 1 2 3\nv 4 5 6").corners().len(), 2);
    assert_refused(
        Format::Obj,
        "v 0 0 0\n\nf 1 1 2",
        Value,
        "at line 3: vertex index 2 is out of range",
    );
    assert_refused(Format::Obj, "v 0 0 0\nf 1 1 -2\nv 0 0 0", Value, "index -2");
    assert_refused(Format::Obj, "v 0 0 0\nf 0 1 1", Value, "index 0");
    assert_refused(Format::Obj, "v 0 0 0\nf 1 1", Malformed, "too few");
    assert_refused(Format::Obj, "cstype bezier", Unsupported, "free-form");
}

#[test]
fn obj_groups_are_resumed_and_objects_are_not() {
    let rows = |statements: &str| {
        let text = statements.replace(';', "\nf 1 2 3\n") + "v 0 0 0\nv 2 0 0\nv 0 1 0";
        listing(text, ReadOptions::default())
    };
    assert_eq!(rows("o bolt;o bolt;o nut;o bolt;"), ["bolt 1", "bolt 1", "nut 1", "bolt 1"]);
    assert_eq!(rows(";o;o ;"), ["- 1"; 3]);
    assert_eq!(rows("o x;g a;g b;g a;g x;g;"), ["x 3", "x/a 2", "x/b 1"]);
    assert_eq!(rows("o x\ng a;o x\ng a;o x/a;"), ["x/a 1"; 3]);
}

#[test]
fn stl_dialects() {
    let mut binary = st3d_formats::stl::write(&triangle(T));
    binary[..9].copy_from_slice(b"solid abc");
    assert_eq!((binary.len(), mesh(&binary)), (134, triangle(T)));
    assert_eq!(mesh(STL.replace("0 0 1", "-1.#IND00 1.#QNAN nan")), triangle(T));
    let two = format!("{STL}{}", STL.replace("made by X", "second").replace("-1e0", "0"));
    assert_eq!(listing(two, ReadOptions::default())[1], "second 9");
    assert_refused(
        Format::Stl,
        &binary[..120],
        Malformed,
        "1 facets are declared, but only 36 bytes follow",
    );
    assert_refused(Format::Stl, [&binary[..], b"xx"].concat(), Malformed, "2 bytes follow");
    binary[80..84].copy_from_slice(&1_000_000_000u32.to_le_bytes());
    assert_refused(Format::Stl, &binary, Malformed, "1000000000 facets are declared");
}

pub fn binary_ply(big_endian: bool, newline: &str) -> Vec<u8> {
    let header = format!(
        "ply\nformat binary_{}_endian 1.0\nelement face 1\nproperty uchar kind\nproperty list ushort uint vertex_index\n\
         property list uchar float texcoord\nelement vertex 3\nproperty double z\nproperty short confidence\nproperty float32 x\n\
         property float y\nelement material 1\nproperty uchar red\nend_header\n",
        if big_endian { "big" } else { "little" }
    );
    let mut fields: Vec<Vec<u8>> = vec![
        vec![b'\n'],
        vec![3, 0],
        vec![0; 4],
        vec![1, 0, 0, 0],
        vec![2, 0, 0, 0],
        vec![1],
        vec![7; 4],
    ];
    for [x, y, z] in T {
        fields.extend([
            z.to_le_bytes().into(),
            vec![9, 9],
            (x as f32).to_le_bytes().into(),
            (y as f32).to_le_bytes().into(),
        ]);
    }
    fields.iter_mut().filter(|_| big_endian).for_each(|field| field.reverse());
    [header.replace('\n', newline).into_bytes(), fields.concat(), vec![255]].concat()
}

#[test]
fn ply_dialects() {
    for (big_endian, newline) in [(false, "\n"), (true, "\n"), (false, "\r\n"), (true, "\r")] {
        assert_eq!(mesh(binary_ply(big_endian, newline)), triangle(T));
    }
    let with = |elements: &str, rows: &str| {
        format!(
            "ply\nformat ascii 1.0\nelement vertex 4\nproperty int x\nproperty int y\nproperty int z\n{elements}end_header\n0 0 0\n1 0 0\n0 1 0\n1 1 0\n{rows}"
        )
    };
    let strips = "element tristrips 1\nproperty list int int vertex_indices\n";
    assert_eq!(
        mesh(with(strips, "8 0 1 2 3 -1 0 1 2")).corners(),
        [[0, 1, 2], [2, 1, 3], [0, 1, 2]]
    );
    let edges = format!("{strips}element edge 2\nproperty int vertex1\nproperty int vertex2\n");
    assert_eq!(mesh(with(&edges, "3 0 1 2\n1 0\n2 3")).corners(), [[0, 1, 2], [2, 3, 3]]);
    assert_eq!(mesh(with("element face 0\nelement nothing 999999999999\n", "")).corners().len(), 4);
    assert_refused(Format::Ply, with(strips, "3 0 1 4"), Value, "at line 14: vertex index 4");
    assert_refused(Format::Ply, with(strips, "3 0 1 2 3"), Malformed, "the end of the line");
    assert_refused(Format::Ply, PLY.replace("property float z\n", ""), Value, "no Z coordinate");
    assert_refused(Format::Ply, PLY.replace("face 1", "face 1000000000"), Limit, "at most");
}

#[test]
fn well_known_text() {
    for (text, facets, area) in [
        (
            "POLYGON Z ((0 0 1, 4 0 1, 4 4 1, 0 4 1, 0 0 1), (1 1 1, 1 2 1, 2 2 1, 2 1 1, 1 1 1))",
            8,
            15.0,
        ),
        (
            "SRID=7415;MULTIPOLYGON(((2 0 1, 1 0 1, 1 0 2, 0 0 2, 0 0 0, 2 0 0, 2 0 1)), EMPTY)",
            4,
            3.0,
        ),
        ("MULTIPOINT Z (1 2 3, (4 5 6))", 2, 0.0),
        (
            "GEOMETRYCOLLECTION ZM (LINESTRING(0 0 0 9, 1 0 0 9, 1 1 0 9), GEOMETRYCOLLECTION(POINT(1 1 1 9)))",
            3,
            0.0,
        ),
    ] {
        assert_eq!((mesh(text).corners().len(), mesh(text).area()), (facets, area), "{text}");
    }
    assert_refused(Format::Text, "POINT M (1 2 3)", Value, "no Z");
    assert_refused(Format::Text, "TRIANGLE Z ((0 0 0, 1 0 0, 0 1 0, 0 0 1))", Value, "not closed");
    assert_refused(Format::Text, "GEOMETRYCOLLECTION(".repeat(100_000), Limit, "at most 32 deep");
    assert_refused(
        Format::Binary,
        b"\x01\x07\0\0\x80\x01\0\0\0".repeat(100_000),
        Limit,
        "at most 32 deep",
    );
    assert_refused(
        Format::Binary,
        b"\x01\x10\0\0\x80\xff\xff\xff\x7f",
        Malformed,
        "2147483647 members are declared",
    );
}
