//! Offers `St3dSearch` for a table that a subquery searches once for each row of the query around it.
//!
//! The node reads and indexes the table once, and answers each search from memory. It is the join
//! node with the subquery's parameters as its one outer row, or else gives rows nearest first.

use pgrx::pg_sys::{
    self, JoinType, List, Node, NodeTag, Path, PlannerInfo, RelOptInfo, RestrictInfo,
};

use super::columns::columns_in;
use super::join_path::{in_order_of_use, share_of_equalities};
use super::measures::is_measure_of;
use super::nodes::{has_parameters, list_of, new_node, node_as, visit};
use super::predicate::{Bound, FLOAT_ORDER, Predicate};
use super::recipe::{Mode, Recipe};
use super::{costs, plan, repeats};
use crate::backend::pointers;
use crate::join::inputs::Side;

/// What all ways to search a table have in common.
struct Search {
    root: *mut PlannerInfo,
    table: *mut RelOptInfo,
    /// Those that give the same rows each time. The scan below applies them.
    fixed: Vec<*mut RestrictInfo>,
    varying: Vec<*mut RestrictInfo>,
}

/// # Safety
/// All must be the planner's.
pub(super) unsafe fn offer(
    root: *mut PlannerInfo,
    table: *mut RelOptInfo,
    entry: &pg_sys::RangeTblEntry,
) {
    // SAFETY: the caller's promise.
    unsafe {
        let is_plain = entry.rtekind == pg_sys::RTEKind::RTE_RELATION
            && !entry.inh
            && entry.tablesample.is_null()
            && (*table).fdwroutine.is_null();
        if (*root).parent_root.is_null()
            || !is_plain
            || !(*table).lateral_relids.is_null()
            || pg_sys::is_dummy_rel(table)
        {
            return;
        }
        // Policies come first, and cannot name the outer query's columns. The planner itself sees to conditions without columns.
        let (varying, fixed): (Vec<_>, Vec<_>) =
            pointers::<RestrictInfo>((*table).baserestrictinfo)
                .filter(|&condition| !(*condition).pseudoconstant)
                .partition(|&condition| {
                    (*condition).security_level >= (*root).qual_security_level
                        && !is_stable((*condition).clause.cast())
                });
        let cannot_be_kept = |&condition: &*mut RestrictInfo| {
            let clause = (*condition).clause.cast();
            pg_sys::contain_volatile_functions(clause) || repeats::source_of(root, clause).is_some()
        };
        if fixed.iter().any(cannot_be_kept) {
            return;
        }
        let search = Search { root, table, fixed, varying };
        let predicates: Vec<_> = search
            .varying
            .iter()
            .filter_map(|&it| Some((it, Predicate::of((*it).clause.cast())?)))
            .collect();
        for &(chosen, predicate) in &predicates {
            search.offer(predicate, Some(chosen), None);
        }
        let Some(order) = order_by_distance(root, table) else { return };
        // A search that no row can pass would go on to the farthest, unless it knows where to stop.
        match predicates[..] {
            [] => {
                let unlimited = Predicate { limit: None, ..order.predicate };
                search.offer(unlimited, None, Some(order));
            }
            [(chosen, predicate), ..]
                if is_measure_of(&predicate, order.distance) && predicate.limit.is_some() =>
            {
                search.offer(predicate, Some(chosen), Some(order));
            }
            _ => {}
        }
    }
}

/// Whether a row gives the same value in each search.
///
/// # Safety
/// The expression must be valid.
unsafe fn is_stable(expression: *mut Node) -> bool {
    // SAFETY: the caller's promise.
    unsafe { !has_parameters(expression) && !pg_sys::contain_volatile_functions(expression) }
}

struct Order {
    key: *mut pg_sys::PathKey,
    distance: *mut Node,
    predicate: Predicate,
}

/// The query's first sort key, if that is a distance from this table's rows and only the first rows are wanted.
///
/// # Safety
/// Both must be the planner's.
unsafe fn order_by_distance(root: *mut PlannerInfo, table: *mut RelOptInfo) -> Option<Order> {
    // SAFETY: the caller's promise.
    unsafe {
        let key = pointers::<pg_sys::PathKey>((*root).query_pathkeys).next()?;
        let class = &*(*key).pk_eclass;
        #[cfg(not(feature = "pg18"))]
        let (rises, of_child) =
            ((*key).pk_strategy == pg_sys::BTLessStrategyNumber as i32, std::ptr::null_mut());
        #[cfg(feature = "pg18")]
        let (rises, of_child) = (
            (*key).pk_cmptype == pg_sys::CompareType::COMPARE_LT,
            match (*table).relid as usize {
                number if number < class.ec_childmembers_size as usize => {
                    *class.ec_childmembers.add(number)
                }
                _ => std::ptr::null_mut(),
            },
        );
        if !rises
            || (*key).pk_nulls_first
            || (*key).pk_opfamily != FLOAT_ORDER
            || (*root).tuple_fraction <= 0.0
        {
            return None;
        }
        let members = [class.ec_members, of_child].into_iter();
        members
            .flat_map(|list| pointers::<pg_sys::EquivalenceMember>(list))
            .filter(|&member| pg_sys::bms_equal((*member).em_relids, (*table).relids))
            .find_map(|member| {
                let distance = (*member).em_expr.cast();
                Some(Order { key, distance, predicate: Predicate::of_distance(distance)? })
            })
    }
}

impl Search {
    /// # Safety
    /// All must be this planner's. The predicate must be that of `chosen`, or else of the order.
    unsafe fn offer(
        &self,
        predicate: Predicate,
        chosen: Option<*mut RestrictInfo>,
        order: Option<Order>,
    ) -> Option<()> {
        let Self { root, table, .. } = *self;
        // SAFETY: the caller's promise.
        unsafe {
            let reads_no_row = |expression| pg_sys::pull_varnos(root, expression).is_null();
            let meshes = predicate.meshes;
            let outer_mesh =
                (0..2).find(|&at| reads_no_row(meshes[at]) && !reads_no_row(meshes[1 - at]))?;
            let searches = repeats::count(repeats::source_of(root, meshes[outer_mesh])?);
            let limit_side = match predicate.limit {
                Some(limit) if !reads_no_row(limit) => {
                    Some((is_stable(limit) && order.is_none()).then_some(Side::Inner)?)
                }
                Some(limit) if order.is_none() && !is_stable(limit) => Some(Side::Outer),
                _ => None,
            };
            let clause = chosen.map_or(std::ptr::null_mut(), |chosen| (*chosen).clause.cast());
            if !is_stable(meshes[1 - outer_mesh])
                || !predicate
                    .argument
                    .is_none_or(|argument| is_stable(argument) && reads_no_row(argument))
                || pg_sys::contain_volatile_functions(list_of([clause, meshes[outer_mesh]]).cast())
            {
                return None;
            }
            let others: Vec<_> = self
                .varying
                .iter()
                .copied()
                .filter(|&it| Some(it) != chosen || predicate.bound == Bound::Equal)
                .collect();
            let share_of = |conditions: &[*mut RestrictInfo]| {
                let (list, no_join) = (list_of(conditions.iter().copied()), std::ptr::null_mut());
                pg_sys::clauselist_selectivity(root, list, 0, JoinType::JOIN_INNER, no_join)
            };
            let grouped = share_of_equalities(root, &others, std::ptr::null_mut());
            let passing = (share_of(&others) / grouped).clamp(1e-9, 1.0);
            let mut recipe = Recipe {
                mode: Mode::Search,
                limit_side,
                join_filter: in_order_of_use(root, others.into_iter()),
                ..Recipe::new(predicate, outer_mesh, clause)
            };
            if let Some(order) = &order {
                // A sort by further keys must see where the ties end.
                let is_whole_order = pointers::<Node>((*root).query_pathkeys).count() == 1;
                let wanted = (*root).limit_tuples.max(1.0) + f64::from(!is_whole_order);
                let is_sure = (*root).limit_tuples > 0.0 && passing > 0.9;
                (recipe.mode, recipe.order, recipe.streams) =
                    (Mode::Nearest, order.distance, !is_sure);
                recipe.places = (wanted / passing).ceil().min(f64::from(i32::MAX)) as usize;
            }
            recipe.can_look_ahead = can_look_ahead(root, &recipe);
            let scan = self.scan(recipe.expressions())?;
            let found = (*scan).rows
                * grouped
                * if order.is_some() { 1.0 } else { share_of(chosen.as_slice()) };
            let costs = costs::of_search(root, table, scan, &recipe, searches, found);
            if order.is_some() {
                costs::charge_index_for_distances(root, table, recipe.order);
            }
            let path = plan::path(table, &[scan], recipe, costs);
            (*path).pathkeys = list_of(order.map(|order| order.key));
            pg_sys::add_path(table, path);
            Some(())
        }
    }

    /// A scan that applies only the fixed conditions, and gives the columns of these expressions too.
    /// Its plan takes the conditions from its relation, which is therefore a copy.
    ///
    /// # Safety
    /// The expressions must be this planner's.
    unsafe fn scan(&self, expressions: *mut List) -> Option<*mut Path> {
        // SAFETY: the caller's promise. Only the copy and its own target are changed.
        unsafe {
            let (copy, target) = (new_node(self.table.read()), pg_sys::create_empty_pathtarget());
            let used = list_of([(*(*self.table).reltarget).exprs, expressions]).cast();
            let mut has_placeholder = false;
            visit(used, |node| {
                has_placeholder |= pgrx::is_a(node, NodeTag::T_PlaceHolderVar);
                true
            });
            for (column, _) in columns_in(used, &[]) {
                pg_sys::add_new_column_to_pathtarget(target, column.cast());
            }
            ((*copy).reltarget, (*copy).consider_parallel) = (target, false);
            (*copy).baserestrictinfo = list_of(self.fixed.iter().copied());
            (!has_placeholder).then(|| {
                pg_sys::set_baserel_size_estimates(self.root, copy);
                pg_sys::create_seqscan_path(self.root, copy, std::ptr::null_mut(), 0)
            })
        }
    }
}

/// A condition without columns may be there to keep an expression from the rows for which it fails.
///
/// # Safety
/// The recipe must be this planner's.
unsafe fn can_look_ahead(root: *mut PlannerInfo, recipe: &Recipe) -> bool {
    // SAFETY: the caller's promise.
    unsafe {
        let is_bare = |it| node_as::<pg_sys::Param>(it, NodeTag::T_Param).is_some();
        !(*root).hasPseudoConstantQuals
            || (is_bare(recipe.meshes()[0])
                && recipe.limit_side != Some(Side::Outer)
                && recipe.join_filter.is_null())
    }
}
