//! A cursor over binary input in either byte order.

use st3d_geometry::{Point, vec3};

use crate::Place;
use crate::error::{Parsed, refuse};

#[derive(Clone, Copy)]
pub(crate) enum Scalar {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

impl Scalar {
    pub(crate) fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }
}

pub(crate) struct Bytes<'a> {
    rest: &'a [u8],
    length: usize,
    /// Where the field last read starts.
    field: usize,
    pub(crate) big_endian: bool,
}

impl<'a> Bytes<'a> {
    pub(crate) fn new(bytes: &'a [u8], big_endian: bool) -> Self {
        Self { rest: bytes, length: bytes.len(), field: 0, big_endian }
    }

    pub(crate) fn place(&self) -> Place {
        Place::Byte(self.field)
    }

    /// The next `N` bytes of a number, least significant first.
    #[inline]
    pub(crate) fn number<const N: usize>(&mut self) -> Parsed<[u8; N]> {
        self.field = self.length - self.rest.len();
        let Some((&(mut bytes), rest)) = self.rest.split_first_chunk() else {
            refuse!(Malformed, "the data ends early");
        };
        self.rest = rest;
        if self.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub(crate) fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// For a cursor that is still at the start.
    pub(crate) fn skip_to(&mut self, offset: usize) {
        (self.rest, self.field) = (&self.rest[offset..], offset);
    }

    pub(crate) fn take(&mut self, length: usize) -> Parsed<&'a [u8]> {
        match self.rest.split_off(..length) {
            Some(taken) => Ok(taken),
            None => refuse!(Malformed, "the data ends early"),
        }
    }

    #[inline]
    pub(crate) fn scalar(&mut self, of: Scalar) -> Parsed<f64> {
        Ok(match of {
            Scalar::I8 => i8::from_le_bytes(self.number()?).into(),
            Scalar::U8 => self.u8()?.into(),
            Scalar::I16 => i16::from_le_bytes(self.number()?).into(),
            Scalar::U16 => u16::from_le_bytes(self.number()?).into(),
            Scalar::I32 => i32::from_le_bytes(self.number()?).into(),
            Scalar::U32 => self.u32()?.into(),
            Scalar::I64 => i64::from_le_bytes(self.number()?) as f64,
            Scalar::U64 => u64::from_le_bytes(self.number()?) as f64,
            Scalar::F32 => f32::from_le_bytes(self.number()?).into(),
            Scalar::F64 => self.f64()?,
        })
    }

    pub(crate) fn u8(&mut self) -> Parsed<u8> {
        self.number().map(u8::from_le_bytes)
    }

    #[inline]
    pub(crate) fn u32(&mut self) -> Parsed<u32> {
        self.number().map(u32::from_le_bytes)
    }

    #[inline]
    pub(crate) fn f64(&mut self) -> Parsed<f64> {
        self.number().map(f64::from_le_bytes)
    }

    #[inline]
    pub(crate) fn point(&mut self) -> Parsed<Point> {
        let start = self.length - self.rest.len();
        let point = vec3(self.f64()?, self.f64()?, self.f64()?);
        self.field = start;
        Ok(point)
    }

    /// A count of items, refused at once if the data left cannot hold them.
    pub(crate) fn count(&mut self, items: &str, least_bytes_each: usize) -> Parsed<usize> {
        let count = self.u32()? as usize;
        if count > self.rest.len() / least_bytes_each {
            refuse!(
                Malformed,
                "{count} {items} are declared, but only {} bytes follow",
                self.rest.len()
            );
        }
        Ok(count)
    }

    pub(crate) fn expect_end(&mut self) -> Parsed<()> {
        self.field = self.length - self.rest.len();
        if !self.rest.is_empty() {
            refuse!(Malformed, "{} bytes follow the end of the geometry", self.rest.len());
        }
        Ok(())
    }
}
