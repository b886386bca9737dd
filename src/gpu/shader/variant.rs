//! Everything that a pipeline is specialised by.

use super::fade::Fading;
use super::parameters::TILE_BYTES;
use super::target::RenderTarget;
use super::wgpu;
use crate::warp::{Borders, Map};
use crate::{Alpha, Filter, PixelFormat};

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
    /// The anti-aliasing filter, with each tap read from the source.
    Footprint,
    /// The same four pixels at a time, where pixels share words.
    PackedFootprint,
    /// The same, with its taps and its kernel in workgroup memory.
    Staged,
    /// The same in separable passes.
    Walk,
    /// In a render pass: fragments that a dispatch has drawn.
    Paste,
    Halve,
    /// A texture's pixels into a buffer.
    Convert,
    /// One buffer's completion counter into another's.
    AddCounter,
    /// A mosaic's sums into pixels.
    ResolveSums,
}

impl ShaderKind {
    pub fn shrinks(self) -> bool {
        matches!(self, Self::Footprint | Self::PackedFootprint | Self::Staged | Self::Walk)
    }

    /// The columns that an invocation draws.
    pub fn columns(self) -> u32 {
        if matches!(self, Self::Fill | Self::Interior | Self::PackedFootprint) { 4 } else { 1 }
    }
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
    /// A buffer of the colours that a render pass will blend. The format of half floats has `U16`.
    Fragments(Srgb),
    /// A buffer of a mosaic's sums.
    Sums,
    /// A buffer with no padding, whose numbers are scaled. The format of half floats has `U16`.
    Tensor {
        is_half: bool,
        is_planar: bool,
    },
}

/// How the pixels that a kernel writes are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Output {
    pub format: PixelFormat,
    pub sink: Sink,
}

impl Output {
    pub fn is_tensor(&self) -> bool {
        matches!(self.sink, Sink::Tensor { .. })
    }

    /// Whether it is a tensor whose samples share words.
    pub fn is_packed_tensor(&self) -> bool {
        self.is_tensor() && self.format.sample().bytes() < 4
    }

    /// Whether it is an image whose neighbouring pixels share words.
    pub fn is_packed(&self) -> bool {
        self.sink == Sink::Buffer && !self.format.bytes().is_multiple_of(4)
    }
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
    pub border: Option<Borders>,
    pub input: Input,
    pub output: Output,
    /// The source's alpha, which a pyramid level no longer shows.
    pub alpha: Alpha,
    pub linear: bool,
    pub backdrop: Backdrop,
    pub fading: Fading,
    /// It runs on a software adapter.
    pub on_processor: bool,
}

impl Variant {
    /// The invocations of a workgroup, across and down.
    ///
    /// 64 fill a wave on every vendor's GPU. A software adapter runs 8 at a time, and loads the tile anew for each 8. So
    /// it gets just 8, which then draw more rows.
    pub fn group(&self) -> [u32; 2] {
        match self.kernel {
            ShaderKind::Halve | ShaderKind::Staged => [16, 8],
            ShaderKind::Walk => [super::walk::LINES / 2, 1],
            ShaderKind::AddCounter => [1, 1],
            // Each draws four columns. In a compact patch, fewer of them stand idle beside the outline.
            ShaderKind::PackedFootprint => [4, 2],
            _ if self.on_processor => [8, 1],
            _ => [8, 8],
        }
    }

    /// The workgroups that cover a tile, if each invocation draws `rows_per_invocation` rows.
    pub fn groups(&self, size: [u32; 2], rows_per_invocation: u32) -> u32 {
        let [width, height] = self.group();
        size[0].div_ceil(width * self.kernel.columns()) * size[1].div_ceil(height * rows_per_invocation)
    }

    /// The bytes of parameters for one tile.
    pub fn record_bytes(&self) -> u64 {
        TILE_BYTES * (1 + u64::from(self.map == Map::Lens(())) + u64::from(self.fading != Fading::None))
    }

    /// Whether it reads a table's entries or a mask's values.
    pub fn has_entries(&self) -> bool {
        self.map == Map::Table(()) || self.fading == Fading::MaskInEntries
    }

    /// Whether it reads a copy of the texture that it draws over.
    pub fn has_backdrop_texture(&self) -> bool {
        matches!(self.output.sink, Sink::Texture(_)) && self.backdrop == Backdrop::Pixels
    }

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
            fading: Fading::None,
            on_processor: false,
        }
    }
}
