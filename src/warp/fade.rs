//! What multiplies a picture's coverage: its opacity, its feather, and a mask in the output.

use glam::DVec2;

use super::outline::frame;
use super::sampling::Sampling;
use super::{Mask, Request};
use crate::{Error, ImageView, Result};

/// A ramp from 0 at each side of the source to 1 further in.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Feather {
    /// The least and the greatest corner of the picture, in source pixels.
    pub frame: [DVec2; 2],
    /// The ramp's width across and down, in source pixels. They differ in a plane of chroma.
    pub width: DVec2,
    /// A position counts as at least this many source pixels inside the frame.
    pub inset: f64,
    /// The ramp starts at the ellipse within the frame, and not at the frame's sides.
    pub is_round: bool,
}

impl Feather {
    fn new(frame: [DVec2; 2], width: f64) -> Self {
        Self { frame, width: DVec2::splat(width), inset: 0.0, is_round: false }
    }
}

/// A warp that has none of the three has no `Fade`, and its kernels skip all of this.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fade<'a> {
    pub opacity: f64,
    pub feather: Option<Feather>,
    pub mask: Option<Mask<'a>>,
    /// The picture is one of a mosaic. Its feather is then its weight among the others, and no part of its coverage.
    pub is_layer: bool,
}

impl<'a> Fade<'a> {
    pub fn of(request: &Request<'a>, source: [u32; 2]) -> Option<Self> {
        let (sampling, mask) = (request.sampling(), request.mask);
        let feather = sampling.feather.filter(|&width| width > 0.0);
        let feather = feather.map(|width| Feather::new(frame(source), width));
        request.fades().then_some(Self { opacity: sampling.opacity, feather, mask, is_layer: false })
    }

    /// For a picture of a mosaic. The inset keeps its weight above 0 wherever it shows.
    pub fn of_layer(request: &Request<'a>, source: [u32; 2]) -> Self {
        let (sampling, mask) = (request.sampling(), request.mask);
        let circle = request.optics().and_then(|it| Some((it.to_source.translation, it.in_pixels(it.circle?))));
        let frame = circle.map_or(frame(source), |(centre, radius)| [centre - radius, centre + radius]);
        let width = sampling.feather.unwrap_or((frame[1] - frame[0]).min_element() / 2.0);
        let feather =
            (width > 0.0).then(|| Feather { inset: 0.5, is_round: circle.is_some(), ..Feather::new(frame, width) });
        Self { opacity: sampling.opacity, feather, mask, is_layer: true }
    }

    /// The mask, if it is in main memory.
    pub fn mask_pixels(&self) -> Option<ImageView<'a>> {
        self.mask?.pixels()
    }
}

impl Sampling {
    /// Whether the picture is less than opaque anywhere within its outline, masks aside.
    pub fn fades(&self) -> bool {
        self.opacity != 1.0 || self.feather.is_some_and(|width| width > 0.0)
    }

    pub fn check(&self) -> Result<()> {
        match self.feather {
            _ if !(0.0..=1.0).contains(&self.opacity) => {
                Err(Error::Fade { cause: format!("the opacity must be from 0 to 1, not {}", self.opacity) })
            }
            Some(width) if !(0.0..=1e9).contains(&width) => {
                Err(Error::Fade { cause: format!("the feather must be from 0 to 1e9 pixels, not {width}") })
            }
            _ => Ok(()),
        }
    }
}
