//! The pixels of a picture, in memory or read by windows, and conversions that are made only of what is read.

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Mutex};

use super::error::Result;
use super::{FileErrorKind, Pixels};
use crate::array::{ArrayView, ArrayViewMut};
use crate::blocks::{Samples, WindowSource, part_size, parts, read_windows};
use crate::plan::{Rect, Span};
use crate::raster::area;
use crate::{Alpha, Image, PixelFormat};

type Read = dyn Fn(Rect) -> Result<Pixels> + Send + Sync;

/// A clone shares the pixels.
#[derive(Clone)]
pub(crate) struct Supply {
    size: [u32; 2],
    /// All the pixels, or where there is `read` one that is like them.
    pixels: Arc<Pixels>,
    read: Option<Arc<Read>>,
    tile: Option<[u32; 2]>,
    /// The meaning of the last channel, which overrides theirs.
    alpha: Alpha,
    /// The bytes in memory that it keeps alive.
    pub held: u64,
    /// Whether its integers lie outside an image's range, for the bits of each `nodata` with which that has been asked.
    pub(super) exceeds_range: Arc<Mutex<HashMap<Option<u64>, bool>>>,
}

impl From<Pixels> for Supply {
    fn from(pixels: Pixels) -> Self {
        let (size, alpha, held) = (pixels.view().size(), pixels.view().alpha(), pixels.view().bytes.len() as u64);
        Self { size, pixels: pixels.into(), read: None, tile: Some([1, 1]), alpha, held, exceeds_range: Arc::default() }
    }
}

impl From<Image> for Supply {
    fn from(image: Image) -> Self {
        Pixels::Image(image).into()
    }
}

impl Supply {
    /// `like` is one pixel. Without `tile`, any window costs as much as the whole picture.
    pub fn by_windows(
        size: [u32; 2],
        like: Pixels,
        tile: Option<[u32; 2]>,
        read: impl Fn(Rect) -> Result<Pixels> + Send + Sync + 'static,
    ) -> Self {
        Self { size, read: Some(Arc::new(read)), tile, held: 0, ..like.into() }
    }

    /// One pixel everywhere.
    pub fn filled(size: [u32; 2], pixel: Pixels) -> Self {
        Self::by_windows(size, pixel.clone(), Some([1, 1]), move |rect| {
            let (mut pixels, bytes) = (pixel.like(rect.size)?, pixel.view().bytes);
            pixels.view_mut().bytes.chunks_exact_mut(bytes.len()).for_each(|it| it.copy_from_slice(bytes));
            Ok(pixels)
        })
    }

    pub fn with_alpha(self, alpha: Alpha) -> Self {
        Self { alpha: self.pixels.view().with_alpha(alpha).alpha(), ..self }
    }

    /// Its errors name this file.
    pub fn named(self, path: &Path) -> Self {
        let (Some(read), path) = (self.read.clone(), path.to_owned()) else { return self };
        let named = move |rect| read(rect).map_err(|kind| std::io::Error::other(kind.at(&path)).into());
        Self { read: Some(Arc::new(named)), ..self }
    }

    /// The bytes of all its pixels.
    pub fn bytes(&self) -> u64 {
        area(self.size) * self.samples().bytes()
    }

    /// `None` unless its pixels are an image's.
    pub fn format(&self) -> Option<PixelFormat> {
        self.samples().format().filter(|_| matches!(*self.pixels, Pixels::Image(_)))
    }

    /// One pixel of zeros.
    pub fn like(&self) -> Result<Pixels> {
        Ok(self.pixels.like([1, 1])?.with_alpha(self.alpha))
    }

    pub fn part(&self, rect: Rect) -> Result<Pixels> {
        let copy = || {
            let mut copy = self.pixels.like(rect.size)?;
            copy.view_mut().copy_from(self.pixels.view().part(rect));
            Ok(copy)
        };
        self.read.as_ref().map_or_else(copy, |read| read(rect)).map(|pixels| pixels.with_alpha(self.alpha))
    }

    /// Each window is changed when it is read.
    pub fn map(&self, change: impl Fn(Pixels) -> Result<Pixels> + Send + Sync + 'static) -> Result<Self> {
        let (like, inner) = (change(self.like()?)?, self.clone());
        Ok(Self {
            held: self.held,
            ..Self::by_windows(self.size, like, self.tile, move |rect| change(inner.part(rect)?))
        })
    }

    /// The same for a supply of images.
    pub fn map_images(&self, change: impl Fn(Image) -> crate::Result<Image> + Send + Sync + 'static) -> Result<Self> {
        self.map(move |pixels| match pixels {
            Pixels::Image(image) => Ok(Pixels::Image(change(image)?)),
            array => Ok(array),
        })
    }

    /// A supply of images, in this format.
    pub fn converted(&self, format: PixelFormat) -> Result<Self> {
        if self.format() == Some(format) {
            Ok(self.clone())
        } else {
            self.map_images(move |it| it.view().convert(format))
        }
    }

    /// Whether every part of a rectangle passes a test. One that is in memory is tested whole.
    pub fn all(&self, rect: impl FnOnce() -> Option<Rect>, test: impl Fn(&Pixels) -> bool) -> Result<bool> {
        if self.read.is_none() && self.alpha == self.pixels.view().alpha() {
            return Ok(test(&self.pixels));
        }
        for part in rect().into_iter().flat_map(|rect| parts(self, rect)) {
            if !test(&self.part(part)?) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Fills an interleaved array with the pixels from `origin` on.
    pub fn fill(&self, origin: [u32; 2], array: ArrayViewMut<'_>, threads: usize) -> crate::Result<()> {
        let window = Span::of(Rect { origin, size: array.size() });
        read_windows([((self as &dyn WindowSource, window), array)].into_iter(), threads)
    }

    pub fn into_pixels(self, threads: usize) -> Result<Pixels> {
        if self.read.is_none() {
            return Ok(Arc::unwrap_or_clone(self.pixels).with_alpha(self.alpha));
        }
        let mut pixels = self.like()?.like(self.size)?;
        self.fill([0, 0], pixels.view_mut(), threads)?;
        Ok(pixels)
    }
}

impl WindowSource for Supply {
    fn size(&self) -> [u32; 2] {
        self.size
    }

    fn samples(&self) -> Samples {
        Samples { alpha: self.alpha, ..self.pixels.view().into() }
    }

    fn read(&self, origin: [u32; 2], mut window: ArrayViewMut<'_>) -> crate::Result<()> {
        if let Some(array) = self.as_array() {
            return array.read(origin, window);
        }
        let whole = Rect { origin, size: window.size() };
        for part in parts(self, whole) {
            let pixels = self.part(part).map_err(|kind| match kind {
                FileErrorKind::Image(error) => error,
                kind => std::io::Error::other(kind).into(),
            })?;
            window.part(Rect { origin: part.origin_within(whole), ..part }).copy_from(pixels.view());
        }
        Ok(())
    }

    /// A part as the codec gives it, and a converted copy.
    fn overhead(&self) -> u64 {
        2 * area(part_size(self)) * self.samples().bytes()
    }

    fn tile(&self) -> Option<[u32; 2]> {
        self.tile
    }

    fn as_array(&self) -> Option<ArrayView<'_>> {
        self.read.is_none().then(|| self.pixels.view().with_alpha(self.alpha))
    }
}
