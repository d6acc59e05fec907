//! Giving each shell its parents, from the largest shell down.

use st3d_geometry::interrupt::{checkpoint, checkpoint_at};
use st3d_geometry::{Aabb, Mesh, Point, power_of_two_above};
use st3d_shells::Shells;

use super::box_tree::BoxTree;
use super::lone_shell::{LoneShell, Outcome};
use super::relations::{lies_in, touch, touch_along_a_line};
use crate::tolerance::contact_tolerance;

#[derive(Clone, Default)]
pub(crate) struct Role {
    /// Those whose child it is, but for those that another of them lies in.
    pub parents: Vec<u32>,
    /// The longest chain of parents. A shell at an odd depth is a cavity.
    pub depth: u32,
    /// Whether its volume may not simply be taken from its parents'.
    pub is_entangled: bool,
    /// Whether it is known to touch no larger shell. Each of those then holds all of it or none.
    is_sealed: bool,
}

/// By shell.
pub(crate) fn roles(mesh: &Mesh, shells: &Shells) -> Outcome<Vec<Role>> {
    let count = shells.shells.len();
    if count < 2 {
        return Ok(vec![Role::default(); count]);
    }
    st3d_geometry::memory::require(500 * count + 50 * mesh.corners().len());
    // Scaling by a power of two is exact, and keeps products of three coordinates in range.
    let scale = 1.0 / power_of_two_above(mesh.bounds().max_abs().max(1e-300));
    let vertices: Vec<Point> = mesh.vertices().iter().map(|&vertex| vertex * scale).collect();
    let corners = corners_by_shell(mesh, shells);
    let lone = |(&shell, corners)| LoneShell::new(shell, &vertices, Vec::as_slice(corners));
    let lone: Vec<LoneShell> = shells.shells.iter().zip(&corners).map(lone).collect();
    let by_rank = ranked(&lone);
    let tree = BoxTree::new(by_rank.iter().map(|&shell| widened(&lone[shell as usize].bounds)));
    let (roles, ancestor_of) = (vec![Role::default(); count], vec![u32::MAX; count]);
    let mut nesting = Nesting { lone: &lone, by_rank: &by_rank, tree: &tree, roles, ancestor_of };
    for rank in (0..count as u32).rev() {
        checkpoint();
        nesting.find_parents(rank)?;
        nesting.find_neighbours(rank)?;
    }
    Ok(nesting.roles)
}

fn corners_by_shell(mesh: &Mesh, shells: &Shells) -> Vec<Vec<[u32; 3]>> {
    let mut by_shell = vec![Vec::new(); shells.shells.len()];
    for (step, (&[a, b, c], member)) in mesh.corners().iter().zip(&shells.memberships).enumerate() {
        checkpoint_at(step);
        for _ in 0..member.weight.abs() {
            by_shell[member.shell as usize].push(if member.weight > 0 {
                [a, b, c]
            } else {
                [a, c, b]
            });
        }
    }
    by_shell
}

fn widened(bounds: &Aabb) -> Aabb {
    bounds.widened(2.0 * contact_tolerance(bounds))
}

/// The shells in an order in which each comes before any that it lies in: by their boxes, and by
/// their volumes where only rounding parts the boxes.
fn ranked(lone: &[LoneShell]) -> Vec<u32> {
    let girth = |bounds: &Aabb| bounds.size().to_array().iter().sum::<f64>();
    let mut order: Vec<(u64, u32)> =
        lone.iter().map(|it| girth(&it.bounds).to_bits()).zip(0..).collect();
    st3d_geometry::interrupt::sort(&mut order);
    let are_alike = |a: &(u64, u32), b: &(u64, u32)| {
        f64::from_bits(b.0) <= girth(&widened(&lone[a.1 as usize].bounds))
    };
    for alike in order.chunk_by_mut(are_alike) {
        alike.sort_by_key(|&(_, shell)| lone[shell as usize].volume.abs().to_bits());
    }
    order.into_iter().map(|(_, shell)| shell).collect()
}

struct Nesting<'a> {
    lone: &'a [LoneShell<'a>],
    by_rank: &'a [u32],
    tree: &'a BoxTree,
    roles: Vec<Role>,
    /// By shell: the last shell that was found to descend from it.
    ancestor_of: Vec<u32>,
}

impl Nesting<'_> {
    fn find_parents(&mut self, rank: u32) -> Outcome<()> {
        let child = self.by_rank[rank as usize];
        let (inner, mut unmarked) = (&self.lone[child as usize], Vec::new());
        for rank in self.tree.above(rank, |bounds| bounds.contains(&inner.bounds)) {
            checkpoint();
            while let Some(shell) = unmarked.pop() {
                if std::mem::replace(&mut self.ancestor_of[shell as usize], child) != child {
                    unmarked.extend(&self.roles[shell as usize].parents);
                }
            }
            let parent = self.by_rank[rank as usize];
            if self.ancestor_of[parent as usize] == child
                || !is_child(inner, &self.lone[parent as usize])?
            {
                continue;
            }
            let Role { depth, is_sealed, .. } = self.roles[parent as usize];
            let role = &mut self.roles[child as usize];
            role.depth = role.depth.max(depth + 1);
            role.parents.push(parent);
            role.is_entangled |=
                !inner.shell.is_manifold || !self.lone[parent as usize].shell.is_manifold;
            if is_sealed {
                break;
            }
            unmarked.push(parent);
        }
        Ok(())
    }

    /// Only for a child. Shells that lie in none just add up, whatever they touch.
    fn find_neighbours(&mut self, rank: u32) -> Outcome<()> {
        let child = self.by_rank[rank as usize] as usize;
        let (inner, parents) = (&self.lone[child], self.roles[child].parents.clone());
        if parents.is_empty() {
            return Ok(());
        }
        let (reach, mut is_sealed) = (widened(&inner.bounds), true);
        for rank in self.tree.above(rank, |bounds| bounds.overlaps(&reach)) {
            checkpoint();
            let other = self.by_rank[rank as usize];
            let (role, is_parent) = (&self.roles[other as usize], parents.contains(&other));
            let is_sibling = role.parents.iter().any(|parent| parents.contains(parent));
            let is_last = is_parent && role.is_sealed;
            if (is_sealed || is_sibling) && touch(inner, &self.lone[other as usize])? {
                is_sealed = false;
                self.roles[child].is_entangled |= is_sibling;
            }
            if is_last || (!is_sealed && self.roles[child].is_entangled) {
                break;
            }
        }
        self.roles[child].is_sealed = is_sealed;
        Ok(())
    }
}

fn is_child(inner: &LoneShell, outer: &LoneShell) -> Outcome<bool> {
    let is_opposed = match inner.shell.has_facing && outer.shell.has_facing {
        true => (inner.volume < 0.0) != (outer.volume < 0.0),
        // Without a facing, only shared edges say that the two were drawn as one surface.
        false => inner.shell.cluster == outer.shell.cluster,
    };
    // Off the facet's middle, where a tip of the outer shell might well touch it.
    let [a, b, c] = inner.facets().next().expect("a shell has facets");
    let holds_a_point = outer.holds(a + (b - a) * 0.2718 + (c - a) * 0.3141)?;
    if !(holds_a_point || is_opposed) || !touch(inner, outer)? {
        return Ok(holds_a_point);
    } else if !is_opposed && touch_along_a_line(inner, outer)? {
        return Ok(false);
    }
    // Two shells of one shape are a part that is there twice.
    let is_a_copy = (inner.volume.abs() / outer.volume.abs() - 1.0).abs() < 1e-6;
    Ok(lies_in(inner, outer)? && !(is_a_copy && lies_in(outer, inner)?))
}
