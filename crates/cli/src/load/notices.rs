//! What a user is told about files that were loaded all the same.

use std::cell::RefCell;

use indicatif::ProgressBar;
use st3d_formats::Notice;

use super::options::Options;

pub fn passed_over(paths: &[String]) {
    if let [first, ..] = paths {
        let count = paths.len();
        eprintln!(
            "st3d: passing over {count} files for their extension or their content, such as {first}, unless another file refers to them. --ext lists the extensions to take."
        );
    }
}

/// Some files, of which the first is named.
#[derive(Default)]
struct Files {
    first: String,
    last: String,
    count: usize,
}

impl Files {
    fn add(&mut self, label: &str) {
        if self.count == 0 {
            self.first = label.into();
        }
        if self.count == 0 || self.last != label {
            (self.last, self.count) = (label.into(), self.count + 1);
        }
    }

    fn described(&self) -> Option<String> {
        match self.count {
            0 => None,
            1 => Some(self.first.clone()),
            count => Some(format!("{} and {} more files", self.first, count - 1)),
        }
    }
}

#[derive(Default)]
struct Gathered {
    with_attributes: Files,
    with_system: Files,
    first_system: Option<String>,
    incomplete: usize,
    passed_over: Vec<String>,
}

/// What is about one object is said at once, and what many files may share is said once at the end.
pub struct Notices<'a> {
    pub bar: &'a ProgressBar,
    gathered: RefCell<Gathered>,
}

impl<'a> Notices<'a> {
    pub fn new(bar: &'a ProgressBar) -> Self {
        Self { bar, gathered: RefCell::default() }
    }

    pub fn say(&self, text: String) {
        self.bar.suspend(|| eprintln!("st3d: {text}"));
    }

    pub fn pass_over(&self, member: String) {
        self.gathered.borrow_mut().passed_over.push(member);
    }

    pub fn add(&self, label: &str, notice: Notice) {
        let gathered = &mut *self.gathered.borrow_mut();
        match notice {
            Notice::AttributesLeft => gathered.with_attributes.add(label),
            Notice::ReferenceSystemLeft(system) => {
                gathered.with_system.add(label);
                gathered.first_system.get_or_insert(system);
            }
            Notice::Incomplete { object, cause } => {
                gathered.incomplete += 1;
                self.say(format!("{label}: {object} is incomplete: {cause}"));
            }
            Notice::Remark(remark) => self.say(format!("{label}: {remark}")),
        }
    }

    pub fn into_summary(self, options: &Options) -> Vec<String> {
        let Gathered {
            with_attributes,
            with_system,
            first_system,
            incomplete,
            passed_over: members,
        } = self.gathered.take();
        self.bar.suspend(|| passed_over(&members));
        let advice = if options.merge { "--merge keeps none" } else { "--attributes loads them" };
        let attributes = with_attributes
            .described()
            .map(|files| format!("the attributes of {files} were left behind. {advice}."));
        let system = with_system.described().zip(first_system).filter(|_| options.srid.is_none()).map(|(files, system)| {
            format!("the CRS of {files}, {system:?}, is no single EPSG code, and was left behind. --srid gives one.")
        });
        let incomplete = (incomplete > 0)
            .then(|| format!("{incomplete} objects are incomplete, and are named above."));
        [attributes, system, incomplete].into_iter().flatten().collect()
    }
}
