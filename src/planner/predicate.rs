//! The conditions on two meshes that the index and the nodes can serve.

use pgrx::pg_sys::{self, Node, NodeTag, Oid};

use super::calls::{Call, Function};
use super::nodes::{call, constant_float, exactly, node_as};
use crate::backend::datum::as_float;
use crate::backend::pointers;

/// `float_ops`, the B-tree family of the comparisons of `float4` and `float8`.
pub(super) const FLOAT_ORDER: Oid = Oid::from_u32(1970);

/// What a predicate asks of two meshes that are within its limit.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Test {
    /// Nothing more. Its argument is `solid`.
    Near,
    Contains,
    /// Its argument is the tolerance.
    Clashes,
    Boxes,
}

/// How a distance must compare with the limit.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Bound {
    /// As in `st3d_dwithin`: at most a limit, for which NaN and less than 0 are errors.
    Checked,
    AtMost,
    Below,
    /// The node finds those that are at most so far, and leaves the rest to the comparison itself.
    Equal,
}

impl Bound {
    /// The greatest distance that can pass, if any can. To SQL, NaN is greater than all numbers.
    pub fn greatest_distance(self, limit: f64) -> Option<f64> {
        let greatest = match self {
            _ if limit.is_nan() => f64::INFINITY,
            Self::Below => limit.next_down(),
            _ => limit,
        };
        // Turns -0 into 0.
        (greatest >= 0.0).then_some(greatest + 0.0)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Predicate {
    /// The one that takes the meshes.
    pub function: Oid,
    pub meshes: [*mut Node; 2],
    pub test: Test,
    pub argument: Option<*mut Node>,
    pub bound: Bound,
    /// A `float8`. `None` for a limit of 0.
    pub limit: Option<*mut Node>,
}

impl Predicate {
    /// # Safety
    /// The clause must be valid, with defaults filled in.
    pub unsafe fn of(clause: *mut Node) -> Option<Self> {
        // SAFETY: the caller's promise.
        unsafe {
            match Call::of(clause) {
                Some(call) => Self::of_call(&call),
                None => Comparison::of(clause).filter(|it| !it.is_negated).map(|it| it.predicate),
            }
        }
    }

    pub fn of_call(call: &Call) -> Option<Self> {
        let (test, limit, argument) = match (call.function, &call.rest[..]) {
            (Function::Dwithin, &[limit, solid]) => (Test::Near, Some(limit), Some(solid)),
            (Function::Intersects, &[solid]) => (Test::Near, None, Some(solid)),
            (Function::Clashes, &[tolerance]) => (Test::Clashes, None, Some(tolerance)),
            (Function::Contains, []) => (Test::Contains, None, None),
            (Function::BoxesOverlap, []) => (Test::Boxes, None, None),
            _ => return None,
        };
        let (function, meshes) = (call.oid, call.meshes);
        Some(Self { function, meshes, test, argument, bound: Bound::Checked, limit })
    }

    /// That a call of `st3d_distance` or `<->` gives at most infinity.
    ///
    /// # Safety
    /// The expression must be valid, with defaults filled in.
    pub unsafe fn of_distance(expression: *mut Node) -> Option<Self> {
        // SAFETY: the caller's promise.
        unsafe {
            let call = Call::of(expression).filter(|call| call.function == Function::Distance)?;
            let solid = call.rest.first().copied();
            Some(Self {
                function: call.oid,
                meshes: call.meshes,
                test: Test::Near,
                argument: Some(solid.unwrap_or_else(|| pg_sys::makeBoolConst(false, false))),
                bound: Bound::AtMost,
                limit: Some(constant_float(f64::INFINITY)),
            })
        }
    }
}

/// A comparison of a distance with a limit, either way round.
pub(super) struct Comparison {
    pub distance: *mut Node,
    pub predicate: Predicate,
    /// Whether it passes the distances that the predicate does not.
    pub is_negated: bool,
}

impl Comparison {
    /// # Safety
    /// The clause must be valid, with defaults filled in.
    pub unsafe fn of(clause: *mut Node) -> Option<Self> {
        // SAFETY: the caller's promise. An operator of that family takes two floats.
        unsafe {
            let operator = node_as::<pg_sys::OpExpr>(clause, NodeTag::T_OpExpr)?;
            let [a, b] = exactly::<Node, 2>(operator.args)?;
            [(a, b, false), (b, a, true)].into_iter().find_map(|(distance, limit, is_flipped)| {
                let distance = without_fallback(distance, limit);
                let predicate = Predicate::of_distance(distance)?;
                // The strategies are <, <=, =, >= and >, from 1.
                let strategy = pg_sys::get_op_opfamily_strategy(operator.opno, FLOAT_ORDER);
                let (bound, is_negated) = match if is_flipped { 6 - strategy } else { strategy } {
                    1 => (Bound::Below, false),
                    2 => (Bound::AtMost, false),
                    3 => (Bound::Equal, false),
                    4 => (Bound::Below, true),
                    5 => (Bound::AtMost, true),
                    _ => return None,
                };
                let limit = Some(match pg_sys::exprType(limit) {
                    pg_sys::FLOAT8OID => limit,
                    _ => call(pg_sys::F_FLOAT8_FLOAT4.into(), pg_sys::FLOAT8OID, [limit]),
                });
                let predicate = Predicate { bound, limit, ..predicate };
                Some(Self { distance, predicate, is_negated })
            })
        }
    }
}

/// The `x` of `coalesce(x, constant)`, if that constant is above the limit and so fails as NULL does.
///
/// # Safety
/// Both must be valid expressions.
unsafe fn without_fallback(expression: *mut Node, limit: *mut Node) -> *mut Node {
    // SAFETY: the caller's promise.
    unsafe {
        let number = |node| {
            node_as::<pg_sys::Const>(node, NodeTag::T_Const)
                .filter(|it| it.consttype == pg_sys::FLOAT8OID && !it.constisnull)
                .map(|it| as_float(it.constvalue))
        };
        let choices = node_as::<pg_sys::CoalesceExpr>(expression, NodeTag::T_CoalesceExpr);
        match choices.map_or(Vec::new(), |choices| pointers(choices.args).collect())[..] {
            [first, other] if number(other).zip(number(limit)).is_some_and(|(a, b)| a > b) => first,
            _ => expression,
        }
    }
}
