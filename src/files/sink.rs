//! Memory that an encoder writes into. Where a `Vec` would abort the process, it gives an error.

use std::io::{self, Cursor, Seek, SeekFrom, Write};

#[derive(Default)]
pub(crate) struct Sink(Cursor<Vec<u8>>);

impl Sink {
    pub fn into_bytes(self) -> Vec<u8> {
        self.0.into_inner()
    }
}

impl Write for Sink {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let end = self.0.position() as usize + bytes.len();
        let memory = self.0.get_mut();
        if end > memory.capacity() {
            // Doubling may fail where a sixteenth more would do.
            let more = end - memory.len();
            let grown = memory.try_reserve(more).or_else(|_| memory.try_reserve_exact(more + end / 16));
            grown.map_err(|_| io::Error::new(io::ErrorKind::OutOfMemory, "not enough memory for the file"))?;
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Sink {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}
