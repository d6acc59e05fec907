//! Expressions whose value a node works out anyway: the distance or the depth of its own pair.

use pgrx::pg_sys::{self, Node, NodeTag, Oid};

use super::calls::{Call, Function};
use super::columns::is_same_column;
use super::nodes::{node_as, visit};
use super::predicate::{Predicate, Test};

/// The call of `st3d_clash` in `(st3d_clash(a, b)).depth`.
///
/// # Safety
/// The expression must be valid.
unsafe fn clash_of_depth(expression: *mut Node) -> Option<Call> {
    // SAFETY: the caller's promise.
    unsafe {
        let field = node_as::<pg_sys::FieldSelect>(expression, NodeTag::T_FieldSelect)?;
        Call::of(field.arg.cast())
            .filter(|it| it.function == Function::Clash && field.fieldnum == 1)
    }
}

/// The function that a distance or a depth would call, or `None` for any other expression.
///
/// # Safety
/// The expression must be valid.
pub(super) unsafe fn function_of_measure(expression: *mut Node) -> Option<Oid> {
    // SAFETY: the caller's promise.
    unsafe {
        let distance = Call::of(expression).filter(|call| call.function == Function::Distance);
        distance.or_else(|| clash_of_depth(expression)).map(|call| call.oid)
    }
}

/// Both have the same bits either way round.
///
/// # Safety
/// All must be valid expressions.
pub(super) unsafe fn is_measure_of(predicate: &Predicate, expression: *mut Node) -> bool {
    // SAFETY: the caller's promise.
    unsafe {
        let is_same =
            |a: *mut Node, b: *mut Node| is_same_column(a, b) || pg_sys::equal(a.cast(), b.cast());
        let meshes = match predicate.test {
            Test::Near => Predicate::of_distance(expression)
                .filter(|it| {
                    it.argument.zip(predicate.argument).is_some_and(|(a, b)| is_same(a, b))
                })
                .map(|distance| distance.meshes),
            Test::Clashes => clash_of_depth(expression).map(|call| call.meshes),
            Test::Contains | Test::Boxes => None,
        };
        let [c, d] = predicate.meshes;
        meshes.is_some_and(|[a, b]| (is_same(a, c) && is_same(b, d)) || (is_same(a, d) && is_same(b, c)))
            // Where an outer join makes the columns NULL, it makes the measure NULL too.
            && predicate.meshes.iter().all(|&mesh| !pg_sys::contain_nonstrict_functions(mesh))
    }
}

/// Each spelling of the predicate's measure in an expression, once. `supplied` columns are not looked into.
///
/// # Safety
/// All must be valid expressions.
pub(super) unsafe fn measures_in(
    expression: *mut Node,
    predicate: &Predicate,
    supplied: &[*mut Node],
) -> Vec<*mut Node> {
    let mut found = Vec::new();
    // SAFETY: the caller's promise.
    unsafe {
        visit(expression, |node| {
            let is_measure = is_measure_of(predicate, node);
            found.extend((is_measure && !is_among(node, &found)).then_some(node));
            !is_measure && !supplied.iter().any(|&column| is_same_column(column, node))
        });
    }
    found
}

/// # Safety
/// All must be valid expressions.
pub(super) unsafe fn is_among(expression: *mut Node, others: &[*mut Node]) -> bool {
    // SAFETY: the caller's promise.
    others.iter().any(|&other| unsafe { pg_sys::equal(other.cast(), expression.cast()) })
}
