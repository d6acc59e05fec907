//! A `polyhedron3d` datum, read no further than is asked. Whatever its form, it reads as prepared bytes.

use std::borrow::Cow;
use std::marker::PhantomData;
use std::ops::Range;

use pgrx::IntoDatum;
use pgrx::callconv::{Arg, ArgAbi, BoxRet, FcInfo};
use pgrx::pg_sys::{self, Datum};
use pgrx::varlena::{varatt_is_1b_e, vardata_1b_e, varlena_to_byte_slice, vartag_external};
use st3d_geometry::{Facet, Mesh};
use st3d_prepared::{LoneFacet, PreparedMesh, SmallValue, Summary};

use super::datum::plain_bytes;
use super::toast::{ToastPointer, ToastReader};
use crate::error::OrRaise;

#[derive(Clone, Copy)]
pub enum Polyhedron<'a> {
    /// Prepared, out of line and not compressed, so that any slice can be read alone.
    Toasted(ToastPointer),
    /// Prepared.
    InMemory(&'a [u8]),
    Small(SmallValue<'a>),
    /// Or out of line, and so short that it may be a small value.
    Compressed(Compressed<'a>),
}

/// It is unpacked only as far as it is read, and no copy outlasts the read: a sort compares many
/// values before it frees any memory.
#[derive(Clone, Copy)]
pub struct Compressed<'a> {
    datum: Datum,
    length: usize,
    pointer: Option<ToastPointer>,
    lifetime: PhantomData<&'a [u8]>,
}

impl Compressed<'_> {
    fn may_be_small(&self) -> bool {
        self.length <= SmallValue::LONGEST
    }

    fn as_stored(&self) -> Vec<u8> {
        let mut bytes = st3d_geometry::memory::with_capacity(self.length);
        self.read(0..self.length, &mut bytes);
        bytes
    }

    fn read(&self, range: Range<usize>, into: &mut Vec<u8>) {
        st3d_geometry::memory::make_room(into, range.len());
        // SAFETY: the datum is a varlena, and a slice of one is a new allocation.
        unsafe {
            let (start, count) = (range.start as i32, range.len() as i32);
            let slice = pg_sys::pg_detoast_datum_slice(self.datum.cast_mut_ptr(), start, count);
            into.extend_from_slice(varlena_to_byte_slice(slice));
            pg_sys::pfree(slice.cast());
        }
    }
}

impl<'a> Polyhedron<'a> {
    /// # Safety
    /// The datum must be a varlena that lasts for `'a`.
    #[inline]
    pub unsafe fn from_datum(datum: Datum) -> Self {
        let (varlena, mut pointer) = (datum.cast_mut_ptr::<pg_sys::varlena>(), None);
        // SAFETY: the tag says what follows the header, which need not be aligned.
        unsafe {
            if let Some(bytes) = plain_bytes(varlena) {
                return Self::of(bytes);
            } else if varatt_is_1b_e(varlena)
                && u32::from(vartag_external(varlena)) == pg_sys::vartag_external::VARTAG_ONDISK
            {
                let external =
                    vardata_1b_e(varlena).cast::<pg_sys::varatt_external>().read_unaligned();
                let stored = *pointer.insert(ToastPointer::of(&external));
                if stored.len() + pg_sys::VARHDRSZ == external.va_rawsize as usize
                    && stored.len() > SmallValue::LONGEST
                {
                    return Self::Toasted(stored);
                }
            }
            let length = pg_sys::toast_raw_datum_size(datum) - pg_sys::VARHDRSZ;
            Self::Compressed(Compressed { datum, length, pointer, lifetime: PhantomData })
        }
    }

    /// A whole stored value of any form.
    #[inline]
    pub fn of(bytes: &'a [u8]) -> Self {
        SmallValue::of(bytes).map_or(Self::InMemory(bytes), Self::Small)
    }

    /// What tells a value that is out of line from all others.
    pub fn pointer(&self) -> Option<ToastPointer> {
        match self {
            Self::Toasted(pointer) => Some(*pointer),
            Self::InMemory(_) | Self::Small(_) => None,
            Self::Compressed(value) => value.pointer,
        }
    }

    /// As it is stored, without compression. The prepared bytes of a small value are more.
    pub fn len(&self) -> usize {
        match self {
            Self::Toasted(pointer) => pointer.len(),
            Self::InMemory(bytes) => bytes.len(),
            Self::Small(value) => value.as_stored().len(),
            Self::Compressed(value) => value.length,
        }
    }

    /// The facet and the SRID, if the mesh is one facet with at most two distinct corners.
    /// A prepared value that is out of line is not looked at.
    #[inline]
    pub fn point_or_segment(&self) -> Option<(Facet, i32)> {
        let lone = match self {
            Self::Small(value) => value.lone_facet(),
            Self::InMemory(bytes) => LoneFacet::in_prepared(bytes),
            Self::Compressed(value) if value.length <= LoneFacet::LONGEST => {
                return self.unpacked_point_or_segment();
            }
            Self::Compressed(_) | Self::Toasted(_) => return None,
        };
        lone.or_raise().map(|lone| (lone.facet(), lone.srid))
    }

    #[cold]
    fn unpacked_point_or_segment(&self) -> Option<(Facet, i32)> {
        Polyhedron::of(&self.as_stored()).point_or_segment()
    }

    /// Appends as much of `range` as the prepared bytes have.
    pub fn read(&self, toast: &mut ToastReader, range: Range<usize>, into: &mut Vec<u8>) {
        let within = |length: usize| range.start.min(length)..range.end.min(length);
        match *self {
            Self::Toasted(mut pointer) => toast.read(&mut pointer, within(self.len()), into),
            Self::Compressed(value) if !value.may_be_small() => {
                value.read(within(value.length), into)
            }
            _ => {
                let bytes = self.bytes();
                into.extend_from_slice(&bytes[within(bytes.len())]);
            }
        }
    }

    pub fn summary_with(&self, toast: &mut ToastReader) -> Summary {
        match self {
            Self::Small(value) => value.summary().or_raise(),
            Self::InMemory(bytes) => Summary::read(bytes).or_raise(),
            _ => {
                let mut header = Vec::with_capacity(Summary::LENGTH);
                self.read(toast, 0..Summary::LENGTH, &mut header);
                Summary::read(&header).or_raise()
            }
        }
    }

    pub fn summary(&self) -> Summary {
        ToastReader::with(|toast| self.summary_with(toast))
    }

    /// The value in the form that it has, to be returned or relabelled.
    pub fn as_stored(&self) -> Cow<'a, [u8]> {
        match *self {
            Self::InMemory(bytes) => bytes.into(),
            Self::Small(value) => value.as_stored().into(),
            Self::Compressed(value) => value.as_stored().into(),
            Self::Toasted(_) => {
                let mut bytes = st3d_geometry::memory::with_capacity(self.len());
                ToastReader::with(|toast| self.read(toast, 0..self.len(), &mut bytes));
                bytes.into()
            }
        }
    }

    /// The prepared bytes.
    pub fn bytes(&self) -> Cow<'a, [u8]> {
        let stored = self.as_stored();
        match SmallValue::of(&stored) {
            Some(small) => small.expanded().or_raise().into(),
            None => stored,
        }
    }

    /// For work that reads many parts of the value. It is given one that is toasted or in memory.
    pub fn with_unpacked<T>(&self, work: impl FnOnce(Polyhedron) -> T) -> T {
        match self {
            Self::Compressed(_) | Self::Small(_) => work(Polyhedron::InMemory(&self.bytes())),
            &plain => work(plain),
        }
    }

    pub fn with_prepared<T>(&self, work: impl FnOnce(&PreparedMesh) -> T) -> T {
        work(&PreparedMesh::open(&self.bytes()).or_raise())
    }

    pub fn mesh(&self) -> Mesh {
        match self.point_or_segment() {
            Some((facet, srid)) => {
                Mesh::from_facets([facet]).and_then(|mesh| mesh.with_srid(srid.into())).or_raise()
            }
            None => self.with_prepared(|prepared| prepared.to_mesh()).or_raise(),
        }
    }
}

// SAFETY: the SQL declarations pass a polyhedron3d, which lasts for the call.
unsafe impl<'fcx> ArgAbi<'fcx> for Polyhedron<'fcx> {
    unsafe fn unbox_arg_unchecked(arg: Arg<'_, 'fcx>) -> Self {
        // SAFETY: as above.
        unsafe {
            Self::from_datum(arg.unbox_arg_using_from_datum().expect("the argument is not NULL"))
        }
    }
}

pgrx::impl_sql_translatable!(Polyhedron<'_>, arg_only = "polyhedron3d");

/// A `polyhedron3d` that a function returns, in PostgreSQL's memory.
pub struct NewValue(pub(super) Datum);

impl NewValue {
    pub fn of(bytes: impl AsRef<[u8]>) -> Self {
        Self(bytes.as_ref().into_datum().expect("bytes are not NULL"))
    }

    /// The facet must have at most two distinct corners.
    #[inline]
    pub fn point_or_segment(facet: &Facet, srid: i32) -> Self {
        let checked = facet.iter().try_for_each(|&corner| Mesh::check_vertex(corner).map(drop));
        let srid = checked.and_then(|()| Mesh::check_srid(srid.into())).or_raise();
        Self::of(LoneFacet::new(facet, srid).expect("it is a point or a segment").to_bytes())
    }
}

// SAFETY: it is a varlena in the current memory context, and the SQL declarations return a polyhedron3d.
unsafe impl BoxRet for NewValue {
    unsafe fn box_into<'fcx>(self, call: &mut FcInfo<'fcx>) -> pgrx::datum::Datum<'fcx> {
        // SAFETY: as above.
        unsafe { call.return_raw_datum(self.0) }
    }
}

pgrx::impl_sql_translatable!(NewValue, "polyhedron3d");
