//! CSV and XYZ: a point for each row, with the other columns as its attributes.

mod columns;
mod fields;
mod layout;
mod numbers;

use std::io::BufRead;

use anyhow::{Context, Result, bail, ensure};
use csv::ByteRecord;
use st3d_formats::{Notice, ReadOptions};
use st3d_geometry::{Mesh, Point};

use crate::output::{Output, PointRow};
use crate::source::Source;
use crate::text;
use layout::Layout;
pub(crate) use layout::{has_header, starts_with_numbers};
use numbers::Numbers;

pub(crate) fn read(
    source: &Source,
    options: ReadOptions,
    columns: Option<&[String; 3]>,
    output: &mut dyn Output,
) -> Result<()> {
    let layout =
        Layout::of(&text::head(&source.content)?, columns).context("invalid table of points")?;
    let mut stream = text::lines(&source.content, None);
    (0..layout.lines_above).try_for_each(|_| stream.skip_until(b'\n').map(drop))?;
    let (mut reader, mut record) = (layout.separator.reader(stream), ByteRecord::new());
    let has_attributes = layout.names.len() > 3 && options.takes_attributes();
    let keys: Vec<_> =
        layout.names.iter().map(|name| format!("{}:", serde_json::Value::from(&**name))).collect();
    let (mut numbers, mut attributes) = (layout.numbers.clone(), String::new());
    let mut is_utf8 = layout.header.iter().flatten().all(|name| str::from_utf8(name).is_ok());
    while reader.read_byte_record(&mut record)? {
        // The reader has passed the line's end.
        let line = layout.lines_above as u64 + reader.position().line() - 1;
        let fields = layout.separator.fields(&record);
        let point = match point_in(&fields, &layout, &mut numbers) {
            Ok(point) => point,
            Err(_) if is_no_row(&fields, &layout, &source.extension) => {
                // The rows that its quote has taken in would be lost with it.
                ensure!(
                    !record.as_slice().trim_ascii_end().contains(&b'\n'),
                    "invalid table of points above line {line}: a quote is not closed in a comment"
                );
                continue;
            }
            Err(error) => {
                return Err(error.context(format!("invalid table of points at line {line}")));
            }
        };
        if has_attributes {
            attributes.clear();
            is_utf8 &= str::from_utf8(record.as_slice()).is_ok();
            for (at, (key, field)) in keys.iter().zip(&fields).enumerate() {
                if !layout.axes.contains(&at) && !field.is_empty() {
                    attributes.extend([if attributes.is_empty() { "{" } else { "," }, key]);
                    numbers.write_json(field, &mut attributes);
                }
            }
            attributes.push_str(if attributes.is_empty() { "{}" } else { "}" });
        }
        let attributes = has_attributes.then_some(&*attributes);
        output.point(PointRow { point, srid: 0, kind: None, attributes })?;
    }
    if has_attributes && !is_utf8 {
        let remark = "some text is not UTF-8, and was read as Western European; if it is not that, save it as UTF-8";
        options.notice(Notice::Remark(remark.into()));
    }
    Ok(())
}

fn point_in(fields: &[&[u8]], layout: &Layout, numbers: &mut Numbers) -> Result<Point> {
    let (count, width) = (fields.len(), layout.names.len());
    let used = fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1);
    // Only a header and a separator can tell which values a short row lacks.
    let may_be_short = layout.header.is_some() && layout.separator != fields::Separator::Spaces;
    ensure!(
        used <= width && (count >= width || may_be_short),
        "it has {used} values, and the table has {width} columns"
    );
    ensure!(!fields.iter().any(|field| field.ends_with(b"\n")), "a quote is not closed");
    let is_sum = |label: &&[u8]| {
        [&b"total"[..], b"totals", b"sum"].iter().any(|own| label.eq_ignore_ascii_case(own))
    };
    ensure!(!fields.first().is_some_and(is_sum), "it is a row of totals, and no point; remove it");
    let mut coordinate = |axis: usize| {
        let column = layout.axes[axis];
        let name = || text::quoted(&layout.names[column]);
        match fields.get(column).filter(|field| !field.is_empty()) {
            Some(field) => numbers.real(field).with_context(|| format!("column {}", name())),
            None => bail!("column {} is empty", name()),
        }
    };
    Ok(Mesh::check_vertex([coordinate(0)?, coordinate(1)?, coordinate(2)?].into())?)
}

/// An empty row, a comment, the header of a file that was joined on, or the count before a PTS scan.
fn is_no_row(fields: &[&[u8]], layout: &Layout, extension: &str) -> bool {
    let is_count =
        matches!(fields, [count] if extension == "pts" && count.iter().all(u8::is_ascii_digit));
    let is_header = |header: &Vec<Vec<u8>>| header.iter().eq(fields);
    fields.iter().all(|field| field.is_empty())
        || fields::without_comment_mark(fields[0]).is_some()
        || layout.header.as_ref().is_some_and(is_header)
        || is_count
}
