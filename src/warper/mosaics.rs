//! Mosaics, on whichever backend: a block of the output at a time, with only the pictures that may show in it.

use rayon::prelude::*;

use super::{Backend, Ran, Warper};
use crate::mosaic::{Layer, Sums, check_alike, resolving_plan};
use crate::plan::Rect;
use crate::{Image, ImageViewMut, RasterMut, Result, Task, Warp, cpu, reference};

/// On the CPU a block's sums stay in the cache. A GPU wants few submissions.
const HOST_BLOCK: [u32; 2] = [256, 64];
const DEVICE_BLOCK: [u32; 2] = [1024, 1024];

impl Warper {
    /// Blends pictures into a new image, with the pixel format of the first one that has alpha, or else of the first.
    ///
    /// The [`mosaic`](crate::mosaic) module defines the result. [`Warp::fit_all`] finds a canvas that holds them all.
    pub fn mosaic(&self, layers: &[Layer<'_>]) -> Result<Image> {
        let size = check_alike(layers.iter().map(|layer| &layer.warp))?.size;
        let format = layers.iter().map(|layer| layer.source.format()).find(|format| format.has_alpha());
        let mut output = Image::new(size, format.unwrap_or(layers[0].source.format()))?;
        self.mosaic_into(layers, &mut output).map(|_| output)
    }

    /// Like [`mosaic`](Self::mosaic), into existing pixels. They may add an alpha channel to the pictures'.
    pub fn mosaic_into(&self, layers: &[Layer<'_>], output: &mut impl RasterMut) -> Result<Ran> {
        self.draw_mosaic(layers, output.as_view_mut()?, false)
    }

    /// Like [`mosaic_into`](Self::mosaic_into), with the output's own pixels as the background.
    pub fn mosaic_onto(&self, layers: &[Layer<'_>], output: &mut impl RasterMut) -> Result<Ran> {
        self.draw_mosaic(layers, output.as_view_mut()?, true)
    }

    fn draw_mosaic(&self, layers: &[Layer<'_>], mut output: ImageViewMut<'_>, onto: bool) -> Result<Ran> {
        let canvas = Layer::check_all(layers, &output, onto)?;
        // Floats add up differently in each order, so the order comes from the maps and not from the caller.
        let mut layers = layers.to_vec();
        layers.sort_by_cached_key(|layer| layer.warp.homography.matrix().to_cols_array().map(f64::to_bits));

        let cell = if self.backend == Backend::Gpu { DEVICE_BLOCK } else { HOST_BLOCK };
        let [columns, rows] = [0, 1].map(|axis| canvas.size[axis].div_ceil(cell[axis]) as usize);
        let place = |rect: Rect| (rect.origin[1] / cell[1]) as usize * columns + (rect.origin[0] / cell[0]) as usize;
        let (mut shown, whole) = (vec![Vec::new(); columns * rows], Rect::whole(canvas.size));
        for layer in &layers {
            let visit = &mut |rect| shown[place(rect)].push(layer);
            // The reference leaves no picture out, and so checks that the others may.
            if self.backend == Backend::Reference {
                whole.cells(cell).for_each(visit)
            } else {
                layer.visit_cells(cell, visit)
            }
        }

        let draw_band = |sums: &mut Sums, (rect, mut band): (Rect, ImageViewMut<'_>)| {
            rect.cells(cell).try_for_each(|block| {
                let output = band.part([block.origin[0], 0], block.size);
                self.draw_block((&canvas, onto), &shown[place(block)], block, output, sums)
            })
        };
        let bands: Vec<_> = whole.cells([canvas.size[0], cell[1]]).zip(output.bands(cell[1])).collect();
        if self.backend == Backend::Gpu {
            let mut sums = Sums::default();
            bands.into_iter().try_for_each(|band| draw_band(&mut sums, band))?;
        } else {
            self.host().install(|| bands.into_par_iter().try_for_each_init(Sums::default, draw_band))?;
        }
        self.ran_mosaic()
    }

    fn draw_block(
        &self,
        (canvas, onto): (&Warp, bool),
        layers: &[&Layer<'_>],
        rect: Rect,
        mut output: ImageViewMut<'_>,
        sums: &mut Sums,
    ) -> Result<()> {
        match layers {
            _ if self.backend == Backend::Reference => {}
            [] => {
                resolving_plan(canvas, output.format(), onto).fill(0, output.rows_mut());
                return Ok(());
            }
            // With alpha, an ordinary warp keeps colour under a clear pixel, which a mean does not.
            [layer] if !layer.source.format().has_alpha() => return self.run_layer(layer.alone(rect, output, onto)?),
            _ => {}
        }
        sums.reset(rect, output.format())?;
        layers.iter().try_for_each(|layer| self.run_layer(sums.adding(layer)?))?;
        self.resolve(sums, (canvas, onto), &mut output);
        Ok(())
    }

    /// `Auto` keeps a mosaic on the host. Sums are several times the bytes of pixels, and would all have to come back.
    fn run_layer(&self, mut task: Task<'_>) -> Result<()> {
        match self.backend {
            Backend::Gpu => self.warp_many(&mut [task]).map(drop),
            _ => self.run_on_host(&mut task),
        }
    }

    /// Adds one picture to sums, for a caller that cannot hold all of the pictures at once.
    #[cfg(feature = "files")]
    pub(crate) fn add_layer(&self, sums: &mut Sums, layer: &Layer<'_>) -> Result<Ran> {
        let task = sums.adding(layer)?;
        if self.backend == Backend::Gpu { self.warp_many(&mut [task]) } else { self.on_host(&mut [task]) }
    }

    /// Turns sums into the pixels of their rectangle. `canvas` has the background.
    pub(crate) fn resolve(&self, sums: &Sums, (canvas, onto): (&Warp, bool), output: &mut ImageViewMut<'_>) {
        match self.backend {
            Backend::Reference => reference::resolve(sums.planes(), &canvas.sampling, output, onto),
            _ => cpu::resolve(self.simd, &resolving_plan(canvas, output.format(), onto), sums.planes(), output),
        }
    }

    pub(crate) fn ran_mosaic(&self) -> Result<Ran> {
        if self.backend == Backend::Gpu { self.warp_many(&mut []) } else { Ok(self.ran_on_host()) }
    }
}
