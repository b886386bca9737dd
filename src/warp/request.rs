//! All that says what to draw, in one value.

use glam::DVec2;

use super::outline::frame;
use super::sampling::Sampling;
use super::{Color, Crop, Filter, Mask, Optics, Remap, Warp};
use crate::raster::Rect;
use crate::{Coverage, Error, Homography, PixelFormat, Result};

/// What to draw: a map with its sampling options, perhaps through a mask, and perhaps over what the output holds.
///
/// Every drawing call takes one. A reference to a [`Warp`] or a [`Remap`] converts to it.
///
/// ```
/// use quadwarp::{Homography, Image, Warp, Warper};
///
/// let label = Image::from_vec(vec![200u8; 2], [2, 1], 1)?;
/// let visible = Image::from_vec(vec![255u8, 255, 0], [3, 1], 1)?;
/// let mut scene = Image::from_vec(vec![50u8; 3], [3, 1], 1)?;
/// let warp = Warp::new(Homography::from_translation([1.0, 0.0])?, scene.size())?;
/// Warper::new().warp_into(&label, &mut scene, warp.mask(&visible).onto())?;
/// assert_eq!(scene.as_bytes(), [50, 200, 50]);
/// # Ok::<(), quadwarp::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Request<'a> {
    pub(crate) map: Mapping<'a>,
    pub(crate) mask: Option<Mask<'a>>,
    pub(crate) onto: bool,
}

/// The map, with the output's size and the sampling options.
#[derive(Clone, Copy, Debug)]
#[expect(clippy::large_enum_variant, reason = "the large one is the usual one, and a box could not be `Copy`")]
pub(crate) enum Mapping<'a> {
    Warp(Warp),
    Table(Remap<'a>),
}

impl From<&Warp> for Request<'_> {
    fn from(warp: &Warp) -> Self {
        Self { map: Mapping::Warp(*warp), mask: None, onto: false }
    }
}

impl<'a> From<&Remap<'a>> for Request<'a> {
    fn from(remap: &Remap<'a>) -> Self {
        Self { map: Mapping::Table(*remap), mask: None, onto: false }
    }
}

impl From<&Self> for Request<'_> {
    fn from(request: &Self) -> Self {
        *request
    }
}

/// The two methods of [`Request`] that say how it is laid down, for a type that converts to one.
macro_rules! request_methods {
    ($life:lifetime $(, $declared:lifetime)?) => {
        /// Multiplies the picture's coverage by a [`Mask`](crate::Mask), which stays where it is in the output.
        pub fn mask<$($declared)?>(self, mask: impl Into<$crate::Mask<$life>>) -> $crate::Request<$life> {
            $crate::Request { mask: Some(mask.into()), ..$crate::Request::from(&self) }
        }

        /// Draws over what the output holds, in place of the background. Either picture may then have alpha or not.
        pub fn onto<$($declared)?>(self) -> $crate::Request<$life> {
            $crate::Request { onto: true, ..$crate::Request::from(&self) }
        }
    };
}
pub(super) use request_methods;

impl<'a> Request<'a> {
    request_methods!('a);

    /// The output's width and height.
    pub fn size(&self) -> [u32; 2] {
        match &self.map {
            Mapping::Warp(warp) => warp.size,
            Mapping::Table(remap) => remap.size,
        }
    }

    /// `None` for a table.
    pub(crate) fn warp(&self) -> Option<&Warp> {
        if let Mapping::Warp(warp) = &self.map { Some(warp) } else { None }
    }

    pub(crate) fn optics(&self) -> Option<&Optics> {
        self.warp()?.lens.as_ref()
    }

    /// The least and the greatest corner of the picture, for a source of this size.
    pub(crate) fn outline(&self, source: [u32; 2]) -> [DVec2; 2] {
        let ([least, most], bleed) = (frame(source), self.optics().map_or(DVec2::ZERO, |it| it.in_pixels(it.bleed)));
        [least - bleed, most + bleed]
    }

    pub(crate) fn sampling(&self) -> &Sampling {
        match &self.map {
            Mapping::Warp(warp) => &warp.sampling,
            Mapping::Table(remap) => &remap.sampling,
        }
    }

    /// The same with other sampling options.
    pub(crate) fn resampled(mut self, change: impl FnOnce(&mut Sampling)) -> Self {
        match &mut self.map {
            Mapping::Warp(warp) => {
                change(&mut warp.sampling);
                *warp = warp.settled();
            }
            Mapping::Table(remap) => change(&mut remap.sampling),
        }
        self
    }

    pub(crate) fn background(self, background: Color) -> Self {
        self.resampled(|sampling| sampling.background = background)
    }

    /// The filter that was set, or the choice of `Auto` for a source of this size.
    pub(crate) fn filter_for(&self, source: [u32; 2]) -> Filter {
        match (&self.map, self.sampling().filter) {
            (Mapping::Warp(warp), _) => warp.filter_for(source),
            (Mapping::Table(_), Filter::Auto) => Filter::Cubic,
            (Mapping::Table(_), chosen) => chosen,
        }
    }

    /// The filter that the kernels run.
    pub(crate) fn effective_filter(&self, source: [u32; 2]) -> Filter {
        self.warp().map_or_else(|| self.filter_for(source), |warp| warp.effective_filter(source))
    }

    /// Names that filter, so that every part of the output takes the one that suits the whole.
    pub(crate) fn with_effective_filter(self, source: [u32; 2]) -> Self {
        let filter = self.effective_filter(source);
        self.resampled(|sampling| sampling.filter = filter)
    }

    /// Whether an opacity, a feather or a mask lets anything show through the picture.
    pub(crate) fn fades(&self) -> bool {
        self.mask.is_some() || self.sampling().fades()
    }

    /// Whether it is known, without planning, that the picture hides all of the background.
    pub(crate) fn surely_covers(&self, source: [u32; 2]) -> bool {
        self.mask.is_none() && self.warp().is_some_and(|warp| warp.coverage(source) == Coverage::Full)
    }

    /// Roughly the width and height of the part of the source that shows.
    pub(crate) fn extent_read(&self, source: [u32; 2]) -> DVec2 {
        let Some(warp) = self.warp().filter(|warp| !warp.is_curved()) else { return frame(source)[1] };
        let window = warp.homography(source).inverse().map_box_within([[0.0; 2], warp.size.map(f64::from)], source);
        window.map_or(DVec2::ZERO, |[least, most]| most - least)
    }

    /// The request for one rectangle of the output, which becomes an output of its own.
    pub(crate) fn part(&self, source: [u32; 2], rect: Rect) -> Result<Self> {
        let map = match self.with_effective_filter(source).map {
            Mapping::Warp(warp) => Mapping::Warp(warp.cropped(source, Crop::from(rect))?),
            Mapping::Table(remap) => {
                Mapping::Table(Remap { table: remap.table.starting_at(rect.origin), size: rect.size, ..remap })
            }
        };
        Ok(Self { map, mask: self.mask.map(|mask| mask.part(rect)), onto: self.onto })
    }

    /// The same picture from other pixels. `to_source` leads from those to a source of this size, by a scale and a shift
    /// along each axis, after a quarter turn or none.
    pub(crate) fn of_other_pixels(&self, to_source: &Homography, source: [u32; 2]) -> Result<Self> {
        let map = match self.map {
            Mapping::Warp(warp) => Mapping::Warp(warp.of_other_pixels(to_source, source)?),
            Mapping::Table(Remap { table, size, sampling }) => Mapping::Table(Remap {
                table: table.leading_to(&to_source.inverse()),
                size,
                sampling: sampling.of_other_pixels(to_source),
            }),
        };
        Ok(Self { map, ..*self })
    }

    /// Refuses bad options, and a mask that does not suit the output.
    pub(crate) fn check(&self) -> Result<()> {
        self.sampling().check()?;
        self.mask.map_or(Ok(()), |mask| mask.check(self.size()))
    }

    /// The same for pixels in main memory, which can use nothing that lies on a device.
    pub(crate) fn check_for_host(&self) -> Result<()> {
        match (&self.map, self.mask) {
            (Mapping::Table(remap), _) if remap.table.on_device.is_some() => Err(Error::OnDevice { what: "table" }),
            (_, Some(mask)) if mask.pixels().is_none() => Err(Error::OnDevice { what: "mask" }),
            _ => self.check(),
        }
    }

    /// Refuses an output of this size, unless it is the one that was asked for.
    pub(crate) fn check_size(&self, found: [u32; 2]) -> Result<()> {
        if found == self.size() { Ok(()) } else { Err(Error::OutputSize { expected: self.size(), found }) }
    }

    /// Refuses an output whose pixels cannot take the source's.
    pub(crate) fn check_formats(&self, input: PixelFormat, output: PixelFormat) -> Result<()> {
        let loses_alpha = input.has_alpha() && !output.has_alpha() && !self.onto;
        let fits = input.sample() == output.sample() && input.colors() == output.colors() && !loses_alpha;
        if fits { Ok(()) } else { Err(Error::OutputFormat { input, output }) }
    }

    /// For a call that makes its own output.
    pub(crate) fn size_of_new_output(&self) -> Result<[u32; 2]> {
        if self.onto { Err(Error::NothingUnder) } else { Ok(self.size()) }
    }
}
