//! The columns that an expression reads: `Var`s, and placeholders for what was worked out further down.

use pgrx::pg_sys::{self, Node, NodeTag};

use super::nodes::{node_as, visit};

/// Whichever outer joins may have nulled them.
///
/// # Safety
/// Both must be valid nodes.
pub(super) unsafe fn is_same_column(a: *mut Node, b: *mut Node) -> bool {
    let identity = |node| {
        // SAFETY: the caller's promise.
        let (column, held) = unsafe {
            (
                node_as::<pg_sys::Var>(node, NodeTag::T_Var),
                node_as::<pg_sys::PlaceHolderVar>(node, NodeTag::T_PlaceHolderVar),
            )
        };
        (column.map(|column| (column.varno, column.varattno)), held.map(|held| held.phid))
    };
    identity(a) != (None, None) && identity(a) == identity(b)
}

/// The nodes themselves, each with the supplied column that it is. A placeholder that is not
/// supplied has yet to be worked out, from its own columns. Any other expression that is needs none.
///
/// # Safety
/// All must be valid expressions.
pub(super) unsafe fn columns_in(
    expression: *mut Node,
    supplied: &[*mut Node],
) -> Vec<(*mut Node, Option<*mut Node>)> {
    let mut columns = Vec::new();
    // SAFETY: the caller's promise.
    unsafe {
        visit(expression, |node| {
            let source = supplied.iter().copied().find(|&column| is_same_column(column, node));
            let is_column = source.is_some() || pgrx::is_a(node, NodeTag::T_Var);
            columns.extend(is_column.then_some((node, source)));
            !is_column && !supplied.iter().any(|&column| pg_sys::equal(column.cast(), node.cast()))
        });
    }
    columns
}

/// Such a column stands for the row of whichever partition is written to, and no scan row may hold it.
///
/// # Safety
/// All must be valid expressions.
pub(super) unsafe fn has_row_identity(columns: &[*mut Node]) -> bool {
    // SAFETY: the caller's promise.
    let as_var = |&column| unsafe { node_as::<pg_sys::Var>(column, NodeTag::T_Var) };
    columns.iter().filter_map(as_var).any(|column| column.varno == pg_sys::ROWID_VAR)
}

/// From version 16 on a column is marked with the outer joins that may null it, and a scan row
/// can match one marking only.
///
/// # Safety
/// All must be valid expressions, and the first one ours to change.
pub(super) unsafe fn mark_like(expression: *mut Node, scan_row: &[*mut Node]) {
    #[cfg(feature = "pg15")]
    let _ = (expression, scan_row);
    #[cfg(not(feature = "pg15"))]
    // SAFETY: the caller's promise. The same column is the same kind of node.
    unsafe {
        for (to, from) in columns_in(expression, scan_row) {
            let Some(from) = from else { continue };
            match node_as::<pg_sys::Var>(to, NodeTag::T_Var) {
                Some(to) => to.varnullingrels = (*from.cast::<pg_sys::Var>()).varnullingrels,
                None => {
                    (*to.cast::<pg_sys::PlaceHolderVar>()).phnullingrels =
                        (*from.cast::<pg_sys::PlaceHolderVar>()).phnullingrels
                }
            }
        }
    }
}
