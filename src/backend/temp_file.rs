//! One of PostgreSQL's temporary files: it obeys `temp_tablespaces` and `temp_file_limit`, and is
//! removed after an error or a crash.

use pgrx::pg_sys;

use super::in_context;
use crate::error::fail;

#[derive(Clone, Copy, Default)]
pub struct Position {
    segment: i32,
    offset: pg_sys::off_t,
}

pub struct TempFile {
    /// The file is made here, at the first write.
    context: pg_sys::MemoryContext,
    file: Option<*mut pg_sys::BufFile>,
    /// Where the next write goes. Setting it back reuses the space.
    pub end: Position,
}

impl TempFile {
    /// It must be closed before the current memory context ends, unless by an error.
    pub fn new() -> Self {
        // SAFETY: reading a global on the backend's thread.
        let context = unsafe { pg_sys::CurrentMemoryContext };
        Self { context, file: None, end: Position::default() }
    }

    fn seek(&mut self, to: Position, further: usize) -> *mut pg_sys::BufFile {
        // SAFETY: the context is alive, as `new` requires.
        unsafe {
            let file = *self.file.get_or_insert_with(|| {
                in_context(self.context, || pg_sys::BufFileCreateTemp(false))
            });
            if pg_sys::BufFileSeek(
                file,
                to.segment,
                to.offset + further as pg_sys::off_t,
                libc::SEEK_SET,
            ) != 0
            {
                fail!(ERRCODE_IO_ERROR, "could not seek in the temporary file of an st3d join");
            }
            file
        }
    }

    pub fn append(&mut self, bytes: &[u8]) -> Position {
        let (start, file) = (self.end, self.seek(self.end, 0));
        // SAFETY: the file is open, and the bytes are only read.
        unsafe {
            pg_sys::BufFileWrite(file, bytes.as_ptr().cast_mut().cast(), bytes.len());
            pg_sys::BufFileTell(file, &mut self.end.segment, &mut self.end.offset);
        }
        start
    }

    /// Appends a range of what was written at `start`.
    pub fn read(&mut self, start: Position, range: std::ops::Range<usize>, into: &mut Vec<u8>) {
        let (file, old_length) = (self.seek(start, range.start), into.len());
        into.resize(old_length + range.len(), 0);
        // SAFETY: the file is open, and the buffer has the length given.
        if unsafe { pg_sys::BufFileRead(file, into[old_length..].as_mut_ptr().cast(), range.len()) }
            != range.len()
        {
            fail!(ERRCODE_IO_ERROR, "the temporary file of an st3d join ends early");
        }
    }

    pub fn close(&mut self) {
        if let Some(file) = self.file.take() {
            // SAFETY: the file is open, and is not used again.
            unsafe { pg_sys::BufFileClose(file) }
        }
        self.end = Position::default();
    }
}
