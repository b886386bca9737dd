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

use crate::plan::{Plan, Rect};
use crate::raster::{area, zeroed};
use crate::warp::{Fade, Mask, Storing, check_mask, check_output};
use crate::{Alpha, Error, ImageView, ImageViewMut, PixelFormat, Result, SampleType, Task, Warp};

/// One picture of a mosaic, for [`Warper::mosaic`](crate::Warper::mosaic).
///
/// Its warp leads to the canvas. All layers have one size of output, background and [`Warp::linear_light`].
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Layer<'a> {
    pub(crate) source: ImageView<'a>,
    pub(crate) warp: Warp,
    mask: Option<ImageView<'a>>,
}

fn refused(cause: String) -> Error {
    Error::Mosaic { cause }
}

/// Returns the first warp, which then speaks for the canvas.
pub(crate) fn check_alike<'w>(mut warps: impl Iterator<Item = &'w Warp>) -> Result<&'w Warp> {
    let first = warps.next().ok_or_else(|| refused("it has no pictures".into()))?;
    let shared = |warp: &Warp| (warp.size, warp.sampling.background, warp.sampling.linear_light);
    match warps.all(|warp| shared(warp) == shared(first)) {
        true => Ok(first),
        false => Err(refused("its pictures need the same size of output, background and linear light".into())),
    }
}

impl<'a> Layer<'a> {
    /// A picture and its warp.
    pub fn new(source: ImageView<'a>, warp: &Warp) -> Self {
        Self { source, warp: *warp, mask: None }
    }

    /// Multiplies its presence by a mask, as [`Task::mask`] does.
    pub fn mask(self, mask: ImageView<'a>) -> Result<Self> {
        check_mask(&mask, self.warp.size).map(|()| Self { mask: Some(mask), ..self })
    }

    /// Checks that they can all go into one output.
    pub(crate) fn check_all(layers: &[Self], output: &ImageViewMut<'_>, onto: bool) -> Result<Warp> {
        let first = *check_alike(layers.iter().map(|layer| &layer.warp))?;
        for (index, Self { source, warp, .. }) in layers.iter().enumerate() {
            let [own, usual] = [source.format(), layers[0].source.format()];
            if (own.sample(), own.colors()) != (usual.sample(), usual.colors()) {
                return Err(refused(format!("picture {index} is {own}, but the first is {usual}")));
            }
            check_output(own, output.format(), output.size(), warp, onto)?;
        }
        Ok(first)
    }

    /// Visits each cell of a grid over the output in which it may show.
    pub(crate) fn visit_cells(&self, cell: [u32; 2], visit: &mut dyn FnMut(Rect)) {
        Plan::new(&self.warp, self.source.size(), [self.source.format(); 2], false).visit_cells(cell, visit);
    }

    fn within(&self, rect: Rect) -> Result<(Warp, Option<Mask<'a>>)> {
        let warp = self
            .warp
            .filter(self.warp.effective_filter(self.source.size()))
            .cropped(self.source.size(), rect.into())?;
        Ok((warp, self.mask.map(|mask| Mask::Pixels(mask.part(rect.origin, rect.size)))))
    }

    /// A task for a rectangle in which no other picture shows. There the feather changes nothing.
    pub(crate) fn alone<'t>(&'t self, rect: Rect, output: ImageViewMut<'t>, onto: bool) -> Result<Task<'t>> {
        let (warp, mask) = self.within(rect)?;
        let task = if onto { Task::onto } else { Task::new }(self.source, output, &warp.feather(0.0))?;
        Ok(Task { mask, ..task })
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
    #[cfg(feature = "files")]
    pub fn pixel_bytes(output: PixelFormat) -> usize {
        (output.colors() + 2) * size_of::<f32>()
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
    pub fn adding<'t>(&'t mut self, layer: &Layer<'t>) -> Result<Task<'t>> {
        let ((warp, mask), [width, height]) = (layer.within(self.rect)?, self.rect.size);
        let storing = Storing::of_sums(self.colors, height);
        let size = [width, height * storing.channels as u32];
        let planes = ImageViewMut::new(&mut self.memory[..area(size) as usize], size, 1)?;
        Ok(Task { mask, ..Task::stored(layer.source, planes, &warp, Some(storing)) })
    }

    pub fn planes(&self) -> &[f32] {
        &self.memory
    }
}

/// How the means of a mosaic are blended: as a picture with no alpha, whose coverage is the presence.
pub(crate) fn resolving_plan(warp: &Warp, output: PixelFormat, onto: bool) -> Plan<'static> {
    let colors = PixelFormat::of(output.sample(), output.colors()).with_alpha(Alpha::None);
    let mut plan =
        Plan::faded(warp, [1, 1], [colors, output], onto, Some(Fade::of_layer(&warp.sampling, [1, 1], None)));
    plan.blend.linear = warp.sampling.linear_light && output.sample() != SampleType::F32;
    plan
}
