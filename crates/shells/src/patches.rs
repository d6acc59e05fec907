//! Patches: triangles that are joined by edges of just two.
//!
//! A closed surface that has one triangle of a patch has all of them, and turned so that they run
//! along each such edge in opposite directions. So it is enough to ask how often it has each patch.

use crate::sets::Sets;
use crate::surface::{EdgeUse, Surface};

/// A patch is known by its lowest triangle, and runs the way that this one does.
pub(crate) struct Patches {
    /// Twice each triangle's patch, plus 1 if the triangle runs against it.
    places: Vec<u32>,
    /// By patch: it has one side only, as a Möbius strip has.
    pub is_twisted: Vec<bool>,
    /// Whether any edge has more than two triangles.
    pub has_junctions: bool,
}

impl Patches {
    pub fn of(surface: &Surface) -> Self {
        let count = surface.triangles.len();
        let (mut sets, mut twists, mut has_junctions) = (Sets::new(count), Vec::new(), false);
        for uses in surface.edges() {
            has_junctions |= uses.len() > 2;
            if let [p, q] = *uses
                && !sets.join_flipped(p.triangle, q.triangle, p.rises == q.rises)
            {
                twists.push(p.triangle);
            }
        }
        let mut is_twisted = vec![false; count];
        twists.into_iter().for_each(|triangle| is_twisted[sets.root(triangle) as usize] = true);
        let places = (0..count as u32).map(|triangle| {
            st3d_geometry::interrupt::checkpoint_at(triangle as usize);
            let (patch, is_flipped) = sets.find(triangle);
            patch << 1 | u32::from(is_flipped)
        });
        Self { places: places.collect(), is_twisted, has_junctions }
    }

    /// A triangle's patch, and 1 or -1 as it runs with or against that.
    #[inline]
    pub fn place(&self, triangle: u32) -> (u32, i32) {
        let place = self.places[triangle as usize];
        (place >> 1, 1 - 2 * (place & 1) as i32)
    }

    /// The patches that have an edge as a border, each with how much oftener it rises along it
    /// than it falls.
    pub fn bordering(&self, uses: &[EdgeUse], into: &mut Vec<(u32, i32)>) {
        into.clear();
        if uses.len() == 2 {
            return;
        }
        into.extend(uses.iter().map(|edge| {
            let (patch, sign) = self.place(edge.triangle);
            (patch, if edge.rises { sign } else { -sign })
        }));
        into.sort_unstable();
        into.dedup_by(|next, kept| {
            kept.1 += if next.0 == kept.0 { next.1 } else { 0 };
            next.0 == kept.0
        });
        into.retain(|&(_, rises)| rises != 0);
    }

    /// By patch: it is no closed surface by itself.
    pub fn are_open(&self, surface: &Surface) -> Vec<bool> {
        let (mut is_open, mut bordering) = (self.is_twisted.clone(), Vec::new());
        for uses in surface.edges() {
            self.bordering(uses, &mut bordering);
            bordering.iter().for_each(|&(patch, _)| is_open[patch as usize] = true);
        }
        is_open
    }
}
