//! A request's mask, as a texture.

use super::handle::Gpu;
use super::source::TextureSource;
use super::texture_descriptor;
use super::wgpu::{self, Texture, TextureFormat, TextureUsages, TextureView};
use crate::error::GpuError;
use crate::plan::{Rect, read_mask};
use crate::raster::{area, zeroed};
use crate::warp::MaskSource;
use crate::{ImageView, Mask, Request, Result, SampleType};

impl<'a> From<&'a Texture> for Mask<'a> {
    fn from(texture: &'a Texture) -> Self {
        Self(MaskSource::Texture(texture, Rect::whole([texture.width(), texture.height()])))
    }
}

/// The texture that is a request's mask, if that is one.
pub(super) fn mask_texture<'a>(request: &Request<'a>) -> Result<Option<&'a Texture>> {
    let Some(Mask(MaskSource::Texture(texture, _))) = request.mask else { return Ok(None) };
    // It could be of the other version of wgpu.
    Ok(Some(texture.downcast_ref().ok_or(GpuError::ForeignImage)?))
}

/// Its view, if a shader can read it.
pub(super) fn mask_view(texture: &Texture) -> Result<Option<TextureView>> {
    let (source, role) = (TextureSource::new(texture), "mask");
    match source.check() {
        Err(GpuError::Texture { needs, found, .. }) => Err(GpuError::Texture { role, needs, found }.into()),
        Err(error) => Err(error.into()),
        Ok(_) if source.is_layered() => {
            Err(GpuError::Texture { role, needs: "one layer", found: texture.depth_or_array_layers().to_string() }
                .into())
        }
        Ok(_) => Ok(source.views().pop()),
    }
}

/// The masks from main memory that one call reads, each with its copy on the device.
pub(super) struct UploadedMasks<'a>(Vec<(ImageView<'a>, Texture)>);

impl<'a> UploadedMasks<'a> {
    /// One that is too large for a texture is left out. Its values then go up with the tiles that read them.
    pub fn of(gpu: &Gpu, requests: impl IntoIterator<Item = Request<'a>>) -> Result<Self> {
        let (mut masks, most) = (Self(Vec::new()), gpu.device().limits().max_texture_dimension_2d);
        for pixels in requests.into_iter().filter_map(|request| request.mask?.pixels()) {
            let fits = pixels.format().channels() == 1 && pixels.size().iter().all(|&side| side <= most);
            if fits && masks.find(&pixels).is_none() {
                masks.0.push((pixels, upload(gpu, pixels)?));
            }
        }
        Ok(masks)
    }

    fn find(&self, pixels: &ImageView<'_>) -> Option<&Texture> {
        let key = |it: &ImageView<'_>| (it.bytes().as_ptr(), it.size(), it.stride(), it.format());
        self.0.iter().rfind(|(known, _)| key(known) == key(pixels)).map(|(_, texture)| texture)
    }

    /// The request with its mask's copy in place of the mask.
    pub fn on_device<'r>(&'r self, request: Request<'r>) -> Request<'r> {
        let texture = request.mask.and_then(|mask| self.find(&mask.pixels()?));
        Request { mask: texture.map(Mask::from).or(request.mask), ..request }
    }
}

/// The pixels arrive at the start of the queue's next submission.
fn upload(gpu: &Gpu, mask: ImageView<'_>) -> Result<Texture> {
    let size @ [width, _] = mask.size();
    let mut floats: Vec<f32>;
    let (format, bytes, stride) = if mask.format().sample() == SampleType::U8 {
        (TextureFormat::R8Unorm, mask.bytes(), mask.stride() as u32)
    } else {
        floats = zeroed(area(size))?;
        (0..).zip(floats.chunks_mut(width as usize)).for_each(|(y, row)| read_mask(&mask, [0, y], row));
        (TextureFormat::R32Float, bytemuck::cast_slice(&floats), 4 * width)
    };
    let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST;
    gpu.0.device.count(|counters| counters.bytes_uploaded += bytes.len() as u64);
    gpu.0.device.guard(|| {
        let texture =
            gpu.device().create_texture(&wgpu::TextureDescriptor { usage, ..texture_descriptor(size, format) });
        let layout = wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(stride), rows_per_image: None };
        gpu.queue().write_texture(texture.as_image_copy(), bytes, layout, texture.size());
        Ok(texture)
    })
}
