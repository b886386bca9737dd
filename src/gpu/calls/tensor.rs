//! Many warps into one tensor in the caller's buffer, recorded into the caller's encoder.

use std::collections::HashMap;

use super::wgpu;
use super::wgpu::{Buffer, CommandEncoder};

use super::handle::Gpu;
use super::image::GpuImage;
use super::mask::{UploadedMasks, mask_texture};
use super::pass::encode::Resource;
use super::pass::levels::{OUTPUT, reading};
use super::pass::place::Target;
use super::pass::tiling::Tiling;
use super::record::{Recording, Scope};
use super::setup::{Destination, Setup};
use super::shader::parameters::TensorParameters;
use super::shader::variant::{Output, Sink};
use super::source::TextureSource;
use crate::error::GpuError;
use crate::plan::Rect;
use crate::tensor::TensorFormat;
use crate::warp::Storing;
use crate::{Error, PixelFormat, Request, Result};

/// In bytes. On any device, a binding can begin at a multiple of this.
const BINDING_ALIGNMENT: u64 = 256;

/// The source of one picture of a tensor. A reference to either kind converts to it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum DeviceSource<'a> {
    /// Textures, which may be the planes of a video frame.
    Texture(&'a TextureSource),
    /// An image on the device.
    Image(&'a GpuImage),
}

impl<'a> From<&'a TextureSource> for DeviceSource<'a> {
    fn from(source: &'a TextureSource) -> Self {
        Self::Texture(source)
    }
}

impl<'a> From<&'a GpuImage> for DeviceSource<'a> {
    fn from(image: &'a GpuImage) -> Self {
        Self::Image(image)
    }
}

/// What tells one source from another.
#[derive(PartialEq, Eq, Hash)]
enum Identity<'a> {
    Texture(super::source::Identity<'a>),
    Image(*const GpuImage),
}

/// Pictures that read one source in one way, through one table and mask, and lie in one binding of the tensor.
struct Group<'a> {
    source: DeviceSource<'a>,
    /// The bytes of that binding.
    bound: std::ops::Range<u64>,
    setups: Vec<Setup<'a>>,
}

fn lacks(needs: impl Into<String>, found: impl Into<String>) -> Error {
    GpuError::Buffer { needs: needs.into(), found: found.into() }.into()
}

/// The format in which an image is drawn for a tensor with so many channels. Three drop its fourth.
fn drawn_format(own: PixelFormat, channels: usize) -> Result<PixelFormat> {
    match (own.channels(), channels) {
        (4, 3) => Ok(PixelFormat::of(own.sample(), 3)),
        (given, _) if given == channels => Ok(own),
        (given, _) => {
            Err(Error::Tensor { cause: format!("a picture has {given} channels, and the tensor {channels}") })
        }
    }
}

impl Gpu {
    /// Records each warp into its own picture of a tensor, which lies at the start of `output`. It does not wait or submit.
    ///
    /// The buffer needs the usage `STORAGE`, and the format's [`bytes`](TensorFormat::bytes) rounded up to a multiple of 4.
    /// The format has 1 to 4 channels of `U8`, `U16`, `F16` or `F32`. Warps of one source share its pyramid and their
    /// dispatches. A warp may be smaller than the tensor, as in [`Warper::warp_batch`](crate::Warper::warp_batch).
    ///
    /// Any texture can go into 3 or 4 channels. Three drop the fourth: as alpha it first lays the picture over the
    /// background, and under [`Alpha::None`](crate::Alpha::None) it is ignored. An sRGB texture stays encoded.
    pub fn record_batch<'a, W>(
        &self,
        encoder: &mut CommandEncoder,
        items: &'a [(impl Into<DeviceSource<'a>> + Copy, W)],
        output: &Buffer,
        format: &TensorFormat,
    ) -> Result<()>
    where
        &'a W: Into<Request<'a>>,
    {
        let items = Vec::from_iter(items.iter().map(|(source, request)| ((*source).into(), request.into())));
        self.record_items(encoder, &items, output, format)
    }

    /// Like [`record_batch`](Self::record_batch), with one source for all the requests.
    pub fn record_crops<'a, W>(
        &self,
        encoder: &mut CommandEncoder,
        source: impl Into<DeviceSource<'a>>,
        requests: &'a [W],
        output: &Buffer,
        format: &TensorFormat,
    ) -> Result<()>
    where
        &'a W: Into<Request<'a>>,
    {
        let source = source.into();
        self.record_items(
            encoder,
            &Vec::from_iter(requests.iter().map(|request| (source, request.into()))),
            output,
            format,
        )
    }

    fn record_items(
        &self,
        encoder: &mut CommandEncoder,
        items: &[(DeviceSource<'_>, Request<'_>)],
        output: &Buffer,
        format: &TensorFormat,
    ) -> Result<()> {
        let cause = || "on a device, a tensor has 1 to 4 channels of u8, u16, f16 or f32".into();
        let storing = format.storing().ok_or_else(|| Error::Tensor { cause: cause() })?;
        let needed = format.bytes(items.len()).saturating_add(3) / 4 * 4;
        if !output.usage().contains(wgpu::BufferUsages::STORAGE) {
            return Err(lacks("the usage STORAGE", format!("{:?}", output.usage())));
        } else if output.size() < needed {
            return Err(lacks(format!("{needed} bytes"), output.size().to_string()));
        }
        let masks = UploadedMasks::of(self, items.iter().map(|item| item.1))?;
        // All is checked before anything is recorded.
        for Group { source, bound, setups } in self.groups(items, &masks, output, (format, &storing))? {
            let (input, cache) = match source {
                DeviceSource::Texture(source) => (Resource::Views(source.views()), source.cache.as_deref()),
                DeviceSource::Image(image) => (image.binding(), None),
            };
            let warps: Vec<_> = setups
                .iter()
                .map(|setup| (setup, setup.parts(Tiling::on_device(&setup.plan, self.0.device.room, cache.is_some()))))
                .collect();
            let (output, scope) =
                (Resource::Part(output.clone(), bound), Scope::Tensor(TensorParameters::of(&storing, format)));
            self.record_warps(encoder, Recording { warps: &warps, input, output, cache, scope }).map(drop)?;
        }
        Ok(())
    }

    fn groups<'a>(
        &self,
        items: &[(DeviceSource<'a>, Request<'a>)],
        masks: &'a UploadedMasks<'_>,
        output: &Buffer,
        (format, storing): (&TensorFormat, &Storing),
    ) -> Result<Vec<Group<'a>>> {
        let (device, size, bytes) = (&self.0.device, format.picture.size, format.bytes(1));
        let limit = device.binding_limit - 2 * BINDING_ALIGNMENT;
        if bytes > limit {
            return Err(GpuError::TooLarge { what: "one picture of the tensor", bytes, limit }.into());
        }
        let in_binding = (limit / bytes) as usize;
        let sink = Sink::Tensor { is_half: storing.is_half, is_planar: storing.plane_rows.is_some() };
        let (mut groups, mut places) = (Vec::new(), HashMap::new());
        for (index, &(source, request)) in items.iter().enumerate() {
            let request = &format.fitted(masks.on_device(request))?;
            let (mut setup, identity) = match source {
                DeviceSource::Texture(source) => (
                    Setup::new(self, source, Destination::Tensor(storing.channels), request)?,
                    Identity::Texture(source.identity()),
                ),
                DeviceSource::Image(image) if image.pixels == *output => {
                    return Err(lacks("to differ from each source's", "the pixels of one"));
                }
                DeviceSource::Image(image) => {
                    let drawn = drawn_format(image.format(), storing.channels)?;
                    (Setup::of_image(self, image, drawn, request)?, Identity::Image(image))
                }
            };
            format.check_statistics(setup.plan.format_of(0).sample().into())?;
            let first = index / in_binding * in_binding;
            let start = format.bytes(first) / BINDING_ALIGNMENT * BINDING_ALIGNMENT;
            let sample = (format.bytes(index) - start) / storing.sample.bytes() as u64;
            let output = Output { format: setup.plan.blend.output.with_sample(storing.sample), sink };
            let area = Rect::whole(size);
            setup.target = Target {
                binding: OUTPUT,
                output,
                address: [sample as u32, size[0]],
                area,
                inset: format.inset(request.size()),
            };

            let side_inputs = (setup.side_inputs.entries.clone(), mask_texture(request)?);
            let place = *places.entry((identity, reading(&setup.plan), side_inputs, first)).or_insert(groups.len());
            if place == groups.len() {
                let end = format.bytes(items.len().min(first + in_binding)).next_multiple_of(4);
                groups.push(Group { source, bound: start..end, setups: Vec::new() });
            }
            groups[place].setups.push(setup);
        }
        Ok(groups)
    }
}
