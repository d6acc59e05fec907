//! The children of an XML file's root, each as a small tree. Names go without their namespaces,
//! which are all that differs between the versions in most places.
//!
//! No DTD is read, and so no entity is expanded and nothing is fetched.

use std::io::{self, BufRead, Read};
use std::rc::Rc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use encoding_rs::Encoding;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::content::Content;
use crate::text::{self, quoted};

/// Bounds every recursion over a tree.
const MOST_DEPTH: usize = 100;

const KEPT_ATTRIBUTES: [&str; 7] =
    ["id", "href", "srsName", "srsDimension", "orientation", "name", "uom"];

#[derive(Default)]
pub(super) struct Element {
    pub name: String,
    pub text: String,
    pub children: Vec<Rc<Element>>,
    pub line: usize,
    attributes: Vec<(&'static str, String)>,
}

impl Element {
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|own| own.0 == name).map(|own| own.1.as_str())
    }

    pub fn child(&self, name: &str) -> Option<&Rc<Element>> {
        self.children.iter().find(|child| child.name == name)
    }

    /// The bytes of its own name, attributes and text.
    pub fn length(&self) -> usize {
        self.name.len()
            + self.text.len()
            + self.attributes.iter().map(|own| own.1.len()).sum::<usize>()
    }

    /// The place for a message.
    pub fn place(&self) -> String {
        place(self.line)
    }

    /// Visits all that is within it.
    pub fn visit(&self, visitor: &mut impl FnMut(&Rc<Element>)) {
        for child in &self.children {
            visitor(child);
            child.visit(visitor);
        }
    }

    fn of(start: &BytesStart, line: usize) -> Result<Self> {
        let mut element =
            Self { name: start.local_name().into_inner().into(), line, ..Self::default() };
        for attribute in start.attributes().with_checks(false) {
            let attribute = attribute?;
            let name = attribute.key.local_name().into_inner();
            if let Some(name) = KEPT_ATTRIBUTES.iter().find(|&&kept| kept == name) {
                let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
                element.attributes.push((name, value.trim().into()));
            }
        }
        Ok(element)
    }
}

fn place(line: usize) -> String {
    format!("invalid CityGML at line {line}")
}

/// Counts the lines that have been consumed.
struct Numbered {
    stream: Box<dyn BufRead>,
    line: usize,
}

impl Read for Numbered {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(into)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Numbered {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.stream.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        let buffer = self.stream.fill_buf().unwrap_or_default();
        self.line += buffer.iter().take(count).filter(|&&byte| byte == b'\n').count();
        self.stream.consume(count);
    }
}

pub(super) struct Members {
    reader: Reader<Numbered>,
    buffer: Vec<u8>,
    /// From the root inwards.
    open: Vec<Element>,
}

/// `None` for UTF-8, which is checked and not decoded, and for UTF-16, which shows by itself.
fn declared_encoding(content: &Content) -> Result<Option<&'static Encoding>> {
    let start = content.bytes_at(0, 200)?;
    let Ok(Event::Decl(declaration)) = Reader::from_reader(start.trim_ascii_start()).read_event()
    else {
        return Ok(None);
    };
    let Some(label) = declaration.encoding().transpose()? else { return Ok(None) };
    let encoding = Encoding::for_label(label.as_bytes());
    let encoding =
        encoding.with_context(|| format!("the encoding {} is not known", quoted(&*label)))?;
    Ok(Some(encoding).filter(|known| known.output_encoding() != encoding_rs::UTF_8))
}

impl Members {
    pub fn of(content: &Content) -> Result<Self> {
        let stream = Box::new(text::lines(content, declared_encoding(content).context(place(1))?));
        let mut reader = Reader::from_reader(Numbered { stream, line: 1 });
        reader.config_mut().expand_empty_elements = true;
        Ok(Self { reader, buffer: Vec::new(), open: Vec::new() })
    }

    pub fn next(&mut self) -> Result<Option<Element>> {
        self.read_member().with_context(|| place(self.reader.get_ref().line))
    }

    fn read_member(&mut self) -> Result<Option<Element>> {
        loop {
            self.buffer.clear();
            let mut add_text = |text: &str| {
                // Not the root's, which would grow with the file.
                if let [_, .., inner] = &mut self.open[..]
                    && !(inner.text.is_empty() && text.trim_ascii().is_empty())
                {
                    inner.text.push_str(text);
                }
            };
            // Its errors name their cause, and would be printed with it once more.
            match self
                .reader
                .read_event_into(&mut self.buffer)
                .map_err(|error| anyhow!("{error}"))?
            {
                Event::Start(start)
                    if start.local_name().into_inner().starts_with("appearance") =>
                {
                    self.reader.read_to_end_into(start.name(), &mut Vec::new())?;
                }
                Event::Start(start) => {
                    ensure!(
                        self.open.len() < MOST_DEPTH,
                        "elements may be nested at most {MOST_DEPTH} deep"
                    );
                    self.open.push(Element::of(&start, self.reader.get_ref().line)?);
                }
                Event::End(_) => match (self.open.pop(), &mut self.open[..]) {
                    (Some(member), [_root]) => return Ok(Some(member)),
                    (Some(element), [.., outer]) => outer.children.push(Rc::new(element)),
                    _ => {}
                },
                Event::Text(text) => add_text(&text),
                Event::CData(text) => add_text(&text),
                Event::GeneralRef(name) => {
                    match (name.resolve_char_ref()?, resolve_xml_entity(&name)) {
                        (Some(character), _) => add_text(&character.to_string()),
                        (_, Some(text)) => add_text(text),
                        _ => bail!(
                            "the entity {} is not expanded; write its text in its place",
                            quoted(&*name)
                        ),
                    }
                }
                Event::Eof => match self.open.last() {
                    Some(inner) => bail!("the file is cut short within {}", quoted(&inner.name)),
                    None => return Ok(None),
                },
                _ => {}
            }
        }
    }
}
