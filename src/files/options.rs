//! The calls that read and write files.

use std::io::Write;
use std::path::Path;

use super::encode::Encoding;
use super::{
    About, AtomicFile, Bands, Contents, FileError, FileErrorKind, Format, Limits, Loss, Picture, Stored, encode, load,
};

impl Picture {
    /// Reads a file; `-` is standard input. [`ReadOptions`] sets a limit, and decodes bytes in memory.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FileError> {
        ReadOptions::new().read(path)
    }

    /// Writes a file, whole or not at all, and tells what the format of its extension could not hold.
    /// [`WriteOptions`] sets the quality or the format, and encodes into memory.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<Vec<Loss>, FileError> {
        WriteOptions::new().write(self, path)
    }
}

type Encoded = Result<(Vec<u8>, Vec<Loss>), FileErrorKind>;

fn save(encoded: Encoded, path: &Path) -> Result<Vec<Loss>, FileError> {
    let write = |(bytes, losses): (Vec<u8>, Vec<Loss>)| {
        let mut file = AtomicFile::create(path)?;
        file.write_all(&bytes)?;
        file.commit()?;
        Ok(losses)
    };
    encoded.and_then(write).map_err(|kind| kind.at(path))
}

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
    ///
    /// A pixel of more than 16 bytes counts for several.
    pub fn max_pixels(mut self, max_pixels: u64) -> Self {
        self.max_pixels = max_pixels;
        self
    }

    /// Reads a file; `-` is standard input.
    ///
    /// Samples that no image can hold become the nearest image, and the description tells what that left out.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Picture, FileError> {
        let path = path.as_ref();
        load(path).and_then(|bytes| self.decode(&bytes)).map_err(|kind| kind.at(path))
    }

    /// Decodes the bytes of a file.
    pub fn decode(&self, bytes: &[u8]) -> Result<Picture, FileErrorKind> {
        Stored::decode(bytes, Limits::whole(self.max_pixels), &mut |_| {})?.into_picture()
    }

    /// Reads a file with all its bands, in their own type.
    pub fn read_any(&self, path: impl AsRef<Path>) -> Result<Contents, FileError> {
        let path = path.as_ref();
        load(path).and_then(|bytes| self.decode_any(&bytes)).map_err(|kind| kind.at(path))
    }

    /// The same from the bytes of a file.
    pub fn decode_any(&self, bytes: &[u8]) -> Result<Contents, FileErrorKind> {
        let (pixels, about) = Stored::decode(bytes, Limits::whole(self.max_pixels), &mut |_| {})?.into_pixels()?;
        Ok(about.contents(pixels))
    }
}

/// How to write a [`Picture`]. Each call tells what the format could not hold.
///
/// ```
/// use quadwarp::files::{Format, Loss, Picture, WriteOptions};
/// use quadwarp::{Image, PixelFormat};
///
/// let clear = Picture::from(Image::new([64, 48], PixelFormat::RGBA8)?);
/// assert!(WriteOptions::new().encode(&clear, Format::Jpeg).is_err());
/// let (_bytes, losses) = WriteOptions::new().quality(75).as_given(true).encode(&clear, Format::Jpeg)?;
/// assert_eq!(losses, [Loss::Transparency(Format::Jpeg)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct WriteOptions {
    pub(crate) quality: u8,
    pub(crate) keep_exif: bool,
    as_given: bool,
}

impl Default for WriteOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl WriteOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self { quality: 90, keep_exif: false, as_given: false }
    }

    /// Sets JPEG's quality, within 1 to 100. Above 90, the default, chroma keeps its full resolution.
    pub fn quality(self, quality: u8) -> Self {
        Self { quality: quality.clamp(1, 100), ..self }
    }

    /// Sets whether EXIF goes into the file. Off by default, since it can hold a location.
    pub fn keep_exif(self, keep_exif: bool) -> Self {
        Self { keep_exif, ..self }
    }

    /// Sets whether a [`Loss`] that spoils the picture, such as that of its transparency, is told and not refused.
    pub fn as_given(self, as_given: bool) -> Self {
        Self { as_given, ..self }
    }

    /// Writes a file, whole or not at all, in the format that its extension names.
    pub fn write(&self, picture: &Picture, path: impl AsRef<Path>) -> Result<Vec<Loss>, FileError> {
        let path = path.as_ref();
        self.write_as(picture, path, Format::from_path(path).map_err(|kind| kind.at(path))?)
    }

    /// Like [`write`](Self::write), in this format whatever the name. `-` is standard output.
    pub fn write_as(&self, picture: &Picture, path: impl AsRef<Path>, format: Format) -> Result<Vec<Loss>, FileError> {
        save(self.encode(picture, format), path.as_ref())
    }

    /// The bytes of a file.
    pub fn encode(&self, picture: &Picture, format: Format) -> Result<(Vec<u8>, Vec<Loss>), FileErrorKind> {
        let about = About::kept(&picture.icc_profile, &picture.exif, &picture.description);
        encode::image(&picture.image, self.wanted(about), format, self.encoding())
    }

    /// Like [`write`](Self::write). Only TIFF holds bands as they are; other formats get the nearest picture.
    pub fn write_bands(&self, bands: &Bands, path: impl AsRef<Path>) -> Result<Vec<Loss>, FileError> {
        let path = path.as_ref();
        save(Format::from_path(path).and_then(|format| self.encode_bands(bands, format)), path)
    }

    /// The bytes of such a file.
    pub fn encode_bands(&self, bands: &Bands, format: Format) -> Result<(Vec<u8>, Vec<Loss>), FileErrorKind> {
        let about = About::kept(&bands.icc_profile, &bands.exif, &bands.description);
        encode::array(bands.array.view(), self.wanted(about), format, self.encoding())
    }

    pub(super) fn encoding(&self) -> Encoding {
        Encoding { quality: self.quality, as_given: self.as_given }
    }

    pub(super) fn wanted(&self, about: About) -> About {
        About { exif: about.exif.filter(|_| self.keep_exif), ..about }
    }
}
