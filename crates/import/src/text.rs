//! Text as a stream: in UTF-8 where the file says what it is in, and with one kind of line end.

use std::borrow::Cow;
use std::io::{self, BufReader, Cursor, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::content::Content;

/// How much of a file is looked at to tell its format and its layout.
const HEAD_LENGTH: u64 = 1 << 18;

/// Turns UTF-16 into UTF-8, and drops a byte-order mark. Other bytes stay as they are.
pub(crate) fn without_utf16(stream: impl Read) -> impl Read {
    decoded(stream, None)
}

/// A byte-order mark, or the look of UTF-16, counts for more than what is `declared`.
fn decoded(mut stream: impl Read, declared: Option<&'static Encoding>) -> impl Read {
    let mut start = Vec::new();
    // An error here comes again with the next read.
    _ = (&mut stream).take(4).read_to_end(&mut start);
    let encoding = match start[..] {
        [9..=126, 0, 9..=126, 0] => Some(UTF_16LE),
        [0, 9..=126, 0, 9..=126] => Some(UTF_16BE),
        [0xEF, 0xBB, 0xBF, _] => None,
        _ => declared,
    };
    DecodeReaderBytesBuilder::new()
        .encoding(encoding)
        .bom_override(true)
        .utf8_passthru(true)
        .strip_bom(true)
        .build(Cursor::new(start).chain(stream))
}

/// Every line ends in LF, the last one too.
pub(crate) fn lines(
    content: &Content,
    declared: Option<&'static Encoding>,
) -> BufReader<impl Read + use<>> {
    let stream = decoded(content.clone(), declared).chain(&b"\n"[..]);
    BufReader::with_capacity(1 << 16, LineFeeds { stream, follows_return: false })
}

/// The first lines, the last of which may be cut.
pub(crate) fn head(content: &Content) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    lines(content, None).take(HEAD_LENGTH).read_to_end(&mut head)?;
    Ok(head)
}

/// The same without a cut line.
pub(crate) fn whole_lines(head: &[u8]) -> &[u8] {
    &head[..memchr::memrchr(b'\n', head).unwrap_or(head.len())]
}

/// From a format that declares no encoding: UTF-8 if it can be, and otherwise Western European.
pub(crate) fn string(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::from)
}

/// The start of something from a file, for a message.
pub(crate) fn quoted(text: impl AsRef<[u8]>) -> String {
    const SHOWN: usize = 80;
    let text = string(text.as_ref());
    let more = if text.chars().nth(SHOWN).is_some() { "..." } else { "" };
    format!("{:?}", text.chars().take(SHOWN).collect::<String>() + more)
}

struct LineFeeds<R> {
    stream: R,
    follows_return: bool,
}

impl<R: Read> Read for LineFeeds<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        loop {
            let (count, mut kept) = (self.stream.read(into)?, 0);
            if !self.follows_return && memchr::memchr2(b'\r', 0x1A, &into[..count]).is_none() {
                return Ok(count);
            }
            for at in 0..count {
                let byte = into[at];
                // 0x1A is the end-of-file mark of DOS tools.
                if byte != 0x1A && !(byte == b'\n' && self.follows_return) {
                    into[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
                self.follows_return = byte == b'\r';
            }
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}
