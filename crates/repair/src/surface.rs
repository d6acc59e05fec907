//! The triangles under repair.

use st3d_geometry::interrupt::sort;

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

pub fn remove(triangles: &mut Vec<Triangle>, is_dropped: &[bool]) {
    let mut marks = is_dropped.iter();
    triangles.retain(|_| marks.next() == Some(&false));
}

pub fn pick(triangles: &[Triangle], members: &[u32]) -> Vec<Triangle> {
    members.iter().map(|&member| triangles[member as usize]).collect()
}

/// In the order of the facets that they came from, and then the caps.
pub fn in_given_order(triangles: &[Triangle]) -> impl Iterator<Item = Triangle> {
    let facets = triangles.iter().map(|triangle| triangle.facet().unwrap_or(u32::MAX));
    let mut order: Vec<(u32, u32)> = facets.zip(0..).collect();
    sort(&mut order);
    order.into_iter().map(|(_, at)| triangles[at as usize])
}
