//! Streams, and the buffers through which one chunk at a time goes to the device and back.

use std::ops::Range;
use std::time::Duration;

use cudarc::driver::{DriverError, result, sys};
use st3d_geometry::interrupt::checkpoint;

use super::context::{Context, Kernel};
use super::memory::{Argument, DeviceBuffer, Pinned, Place};
use super::outcome::{Outcome, during};
use crate::records::{Record, THREADS};

pub struct Stream(sys::CUstream);

impl Stream {
    pub fn new() -> Outcome<Self> {
        during("create a stream", result::stream::create(result::stream::StreamKind::NonBlocking))
            .map(Self)
    }

    /// The arguments must be those of the kernel's source.
    pub fn launch<const N: usize>(
        &self,
        context: &Context,
        kernel: Kernel,
        blocks: usize,
        mut arguments: [Argument; N],
    ) -> Outcome<()> {
        let mut pointers = arguments.each_mut().map(|argument| argument.0.as_mut_ptr().cast());
        let (grid, block) = ((blocks as u32, 1, 1), (THREADS as u32, 1, 1));
        // SAFETY: the driver copies the arguments at once, and kernels reach only device memory.
        during("launch a kernel", unsafe {
            result::launch_kernel(context.kernel(kernel), grid, block, 0, self.0, &mut pointers)
        })
    }

    /// Later work on this stream starts after the lane's last [`Lane::mark`].
    pub fn wait_for(&self, lane: &Lane) -> Outcome<()> {
        let flags = sys::CUevent_wait_flags::CU_EVENT_WAIT_DEFAULT;
        // SAFETY: both handles are alive.
        during("order two streams", unsafe {
            result::stream::wait_event(self.0, lane.event, flags)
        })
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        // SAFETY: it is not used again.
        _ = unsafe { result::stream::destroy(self.0) };
    }
}

pub struct Lane {
    pub input: DeviceBuffer,
    pub output: DeviceBuffer,
    /// Held from its upload until the chunk is done.
    staged: Option<Pinned>,
    results: Pinned,
    event: sys::CUevent,
    /// Whether the device may still be using the pinned buffers.
    is_copying: bool,
    pub bytes_moved: u64,
}

impl Lane {
    pub fn new(length: usize) -> Outcome<Self> {
        let (input, output, results) =
            (DeviceBuffer::new(length)?, DeviceBuffer::new(length)?, Pinned::new(length)?);
        let event = during(
            "create an event",
            result::event::create(sys::CUevent_flags::CU_EVENT_DISABLE_TIMING),
        )?;
        Ok(Self { input, output, staged: None, results, event, is_copying: false, bytes_moved: 0 })
    }

    pub fn upload(&mut self, stream: &Stream, staged: Pinned, length: usize) -> Outcome<()> {
        assert!(self.staged.is_none(), "a lane carries one chunk at a time");
        let (from, to) =
            (self.staged.insert(staged).pointer(&(0..length)), self.input.address(&(0..length)));
        self.is_copying = true;
        self.bytes_moved += length as u64;
        // SAFETY: both ranges were checked, and the host keeps off the source until `wait`.
        during(
            "copy to the device",
            unsafe { sys::cuMemcpyHtoDAsync_v2(to, from, length, stream.0) }.result(),
        )
    }

    pub fn download(&mut self, stream: &Stream, bytes: Range<usize>) -> Outcome<()> {
        let (from, to) = (self.output.address(&bytes), self.results.pointer(&bytes));
        self.is_copying = true;
        self.bytes_moved += bytes.len() as u64;
        // SAFETY: both ranges were checked, and the host keeps off the target until `wait`.
        during(
            "copy from the device",
            unsafe { sys::cuMemcpyDtoHAsync_v2(to, from, bytes.len(), stream.0) }.result(),
        )
    }

    /// Notes how far a stream has got with this lane's chunk.
    pub fn mark(&self, stream: &Stream) -> Outcome<()> {
        // SAFETY: both handles are alive.
        during("record an event", unsafe { result::event::record(self.event, stream.0) })
    }

    /// Waits for the last mark, which must follow the lane's copies. Polling keeps it cancellable.
    pub fn wait(&mut self) -> Outcome<()> {
        for tries in 0.. {
            // SAFETY: the event is alive.
            match unsafe { result::event::query(self.event) } {
                Err(DriverError(sys::CUresult::CUDA_ERROR_NOT_READY)) => checkpoint(),
                outcome => {
                    during("run a chunk", outcome)?;
                    break;
                }
            }
            if tries < 1000 {
                std::thread::yield_now()
            } else {
                std::thread::sleep(Duration::from_micros(100))
            }
        }
        self.is_copying = false;
        Ok(())
    }

    pub fn results<T: Record>(&self, place: Place<T>) -> &[T] {
        assert!(!self.is_copying, "results are read after a wait");
        self.results.get(place)
    }

    /// Ends the chunk, and gives back the buffer that it was uploaded from.
    pub fn release(&mut self) -> Pinned {
        assert!(!self.is_copying, "a chunk ends after a wait");
        self.staged.take().expect("the lane has a chunk")
    }
}

impl Drop for Lane {
    fn drop(&mut self) {
        // SAFETY: it is not used again.
        _ = unsafe { result::event::destroy(self.event) };
    }
}
