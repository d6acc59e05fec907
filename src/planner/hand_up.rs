//! Adds a node's measure to its rows, and to those of the paths between it and where that is used.
//!
//! PostgreSQL does the rest: as it finishes a plan, it replaces any expression that a child already
//! has in its rows by that column. Where a column does not get through, the function is simply called.

use pgrx::pg_sys::{self, JoinType, Node, NodeTag, Path, PathTarget, PlannerInfo, RelOptInfo};

use super::columns::is_same_column;
use super::measures::{function_of_measure, is_among, is_measure_of, measures_in};
use super::nodes::{list_of, node_as, visit};
use super::path_tree::{any_path, copy_with_places};
use super::plan::recipe_of;
use crate::backend::{cells, pointers};

/// What is worked out from a path's rows, by paths that do not mind more columns.
#[derive(Clone)]
struct Uses {
    expressions: Vec<*mut Node>,
    /// Whether no column is read besides.
    are_all: bool,
    /// A projection comes after a sort in order to be spared most rows. An aggregate sees them all.
    pass_sorts: bool,
}

/// Whether the query's output has any call that a node could spare.
///
/// # Safety
/// It must be the planner's.
pub(super) unsafe fn output_has_measure(root: *mut PlannerInfo) -> bool {
    let mut has_measure = false;
    // SAFETY: the caller's promise.
    unsafe {
        visit(
            list_of([(*root).processed_tlist.cast(), (*(*root).parse).havingQual]).cast(),
            |node| {
                has_measure |= function_of_measure(node).is_some();
                !has_measure
            },
        );
    }
    has_measure
}

/// # Safety
/// Both must be the planner's, when it has made the query's last paths.
pub(super) unsafe fn in_final_paths(root: *mut PlannerInfo, result: *mut RelOptInfo) {
    // SAFETY: the caller's promise. The list is one of paths, and keeps its length.
    unsafe {
        let has_measure = output_has_measure(root);
        for at in (0..cells((*result).pathlist).len()).filter(|_| has_measure) {
            hand_up(root, (*(*result).pathlist).elements.add(at).cast(), None);
        }
    }
}

/// Returns the measures that the path's rows now have. Without `uses`, they must stay as they are.
///
/// # Safety
/// The place must hold one of this planner's paths, and be ours to change.
unsafe fn hand_up(
    root: *mut PlannerInfo,
    place: *mut *mut Path,
    uses: Option<&Uses>,
) -> Vec<*mut Node> {
    // SAFETY: the caller's promise. Only copies of paths are changed.
    unsafe {
        if !any_path(*place, &|path| recipe_of(path).is_some()) {
            return Vec::new();
        }
        let (path, children) = copy_with_places(*place);
        *place = path;
        let below = uses_of_children(root, path, uses);
        let mut measures = Vec::new();
        for (side, child) in children.into_iter().enumerate() {
            measures.extend(hand_up(
                root,
                child,
                below.as_ref().filter(|_| !may_be_nulled(path, side)),
            ));
        }
        let Some(uses) = uses else { return Vec::new() };
        let used = list_of(uses.expressions.iter().copied()).cast();
        match (*path).type_ {
            // Their plans have the columns of the plan below.
            NodeTag::T_SortPath | NodeTag::T_IncrementalSortPath | NodeTag::T_MaterialPath => {
                return measures;
            }
            NodeTag::T_AggPath | NodeTag::T_GroupPath | NodeTag::T_WindowAggPath => {
                return Vec::new();
            }
            _ => {}
        }
        if let Some(recipe) = recipe_of(path) {
            measures.extend(measures_in(used, &recipe.predicate, &[]));
        }
        let (mut wanted, mut columns) = (Vec::new(), Vec::new());
        visit(used, |node| {
            let is_measure = is_among(node, &measures);
            wanted.extend(is_measure.then_some(node));
            columns.extend(pgrx::is_a(node, NodeTag::T_Var).then_some(node));
            !is_measure
        });
        if !wanted.is_empty() {
            let target = pg_sys::copy_pathtarget((*path).pathtarget);
            if uses.are_all {
                blank_other_columns(target, &columns);
            }
            wanted.iter().for_each(|&it| pg_sys::add_new_column_to_pathtarget(target, it.cast()));
            (*path).pathtarget = target;
        }
        wanted
    }
}

/// From such a side of its outer joins, PostgreSQL takes only plain columns.
///
/// # Safety
/// The path must be valid.
unsafe fn may_be_nulled(path: *mut Path, side: usize) -> bool {
    let joins = [NodeTag::T_NestPath, NodeTag::T_MergePath, NodeTag::T_HashPath];
    // SAFETY: the caller's promise. Those all start as a `JoinPath`.
    let kind = unsafe {
        joins.contains(&(*path).type_).then(|| (*path.cast::<pg_sys::JoinPath>()).jointype)
    };
    match kind {
        None | Some(JoinType::JOIN_INNER) => false,
        Some(JoinType::JOIN_LEFT | JoinType::JOIN_SEMI | JoinType::JOIN_ANTI) => side == 1,
        Some(JoinType::JOIN_RIGHT) => side == 0,
        Some(_) => true,
    }
}

/// # Safety
/// The path must be one of this planner's.
unsafe fn uses_of_children(
    root: *mut PlannerInfo,
    path: *mut Path,
    above: Option<&Uses>,
) -> Option<Uses> {
    // SAFETY: the caller's promise. Each tag is its own type's.
    unsafe {
        let target = (*path).pathtarget;
        let own = |is_wanted: &dyn Fn(usize, *mut Node) -> bool| -> Vec<*mut Node> {
            let all = pointers((*target).exprs).enumerate();
            all.filter(|&(at, it)| is_wanted(at, it)).map(|(_, it)| it).collect()
        };
        let (mut expressions, are_all) = match (*path).type_ {
            NodeTag::T_SortPath | NodeTag::T_IncrementalSortPath | NodeTag::T_MaterialPath => {
                let uses = above.filter(|uses| uses.pass_sorts)?;
                return Some(Uses { are_all: false, ..uses.clone() });
            }
            NodeTag::T_AggPath | NodeTag::T_GroupPath | NodeTag::T_WindowAggPath => {
                let mut expressions = own(&|_, _| true);
                expressions.push((*(*root).parse).havingQual);
                // For one partition it names that one's columns.
                expressions.extend(
                    node_as::<pg_sys::AggPath>(path.cast(), NodeTag::T_AggPath)
                        .map(|it| it.qual.cast()),
                );
                let are_all = (*path).type_ == NodeTag::T_AggPath;
                return Some(Uses { expressions, are_all, pass_sorts: true });
            }
            // A column that it merely passes on is needed only if it is above.
            NodeTag::T_ProjectionPath => {
                let are_all = above.is_some_and(|uses| uses.are_all);
                (own(&|at, it| !are_all || !may_be_blanked(target, at, it)), true)
            }
            NodeTag::T_NestPath
            | NodeTag::T_MergePath
            | NodeTag::T_HashPath
            | NodeTag::T_CustomPath => (own(&|_, _| true), false),
            _ => return None,
        };
        expressions.extend(above.iter().flat_map(|uses| &uses.expressions));
        let is_projection = (*path).type_ == NodeTag::T_ProjectionPath;
        Some(Uses { expressions, are_all, pass_sorts: !is_projection })
    }
}

/// Whether it is a plain column by which nothing sorts or groups.
///
/// # Safety
/// The expression must be the target's at this place.
unsafe fn may_be_blanked(target: *mut PathTarget, at: usize, expression: *mut Node) -> bool {
    // SAFETY: the caller's promise. The array, if there is one, has an entry for each expression.
    unsafe {
        let references = (*target).sortgrouprefs;
        pgrx::is_a(expression, NodeTag::T_Var) && (references.is_null() || *references.add(at) == 0)
    }
}

/// Meshes that were there only to be measured need not be kept. Were one still wanted, planning would fail.
///
/// # Safety
/// The target must be ours to change, and the columns valid.
unsafe fn blank_other_columns(target: *mut PathTarget, needed: &[*mut Node]) {
    // SAFETY: the caller's promise. The list is one of expressions, and keeps its length.
    unsafe {
        for at in 0..cells((*target).exprs).len() {
            let place = (*(*target).exprs).elements.add(at).cast::<*mut Node>();
            if may_be_blanked(target, at, *place)
                && !needed.iter().any(|&it| is_same_column(it, *place))
            {
                let column = &*(*place).cast::<pg_sys::Var>();
                *place = pg_sys::makeNullConst(column.vartype, column.vartypmod, column.varcollid)
                    .cast();
            }
        }
    }
}

/// Whether a call in the query's output is one that the cheapest way to get its rows spares.
///
/// # Safety
/// The call must be of this planner's query.
pub(super) unsafe fn is_spared(root: *mut PlannerInfo, call: *mut Node) -> bool {
    // SAFETY: the caller's promise.
    unsafe {
        let (query, sorted) =
            (&*(*root).parse, |it: &*mut pg_sys::TargetEntry| (**it).ressortgroupref != 0);
        // Under a LIMIT a costly call is put off until after the sort, which is better still.
        let can_wait = (!query.limitCount.is_null() || (*root).tuple_fraction > 0.0)
            && !query.hasAggs
            && !pointers((*root).processed_tlist)
                .filter(sorted)
                .any(|it| is_among(call, &[(*it).expr.cast()]));
        let Some(rows) = rows_of_query(root).filter(|_| !can_wait) else { return false };
        let depth = pg_sys::FieldSelect {
            arg: call.cast(),
            fieldnum: 1,
            xpr: pg_sys::Expr { type_: NodeTag::T_FieldSelect },
            ..Default::default()
        };
        let measures = [call, (&raw const depth).cast_mut().cast()];
        any_path(rows, &|path| {
            recipe_of(path).is_some_and(|it| {
                measures.iter().any(|&measure| is_measure_of(&it.predicate, measure))
            })
        })
    }
}

/// The cheapest path that joins all of the query's tables, once that is known.
///
/// # Safety
/// It must be the planner's.
unsafe fn rows_of_query(root: *mut PlannerInfo) -> Option<*mut Path> {
    // SAFETY: the caller's promise.
    unsafe {
        let mut joins = pointers::<RelOptInfo>((*root).join_rel_list);
        let whole =
            joins.find(|&join| pg_sys::bms_is_subset((*root).all_baserels, (*join).relids))?;
        Some((*whole).cheapest_total_path).filter(|path| !path.is_null())
    }
}
