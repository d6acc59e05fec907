//! Knows calls of our functions by their symbols, which no renaming changes and only a superuser can fake.

use std::ffi::CStr;

use pgrx::pg_sys::{self, Node, NodeTag, Oid};

use super::nodes::node_as;
use crate::backend::pointers;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Function {
    /// `st3d_distance`, and `<->`, which lacks the argument `solid`.
    Distance,
    Dwithin,
    Intersects,
    Contains,
    Clashes,
    Clash,
    BoxesOverlap,
}

const LANGUAGE_C: u32 = 13;

const SYMBOLS: [(&CStr, Function); 8] = [
    (c"st3d_distance_wrapper", Function::Distance),
    (c"polyhedron3d_distance_wrapper", Function::Distance),
    (c"st3d_dwithin_wrapper", Function::Dwithin),
    (c"st3d_intersects_wrapper", Function::Intersects),
    (c"st3d_contains_wrapper", Function::Contains),
    (c"st3d_clashes_wrapper", Function::Clashes),
    (c"st3d_clash_wrapper", Function::Clash),
    (c"polyhedron3d_boxes_overlap_wrapper", Function::BoxesOverlap),
];

/// A call of a function of two meshes, by name or through an operator.
pub(super) struct Call {
    pub function: Function,
    pub oid: Oid,
    pub meshes: [*mut Node; 2],
    /// The arguments after those.
    pub rest: Vec<*mut Node>,
}

impl Call {
    /// # Safety
    /// The expression must be valid, with defaults filled in.
    pub unsafe fn of(expression: *mut Node) -> Option<Self> {
        // SAFETY: the caller's promise.
        unsafe {
            match node_as::<pg_sys::FuncExpr>(expression, NodeTag::T_FuncExpr) {
                Some(call) => Self::new(call.funcid, call.args),
                None => {
                    let call = node_as::<pg_sys::OpExpr>(expression, NodeTag::T_OpExpr)?;
                    Self::new(call.opfuncid, call.args)
                }
            }
        }
    }

    /// # Safety
    /// The list must be the function's arguments, with defaults filled in.
    pub unsafe fn new(oid: Oid, arguments: *mut pg_sys::List) -> Option<Self> {
        let function = function_of(oid)?;
        // SAFETY: the caller's promise.
        let mut arguments = unsafe { pointers::<Node>(arguments) };
        let meshes = [arguments.next()?, arguments.next()?];
        Some(Self { function, oid, meshes, rest: arguments.collect() })
    }
}

fn function_of(oid: Oid) -> Option<Function> {
    let symbol = symbol_of(oid)?;
    SYMBOLS.iter().find(|known| known.0 == symbol).map(|known| known.1)
}

/// Of those whose rows have no location.
pub(super) fn is_join_function(oid: Oid) -> bool {
    let question = || {
        let name = symbol_of(oid)?.to_str().ok()?.strip_prefix("st3d_")?;
        name.strip_suffix("_join_wrapper").or(name.strip_suffix("_join_keyed_wrapper"))
    };
    matches!(
        question(),
        Some("intersects" | "within" | "distance" | "knn" | "contains" | "contact")
    )
}

/// Of a function in C that is not built in. It is in the current memory context.
fn symbol_of<'a>(oid: Oid) -> Option<&'a CStr> {
    if oid.to_u32() < pg_sys::FirstNormalObjectId {
        return None;
    }
    let cache = pg_sys::SysCacheIdentifier::PROCOID as i32;
    // SAFETY: this cache is keyed by an OID. Neither column is ever NULL, and the source is a text.
    unsafe {
        let row = std::ptr::NonNull::new(pg_sys::SearchSysCache1(cache, oid.into()))?.as_ptr();
        let column = |number: u32| pg_sys::SysCacheGetAttr(cache, row, number as i16, &mut false);
        let is_in_c = column(pg_sys::Anum_pg_proc_prolang).value() as u32 == LANGUAGE_C;
        let symbol = is_in_c.then(|| {
            let source = column(pg_sys::Anum_pg_proc_prosrc);
            CStr::from_ptr(pg_sys::text_to_cstring(source.cast_mut_ptr()))
        });
        pg_sys::ReleaseSysCache(row);
        symbol
    }
}
