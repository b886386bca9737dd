//! Opening a file or a pipe once, and telling from its first bytes what it holds.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use super::error::Result;
use super::signature::SIGNATURE_BYTES;
use super::{FileErrorKind, Format, ffmpeg, y4m};

/// Whether a path is `-`, which stands for standard input or output.
pub(crate) fn is_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub(crate) fn is_video_name(path: &Path) -> bool {
    y4m::is_named(path) || ffmpeg::is_container(path)
}

/// `-` is standard input.
pub(crate) fn open(path: &Path) -> io::Result<Box<dyn BufRead + Send>> {
    Ok(if is_stream(path) {
        Box::new(BufReader::new(io::stdin()))
    } else {
        Box::new(BufReader::new(std::fs::File::open(path)?))
    })
}

/// An open file whose first bytes have been looked at.
pub(crate) struct Input {
    start: Vec<u8>,
    rest: Box<dyn BufRead + Send>,
    is_container: bool,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        let (mut start, mut rest) = (Vec::new(), open(path)?);
        rest.by_ref().take(SIGNATURE_BYTES).read_to_end(&mut start)?;
        let is_unknown = || matches!(Format::from_content(&start), Err(FileErrorKind::NotAnImage));
        let is_container = ffmpeg::is_container(path) && is_unknown() && path.is_file();
        Ok(Self { start, rest, is_container })
    }

    pub fn format(&self) -> Result<Format> {
        Format::from_content(&self.start)
    }

    pub fn is_picture(&self) -> bool {
        self.format().is_ok()
    }

    /// Whether it is Y4M, or a file for ffmpeg.
    pub fn is_video(&self) -> bool {
        self.is_y4m() || self.is_container
    }

    pub fn is_y4m(&self) -> bool {
        self.start.starts_with(y4m::SIGNATURE)
    }

    /// All of it, from the first byte on.
    pub fn into_reader(self) -> Box<dyn BufRead + Send> {
        Box::new(Cursor::new(self.start).chain(self.rest))
    }

    /// All its bytes, once the first show that it is an image.
    pub fn load(mut self) -> Result<Vec<u8>> {
        self.format()?;
        self.rest.read_to_end(&mut self.start)?;
        Ok(self.start)
    }
}

pub(crate) fn load(path: &Path) -> Result<Vec<u8>> {
    Input::open(path)?.load()
}
