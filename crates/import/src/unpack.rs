//! gzip and zip. Nothing is written under a name that an archive gives.

use std::cell::{Cell, RefCell};
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Context, Result, anyhow, ensure};
use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use crate::content::Content;
use crate::extensions::{Extensions, extension_of, is_other_data};
use crate::find::FoundFile;
use crate::source::{Neighbours, Source};

/// An archive can hold itself.
const MOST_LAYERS: usize = 3;

pub struct Unpacking<'a> {
    pub extensions: &'a Extensions,
    /// The most bytes that one file may expand to, with all its members and layers.
    pub limit: u64,
    /// Gets the members of an archive that are not taken.
    pub pass_over: &'a dyn Fn(String),
}

/// Takes a source's path as a user knows it, and the source or why it cannot be had.
type Visit<'a> = &'a mut dyn FnMut(&str, Result<Source>) -> Result<()>;

/// Only an error from `visit` ends it early.
pub fn for_each_source(file: &FoundFile, unpacking: &Unpacking, visit: Visit) -> Result<()> {
    let label = file.path.display().to_string();
    let opened = file.length.clone().map_err(|cause| anyhow!(cause));
    let content = opened.and_then(|_| Ok(Content::open(&file.path)?));
    let budget = Rc::new(Budget { limit: unpacking.limit, used: Cell::new(0) });
    let neighbours = Neighbours::of_file(&file.path);
    let layer = Layer { label, path: file.below.clone(), neighbours, depth: 0 };
    Unpacker { unpacking, budget, visit }.open(layer, content)
}

struct Budget {
    limit: u64,
    used: Cell<u64>,
}

impl Budget {
    /// What an archive declares may be false, so the bytes themselves are counted.
    fn expand(&self, stream: impl Read) -> Result<Content> {
        let left = self.limit.saturating_sub(self.used.get());
        let content = Content::copy_of(stream.take(left.saturating_add(1)));
        let content = content.context("it cannot be unpacked")?;
        self.used.set(self.used.get() + content.length());
        ensure!(
            content.length() <= left,
            "it expands to more than {} bytes; --max-unpacked raises that limit",
            self.limit
        );
        Ok(content)
    }
}

struct Layer {
    label: String,
    /// Gives the name and the extension.
    path: PathBuf,
    neighbours: Neighbours,
    depth: usize,
}

struct Unpacker<'a, 'b> {
    unpacking: &'a Unpacking<'a>,
    budget: Rc<Budget>,
    visit: Visit<'b>,
}

type Archive = Rc<RefCell<ZipArchive<BufReader<Content>>>>;

fn member(archive: &Archive, index: usize, budget: &Budget) -> Result<Content> {
    budget.expand(archive.borrow_mut().by_index(index).context("it cannot be unpacked")?)
}

impl Unpacker<'_, '_> {
    fn open(&mut self, layer: Layer, content: Result<Content>) -> Result<()> {
        let (magic, content) = match content.and_then(|own| Ok((own.bytes_at(0, 4)?, own))) {
            Ok(both) => both,
            Err(error) => return (self.visit)(&layer.label, Err(error)),
        };
        let (is_gzip, is_zip) = (
            magic.starts_with(b"\x1F\x8B\x08"),
            matches!(&magic[..], b"PK\x03\x04" | b"PK\x05\x06"),
        );
        // Some downloads are unpacked on the way, and keep their name.
        let is_named_gzip = extension_of(&layer.path) == "gz";
        let path = if is_named_gzip { layer.path.with_extension("") } else { layer.path };
        let layer = Layer { path, depth: layer.depth + 1, ..layer };
        if (is_gzip || is_zip) && layer.depth > MOST_LAYERS {
            let error = anyhow!("archives may be nested at most {MOST_LAYERS} deep");
            (self.visit)(&layer.label, Err(error))
        } else if is_gzip {
            let content = self.budget.expand(MultiGzDecoder::new(content));
            self.open(layer, content)
        } else if is_zip {
            self.open_zip(&layer, content)
        } else {
            let name = layer.path.with_extension("").to_string_lossy().into();
            let extension = extension_of(&layer.path);
            let source = Source { content, name, extension, neighbours: layer.neighbours };
            (self.visit)(&layer.label, Ok(source))
        }
    }

    /// It is read as a folder of its name would be.
    fn open_zip(&mut self, layer: &Layer, content: Content) -> Result<()> {
        let (archive, members) = match self.list(layer, content) {
            Ok(listed) => listed,
            Err(error) => return (self.visit)(&layer.label, Err(error)),
        };
        for (index, path) in members {
            let (shared, budget) = (archive.clone(), self.budget.clone());
            let folder = path.parent().unwrap_or("".as_ref()).to_owned();
            let beside = move |relative: &Path| {
                let name = folder.join(relative).to_string_lossy().into_owned();
                let find = |name: &str| shared.borrow().index_for_name(name);
                let index = find(&name).or_else(|| find(&name.replace('/', "\\")));
                Ok(member(&shared, index.context("it is not in the archive")?, &budget)?.whole()?)
            };
            let inner = Layer {
                label: format!("{}/{}", layer.label, path.display()),
                path: format!("{}/{}", layer.path.with_extension("").display(), path.display())
                    .into(),
                neighbours: Neighbours(Rc::new(beside)),
                depth: layer.depth,
            };
            let content = member(&archive, index, &self.budget);
            self.open(inner, content)?;
        }
        Ok(())
    }

    /// The members that are taken, in order of name.
    fn list(&self, layer: &Layer, content: Content) -> Result<(Archive, Vec<(usize, PathBuf)>)> {
        let mut archive = ZipArchive::new(BufReader::new(content))
            .context("the zip archive is damaged or cut short")?;
        ensure!(
            archive.index_for_name("[Content_Types].xml").is_none(),
            "it is a workbook, a 3MF model or the like, which is not read; save it as CSV or STL"
        );
        let mut members = Vec::new();
        for (index, name) in archive.file_names().enumerate() {
            let name = name?.replace('\\', "/");
            let is_hidden = |step: &str| {
                step == "__MACOSX" || (step.starts_with('.') && !matches!(step, "." | ".."))
            };
            if !name.ends_with('/') && !name.split('/').any(is_hidden) {
                members.push((index, PathBuf::from(name)));
            }
        }
        members.sort_by(|a, b| a.1.cmp(&b.1));
        let paths: Vec<&Path> = members.iter().map(|member| &*member.1).collect();
        let left = Cell::new(self.budget.limit);
        let taken = self.unpacking.extensions.choose(&paths, true, |at| {
            let archive = &mut archive;
            is_other_data(paths[at], || -> io::Result<_> {
                let member = archive.by_index(members[at].0)?;
                let most = member.size().min(left.get());
                left.set(left.get() - most);
                Ok(member.take(most))
            })
        });
        ensure!(taken.contains(&true), "the archive holds no file with a known extension");
        let mut taken = taken.into_iter();
        for (_, path) in members.extract_if(.., |_| taken.next() == Some(false)) {
            (self.unpacking.pass_over)(format!("{}/{}", layer.label, path.display()));
        }
        Ok((Rc::new(RefCell::new(archive)), members))
    }
}
