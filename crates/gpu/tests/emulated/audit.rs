//! A GPU whose bounds are compared with the true distances, and whose work is counted.

use std::collections::{HashMap, HashSet, VecDeque};

use st3d_gpu::Gpu;
use st3d_join::records::{Finding, Request};
use st3d_join::*;
use st3d_prepared::PreparedMesh;

#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    pub chunks: usize,
    /// Pairs whose facets were searched, and points.
    pub searched: usize,
    /// Those of them that the CPU has to search again, and pairs whose meshes found no room.
    pub given_up: usize,
    pub finalists: usize,
    /// Meshes that were sent once more, in the same extent.
    pub sent_again: usize,
}

pub struct Audited<'a> {
    gpu: &'a mut Gpu,
    /// By left and right object. Empty if they are not known.
    distances: &'a [Vec<f64>],
    objects_by_cell: HashMap<u32, u32>,
    sent: HashSet<(MeshKey, u8)>,
    /// For each request of each chunk: its depth and its objects.
    in_flight: VecDeque<Vec<(u32, [usize; 2])>>,
    pub work: Work,
}

impl<'a> Audited<'a> {
    pub fn new(gpu: &'a mut Gpu, distances: &'a [Vec<f64>]) -> Self {
        let (objects_by_cell, sent, in_flight, work) = Default::default();
        Self { gpu, distances, objects_by_cell, sent, in_flight, work }
    }

    fn check(&mut self, (depth, [left, right]): (u32, [usize; 2]), finding: &Finding) {
        if let Some(&distance) = self.distances.get(left).map(|row| &row[right]) {
            assert!(
                finding.lower <= distance && distance <= finding.upper,
                "{distance} {finding:?}"
            );
        }
        let is_open = ![Finding::CONFIRMED, Finding::REMOVED].contains(&finding.verdict);
        let has_ended = ![Finding::HAS_ALL_FINALISTS, Finding::WITNESSED, Finding::AT_CORNERS]
            .contains(&finding.progress);
        self.work.searched += usize::from(depth == Request::FACETS);
        self.work.given_up += usize::from(depth == Request::FACETS && is_open && has_ended);
    }
}

impl Coprocessor for Audited<'_> {
    fn room(&self) -> Room {
        self.gpu.room()
    }

    fn claim(&mut self, user: u64) -> bool {
        let is_same = self.gpu.claim(user);
        self.in_flight.retain(|_| is_same);
        is_same
    }

    fn begin_chunk(&mut self) -> Result<bool, JoinError> {
        self.gpu.begin_chunk()
    }

    fn find(&mut self, key: MeshKey, extent: Extent) -> Option<u32> {
        self.gpu.find(key, extent)
    }

    fn send(
        &mut self,
        key: MeshKey,
        extent: Extent,
        mesh: &PreparedMesh,
    ) -> Result<Option<u32>, JoinError> {
        let cell = self.gpu.send(key, extent, mesh)?;
        self.objects_by_cell.extend(cell.zip(Some(key.object)));
        self.work.sent_again +=
            usize::from(cell.is_some() && !self.sent.insert((key, extent as u8)));
        self.work.given_up += usize::from(cell.is_none());
        Ok(cell)
    }

    fn has_enough_meshes(&self) -> bool {
        self.gpu.has_enough_meshes()
    }

    fn launch_pairs(&mut self, brief: Brief, chunk: &PairChunk) -> Result<(), JoinError> {
        let objects = |request: &Request| match request.depth {
            Request::NOT_SEARCHED => [usize::MAX; 2],
            _ => request.meshes.map(|cell| self.objects_by_cell[&cell] as usize),
        };
        self.in_flight.push_back(chunk.requests.iter().map(|it| (it.depth, objects(it))).collect());
        self.gpu.launch_pairs(brief, chunk)
    }

    fn launch_points(&mut self, kind: Kind, chunk: &PointChunk) -> Result<(), JoinError> {
        self.in_flight.push_back(Vec::new());
        self.gpu.launch_points(kind, chunk)
    }

    fn collect(&mut self) -> Result<Option<Results>, JoinError> {
        let Some(results) = self.gpu.collect()? else { return Ok(None) };
        let requests = self.in_flight.pop_front().unwrap();
        assert_eq!(requests.len(), results.findings.len());
        let points = if requests.is_empty() { results.tallies.len() } else { 0 };
        requests
            .into_iter()
            .zip(&results.findings)
            .for_each(|(request, finding)| self.check(request, finding));
        self.work.searched += points;
        self.work.given_up +=
            (0..points).filter(|&point| results.finalists_of(point).is_none()).count();
        self.work.finalists += results.finalists.len();
        self.work.chunks += 1;
        Ok(Some(results))
    }
}
