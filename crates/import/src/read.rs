//! Reading a source of any kind but IFC, whose crate is too large to be built for this one's tests.

use anyhow::{Result, bail};
use st3d_formats::{Format, ReadOptions};

use crate::kind::Kind;
use crate::output::{Output, through_sink};
use crate::source::Source;
use crate::{city_gml, city_sequence, laser, points, swc};

const UNKNOWN: &str = "its format is unknown, or it is cut short. These are read: OFF, OBJ, STL, PLY, \
    glTF, WKT, WKB, CityJSON, CityGML, IFC, LAS, LAZ, CSV, XYZ and SWC";

/// `columns` are those of a table's x, y and z, by name or by number from 1.
pub fn read(
    source: &Source,
    kind: Kind,
    options: ReadOptions,
    columns: Option<&[String; 3]>,
    output: &mut dyn Output,
) -> Result<()> {
    if matches!(kind, Kind::CityGml | Kind::CityJson) {
        output.keep_names();
    }
    match kind {
        Kind::Ifc => bail!("IFC has a reader of its own"),
        Kind::CityGml => city_gml::read(source, options, output),
        Kind::CityJson => city_sequence::read(&source.content, options, output),
        Kind::Laser => laser::read(&source.content, options, output),
        Kind::Points => points::read(source, options, columns, output),
        Kind::Skeleton => swc::read(&source.content, options, output),
        Kind::Mesh => {
            let content = source.content.whole()?;
            let format = match Format::detect(&content, Format::of_extension(&source.extension)) {
                Err(error) if error.cause == Format::UNKNOWN => bail!(UNKNOWN),
                outcome => outcome?,
            };
            if format == Format::CityJson {
                output.keep_names();
            }
            through_sink(output, |sink| format.read_objects(&content, options, sink))
        }
    }
}
