//! How often a subquery runs. The planner costs one run, and so cannot weigh what later runs are spared.

use pgrx::pg_sys::{self, Node, NodeTag, PlannerInfo};

use super::nodes::{node_as, parameters_in};
use crate::backend::pointers;

/// For rows that come from a function or from a table that has not been analysed, as the planner has it.
const UNKNOWN_ROWS: f64 = 1000.0;

/// A column of a query around this one.
pub(super) struct Source {
    root: *mut PlannerInfo,
    column: *mut Node,
}

/// The innermost that the expression reads.
///
/// # Safety
/// The expression must be of this planner's query.
pub(super) unsafe fn source_of(root: *mut PlannerInfo, expression: *mut Node) -> Option<Source> {
    // SAFETY: the caller's promise. Each planner lists what the subquery at hand has asked of it.
    unsafe {
        let parameters = parameters_in(expression);
        let parent =
            |&root: &*mut PlannerInfo| Some((*root).parent_root).filter(|it| !it.is_null());
        std::iter::successors(parent(&root), parent).find_map(|root| {
            let mut items = pointers::<pg_sys::PlannerParamItem>((*root).plan_params);
            let item = items.find(|&item| parameters.contains(&(*item).paramId))?;
            Some(Source { root, column: (*item).item })
        })
    }
}

/// Once for each row of the source's table. If a join, a condition or a LIMIT may leave any number
/// of those, the square root: reading a large table must not take the place of one look into its index.
///
/// # Safety
/// The source must be of the planning at hand.
pub(super) unsafe fn count(Source { root, column }: Source) -> f64 {
    // SAFETY: the caller's promise. The array, once it is there, has an entry for each table.
    unsafe {
        let Some(column) = node_as::<pg_sys::Var>(column, NodeTag::T_Var) else {
            return UNKNOWN_ROWS.sqrt();
        };
        let (query, number) = (&*(*root).parse, column.varno as usize);
        let sized = (number < (*root).simple_rel_array_size as usize)
            .then(|| (*(*root).simple_rel_array.add(number)).as_ref())
            .flatten()
            .filter(|table| table.rows > 0.0);
        let (rows, are_all_used) = match sized {
            // The other one is the subquery.
            Some(table) => (table.rows, pg_sys::bms_num_members((*root).all_baserels) == 2),
            None => {
                let tables: Vec<_> = pointers::<pg_sys::RangeTblEntry>(query.rtable).collect();
                let is_table = |entry: &&*mut pg_sys::RangeTblEntry| {
                    (***entry).rtekind == pg_sys::RTEKind::RTE_RELATION
                };
                let rows = tables
                    .get(number - 1)
                    .filter(is_table)
                    .and_then(|&entry| rows_in((*entry).relid));
                (
                    rows.unwrap_or(UNKNOWN_ROWS),
                    tables.len() == 1 && (*query.jointree).quals.is_null(),
                )
            }
        };
        if are_all_used && query.limitCount.is_null() { rows } else { rows.sqrt() }
    }
}

fn rows_in(table: pg_sys::Oid) -> Option<f64> {
    // SAFETY: the query has locked its tables.
    let table = unsafe { pgrx::PgRelation::open(table) };
    table.reltuples().filter(|&rows| rows > 0.0).map(f64::from)
}
