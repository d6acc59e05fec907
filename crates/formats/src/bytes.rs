//! A cursor over binary input in either byte order.

use st3d_geometry::{Point, vec3};

use crate::Place;
use crate::error::{Parsed, refuse};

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
