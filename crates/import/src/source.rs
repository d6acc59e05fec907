//! One file, unpacked and ready to read, and the files that it may refer to.

use std::io::Read;
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use anyhow::{Result, bail, ensure};

use crate::content::Content;
use crate::text::without_utf16;

pub struct Source {
    pub content: Content,
    /// Its path below the folder that was given, without the extension.
    pub name: String,
    /// In lower case, and without the dot.
    pub extension: String,
    pub neighbours: Neighbours,
}

impl Source {
    /// All of it, with UTF-16 turned into UTF-8.
    pub fn text(&self) -> Result<Vec<u8>> {
        let mut text = Vec::new();
        text.try_reserve_exact(self.content.length() as usize)?;
        without_utf16(self.content.clone()).read_to_end(&mut text)?;
        Ok(text)
    }
}

/// Reads a file by its path, which is relative and has no "..".
type Opener = Rc<dyn Fn(&Path) -> Result<Vec<u8>>>;

/// The files in a source's folder and below it. A model from elsewhere may name any path, and must
/// not get the user's other files into a table.
#[derive(Clone)]
pub struct Neighbours(pub(crate) Opener);

const OUTSIDE: &str = "only files inside the model's own folder are read";

impl Neighbours {
    pub fn of_file(path: &Path) -> Self {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let folder = PathBuf::from(folder.unwrap_or(".".as_ref()));
        Self(Rc::new(move |relative| {
            // A symbolic link could lead out.
            let path = folder.join(relative).canonicalize()?;
            ensure!(path.starts_with(folder.canonicalize()?), OUTSIDE);
            ensure!(path.is_file(), "it is not a plain file");
            Ok(std::fs::read(path)?)
        }))
    }

    pub(crate) fn read(&self, uri: &str) -> Result<Vec<u8>> {
        let has_scheme = uri.split('/').next().is_some_and(|first| first.contains(':'));
        ensure!(!has_scheme, OUTSIDE);
        let decoded =
            percent_encoding::percent_decode_str(uri).decode_utf8_lossy().replace('\\', "/");
        let mut relative = PathBuf::new();
        for step in Path::new(&decoded).components() {
            match step {
                Component::Normal(name) => relative.push(name),
                Component::CurDir => {}
                Component::ParentDir if relative.pop() => {}
                _ => bail!(OUTSIDE),
            }
        }
        self.0(&relative)
    }
}
