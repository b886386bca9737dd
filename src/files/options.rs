//! Reading and writing a [`Picture`] with other settings than the defaults.

use std::io::Write;
use std::path::Path;

use super::{AtomicFile, FileError, FileErrorKind, Format, Loss, Picture, Stored, load};

/// How to read a [`Picture`].
///
/// ```
/// use quadwarp::files::{FileErrorKind, ReadOptions};
///
/// let upload = b"P6 60000 60000 255\n";
/// let refused = ReadOptions::new().max_pixels(50_000_000).decode(upload);
/// assert!(matches!(refused, Err(FileErrorKind::TooManyPixels { .. })));
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct ReadOptions {
    pub(crate) max_pixels: u64,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl ReadOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self { max_pixels: 1_000_000_000 }
    }

    /// Sets the most pixels in a picture, 1,000,000,000 by default. A larger one is refused from its header.
    pub fn max_pixels(mut self, max_pixels: u64) -> Self {
        self.max_pixels = max_pixels;
        self
    }

    /// Reads a file; `-` is standard input.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Picture, FileError> {
        let path = path.as_ref();
        load(path).and_then(|bytes| self.decode(&bytes)).map_err(|kind| kind.at(path))
    }

    /// Decodes the bytes of a file.
    pub fn decode(&self, bytes: &[u8]) -> Result<Picture, FileErrorKind> {
        Stored::decode(bytes, self.max_pixels, &mut |_| {})?.upright()
    }
}

/// How to write a [`Picture`]. Each call tells what the format could not hold.
///
/// ```
/// use quadwarp::files::{Format, Loss, Picture, WriteOptions};
/// use quadwarp::{Image, PixelFormat};
///
/// let clear = Picture::from(Image::new([64, 48], PixelFormat::RGBA8)?);
/// let (_bytes, losses) = WriteOptions::new().quality(75).encode(&clear, Format::Jpeg)?;
/// assert_eq!(losses, [Loss::Transparency(Format::Jpeg)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct WriteOptions {
    pub(crate) quality: u8,
    pub(crate) keep_exif: bool,
}

impl Default for WriteOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl WriteOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self { quality: 90, keep_exif: false }
    }

    /// Sets JPEG's quality, within 1 to 100. Above 90, the default, chroma keeps its full resolution.
    pub fn quality(self, quality: u8) -> Self {
        Self { quality: quality.clamp(1, 100), ..self }
    }

    /// Sets whether EXIF goes into the file. Off by default, since it can hold a location.
    pub fn keep_exif(self, keep_exif: bool) -> Self {
        Self { keep_exif, ..self }
    }

    /// Writes a file, whole or not at all, in the format that its extension names.
    pub fn write(&self, picture: &Picture, path: impl AsRef<Path>) -> Result<Vec<Loss>, FileError> {
        let path = path.as_ref();
        self.write_as(picture, path, Format::from_path(path).map_err(|kind| kind.at(path))?)
    }

    /// Like [`write`](Self::write), in this format whatever the name. `-` is standard output.
    pub fn write_as(&self, picture: &Picture, path: impl AsRef<Path>, format: Format) -> Result<Vec<Loss>, FileError> {
        let path = path.as_ref();
        let write = || {
            let (bytes, losses) = self.encode(picture, format)?;
            let mut file = AtomicFile::create(path)?;
            file.write_all(&bytes)?;
            file.commit()?;
            Ok(losses)
        };
        write().map_err(|kind: FileErrorKind| kind.at(path))
    }

    /// The bytes of a file.
    pub fn encode(&self, picture: &Picture, format: Format) -> Result<(Vec<u8>, Vec<Loss>), FileErrorKind> {
        picture.encode(format, self)
    }
}
