//! One warp of an array. This is where it is decided whether the kernels can read the array as it lies, as an
//! image or as one image for each channel. Any other array is converted block by block.

use super::blocks::{Backend, Band, Block, Staging};
use super::copying::Copying;
pub(crate) use super::filtering::Conversion;
use super::filtering::Filtering;
use super::view::Shape;
use super::{ArrayOptions, ArrayView, ArrayViewMut};
use crate::plan::Plan;
use crate::warp::Excerpt;
use crate::{Alpha, Color, Error, Filter, ImageView, ImageViewMut, PixelFormat, Request, Result, Task, Warp};

/// The kernels blend floats up to this magnitude without overflow.
const MAX_BLENDED: f64 = 1e30;

/// A source array, an output and a request that fit together.
#[derive(Debug)]
pub struct ArrayTask<'a> {
    pub(crate) work: ArrayWarp<'a>,
    pub(crate) output: ArrayViewMut<'a>,
}

impl<'a> ArrayTask<'a> {
    /// A task that does what [`Warper::warp_array`](crate::Warper::warp_array) does.
    pub fn new(
        source: ArrayView<'a>,
        output: ArrayViewMut<'a>,
        request: Request<'a>,
        options: &ArrayOptions,
    ) -> Result<Self> {
        Ok(Self { work: ArrayWarp::new(source, output.shape, request, options)?, output })
    }
}

impl ArrayView<'_> {
    /// The colour that a warp and options give it as its background, if it could be an image and there is such a colour.
    #[doc(hidden)]
    pub fn background(&self, warp: &Warp, options: &ArrayOptions) -> Result<Option<Color>> {
        let like = Shape { size: warp.size, ..self.shape }.interleaved()?;
        Ok(ArrayWarp::new(*self, like, warp.into(), options)?.as_one_image().map(|(_, color)| color))
    }
}

/// A checked source, request and options.
#[derive(Debug)]
pub(crate) struct ArrayWarp<'a> {
    source: ArrayView<'a>,
    /// The picture that the source is all of, or a window of.
    picture: Excerpt,
    request: Request<'a>,
    options: ArrayOptions,
    /// The warp's own, which `fills` stands for.
    background: Color,
    fills: Vec<f64>,
    pub as_images: Option<AsImages>,
    conversion: Option<Conversion>,
}

/// How a source and its output are images: one of each, or one of each for every channel.
#[derive(Debug)]
pub(crate) struct AsImages {
    formats: [PixelFormat; 2],
    /// The bytes from one image to the next.
    steps: [usize; 2],
    /// One for each image.
    backgrounds: Vec<Color>,
}

impl AsImages {
    fn find([from, to]: [Shape; 2], fills: &[f64], options: &ArrayOptions, request: &Request<'_>) -> Option<Self> {
        let both = |one_plane: bool| Some([from.as_image(one_plane)?, to.as_image(one_plane)?]);
        let (formats, steps) = match both(false) {
            _ if options.nodata.is_some() => return None,
            Some([format, _]) if from.channels == to.channels => ([format; 2], [usize::MAX; 2]),
            Some(formats) => (formats, [usize::MAX; 2]),
            None if from.alpha != Alpha::None || from.channels != to.channels => return None,
            None => (both(true)?, [from.strides.channel, to.strides.channel]),
        };
        let color = |fills: &[f64]| match request.onto || (options.fill.is_none() && fills.len() == to.channels) {
            true => Some(request.sampling().background),
            false => color_of_fill(fills, formats[1], to),
        };
        Some(Self {
            formats,
            steps,
            backgrounds: fills.chunks(formats[1].channels()).map(color).collect::<Option<_>>()?,
        })
    }
}

/// The colour that gives an image of this format exactly these samples, if any does.
fn color_of_fill(fills: &[f64], format: PixelFormat, Shape { element, .. }: Shape) -> Option<Color> {
    let scaled = |channel: usize| fills[channel] / element.white();
    let alpha = if fills.len().is_multiple_of(2) { scaled(fills.len() - 1) } else { 1.0 };
    let divisor = if format.alpha() == Alpha::Straight || alpha == 0.0 { 1.0 } else { alpha };
    let [red, green, blue] = [0, 1, 2].map(|channel| scaled(if fills.len() < 3 { 0 } else { channel }) / divisor);
    let color = Color::new(red as f32, green as f32, blue as f32, alpha as f32).ok()?;
    let is_given =
        |(value, &fill): (f64, &f64)| fill.abs() < MAX_BLENDED && element.rounded(value * element.white()) == fill;
    format.pixel_of(color.to_array().map(f64::from)).into_iter().zip(fills).all(is_given).then_some(color)
}

impl<'a> ArrayWarp<'a> {
    pub fn new(source: ArrayView<'a>, to: Shape, request: Request<'a>, options: &ArrayOptions) -> Result<Self> {
        Self::of_window(source, Excerpt::whole(source.size()), to, request, options)
    }

    /// The same where the source holds only the part of a picture that the request reads.
    pub fn of_window(
        source: ArrayView<'a>,
        picture: Excerpt,
        to: Shape,
        request: Request<'a>,
        options: &ArrayOptions,
    ) -> Result<Self> {
        request.check_for_host()?;
        let (from, background) = (source.shape, request.sampling().background);
        let is_alike = (from.channels, from.element) == (to.channels, to.element);
        let unlike = Error::ArrayOutput { input: (from.channels, from.element), output: (to.channels, to.element) };
        if !is_alike && !request.onto {
            return Err(unlike);
        }
        request.check_size(to.size)?;
        if !(to.has_whole_rows() || to.has_whole_planes()) {
            return Err(Error::ArrayLayout);
        }
        let fills = options.fills(if is_alike { &from } else { &to }, background)?;
        let as_images = AsImages::find([from, to], &fills, options, &request);
        match &as_images {
            // One image may be drawn onto another that gains or lacks alpha.
            Some(AsImages { formats: [from, to], .. })
                if (from.sample(), from.colors()) == (to.sample(), to.colors()) => {}
            _ if is_alike => {}
            _ => return Err(unlike),
        }
        let request = request.with_effective_filter(picture.size).background(Color::TRANSPARENT);
        Ok(Self { source, picture, request, options: options.clone(), background, fills, as_images, conversion: None })
    }

    /// The format and the background with which an interleaved copy of the source could be warped as one image.
    pub fn as_one_image(&self) -> Option<(PixelFormat, Color)> {
        let shape = self.source.shape.interleaved().ok()?;
        let format = shape.as_image(false).filter(|_| self.options.nodata.is_none())?;
        match self.options.fill {
            None => Some((format, self.background)),
            Some(_) => Some((format, color_of_fill(&self.fills, format, shape)?)),
        }
    }

    /// The same for an output of any layout, and with a conversion of another type.
    pub fn in_blocks(self, conversion: Option<Conversion>) -> Self {
        Self { as_images: None, conversion, ..self }
    }

    pub fn is_onto(&self) -> bool {
        self.request.onto
    }

    /// The background of each channel, on the output's scale.
    pub fn stored_fills(&self) -> impl Iterator<Item = f64> {
        let stored = |(channel, &fill)| self.conversion.as_ref().map_or(fill, |it| it.apply(channel, fill));
        self.fills.iter().enumerate().map(stored)
    }

    /// The tasks that do all of it with no copy.
    pub fn image_tasks<'t>(
        &'t self,
        AsImages { formats, steps, backgrounds }: &'t AsImages,
        output: &'t mut ArrayViewMut<'_>,
    ) -> impl Iterator<Item = Result<Task<'t>>> {
        let [from, to] = [self.source.shape, output.shape];
        let images = self.source.bytes.chunks(steps[0]).zip(output.bytes.chunks_mut(steps[1]));
        images.zip(backgrounds).map(move |((source, output), &background)| {
            let source = ImageView::from_bytes(source, from.size, formats[0], from.strides.row)?;
            let output = ImageViewMut::from_bytes(output, to.size, formats[1], to.strides.row)?;
            let task = Task::new(source, output, self.request.background(background))?;
            Ok(Task { excerpt: Some(self.picture), ..task })
        })
    }

    /// Draws a band in blocks of at most this size.
    pub fn draw(&self, backend: Backend<'_>, band: &mut Band<'_>, cell: [u32; 2]) -> Result<()> {
        let Self { source, picture, request, options, fills, .. } = self;
        let (element, alpha, onto) = (source.element(), options.alpha(&source.shape), request.onto);
        let nodata = options.nodata.map(|nodata| element.rounded(nodata));
        let shows_through =
            request.fades() || (alpha != Alpha::None && (onto || fills.iter().any(|fill| fill.is_normal())));
        let copying = (request.sampling().filter == Filter::Nearest && !shows_through && self.conversion.is_none())
            .then(|| {
                let mut fill = vec![0; fills.len() * element.bytes()];
                fill.chunks_mut(element.bytes()).zip(fills).for_each(|(bytes, &fill)| element.write(fill, bytes));
                Copying { source: *source, fill: (!onto).then_some(fill), passed_over: nodata.filter(|_| onto) }
            });
        let (linear_light, conversion) = (request.sampling().linear_light, self.conversion.as_ref());
        let filtering = Filtering { source: *source, alpha, fills, nodata, onto, linear_light, conversion };

        let (plan, mut stagings) =
            (Plan::of_geometry(request, picture.size).holding(*picture, source.size()), [Staging::EMPTY; 3]);
        band.rect.cells(cell).try_for_each(|cell| {
            Block::each(&plan, request, cell, &mut |block| match &copying {
                Some(copying) => copying.draw(backend, block, band, &mut stagings),
                None => filtering.draw(backend, block, band, &mut stagings),
            })
        })
    }
}
