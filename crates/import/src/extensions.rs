//! Which of the files of a folder or an archive are taken.

use std::io::{self, Read};
use std::path::Path;

use memchr::memmem;
use st3d_formats::Format;

use crate::text;

/// Those beside [`Format::of_extension`].
const OTHERS: [&str; 14] = [
    "ifc", "ifczip", "gml", "citygml", "xml", "las", "laz", "csv", "tsv", "xyz", "pts", "swc",
    "eswc", "zip",
];

/// The extensions that the user has listed, if any.
#[derive(Clone, Default)]
pub struct Extensions(Vec<String>);

pub(crate) fn extension_of(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

fn is_mesh(path: &Path) -> bool {
    Format::of_extension(&extension_of(path)).is_some()
}

fn is_known(path: &Path) -> bool {
    match extension_of(path).as_str() {
        "gz" => is_known(&path.with_extension("")),
        extension => is_mesh(path) || OTHERS.contains(&extension),
    }
}

impl Extensions {
    /// With or without their dots.
    pub fn new(listed: &[String]) -> Self {
        let dotted = |given: &String| format!(".{}", given.trim().trim_start_matches(['*', '.']));
        Self(listed.iter().map(|given| dotted(given).to_lowercase()).collect())
    }

    fn lists(&self, path: &Path) -> bool {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        self.0.iter().any(|end| name.ends_with(end))
    }

    /// Whether each is taken: those that are listed, or else the mesh formats, or else all that are
    /// known. So a table of notes beside some meshes does not become points. An archive's members
    /// need not be listed, if none is.
    pub(crate) fn choose(
        &self,
        paths: &[&Path],
        is_archive: bool,
        mut is_other_data: impl FnMut(usize) -> bool,
    ) -> Vec<bool> {
        let is_listed = |path: &Path| self.lists(path);
        let rules: [&dyn Fn(&Path) -> bool; 3] = [&is_listed, &is_mesh, &is_known];
        let mut taken = Vec::new();
        for rule in &rules[..if self.0.is_empty() || is_archive { 3 } else { 1 }] {
            let verdicts =
                paths.iter().enumerate().map(|(at, path)| rule(path) && !is_other_data(at));
            taken = verdicts.collect();
            if taken.contains(&true) {
                break;
            }
        }
        taken
    }
}

/// Whether it is JSON or XML of some other kind than a model, as metadata beside one is. A model
/// that is damaged or cannot be opened is not, so that it is reported.
pub(crate) fn is_other_data<R: Read>(path: &Path, open: impl FnOnce() -> io::Result<R>) -> bool {
    let (words, most): (&[&str], _) = match extension_of(path).as_str() {
        "json" | "jsonl" => (&["\"CityObjects\"", "\"CityJSON", "\"primitives\""], u64::MAX),
        "xml" => (&["CityModel", "opengis.net/citygml"], 1 << 20),
        _ => return false,
    };
    let search = || -> io::Result<bool> {
        const OVERLAP: usize = 32;
        let (mut stream, mut piece) = (text::without_utf16(open()?).take(most), Vec::new());
        let (mut first, mut last) = (None, None);
        while (&mut stream).take(1 << 16).read_to_end(&mut piece)? > 0 {
            if words.iter().any(|word| memmem::find(&piece, word.as_bytes()).is_some()) {
                return Ok(false);
            }
            first = first.or(piece.trim_ascii().first().copied());
            last = piece.trim_ascii().last().copied().or(last);
            piece.drain(..piece.len().saturating_sub(OVERLAP));
        }
        Ok(matches!(
            (first, last),
            (Some(b'{'), Some(b'}')) | (Some(b'['), Some(b']')) | (Some(b'<'), _)
        ))
    };
    search().unwrap_or(false)
}
