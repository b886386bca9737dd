//! What a pipeline has to know of the render pass that it draws in.

use super::wgpu;
use super::wgpu::{TextureFormat, TextureFormatFeatureFlags, TextureSampleType};

use crate::error::GpuError;

/// Whether the hardware applies the sRGB curve to a format. Its own method for this differs between versions of wgpu.
pub(crate) fn is_srgb(format: TextureFormat) -> bool {
    format != format.remove_srgb_suffix()
}

/// The attachments of a render pass with one colour target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct RenderTarget {
    pub(crate) format: TextureFormat,
    pub(crate) samples: u32,
    pub(crate) depth: Option<TextureFormat>,
}

impl RenderTarget {
    /// A colour target of this format, with one sample and no depth buffer.
    pub const fn new(format: TextureFormat) -> Self {
        Self { format, samples: 1, depth: None }
    }

    /// Sets the samples of a multisampled pass.
    pub const fn sample_count(self, samples: u32) -> Self {
        Self { samples, ..self }
    }

    /// Names the pass's depth or stencil format. A drawing neither tests nor writes it.
    pub const fn depth_stencil(self, format: TextureFormat) -> Self {
        Self { depth: Some(format), ..self }
    }

    pub(crate) fn check(&self, features: wgpu::Features) -> Result<(), GpuError> {
        let is_color = matches!(self.format.sample_type(None, None), Some(TextureSampleType::Float { .. }));
        if is_color
            && self.format.guaranteed_format_features(features).flags.contains(TextureFormatFeatureFlags::BLENDABLE)
        {
            return Ok(());
        }
        let needs = "a colour format that the device can blend; 32-bit floats need the feature FLOAT32_BLENDABLE";
        Err(GpuError::Texture { role: "target", needs, found: format!("{:?}", self.format) })
    }
}

impl From<TextureFormat> for RenderTarget {
    fn from(format: TextureFormat) -> Self {
        Self::new(format)
    }
}
