//! glTF's ways of storing and placing a mesh.

use base64::Engine;
use st3d_formats::ErrorKind::*;
use st3d_formats::*;
use st3d_geometry::vec3;

use crate::support::*;

const AS_STORED: ReadOptions = ReadOptions { y_up: false, ..ReadOptions::DEFAULT };

/// Accessor 0 is a unit square with a stride, 1 is three indices, 2 is 0 with its last corner moved,
/// and 3 is three normalised bytes.
pub fn scene(nodes: &str, primitive: &str) -> String {
    let square =
        [[0.0, 0.0, 0.0, 9.0], [1.0, 0.0, 0.0, 9.0], [0.0, 1.0, 0.0, 9.0], [1.0f32, 1.0, 0.0, 9.0]];
    let mut buffer: Vec<u8> =
        square.as_flattened().iter().flat_map(|number| number.to_le_bytes()).collect();
    buffer.extend([3, 2, 1, 255]);
    buffer.extend([5.0f32, 5.0, 0.0].map(f32::to_le_bytes).as_flattened());
    let positions = r#""bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC3""#;
    format!(
        r#"{{"asset": {{"version": "2.0"}}, "scenes": [{{"nodes": [0]}}], "nodes": [{nodes}],
        "meshes": [{{"name": "square", "primitives": [{primitive}]}}],
        "accessors": [{{{positions}}}, {{"bufferView": 1, "componentType": 5121, "count": 3, "type": "SCALAR"}},
          {{{positions}, "sparse": {{"count": 1, "indices": {{"bufferView": 1, "componentType": 5121}}, "values": {{"bufferView": 1, "byteOffset": 4}}}}}},
          {{"bufferView": 1, "byteOffset": 3, "componentType": 5121, "normalized": true, "count": 1, "type": "VEC3"}}],
        "bufferViews": [{{"buffer": 0, "byteLength": 64, "byteStride": 16}}, {{"buffer": 0, "byteOffset": 64, "byteLength": 16}}],
        "buffers": [{{"byteLength": 80, "uri": "data:application/octet-stream;base64,{}"}}]}}"#,
        base64::engine::general_purpose::STANDARD.encode(buffer)
    )
}

pub const NODE: &str = r#"{"mesh": 0}"#;
pub const INDEXED: &str = r#"{"attributes": {"POSITION": 2}, "indices": 1}"#;

#[test]
fn modes_strides_and_sparse_accessors() {
    let read = |primitive: &str| objects(scene(NODE, primitive), AS_STORED).unwrap().remove(0).mesh;
    let in_mode =
        |mode: u8| read(&format!(r#"{{"attributes": {{"POSITION": 0}}, "mode": {mode}}}"#));
    assert_eq!([0, 1, 2, 3, 5, 6].map(|mode| in_mode(mode).corners().len()), [4, 2, 4, 3, 2, 2]);
    assert_eq!(in_mode(5).corners(), [[0, 1, 2], [1, 3, 2]]);
    assert_eq!(
        read(INDEXED).vertices(),
        [vec3(5.0, 5.0, 0.0), vec3(0.0, 1.0, 0.0), vec3(1.0, 0.0, 0.0)]
    );
    assert_eq!(
        read(r#"{"attributes": {"POSITION": 3}, "mode": 0}"#).vertices(),
        [vec3(1.0, 0.0, 0.0)]
    );
}

#[test]
fn transforms_are_in_double_precision_and_y_is_up() {
    let nodes = r#"{"children": [1, 2], "translation": [5000000.01, 0, 0]},
        {"mesh": 0, "name": "turned", "rotation": [0, 0, 0.70710678, 0.70710678], "scale": [2, 2, 2]},
        {"mesh": 0, "matrix": [-1,0,0,0, 0,1,0,0, 0,0,1,0, 0,0,7,1]}, {"mesh": 0, "name": "in no scene"}"#;
    let [turned, mirrored] =
        objects(scene(nodes, INDEXED), ReadOptions::default()).unwrap().try_into().unwrap();
    assert_eq!((turned.name.unwrap(), mirrored.name.unwrap()), ("turned".into(), "square".into()));
    assert!((turned.mesh.vertices()[0] - vec3(4_999_990.01, 0.0, 10.0)).length() < 1e-8);
    assert_eq!(mirrored.mesh.vertices()[1], vec3(4_999_999.01, -7.0, 0.0));
}

/// The square's four corners serve as the translations of four instances.
pub fn instanced() -> String {
    let instancing = r#"{"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 0}}}"#;
    scene(
        &format!(
            r#"{{"mesh": 0, "scale": [2, 2, 2], "extras": {{"n": 1}}, "extensions": {instancing}}}"#
        ),
        INDEXED,
    )
}

#[test]
fn each_instance_is_an_object_within_its_node() {
    let all = objects(instanced(), ReadOptions { attributes: true, ..AS_STORED }).unwrap();
    let firsts =
        all.iter().map(|one| (one.name.as_deref().unwrap(), one.mesh.vertices()[0].to_array()));
    assert_eq!(
        Vec::from_iter(firsts),
        [
            ("square/1", [10.0, 10.0, 0.0]),
            ("square/2", [12.0, 10.0, 0.0]),
            ("square/3", [10.0, 12.0, 0.0]),
            ("square/4", [12.0, 12.0, 0.0])
        ]
    );
    assert_eq!(all[3].details.attributes.as_deref(), Some(r#"{"n": 1}"#));
    assert_refused(
        Format::Gltf,
        instanced().replace("\"TRANSLATION\": 0", "\"TRANSLATION\": 0, \"SCALE\": 3"),
        Malformed,
        "differ in number",
    );
}

#[test]
fn morph_targets_have_their_weights_and_primitives_need_no_positions() {
    let primitives = r#"{"attributes": {"POSITION": 0}, "indices": 1, "targets": [{"POSITION": 2}]}, {"attributes": {}}"#;
    let morphed =
        objects(scene(r#"{"mesh": 0, "weights": [0.5]}"#, primitives), AS_STORED).unwrap();
    assert_eq!(
        morphed[0].mesh.vertices(),
        [vec3(3.5, 3.5, 0.0), vec3(0.0, 1.5, 0.0), vec3(1.5, 0.0, 0.0)]
    );
}

#[test]
fn no_node_moves_a_skinned_mesh() {
    let nodes = r#"{"children": [1], "scale": [-1, 1, 1]},
        {"mesh": 0, "skin": 0, "children": [2], "scale": [0.01, 0.01, 0.01], "translation": [100, 0, 0]},
        {"mesh": 0, "name": "not skinned"}"#;
    let [skinned, child] =
        objects(scene(nodes, INDEXED), ReadOptions::default()).unwrap().try_into().unwrap();
    assert_eq!(skinned.mesh, mesh(scene(NODE, INDEXED)));
    assert!((child.mesh.vertices()[0] - vec3(-100.05, 0.0, 0.05)).length() < 1e-12);
}

#[test]
fn what_is_not_read_is_named() {
    let plain = scene(NODE, INDEXED);
    let with = |entry: &str| plain.replacen('{', &format!("{{{entry}, "), 1);
    assert_refused(
        Format::Gltf,
        with(r#""extensionsRequired": ["KHR_draco_mesh_compression"]"#),
        Unsupported,
        "Draco",
    );
    assert_refused(
        Format::Gltf,
        with(r#""extensionsUsed": ["CESIUM_RTC"]"#),
        Unsupported,
        "CESIUM_RTC",
    );
    assert_eq!(mesh(with(r#""extensionsRequired": ["KHR_xmp_json_ld"]"#)), mesh(&plain));
    assert_eq!(mesh(with(r#""extensionsRequired": ["KHR_materials_unlit"]"#)), mesh(&plain));
    assert_refused(Format::Gltf, plain.replace("data:", "/etc/"), Unsupported, "in another file");
    assert_refused(
        Format::Gltf,
        scene(r#"{"children": [0]}"#, INDEXED),
        Malformed,
        "its own ancestor",
    );
    assert_refused(
        Format::Gltf,
        scene(NODE, r#"{"attributes": {"POSITION": 0}}"#),
        Malformed,
        "whole triangles",
    );
    assert_refused(
        Format::Gltf,
        plain.replace("\"count\": 4", "\"count\": 1000000000"),
        Value,
        "cannot hold the 1000000000 items",
    );
    assert_refused(Format::Gltf, b"glTF\x01\0\0\0", Unsupported, "version 1");
}
