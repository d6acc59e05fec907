//! What one mesh's facets add to the overlap, voxel by voxel.
//!
//! A piece counts if it is in the other mesh, and its own interior ends or begins there. A ray tells
//! either, and one ray serves all the connected facets that nothing passes through. Branches of the
//! hierarchy that are clear of the other mesh and outside it are never read.

use st3d_geometry::Aabb;
use st3d_geometry::interrupt::checkpoint_at_slow;
use st3d_prepared::{StoredError, Voxel};

use super::candidate::{Candidate, ending_at, reach, reach_of, station, upwards};
use super::column::{MARGIN, Solid, Windings, plan};
use super::crossings::{Crossing, Relation, Sheet};
use super::pieces::{Cutter, Piece};
use super::sets::Sets;
use super::star::proven_facing;
use super::sum::Sum;
use crate::nearby::{Block, Neighbours, Stored};

/// The proof for a whole mesh is tried once one in so many of its facets needs it.
const FACETS_PROVEN_FOR_ONE: usize = 32;

/// With more crossings on a facet, a ray for each piece is faster than a path through them.
const MOST_CROSSINGS_WALKED: usize = 48;

struct SurfaceSum<'a> {
    own: &'a Solid<'a>,
    other: &'a Solid<'a>,
    region: Aabb,
    sum: &'a mut Sum,
    /// `Some` once the proof has been tried.
    facing: Option<Option<i32>>,
    candidates_so_far: usize,
    candidates: Vec<Candidate>,
    leaves: Vec<Block>,
    crossings: Vec<Crossing>,
    neighbours: Neighbours,
    cutter: Cutter,
    pieces: Vec<Piece>,
    windings: [Windings; 2],
}

pub fn add_surface(own: &Solid, other: &Solid, sum: &mut Sum) -> Stored<()> {
    let (region, mut windings) = (other.mesh.bounds.widened(MARGIN), Windings::new());
    let mut surface = SurfaceSum {
        own,
        other,
        region,
        sum,
        facing: None,
        candidates_so_far: 0,
        candidates: Vec::with_capacity(16),
        leaves: Vec::new(),
        crossings: Vec::with_capacity(64),
        neighbours: Neighbours::default(),
        cutter: Cutter::default(),
        pieces: Vec::new(),
        windings: Default::default(),
    };
    let is_buried = |block: &Block, is_buried_above: bool| {
        Ok(if is_buried_above {
            Some(true)
        } else if !block.bounds().overlaps(&region) {
            None
        } else if other.mesh.may_meet(block)? {
            Some(false)
        } else {
            other.holds(block.0.center, &mut windings)?.then_some(true)
        })
    };
    own.mesh.descend(0.0, false, is_buried, |voxel, is_buried| surface.add_voxel(voxel, is_buried))
}

impl SurfaceSum<'_> {
    fn add_voxel(&mut self, voxel: &Voxel, is_buried: bool) -> Stored<()> {
        if voxel.corners.len() > 256 {
            return Err(StoredError::Damaged("voxel"));
        }
        self.find_candidates(voxel, is_buried)?;
        if !is_buried {
            self.drop_those_outside(voxel)?;
        }
        self.candidates_so_far += self.candidates.len();
        let facet_count = self.own.mesh.shape.mesh.summary().facet_count;
        if self.facing.is_none() && self.candidates_so_far * FACETS_PROVEN_FOR_ONE >= facet_count {
            self.facing = Some(proven_facing(self.own, &mut self.windings[0])?);
        }
        match self.facing.flatten() {
            Some(facing) => {
                self.candidates.iter_mut().for_each(|Candidate { sheet, ending, .. }| {
                    *ending = Some(facing * sheet.member.weight.signum() * upwards(sheet));
                })
            }
            None => self.find_endings(voxel)?,
        }
        (0..self.candidates.len()).try_for_each(|at| self.add_candidate(at))
    }

    fn find_candidates(&mut self, voxel: &Voxel, is_buried: bool) -> Stored<()> {
        let Self { own, other, region, candidates, leaves, crossings, neighbours, .. } = self;
        candidates.clear();
        leaves.clear();
        crossings.clear();
        own.mesh.leaves(voxel, 0.0, region, |block, places| {
            let (first, leaf) = (candidates.len(), leaves.len());
            leaves.push(*block);
            for place in places {
                if let Some(sheet) = own.mesh.member(voxel, place, region)?.and_then(Sheet::of) {
                    let (place, is_touched, crossings) = (place as u8, [false; 2], [0..0, 0..0]);
                    candidates.push(Candidate {
                        sheet,
                        place,
                        leaf,
                        is_touched,
                        crossings,
                        ending: None,
                    });
                }
            }
            if is_buried || first == candidates.len() {
                return Ok(());
            }
            neighbours.gather(&other.mesh, block, &reach_of(&candidates[first..]))?;
            for Candidate { sheet, is_touched, crossings: ranges, .. } in &mut candidates[first..] {
                let (start, block) = (crossings.len(), || sheet.prism.block(0.0, sheet.tolerance));
                neighbours.for_each(&other.mesh, block, &reach(sheet), |near| {
                    if sheet.touches(near) {
                        is_touched[0] = true;
                        sheet.add_crossings(near, crossings);
                    }
                })?;
                ranges[0] = start..crossings.len();
            }
            Ok(())
        })
    }

    /// Untouched facets that share a corner are on one side of the other mesh.
    fn drop_those_outside(&mut self, voxel: &Voxel) -> Stored<()> {
        let (mut vertices, mut is_inside) = (Sets::new(), [None; 256]);
        let corners = |candidate: &Candidate| voxel.corners[usize::from(candidate.place)];
        let untouched = || self.candidates.iter().filter(|candidate| !candidate.is_touched[0]);
        for [a, b, c] in untouched().map(corners) {
            vertices.join(a, b);
            vertices.join(a, c);
        }
        for candidate in untouched() {
            if let unknown @ None = &mut is_inside[vertices.root(corners(candidate)[0])] {
                let [a, b, c] = candidate.sheet.member.facet;
                let point = a + (b - a) * 0.323_904_117_3 + (c - a) * 0.316_540_729_3;
                *unknown = Some(self.other.holds(point, &mut self.windings[0])?);
            }
        }
        self.candidates.retain(|candidate| {
            candidate.is_touched[0] || is_inside[vertices.root(corners(candidate)[0])] == Some(true)
        });
        Ok(())
    }

    /// Untouched facets that alone share an edge have the same shells behind them, and in front.
    fn find_endings(&mut self, voxel: &Voxel) -> Stored<()> {
        let Self { own, candidates, leaves, crossings, neighbours, windings, .. } = self;
        let (mut is_plain, mut hinges) = ([false; 256], Vec::new());
        for leaf in candidates.chunk_by_mut(|a, b| a.leaf == b.leaf) {
            neighbours.gather(&own.mesh, &leaves[leaf[0].leaf], &reach_of(leaf))?;
            for Candidate { sheet, place, is_touched, crossings: ranges, .. } in leaf {
                let (start, block) = (crossings.len(), || sheet.prism.block(0.0, sheet.tolerance));
                let mut hinged = [(0, None); 3];
                neighbours.for_each(&own.mesh, block, &reach(sheet), |near| {
                    if near.number == sheet.member.number {
                        return;
                    }
                    match sheet.relation(near) {
                        Relation::Apart => {}
                        Relation::Hinged { edge, is_opposed } => {
                            let is_alike = (near.weight > 0) == (sheet.member.weight > 0);
                            let place = u8::try_from(near.number.wrapping_sub(voxel.first_facet));
                            hinged[edge] =
                                (hinged[edge].0 + 1, place.ok().filter(|_| is_alike == is_opposed));
                        }
                        Relation::Touching => {
                            is_touched[1] = true;
                            sheet.add_crossings(near, crossings);
                        }
                    }
                })?;
                ranges[1] = start..crossings.len();
                is_plain[usize::from(*place)] = !is_touched[1];
                let alone = hinged.into_iter().filter(|&(count, _)| count == 1);
                hinges.extend(alone.filter_map(|(_, other)| Some([*place, other?])));
            }
        }
        let mut patches = Sets::new();
        for [a, b] in hinges {
            if is_plain[usize::from(a)] && is_plain[usize::from(b)] {
                patches.join(a, b);
            }
        }
        // The facet with the largest plan speaks for its patch: a ray can be trusted least at a thin one.
        let plan_area = |it: &Candidate| it.sheet.prism.width * it.sheet.prism.plane.normal.z.abs();
        let mut plain: Vec<_> = candidates.iter_mut().filter(|it| !it.is_touched[1]).collect();
        plain.sort_by(|a, b| plan_area(b).total_cmp(&plan_area(a)));
        let mut facings = [None; 256];
        for Candidate { sheet, place, ending, .. } in plain {
            let sign = sheet.member.weight.signum() * upwards(sheet);
            let facing = match &mut facings[patches.root(*place)] {
                Some(facing) => *facing,
                unknown => {
                    let spot = Piece::of(&plan(&sheet.member.facet), &sheet.height).spot;
                    *unknown.insert(sign * ending_at(own, sheet, spot, &mut windings[0])?)
                }
            };
            *ending = Some(sign * facing);
        }
        Ok(())
    }

    fn add_candidate(&mut self, at: usize) -> Stored<()> {
        let Self { own, other, pieces, windings: [known, windings], .. } = self;
        let Candidate { sheet, is_touched, crossings, ending, .. } = &self.candidates[at];
        let plan = plan(&sheet.member.facet);
        match (is_touched[0], *ending) {
            (_, Some(0)) => return Ok(()),
            (false, Some(ending)) => {
                self.sum.add(f64::from(ending) * Piece::of(&plan, &sheet.height).volume);
                return Ok(());
            }
            _ => {}
        }
        let [others, owns] = crossings.clone().map(|range| &self.crossings[range]);
        let segments = others.iter().chain(owns).map(|crossing| crossing.ends);
        self.cutter.cut((plan, &sheet.height), segments, pieces);
        let largest = pieces.iter().max_by(|a, b| a.area.total_cmp(&b.area)).map(|it| it.spot);
        let can_walk = is_touched[0]
            && others.len() <= MOST_CROSSINGS_WALKED
            && others.iter().all(|crossing| crossing.step.is_some());
        let start = largest.filter(|_| can_walk);
        if let Some(spot) = start {
            other.wind(&station(own, sheet, spot), known)?;
        }
        for (step, piece) in pieces.iter().enumerate() {
            checkpoint_at_slow(step);
            if let Some(start) = start {
                windings.clone_from(known);
                windings.extend(others.iter().filter_map(|it| it.step_over([start, piece.spot])));
            } else if is_touched[0] {
                other.wind(&station(own, sheet, piece.spot), windings)?;
            }
            if !is_touched[0] || other.rules.ends_inside(windings)? {
                let ending =
                    ending.map_or_else(|| ending_at(own, sheet, piece.spot, windings), Ok)?;
                self.sum.add(f64::from(ending) * piece.volume);
            }
        }
        Ok(())
    }
}
