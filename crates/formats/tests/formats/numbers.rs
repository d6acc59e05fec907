//! No text reader takes the start of a word for a number.

use st3d_formats::ErrorKind::*;
use st3d_formats::*;

use crate::mesh_files::{OBJ, OFF, PLY, STL, WKT};
use crate::support::*;

const FILES: [(Format, &str); 8] = [
    (Format::Off, OFF),
    (Format::Obj, OBJ),
    (Format::Stl, STL),
    (Format::Ply, PLY),
    (Format::Text, WKT),
    (Format::Text, "MESH Z ((0 0 0,4.5 0 0,0 4 -1e0),(1 2 3))"),
    (
        Format::CityJson,
        "{\"type\": \"CityJSON\", \"CityObjects\": {},\n\"vertices\": [[4.5, 0,-1e0]]}",
    ),
    (Format::Gltf, r#"{"asset": {"version": "2.0"}, "nodes": [{"translation": [4.5, 0, -1e0]}]}"#),
];

/// With `word` as a point's first coordinate, and as one's last.
fn files_with(word: &str) -> impl Iterator<Item = (Format, String)> {
    let both = |(format, text): (Format, &str)| {
        ["4.5", "-1e0"].map(|number| (format, text.replace(number, word)))
    };
    FILES.into_iter().flat_map(both)
}

#[test]
fn every_spelling_of_nan_and_infinity_is_refused_as_not_finite() {
    let words = "-1.#IND -1.#IND00 1.#INF -1.#INF00e+000 1.#INFe+000 1.#QNAN 1.#QNAN0 -1.#SNAN \
        1.#QNB 1.#IO -1.#J 1.#R 1.$ -1.#ind -nan(ind) nan(snan) -NAN(IND) nan NaN inf -Infinity 1e999";
    for (format, text) in words.split_whitespace().flat_map(files_with) {
        assert_refused(format, text, Value, "is not a finite number");
    }
    assert_refused(Format::Obj, "v 0 0 0\nv 4 0 0\nv 0 4 -1,#IND00\nf 1 2 3", Value, "line 3");
}

#[test]
fn a_number_with_more_after_it_is_refused() {
    let words =
        ["1.5x", "1.5f", "1.5.2", "1e", "1.5D+02", "1-2", "0x10", "1_000", "2%", "3m", "1/2"];
    for (format, text) in words.into_iter().flat_map(files_with) {
        assert_refused(format, text, Malformed, "at ");
    }
    assert_refused(Format::Obj, "v 0 0 0\np 1.#IND", Malformed, "found \"1.#IND\"");
    assert_refused(Format::Off, OFF.replace("3 0 1 2", "3 0 1 2x"), Malformed, "found \"2x\"");
    assert_refused(Format::Ply, PLY.replace("3 0 1 2", "3 0 2 1.#IND"), Malformed, "NaN is not");
}

#[test]
fn comments_and_unused_numbers_do_no_harm() {
    for text in [OFF, OBJ, STL, PLY] {
        for ending in ["-1#IND", "-1. #INF", "-1.#index 3", "-1.#", "-1.0#J", "-1.# 1.#INF"] {
            assert_eq!(mesh(text.replace("-1e0", ending)), mesh(text), "{ending}");
        }
    }
    for text in [OFF, OBJ] {
        assert_eq!(mesh(text.replace("-1e0", "-1 -1.#IND 1.#QNAN -nan(ind)")), mesh(text));
    }
    assert_eq!(mesh(STL.replace("0 0 1\n", "-1.#IND00 -1.#IND00 -1.#IND00 ")), mesh(STL));
}
