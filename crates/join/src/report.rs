//! What each stage of a join did.

use std::ops::AddAssign;
use std::time::Duration;

use crate::pair::Stage;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StageReport {
    pub on_gpu: bool,
    pub pairs_in: u64,
    pub confirmed: u64,
    pub removed: u64,
    pub bytes_read: u64,
    /// Wall time. Stages that ran interleaved share it by how long the threads spent on each.
    pub time: Duration,
}

#[derive(Clone, Debug, Default)]
pub struct Report {
    pub(crate) stages: [StageReport; Stage::COUNT],
    /// Which stages are part of this join.
    pub(crate) planned: [bool; Stage::COUNT],
    /// Of a join that uses interiors: the meshes that have none, because they are open.
    pub open_meshes: Option<u64>,
}

impl Report {
    pub fn stage(&mut self, stage: Stage) -> &mut StageReport {
        self.planned[stage.index()] = true;
        &mut self.stages[stage.index()]
    }

    /// The pairs into a stage are those that it or a later one decided.
    pub fn stages(&self) -> impl Iterator<Item = (Stage, StageReport)> + '_ {
        Stage::all().filter(|stage| self.planned[stage.index()]).map(|stage| {
            let onwards = match stage {
                Stage::Gather | Stage::Points => &self.stages[stage.index()..],
                _ => &self.stages[stage.index()..Stage::Points.index()],
            };
            let pairs_in = onwards.iter().map(|report| report.confirmed + report.removed).sum();
            (stage, StageReport { pairs_in, ..onwards[0] })
        })
    }
}

/// How long threads have spent on each stage.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Effort([Duration; Stage::COUNT]);

impl Effort {
    pub fn add(&mut self, stage: Stage, time: Duration) {
        self.0[stage.index()] += time;
    }

    pub fn apportion(&self, wall_time: Duration, report: &mut Report) {
        let total = self.0.iter().sum::<Duration>().max(Duration::from_nanos(1));
        for (stage, time) in report.stages.iter_mut().zip(self.0) {
            stage.time += wall_time.mul_f64(time.div_duration_f64(total));
        }
    }
}

impl AddAssign for Effort {
    fn add_assign(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(time, more)| *time += more);
    }
}

impl AddAssign<&Self> for Report {
    fn add_assign(&mut self, other: &Self) {
        if let Some(more) = other.open_meshes {
            *self.open_meshes.get_or_insert(0) += more;
        }
        for (stage, more) in other.stages() {
            let sum = self.stage(stage);
            sum.on_gpu |= more.on_gpu;
            sum.confirmed += more.confirmed;
            sum.removed += more.removed;
            sum.bytes_read += more.bytes_read;
            sum.time += more.time;
        }
    }
}
