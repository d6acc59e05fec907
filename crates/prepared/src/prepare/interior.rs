//! What is stored of a mesh's parts and shells.

use foldhash::HashMap;
use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::{Mesh, has_three_corners};
use st3d_shells::{Membership, Rule, Shells, first_facets_of_parts};
use zerocopy::little_endian::{I32, U32};

use super::nesting::{Role, roles};
use super::options::PrepareError;
use super::writer::NewInterior;
use crate::layout::{Header, Label, ShellRecord};

/// With fewer facets than this to a part, listing the parts saves too few tests for its room.
const LEAST_FACETS_IN_PART: usize = 8;

pub(super) fn interior_of(mesh: &Mesh) -> Result<NewInterior, PrepareError> {
    let (mut interior, parts) = (NewInterior::default(), first_facets_of_parts(mesh));
    if parts.len() > 1 {
        let mut speaks = vec![false; mesh.corners().len()];
        if parts.len() * LEAST_FACETS_IN_PART <= speaks.len() {
            parts.iter().for_each(|&facet| speaks[facet as usize] = true);
        }
        interior.speaks_for_part = Some(speaks);
    }
    if !mesh.corners().iter().any(has_three_corners) {
        return Ok(interior);
    }
    let shells = Shells::of(mesh);
    interior.flags = match (shells.is_closed(), shells.open_facets()) {
        (true, _) => Header::CLOSED,
        (_, []) => 0,
        _ => Header::OPEN,
    };
    if shells.is_closed() {
        add_shells(&mut interior, &shells, &roles(mesh, &shells)?);
        add_labels(&mut interior, &shells.memberships);
    }
    Ok(interior)
}

fn add_shells(interior: &mut NewInterior, shells: &Shells, roles: &[Role]) {
    for (shell, role) in shells.shells.iter().zip(roles) {
        interior.parents.extend(role.parents.iter().copied().map(U32::new));
        let flags = [
            (ShellRecord::CAVITY, role.depth % 2 == 1),
            (ShellRecord::EVEN_ODD, shell.rule == Rule::EvenOdd),
            (ShellRecord::ENTANGLED, role.is_entangled),
        ];
        interior.shells.push(ShellRecord {
            parents_end: U32::new(interior.parents.len() as u32),
            flags: flags.iter().filter(|(_, is_set)| *is_set).map(|(flag, _)| flag).sum(),
        });
    }
}

fn add_labels(interior: &mut NewInterior, memberships: &[Membership]) {
    if memberships.iter().all(|&member| member == Membership { shell: 0, weight: 1 }) {
        return;
    }
    let mut numbers = HashMap::default();
    interior.label_of_facet.reserve_exact(memberships.len());
    for (step, &member) in memberships.iter().enumerate() {
        checkpoint_at(step);
        interior.label_of_facet.push(*numbers.entry(member).or_insert_with(|| {
            interior
                .labels
                .push(Label { shell: U32::new(member.shell), weight: I32::new(member.weight) });
            interior.labels.len() as u32 - 1
        }));
    }
}
