//! A `polyhedron3d` datum, read no further than is asked.

use std::borrow::Cow;
use std::ops::Range;

use pgrx::callconv::{Arg, ArgAbi};
use pgrx::pg_sys::{self, Datum};
use pgrx::varlena::{varatt_is_1b_e, vardata_1b_e, varlena_to_byte_slice, vartag_external};
use st3d_geometry::Mesh;
use st3d_prepared::{PreparedMesh, Summary};

use super::toast::{ToastPointer, ToastReader};
use crate::error::OrRaise;

#[derive(Clone, Copy)]
pub enum Polyhedron<'a> {
    /// Out of line and not compressed, so that any slice can be read alone.
    Toasted(ToastPointer),
    InMemory(&'a [u8]),
}

impl<'a> Polyhedron<'a> {
    /// # Safety
    /// The datum must be a varlena. It and the current memory context must last for `'a`.
    pub unsafe fn from_datum(datum: Datum) -> Self {
        let varlena = datum.cast_mut_ptr::<pg_sys::varlena>();
        // SAFETY: the tag says what follows the header, which need not be aligned.
        unsafe {
            if varatt_is_1b_e(varlena)
                && u32::from(vartag_external(varlena)) == pg_sys::vartag_external::VARTAG_ONDISK
            {
                let external =
                    vardata_1b_e(varlena).cast::<pg_sys::varatt_external>().read_unaligned();
                if let Some(pointer) = ToastPointer::if_sliceable(&external) {
                    return Self::Toasted(pointer);
                }
            }
            Self::InMemory(varlena_to_byte_slice(pg_sys::pg_detoast_datum_packed(varlena)))
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Toasted(pointer) => pointer.len(),
            Self::InMemory(bytes) => bytes.len(),
        }
    }

    /// Appends as much of `range` as the value has.
    pub fn read(&self, toast: &mut ToastReader, range: Range<usize>, into: &mut Vec<u8>) {
        let range = range.start.min(self.len())..range.end.min(self.len());
        match self {
            &Self::Toasted(mut pointer) => toast.read(&mut pointer, range, into),
            Self::InMemory(bytes) => into.extend_from_slice(&bytes[range]),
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
            Self::Toasted(_) => {
                let mut bytes = st3d_geometry::memory::with_capacity(self.len());
                ToastReader::with(|toast| self.read(toast, 0..self.len(), &mut bytes));
                bytes.into()
            }
        }
    }

    pub fn with_prepared<T>(&self, work: impl FnOnce(&PreparedMesh) -> T) -> T {
        work(&PreparedMesh::open(&self.bytes()).or_raise())
    }

    pub fn mesh(&self) -> Mesh {
        self.with_prepared(|prepared| prepared.to_mesh()).or_raise()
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
