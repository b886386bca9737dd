//! The caller's textures as a source: which of their pixels, and what those mean.

use std::sync::Arc;

use super::wgpu;
use super::wgpu::TextureFormat::{self, *};
use super::wgpu::{Texture, TextureUsages, TextureViewDimension};

use super::pass::cache::PyramidCache;
use super::pass::steps::Conversion;
use crate::error::GpuError;
use crate::plan::Rect;
use crate::video::FrameFormat;
use crate::{Alpha, Result, SampleType};

/// A picture in textures: a layer, a mip level or a rectangle of one, or the planes of a video frame.
///
/// It is checked when it is used. Clones share what [`still`](Self::still) keeps.
#[derive(Clone)]
#[must_use]
pub struct TextureSource {
    pub(crate) textures: Vec<Texture>,
    pub(crate) frame: Option<FrameFormat>,
    pub(crate) layer: u32,
    mip_level: u32,
    rect: Option<Rect>,
    pub(crate) alpha: Alpha,
    pub(crate) cache: Option<Arc<PyramidCache>>,
}

/// All that says which pixels a source is.
pub(super) type Identity<'a> = (&'a [Texture], Option<FrameFormat>, [[u32; 2]; 3], Alpha);

/// The samples of a format that can be a source. Ten bits count as 16.
pub(crate) fn sample_type(format: TextureFormat) -> Option<SampleType> {
    match format {
        R8Unorm | Rg8Unorm | Rgba8Unorm | Rgba8UnormSrgb | Bgra8Unorm | Bgra8UnormSrgb => Some(SampleType::U8),
        R16Unorm | Rg16Unorm | Rgba16Unorm | Rgb10a2Unorm => Some(SampleType::U16),
        R16Float | Rg16Float | Rgba16Float | R32Float | Rg32Float | Rgba32Float | Rg11b10Ufloat => {
            Some(SampleType::F32)
        }
        _ => None,
    }
}

fn require(holds: bool, needs: &'static str, found: impl std::fmt::Debug) -> Result<(), GpuError> {
    if holds { Ok(()) } else { Err(GpuError::Texture { role: "source", needs, found: format!("{found:?}") }) }
}

impl TextureSource {
    /// The first layer and mip level of a texture with the usage `TEXTURE_BINDING`, with straight alpha.
    ///
    /// Its format is a `Unorm` or `Float` one with 1, 2 or 4 channels, in sRGB or not. One channel is
    /// grey. Two are grey and alpha, or red and green under [`Alpha::None`].
    pub fn new(texture: &Texture) -> Self {
        Self {
            textures: vec![texture.clone()],
            frame: None,
            layer: 0,
            mip_level: 0,
            rect: None,
            alpha: Alpha::Straight,
            cache: None,
        }
    }

    /// A video frame, which is read as RGB: luma, and then chroma in one texture or two, as `format` says.
    ///
    /// Planes of 8 bits are `R8Unorm`, and deeper ones `R16Unorm`. NV12's chroma has two such channels.
    ///
    /// ```no_run
    /// # use quadwarp::gpu::TextureSource;
    /// # fn frame(luma: &quadwarp::wgpu::Texture, chroma: &quadwarp::wgpu::Texture) -> TextureSource {
    /// use quadwarp::video::{ColorMatrix, FrameFormat};
    ///
    /// // Ten bits from a hardware decoder: luma is `R16Unorm`, and chroma `Rg16Unorm`.
    /// TextureSource::from_planes(luma, &[chroma], FrameFormat::p010().matrix(ColorMatrix::Bt2020))
    /// # }
    /// ```
    pub fn from_planes(luma: &Texture, chroma: &[&Texture], format: FrameFormat) -> Self {
        let textures = [luma].iter().chain(chroma).map(|&texture| texture.clone()).collect();
        Self { textures, frame: Some(format), ..Self::new(luma) }
    }

    /// Reads this layer of an array.
    pub fn layer(self, layer: u32) -> Self {
        Self { layer, ..self }.with_new_cache()
    }

    /// Reads this mip level.
    pub fn mip_level(self, mip_level: u32) -> Self {
        Self { mip_level, ..self }.with_new_cache()
    }

    /// Reads only this rectangle, as if it were the whole picture. Nothing around it in an atlas bleeds in.
    pub fn rect(self, origin: [u32; 2], size: [u32; 2]) -> Self {
        Self { rect: Some(Rect { origin, size }), ..self }.with_new_cache()
    }

    /// Sets what the last of 2 or 4 channels means.
    pub fn alpha(self, alpha: Alpha) -> Self {
        Self { alpha, ..self }.with_new_cache()
    }

    /// Promises that the pixels change only where [`changed`](Self::changed) says so. The source then keeps its
    /// pyramid from frame to frame, while all such pyramids fit in the memory budget.
    pub fn still(self, still: bool) -> Self {
        Self { cache: still.then(Arc::default), ..self }
    }

    /// Says that a still source has new pixels.
    pub fn changed(&self) {
        self.cache.iter().for_each(|cache| cache.changed());
    }

    /// The width and height of the picture.
    pub fn size(&self) -> [u32; 2] {
        self.area().size
    }

    /// Other pixels need another pyramid.
    fn with_new_cache(self) -> Self {
        let still = self.cache.is_some();
        self.still(still)
    }

    fn whole(&self, plane: usize) -> [u32; 2] {
        let texture = &self.textures[plane];
        [texture.width(), texture.height()].map(|side| side.checked_shr(self.mip_level).unwrap_or(0).max(1))
    }

    pub(crate) fn area(&self) -> Rect {
        self.rect.unwrap_or(Rect { origin: [0, 0], size: self.whole(0) })
    }

    pub(super) fn identity(&self) -> Identity<'_> {
        let place = [[self.layer, self.mip_level], self.area().origin, self.size()];
        (&self.textures, self.frame, place, self.alpha)
    }

    pub(crate) fn is_layered(&self) -> bool {
        self.textures[0].depth_or_array_layers() > 1
    }

    /// The samples, if all of this can be read.
    pub(crate) fn check(&self) -> Result<SampleType, GpuError> {
        for texture in &self.textures {
            require(
                texture.usage().contains(TextureUsages::TEXTURE_BINDING),
                "the usage TEXTURE_BINDING",
                texture.usage(),
            )?;
            let shape = (texture.dimension(), texture.sample_count());
            require(shape == (wgpu::TextureDimension::D2, 1), "two dimensions and one sample", shape)?;
            let (layers, levels) = (texture.depth_or_array_layers(), texture.mip_level_count());
            require(self.layer < layers, "the layer that was asked for", format_args!("{layers} layers"))?;
            require(self.mip_level < levels, "the mip level that was asked for", format_args!("{levels} levels"))?;
        }
        let (Rect { origin, size }, whole) = (self.area(), self.whole(0));
        let is_within = (0..2).all(|axis| size[axis] > 0 && origin[axis].saturating_add(size[axis]) <= whole[axis]);
        require(
            is_within,
            "all of a rectangle that is not empty",
            format_args!("{whole:?} pixels, for {size:?} at {origin:?}"),
        )?;
        if let Some(frame) = self.frame {
            self.check_planes(frame)?;
        }
        let format = self.textures[0].format();
        let sample = sample_type(format);
        require(sample.is_some(), "a Unorm or Float format of 1, 2 or 4 channels, such as Rgba8Unorm", format)?;
        Ok(sample.unwrap_or(SampleType::U8))
    }

    fn check_planes(&self, frame: FrameFormat) -> Result<(), GpuError> {
        require(self.textures.len() == frame.planes(), "as many planes as its frame format", self.textures.len())?;
        for (plane, texture) in self.textures.iter().enumerate() {
            let formats = if frame.depth > 8 { [R16Unorm, Rg16Unorm] } else { [R8Unorm, Rg8Unorm] };
            let fits = texture.format() == formats[frame.pixel(plane).channels() - 1];
            require(fits, "planes of R8Unorm, or R16Unorm above 8 bits, with Rg for NV12's chroma", texture.format())?;
            let shape = (self.whole(plane), texture.depth_or_array_layers());
            require(
                shape == (frame.plane_size(plane, self.whole(0)), 1),
                "planes of one layer, and of the sizes that its frame format gives",
                shape,
            )?;
        }
        Ok(())
    }

    /// One view, or three for a frame. Its last plane stands in for those that it lacks.
    pub(crate) fn views(&self) -> Vec<wgpu::TextureView> {
        let descriptor = wgpu::TextureViewDescriptor {
            dimension: Some(if self.is_layered() { TextureViewDimension::D2Array } else { TextureViewDimension::D2 }),
            usage: Some(TextureUsages::TEXTURE_BINDING),

            base_mip_level: self.mip_level,
            mip_level_count: Some(1),
            ..Default::default()
        };
        let planes = 0..if self.frame.is_some() { 3 } else { 1 };
        planes.map(|plane| self.textures[plane.min(self.textures.len() - 1)].create_view(&descriptor)).collect()
    }

    pub(crate) fn conversion(&self, frame: FrameFormat) -> Conversion {
        let unit = f64::from(frame.pixel(0).sample().unit());
        let matrix = frame.decoding(self.textures[0].height());
        let [scale, shift] = frame.to_luma(1);
        let (step, start) = (scale.recip(), (0.5 - shift) / scale - 0.5);
        Conversion {
            matrix: matrix.map(|[luma, blue, red, constant]| {
                [luma * unit, blue * unit, red * unit, constant].map(|entry| entry as f32)
            }),
            to_chroma: [step.x, step.y, start.x, start.y].map(|entry| entry as f32),
        }
    }
}

impl From<&Texture> for TextureSource {
    fn from(texture: &Texture) -> Self {
        Self::new(texture)
    }
}

impl std::fmt::Debug for TextureSource {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("TextureSource").field(&self.textures[0].format()).field(&self.size()).finish()
    }
}
