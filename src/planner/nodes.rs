//! Making and taking apart PostgreSQL's nodes.

use std::ffi::c_void;

use pgrx::pg_guard;
use pgrx::pg_sys::{self, List, Node, NodeTag, Oid};

use crate::backend::pointers;

/// A table of callbacks. It holds a pointer to its name, and is never written.
pub(super) struct Methods<T>(pub T);

// SAFETY: as above.
unsafe impl<T> Sync for Methods<T> {}

/// # Safety
/// The node must be null or valid, and `T` the type of nodes with this tag.
pub(super) unsafe fn node_as<'a, T>(node: *mut Node, tag: NodeTag) -> Option<&'a mut T> {
    // SAFETY: the caller's promise.
    unsafe { pgrx::is_a(node, tag).then(|| &mut *node.cast()) }
}

pub(super) fn list_of<T>(items: impl IntoIterator<Item = *mut T>) -> *mut List {
    // SAFETY: the list starts empty, and only stores the pointers.
    items
        .into_iter()
        .fold(std::ptr::null_mut(), |list, item| unsafe { pg_sys::lappend(list, item.cast()) })
}

pub(super) fn list_of_numbers(numbers: impl IntoIterator<Item = i32>) -> *mut List {
    // SAFETY: the list starts empty.
    numbers
        .into_iter()
        .fold(std::ptr::null_mut(), |list, number| unsafe { pg_sys::lappend_int(list, number) })
}

/// # Safety
/// It must be a target list.
pub(super) unsafe fn expressions_of(entries: *mut List) -> impl Iterator<Item = *mut Node> {
    // SAFETY: the caller's promise.
    unsafe { pointers::<pg_sys::TargetEntry>(entries).map(|entry| (*entry).expr.cast()) }
}

/// `None` for a list of another length.
///
/// # Safety
/// The list must be null or valid, and one of pointers.
pub(super) unsafe fn exactly<T, const N: usize>(list: *mut List) -> Option<[*mut T; N]> {
    // SAFETY: the caller's promise.
    unsafe { pointers(list) }.collect::<Vec<_>>().try_into().ok()
}

/// Allocates a node, whose tag must be set.
pub(super) fn new_node<T>(node: T) -> *mut T {
    // SAFETY: the memory is new, and aligned for any node.
    unsafe {
        let memory = pg_sys::palloc(size_of::<T>()).cast::<T>();
        memory.write(node);
        memory
    }
}

pub(super) fn constant_float(value: f64) -> *mut Node {
    let (kind, bits) = (pg_sys::FLOAT8OID, value.to_bits().into());
    // SAFETY: a `float8` is passed by value, as its bits.
    unsafe { pg_sys::makeConst(kind, -1, Oid::INVALID, 8, bits, false, true).cast() }
}

/// # Safety
/// The function must take such arguments, and return that type.
pub(super) unsafe fn call(
    function: Oid,
    result: Oid,
    arguments: impl IntoIterator<Item = *mut Node>,
) -> *mut Node {
    let (none, form) = (Oid::INVALID, pg_sys::CoercionForm::COERCE_EXPLICIT_CALL);
    // SAFETY: the caller's promise.
    unsafe { pg_sys::makeFuncExpr(function, result, list_of(arguments), none, none, form).cast() }
}

/// # Safety
/// The node must be null or valid.
pub(super) unsafe fn copy_of<T>(node: *mut T) -> *mut T {
    // SAFETY: the caller's promise.
    unsafe { pg_sys::copyObjectImpl(node.cast()).cast() }
}

/// The numbers of the parameters that the executor sets: a subquery's result, or a column of a query around this one.
///
/// # Safety
/// The expression must be null or valid.
pub(super) unsafe fn parameters_in(expression: *mut Node) -> Vec<i32> {
    let mut numbers = Vec::new();
    // SAFETY: the caller's promise.
    unsafe {
        visit(expression, |node| {
            let parameter = node_as::<pg_sys::Param>(node, NodeTag::T_Param);
            numbers.extend(
                parameter
                    .filter(|it| it.paramkind == pg_sys::ParamKind::PARAM_EXEC)
                    .map(|it| it.paramid),
            );
            true
        });
    }
    numbers
}

/// A subquery may read such parameters without naming them here.
///
/// # Safety
/// The expression must be null or valid.
pub(super) unsafe fn has_parameters(expression: *mut Node) -> bool {
    // SAFETY: the caller's promise.
    unsafe { pg_sys::contain_subplans(expression) || !parameters_in(expression).is_empty() }
}

/// Shows `visitor` an expression, and then the parts of each node for which it returns true.
///
/// # Safety
/// The expression must be null or valid. It may be a list of expressions.
pub(super) unsafe fn visit(expression: *mut Node, mut visitor: impl FnMut(*mut Node) -> bool) {
    type Visitor<'a> = &'a mut dyn FnMut(*mut Node) -> bool;

    #[pg_guard]
    unsafe extern "C-unwind" fn step(node: *mut Node, visitor: *mut c_void) -> bool {
        // SAFETY: the node is a part of the expression, and the visitor is the one below.
        unsafe {
            !node.is_null()
                && (*visitor.cast::<Visitor>())(node)
                && pg_sys::expression_tree_walker(node, Some(step), visitor)
        }
    }

    let mut visitor: Visitor = &mut visitor;
    // SAFETY: the caller's promise. In a list it is reached through PostgreSQL, as `step` must be.
    unsafe {
        let whole = list_of([expression]).cast();
        pg_sys::expression_tree_walker(whole, Some(step), (&raw mut visitor).cast());
    }
}
