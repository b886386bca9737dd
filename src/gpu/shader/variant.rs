//! Everything that a pipeline is specialised by.

use super::parameters::TILE_BYTES;
use super::target::RenderTarget;
use super::wgpu;
use crate::warp::Map;
use crate::{Alpha, Border, Filter, PixelFormat};

/// What a pipeline does to a tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ShaderKind {
    /// The background, four pixels at a time.
    Fill,
    /// The background, where a tile does not begin and end on four pixels.
    FillEdge,
    /// Interpolation with no border test and full coverage, four pixels at a time.
    Interior,
    /// Interpolation anywhere.
    Edge,
    Footprint,
    Halve,
    /// A texture's pixels into a buffer.
    Convert,
    /// One buffer's completion counter into another's.
    AddCounter,
}

impl ShaderKind {
    /// The invocations of a workgroup, and the columns and the least rows that each draws.
    ///
    /// 64 invocations fill a wave on every vendor's GPU; docs/performance.md compares the shapes.
    pub fn shape(self) -> [[u32; 2]; 2] {
        match self {
            Self::Fill | Self::Interior => [[8, 8], [4, 4]],
            Self::FillEdge | Self::Edge => [[8, 8], [1, 4]],
            Self::Footprint | Self::Convert => [[8, 8], [1, 1]],
            Self::Halve => [[16, 8], [1, 1]],
            Self::AddCounter => [[1, 1], [1, 1]],
        }
    }

    /// The workgroups that cover a tile, if each invocation draws `rows_per_invocation` rows.
    pub fn groups(self, size: [u32; 2], rows_per_invocation: u32) -> u32 {
        let [[width, height], [columns, _]] = self.shape();
        size[0].div_ceil(width * columns) * size[1].div_ceil(height * rows_per_invocation)
    }
}

/// The bytes of parameters for one tile.
pub(crate) fn record_bytes(map: Map) -> u64 {
    if map == Map::Lens(()) { 2 * TILE_BYTES } else { TILE_BYTES }
}

/// Whether the sRGB curve is applied to a sample on its way in or out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Srgb {
    Keep,
    Decode,
    /// On the way in, this undoes the decoding that the hardware applies to an sRGB texture.
    Encode,
}

/// Where the pixels that a kernel reads lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Storage {
    Buffer,
    /// With `grey`, red stands for all three colours, and green is alpha. With `opaque`, alpha is 1.
    Texture {
        layered: bool,
        grey: bool,
        opaque: bool,
    },
    /// Luma, and chroma in one texture or two.
    Planes {
        interleaved: bool,
    },
}

/// How the pixels that a kernel reads are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Input {
    pub format: PixelFormat,
    pub storage: Storage,
    pub srgb: Srgb,
}

/// Where the pixels that a kernel writes go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Sink {
    Buffer,
    Texture(wgpu::TextureFormat),
    Pass(RenderTarget, Srgb),
}

/// How the pixels that a kernel writes are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Output {
    pub format: PixelFormat,
    pub sink: Sink,
}

/// What lies under the picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Backdrop {
    /// All zeros, which need no blending.
    Clear,
    Color,
    Pixels,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Variant {
    pub kernel: ShaderKind,
    pub map: Map,
    pub filter: Filter,
    /// `None` where no tap meets it.
    pub border: Option<Border>,
    pub input: Input,
    pub output: Output,
    /// The source's alpha, which a pyramid level no longer shows.
    pub alpha: Alpha,
    pub linear: bool,
    pub backdrop: Backdrop,
}

impl Variant {
    /// A variant that writes a buffer and blends nothing.
    pub fn copying(kernel: ShaderKind, input: Input, format: PixelFormat) -> Self {
        let (output, alpha) = (Output { format, sink: Sink::Buffer }, input.format.alpha());
        Self {
            kernel,
            map: Map::Projective(()),
            filter: Filter::Nearest,
            border: None,
            input,
            output,
            alpha,
            linear: false,
            backdrop: Backdrop::Clear,
        }
    }
}
