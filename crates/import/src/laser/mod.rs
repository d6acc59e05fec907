//! LAS and LAZ: a point for each record.

mod fields;
mod reference_system;

use std::io::BufReader;

use anyhow::{Context, Result, ensure};
use las::Reader;
use st3d_formats::{Notice, ReadOptions};
use st3d_geometry::{Mesh, vec3};

use crate::content::Content;
use crate::output::{Output, PointRow};
use fields::{Fields, little_endian};

/// About how much is decoded at a time.
const BATCH_BYTES: u64 = 1 << 20;

pub(crate) fn read(content: &Content, options: ReadOptions, output: &mut dyn Output) -> Result<()> {
    let mut reader = open(content).context("invalid LAS header")?;
    let header = reader.header();
    let srid = reference_system::srid_of(header).unwrap_or_else(|system| {
        options.notice(Notice::ReferenceSystemLeft(system));
        0
    });
    let (fields, mut attributes) =
        (options.takes_attributes().then(|| Fields::of(header)), String::new());
    let (count, batch_size) =
        (header.number_of_points(), BATCH_BYTES / u64::from(header.point_format().len()));
    for done in (0..count).step_by(batch_size as usize) {
        let damaged =
            || format!("the LAS data is damaged or cut short, after {done} of {count} points");
        let batch = reader.read_points(batch_size).with_context(damaged)?;
        let mut records = batch.points();
        for (((x, y), z), class) in
            batch.x().zip(batch.y()).zip(batch.z()).zip(batch.classification())
        {
            let point = Mesh::check_vertex(vec3(x, y, z)).context("invalid LAS scale or offset")?;
            let mut row = PointRow { point, srid, kind: None, attributes: None };
            if let Some((fields, record)) =
                fields.as_ref().and_then(|own| Some((own, records.next()?)))
            {
                fields.write(&record.with_context(damaged)?, class, &mut attributes);
                (row.kind, row.attributes) = (fields::name_of_class(class), Some(&*attributes));
            }
            output.point(row)?;
        }
    }
    Ok(())
}

/// The crates allocate what the file declares, so that is checked first.
fn open(content: &Content) -> Result<Reader> {
    let number_at = |position: u64, size: u64| -> Result<u64> {
        Ok(little_endian(&content.bytes_at(position, size)?))
    };
    let header = las::raw::Header::read_from(BufReader::new(content.clone()))?;
    if let Some(records) = header.evlr {
        let length = number_at(records.start_of_first_evlr.saturating_add(20), 8)?;
        ensure!(length <= content.length(), "an extended record is longer than the file");
    }
    let is_compressed = header.point_data_record_format & 0x80 != 0;
    if is_compressed {
        let table = match number_at(header.offset_to_point_data.into(), 8)? {
            // A writer that could not go back has put the table's place at the end.
            u64::MAX => number_at(content.length() - 8, 8)?,
            table => table,
        };
        ensure!(table <= content.length(), "the file is cut short before its table of chunks");
        ensure!(number_at(table + 4, 4)? <= content.length(), "the table of chunks is damaged");
    }
    Ok(Reader::new(BufReader::with_capacity(1 << 16, content.clone()))?)
}
