//! A request joined to its pixels.

use glam::DVec2;

use super::{Fade, Feather, Request, Storing};
use crate::{ImageView, ImageViewMut, PixelFormat, Result};

/// A source, an output and a [`Request`] that fit together, for [`Warper::warp_many`](crate::Warper::warp_many).
#[derive(Debug)]
pub struct Task<'a> {
    pub(crate) source: ImageView<'a>,
    pub(crate) output: ImageViewMut<'a>,
    pub(crate) request: Request<'a>,
    /// The source is only this part of the picture that is warped.
    pub(crate) excerpt: Option<Excerpt>,
    /// The least and the greatest corner of the outline, where that is not the picture's own.
    pub(crate) outline: Option<[DVec2; 2]>,
    /// The feather, where the source's pixels are not those that it is given in.
    pub(crate) feather: Option<Feather>,
    /// The output is part of a tensor, or a mosaic's sums. The pixels that are blended then have the source's format.
    pub(crate) storing: Option<Storing>,
}

/// Where some pixels begin in a picture of `size`. Under the border `repeat` they may run over its end and on from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Excerpt {
    pub size: [u32; 2],
    pub start: [u32; 2],
}

impl Excerpt {
    pub fn whole(size: [u32; 2]) -> Self {
        Self { size, start: [0; 2] }
    }
}

impl<'a> Task<'a> {
    /// A task that does what [`Warper::warp_into`](crate::Warper::warp_into) does.
    pub fn new(source: ImageView<'a>, output: ImageViewMut<'a>, request: impl Into<Request<'a>>) -> Result<Self> {
        let request = request.into();
        request.check_for_host()?;
        request.check_formats(source.format(), output.format())?;
        request.check_size(output.size())?;
        Ok(Self::stored(source, output, request, None))
    }

    /// The caller has checked that these fit together.
    pub(crate) fn stored(
        source: ImageView<'a>,
        output: ImageViewMut<'a>,
        request: Request<'a>,
        storing: Option<Storing>,
    ) -> Self {
        Self { source, output, request, excerpt: None, outline: None, feather: None, storing }
    }

    pub(crate) fn fade(&self) -> Option<Fade<'a>> {
        let (request, size) = (&self.request, self.picture().size);
        match self.storing {
            Some(Storing { is_sums: true, .. }) => Some(Fade::of_layer(request, size)),
            _ => Fade::of(request, size).map(|fade| Fade { feather: self.feather.or(fade.feather), ..fade }),
        }
    }

    /// The format of the pixels that are blended.
    pub(crate) fn blended(&self) -> PixelFormat {
        if self.storing.is_some() { self.source.format() } else { self.output.format() }
    }

    pub(crate) fn picture(&self) -> Excerpt {
        self.excerpt.unwrap_or(Excerpt::whole(self.source.size()))
    }

    pub(crate) fn outline(&self) -> [DVec2; 2] {
        self.outline.unwrap_or_else(|| self.request.outline(self.picture().size))
    }
}
