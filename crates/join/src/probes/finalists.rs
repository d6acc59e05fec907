//! The rows of a group of points, from the facets that a coprocessor has left for each.

use std::ops::Range;
use std::sync::Arc;

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::memory::make_room;
use st3d_geometry::simd::Simd;
use st3d_geometry::{BATCH, Facet, Point, point_distances, point_meets_facet};

use super::group::Group;
use super::mesh::LoadedMesh;
use super::run::Found;
use super::targets::Targets;
use crate::offload::records::Lead;
use crate::offload::{FacetReader, Results};

/// Neighbouring points, and the targets that can give them rows.
pub(super) struct Neighbourhood {
    pub places: Range<usize>,
    pub meshes: Vec<(u32, Arc<LoadedMesh>)>,
}

/// A group of which a coprocessor has copies.
pub(super) struct Loan {
    pub group: Box<Group>,
    pub chunk: usize,
    /// The number of its first point in that chunk.
    pub first_point: usize,
    pub neighbourhoods: Vec<Neighbourhood>,
}

/// The bits of a target's distance, and its number among its neighbourhood's.
type Distance = (u64, u32);

impl Loan {
    /// Also returns the places of the points that the CPU has to do anew.
    #[inline(always)]
    pub fn settle(
        &self,
        simd: impl Simd,
        targets: &Targets,
        results: &Results,
    ) -> (Found, Vec<Range<usize>>) {
        let (asked, mut found) = (targets.asked_now(), Found::default());
        let (mut unsettled, mut distances) = (Vec::<Range<usize>>::new(), Vec::new());
        let most_rows = asked.places().unwrap_or(usize::MAX);
        for Neighbourhood { places, meshes } in &self.neighbourhoods {
            checkpoint();
            for place in places.clone() {
                let row = &self.group.probes.rows[place];
                let leads =
                    results.finalists_of(self.first_point + place - self.group.places.start);
                let is_measured = match leads {
                    Some(leads) => measure(simd, row.probe.0[0], leads, meshes, &mut distances),
                    None => None,
                };
                match (is_measured, unsettled.last_mut()) {
                    (Some(()), _) => found.probes += 1,
                    (None, Some(run)) if run.end == place => run.end += 1,
                    (None, _) => unsettled.push(place..place + 1),
                }
                if is_measured.is_none() {
                    continue;
                }
                let target = |number: u32| meshes[number as usize].0;
                distances.sort_unstable_by_key(|&(bits, number)| {
                    (bits, targets.objects[target(number) as usize].tie)
                });
                make_room(&mut found.rows, distances.len());
                let rows = distances
                    .iter()
                    .map(|&(bits, number)| (row.row, target(number), f64::from_bits(bits)));
                found.rows.extend(rows.take(most_rows).filter(|row| row.2 <= asked.reach()));
            }
        }
        (found, unsettled)
    }
}

/// Finds the least distance to each target that has finalists. `None` if one does not exist.
#[inline(always)]
fn measure(
    simd: impl Simd,
    point: Point,
    leads: &[Lead],
    meshes: &[(u32, Arc<LoadedMesh>)],
    distances: &mut Vec<Distance>,
) -> Option<()> {
    distances.clear();
    let mut reader: Option<(u32, FacetReader)> = None;
    for leads in leads.chunks(BATCH) {
        let mut facets: [Facet; BATCH] = [[point; 3]; BATCH];
        for (facet, lead) in facets.iter_mut().zip(leads) {
            if reader.as_ref().is_none_or(|&(target, _)| target != lead.left) {
                reader = Some((
                    lead.left,
                    FacetReader::of(meshes.get(lead.left as usize)?.1.prepared()),
                ));
            }
            *facet = reader.as_mut()?.1.read(lead.right)?;
        }
        let measured = point_distances(simd, point, facets.each_ref());
        for ((lead, facet), distance) in leads.iter().zip(&facets).zip(measured) {
            let touches = lead.lower <= 0.0 && point_meets_facet(point, facet);
            let bits = if touches { 0 } else { distance.to_bits() };
            match distances.iter_mut().rfind(|known| known.1 == lead.left) {
                Some(known) => known.0 = known.0.min(bits),
                None => distances.push((bits, lead.left)),
            }
        }
    }
    Some(())
}
