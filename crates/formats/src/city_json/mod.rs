//! CityJSON and CityJSONSeq: one object for each city object, whole or surface, at one level of detail.
//!
//! A city object without geometry at that level is an empty mesh.

mod city;
mod document;
mod geometry;
mod repeats;
mod surfaces;
mod wholes;

use std::collections::BTreeSet;

use crate::error::{Fault, Parsed, quoted};
use crate::{Details, ErrorKind, Object, Place, ReadError, ReadOptions, Rows, Sink, decode, json};
use city::City;
use document::{CityObject, Document};
use wholes::Whole;

const FORMAT: &str = "CityJSON";

/// What RFC 7464 puts before each text of a sequence.
pub const SEPARATOR: u8 = 0x1E;

pub(crate) fn read(content: &[u8], options: ReadOptions, sink: Sink) -> Result<(), ReadError> {
    let mut reader = Reader::new(options);
    reader.read(&decode::text(content, FORMAT)?, sink)?;
    reader.finish()
}

/// Reads a sequence piece by piece.
pub struct Reader<'a> {
    options: ReadOptions<'a>,
    city: Option<City<'a>>,
    levels: BTreeSet<String>,
    lines_read: usize,
}

fn refusal(kind: ErrorKind, cause: String) -> ReadError {
    Fault::new(kind, cause).at(FORMAT, Place::Part("the file".into()))
}

impl<'a> Reader<'a> {
    pub fn new(options: ReadOptions<'a>) -> Self {
        Self { options, city: None, levels: BTreeSet::new(), lines_read: 0 }
    }

    /// `text` is UTF-8, and holds whole documents.
    pub fn read(&mut self, text: &[u8], sink: Sink) -> Result<(), ReadError> {
        st3d_geometry::memory::require(json::GROWTH * text.len());
        for text in decode::without_bom(text).split(|&byte| byte == SEPARATOR) {
            for document in serde_json::Deserializer::from_slice(text).into_iter() {
                self.document(document.map_err(|error| self.placed(&error, text))?, sink)?;
            }
            self.lines_read += memchr::memchr_iter(b'\n', text).count();
        }
        Ok(())
    }

    fn placed(&self, error: &serde_json::Error, text: &[u8]) -> ReadError {
        let mut error = json::placed(error, text, FORMAT);
        if let Place::Column { line, .. } = &mut error.place {
            *line += self.lines_read;
        }
        error
    }

    fn document(&mut self, mut document: Document, sink: Sink) -> Result<(), ReadError> {
        // Sequences that were joined with cat have a first document each.
        let city = match (document.kind.as_str(), &mut self.city) {
            ("CityJSON", city) => city.insert(City::of(&mut document, self.options)),
            ("CityJSONFeature", Some(city)) => city,
            _ => {
                let cause = "it must be one CityJSON object, and then only CityJSONFeature objects";
                return Err(refusal(ErrorKind::Malformed, cause.into()));
            }
        };
        let Document { objects, vertices, .. } = &document;
        self.levels.extend(objects.iter().flat_map(|(_, own)| city.lods(own)).map(String::from));
        let within = |name: &str, outcome: Parsed<()>| {
            let place = || Place::Part(format!("city object {}", quoted(name.as_bytes())));
            outcome.map_err(|fault| fault.at(FORMAT, place()))
        };
        if self.options.rows == Rows::Objects {
            return objects.iter().try_for_each(|(name, own)| {
                within(name, object(city, name, own, vertices).and_then(&mut *sink))
            });
        }
        Whole::all(objects).iter().try_for_each(|whole| {
            let outcome = match self.options.rows {
                Rows::Surfaces => surfaces::read(city, whole, vertices, sink),
                _ => whole.object(city, vertices).and_then(&mut *sink),
            };
            within(whole.name, outcome)
        })
    }

    /// Only the end shows that no object had the level that was asked for.
    pub fn finish(self) -> Result<(), ReadError> {
        match (self.city, self.options.lod) {
            (None, _) => Err(refusal(ErrorKind::Malformed, "it is empty".into())),
            (Some(city), Some(lod)) if !self.levels.iter().any(|level| city.accepts(level)) => {
                let found: Vec<_> =
                    self.levels.iter().take(12).map(|level| quoted(level.as_bytes())).collect();
                let (lod, found) = (quoted(lod.as_bytes()), found.join(", "));
                Err(refusal(ErrorKind::Value, format!("nothing has LoD {lod}; there is {found}")))
            }
            _ => Ok(()),
        }
    }
}

fn object(city: &City, name: &str, own: &CityObject, vertices: &[[f64; 3]]) -> Parsed<Object> {
    let attributes = own.attributes().filter(|_| city.options.takes_attributes());
    let details = Details {
        kind: own.kind(),
        parent: own.parents().into_iter().next(),
        attributes: attributes.map(|raw| raw.get().into()),
    };
    Ok(Object { name: Some(name.into()), mesh: city.mesh(&[own], vertices)?, details })
}
