//! glTF's other files and its compressions.

use std::fs;

use st3d_import::{Neighbours, Source};

use crate::support::*;

/// A cube of side 2, as Google's Draco encoder and gltfpack write it.
pub const DRACO: &str = r#"{"asset": {"version": "2.0"}, "extensionsRequired": ["KHR_draco_mesh_compression"],
  "meshes": [{"primitives": [{"attributes": {"POSITION": 0},
    "extensions": {"KHR_draco_mesh_compression": {"bufferView": 0, "attributes": {"POSITION": 0}}}}]}],
  "accessors": [{"componentType": 5126, "count": 8, "type": "VEC3"}], "bufferViews": [{"buffer": 0, "byteLength": 80}],
  "buffers": [{"uri": "data:;base64,RFJBQ08CAgEBAAAACAwACwEAA68+CgEBEAH/AAABAAkDAAACAQEBAAMDASgBGAMAhLAHJSAEAAAAAAD/BwAAAAAAAAAAAAAAAAAAAAAAQAs="}]}"#;
pub const MESHOPT: &str = r#"{"asset": {"version": "2.0"}, "extensionsRequired": ["EXT_meshopt_compression"],
  "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1}]}],
  "accessors": [{"bufferView": 0, "componentType": 5126, "count": 8, "type": "VEC3"},
                {"bufferView": 1, "componentType": 5123, "count": 36, "type": "SCALAR"}],
  "bufferViews": [
    {"buffer": 1, "byteLength": 96, "byteStride": 12, "extensions": {"EXT_meshopt_compression":
      {"buffer": 0, "byteLength": 70, "byteStride": 12, "mode": "ATTRIBUTES", "filter": "EXPONENTIAL", "count": 8}}},
    {"buffer": 1, "byteOffset": 96, "byteLength": 72, "extensions": {"EXT_meshopt_compression":
      {"buffer": 0, "byteOffset": 72, "byteLength": 29, "byteStride": 2, "mode": "TRIANGLES", "count": 36}}}],
  "buffers": [{"uri": "data:;base64,oAABD88AAEA/QD9AAAAAATz8AABAP0A/QAAAAAED8AAAQD9AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAPQAAAD0AAAA9AAA4fAgEVAgESAFEhASAwB2h1ZneKmGZYlomAFpAAAAAAA="},
              {"byteLength": 168}]}"#;

/// A triangle of area 8, with the bytes of its buffer.
pub fn linked_to(uri: &str) -> (String, Vec<u8>) {
    let text = format!(
        r#"{{"asset": {{"version": "2.0"}}, "meshes": [{{"primitives": [{{"attributes": {{"POSITION": 0}}}}]}}],
        "accessors": [{{"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3"}}],
        "bufferViews": [{{"buffer": 0, "byteLength": 36}}], "buffers": [{{"uri": {uri:?}}}, {{"uri": "unused.bin"}}]}}"#
    );
    (text, [0, 0, 0, 4, 0, 0, 0, 4, 0u8].map(|at| f32::from(at).to_le_bytes()).concat())
}

#[test]
fn draco_and_meshopt_give_the_cube() {
    for text in [DRACO, MESHOPT, &MESHOPT.replace("EXT_", "KHR_")] {
        let mesh = &load("gltf", text).objects[0].mesh;
        let volume = mesh.facets().map(|[a, b, c]| a.dot(b.cross(c)) / 6.0).sum::<f64>();
        assert_eq!((mesh.corners().len(), mesh.area(), volume.round()), (12, 24.0, 8.0));
    }
    assert_refused(
        "gltf",
        DRACO.replace("\"byteLength\": 80", "\"byteLength\": 40"),
        "the Draco data cannot be decoded",
    );
    assert_refused(
        "gltf",
        MESHOPT.replace("\"count\": 8}", "\"count\": 4000000000}"),
        "70 bytes cannot hold",
    );
}

#[test]
fn buffers_come_from_the_models_own_folder_alone() {
    let root = tempfile::tempdir().unwrap();
    let (folder, outside) = (root.path().join("model"), root.path().join("outside.bin"));
    fs::create_dir_all(folder.join("data")).unwrap();
    fs::write(folder.join("data/a b.bin"), linked_to("").1).unwrap();
    fs::write(&outside, linked_to("").1).unwrap();
    std::os::unix::fs::symlink(&outside, folder.join("link.bin")).unwrap();
    let read = |uri: &str| {
        let neighbours = Neighbours::of_file(&folder.join("model.gltf"));
        try_load(&Source { neighbours, ..source("gltf", linked_to(uri).0) }, WITH_ATTRIBUTES, None)
    };
    for uri in ["data/a%20b.bin", "./data/a b.bin", "data\\a b.bin", "data/../data/a b.bin"] {
        assert_eq!(read(uri).unwrap().objects[0].mesh.area(), 8.0);
    }
    let absolute = outside.to_str().unwrap();
    for uri in [
        "../outside.bin",
        "%2E%2E/outside.bin",
        "link.bin",
        absolute,
        &format!("file://{absolute}"),
    ] {
        assert!(
            read(uri).unwrap_err().to_string().contains("inside the model's own folder"),
            "{uri}"
        );
    }
    assert!(
        read("lost.bin")
            .unwrap_err()
            .to_string()
            .contains("\"lost.bin\", cannot be read: No such file")
    );
}
