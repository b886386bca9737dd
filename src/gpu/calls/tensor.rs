//! Many warps into one tensor in the caller's buffer, recorded into the caller's encoder.

use std::collections::HashMap;

use super::wgpu;
use super::wgpu::{Buffer, CommandEncoder};

use super::handle::Gpu;
use super::image::GpuImage;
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
use crate::{Error, Result, Warp};

/// In bytes. On any device, a binding can begin at a multiple of this.
const BINDING_ALIGNMENT: u64 = 256;

/// The source of one picture of a batch. A reference to either kind converts to it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum BatchSource<'a> {
    /// Textures, which may be the planes of a video frame.
    Texture(&'a TextureSource),
    /// An image on the device.
    Image(&'a GpuImage),
}

impl<'a> From<&'a TextureSource> for BatchSource<'a> {
    fn from(source: &'a TextureSource) -> Self {
        Self::Texture(source)
    }
}

impl<'a> From<&'a GpuImage> for BatchSource<'a> {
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

/// Pictures that read one source in one way, and lie in one binding of the tensor.
struct Group<'a> {
    source: BatchSource<'a>,
    /// The bytes of that binding.
    bound: std::ops::Range<u64>,
    setups: Vec<Setup>,
}

fn lacks(needs: impl Into<String>, found: impl Into<String>) -> Error {
    GpuError::Buffer { needs: needs.into(), found: found.into() }.into()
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
    pub fn record_batch<'a>(
        &self,
        encoder: &mut CommandEncoder,
        items: &[(impl Into<BatchSource<'a>> + Copy, Warp)],
        output: &Buffer,
        format: &TensorFormat,
    ) -> Result<()> {
        let items: Vec<(BatchSource<'a>, &Warp)> =
            items.iter().map(|(source, warp)| ((*source).into(), warp)).collect();
        self.record_items(encoder, &items, output, format)
    }

    /// Like [`record_batch`](Self::record_batch), with one source for all the warps.
    pub fn record_crops<'a>(
        &self,
        encoder: &mut CommandEncoder,
        source: impl Into<BatchSource<'a>>,
        warps: &[Warp],
        output: &Buffer,
        format: &TensorFormat,
    ) -> Result<()> {
        let source = source.into();
        self.record_items(encoder, &Vec::from_iter(warps.iter().map(|warp| (source, warp))), output, format)
    }

    fn record_items(
        &self,
        encoder: &mut CommandEncoder,
        items: &[(BatchSource<'_>, &Warp)],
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
        // All is checked before anything is recorded.
        for Group { source, bound, setups } in self.groups(items, output, (format, &storing))? {
            let (input, cache) = match source {
                BatchSource::Texture(source) => (Resource::Views(source.views()), source.cache.as_deref()),
                BatchSource::Image(image) => (image.binding(), None),
            };
            let warps: Vec<_> = setups
                .iter()
                .map(|setup| {
                    (
                        setup,
                        Tiling::on_device(&setup.plan, self.0.device.room, cache.is_some()).parts(&setup.plan).into(),
                    )
                })
                .collect();
            let (output, scope) =
                (Resource::Part(output.clone(), bound), Scope::Tensor(TensorParameters::of(&storing, format)));
            self.record_warps(encoder, Recording { warps: &warps, input, output, cache, entries: None, scope })
                .map(drop)?;
        }
        Ok(())
    }

    fn groups<'a>(
        &self,
        items: &[(BatchSource<'a>, &Warp)],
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
        for (index, &(source, warp)) in items.iter().enumerate() {
            format.check_warp(warp)?;
            let (mut setup, identity) = match source {
                BatchSource::Texture(source) => (
                    Setup::new(device, source, Destination::Tensor(storing.channels), warp)?,
                    Identity::Texture(source.identity()),
                ),
                BatchSource::Image(image) if image.pixels == *output => {
                    return Err(lacks("to differ from each source's", "the pixels of one"));
                }
                BatchSource::Image(image) => {
                    image.check_device(self)?;
                    (Setup::of_image(image, storing.channels, warp)?, Identity::Image(image))
                }
            };
            format.check_statistics(setup.plan.format_of(0).sample().into())?;
            let first = index / in_binding * in_binding;
            let start = format.bytes(first) / BINDING_ALIGNMENT * BINDING_ALIGNMENT;
            let sample = (format.bytes(index) - start) / storing.sample.bytes() as u64;
            let output = Output { format: setup.plan.blend.output.with_sample(storing.sample), sink };
            let area = Rect::whole(size);
            setup.target =
                Target { binding: OUTPUT, output, address: [sample as u32, size[0]], area, inset: format.inset(warp) };

            let place = *places.entry((identity, reading(&setup.plan), first)).or_insert(groups.len());
            if place == groups.len() {
                let end = format.bytes(items.len().min(first + in_binding)).next_multiple_of(4);
                groups.push(Group { source, bound: start..end, setups: Vec::new() });
            }
            groups[place].setups.push(setup);
        }
        Ok(groups)
    }
}
