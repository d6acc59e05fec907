//! A `polyhedron3d` datum, read no further than is asked.

use std::borrow::Cow;
use std::marker::PhantomData;
use std::ops::Range;

use pgrx::callconv::{Arg, ArgAbi};
use pgrx::pg_sys::{self, Datum};
use pgrx::varlena::{
    varatt_is_1b_e, varatt_is_4b_c, vardata_1b_e, varlena_to_byte_slice, vartag_external,
};
use st3d_geometry::Mesh;
use st3d_prepared::{PreparedMesh, Summary};

use super::toast::{ToastPointer, ToastReader};
use crate::error::OrRaise;

#[derive(Clone, Copy)]
pub enum Polyhedron<'a> {
    /// Out of line and not compressed, so that any slice can be read alone.
    Toasted(ToastPointer),
    InMemory(&'a [u8]),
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
    pub unsafe fn from_datum(datum: Datum) -> Self {
        let (varlena, mut pointer) = (datum.cast_mut_ptr::<pg_sys::varlena>(), None);
        // SAFETY: the tag says what follows the header, which need not be aligned.
        unsafe {
            if !varatt_is_1b_e(varlena) && !varatt_is_4b_c(varlena) {
                return Self::InMemory(varlena_to_byte_slice(varlena));
            } else if varatt_is_1b_e(varlena)
                && u32::from(vartag_external(varlena)) == pg_sys::vartag_external::VARTAG_ONDISK
            {
                let external =
                    vardata_1b_e(varlena).cast::<pg_sys::varatt_external>().read_unaligned();
                let stored = *pointer.insert(ToastPointer::of(&external));
                if stored.len() + pg_sys::VARHDRSZ == external.va_rawsize as usize {
                    return Self::Toasted(stored);
                }
            }
            let length = pg_sys::toast_raw_datum_size(datum) - pg_sys::VARHDRSZ;
            Self::Compressed(Compressed { datum, length, pointer, lifetime: PhantomData })
        }
    }

    /// What tells a value that is out of line from all others.
    pub fn pointer(&self) -> Option<ToastPointer> {
        match self {
            Self::Toasted(pointer) => Some(*pointer),
            Self::InMemory(_) => None,
            Self::Compressed(value) => value.pointer,
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Toasted(pointer) => pointer.len(),
            Self::InMemory(bytes) => bytes.len(),
            Self::Compressed(value) => value.length,
        }
    }

    /// Appends as much of `range` as the value has.
    pub fn read(&self, toast: &mut ToastReader, range: Range<usize>, into: &mut Vec<u8>) {
        let range = range.start.min(self.len())..range.end.min(self.len());
        match self {
            &Self::Toasted(mut pointer) => toast.read(&mut pointer, range, into),
            Self::InMemory(bytes) => into.extend_from_slice(&bytes[range]),
            Self::Compressed(value) => value.read(range, into),
        }
    }

    pub fn summary_with(&self, toast: &mut ToastReader) -> Summary {
        let mut header = Vec::with_capacity(Summary::LENGTH);
        self.read(toast, 0..Summary::LENGTH, &mut header);
        Summary::read(&header).or_raise()
    }

    pub fn summary(&self) -> Summary {
        ToastReader::with(|toast| self.summary_with(toast))
    }

    pub fn bytes(&self) -> Cow<'a, [u8]> {
        match *self {
            Self::InMemory(bytes) => bytes.into(),
            _ => {
                let mut bytes = st3d_geometry::memory::with_capacity(self.len());
                ToastReader::with(|toast| self.read(toast, 0..self.len(), &mut bytes));
                bytes.into()
            }
        }
    }

    /// For work that reads many parts of the value.
    pub fn with_unpacked<T>(&self, work: impl FnOnce(Polyhedron) -> T) -> T {
        match self {
            Self::Compressed(_) => work(Polyhedron::InMemory(&self.bytes())),
            &plain => work(plain),
        }
    }

    pub fn with_prepared<T>(&self, work: impl FnOnce(&PreparedMesh) -> T) -> T {
        work(&PreparedMesh::open(&self.bytes()).or_raise())
    }

    pub fn mesh(&self) -> Mesh {
        self.with_prepared(|prepared| prepared.to_mesh()).or_raise()
    }
}

/// For an argument that often stays the same. A header costs a visit to TOAST, and from a compressed
/// value may cost reading all of it.
#[derive(Default)]
pub struct LastSummary(Option<(ToastPointer, Summary)>);

impl LastSummary {
    pub fn of(&mut self, value: Polyhedron) -> Summary {
        let Some(pointer) = value.pointer() else { return value.summary() };
        self.0.take_if(|(known, _)| *known != pointer);
        self.0.get_or_insert_with(|| (pointer, value.summary())).1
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
