//! Putting a shader together: constants for one variant, then the files that it needs.

use std::fmt::Write;

use super::uniform::TILES;
use crate::plan::MAX_ANISOTROPY;
use crate::plan::curves::{DECODE, ENCODE, HALVING, LANCZOS3};
use crate::{Alpha, Border, Filter, PixelFormat};

/// What a pipeline does to a tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kernel {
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
}

impl Kernel {
    /// The invocations of a workgroup, and the columns and rows that each draws.
    ///
    /// 64 invocations fill a wave on every vendor's GPU; docs/performance.md compares the shapes.
    fn shape(self) -> [[u32; 2]; 2] {
        match self {
            Self::Fill | Self::Interior => [[8, 8], [4, 4]],
            Self::FillEdge | Self::Edge => [[8, 8], [1, 4]],
            // One pixel's loops may already come close to the most that Mesa's software adapters allow.
            Self::Footprint => [[8, 8], [1, 1]],
            Self::Halve => [[16, 16], [1, 1]],
        }
    }

    /// The workgroups that cover a tile.
    pub fn grid(self, size: [u32; 2]) -> [u32; 2] {
        let [invocations, pixels] = self.shape();
        [0, 1].map(|axis| size[axis].div_ceil(invocations[axis] * pixels[axis]))
    }
}

/// What happens to a sample on its way in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Curve {
    Keep,
    Decode,
    /// Undoes the decoding that the hardware applies to an sRGB texture.
    Encode,
}

/// How the pixels that a kernel reads are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Input {
    pub format: PixelFormat,
    pub texture: bool,
    pub curve: Curve,
}

/// How the pixels that a kernel writes are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Output {
    pub format: PixelFormat,
    pub texture: Option<wgpu::TextureFormat>,
}

/// What lies under the picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Backdrop {
    /// All zeros, which need no blending.
    Clear,
    Color,
    Pixels,
}

/// Everything that a pipeline is specialised by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Variant {
    pub kernel: Kernel,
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

macro_rules! wgsl {
    ($($name:literal),+) => {
        concat!($(include_str!(concat!("../../shaders/", $name, ".wgsl"))),+)
    };
}

pub(super) const RECEIPT: &str = wgsl!("receipt");

impl Variant {
    pub fn source(&self) -> String {
        let four = matches!(self.kernel, Kernel::Fill | Kernel::Interior);
        let mut source = self.constants();
        source += wgsl!("tile", "curves", "pixel", "texels");
        source += if self.input.texture { wgsl!("fetch_texture") } else { wgsl!("fetch_buffer") };
        source += match self.output.texture {
            Some(_) => wgsl!("store_texture"),
            None if four || self.output.format.bytes().is_multiple_of(4) => wgsl!("output_words", "store_buffer"),
            None => wgsl!("output_atomic", "store_buffer"),
        };
        source += match self.kernel {
            Kernel::Halve => wgsl!("halve"),
            Kernel::Footprint => wgsl!("locate", "footprint", "blend", "draw_one"),
            Kernel::FillEdge | Kernel::Edge => wgsl!("locate", "interpolate", "blend", "draw_one"),
            Kernel::Fill | Kernel::Interior => wgsl!("locate", "interpolate", "blend", "draw_four"),
        };
        source
    }

    fn constants(&self) -> String {
        let (input, output, [[width, height], [_, rows]]) =
            (self.input.format, self.output.format, self.kernel.shape());
        let counts = [
            ("TILES", TILES),
            ("GROUP_WIDTH", width as usize),
            ("GROUP_HEIGHT", height as usize),
            ("ROWS", rows as usize),
            ("RADIUS", self.filter.radius()),
            ("INPUT_SAMPLE", input.sample().bytes()),
            ("INPUT_CHANNELS", input.channels()),
            ("OUTPUT_SAMPLE", output.sample().bytes()),
            ("OUTPUT_CHANNELS", output.channels()),
        ];
        let flags = [
            ("EMPTY", matches!(self.kernel, Kernel::Fill | Kernel::FillEdge)),
            ("FOLDS", self.border.is_some()),
            ("OUTLINED", self.border == Some(Border::Color)),
            ("MIRRORS", matches!(self.border, Some(Border::Color | Border::Mirror))),
            ("REPEATS", self.border == Some(Border::Repeat)),
            ("INPUT_DECODES", self.input.curve == Curve::Decode),
            ("INPUT_ENCODES", self.input.curve == Curve::Encode),
            ("INPUT_STRAIGHT", input.alpha() == Alpha::Straight),
            ("HAS_ALPHA", self.alpha != Alpha::None),
            ("STRAIGHT", self.alpha == Alpha::Straight),
            ("OUTPUT_HAS_ALPHA", output.has_alpha()),
            ("OUTPUT_STRAIGHT", output.alpha() == Alpha::Straight),
            ("LINEAR", self.linear),
            ("CLEAR", self.backdrop == Backdrop::Clear),
            ("ONTO", self.backdrop == Backdrop::Pixels),
        ];
        let tables: [(&str, &[f32]); 4] =
            [("LANCZOS3", &LANCZOS3), ("HALVING", &HALVING), ("DECODE", &DECODE), ("ENCODE", &ENCODE)];

        let mut text = format!("const MAX_ANISOTROPY = {MAX_ANISOTROPY:?};\n");
        // Writing to a string cannot fail.
        let mut line = |line: std::fmt::Arguments<'_>| writeln!(text, "{line};").unwrap_or_default();
        counts.iter().for_each(|(name, count)| line(format_args!("const {name} = {count}u")));
        flags.iter().for_each(|(name, flag)| line(format_args!("const {name} = {flag}")));
        for (name, table) in tables {
            let entries: Vec<String> = table.iter().map(|entry| format!("{entry:e}f")).collect();
            line(format_args!("const {name} = array({})", entries.join(", ")));
        }
        if let Some(format) = self.output.texture {
            let name = format!("{format:?}").to_lowercase();
            line(format_args!("alias OutputTexture = texture_storage_2d<{name}, write>"));
        }
        text
    }
}

#[cfg(test)]
mod tests;
