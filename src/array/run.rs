//! One warp of an array: as it lies where the kernels can read that, and else block by block.

use super::blocks::{Backend, Band, Block, Canvas};
use super::copying::Copying;
use super::filtering::Filtering;
use super::{ArrayOptions, ArrayView, ArrayViewMut};
use crate::plan::Plan;
use crate::warp::Table;
use crate::{Alpha, Color, Error, Filter, ImageView, ImageViewMut, PixelFormat, Result, Task, Warp};

/// A checked source, warp and options.
pub(crate) struct ArrayWarp<'a> {
    source: ArrayView<'a>,
    warp: Warp,
    table: Option<Table<'a>>,
    options: &'a ArrayOptions,
    fills: Vec<f64>,
}

impl<'a> ArrayWarp<'a> {
    pub fn new(
        source: ArrayView<'a>,
        output: &ArrayViewMut<'_>,
        warp: &Warp,
        table: Option<Table<'a>>,
        options: &'a ArrayOptions,
    ) -> Result<Self> {
        let [from, to] = [source.shape, output.shape];
        if (from.channels, from.element) != (to.channels, to.element) {
            return Err(Error::ArrayOutput { input: (from.channels, from.element), output: (to.channels, to.element) });
        }
        if to.size != warp.size {
            return Err(Error::OutputSize { expected: warp.size, found: to.size });
        }
        if !(to.has_whole_rows() || to.has_whole_planes()) {
            return Err(Error::ArrayLayout);
        }
        let fills = options.fills(&from, warp.background)?;
        Ok(Self {
            source,
            warp: warp.filter(warp.effective_filter()).background(Color::TRANSPARENT),
            table,
            options,
            fills,
        })
    }

    /// Tasks that do all of it with no copy, if there are such.
    pub fn direct<'t>(&'t self, output: &'t mut ArrayViewMut<'_>) -> Option<Result<Vec<Task<'t>>>> {
        let [from, to] = [self.source.shape, output.shape];
        if self.options.nodata.is_some() || self.fills.iter().any(|&fill| fill != 0.0) {
            return None;
        }
        let both = |one_plane: bool| from.as_image(one_plane).filter(|_| to.as_image(one_plane).is_some());
        let (format, parts) = match both(false) {
            Some(format) => (format, [usize::MAX; 2]),
            None => (both(true).filter(|_| from.alpha == Alpha::None)?, [from.strides.channel, to.strides.channel]),
        };
        let task = |(source, output): (&'t [u8], &'t mut [u8])| {
            let source = ImageView::from_bytes(source, from.size, format, from.strides.row)?;
            let output = ImageViewMut::from_bytes(output, to.size, format, to.strides.row)?;
            let task = if self.options.onto { Task::onto } else { Task::new }(source, output, &self.warp)?;
            Ok(Task { table: self.table, ..task })
        };
        Some(self.source.bytes.chunks(parts[0]).zip(output.bytes.chunks_mut(parts[1])).map(task).collect())
    }

    /// Draws a band in blocks of at most this size.
    pub fn draw(&self, backend: Backend<'_>, band: &mut Band<'_>, cell: [u32; 2]) -> Result<()> {
        let Self { source, warp, table, options, fills } = self;
        let (element, alpha, onto) = (source.element(), options.alpha(&source.shape), options.onto);
        let nodata = options.nodata.map(|nodata| element.rounded(nodata));
        let shows_through = alpha != Alpha::None && (onto || fills.iter().any(|fill| fill.is_normal()));
        let copying = (warp.filter == Filter::Nearest && !shows_through).then(|| {
            let mut fill = vec![0; fills.len() * element.bytes()];
            fill.chunks_mut(element.bytes()).zip(fills).for_each(|(bytes, &fill)| element.write(fill, bytes));
            Copying { source: *source, fill: (!onto).then_some(fill), passed_over: nodata.filter(|_| onto) }
        });
        let filtering = Filtering { source: *source, alpha, fills, nodata, onto, linear_light: warp.linear_light };

        let (plan, mut canvases) =
            (Plan::new(warp, source.size(), [PixelFormat::GRAY8; 2], false).through(*table), [Canvas::EMPTY; 3]);
        band.rect.cells(cell).try_for_each(|cell| {
            Block::each(&plan, warp, *table, cell, &mut |block| match &copying {
                Some(copying) => copying.draw(backend, block, band, &mut canvases),
                None => filtering.draw(backend, block, band, &mut canvases),
            })
        })
    }
}
