//! Well-known binary, ISO or extended. M values are not geometry, and are not kept.

use hex::FromHexError;
use st3d_geometry::Mesh;
use st3d_geometry::interrupt::checkpoint_at;

use crate::bytes::Bytes;
use crate::error::{Fault, Parsed, refuse};
use crate::simple_features::*;
use crate::{ErrorKind, Place, ReadError};

pub(crate) const Z_FLAG: u32 = 0x8000_0000;
const M_FLAG: u32 = 0x4000_0000;
pub(crate) const SRID_FLAG: u32 = 0x2000_0000;

pub(crate) fn read(bytes: &[u8]) -> Result<Mesh, ReadError> {
    let mut reader =
        Reader { bytes: Bytes::new(bytes, false), assembler: Assembler::default(), srid: 0 };
    let whole = reader.geometry(None, 0).and_then(|()| reader.bytes.expect_end());
    let mesh =
        whole.and_then(|()| Ok(reader.assembler.builder.finish().with_srid(reader.srid.into())?));
    mesh.map_err(|fault| fault.at("WKB", reader.bytes.place()))
}

pub(crate) fn read_hex(digits: &[u8]) -> Result<Mesh, ReadError> {
    st3d_geometry::memory::require(digits.len());
    read(&hex::decode(digits).map_err(|error| {
        let (at, fault) = match error {
            FromHexError::InvalidHexCharacter { index, .. } => {
                (index, Fault::expected("a hex digit", &digits[index..=index]))
            }
            _ => (
                digits.len(),
                Fault::new(ErrorKind::Malformed, "the number of digits is odd".into()),
            ),
        };
        fault.at("hex WKB", Place::Column { line: 1, column: at + 1 })
    })?)
}

struct Reader<'a> {
    bytes: Bytes<'a>,
    assembler: Assembler,
    srid: i32,
}

#[derive(Clone, Copy)]
struct Dimensions {
    z: bool,
    m: bool,
}

impl Reader<'_> {
    /// `member_of` is the primitive that the enclosing geometry is made of, if it has just one.
    fn geometry(&mut self, member_of: Option<Primitive>, depth: usize) -> Parsed<()> {
        let (name, structure, dimensions) = self.header(depth)?;
        if member_of.is_some_and(|primitive| structure != Structure::One(primitive)) {
            refuse!(Malformed, "a {name} cannot be a member of this geometry");
        }
        let member_of = match structure {
            Structure::One(primitive) => return self.primitive(primitive, dimensions),
            Structure::Curved => return refuse_curve(name),
            Structure::Many(primitive) => Some(primitive),
            Structure::Collection => None,
        };
        (0..self.bytes.count("members", 9)?).try_for_each(|_| self.geometry(member_of, depth + 1))
    }

    fn header(&mut self, depth: usize) -> Parsed<(&'static str, Structure, Dimensions)> {
        self.bytes.big_endian = match self.bytes.u8()? {
            0 => true,
            1 => false,
            other => refuse!(Malformed, "the byte order must be 0 or 1, not {other}"),
        };
        check_nesting(depth)?;
        let word = self.bytes.u32()?;
        let code = word & !(Z_FLAG | M_FLAG | SRID_FLAG);
        let Some(&(name, _, structure)) =
            TYPES.iter().find(|kind| code < 4000 && kind.1 == code % 1000)
        else {
            refuse!(Malformed, "{code} is not a geometry type");
        };
        if word & SRID_FLAG != 0 {
            let srid = Mesh::check_srid(self.bytes.u32()?.cast_signed().into())?;
            if depth > 0 && srid != self.srid {
                refuse!(Value, "a member has SRID {srid}, and its collection {}", self.srid);
            }
            self.srid = srid;
        }
        let z = word & Z_FLAG != 0 || matches!(code / 1000, 1 | 3);
        let m = word & M_FLAG != 0 || matches!(code / 1000, 2 | 3);
        Ok((name, structure, Dimensions { z, m }))
    }

    fn primitive(&mut self, primitive: Primitive, dimensions: Dimensions) -> Parsed<()> {
        match primitive {
            Primitive::Point => self.point(dimensions, true)?,
            Primitive::Line => self.points(dimensions)?,
            Primitive::Polygon | Primitive::Triangle => {
                for _ in 0..self.bytes.count("rings", 4)? {
                    self.points(dimensions)?;
                    self.assembler.end_ring(primitive)?;
                }
            }
        }
        self.assembler.end_primitive(primitive)
    }

    fn points(&mut self, dimensions: Dimensions) -> Parsed<()> {
        (0..self.bytes.count("points", 16)?).try_for_each(|_| self.point(dimensions, false))
    }

    /// An empty POINT is written as one whose ordinates are all NaN.
    fn point(&mut self, dimensions: Dimensions, may_be_empty: bool) -> Parsed<()> {
        if dimensions.z {
            let point = self.bytes.point()?;
            if !(may_be_empty && point.to_array().iter().all(|c| c.is_nan())) {
                self.assembler.point(point)?;
            }
        } else if !(may_be_empty && self.bytes.f64()?.is_nan() && self.bytes.f64()?.is_nan()) {
            return refuse_flat();
        }
        if dimensions.m {
            self.bytes.f64()?;
        }
        Ok(())
    }
}

/// A `TIN Z` in PostGIS's extended form, with the SRID.
pub fn write(mesh: &Mesh) -> Vec<u8> {
    const LITTLE_ENDIAN: u8 = 1;
    let (tin, triangle, count) = (16 | Z_FLAG, 17 | Z_FLAG, mesh.corners().len() as u32);
    let header = if mesh.srid() == 0 {
        vec![tin, count]
    } else {
        vec![tin | SRID_FLAG, mesh.srid() as u32, count]
    };
    let mut out = st3d_geometry::memory::with_capacity(13 + 109 * mesh.corners().len());
    out.push(LITTLE_ENDIAN);
    out.extend(header.into_iter().flat_map(u32::to_le_bytes));
    for (step, [a, b, c]) in mesh.facets().enumerate() {
        checkpoint_at(step);
        out.push(LITTLE_ENDIAN);
        out.extend([triangle, 1, 4].map(u32::to_le_bytes).as_flattened());
        out.extend(
            [a, b, c, a]
                .into_iter()
                .flat_map(|corner| corner.to_array())
                .flat_map(f64::to_le_bytes),
        );
    }
    out
}
