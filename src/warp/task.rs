//! A warp joined to its pixels.

use super::Warp;
use crate::{Error, ImageView, ImageViewMut, PixelFormat, Result};

/// A source, an output and a [`Warp`] that fit together, for [`Warper::warp_many`](crate::Warper::warp_many).
#[derive(Debug)]
pub struct Task<'a> {
    pub(crate) source: ImageView<'a>,
    pub(crate) output: ImageViewMut<'a>,
    pub(crate) warp: Warp,
    pub(crate) onto: bool,
}

impl<'a> Task<'a> {
    /// A task that replaces the output's pixels, as [`Warper::warp_into`](crate::Warper::warp_into) does.
    pub fn new(source: ImageView<'a>, output: ImageViewMut<'a>, warp: &Warp) -> Result<Self> {
        check_output(source.format(), output.format(), output.size(), warp, false)?;
        Ok(Self { source, output, warp: *warp, onto: false })
    }

    /// A task that draws over the output's pixels, as [`Warper::warp_onto`](crate::Warper::warp_onto) does.
    pub fn onto(source: ImageView<'a>, output: ImageViewMut<'a>, warp: &Warp) -> Result<Self> {
        check_output(source.format(), output.format(), output.size(), warp, true)?;
        Ok(Self { source, output, warp: *warp, onto: true })
    }
}

pub(crate) fn check_output(
    input: PixelFormat,
    output: PixelFormat,
    size: [u32; 2],
    warp: &Warp,
    onto: bool,
) -> Result<()> {
    let loses_alpha = input.has_alpha() && !output.has_alpha() && !onto;
    if input.sample() != output.sample() || input.colors() != output.colors() || loses_alpha {
        return Err(Error::OutputFormat { input, output });
    }
    if size == warp.size { Ok(()) } else { Err(Error::OutputSize { expected: warp.size, found: size }) }
}
