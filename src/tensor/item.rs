//! One picture of a tensor, and the way in which it is drawn.
//!
//! | Source | Way |
//! |---|---|
//! | An image of `u8`, `u16` or `f32` | The kernels read it where it lies, and store into the tensor |
//! | The same samples in planes, or with gaps | The same, from an interleaved copy of what is read |
//! | Any other array, one with `nodata`, or one that is drawn onto a scaled or planar tensor | Block by block, as any array is |

use super::TensorFormat;
use super::format::refused;
use crate::array::blocks::{Backend, Block, Staging};
use crate::array::run::{ArrayWarp, Conversion};
use crate::array::view::Shape;
use crate::array::{ArrayOptions, ArrayTask, ArrayView, ArrayViewMut, Element, Strides};
use crate::cpu::{self, Simd};
use crate::plan::{Plan, Rect};
use crate::raster::area;
use crate::warp::Storing;
use crate::{Image, ImageView, ImageViewMut, PixelFormat, Request, Result, Task};

/// A picture that the kernels draw straight into the tensor.
pub(crate) struct Item<'a> {
    pub source: ArrayView<'a>,
    /// The source's, were it an image.
    format: PixelFormat,
    request: Request<'a>,
    /// Where the warp's output begins in the tensor's picture.
    inset: [u32; 2],
    storing: Storing,
    /// The tensor holds an ordinary image of the source's format.
    is_image: bool,
    bytes: &'a mut [u8],
    stride: usize,
}

#[expect(clippy::large_enum_variant, reason = "the large one is the usual one")]
pub(crate) enum Way<'a> {
    Kernels(Item<'a>),
    /// With its inset. Until it is padded, the task has the bytes of the whole picture.
    Blocks(Box<ArrayTask<'a>>, [u32; 2]),
}

impl<'a> Way<'a> {
    /// `bytes` are the picture's own part of the tensor.
    pub fn of(
        source: ArrayView<'a>,
        request: Request<'a>,
        bytes: &'a mut [u8],
        tensor: &TensorFormat,
        options: &ArrayOptions,
    ) -> Result<Self> {
        let (from, to) = (source.shape, tensor.picture);
        let request = tensor.fitted(request)?;
        tensor.check_statistics(from.element)?;
        let (size, inset) = (request.size(), tensor.inset(request.size()));
        if from.channels != to.channels {
            return Err(refused(format!("a picture has {} channels, and the tensor {}", from.channels, to.channels)));
        } else if !tensor.keeps(from.element) && to.element.sample_type().is_none() && to.element != Element::F16 {
            let cause = format!("samples can be scaled into u8, u16, f16 or f32, and not into {}", to.element);
            return Err(refused(cause));
        }
        let like = Shape { size, element: from.element, alpha: from.alpha, ..to };
        let work = ArrayWarp::new(source, like.interleaved()?, request, options)?;
        let is_interleaved = tensor.storing().is_some_and(|storing| storing.planes() == 1);
        let is_image = tensor.keeps(from.element) && is_interleaved && !tensor.is_reversed;
        if let (Some(storing), Some((format, color))) = (tensor.storing(), work.as_one_image())
            && (is_image || !request.onto)
        {
            let (request, stride) = (request.background(color), to.strides.row);
            return Ok(Self::Kernels(Item { source, format, request, inset, storing, is_image, bytes, stride }));
        }
        // Blocks are drawn in the source's order, and the caller reorders the picture afterwards.
        if request.onto {
            tensor.reorder(bytes);
        }
        let scaling = |channel: usize| {
            let [factor, term] = tensor.scaling(if tensor.is_reversed && channel < 3 { 2 - channel } else { channel });
            [factor / from.element.white(), term]
        };
        let conversion = (!tensor.keeps(from.element))
            .then(|| Conversion { element: to.element, scalings: (0..to.channels).map(scaling).collect() });
        let output = ArrayViewMut { bytes, shape: Shape { size, alpha: from.alpha, ..to } };
        Ok(Self::Blocks(Box::new(ArrayTask { work: work.in_blocks(conversion), output }), inset))
    }

    /// Fills what a small warp leaves of its picture, unless it is drawn onto that.
    pub fn pad(&mut self, tensor: &TensorFormat) {
        let Shape { size, strides, element, .. } = tensor.picture;
        match self {
            Self::Kernels(item) if item.request.onto => {}
            Self::Kernels(item) => {
                let color = item.format.pixel_of(item.request.sampling().background.to_array().map(f64::from));
                let pixel = item.storing.carrier().bytes();
                for margin in (Rect { origin: item.inset, size: item.request.size() }).margins(size) {
                    let ([left, top], [width, height]) = (margin.origin.map(|it| it as usize), margin.size);
                    for (plane, bytes) in item.bytes.chunks_mut(item.stride * size[1] as usize).enumerate() {
                        for row in bytes.chunks_mut(item.stride).skip(top).take(height as usize) {
                            item.storing.fill(plane, color, &mut row[left * pixel..][..width as usize * pixel]);
                        }
                    }
                }
            }
            Self::Blocks(task, inset) => {
                let at = |[x, y]: [u32; 2]| y as usize * strides.row + x as usize * strides.pixel;
                let margins =
                    || Rect { origin: *inset, size: task.output.size() }.margins(size).filter(|_| !task.work.is_onto());
                let pixels: Vec<usize> = margins().flat_map(|it| it.cells([1, 1])).map(|it| at(it.origin)).collect();
                for (channel, fill) in task.work.stored_fills().enumerate() {
                    for pixel in &pixels {
                        element.write(fill, &mut task.output.bytes[pixel + channel * strides.channel..]);
                    }
                }
                task.output.bytes = &mut std::mem::take(&mut task.output.bytes)[at(*inset)..];
            }
        }
    }
}

impl<'a> Item<'a> {
    fn interleave(&self, simd: Simd, from: &[u8], line: &mut [u8]) {
        let Strides { row, pixel, channel } = self.source.shape.strides;
        cpu::interleave(simd, from, [row, pixel, channel], self.format, line);
    }

    /// An interleaved copy of all of the source.
    pub fn interleaved(&self, simd: Simd) -> Result<Image> {
        let mut image = Image::new(self.source.size(), self.format)?;
        for (y, row) in (0..).zip(image.view_mut().rows_mut()) {
            self.interleave(simd, self.source.at([0, y], 0), row);
        }
        Ok(image)
    }

    /// `source` stands for the item's own.
    pub fn task<'t>(&'t mut self, source: ImageView<'t>) -> Result<Task<'t>> {
        self.task_at([0, 0], source, self.request)
    }

    fn task_at<'t>(
        &'t mut self,
        [left, top]: [u32; 2],
        source: ImageView<'t>,
        request: Request<'t>,
    ) -> Result<Task<'t>> {
        let (storing, [width, height]) = (self.storing, request.size());
        let carrier = if self.is_image { self.format } else { storing.carrier() };
        let rows = height + storing.plane_rows.map_or(0, |rows| rows * (storing.channels as u32 - 1));
        let [x, y] = [left + self.inset[0], top + self.inset[1]].map(|at| at as usize);
        let bytes = &mut self.bytes[y * self.stride + x * carrier.bytes()..];
        let output = ImageViewMut::from_bytes(bytes, [width, rows], carrier, self.stride)?;
        Ok(Task::stored(source, output, request, (!self.is_image).then_some(storing)))
    }

    /// Draws it from copies of the parts of the source that it reads. Those stay in the cache.
    pub fn draw_from_windows(&mut self, simd: Simd, backend: Backend<'_>, window: &mut Staging) -> Result<()> {
        let (source, request) = (self.source, self.request.with_effective_filter(self.source.size()));
        let plan = Plan::of_geometry(&request, source.size());
        window.format = self.format;
        Block::each(&plan, &request, Rect::whole(request.size()), &mut |block| {
            match block.window {
                Some(_) => block.gather(&source, 0, window, |from, line| self.interleave(simd, from, line))?,
                // Only background shows, so any pixel can stand for the source.
                None => window.resized([1, 1])?.fill(0),
            }
            let task = self.task_at(block.rect.origin, window.view()?, block.request)?;
            backend(&mut [Task { excerpt: Some(block.excerpt()), ..task }])
        })
    }

    /// About how many pixels of the source its windows hold.
    pub fn pixels_read(&self) -> u64 {
        /// In pixels: the margins on both sides, at a slight shrink.
        const MARGINS: f64 = 32.0;
        let size = self.source.size();
        ((self.request.extent_read(size) + MARGINS).element_product() as u64).min(area(size))
    }
}
