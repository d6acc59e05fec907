//! A scanner for formats that are lines of words, with `#` comments.

use st3d_geometry::{Point, vec3};

use crate::error::{Fault, Parsed};
use crate::{Place, numbers};

/// Lines end in LF, CRLF or CR.
#[derive(Clone)]
pub(crate) struct Lines<'a> {
    rest: &'a [u8],
    line: usize,
    /// Whether words run on across line ends.
    pub(crate) free_form: bool,
    /// Whether a backslash at the end of a line joins it to the next.
    pub(crate) continues: bool,
}

fn is_blank(byte: u8) -> bool {
    // 0x1A is the end-of-file mark of DOS tools.
    matches!(byte, b' ' | b'\t' | 0x0B | 0x0C | 0x1A)
}

fn is_space(byte: u8) -> bool {
    is_blank(byte) || matches!(byte, b'\n' | b'\r')
}

fn ends_word(byte: u8) -> bool {
    is_space(byte) || byte == b'#'
}

fn word_length(text: &[u8]) -> usize {
    text.iter().position(|&byte| ends_word(byte)).unwrap_or(text.len())
}

impl<'a> Lines<'a> {
    /// Starts at the first word.
    pub(crate) fn new(text: &'a [u8]) -> Self {
        let mut lines = Self { rest: text, line: 1, free_form: false, continues: false };
        lines.skip_empty_lines();
        lines
    }

    pub(crate) fn place(&self) -> Place {
        Place::Line(self.line)
    }

    pub(crate) fn number(&self) -> usize {
        self.line
    }

    /// Takes the next word if it is `keyword`, in any letter case.
    pub(crate) fn accept(&mut self, keyword: &str) -> bool {
        self.skip_to_word();
        let before = self.rest;
        let found = self.word().eq_ignore_ascii_case(keyword.as_bytes());
        if !found {
            self.rest = before;
        }
        found
    }

    /// What is left of this line, `#` and all.
    pub(crate) fn rest_of_line(&mut self) -> &'a [u8] {
        let length = memchr::memchr2(b'\n', b'\r', self.rest).unwrap_or(self.rest.len());
        self.rest.split_off(..length).unwrap_or_default()
    }

    /// What follows this line, for a header whose data is binary and may itself start with a line end.
    pub(crate) fn after_header(mut self, lines_end_in_cr: bool) -> &'a [u8] {
        self.rest_of_line();
        match self.rest {
            [b'\r', b'\n', rest @ ..] if !lines_end_in_cr => rest,
            rest => rest.get(1..).unwrap_or_default(),
        }
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.rest.is_empty()
    }

    /// The next word of this line; empty at its end.
    #[inline]
    pub(crate) fn word(&mut self) -> &'a [u8] {
        self.skip_to_word();
        let mut length = word_length(self.rest);
        // The mark in "-1.#IND" starts no comment.
        if self.rest.get(length) == Some(&b'#')
            && numbers::microsoft_non_finite(self.rest).is_some()
        {
            length += 1 + word_length(&self.rest[length + 1..]);
        }
        let is_continued = self.rest[..length].ends_with(b"\\")
            && self.continuation(&self.rest[length..]).is_some();
        self.rest.split_off(..length - usize::from(is_continued)).unwrap_or_default()
    }

    #[inline]
    pub(crate) fn has_word(&mut self) -> bool {
        self.skip_to_word();
        self.rest.first().is_some_and(|&byte| !ends_word(byte))
    }

    #[inline]
    pub(crate) fn real(&mut self) -> Parsed<f64> {
        self.skip_to_word();
        // Numbers are most of a file, so that this avoids scanning each twice.
        match fast_float2::parse_partial(self.rest) {
            Ok((value, length)) if self.rest.get(length).is_none_or(|&byte| is_space(byte)) => {
                self.rest = &self.rest[length..];
                Ok(value)
            }
            _ => numbers::real(self.word()),
        }
    }

    #[inline]
    pub(crate) fn point(&mut self) -> Parsed<Point> {
        Ok(vec3(self.real()?, self.real()?, self.real()?))
    }

    /// Counts the numbers left on this line, such as a colour, and passes over them.
    #[inline]
    pub(crate) fn skip_numbers(&mut self) -> Parsed<usize> {
        let mut count = 0;
        while self.has_word() {
            self.real()?;
            count += 1;
        }
        Ok(count)
    }

    /// Moves to the next line that has a word. This line must have none left.
    #[inline]
    pub(crate) fn end_line(&mut self) -> Parsed<()> {
        if !self.free_form && self.has_word() {
            return Err(Fault::expected("the end of the line", self.word()));
        }
        self.skip_empty_lines();
        Ok(())
    }

    #[inline]
    fn skip_to_word(&mut self) {
        if self.free_form {
            self.skip_empty_lines();
        }
        loop {
            self.rest = match self.rest {
                [byte, rest @ ..] if is_blank(*byte) => rest,
                [b'\\', rest @ ..] => {
                    let Some(next_line) = self.continuation(rest) else { return };
                    self.line += 1;
                    next_line
                }
                _ => return,
            };
        }
    }

    /// The next line, if a backslash before `rest` joins it to this one.
    fn continuation(&self, rest: &'a [u8]) -> Option<&'a [u8]> {
        match &rest[rest.iter().position(|&byte| !is_blank(byte)).filter(|_| self.continues)?..] {
            [b'\r', b'\n', next @ ..] | [b'\n' | b'\r', next @ ..] => Some(next),
            _ => None,
        }
    }

    #[inline]
    fn skip_empty_lines(&mut self) {
        loop {
            self.rest = match self.rest {
                [b'\r', b'\n', rest @ ..] | [b'\n' | b'\r', rest @ ..] => {
                    self.line += 1;
                    rest
                }
                [b'#', rest @ ..] => {
                    &rest[memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())..]
                }
                [byte, rest @ ..] if is_blank(*byte) => rest,
                _ => return,
            };
        }
    }
}
