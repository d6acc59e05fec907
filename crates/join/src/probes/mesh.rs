//! A target's mesh in memory, and one thread's questions about it.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use st3d_geometry::simd::Simd;
use st3d_geometry::{Aabb, Hit, Point};
use st3d_prepared::{Closedness, PreparedMesh, StoredError};
use st3d_query::distance::Goal;
use st3d_query::probe::{Cells, Line, NumberedShape, Position, Prober};
use st3d_query::{KeptInterior, Pages, Shape};

self_cell::self_cell!(
    /// The checked start of a stored value, with its header decoded.
    struct Opened {
        owner: Vec<u8>,
        #[covariant]
        dependent: PreparedMesh,
    }
);

pub(crate) struct LoadedMesh {
    opened: Opened,
    /// Never used: a mesh of format version 1 is prepared anew as it is read, if its interior is needed.
    interior: KeptInterior,
    /// Otherwise it is an outline, whose blocks only the reading thread can get.
    pub is_whole: bool,
    /// Its box, if it is closed.
    solid_bounds: Option<Aabb>,
    /// How many rays it takes before it gets a grid, if it ever does, and how many it has taken.
    rays_before_cells: Option<usize>,
    rays: AtomicUsize,
    cells: OnceLock<Option<Cells>>,
}

impl LoadedMesh {
    pub fn new(bytes: Vec<u8>, uses_interior: bool) -> Result<Self, StoredError> {
        let opened = Opened::try_new(bytes, |bytes| PreparedMesh::reopen(bytes))?;
        let summary = opened.borrow_dependent().summary();
        let is_whole = opened.borrow_owner().len() >= summary.exact_length;
        let solid_bounds = (summary.closedness == Closedness::Closed).then_some(summary.bounds);
        let rays_before_cells = Cells::worth_after(&summary)
            .filter(|_| uses_interior && is_whole && solid_bounds.is_some());
        let (interior, rays, cells) = Default::default();
        Ok(Self { opened, interior, is_whole, solid_bounds, rays_before_cells, rays, cells })
    }

    #[inline(always)]
    pub fn prepared(&self) -> &PreparedMesh<'_> {
        self.opened.borrow_dependent()
    }

    /// With the grid that it may get.
    pub fn memory(&self) -> usize {
        let cells = self
            .rays_before_cells
            .map(|_| Cells::memory(&self.opened.borrow_dependent().summary()));
        size_of::<Self>()
            + size_of::<PreparedMesh>()
            + self.opened.borrow_owner().len()
            + cells.unwrap_or(0)
    }

    #[inline(always)]
    pub fn prefetch_cell(&self, point: Point) {
        if let Some(Some(cells)) = self.cells.get() {
            cells.prefetch(point);
        }
    }

    /// Counts a ray. The thread that casts the last one without a grid makes that, and none waits for it.
    #[inline(always)]
    fn cells(&self) -> Result<Option<&Cells>, StoredError> {
        if let Some(cells) = self.cells.get() {
            return Ok(cells.as_ref());
        }
        if self
            .rays_before_cells
            .is_some_and(|last| self.rays.fetch_add(1, Ordering::Relaxed) == last)
        {
            let cells = Cells::of(self.opened.borrow_dependent())?;
            self.cells.get_or_init(|| cells);
        }
        Ok(None)
    }
}

/// The methods are [`Prober`]'s.
pub(super) struct Visit<'a, 'p, S> {
    pub simd: S,
    pub prober: &'a mut Prober,
    pub mesh: &'a LoadedMesh,
    pub target: u32,
    /// Needed unless the mesh is whole.
    pub pages: Option<&'a Pages<'p>>,
}

impl<S: Simd> Visit<'_, '_, S> {
    #[inline(always)]
    fn with_prober<T>(&mut self, ask: impl FnOnce(&mut Prober, S, NumberedShape) -> T) -> T {
        let mut shape = Shape::new(*self.mesh.opened.borrow_dependent(), &self.mesh.interior);
        if let Some(pages) = self.pages.filter(|_| !self.mesh.is_whole) {
            shape = shape.paged(pages, self.target);
        }
        ask(self.prober, self.simd, NumberedShape { shape: &shape, number: self.target })
    }

    /// `None` if the mesh is not closed, or the point is outside its box.
    #[inline(always)]
    pub fn position(&mut self, point: Point) -> Result<Option<Position>, StoredError> {
        let mesh = self.mesh;
        if mesh
            .solid_bounds
            .is_none_or(|bounds| !bounds.contains(&Aabb { low: point, high: point }))
        {
            return Ok(None);
        }
        let mut by_ray =
            || self.with_prober(|prober, simd, mesh| prober.position(simd, mesh, point));
        match mesh.cells()? {
            Some(cells) => cells.position(point, by_ray),
            None => by_ray(),
        }
        .map(Some)
    }

    #[inline(always)]
    pub fn distance(&mut self, point: Point, goal: Goal) -> Result<f64, StoredError> {
        self.with_prober(|prober, simd, mesh| prober.distance(simd, mesh, point, goal))
    }

    #[inline(always)]
    pub fn meets(&mut self, segment: ([Point; 2], &Line)) -> Result<bool, StoredError> {
        self.with_prober(|prober, simd, mesh| prober.meets(simd, mesh, segment))
    }

    #[inline(always)]
    pub fn first_hit(
        &mut self,
        segment: ([Point; 2], &Line),
        places: [f64; 2],
    ) -> Result<Option<Hit>, StoredError> {
        self.with_prober(|prober, simd, mesh| prober.first_hit(simd, mesh, segment, places))
    }
}
