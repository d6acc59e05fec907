//! The call in progress, for functions that need more than their arguments.

use std::marker::PhantomData;

use pgrx::callconv::{Arg, ArgAbi};
use pgrx::pg_sys::{self, Oid};

pub struct Call<'fcx>(pub(super) pg_sys::FunctionCallInfo, PhantomData<&'fcx ()>);

impl Call<'_> {
    pub fn function(&self) -> Oid {
        // SAFETY: our functions are called through an `FmgrInfo`.
        unsafe { (*(*self.0).flinfo).fn_oid }
    }

    /// What this call site keeps from one call to the next. A function must always ask for one type.
    pub fn state<T: Default + 'static>(&mut self) -> &mut T {
        // SAFETY: it lives as long as the `FmgrInfo`, and the call has it to itself.
        unsafe { &mut *pgrx::pg_func_extra(self.0, T::default).into_pg() }
    }

    /// Whether an argument is the same at every call from this site.
    pub fn is_constant(&self, argument: usize) -> bool {
        // SAFETY: the node's tag is checked before each cast.
        unsafe {
            let call = (*(*self.0).flinfo).fn_expr;
            let arguments = match call.as_ref().map(|node| node.type_) {
                Some(pg_sys::NodeTag::T_FuncExpr) => (*call.cast::<pg_sys::FuncExpr>()).args,
                Some(pg_sys::NodeTag::T_OpExpr) => (*call.cast::<pg_sys::OpExpr>()).args,
                _ => return false,
            };
            super::pointers(arguments)
                .nth(argument)
                .is_some_and(|node| pgrx::is_a(node, pg_sys::NodeTag::T_Const))
        }
    }
}

// SAFETY: it takes no SQL argument, as is the case for the raw call information that it wraps.
unsafe impl<'fcx> ArgAbi<'fcx> for Call<'fcx> {
    unsafe fn unbox_arg_unchecked(arg: Arg<'_, 'fcx>) -> Self {
        // SAFETY: as above.
        Self(unsafe { pg_sys::FunctionCallInfo::unbox_arg_unchecked(arg) }, PhantomData)
    }

    fn is_virtual_arg() -> bool {
        true
    }
}

pgrx::impl_sql_translatable!(Call<'_>, arg_only = "internal");

/// The rest of the message that a type's receive function is given.
pub fn take_message(buffer: &mut pgrx::Internal) -> &[u8] {
    // SAFETY: only the system can call a function of `internal`, and it passes a `StringInfo`.
    unsafe {
        let buffer = buffer.get_mut::<pg_sys::StringInfoData>().expect("the function is strict");
        let length = buffer.len - buffer.cursor;
        std::slice::from_raw_parts(pg_sys::pq_getmsgbytes(buffer, length).cast(), length as usize)
    }
}
