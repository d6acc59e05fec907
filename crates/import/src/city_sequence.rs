//! CityJSON in pieces, so that a long sequence is never in memory at once.

use std::io::BufRead;

use anyhow::Result;
use st3d_formats::ReadOptions;
use st3d_formats::city_json::{Reader, SEPARATOR};

use crate::content::Content;
use crate::output::{Output, through_sink};
use crate::text;

pub(crate) fn read(content: &Content, options: ReadOptions, output: &mut dyn Output) -> Result<()> {
    let (mut stream, mut reader, mut piece) =
        (text::lines(content, None), Reader::new(options), Vec::new());
    while stream.read_until(b'\n', &mut piece)? > 0 {
        // Within a document there would be a comma between the two braces.
        let is_at_start = matches!(stream.fill_buf()?.first(), None | Some(&(b'{' | SEPARATOR)));
        if is_at_start && piece.trim_ascii_end().ends_with(b"}") {
            through_sink(output, |sink| reader.read(&piece, sink))?;
            piece.clear();
        }
    }
    through_sink(output, |sink| reader.read(&piece, sink))?;
    Ok(reader.finish()?)
}
