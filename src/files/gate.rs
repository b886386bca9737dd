//! The limits on pixels and memory, which every decoder passes after the header and before it allocates.

use super::FileErrorKind;
use super::error::Result;
use crate::raster::{area, check_size};

/// The largest pixel of an image. A larger one counts for several.
const PIXEL_BYTES: u64 = 16;

/// A small picture may well be stored in tiles that are larger than it.
const HARMLESS_PART: u64 = 1 << 22;

/// Refuses more than `limit` pixels, of `bytes` each.
pub(crate) fn check_samples(size: [u32; 2], bytes: usize, limit: u64) -> Result<()> {
    let [width, height] = size;
    if area(size) > limit {
        Err(FileErrorKind::TooManyPixels { width, height, limit })
    } else if u128::from(area(size)) * bytes as u128 > u128::from(limit) * u128::from(PIXEL_BYTES) {
        Err(FileErrorKind::TooManySamples { width, height, bytes, limit })
    } else {
        Ok(())
    }
}

/// A codec aborts where it cannot allocate, so find out first whether it could have `times` these
/// bytes. Untouched pages cost nothing.
pub(super) fn check_memory(bytes: u64, times: u64) -> Result<()> {
    let mut trial = Vec::<u8>::new();
    let reserved = trial.try_reserve_exact(usize::try_from(bytes.saturating_mul(times)).unwrap_or(usize::MAX));
    std::hint::black_box(&trial);
    Ok(reserved.map_err(|_| crate::Error::OutOfMemory { bytes })?)
}

/// The width and height of a frame, tile or stream inside a file. It states a size of its own, which a
/// codec allocates for, however small the header says that the picture is.
pub(super) type Part = [u32; 2];

pub(super) fn largest(parts: impl IntoIterator<Item = Part>) -> Part {
    parts.into_iter().max_by_key(|&part| area(part)).unwrap_or_default()
}

/// What a file may take.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// In a picture that is held whole, and in a part of any.
    pub max_pixels: u64,
    /// The bytes that the job has, and whether a picture that must be held whole is refused if it needs more.
    pub memory: u64,
    pub is_strict: bool,
    /// A TIFF of more bytes than this is read by windows.
    pub held: u64,
}

impl Limits {
    /// For a picture that is wanted whole.
    pub fn whole(max_pixels: u64) -> Self {
        Self { max_pixels, memory: u64::MAX, is_strict: false, held: u64::MAX }
    }

    /// Refuses to hold so many bytes, if they do not fit.
    pub fn check_held(&self, needed: u64) -> Result<()> {
        /// The program itself takes about this much, so no job is refused for less.
        const ALWAYS_HELD: u64 = 32 << 20;
        match self.is_strict && needed > self.memory.max(ALWAYS_HELD) {
            true => Err(FileErrorKind::TooLarge { needed, memory: self.memory }),
            false => Ok(()),
        }
    }
}

pub(super) fn check_part(part: Part, bytes: usize, max_pixels: u64) -> Result<()> {
    check_samples(part, bytes, HARMLESS_PART).or_else(|_| check_samples(part, bytes, max_pixels))
}

pub(super) struct Gate<'a> {
    pub limits: Limits,
    /// The bytes of the file, if those are in memory too.
    pub file: u64,
    /// Is told the bytes of the pixels, and may wait.
    pub reserve: &'a mut dyn FnMut(u64),
}

impl Gate<'_> {
    /// Called once, with the bytes in a pixel. `part` is the largest, or zeros where there is none.
    pub fn admit(&mut self, size: [u32; 2], part: Part, bytes: usize) -> Result<()> {
        check_samples(size, bytes, self.limits.max_pixels)?;
        self.check_part(part, bytes)?;
        let bytes = area(check_size(size)?).max(area(part)).saturating_mul(bytes as u64);
        self.limits.check_held(bytes.saturating_add(self.file))?;
        (self.reserve)(bytes);
        check_memory(bytes, 2)
    }

    pub fn check_part(&self, part: Part, bytes: usize) -> Result<()> {
        check_part(part, bytes, self.limits.max_pixels)
    }
}
