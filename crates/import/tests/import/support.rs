//! Reading content as the tests need it.

use std::cell::RefCell;

use anyhow::Result;
use st3d_formats::{Details, Notice, Object, ReadOptions};
use st3d_geometry::Mesh;
use st3d_import::*;

pub const WITH_ATTRIBUTES: ReadOptions =
    ReadOptions { attributes: true, y_up: false, ..ReadOptions::DEFAULT };

#[derive(Debug, Default, PartialEq)]
pub struct Loaded {
    /// A point is an object too.
    pub objects: Vec<Object>,
    pub notices: Vec<Notice>,
}

impl Output for Loaded {
    fn keep_names(&mut self) {}

    fn object(&mut self, object: Object) -> Result<()> {
        self.objects.push(object);
        Ok(())
    }

    fn point(&mut self, row: PointRow) -> Result<()> {
        let [kind, attributes] = [row.kind, row.attributes].map(|text| text.map(String::from));
        let mesh = Mesh::from_facets([[row.point; 3]]).unwrap().with_srid(row.srid.into()).unwrap();
        self.object(Object {
            name: None,
            mesh,
            details: Details { kind, parent: None, attributes },
        })
    }
}

impl Loaded {
    pub fn points(&self) -> Vec<[f64; 3]> {
        self.objects.iter().map(|object| object.mesh.vertices()[0].to_array()).collect()
    }

    pub fn attributes(&self, row: usize) -> serde_json::Value {
        self.objects[row].details.attributes.as_ref().unwrap().parse().unwrap()
    }
}

pub fn source(extension: &str, content: impl AsRef<[u8]>) -> Source {
    let (content, neighbours) =
        (content.as_ref().to_vec().into(), Neighbours::of_file("/nowhere/file".as_ref()));
    Source { content, name: "file".into(), extension: extension.into(), neighbours }
}

pub fn try_load(
    source: &Source,
    options: ReadOptions,
    columns: Option<[&str; 3]>,
) -> Result<Loaded> {
    let (notices, mut loaded) = (RefCell::new(Vec::new()), Loaded::default());
    let host = FileHost {
        neighbours: &source.neighbours,
        notice: &|notice| notices.borrow_mut().push(notice),
    };
    let (kind, columns) =
        (Kind::of(source, columns.is_some())?, columns.map(|all| all.map(String::from)));
    read(
        source,
        kind,
        ReadOptions { host: Some(&host), ..options },
        columns.as_ref(),
        &mut loaded,
    )?;
    Ok(Loaded { notices: notices.take(), ..loaded })
}

#[track_caller]
pub fn load(extension: &str, content: impl AsRef<[u8]>) -> Loaded {
    let outcome = try_load(&source(extension, &content), WITH_ATTRIBUTES, None);
    outcome.unwrap_or_else(|error| panic!("{error:#}: {}", content.as_ref().escape_ascii()))
}

#[track_caller]
pub fn assert_refused(extension: &str, content: impl AsRef<[u8]>, words: &str) {
    let error = try_load(&source(extension, content), WITH_ATTRIBUTES, None).unwrap_err();
    assert!(format!("{error:#}").contains(words), "{error:#}");
}

pub fn utf16(text: &str) -> Vec<u8> {
    "\u{FEFF}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect()
}
