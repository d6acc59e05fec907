//! Algorithm 6: k-NN verdicts on the device.

use st3d_join::{Batch, JoinError, Pair, Verdict};

use crate::cuda::{Kernel, Outcome, Placer};
use crate::pipeline::Pipeline;
use crate::records::Candidate;

/// In the order of the kernel's codes.
const VERDICTS: [Verdict; 3] = [Verdict::Open, Verdict::Confirmed, Verdict::Removed];

/// The kernel compares all candidates with each other. Past this many, the host's selection wins.
const LARGEST_GROUP: usize = 4096;

fn candidate(pair: &Pair) -> Candidate {
    let verdict = VERDICTS.iter().take_while(|&&verdict| verdict != pair.verdict).count() as u32;
    Candidate { lower: pair.bounds.lower, upper: pair.bounds.upper, tie: pair.tie, verdict }
}

impl Pipeline {
    pub(crate) fn decide_nearest(&mut self, k: usize, batch: &mut Batch) -> Outcome<()> {
        let room = (self.capacity - Placer::PADDING) / (size_of::<Candidate>() + size_of::<u32>());
        let Batch { kind, objects, shapes, .. } = *batch;
        let (mut groups, mut count) = (Vec::new(), 0);
        for group in batch
            .pairs
            .chunk_by_mut(|a, b| a.left == b.left)
            .filter(|group| group.iter().any(Pair::is_open))
        {
            if group.len() > room.min(LARGEST_GROUP) {
                Batch { kind, objects, shapes, pairs: group }.decide();
                continue;
            }
            if count + group.len() > room {
                self.decide_groups(k, kind.needs_distances(), std::mem::take(&mut groups))?;
                count = 0;
            }
            count += group.len();
            groups.push(group);
        }
        if groups.is_empty() {
            Ok(())
        } else {
            self.decide_groups(k, kind.needs_distances(), groups)
        }
    }

    fn decide_groups(
        &mut self,
        k: usize,
        needs_distances: bool,
        groups: Vec<&mut [Pair]>,
    ) -> Outcome<()> {
        let (mut starts, mut candidates) = (vec![0], Vec::new());
        for group in &groups {
            candidates.extend(group.iter().map(candidate));
            starts.push(candidates.len() as u32);
        }
        let (mut buffer, mut input) = (self.take_staging(), Placer::default());
        let (starts, candidates) =
            (buffer.put(&mut input, &starts), buffer.put(&mut input, &candidates));
        let (stream, lane, verdicts) = (
            &self.streams[0],
            &mut self.lanes[0],
            Placer::default().place::<u32>(candidates.count),
        );
        lane.upload(stream, buffer, input.end)?;
        let (k, needs_distances) =
            (u32::try_from(k).unwrap_or(u32::MAX).into(), u32::from(needs_distances).into());
        let arguments = [
            lane.input.span(starts),
            lane.input.span(candidates),
            lane.output.span(verdicts),
            k,
            needs_distances,
        ];
        stream.launch(&self.context, Kernel::DecideNearest, groups.len(), arguments)?;
        lane.download(stream, verdicts.bytes())?;
        lane.mark(stream)?;
        lane.wait()?;
        for (pair, &code) in groups.into_iter().flatten().zip(lane.results(verdicts)) {
            pair.verdict = *VERDICTS
                .get(code as usize)
                .ok_or_else(|| JoinError::Device("it returned an impossible verdict".into()))?;
        }
        self.staging.push(lane.release());
        Ok(())
    }
}
