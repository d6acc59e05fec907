//! The volume of a closed mesh, whichever way its facets face.
//!
//! Facets that are joined by edges of just two form a patch, which can be oriented as one. A ray
//! then tells which side of each patch is inside its shell.

use st3d_geometry::interrupt::{checkpoint_at, sort};
use st3d_geometry::{Facet, Point};

use super::shells::NO_SHELL;
use super::{Solid, ray};
use crate::PreparedMesh;
use crate::view::Stored;

const NO_PATCH: u32 = u32::MAX;

/// Facets this close along a ray, as a share of the mesh's size, are two sides of one wall.
const WALL: f64 = 1e-9;

/// Twice the area of its shadow along x, negative where it faces back.
fn shadow([a, b, c]: Facet) -> f64 {
    (b - a).cross(c - a).x
}

/// For each facet, its neighbours across edges of two, and whether each faces the other way.
fn neighbours(facets: &[Facet], shell_of: &[u32]) -> Vec<[Option<(u32, bool)>; 3]> {
    let mut numbers = foldhash::HashMap::default();
    let mut edges = Vec::new();
    for (facet, number) in
        facets.iter().zip(0..).filter(|&(_, number)| shell_of[number as usize] != NO_SHELL)
    {
        checkpoint_at(number as usize);
        let [a, b, c] = facet.map(|corner| super::shells::weld(&mut numbers, corner));
        edges.extend(
            [(a, b, 0), (b, c, 1), (c, a, 2)]
                .map(|(from, to, side)| ((from.min(to), from.max(to)), from < to, number, side)),
        );
    }
    sort(&mut edges);
    let mut neighbours = vec![[None; 3]; facets.len()];
    for around in edges.chunk_by(|p, q| p.0 == q.0) {
        if let [(_, p_rises, p, p_side), (_, q_rises, q, q_side)] = *around {
            neighbours[p as usize][p_side] = Some((q, p_rises == q_rises));
            neighbours[q as usize][q_side] = Some((p, p_rises == q_rises));
        }
    }
    neighbours
}

struct Patch {
    /// Six times what it adds to its shell's volume, if `widest` faces outwards.
    volume: f64,
    /// The facet with the largest shadow.
    widest: usize,
}

/// The patches, and each facet's.
fn patches(facets: &[Facet], shell_of: &[u32], origin: Point) -> (Vec<Patch>, Vec<u32>) {
    let (neighbours, mut patches, mut patch_of) =
        (neighbours(facets, shell_of), Vec::new(), vec![NO_PATCH; facets.len()]);
    for seed in (0..facets.len()).filter(|&seed| shell_of[seed] != NO_SHELL) {
        if patch_of[seed] != NO_PATCH {
            continue;
        }
        let (mut stack, mut volume, mut widest) = (vec![(seed, 1.0)], 0.0, (seed, 1.0));
        patch_of[seed] = patches.len() as u32;
        while let Some((at, sign)) = stack.pop() {
            checkpoint_at(at);
            volume += sign
                * shadow(facets[at])
                * facets[at].iter().map(|corner| corner.x - origin.x).sum::<f64>();
            if shadow(facets[at]).abs() > shadow(facets[widest.0]).abs() {
                widest = (at, sign);
            }
            for (next, is_flipped) in neighbours[at].into_iter().flatten() {
                if patch_of[next as usize] == NO_PATCH {
                    patch_of[next as usize] = patches.len() as u32;
                    stack.push((next as usize, if is_flipped { -sign } else { sign }));
                }
            }
        }
        patches.push(Patch { volume: volume * widest.1, widest: widest.0 });
    }
    (patches, patch_of)
}

impl Solid {
    /// `None` for an open mesh. Cavities are left out, and where parts overlap each counts in full.
    pub fn volume(&self, mesh: &PreparedMesh) -> Stored<Option<f64>> {
        if !self.is_closed() {
            return Ok(None);
        }
        st3d_geometry::memory::require(
            330 * self.shell_of.len() + 100 * mesh.summary().vertex_count,
        );
        let (facets, frame): (Vec<Facet>, _) = (mesh.facets()?.collect(), mesh.frame());
        let (patches, patch_of) = patches(&facets, &self.shell_of, frame.origin);
        let (mut total, wall) = (0.0, frame.radius * WALL);
        for patch in patches.iter().filter(|patch| patch.volume != 0.0) {
            let (facet @ [a, b, c], shell) = (facets[patch.widest], self.shell_of[patch.widest]);
            let middle = a + ((b - a) + (c - a)) * (1.0 / 3.0);
            let mut faces_out = shadow(facet) > 0.0;
            ray::cast(
                mesh,
                Point { x: mesh.summary().bounds.low.x.next_down(), ..middle },
                |number| {
                    let (at, Some(&other @ [p, q, r])) =
                        (number as usize, facets.get(number as usize))
                    else {
                        return;
                    };
                    let ahead = (p - middle).dot((q - p).cross(r - p) * (1.0 / shadow(other)));
                    let is_ahead = if ahead.abs() > wall {
                        ahead > 0.0
                    } else {
                        patch_of[at] > patch_of[patch.widest]
                    };
                    faces_out ^= at != patch.widest && self.shell_of[at] == shell && is_ahead;
                },
            )?;
            for outer in self.shells_around(mesh, a)? {
                faces_out ^= outer != shell && self.encloses(mesh, outer, shell)?;
            }
            total += if faces_out { patch.volume } else { -patch.volume };
        }
        Ok(Some(total / 6.0))
    }
}
