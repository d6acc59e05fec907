//! The triangles under repair, and what to do with copies of one.

use st3d_geometry::interrupt::{checkpoint_at, sort};

#[derive(Clone, Copy)]
pub struct Triangle {
    pub corners: [u32; 3],
    pub source: Source,
}

#[derive(Clone, Copy)]
pub enum Source {
    /// All or part of a facet of the mesh, perhaps turned over for now to agree with its neighbours.
    Facet { index: u32, is_turned: bool },
    /// Part of a face that spans a hole or a crack, whose corners are up to this far off its plane.
    Cap { unevenness: f64 },
}

impl Triangle {
    pub fn cap(corners: [u32; 3], unevenness: f64) -> Self {
        Self { corners, source: Source::Cap { unevenness } }
    }

    /// The index of the facet that it came from.
    pub fn facet(&self) -> Option<u32> {
        match self.source {
            Source::Facet { index, .. } => Some(index),
            Source::Cap { .. } => None,
        }
    }

    pub fn is_cap(&self) -> bool {
        self.facet().is_none()
    }

    pub fn is_turned(&self) -> bool {
        matches!(self.source, Source::Facet { is_turned: true, .. })
    }

    pub fn turn_over(&mut self) {
        self.corners.swap(1, 2);
        if let Source::Facet { is_turned, .. } = &mut self.source {
            *is_turned ^= true;
        }
    }

    /// Its corners in the order that the mesh had.
    pub fn given_corners(&self) -> [u32; 3] {
        let [a, b, c] = self.corners;
        if self.is_turned() { [a, c, b] } else { [a, b, c] }
    }
}

/// Whether a facet is neither a point nor a line.
pub fn has_three_corners([a, b, c]: [u32; 3]) -> bool {
    a != b && b != c && c != a
}

/// Keeps one copy of each triangle.
pub fn drop_copies(triangles: &mut Vec<Triangle>) {
    keep_copies(triangles, |_, _| 1);
}

/// Removes copies in pairs, which leaves the rim as it is.
pub fn cancel_copies(triangles: &mut Vec<Triangle>) {
    keep_copies(triangles, |more, fewer| (more + fewer) % 2);
}

/// Removes only the pairs that face opposite ways, which also leaves winding numbers as they are.
pub fn cancel_opposites(triangles: &mut Vec<Triangle>) {
    keep_copies(triangles, |more, fewer| more - fewer);
}

/// `kept` is told how many copies face the commoner way and the other, and says how many of the
/// former stay. Triangles with a repeated corner go.
fn keep_copies(triangles: &mut Vec<Triangle>, kept: impl Fn(usize, usize) -> usize) {
    let mut keyed = Vec::with_capacity(triangles.len());
    for (&Triangle { corners: mut corners @ [a, b, c], .. }, index) in triangles.iter().zip(0u32..)
    {
        checkpoint_at(index as usize);
        corners.sort_unstable();
        let facing = (a < b) ^ (b < c) ^ (c < a);
        keyed.extend(has_three_corners(corners).then_some((corners, index, facing)));
    }
    sort(&mut keyed);
    let mut is_dropped = vec![true; triangles.len()];
    for (step, copies) in keyed.chunk_by(|a, b| a.0 == b.0).enumerate() {
        checkpoint_at(step);
        let as_first = copies.iter().filter(|copy| copy.2 == copies[0].2).count();
        let more = as_first.max(copies.len() - as_first);
        let commoner = copies.iter().filter(|copy| (copy.2 == copies[0].2) == (more == as_first));
        for copy in commoner.take(kept(more, copies.len() - more)) {
            is_dropped[copy.1 as usize] = false;
        }
    }
    remove(triangles, &is_dropped);
}

pub fn remove(triangles: &mut Vec<Triangle>, is_dropped: &[bool]) {
    let mut marks = is_dropped.iter();
    triangles.retain(|_| marks.next() == Some(&false));
}

pub fn pick(triangles: &[Triangle], members: &[u32]) -> Vec<Triangle> {
    members.iter().map(|&member| triangles[member as usize]).collect()
}
