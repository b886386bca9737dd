//! How a source on the device is read for one output: its plan, its curves, and whether it is first converted.

use super::wgpu::TextureFormat::{self, R32Float, Rg32Float, Rgba8Unorm, Rgba16Float, Rgba32Float};

use super::device::open::Device;
use super::image::GpuImage;
use super::pass::levels::{OUTPUT, PyramidLayout, SOURCE};
use super::pass::place::{DeviceWindow, Target};
use super::pass::steps::Conversion;
use super::shader::target::{RenderTarget, is_srgb};
use super::shader::variant::{Output, Sink, Srgb, Storage};
use super::source::{TextureSource, sample_type};
use crate::error::GpuError;
use crate::plan::{LevelReads, Plan, Rect, Span};
use crate::raster::area;
use crate::video::Chroma;
use crate::warp::{Fade, Mask};
use crate::{Alpha, Error, Filter, PixelFormat, Result, SampleType, Warp};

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

pub(crate) struct Setup {
    pub plan: Plan<'static>,
    pub target: Target,
    pub conversion: Option<Conversion>,
    pub mask: Option<super::wgpu::TextureView>,
    /// The source's own kind of alpha. The plan of a plain copy has none.
    pub alpha: Alpha,
    source: DeviceWindow,
}

/// A format of four channels, and the output that keeps three of them.
fn without_fourth(format: PixelFormat) -> [PixelFormat; 2] {
    [format, PixelFormat::of(format.sample(), 3)]
}

impl Setup {
    /// For a tensor with so many channels. The caller places the picture in it.
    pub fn of_image(image: &GpuImage, channels: usize, warp: &Warp) -> Result<Self> {
        let formats = match (image.format().channels(), channels) {
            (4, 3) => without_fourth(image.format()),
            (own, _) if own == channels => [image.format(); 2],
            (own, _) => {
                return Err(Error::Tensor {
                    cause: format!("a picture has {own} channels, and the tensor {channels}"),
                });
            }
        };
        warp.sampling.check()?;
        let plan = Plan::new(warp, image.size(), formats, false);
        let target = Target::in_buffer(&plan, OUTPUT, 0, Rect::whole(plan.size));
        Ok(Self { source: image.window(&plan), plan, target, conversion: None, mask: None, alpha: formats[0].alpha() })
    }

    pub fn new(device: &Device, source: &TextureSource, destination: Destination, warp: &Warp) -> Result<Self> {
        warp.sampling.check()?;
        let mask = source.mask_view(warp.size)?;
        let fade = Fade::of(&warp.sampling, source.size(), mask.as_ref().map(|_| Mask::Texture([0, 0])));
        Ok(Self { mask, ..Self::faded(device, source, destination, warp, fade)? })
    }

    /// For a picture of a mosaic, which is added to the sums of one band of the output.
    pub fn of_layer(
        device: &Device,
        source: &TextureSource,
        destination: Destination,
        warp: &Warp,
        band: Rect,
    ) -> Result<Self> {
        let mask = source.mask_view(warp.size)?;
        let fade = Fade::of_layer(&warp.sampling, source.size(), mask.as_ref().map(|_| Mask::Texture(band.origin)));
        let warp = warp.filter(warp.effective_filter(source.size())).cropped(source.size(), band.into())?;
        let mut setup = Self::faded(device, source, destination, &warp, Some(fade))?;
        setup.plan.blend.onto = true;
        Ok(Self { mask, target: Target::in_buffer(&setup.plan, OUTPUT, 0, setup.target.area), ..setup })
    }

    fn faded(
        device: &Device,
        source: &TextureSource,
        destination: Destination,
        warp: &Warp,
        fade: Option<Fade<'static>>,
    ) -> Result<Self> {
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
        let plan = Plan::faded(warp, source.size(), formats, in_pass, fade);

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
            mask: None,
            alpha: formats[0].alpha(),
            source: window,
        })
    }

    pub fn layout(&self, mut needs: LevelReads) -> PyramidLayout {
        // Even if nothing is read, a converted source keeps its level 0, so that the same shaders serve.
        if self.conversion.is_some() && needs == LevelReads::default() {
            needs.include(0, &[0..1, 0..1]);
        }
        PyramidLayout::new(&self.plan, self.source, self.conversion, needs)
    }
}
