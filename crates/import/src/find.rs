//! Finding the files to read in folders.

use std::fs::File;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use crate::extensions::{Extensions, is_other_data};

pub struct FoundFile {
    pub path: PathBuf,
    /// Its path below the folder that was given.
    pub(crate) below: PathBuf,
    /// Its length, or why it cannot be reached.
    pub length: Result<u64, String>,
}

#[derive(Default)]
pub struct Found {
    pub files: Vec<FoundFile>,
    /// The other files in the folders.
    pub passed_over: Vec<PathBuf>,
}

/// A file that is named is always taken. Folders are searched in order of name, without hidden entries.
pub fn find(paths: &[PathBuf], extensions: &Extensions) -> Found {
    let mut found = Found::default();
    for root in paths {
        let files = files_in(root, &mut found.passed_over);
        let paths: Vec<&Path> = files.iter().map(|file| &*file.path).collect();
        let is_other = |at: usize| is_other_data(paths[at], || File::open(paths[at]));
        let taken =
            if root.is_dir() { extensions.choose(&paths, false, is_other) } else { vec![true] };
        for (file, is_taken) in files.into_iter().zip(taken) {
            if is_taken || file.length.is_err() {
                found.files.push(file);
            } else {
                found.passed_over.push(file.path);
            }
        }
    }
    found
}

/// `special` gets the pipes and devices within a folder, which could block for ever.
fn files_in(root: &Path, special: &mut Vec<PathBuf>) -> Vec<FoundFile> {
    let mut files = Vec::new();
    let walk = WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter();
    for entry in walk.filter_entry(|entry| {
        entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
    }) {
        match entry {
            Ok(entry) if entry.file_type().is_dir() => {}
            Ok(entry) if entry.depth() > 0 && !entry.file_type().is_file() => {
                special.push(entry.into_path());
            }
            Ok(entry) => {
                let below = entry.path().strip_prefix(root).ok().filter(|_| entry.depth() > 0);
                let below = below.unwrap_or(entry.file_name().as_ref()).into();
                let length =
                    entry.metadata().map(|facts| facts.len()).map_err(|error| error.to_string());
                files.push(FoundFile { path: entry.into_path(), below, length });
            }
            Err(error) => {
                let cause = error.io_error().map_or(error.to_string(), ToString::to_string);
                let path = error.path().unwrap_or(root).into();
                files.push(FoundFile { path, below: PathBuf::new(), length: Err(cause) });
            }
        }
    }
    files
}
