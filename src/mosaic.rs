//! Many pictures on one canvas, blended where they overlap.
//!
//! ```
//! use quadwarp::mosaic::Layer;
//! use quadwarp::{Homography, Image, Warp, Warper};
//!
//! let [dark, light] = [100u8, 200].map(|grey| Image::from_vec(vec![grey; 40 * 30], [40, 30], 1));
//! let (dark, light) = (dark?, light?);
//! let at = |x: f64| Ok::<_, quadwarp::Error>((Warp::new(Homography::from_translation([x, 0.0])?, [1, 1])?, [40, 30]));
//! let warps = Warp::fit_all(&[at(0.0)?, at(21.0)?])?;
//! let both = Warper::new().mosaic(&[Layer::new(dark.view(), &warps[0]), Layer::new(light.view(), &warps[1])])?;
//! assert_eq!(both.size(), [61, 30]);
//! assert_eq!([0, 30, 60].map(|x| both.as_bytes()[x]), [100, 150, 200]);
//! # Ok::<(), quadwarp::Error>(())
//! ```
//!
//! A picture's *presence* at a pixel is its coverage times its alpha, opacity and mask. Its *weight* is that times its
//! feather, which by default rises over half of its shorter side. The colour is the weighted mean, and its alpha is
//! the sum of the presences, up to 1. So pictures that meet leave no seam, and their order does not matter.

use crate::blocks::{Samples, WindowSource};
use crate::plan::{Plan, Rect};
use crate::raster::{area, zeroed};
use crate::warp::{Excerpt, Fade, Storing};
use crate::{Alpha, Error, ImageView, ImageViewMut, Mask, PixelFormat, Request, Result, SampleType, Task};

/// One picture of a mosaic, for [`Warper::mosaic`](crate::Warper::mosaic).
///
/// Its request leads to the canvas. All layers agree on the output's size, the background, linear light and `onto`.
#[derive(Clone, Copy)]
#[must_use]
pub struct Layer<'a> {
    pub(crate) source: LayerSource<'a>,
    pub(crate) request: Request<'a>,
    /// A mask that is read only where it is needed, in place of the request's.
    pub(crate) mask_windows: Option<&'a dyn WindowSource>,
}

#[derive(Clone, Copy)]
pub(crate) enum LayerSource<'a> {
    InMemory(ImageView<'a>),
    Windows(&'a dyn WindowSource),
}

impl std::fmt::Debug for Layer<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Layer").field(&self.size()).field(&self.request).finish()
    }
}

pub(crate) fn refused(cause: String) -> Error {
    Error::Mosaic { cause }
}

/// Returns the first request, which then speaks for the canvas.
pub(crate) fn check_alike<'r, 'a>(mut requests: impl Iterator<Item = &'r Request<'a>>) -> Result<&'r Request<'a>> {
    let first = requests.next().ok_or_else(|| refused("it has no pictures".into()))?;
    let shared = |it: &Request<'_>| (it.size(), it.sampling().background, it.sampling().linear_light, it.onto);
    match requests.all(|request| shared(request) == shared(first)) {
        true => Ok(first),
        false => Err(refused("its pictures need the same size of output, background, linear light and onto".into())),
    }
}

impl<'a> Layer<'a> {
    /// A picture in memory, and how to draw it. A mask multiplies its presence.
    pub fn new(source: ImageView<'a>, request: impl Into<Request<'a>>) -> Self {
        Self { source: LayerSource::InMemory(source), request: request.into(), mask_windows: None }
    }

    /// A picture that is read only where it shows, for [`Warper::mosaic_blocks`](crate::Warper::mosaic_blocks).
    pub fn of_windows(source: &'a dyn WindowSource, request: impl Into<Request<'a>>) -> Self {
        Self { source: LayerSource::Windows(source), request: request.into(), mask_windows: None }
    }

    /// The width and height of the picture.
    pub(crate) fn size(&self) -> [u32; 2] {
        match self.source {
            LayerSource::InMemory(image) => image.size(),
            LayerSource::Windows(source) => source.size(),
        }
    }

    pub(crate) fn samples(&self) -> Samples {
        match self.source {
            LayerSource::InMemory(image) => image.format().into(),
            LayerSource::Windows(source) => source.samples(),
        }
    }

    /// What the pixels of a mosaic of these are made of: those of the first that has alpha, or else of the first.
    pub(crate) fn samples_of_all(layers: &[Self]) -> Result<Samples> {
        check_alike(layers.iter().map(|layer| &layer.request))?;
        Ok(layers.iter().map(Self::samples).find(|it| it.alpha != Alpha::None).unwrap_or(layers[0].samples()))
    }

    /// Checks that they can all go into an output of this format. Returns the request that speaks for the canvas.
    pub(crate) fn check_all(layers: &[Self], output: PixelFormat) -> Result<Request<'a>> {
        let canvas = *check_alike(layers.iter().map(|layer| &layer.request))?;
        for (index, layer) in layers.iter().enumerate() {
            let [Some(own), Some(usual)] = [layer, &layers[0]].map(|layer| layer.samples().format()) else {
                return Err(refused("an image takes pictures of 1 to 4 channels of u8, u16 or f32".into()));
            };
            if (own.sample(), own.colors()) != (usual.sample(), usual.colors()) {
                return Err(refused(format!("picture {index} is {own}, but the first is {usual}")));
            }
            layer.request.check_for_host().map_err(|error| refused(format!("picture {index}: {error}")))?;
            layer.request.check_formats(own, output)?;
        }
        Ok(canvas)
    }
}

/// A layer whose pixels are at hand: all of them, or a window.
pub(crate) struct Loaded<'a> {
    pub pixels: ImageView<'a>,
    pub picture: Excerpt,
    pub request: &'a Request<'a>,
    /// A window of its mask, and where in the output that lies.
    pub mask: Option<(Mask<'a>, Rect)>,
}

impl<'a> Loaded<'a> {
    fn request_for(&self, rect: Rect) -> Result<Request<'a>> {
        let request = self.request.part(self.picture.size, rect)?;
        let own = self.mask.map(|(mask, window)| mask.part(Rect { origin: rect.origin_within(window), ..rect }));
        Ok(Request { mask: own.or(request.mask), ..request })
    }

    /// A task for a rectangle in which no other picture shows. There the feather changes nothing.
    pub fn alone<'t>(&'t self, rect: Rect, output: ImageViewMut<'t>) -> Result<Task<'t>> {
        let request = self.request_for(rect)?.resampled(|sampling| sampling.feather = Some(0.0));
        Ok(Task { excerpt: Some(self.picture), ..Task::new(self.pixels, output, request)? })
    }
}

/// What the pictures have added up to in one rectangle of the output.
///
/// There is a plane of floats for each colour, from 0 to 1 and times the weight. Then come the weight and the presence.
#[derive(Default)]
pub(crate) struct Sums {
    rect: Rect,
    colors: usize,
    memory: Vec<f32>,
}

impl Sums {
    pub fn pixel_bytes(output: PixelFormat) -> u64 {
        ((output.colors() + 2) * size_of::<f32>()) as u64
    }

    /// Starts again from zeros.
    pub fn reset(&mut self, rect: Rect, output: PixelFormat) -> Result<()> {
        (self.rect, self.colors) = (rect, output.colors());
        let length = area(rect.size) * (self.colors as u64 + 2);
        match self.memory.get_mut(..length as usize) {
            Some(used) => used.fill(0.0),
            None => self.memory = zeroed(length)?,
        }
        Ok(())
    }

    /// The task that adds a picture.
    pub fn adding<'t>(&'t mut self, layer: &Loaded<'t>) -> Result<Task<'t>> {
        let request = Request { onto: false, ..layer.request_for(self.rect)? };
        let storing = Storing::of_sums(self.colors, self.rect.size[1]);
        let size = [self.rect.size[0], self.rect.size[1] * storing.channels as u32];
        let planes = ImageViewMut::new(&mut self.memory[..area(size) as usize], size, 1)?;
        Ok(Task { excerpt: Some(layer.picture), ..Task::stored(layer.pixels, planes, request, Some(storing)) })
    }

    pub fn planes(&self) -> &[f32] {
        &self.memory
    }
}

/// How the means of a mosaic are blended: as a picture with no alpha, whose coverage is the presence.
pub(crate) fn resolving_plan<'a>(canvas: &Request<'a>, output: PixelFormat) -> Plan<'a> {
    let colors = PixelFormat::of(output.sample(), output.colors()).with_alpha(Alpha::None);
    let fade = Fade { mask: None, ..Fade::of_layer(canvas, [1, 1]) };
    let mut plan = Plan::faded(canvas, [1, 1], [colors, output], Some(fade));
    plan.blend.linear = canvas.sampling().linear_light && output.sample() != SampleType::F32;
    plan
}
