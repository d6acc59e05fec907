//! Triangulation of polygonal faces: concave, holed, slightly bent or without area.

use std::collections::BTreeSet;

use earcut::Earcut;

use crate::{Point, orient2d, power_of_two_above};

#[derive(Default)]
pub(crate) struct Triangulator {
    earcut: Earcut<f64>,
    flat: Vec<[f64; 2]>,
    /// Triangles as positions in the rings.
    positions: Vec<u32>,
}

impl Triangulator {
    /// Appends facets that face the way the outline does, and whose border is the rings.
    pub(crate) fn triangulate(
        &mut self,
        vertices: &[Point],
        rings: &[u32],
        hole_starts: &[u32],
        facets: &mut Vec<[u32; 3]>,
    ) {
        let outline = hole_starts.first().map_or(rings.len(), |&start| start as usize);
        match rings[..outline] {
            [] => return,
            [a] => return facets.push([a; 3]),
            [a, b] => return facets.push([a, b, b]),
            [a, b, c] if hole_starts.is_empty() => return facets.push([a, b, c]),
            _ => {}
        }
        self.flatten(rings.iter().map(|&i| vertices[i as usize]), outline);
        self.positions.clear();
        if rings.len() == 4
            && hole_starts.is_empty()
            && self.turn([0, 1, 2]) * self.turn([0, 2, 3]) > 0
        {
            self.positions.extend([0, 1, 2, 0, 2, 3]);
        } else {
            self.earcut.earcut_slice(&self.flat, hole_starts, &mut self.positions);
            self.face_like_outline();
            self.close_gaps(rings.len() as u32, hole_starts);
        }
        facets
            .extend(self.positions.as_chunks::<3>().0.iter().map(|t| t.map(|i| rings[i as usize])));
    }

    /// Projects along the normal's main axis, such that the outline runs counterclockwise.
    fn flatten(&mut self, points: impl Iterator<Item = Point> + Clone, outline: usize) {
        let origin = points.clone().next().unwrap_or_default();
        let extent =
            points.clone().fold(f64::MIN_POSITIVE, |all, p| all.max((p - origin).max_abs()));
        let scale = 1.0 / power_of_two_above(extent);
        let local = points.map(|p| (p - origin) * scale);
        let (mut normal, mut widest) = (Point::default(), Point::default());
        for (p, q) in local.clone().zip(local.clone().take(outline).skip(1)) {
            let part = p.cross(q);
            normal = normal + part;
            if part.max_abs() > widest.max_abs() {
                widest = part;
            }
        }
        // The lobes of a bow tie cancel, and leave a normal that is only rounding.
        if normal.max_abs() < widest.max_abs() * 1e-9 {
            normal = widest;
        }
        let axis = normal.dominant_axis();
        let mirror = normal[axis].signum();
        self.flat.clear();
        self.flat.extend(local.map(|p| [p[(axis + 1) % 3] * mirror, p[(axis + 2) % 3]]));
    }

    fn turn(&self, triangle: [u32; 3]) -> i8 {
        let [a, b, c] = triangle.map(|i| self.flat[i as usize]);
        orient2d(a, b, c)
    }

    fn face_like_outline(&mut self) {
        let turns = self.positions.as_chunks::<3>().0.iter().map(|&t| i64::from(self.turn(t)));
        if turns.sum::<i64>() < 0 {
            self.positions.chunks_exact_mut(3).for_each(<[u32]>::reverse);
        }
    }

    /// Ear clipping skips corners that are collinear in the projection. They still matter: as
    /// spikes, as bends out of the plane, and as corners of neighbouring faces. The ring edges and
    /// triangle edges left unmatched form flat loops, which this fills.
    fn close_gaps(&mut self, length: u32, hole_starts: &[u32]) {
        if self.positions.len() / 3 + 2 == length as usize + 2 * hole_starts.len() {
            return;
        }
        let mut unmatched = BTreeSet::new();
        let mut toggle = |a: u32, b: u32| {
            for edge in [(a, b), (b, a)] {
                if !unmatched.remove(&edge) {
                    unmatched.insert(edge);
                }
            }
        };
        let starts = [0].iter().chain(hole_starts);
        for (&start, &end) in starts.zip(hole_starts.iter().chain([&length])) {
            (start..end).for_each(|i| toggle(i, if i + 1 == end { start } else { i + 1 }));
        }
        for &[a, b, c] in self.positions.as_chunks::<3>().0 {
            [(a, b), (b, c), (c, a)].into_iter().for_each(|(from, to)| toggle(from, to));
        }
        let mut path = Vec::new();
        let mut place_in_path = vec![usize::MAX; length as usize];
        while let Some(&(start, _)) = unmatched.first() {
            path.clear();
            path.push(start);
            place_in_path[start as usize] = 0;
            let mut at = start;
            while let Some(&(_, next)) = unmatched.range((at, 0)..=(at, u32::MAX)).next() {
                unmatched.remove(&(at, next));
                unmatched.remove(&(next, at));
                at = next;
                // Cutting each loop off as it closes keeps loops that share a corner apart.
                let place = &mut place_in_path[at as usize];
                if path.get(*place) == Some(&at) {
                    self.fill_loop(&path[*place..]);
                    path.truncate(*place + 1);
                } else {
                    *place = path.len();
                    path.push(at);
                }
            }
        }
    }

    /// Clips ears without area first, since a loop may be a bent chain of flat spikes, which a
    /// plain fan would give an area.
    fn fill_loop(&mut self, corners: &[u32]) {
        let mut rest: Vec<u32> = Vec::with_capacity(corners.len());
        for &corner in corners {
            while let [.., a, b] = rest[..]
                && self.turn([a, b, corner]) == 0
            {
                self.positions.extend([a, b, corner]);
                rest.pop();
            }
            rest.push(corner);
        }
        for pair in rest[1..].windows(2) {
            self.positions.extend([rest[0], pair[0], pair[1]]);
        }
    }
}
