//! How a source on the device is read for one output: its plan, its curves, and whether it is first converted.

use std::borrow::Cow;

use super::wgpu::TextureFormat::{self, R32Float, Rg32Float, Rgba8Unorm, Rgba16Float, Rgba32Float};

use super::device::open::Device;
use super::handle::Gpu;
use super::image::GpuImage;
use super::mask::{mask_texture, mask_view};
use super::pass::encode::SideInputs;
use super::pass::levels::{OUTPUT, PyramidLayout, SOURCE};
use super::pass::place::{DeviceWindow, Target};
use super::pass::steps::Conversion;
use super::pass::tiling::Tiling;
use super::remap::GpuRemap;
use super::shader::target::{RenderTarget, is_srgb};
use super::shader::variant::{Output, Sink, Srgb, Storage};
use super::source::{TextureSource, sample_type};
use crate::error::GpuError;
use crate::plan::{LevelReads, Part, Plan, Rect, Span};
use crate::raster::area;
use crate::video::Chroma;
use crate::warp::Fade;
use crate::{Alpha, Color, Filter, PixelFormat, Request, Result, SampleType};

/// Where a warp of textures goes.
#[derive(Clone, Copy)]
pub(crate) enum Destination {
    Storage(TextureFormat),
    Pass(RenderTarget),
    /// It has so many channels.
    Tensor(usize),
}

impl Destination {
    fn format(self) -> Option<TextureFormat> {
        match self {
            Self::Storage(format) | Self::Pass(RenderTarget { format, .. }) => Some(format),
            Self::Tensor(_) => None,
        }
    }

    /// The channels that the warp works in, for a source with so many.
    fn channels(self, device: &Device, given: u8) -> Result<usize, GpuError> {
        match (self, given) {
            (Self::Pass(target), _) => target.check(device.raw().features()).map(|()| 4),
            (Self::Tensor(3 | 4), _) => Ok(4),
            (Self::Tensor(channels), _) if channels == usize::from(given) => Ok(channels),
            (Self::Tensor(_), _) => Err(GpuError::Texture {
                role: "source",
                needs: "as many channels as a tensor of 1 or 2",
                found: given.to_string(),
            }),
            (Self::Storage(Rgba8Unorm | Rgba16Float | Rgba32Float), _) => Ok(4),
            (Self::Storage(R32Float), 1) | (Self::Storage(Rg32Float), 2) => Ok(given.into()),
            (Self::Storage(format), _) => Err(GpuError::Texture {
                role: "output",
                needs: "a format that shaders can store: Rgba8Unorm, Rgba16Float or Rgba32Float, or R32Float or \
                        Rg32Float for a source with those channels (`prepare` reaches any other)",
                found: format!("{format:?}"),
            }),
        }
    }
}

pub(crate) struct Setup<'a> {
    pub plan: Plan<'a>,
    pub target: Target,
    pub conversion: Option<Conversion>,
    pub side_inputs: SideInputs,
    remap: Option<&'a GpuRemap>,
    /// The source's own kind of alpha. The plan of a plain copy has none.
    pub alpha: Alpha,
    source: DeviceWindow,
}

/// A format of four channels, and the output that keeps three of them.
fn without_fourth(format: PixelFormat) -> [PixelFormat; 2] {
    [format, PixelFormat::of(format.sample(), 3)]
}

impl<'a> Setup<'a> {
    /// For an image that is drawn into a buffer with pixels of the format `output`. The caller places it there.
    pub fn of_image(gpu: &Gpu, image: &GpuImage, output: PixelFormat, request: &Request<'a>) -> Result<Self> {
        image.check_device(gpu)?;
        request.check()?;
        let plan = Plan::new(request, image.size(), [image.format(), output]);
        let (target, source) = (Target::in_buffer(&plan, OUTPUT, 0, Rect::whole(plan.size)), image.window(&plan));
        let (side_inputs, remap) = side_inputs(gpu, request, image.size())?;
        Ok(Self { plan, target, conversion: None, side_inputs, remap, alpha: image.format().alpha(), source })
    }

    pub fn new(gpu: &Gpu, source: &TextureSource, destination: Destination, request: &Request<'a>) -> Result<Self> {
        request.check()?;
        Self::faded(gpu, source, destination, request, Fade::of(request, source.size()))
    }

    /// For a picture of a mosaic, which is added to the sums of one band of the output.
    pub fn of_layer(
        gpu: &Gpu,
        source: &TextureSource,
        destination: Destination,
        request: &Request<'a>,
        band: Rect,
    ) -> Result<Self> {
        let request = request.part(source.size(), band)?.onto();
        let setup = Self::faded(gpu, source, destination, &request, Some(Fade::of_layer(&request, source.size())))?;
        Ok(Self { target: Target::in_buffer(&setup.plan, OUTPUT, 0, setup.target.area), ..setup })
    }

    fn faded(
        gpu: &Gpu,
        source: &TextureSource,
        destination: Destination,
        request: &Request<'a>,
        fade: Option<Fade<'a>>,
    ) -> Result<Self> {
        let device = &*gpu.0.device;
        let (stored, from, to) = (source.check()?, source.textures[0].format(), destination.format());
        let given = if source.frame.is_some() { 3 } else { from.components() };
        let channels = destination.channels(device, given)?;
        let is_decoded = is_srgb(from) && to.and_then(sample_type) == Some(SampleType::F32);
        let sample = match destination {
            _ if is_decoded => SampleType::F32,
            // On its way to a tensor, a frame's RGB is not rounded to 8 bits.
            Destination::Tensor(_) if source.frame.is_some() => SampleType::U16,
            _ => stored,
        };
        let format = PixelFormat::of(sample, channels);

        // In a pass, what has no alpha of its own is opaque, and still needs alpha for its outline.
        let in_pass = matches!(destination, Destination::Pass(_));
        let opaque = given % 2 == 1 || (in_pass && source.alpha == Alpha::None);
        let formats = match in_pass {
            true => [if opaque { Alpha::Premultiplied } else { source.alpha }, Alpha::Straight],
            false => [source.alpha; 2],
        };
        let formats = match destination {
            Destination::Tensor(3) if opaque => without_fourth(format.with_alpha(Alpha::None)),
            Destination::Tensor(3) => without_fourth(format.with_alpha(source.alpha)),
            _ => formats.map(|alpha| format.with_alpha(alpha)),
        };
        // A pass always blends over its target. It first lays down the background, unless it is asked to draw onto.
        let request = match (in_pass, request.onto) {
            (true, true) => &request.background(Color::TRANSPARENT),
            (true, false) => &request.onto(),
            (false, _) => request,
        };
        let plan = Plan::faded(request, source.size(), formats, fade);
        let (side_inputs, remap) = side_inputs(gpu, request, source.size())?;

        let mut window = DeviceWindow::packed(&plan, plan.level(0), source.size().map(Span::whole), SOURCE, 0);
        (window.address, window.layer) = (source.area().origin, source.layer);
        let grey = given == 1 || (given == 2 && (source.alpha != Alpha::None || channels == 2));
        window.input.storage = Storage::Texture { layered: source.is_layered(), grey, opaque };
        let mut conversion = None;
        if let Some(frame) = source.frame {
            (window.input.storage, window.input.srgb) =
                (Storage::Planes { interleaved: frame.chroma == Chroma::Nv12 }, Srgb::Keep);
            conversion = Some(source.conversion(frame));
        } else if is_srgb(from) && !is_decoded {
            // The hardware decodes every tap. Where that has to be undone, it is undone once, if the copy fits.
            window.input.srgb = if plan.blend.linear { Srgb::Keep } else { Srgb::Encode };
            let pays = plan.filter != Filter::Nearest && 4 * area(source.size()) <= device.binding_limit;
            conversion = (pays && !plan.blend.linear).then(Conversion::default);
        }

        let sink = match destination {
            Destination::Storage(format) => Sink::Texture(format),
            // The caller places the picture in its tensor.
            Destination::Tensor(_) => Sink::Buffer,
            Destination::Pass(target) => {
                let srgb = match (plan.blend.linear, is_srgb(target.format)) {
                    // A float target holds linear light.
                    (true, false) if sample_type(target.format) != Some(SampleType::F32) => Srgb::Encode,
                    (false, true) if plan.is_finite() => Srgb::Decode,
                    _ => Srgb::Keep,
                };
                Sink::Pass(target, srgb)
            }
        };
        let (output, area) = (Output { format: plan.blend.output, sink }, Rect::whole(plan.size));
        Ok(Self {
            target: Target { binding: OUTPUT, output, address: plan.size, area, inset: [0; 2] },
            plan,
            conversion,
            side_inputs,
            remap,
            alpha: formats[0].alpha(),
            source: window,
        })
    }

    /// Its tiles. Those of a table on the device were cut when it went up.
    pub fn parts(&self, tiling: Tiling) -> Cow<'a, [Part]> {
        self.remap.map_or_else(|| tiling.parts(&self.plan).into(), |remap| remap.parts[..].into())
    }

    pub fn layout(&self, mut needs: LevelReads) -> PyramidLayout {
        // Even if nothing is read, a converted source keeps its level 0, so that the same shaders serve.
        if self.conversion.is_some() && needs == LevelReads::default() {
            needs.include(0, &[0..1, 0..1]);
        }
        PyramidLayout::new(&self.plan, self.source, self.conversion, needs)
    }
}

fn side_inputs<'a>(gpu: &Gpu, request: &Request<'a>, source: [u32; 2]) -> Result<(SideInputs, Option<&'a GpuRemap>)> {
    let (remap, mask) = (GpuRemap::of(request, gpu, source)?, mask_texture(request)?);
    if let (Some(_), Some(own), None) = (remap, request.mask, mask) {
        // Its values would need the binding that holds the table's entries.
        let needs = "sides within the device's limit for a texture, or a `Remap` in place of the `GpuRemap`";
        return Err(GpuError::Texture { role: "mask", needs, found: format!("{:?}", own.size()) }.into());
    }
    let (entries, mask) = (remap.map(|remap| remap.entries.clone()), mask.map_or(Ok(None), mask_view)?);
    Ok((SideInputs { entries, mask, backdrop: None }, remap))
}
