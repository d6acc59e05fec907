//! The call in progress, for functions that need more than their arguments.

use std::marker::PhantomData;

use pgrx::callconv::{Arg, ArgAbi, BoxRet, FcInfo};
use pgrx::pg_sys::{self, Oid};

use super::field::Field;

pub struct Call<'fcx>(pub(super) pg_sys::FunctionCallInfo, PhantomData<&'fcx ()>);

impl Call<'_> {
    pub fn function(&self) -> Oid {
        // SAFETY: our functions are called through an `FmgrInfo`.
        unsafe { (*(*self.0).flinfo).fn_oid }
    }

    /// Of a set-returning function: what tells its caller from all others.
    pub fn caller(&self) -> usize {
        // SAFETY: such a function is given nothing or a `ReturnSetInfo`.
        let info = unsafe { (*self.0).resultinfo.cast::<pg_sys::ReturnSetInfo>().as_ref() };
        info.map_or(0, |info| info.econtext.addr())
    }

    /// For an argument whose type depends on another.
    pub fn raw_argument(&self, argument: usize) -> pg_sys::Datum {
        // SAFETY: the call has this many arguments.
        unsafe { (*self.0).args.as_slice((*self.0).nargs as usize)[argument].value }
    }

    /// What this call site keeps from one call to the next. A function must always ask for one type.
    pub fn state<T: Default + 'static>(&mut self) -> &mut T {
        // SAFETY: it lives as long as the `FmgrInfo`, and the call has it to itself.
        unsafe { &mut *pgrx::pg_func_extra(self.0, T::default).into_pg() }
    }

    /// An aggregate's state, made on first use. An aggregate must always ask for one type.
    pub fn aggregate_state<'a, T: Default + 'static>(
        &self,
        state: &'a mut pgrx::Internal,
    ) -> &'a mut T {
        let mut context = std::ptr::null_mut();
        // SAFETY: only the executor passes `internal`, and the state is dropped with the aggregate's context.
        unsafe {
            assert!(
                pg_sys::AggCheckCallContext(self.0, &mut context) != 0,
                "it is called by an aggregate"
            );
            super::in_context(context, || state.get_or_insert_default())
        }
    }

    /// A `text` argument that only some of a function's SQL declarations have.
    pub fn optional_text(&self, argument: usize) -> Option<&[u8]> {
        // SAFETY: the count is checked, and the declarations that have the argument make it text.
        unsafe {
            (argument < (*self.0).nargs as usize)
                .then(|| pgrx::pg_getarg(self.0, argument))
                .flatten()
        }
    }

    /// The value of a function with OUT arguments.
    pub fn record(&self, fields: Vec<Field>) -> Record {
        let mut description = std::ptr::null_mut();
        // SAFETY: the SQL declaration has these fields.
        unsafe {
            pg_sys::get_call_result_type(self.0, std::ptr::null_mut(), &mut description);
            let (mut values, mut nulls) = Field::split(fields, description);
            let tuple = pg_sys::heap_form_tuple(
                pg_sys::BlessTupleDesc(description),
                values.as_mut_ptr(),
                nulls.as_mut_ptr(),
            );
            Record(pg_sys::HeapTupleHeaderGetDatum((*tuple).t_data))
        }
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

pub struct Record(pg_sys::Datum);

// SAFETY: it was formed for the result type of the call that returns it.
unsafe impl BoxRet for Record {
    unsafe fn box_into<'fcx>(self, call: &mut FcInfo<'fcx>) -> pgrx::datum::Datum<'fcx> {
        // SAFETY: as above.
        unsafe { call.return_raw_datum(self.0) }
    }
}

pgrx::impl_sql_translatable!(Record, "record");

/// The rest of the message that a type's receive function is given.
pub fn take_message(buffer: &mut pgrx::Internal) -> &[u8] {
    // SAFETY: only the system can call a function of `internal`, and it passes a `StringInfo`.
    unsafe {
        let buffer = buffer.get_mut::<pg_sys::StringInfoData>().expect("the function is strict");
        let length = buffer.len - buffer.cursor;
        std::slice::from_raw_parts(pg_sys::pq_getmsgbytes(buffer, length).cast(), length as usize)
    }
}
