//! Every reader and writer: files as people have them, round trips, and mutated input.

mod city_json;
mod city_repeats;
mod gltf;
mod mesh_files;
mod mutation;
mod numbers;
mod packed;
mod round_trips;

use st3d_formats::*;
use st3d_geometry::Mesh;

/// Tells the format from the content.
fn objects(content: impl AsRef<[u8]>, options: ReadOptions) -> Result<Vec<Object>, ReadError> {
    let mut objects = Vec::new();
    Format::detect(content.as_ref(), None)?.read_objects(
        content.as_ref(),
        options,
        &mut |object| {
            objects.push(object);
            Ok(())
        },
    )?;
    Ok(objects)
}

#[track_caller]
fn mesh(content: impl AsRef<[u8]>) -> Mesh {
    let read = Format::detect(content.as_ref(), None)
        .and_then(|format| format.read_mesh(content.as_ref(), ReadOptions::default()));
    read.unwrap_or_else(|error| panic!("{error}: {}", content.as_ref().escape_ascii()))
}

/// Each object's name and area.
#[track_caller]
fn listing(content: impl AsRef<[u8]>, options: ReadOptions) -> Vec<String> {
    let line =
        |object: Object| format!("{} {}", object.name.unwrap_or("-".into()), object.mesh.area());
    objects(content, options).unwrap().into_iter().map(line).collect()
}

#[track_caller]
fn assert_refused(format: Format, content: impl AsRef<[u8]>, kind: ErrorKind, words: &str) {
    let error = format.read_mesh(content.as_ref(), ReadOptions::default()).unwrap_err();
    assert!(error.kind == kind && error.to_string().contains(words), "{:?}: {error}", error.kind);
}
