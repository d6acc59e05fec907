//! A scanner for well-known text: words, numbers and punctuation.

use crate::Place;
use crate::decode::without_bom;
use crate::error::{Fault, Parsed};

pub(crate) struct Tokens<'a> {
    text: &'a [u8],
    /// Where the token last looked at starts.
    start: usize,
    position: usize,
}

fn is_punctuation(byte: u8) -> bool {
    matches!(byte, b'(' | b')' | b',' | b';' | b'=')
}

impl<'a> Tokens<'a> {
    pub(crate) fn new(text: &'a [u8]) -> Self {
        Self { text: without_bom(text), start: 0, position: 0 }
    }

    pub(crate) fn place(&self) -> Place {
        let before = &self.text[..self.start];
        let line_start = memchr::memrchr(b'\n', before).map_or(0, |end| end + 1);
        let line = memchr::memchr_iter(b'\n', before).count() + 1;
        Place::Column { line, column: self.start - line_start + 1 }
    }

    /// The next token; empty at the end.
    pub(crate) fn peek(&mut self) -> &'a [u8] {
        let rest = self.text[self.position..].trim_ascii_start();
        self.start = self.text.len() - rest.len();
        let end = rest.iter().position(|&byte| byte.is_ascii_whitespace() || is_punctuation(byte));
        &rest[..end.map_or(rest.len(), |length| length.max(1))]
    }

    pub(crate) fn take(&mut self) -> &'a [u8] {
        let token = self.peek();
        self.position = self.start + token.len();
        token
    }

    /// Takes all that is left, punctuation included.
    pub(crate) fn take_rest(&mut self) -> &'a [u8] {
        self.peek();
        self.position = self.text.len();
        self.text[self.start..].trim_ascii_end()
    }

    /// Takes the next token if it is `token`, in any letter case.
    pub(crate) fn accept(&mut self, token: &str) -> bool {
        let found = self.peek().eq_ignore_ascii_case(token.as_bytes());
        if found {
            self.position = self.start + token.len();
        }
        found
    }

    pub(crate) fn expect(&mut self, token: &str) -> Parsed<()> {
        if self.accept(token) {
            Ok(())
        } else {
            Err(Fault::expected(&format!("\"{token}\""), self.peek()))
        }
    }

    pub(crate) fn has_word(&mut self) -> bool {
        let rest = self.text[self.position..].trim_ascii_start();
        rest.first().is_some_and(|&byte| !is_punctuation(byte))
    }

    /// Reads `EMPTY`, or items between parentheses and separated by commas.
    pub(crate) fn list(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        if self.accept("EMPTY") {
            return Ok(());
        }
        self.expect("(")?;
        loop {
            item(self)?;
            match self.take() {
                b"," => {}
                b")" => return Ok(()),
                other => return Err(Fault::expected("\",\" or \")\"", other)),
            }
        }
    }
}
