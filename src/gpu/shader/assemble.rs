//! Putting a shader together: constants for one variant, then the files that it needs.

use std::fmt::Write;

use super::variant::{Backdrop, ShaderKind, Sink, Srgb, Storage, Variant};
use crate::plan::MAX_ANISOTROPY;
use crate::plan::curves::{DECODE, ENCODE, HALVING};
use crate::warp::{HORIZON_GAP, Map};
use crate::{Alpha, Border};

macro_rules! wgsl {
    ($($name:literal),+) => {
        concat!($(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),+)
    };
}

impl Variant {
    pub fn source(&self) -> String {
        let (four, sink) = (matches!(self.kernel, ShaderKind::Fill | ShaderKind::Interior), self.output.sink);
        let mut source = self.constants();
        source += wgsl!("tile", "curves", "pixel", "texels");
        source += match self.map {
            Map::Projective(()) => wgsl!("map_projective"),
            Map::Lens(()) => wgsl!("map_lens"),
            Map::Table(()) => wgsl!("map_table"),
        };
        source += match self.input.storage {
            Storage::Buffer => wgsl!("fetch_buffer"),
            Storage::Texture { layered: false, .. } => wgsl!("texel_plain", "fetch_texture"),
            Storage::Texture { layered: true, .. } => wgsl!("texel_layer", "fetch_texture"),
            Storage::Planes { .. } => wgsl!("texel_planes", "fetch_texture"),
        };
        source += match sink {
            Sink::Pass(..) => "",
            Sink::Texture(_) => wgsl!("dispatch", "store_texture"),
            Sink::Buffer if four || self.output.format.bytes().is_multiple_of(4) => {
                wgsl!("dispatch", "output_words", "store_buffer")
            }
            Sink::Buffer => wgsl!("dispatch", "output_atomic", "store_buffer"),
        };
        source += match self.kernel {
            ShaderKind::Halve => return source + wgsl!("halve"),
            ShaderKind::Convert => return source + wgsl!("convert"),
            ShaderKind::AddCounter => return source + wgsl!("add_counter"),
            ShaderKind::Footprint => wgsl!("footprint"),
            ShaderKind::FillEdge | ShaderKind::Edge | ShaderKind::Fill | ShaderKind::Interior => wgsl!("interpolate"),
        };
        source += wgsl!("locate", "sample");
        source
            + match sink {
                Sink::Pass(..) => wgsl!("draw_pass"),
                _ if four => wgsl!("blend", "draw_four"),
                _ => wgsl!("blend", "draw_one"),
            }
    }

    fn constants(&self) -> String {
        let (input, output, [[width, height], [columns, _]]) =
            (self.input.format, self.output.format, self.kernel.shape());
        let storage = self.input.storage;
        let counts = [
            ("GROUP_WIDTH", width as usize),
            ("GROUP_HEIGHT", height as usize),
            ("GROUP_COLUMNS", (width * columns) as usize),
            ("RADIUS", self.filter.radius()),
            ("INPUT_SAMPLE", input.sample().bytes()),
            // A texture's samples arrive on the scale of floats.
            ("INPUT_SCALE", if storage == Storage::Buffer { input.sample().bytes() } else { 4 }),
            ("INPUT_CHANNELS", input.channels()),
            ("OUTPUT_SAMPLE", output.sample().bytes()),
            ("OUTPUT_CHANNELS", output.channels()),
        ];
        let flags = [
            ("EMPTY", matches!(self.kernel, ShaderKind::Fill | ShaderKind::FillEdge)),
            ("SHRINKS", self.kernel == ShaderKind::Footprint),
            ("AT_BORDER", self.border.is_some()),
            ("OUTLINED", self.border == Some(Border::Color)),
            ("MIRRORS", matches!(self.border, Some(Border::Color | Border::Mirror))),
            ("REPEATS", self.border == Some(Border::Repeat)),
            ("INPUT_DECODES", self.input.srgb == Srgb::Decode),
            ("INPUT_ENCODES", self.input.srgb == Srgb::Encode),
            ("INPUT_GREY", matches!(storage, Storage::Texture { grey: true, .. })),
            ("INPUT_OPAQUE", matches!(storage, Storage::Texture { opaque: true, .. })),
            ("INTERLEAVED", storage == Storage::Planes { interleaved: true }),
            ("OUTPUT_DECODES", matches!(self.output.sink, Sink::Pass(_, Srgb::Decode))),
            ("OUTPUT_ENCODES", matches!(self.output.sink, Sink::Pass(_, Srgb::Encode))),
            ("INPUT_STRAIGHT", input.alpha() == Alpha::Straight),
            ("HAS_ALPHA", self.alpha != Alpha::None),
            ("STRAIGHT", self.alpha == Alpha::Straight),
            ("OUTPUT_HAS_ALPHA", output.has_alpha()),
            ("OUTPUT_STRAIGHT", output.alpha() == Alpha::Straight),
            ("LINEAR", self.linear),
            ("CLEAR", self.backdrop == Backdrop::Clear),
            ("ONTO", self.backdrop == Backdrop::Pixels),
        ];
        let kernel = crate::plan::Kernel::of(self.filter);
        let tables: [(&str, &[f32]); 10] = [
            ("KERNEL", &kernel.coefficients),
            ("EVEN_0", &kernel.taps.even[0]),
            ("EVEN_1", &kernel.taps.even[1]),
            ("EVEN_2", &kernel.taps.even[2]),
            ("ODD_0", &kernel.taps.odd[0]),
            ("ODD_1", &kernel.taps.odd[1]),
            ("ODD_2", &kernel.taps.odd[2]),
            ("HALVING", &HALVING),
            ("DECODE", &DECODE),
            ("ENCODE", &ENCODE),
        ];

        let mut text = format!("const MAX_ANISOTROPY = {MAX_ANISOTROPY:?};\nconst HORIZON_GAP = {HORIZON_GAP:e};\n");
        // Writing to a string cannot fail.
        let mut line = |line: std::fmt::Arguments<'_>| writeln!(text, "{line};").unwrap_or_default();
        counts.iter().for_each(|(name, count)| line(format_args!("const {name} = {count}u")));
        flags.iter().for_each(|(name, flag)| line(format_args!("const {name} = {flag}")));
        for (name, table) in tables {
            let entries: Vec<String> = table.iter().map(|entry| format!("{entry:e}f")).collect();
            line(format_args!("const {name} = array({})", entries.join(", ")));
        }
        if let Sink::Texture(format) = self.output.sink {
            let name = format!("{format:?}").to_lowercase();
            line(format_args!("alias OutputTexture = texture_storage_2d<{name}, write>"));
        }
        text
    }
}
