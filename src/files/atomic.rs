//! Files that appear whole or not at all.
//!
//! The bytes go to a hidden file beside the output, which is then renamed. Its name follows from
//! the output's, so the next run finds and replaces whatever a killed one left behind.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use super::sink::Sink;

pub(crate) enum AtomicFile {
    /// Standard output, a pipe or a device, where nothing can be taken back.
    Stream(Box<dyn Write + Send>),
    /// The same for a format that goes back to its start. The bytes wait in memory.
    Deferred(Sink, Box<dyn Write + Send>),
    Staged {
        file: File,
        temporary: Option<PathBuf>,
        path: PathBuf,
    },
}

/// The file that a path ends at, so that a symbolic link is written through and not replaced.
fn target(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}

fn temporary(path: &Path) -> PathBuf {
    // FNV-1a: the same in every version, and short however long the name is.
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    let hash = name
        .iter()
        .fold(0xcbf2_9ce4_8422_2325, |hash: u64, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    path.with_file_name(format!(".quadwarp-{hash:016x}.tmp"))
}

/// Opens a temporary file unless another process is writing it. A killed one holds no lock.
fn claim(temporary: &Path, create: bool) -> io::Result<File> {
    let file = File::options().write(true).create(create).truncate(false).open(temporary)?;
    let taken = matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock));
    // The last holder may have renamed it between the opening and the lock.
    if taken || same_file::Handle::from_path(temporary).ok() != Some(same_file::Handle::from_file(file.try_clone()?)?) {
        return Err(io::Error::new(io::ErrorKind::ResourceBusy, "another process is writing this file"));
    }
    Ok(file)
}

/// Removes what a killed run left of this output.
pub(crate) fn remove_leftover(path: &Path) {
    let temporary = temporary(&target(path));
    if let Ok(_claimed) = claim(&temporary, false) {
        drop(fs::remove_file(&temporary));
    }
}

impl AtomicFile {
    /// Makes the output's folder if it is missing.
    pub fn create(path: &Path) -> io::Result<Self> {
        if super::is_stream(path) {
            return Ok(Self::Stream(Box::new(io::stdout())));
        }
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Ok(Self::Stream(Box::new(File::options().write(true).open(path)?)));
        }
        let path = target(path);
        fs::create_dir_all(path.parent().unwrap_or(Path::new("")))?;
        let temporary = temporary(&path);
        // A program that a killed run started may still have the leftover open, so this has to be another file.
        remove_leftover(&path);
        let file = claim(&temporary, true)?;
        file.set_len(0)?;
        if let Some(existing) = existing {
            // Some file systems have no permissions to set.
            drop(file.set_permissions(existing.permissions()));
        }
        Ok(Self::Staged { file, temporary: Some(temporary), path })
    }

    /// The same for a writer that seeks.
    pub fn create_seekable(path: &Path) -> io::Result<Self> {
        let mut file = Self::create(path)?;
        let Self::Stream(stream) = &mut file else { return Ok(file) };
        Ok(Self::Deferred(Sink::default(), std::mem::replace(stream, Box::new(io::sink()))))
    }

    /// The hidden file, for another program to write. A stream has none.
    pub fn lend(&self) -> Option<&Path> {
        let Self::Staged { file, temporary, .. } = self else { return None };
        if cfg!(windows) {
            // There a lock keeps other writers out.
            drop(file.unlock());
        }
        temporary.as_deref()
    }

    pub fn commit(mut self) -> io::Result<()> {
        if let Self::Deferred(bytes, stream) = &mut self {
            stream.write_all(&std::mem::take(bytes).into_bytes())?;
            stream.flush()?;
        }
        self.flush()?;
        if let Self::Staged { temporary: staged @ Some(_), path, .. } = &mut self {
            staged.iter().try_for_each(|temporary| fs::rename(temporary, &*path))?;
            *staged = None;
        }
        Ok(())
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Stream(stream) => stream,
            Self::Deferred(bytes, _) => bytes,
            Self::Staged { file, .. } => file,
        }
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush()
    }
}

impl Seek for AtomicFile {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        match self {
            Self::Stream(_) => Err(io::ErrorKind::NotSeekable.into()),
            Self::Deferred(bytes, _) => bytes.seek(to),
            Self::Staged { file, .. } => file.seek(to),
        }
    }
}

impl Drop for AtomicFile {
    fn drop(&mut self) {
        if let Self::Staged { temporary: Some(temporary), .. } = self {
            drop(fs::remove_file(temporary));
        }
    }
}
