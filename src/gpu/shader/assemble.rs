//! Putting a shader together: constants for one variant, then the files that it needs.

use std::fmt::Write;

use super::fade::Fading;

use super::variant::{Backdrop, ShaderKind, Sink, Srgb, Storage, Variant};
use super::{walk, weights};
use crate::plan::curves::{DECODE, ENCODE, HALVING};
use crate::plan::{MAX_ANISOTROPY, MAX_WALK_SCALE, MAX_WALK_WIDENING};
use crate::warp::{HORIZON_GAP, Map};
use crate::{Alpha, Border};

macro_rules! wgsl {
    ($($name:literal),+) => {
        concat!($(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),+)
    };
}

impl Variant {
    pub fn source(&self) -> String {
        let (four, sink) = (self.kernel.columns() == 4, self.output.sink);
        let mut source = self.constants();
        source += wgsl!("tile", "curves", "pixel");
        source += &self.record();
        source += match (sink, self.kernel) {
            (Sink::Pass(..), _) => wgsl!("draw_pass"),
            (_, ShaderKind::Walk) => wgsl!("dispatch"),
            _ => wgsl!("dispatch", "grid"),
        };
        source += match (sink, self.backdrop) {
            (Sink::Texture(_), Backdrop::Pixels) => wgsl!("load_texture"),
            (Sink::Tensor { .. }, Backdrop::Pixels) => wgsl!("load_tensor"),
            (Sink::Texture(_) | Sink::Tensor { .. }, _) => wgsl!("load_none"),
            _ => "",
        };
        if self.kernel == ShaderKind::ResolveSums {
            return source + wgsl!("store_texture", "store_alone", "resolve_sums", "blend", "draw_one");
        } else if self.kernel == ShaderKind::Paste {
            return source + wgsl!("paste");
        }
        source += match self.map {
            Map::Projective(()) => wgsl!("map_projective"),
            Map::Lens(()) => wgsl!("map_lens"),
            Map::Table(()) => wgsl!("map_table"),
        };
        source += match self.input.storage {
            Storage::Buffer => wgsl!("texels", "fetch_buffer"),
            Storage::Texture { layered: false, .. } => wgsl!("texels", "texel_plain", "fetch_texture"),
            Storage::Texture { layered: true, .. } => wgsl!("texels", "texel_layer", "fetch_texture"),
            Storage::Planes { .. } => wgsl!("texels", "texel_planes", "fetch_texture"),
        };
        if self.has_entries() {
            source += wgsl!("float_entries");
        }
        source += match sink {
            Sink::Pass(..) => "",
            Sink::Fragments(_) => wgsl!("store_fragments"),
            Sink::Sums => wgsl!("add_to_sums", "store_alone"),
            Sink::Texture(_) => wgsl!("store_texture", "store_alone"),
            Sink::Tensor { .. } if self.output.is_packed_tensor() => wgsl!("tensor", "store_tensor_packed"),
            Sink::Tensor { .. } => wgsl!("tensor", "store_tensor_floats", "store_alone"),
            Sink::Buffer if self.output.is_packed() => wgsl!("store_buffer", "store_packed"),
            Sink::Buffer => wgsl!("store_buffer", "store_alone"),
        };
        source += match self.kernel {
            ShaderKind::Halve => return source + wgsl!("halve"),
            ShaderKind::Convert => return source + wgsl!("convert"),
            ShaderKind::AddCounter => return source + wgsl!("add_counter"),
            ShaderKind::Footprint | ShaderKind::PackedFootprint | ShaderKind::Staged => {
                wgsl!("footprint", "locate", "sample")
            }
            ShaderKind::Walk => wgsl!("crossing", "walk"),
            _ => wgsl!("interpolate", "locate", "sample"),
        };
        source += match self.fading {
            Fading::None => wgsl!("fade_none"),
            Fading::Unmasked => wgsl!("fade", "mask_none"),
            Fading::MaskInEntries => wgsl!("fade", "mask_entries"),
            Fading::MaskInTexture => wgsl!("fade", "mask_texture"),
        };
        source += match sink {
            Sink::Sums => "",
            Sink::Pass(..) | Sink::Fragments(_) => wgsl!("shade"),
            _ => wgsl!("blend"),
        };
        let (is_walk, shares_words) =
            (self.kernel == ShaderKind::Walk, self.output.is_packed() || self.output.is_packed_tensor());
        source
            + match sink {
                Sink::Pass(..) => wgsl!("draw_fragment"),
                _ if is_walk && shares_words => wgsl!("slab_four"),
                _ if is_walk => wgsl!("slab_one"),
                _ if four => wgsl!("draw_four"),
                _ if self.kernel == ShaderKind::Staged => wgsl!("kernel_table", "draw_staged"),
                _ => wgsl!("draw_one"),
            }
    }

    fn record(&self) -> String {
        let terms = if self.map == Map::Lens(()) { "terms: Terms, " } else { "" };
        let fade = if self.fading == Fading::None { "" } else { "fade: Fade" };
        format!("struct Record {{ tile: Tile, {terms}{fade} }}\n")
    }

    fn constants(&self) -> String {
        let (input, output, [width, height]) = (self.input.format, self.output.format, self.group());
        let storage = self.input.storage;
        // These are the numbers of `texels.wgsl`.
        let [across, down] = self.border.map_or([Border::Clamp; 2], |it| it.0).map(|border| match border {
            Border::Clamp => 0,
            Border::Repeat => 1,
            Border::Color | Border::Mirror => 2,
            Border::Mirror101 => 3,
        });
        let counts = [
            ("GROUP_WIDTH", width as usize),
            ("GROUP_HEIGHT", height as usize),
            ("GROUP_COLUMNS", (width * self.kernel.columns()) as usize),
            ("HALVED_COLUMNS", walk::HALVED_COLUMNS as usize),
            ("WEIGHTS_WIDTH", weights::WIDTH),
            ("SPREADING_ROW", weights::SPREADING_ROW),
            ("DROPPED_BITS", weights::DROPPED_BITS as usize),
            ("RADIUS", self.filter.radius()),
            ("INPUT_SAMPLE", input.sample().bytes()),
            // A texture's samples arrive on the scale of floats.
            ("INPUT_SCALE", if storage == Storage::Buffer { input.sample().bytes() } else { 4 }),
            ("BORDER_ACROSS", across),
            ("BORDER_DOWN", down),
            ("INPUT_CHANNELS", input.channels()),
            ("OUTPUT_SAMPLE", output.sample().bytes()),
            ("OUTPUT_CHANNELS", output.channels()),
        ];
        let flags = [
            ("EMPTY", matches!(self.kernel, ShaderKind::Fill | ShaderKind::FillEdge)),
            ("SHRINKS", self.kernel.shrinks()),
            ("ALONG_OUTPUT", self.filter.definition().lies_along_output),
            ("CHECKS_ITSELF", self.kernel == ShaderKind::Staged),
            ("AT_BORDER", self.border.is_some()),
            ("OUTLINED", self.border.is_some_and(|it| it.has(Border::Color))),
            ("WRAPS", across + down > 0),
            ("MIRRORS", across > 1 || down > 1),
            ("REPEATS", across == 1 || down == 1),
            ("INPUT_DECODES", self.input.srgb == Srgb::Decode),
            ("INPUT_ENCODES", self.input.srgb == Srgb::Encode),
            ("INPUT_GREY", matches!(storage, Storage::Texture { grey: true, .. })),
            ("INPUT_OPAQUE", matches!(storage, Storage::Texture { opaque: true, .. })),
            ("INTERLEAVED", storage == Storage::Planes { interleaved: true }),
            ("OUTPUT_DECODES", matches!(self.output.sink, Sink::Pass(_, Srgb::Decode) | Sink::Fragments(Srgb::Decode))),
            ("OUTPUT_ENCODES", matches!(self.output.sink, Sink::Pass(_, Srgb::Encode) | Sink::Fragments(Srgb::Encode))),
            ("HALF", matches!(self.output.sink, Sink::Tensor { is_half: true, .. })),
            ("PLANAR", matches!(self.output.sink, Sink::Tensor { is_planar: true, .. })),
            ("INPUT_STRAIGHT", input.alpha() == Alpha::Straight),
            ("HAS_ALPHA", self.alpha != Alpha::None),
            ("STRAIGHT", self.alpha == Alpha::Straight),
            ("OUTPUT_HAS_ALPHA", output.has_alpha()),
            ("OUTPUT_STRAIGHT", output.alpha() == Alpha::Straight),
            ("LINEAR", self.linear),
            ("FADES", self.fading != Fading::None),
            ("SUMS", self.output.sink == Sink::Sums),
            ("CLEAR", self.backdrop == Backdrop::Clear),
            ("ONTO", self.backdrop == Backdrop::Pixels),
        ];
        let kernel = crate::plan::Kernel::of(self.filter);
        let taps = &kernel.taps;
        let tables: [(&str, &[f32]); 11] = [
            ("THIRD_PASS", &kernel.third_pass()),
            ("KERNEL", &kernel.coefficients),
            ("EVEN_0", &taps.even[0]),
            ("EVEN_1", &taps.even[1]),
            ("EVEN_2", &taps.even[2]),
            ("ODD_0", &taps.odd[0]),
            ("ODD_1", &taps.odd[1]),
            ("ODD_2", &taps.odd[2]),
            ("HALVING", &HALVING),
            ("DECODE", &DECODE),
            ("ENCODE", &ENCODE),
        ];

        let numbers = [
            ("MAX_ANISOTROPY", MAX_ANISOTROPY),
            ("HORIZON_GAP", HORIZON_GAP),
            ("MAX_WALK_SCALE", MAX_WALK_SCALE),
            ("MAX_WALK_WIDENING", MAX_WALK_WIDENING),
            ("FIRST_OFFSET", weights::OFFSETS.start),
            ("LAST_OFFSET", weights::OFFSETS.end),
        ];

        let mut text = String::new();
        // Writing to a string cannot fail.
        let mut line = |line: std::fmt::Arguments<'_>| writeln!(text, "{line};").unwrap_or_default();
        counts.iter().for_each(|(name, count)| line(format_args!("const {name} = {count}u")));
        numbers.iter().for_each(|(name, number)| line(format_args!("const {name} = {number:e}")));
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
