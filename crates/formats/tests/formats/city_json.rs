//! CityJSON and CityJSONSeq.

use st3d_formats::ErrorKind::*;
use st3d_formats::*;
use st3d_geometry::vec3;

use crate::support::*;

pub const CITY: &str = r#"{"type": "CityJSON", "version": "2.0",
  "metadata": {"referenceSystem": "https://www.opengis.net/def/crs/EPSG/0/7415"},
  "transform": {"scale": [0.5, 0.5, 0.5], "translate": [85000, 447000, 0]},
  "geometry-templates": {"templates": [{"type": "MultiSurface", "lod": "2", "boundaries": [[[0, 1, 2]]]}],
                         "vertices-templates": [[0, 0, 0], [1, 0, 0], [0, 0, 1]]},
  "CityObjects": {
    "z house": {"type": "Building", "geometry": [
      {"type": "Solid", "lod": "2.2", "boundaries": [[[[0, 1, 2, 3], [4, 7, 6, 5]]]]},
      {"type": "MultiSurface", "lod": 1, "boundaries": [[[0, 1, 2, 3]]]}]},
    "parent": {"type": "Building", "children": ["z house"]},
    "tree": {"type": "SolitaryVegetationObject", "geometry": [{"type": "GeometryInstance", "template": 0, "boundaries": [2],
      "transformationMatrix": [2, 0, 0, 10, 0, 2, 0, 0, 0, 0, 3, 0, 0, 0, 0, 1]}]},
    "trail": {"type": "Road", "geometry": [{"type": "MultiLineString", "lod": "0", "boundaries": [[0, 1, 2]]},
                                           {"type": "MultiPoint", "lod": "0", "boundaries": [3]}]}},
  "vertices": [[0, 0, 0], [8, 0, 0], [8, 8, 0], [0, 8, 0], [2, 2, 0], [4, 2, 0], [4, 4, 0], [2, 4, 0]]}"#;

fn at(lod: &str) -> ReadOptions<'_> {
    ReadOptions { lod: Some(lod), ..ReadOptions::default() }
}

#[test]
fn levels_holes_templates_and_objects_without_geometry() {
    assert_eq!(
        listing(CITY, ReadOptions::default()),
        ["z house 15", "parent 0", "tree 3", "trail 0"]
    );
    assert_eq!(mesh(CITY.replace("[4, 7,", "[4.0, 7.0,")), mesh(CITY));
    assert_eq!(listing(CITY, at("1")), ["z house 16", "parent 0", "tree 0", "trail 0"]);
    assert_eq!(listing(CITY, at("2"))[..3], ["z house 15", "parent 0", "tree 3"]);
    let all = objects(CITY, ReadOptions::default()).unwrap();
    assert!(all.iter().all(|object| object.mesh.srid() == 7415));
    assert_eq!(
        (all[2].mesh.vertices()[1], all[3].mesh.corners().len()),
        (vec3(85016.0, 447004.0, 0.0), 3)
    );
    assert!(
        objects(CITY, at("3"))
            .unwrap_err()
            .to_string()
            .contains("there is \"0\", \"1\", \"2\", \"2.2\"")
    );
    assert_eq!(
        mesh(
            CITY.replace(
                "https://www.opengis.net/def/crs/EPSG/0/7415",
                "urn:ogc:def:crs:EPSG::2056"
            )
        )
        .srid(),
        2056
    );
}

#[test]
fn a_sequence() {
    let head = r#"{"type":"CityJSON","CityObjects":{},"vertices":[],"transform":{"scale":[2,2,2],"translate":[0,0,0]}}"#;
    let feature = r#"{"type":"CityJSONFeature","id":"a","vertices":[[0,0,0],[1,0,0],[0,1,0]],
        "CityObjects":{"a":{"geometry":[{"type":"CompositeSolid","lod":"1","boundaries":[[[[[0,1,2]]]]]}]}}}"#;
    assert_eq!(
        listing(format!("{head}\r\n{feature}\n\n{feature}"), ReadOptions::default()),
        ["a 2", "a 2"]
    );
    assert_refused(Format::CityJson, feature, Malformed, "one CityJSON object");
}

#[test]
fn faults_are_placed() {
    assert_refused(
        Format::CityJson,
        CITY.replace("[4, 7,", "[4, 8,"),
        Value,
        "city object \"z house\": vertex index 8",
    );
    assert_refused(
        Format::CityJson,
        CITY.replace("\"Solid\"", "\"MultiSolid\""),
        Malformed,
        "\"z house\": invalid type",
    );
    assert_refused(Format::CityJson, CITY.replace("[8, 8, 0]", "[8, 8]"), Malformed, "at line 15");
    assert_refused(
        Format::CityJson,
        CITY.replace("\"template\": 0", "\"template\": 1"),
        Value,
        "template",
    );
    let deep = format!("{}{}", "[".repeat(200_000), "]".repeat(200_000));
    assert_refused(
        Format::CityJson,
        CITY.replace("[[0, 1, 2]]}", &format!("{deep}}}")),
        Malformed,
        "invalid type",
    );
}
