//! One chunk's way to the device and back. Its buffer holds, in this order:
//!
//! ```text
//! stored meshes | their headers, the work | counts | findings, tallies | searches   ...   four lists
//! \___________________ one upload _________________/
//!                                         \________ one download ______/   and then the first list
//! ```

use st3d_join::records::{Finding, Lead, Tally};
use st3d_join::{JoinError, MeshKey, Results, Room};

use crate::cuda::{Event, Outcome, Place, Placer, Record, Stream};
use crate::layout::MeshHeader;

/// Each use of a list has a count of its own, so that none need be cleared between kernels.
const COUNTS: usize = 24;

/// What each pair takes outside the lists: a request, a start, a finding, a tally and a search.
const BYTES_FOR_PAIR: usize = 192;

/// For the counts, and for aligning the arrays.
const SPARE_BYTES: usize = 320;

/// A longer list would only keep a cancelled join's kernels running for longer.
const MOST_LEADS: usize = 1 << 20;

/// Stored bytes are counted in 32 bits.
const MOST_UPLOAD: usize = 1 << 30;

#[derive(Clone, Copy)]
pub struct Sizes {
    /// For stored meshes and their headers.
    pub upload: usize,
    leads: usize,
}

impl Sizes {
    /// A lane's, for a device with so much memory in all.
    pub fn within(memory: usize) -> Self {
        let leads = (memory / 12 / (5 * size_of::<Lead>())).min(MOST_LEADS);
        Self { upload: (memory / 8).min(MOST_UPLOAD), leads }
    }

    /// The work takes as much as one list.
    pub fn room(self) -> Room {
        let leads = self.leads;
        let pairs = leads * size_of::<Lead>() / BYTES_FOR_PAIR;
        Room { pairs, points: leads / 6, targets: leads, leads, stored_bytes: self.upload }
    }

    fn lists(self) -> [Place<Lead>; 4] {
        let end = self.upload + self.leads * size_of::<Lead>() + SPARE_BYTES;
        let placer = &mut Placer { end };
        [(); 4].map(|()| placer.place(self.leads))
    }

    pub fn total(self) -> usize {
        self.lists()[3].bytes().end
    }
}

/// What comes back first. The last count is that of the finalists.
#[derive(Clone, Copy)]
pub struct Outputs {
    pub counts: Place<u32>,
    pub findings: Place<Finding>,
    pub tallies: Place<Tally>,
}

pub struct Flight {
    pub chunk: u64,
    pub is_wanted: bool,
    outputs: Outputs,
    /// Known once the outputs are back.
    finalists: Option<Place<Lead>>,
}

pub struct Lane {
    pub stream: Stream,
    /// Its meshes are in the cache from here on.
    pub decoded: Event,
    pub lists: [Place<Lead>; 4],
    pub placer: Placer,
    /// Of the meshes that this chunk brings.
    pub keys: Vec<MeshKey>,
    pub headers: Vec<MeshHeader>,
    pub opened_voxels: u32,
    pub flight: Option<Flight>,
}

impl Lane {
    pub fn new(sizes: Sizes) -> Outcome<Self> {
        let (lists, (placer, keys, headers, opened_voxels, flight)) =
            (sizes.lists(), Default::default());
        let (stream, decoded) = (Stream::new(sizes.total(), lists[0].bytes().end)?, Event::new()?);
        Ok(Self { stream, decoded, lists, placer, keys, headers, opened_voxels, flight })
    }

    pub fn clear(&mut self) {
        self.keys.clear();
        self.headers.clear();
        (self.placer.end, self.opened_voxels) = (0, 0);
    }

    /// How long the upload would be with a mesh of so many bytes more.
    pub fn upload_with(&self, length: usize) -> usize {
        let headers = (self.headers.len() + 1) * size_of::<MeshHeader>();
        self.placer.end + length + 2 * Placer::ALIGNMENT + headers
    }

    pub fn add_mesh(&mut self, key: MeshKey, mut header: MeshHeader, stored: &[u8]) {
        header.stored_at = self.put(&stored[..header.stored_length as usize]).bytes().start as u32;
        // Kernels read whole words.
        self.placer.end += 2 * size_of::<u32>();
        header.voxels_before = self.opened_voxels;
        self.opened_voxels += header.opened_voxels();
        self.keys.push(key);
        self.headers.push(header);
    }

    pub fn put<T: Record>(&mut self, items: &[T]) -> Place<T> {
        let place = self.placer.place(items.len());
        self.stream.on_host(place).copy_from_slice(items);
        place
    }

    /// Sends all that has been put, and makes room for what comes back.
    pub fn upload(&mut self, findings: usize, tallies: usize) -> Outcome<Outputs> {
        let counts = self.put(&[0; COUNTS]);
        self.stream.upload(0..self.placer.end)?;
        Ok(Outputs {
            counts,
            findings: self.placer.place(findings),
            tallies: self.placer.place(tallies),
        })
    }

    /// After the chunk's last kernel.
    pub fn take_off(&mut self, chunk: u64, outputs: Outputs) -> Outcome<()> {
        assert!(self.placer.end <= self.lists[0].bytes().start, "a chunk keeps to its room");
        self.clear();
        self.flight = Some(Flight { chunk, is_wanted: true, outputs, finalists: None });
        self.stream.download(outputs.counts.bytes().start..outputs.tallies.bytes().end)
    }

    /// Frees the lane if its chunk is done, and gives the results if they are wanted.
    pub fn land(&mut self) -> Outcome<Option<Results>> {
        while let Some(flight) = &mut self.flight
            && self.stream.has_arrived()?
        {
            let Outputs { counts, findings, tallies } = flight.outputs;
            if !flight.is_wanted {
                self.flight = None;
            } else if let Some(finalists) = flight.finalists {
                self.flight = None;
                return Ok(Some(Results {
                    findings: self.stream.on_host(findings).to_vec(),
                    tallies: self.stream.on_host(tallies).to_vec(),
                    finalists: self.stream.on_host(finalists).to_vec(),
                    most_leads: self
                        .stream
                        .on_host(counts)
                        .iter()
                        .fold(0, |a, &b| a.max(b as usize)),
                }));
            } else {
                let count = self.stream.on_host(counts)[COUNTS - 1] as usize;
                if count > self.lists[0].count {
                    return Err(JoinError::of_device("it returned an impossible count"));
                }
                let finalists = flight.finalists.insert(self.lists[0].part(0..count));
                if count > 0 {
                    self.stream.download(finalists.bytes())?;
                }
            }
        }
        Ok(None)
    }
}
