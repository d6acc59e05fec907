//! Finding mesh files, and reading each into named meshes.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use st3d_formats::{Format, Object, ReadOptions};
use st3d_geometry::Mesh;
use walkdir::WalkDir;

pub struct MeshFile {
    pub path: PathBuf,
    /// Its path below the folder that was given, without the extension.
    name: String,
    /// Its length, or why it cannot be reached.
    pub length: Result<u64, String>,
}

#[derive(Default)]
pub struct Found {
    pub files: Vec<MeshFile>,
    /// Files in folders whose extension is not a mesh format's.
    pub passed_over: Vec<PathBuf>,
}

fn format_by_extension(path: &Path) -> Option<Format> {
    Format::of_extension(path.extension()?.to_str()?)
}

/// A file that is named is always taken. Folders are searched in order of name, without hidden entries.
pub fn find(paths: &[PathBuf]) -> Found {
    let mut found = Found::default();
    for root in paths {
        let walk = WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter();
        for entry in walk.filter_entry(|entry| {
            entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
        }) {
            match entry {
                Ok(entry) if entry.file_type().is_dir() => {}
                Ok(entry)
                    if entry.depth() > 0
                        && !(entry.file_type().is_file()
                            && format_by_extension(entry.path()).is_some()) =>
                {
                    found.passed_over.push(entry.into_path());
                }
                Ok(entry) => {
                    let below = entry.path().strip_prefix(root).ok().filter(|_| entry.depth() > 0);
                    let name = below
                        .unwrap_or(entry.file_name().as_ref())
                        .with_extension("")
                        .to_string_lossy()
                        .into();
                    let length = entry
                        .metadata()
                        .map(|metadata| metadata.len())
                        .map_err(|error| error.to_string());
                    found.files.push(MeshFile { path: entry.into_path(), name, length });
                }
                Err(error) => {
                    let cause = error.io_error().map_or(error.to_string(), ToString::to_string);
                    found.files.push(MeshFile {
                        path: error.path().unwrap_or(root).into(),
                        name: String::new(),
                        length: Err(cause),
                    });
                }
            }
        }
    }
    found
}

impl MeshFile {
    /// With `merge`, all its objects are one mesh.
    pub fn read(&self, options: ReadOptions, merge: bool) -> Result<Vec<(String, Mesh)>> {
        self.length.clone().map_err(|cause| anyhow!(cause))?;
        let content = std::fs::read(&self.path)?;
        let format = Format::detect(&content, format_by_extension(&self.path))?;
        if merge {
            return Ok(vec![(self.name.clone(), format.read_mesh(&content, options)?)]);
        }
        let mut objects = Vec::new();
        format.read_objects(&content, options, &mut |object| {
            objects.push(object);
            Ok(())
        })?;
        let is_alone = objects.len() == 1;
        let named = |(Object { name, mesh }, number): (Object, usize)| match name {
            // City objects' names are meant to be unique across files.
            Some(name) if format == Format::CityJson => (name, mesh),
            _ if is_alone => (self.name.clone(), mesh),
            name => (format!("{}/{}", self.name, name.unwrap_or(number.to_string())), mesh),
        };
        Ok(objects.into_iter().zip(1..).map(named).collect())
    }
}
