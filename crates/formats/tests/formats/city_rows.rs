//! A city model's attributes, wholes and surfaces.

use st3d_formats::*;

use crate::support::*;

/// A house whose footprint stands for two parts, one of them coarse. It has a room, and is in a group.
pub const STREET: &str = r#"{"type": "CityJSON", "CityObjects": {
    "wing": {"type": "BuildingPart", "parents": ["house"], "attributes": {"floors": 2}, "geometry": [
      {"type": "MultiSurface", "lod": "2.2", "boundaries": [[[0, 3, 2, 1]], [[4, 5, 6, 7]]]},
      {"type": "Solid", "lod": "2.2", "boundaries": [[[[0, 3, 2, 1]], [[4, 5, 6, 7]], [[0, 1, 5, 4]], [[1, 2, 6, 5]], [[2, 3, 7, 6]], [[3, 0, 4, 7]]]],
       "semantics": {"surfaces": [{"type": "GroundSurface"}, {"type": "RoofSurface", "slope": 0}, {"type": "WallSurface", "id": "w"}],
                     "values": [[0, 1, 2, 2, 2, null]]}}]},
    "house": {"type": "Building", "parents": ["street"], "children": ["shed"], "attributes": {"year": 1930, "code": 12345678901234567890.5},
      "geometry": [{"type": "MultiSurface", "lod": "0", "boundaries": [[[0, 1, 2, 3]]]}]},
    "shed": {"type": "BuildingPart", "geometry": [{"type": "MultiSurface", "lod": "1", "boundaries": [[[1, 8, 2]]]}]},
    "room": {"type": "BuildingRoom", "parents": ["wing"], "geometry": [{"type": "MultiSurface", "lod": "3", "boundaries": [[[0, 2, 5]]]}]},
    "street": {"type": "CityObjectGroup", "children": ["house"]}},
  "vertices": [[0,0,0], [2,0,0], [2,2,0], [0,2,0], [0,0,2], [2,0,2], [2,2,2], [0,2,2], [3,0,0]]}"#;

fn rows(content: &str, rows: Rows, lod: Option<&str>) -> Vec<String> {
    let line = |Object { name, mesh, details }| {
        let words = [
            name,
            details.kind,
            details.parent,
            Some(format!("{:.0}", mesh.area())),
            details.attributes,
        ];
        words.map(|word| word.unwrap_or("-".into())).join(" ")
    };
    let options = ReadOptions { rows, lod, attributes: true, ..ReadOptions::DEFAULT };
    objects(content, options).unwrap().into_iter().map(line).collect()
}

#[test]
fn objects_have_their_kinds_parents_and_attributes() {
    assert_eq!(
        rows(STREET, Rows::Objects, None)[..2],
        [
            r#"wing BuildingPart house 24 {"floors": 2}"#,
            r#"house Building street 4 {"year": 1930, "code": 12345678901234567890.5}"#
        ]
    );
    assert_eq!(objects(STREET, ReadOptions::DEFAULT).unwrap()[0].details.attributes, None);
}

#[test]
fn a_whole_has_its_parts_and_not_their_stand_in_or_its_rooms() {
    let attributes =
        r#"{"code":12345678901234567890.5,"parts":{"wing":{"floors": 2}},"year":1930}"#;
    assert_eq!(
        rows(STREET, Rows::Wholes, None),
        [format!("house Building street 25 {attributes}"), "street CityObjectGroup - 0 -".into()]
    );
    assert!(rows(STREET, Rows::Wholes, Some("0"))[0].starts_with("house Building street 4 "));
    // At the level of its parts, the building's own geometry is one more part.
    let with_own_body = STREET.replace(
        r#""lod": "0", "boundaries": [[[0, 1, 2, 3]]]"#,
        r#""lod": "2", "boundaries": [[[1, 8, 5]]]"#,
    );
    assert!(rows(&with_own_body, Rows::Wholes, None)[0].starts_with("house Building street 26 "));
}

#[test]
fn surfaces_inherit_and_do_not_repeat() {
    let all = rows(STREET, Rows::Surfaces, None);
    let starts = all.iter().map(|line| line.split(" {").next().unwrap());
    assert_eq!(
        Vec::from_iter(starts),
        [
            "wing/1 GroundSurface house 4",
            "wing/2 RoofSurface house 4",
            "w WallSurface house 12",
            "wing BuildingPart house 4",
            "shed BuildingPart house 1"
        ]
    );
    assert!(all[1].ends_with(r#""floors":2,"slope":0,"year":1930}"#), "{all:?}");
}

#[test]
fn each_object_is_in_one_whole_whatever_its_parents() {
    let rng = &mut fastrand::Rng::with_seed(1);
    for _ in 0..500 {
        let count = rng.usize(1..7);
        let object = |at: usize| {
            let [parents, children] = [0, 1]
                .map(|_| Vec::from_iter((0..rng.u8(..3)).map(|_| rng.usize(..=count).to_string())));
            let geometry =
                format!(r#"[{{"type": "MultiPoint", "lod": "2", "boundaries": [{at}]}}]"#);
            format!(
                r#""{at}": {{"type": "BuildingPart", "parents": {parents:?}, "children": {children:?}, "geometry": {geometry}}}"#
            )
        };
        let (entries, vertices) = (
            Vec::from_iter((0..count).map(object)).join(","),
            Vec::from_iter((0..count).map(|at| [at, 0, 0])),
        );
        let content = format!(
            r#"{{"type": "CityJSON", "CityObjects": {{{entries}}}, "vertices": {vertices:?}}}"#
        );
        let wholes =
            objects(&content, ReadOptions { rows: Rows::Wholes, ..ReadOptions::DEFAULT }).unwrap();
        let mut seen = Vec::from_iter(
            wholes.iter().flat_map(|whole| whole.mesh.facets()).map(|facet| facet[0].x as usize),
        );
        seen.sort();
        assert_eq!(seen, Vec::from_iter(0..count), "{content}");
    }
}

#[test]
fn sequences_may_be_joined_and_have_separators() {
    let sequence = |scale: u8| {
        format!(
            "\x1E{{\"type\":\"CityJSON\",\"CityObjects\":{{}},\"vertices\":[],\"transform\":{{\"scale\":[{scale},1,1],\"translate\":[0,0,0]}}}}\n\
             \x1E{{\"type\":\"CityJSONFeature\",\"vertices\":[[0,0,0],[1,0,0],[0,2,0]],\
             \"CityObjects\":{{\"a\":{{\"geometry\":[{{\"type\":\"MultiSurface\",\"boundaries\":[[[0,1,2]]]}}]}}}}}}\n"
        )
    };
    assert_eq!(listing(sequence(1) + &sequence(3), ReadOptions::DEFAULT), ["a 1", "a 3"]);
    assert_refused(
        Format::CityJson,
        sequence(1) + "\x1E{\"type\": 1}",
        ErrorKind::Malformed,
        "at line 3",
    );
}
