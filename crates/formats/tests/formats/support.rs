//! Reading content as the tests need it.

use st3d_formats::*;
use st3d_geometry::Mesh;

/// Tells the format from the content.
pub fn objects(content: impl AsRef<[u8]>, options: ReadOptions) -> Result<Vec<Object>, ReadError> {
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
pub fn mesh(content: impl AsRef<[u8]>) -> Mesh {
    let read = Format::detect(content.as_ref(), None)
        .and_then(|format| format.read_mesh(content.as_ref(), ReadOptions::default()));
    read.unwrap_or_else(|error| panic!("{error}: {}", content.as_ref().escape_ascii()))
}

/// Each object's name and area.
#[track_caller]
pub fn listing(content: impl AsRef<[u8]>, options: ReadOptions) -> Vec<String> {
    let line =
        |object: Object| format!("{} {}", object.name.unwrap_or("-".into()), object.mesh.area());
    objects(content, options).unwrap().into_iter().map(line).collect()
}

#[track_caller]
pub fn assert_refused(format: Format, content: impl AsRef<[u8]>, kind: ErrorKind, words: &str) {
    let error = format.read_mesh(content.as_ref(), ReadOptions::default()).unwrap_err();
    assert!(error.kind == kind && error.to_string().contains(words), "{:?}: {error}", error.kind);
}
