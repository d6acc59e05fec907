//! A stream, with the buffer that its chunks go through.

use std::ops::Range;

use cudarc::driver::{DriverError, result, sys};
use zerocopy::FromBytes;

use super::context::{Context, Kernel};
use super::memory::{Argument, DeviceBuffer, Pinned, Place, Record};
use super::outcome::{Outcome, during};

/// Threads in every block.
const WARP: u32 = 32;

pub struct Event(sys::CUevent);

impl Event {
    pub fn new() -> Outcome<Self> {
        let created = result::event::create(sys::CUevent_flags::CU_EVENT_DISABLE_TIMING);
        during("create an event", created).map(Self)
    }
}

impl Drop for Event {
    fn drop(&mut self) {
        // SAFETY: it is not used again.
        _ = unsafe { result::event::destroy(self.0) };
    }
}

pub struct Stream {
    pub buffer: DeviceBuffer,
    /// For the start of that.
    pinned: Pinned,
    /// It follows every download.
    downloaded: Event,
    /// Whether the device may still be using `pinned`.
    is_copying: bool,
    /// Whether `downloaded` follows all copies.
    is_marked: bool,
    stream: sys::CUstream,
}

impl Stream {
    pub fn new(length: usize, pinned_length: usize) -> Outcome<Self> {
        let (buffer, pinned, downloaded) =
            (DeviceBuffer::new(length)?, Pinned::new(pinned_length)?, Event::new()?);
        let created = result::stream::create(result::stream::StreamKind::NonBlocking);
        let stream = during("create a stream", created)?;
        Ok(Self { buffer, pinned, downloaded, is_copying: false, is_marked: false, stream })
    }

    /// The host's copy of an array.
    pub fn on_host<T: Record>(&mut self, place: Place<T>) -> &mut [T] {
        assert!(!self.is_copying, "the host keeps off what the device may be copying");
        // SAFETY: no copy is pending.
        let bytes = &mut unsafe { self.pinned.bytes() }[place.bytes()];
        <[T]>::mut_from_bytes(bytes).unwrap_or_else(|_| panic!("places are aligned"))
    }

    pub fn upload(&mut self, bytes: Range<usize>) -> Outcome<()> {
        let (from, to) = (self.pinned.pointer(&bytes), self.buffer.address(&bytes));
        (self.is_copying, self.is_marked) = (true, false);
        // SAFETY: both ranges were checked, and the host keeps off the source until `has_arrived`.
        let copied = unsafe { sys::cuMemcpyHtoDAsync_v2(to, from, bytes.len(), self.stream) };
        during("copy to the device", copied.result())
    }

    pub fn download(&mut self, bytes: Range<usize>) -> Outcome<()> {
        let (from, to) = (self.buffer.address(&bytes), self.pinned.pointer(&bytes));
        (self.is_copying, self.is_marked) = (true, false);
        // SAFETY: both ranges were checked, and the host keeps off the target until `has_arrived`.
        let copied = unsafe { sys::cuMemcpyDtoHAsync_v2(to, from, bytes.len(), self.stream) };
        during("copy from the device", copied.result())?;
        self.record(&self.downloaded)?;
        self.is_marked = true;
        Ok(())
    }

    /// Whether the last download is done, and all that came before it.
    pub fn has_arrived(&mut self) -> Outcome<bool> {
        if self.is_copying && self.is_marked {
            // SAFETY: the event is alive.
            match unsafe { result::event::query(self.downloaded.0) } {
                Err(DriverError(sys::CUresult::CUDA_ERROR_NOT_READY)) => return Ok(false),
                outcome => during("run a chunk", outcome)?,
            }
            self.is_copying = false;
        }
        Ok(!self.is_copying)
    }

    /// The arguments must be those of the kernel's source.
    pub fn launch(
        &self,
        context: &Context,
        kernel: Kernel,
        blocks: usize,
        arguments: &[&[Argument]],
    ) -> Outcome<()> {
        let all = arguments.iter().copied().flatten();
        let mut pointers: Vec<_> = all.map(|it| it.0.as_ptr().cast_mut().cast()).collect();
        let (kernel, grid, block) = (context.kernel(kernel), (blocks as u32, 1, 1), (WARP, 1, 1));
        // SAFETY: the driver only reads the arguments, at once, and kernels reach only device memory.
        during("launch a kernel", unsafe {
            result::launch_kernel(kernel, grid, block, 0, self.stream, &mut pointers)
        })
    }

    /// Enough blocks for a thread for each item.
    pub fn blocks_for(items: usize) -> usize {
        items.div_ceil(WARP as usize)
    }

    pub fn record(&self, event: &Event) -> Outcome<()> {
        // SAFETY: both handles are alive.
        during("record an event", unsafe { result::event::record(event.0, self.stream) })
    }

    /// Later work on this stream starts after the point at which the event was last recorded.
    pub fn wait_for(&self, event: &Event) -> Outcome<()> {
        let flags = sys::CUevent_wait_flags::CU_EVENT_WAIT_DEFAULT;
        // SAFETY: both handles are alive.
        during("order two streams", unsafe {
            result::stream::wait_event(self.stream, event.0, flags)
        })
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        // SAFETY: it is not used again.
        _ = unsafe { result::stream::destroy(self.stream) };
    }
}
