//! How a source in textures is read for one output: its plan, its curves, and whether it is first converted.

use super::wgpu::TextureFormat::{self, R32Float, Rg32Float, Rgba8Unorm, Rgba16Float, Rgba32Float};

use super::device::open::Device;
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
use crate::{Alpha, Filter, PixelFormat, Result, SampleType, Warp};

/// Where a warp of textures goes.
#[derive(Clone, Copy)]
pub(crate) enum Destination {
    Storage(TextureFormat),
    Pass(RenderTarget),
}

impl Destination {
    fn format(self) -> TextureFormat {
        match self {
            Self::Storage(format) | Self::Pass(RenderTarget { format, .. }) => format,
        }
    }

    /// The channels that the warp works in, for a source with so many.
    fn channels(self, device: &Device, given: u8) -> Result<usize, GpuError> {
        match (self, given) {
            (Self::Pass(target), _) => target.check(device.raw().features()).map(|()| 4),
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

pub(crate) struct TextureWarp {
    pub plan: Plan<'static>,
    pub target: Target,
    pub conversion: Option<Conversion>,
    source: DeviceWindow,
}

impl TextureWarp {
    pub fn new(device: &Device, source: &TextureSource, destination: Destination, warp: &Warp) -> Result<Self> {
        let (stored, from, to) = (source.check()?, source.textures[0].format(), destination.format());
        let given = if source.frame.is_some() { 3 } else { from.components() };
        let channels = destination.channels(device, given)?;
        let is_decoded = is_srgb(from) && sample_type(to) == Some(SampleType::F32);
        let format = PixelFormat::of(if is_decoded { SampleType::F32 } else { stored }, channels);

        // In a pass, what has no alpha of its own is opaque, and still needs alpha for its outline.
        let in_pass = matches!(destination, Destination::Pass(_));
        let opaque = given % 2 == 1 || (in_pass && source.alpha == Alpha::None);
        let formats = match in_pass {
            true => [if opaque { Alpha::Premultiplied } else { source.alpha }, Alpha::Straight],
            false => [source.alpha; 2],
        };
        let plan = Plan::new(warp, source.size(), formats.map(|alpha| format.with_alpha(alpha)), in_pass);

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
            Destination::Pass(target) => {
                let srgb = match (plan.blend.linear, is_srgb(to)) {
                    // A float target holds linear light.
                    (true, false) if sample_type(to) != Some(SampleType::F32) => Srgb::Encode,
                    (false, true) if plan.is_finite() => Srgb::Decode,
                    _ => Srgb::Keep,
                };
                Sink::Pass(target, srgb)
            }
        };
        let (output, area) = (Output { format: plan.blend.output, sink }, Rect { origin: [0, 0], size: plan.size });
        Ok(Self {
            target: Target { binding: OUTPUT, output, address: plan.size, area },
            plan,
            conversion,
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
