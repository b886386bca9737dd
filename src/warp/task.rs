//! A warp joined to its pixels.

use glam::DVec2;

use super::outline::frame;
use super::{Fade, Feather, Mask, Remap, Storing, Table, Warp, check_mask};
use crate::{Error, Image, ImageView, ImageViewMut, PixelFormat, Result};

/// A source, an output and a [`Warp`] that fit together, for [`Warper::warp_many`](crate::Warper::warp_many).
#[derive(Debug)]
pub struct Task<'a> {
    pub(crate) source: ImageView<'a>,
    pub(crate) output: ImageViewMut<'a>,
    pub(crate) warp: Warp,
    pub(crate) onto: bool,
    /// The source is only this part of the picture that is warped.
    pub(crate) excerpt: Option<Excerpt>,
    /// The least and the greatest corner of the outline, where that is not the picture's own.
    pub(crate) outline: Option<[DVec2; 2]>,
    pub(crate) table: Option<Table<'a>>,
    pub(crate) mask: Option<Mask<'a>>,
    /// The feather, where the source's pixels are not those that it is given in.
    pub(crate) feather: Option<Feather>,
    /// The output is part of a tensor, or a mosaic's sums. The pixels that are blended then have the source's format.
    pub(crate) storing: Option<Storing>,
}

/// Where some pixels lie in a picture of `size`. Under `repeat` they may run over its end and on from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Excerpt {
    pub size: [u32; 2],
    pub start: [u32; 2],
}

impl<'a> Task<'a> {
    /// A task that replaces the output's pixels, as [`Warper::warp_into`](crate::Warper::warp_into) does.
    pub fn new(source: ImageView<'a>, output: ImageViewMut<'a>, warp: &Warp) -> Result<Self> {
        check_output(source.format(), output.format(), output.size(), warp, false)?;
        Ok(Self::stored(source, output, warp, None))
    }

    /// A task that draws over the output's pixels, as [`Warper::warp_onto`](crate::Warper::warp_onto) does.
    pub fn onto(source: ImageView<'a>, output: ImageViewMut<'a>, warp: &Warp) -> Result<Self> {
        check_output(source.format(), output.format(), output.size(), warp, true)?;
        Ok(Self { onto: true, ..Self::stored(source, output, warp, None) })
    }

    /// Like [`new`](Self::new), through a lookup table.
    pub fn remap(source: ImageView<'a>, output: ImageViewMut<'a>, remap: &Remap<'a>) -> Result<Self> {
        Ok(Self { table: Some(remap.table), ..Self::new(source, output, &remap.warp)? })
    }

    /// Like [`onto`](Self::onto), through a lookup table.
    pub fn remap_onto(source: ImageView<'a>, output: ImageViewMut<'a>, remap: &Remap<'a>) -> Result<Self> {
        Ok(Self { table: Some(remap.table), ..Self::onto(source, output, &remap.warp)? })
    }

    /// Multiplies the picture's coverage by a mask: one channel of the output's size, in which full scale is 1.
    pub fn mask(self, mask: ImageView<'a>) -> Result<Self> {
        check_mask(&mask, self.warp.size).map(|()| Self { mask: Some(Mask::Pixels(mask)), ..self })
    }

    /// Gives each task its own mask, if there are any.
    pub(crate) fn masked(tasks: Vec<Self>, masks: &'a [Image]) -> Result<Vec<Self>> {
        match masks {
            [] => Ok(tasks),
            _ => tasks.into_iter().zip(masks).map(|(task, mask)| task.mask(mask.view())).collect(),
        }
    }

    /// The caller has checked that these fit together.
    pub(crate) fn stored(
        source: ImageView<'a>,
        output: ImageViewMut<'a>,
        warp: &Warp,
        storing: Option<Storing>,
    ) -> Self {
        let (excerpt, outline, table, mask, feather) = Default::default();
        Self { source, output, warp: *warp, onto: false, excerpt, outline, table, mask, feather, storing }
    }

    pub(crate) fn fade(&self) -> Option<Fade<'a>> {
        let (sampling, size) = (&self.warp.sampling, self.picture().size);
        match self.storing {
            Some(Storing { is_sums: true, .. }) => Some(Fade::of_layer(sampling, size, self.mask)),
            _ => {
                Fade::of(sampling, size, self.mask).map(|fade| Fade { feather: self.feather.or(fade.feather), ..fade })
            }
        }
    }

    /// The format of the pixels that are blended.
    pub(crate) fn blended(&self) -> PixelFormat {
        if self.storing.is_some() { self.source.format() } else { self.output.format() }
    }

    pub(crate) fn picture(&self) -> Excerpt {
        self.excerpt.unwrap_or(Excerpt { size: self.source.size(), start: [0; 2] })
    }

    pub(crate) fn outline(&self) -> [DVec2; 2] {
        self.outline.unwrap_or(frame(self.picture().size))
    }
}

pub(crate) fn check_output(
    input: PixelFormat,
    output: PixelFormat,
    size: [u32; 2],
    warp: &Warp,
    onto: bool,
) -> Result<()> {
    warp.sampling.check()?;
    let loses_alpha = input.has_alpha() && !output.has_alpha() && !onto;
    if input.sample() != output.sample() || input.colors() != output.colors() || loses_alpha {
        return Err(Error::OutputFormat { input, output });
    }
    if size == warp.size { Ok(()) } else { Err(Error::OutputSize { expected: warp.size, found: size }) }
}
