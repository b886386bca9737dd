//! Shaders for graphics APIs that this machine cannot run are at least validated and translated.

use std::mem::offset_of;

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};
use rayon::prelude::*;
use wgpu::TextureFormat::{Rgba8Unorm, Rgba16Float, Rgba32Float};

use super::shader::fade::Fading;
use super::shader::parameters::Parameters;
use super::shader::target::RenderTarget;
use super::shader::variant::{Backdrop, Input, Output, ShaderKind, Sink, Srgb, Storage, Variant};
use crate::warp::{Borders, Map};
use crate::{Alpha, Border, Filter, PixelFormat, SampleType};

fn translate(source: &str) -> Result<(), Box<dyn std::error::Error>> {
    let module = super::shader::prune::parse_pruned(source)?;
    let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module)?;
    spv::write_vec(&module, &info, &spv::Options::default(), None)?;
    msl::write_string(
        &module,
        &info,
        &msl::Options { lang_version: (2, 0), ..Default::default() },
        &Default::default(),
    )?;
    hlsl::Writer::new(String::new(), &hlsl::Options::default(), &Default::default()).write(&module, &info, None)?;
    Ok(())
}

/// Every kernel, filter, border and storage, together. The remaining options only flip constants
/// in the same code, and take turns.
type Kernel = (ShaderKind, Filter, Option<Borders>);

fn variants() -> Vec<Variant> {
    let formats =
        SampleType::ALL.iter().flat_map(|&sample| (1..=4).map(move |channels| PixelFormat::of(sample, channels)));
    let passes = [Srgb::Decode, Srgb::Encode].map(|srgb| Sink::Pass(RenderTarget::new(Rgba8Unorm), srgb));
    let sinks = [Rgba8Unorm, Rgba16Float, Rgba32Float].map(Sink::Texture).into_iter().chain(passes);
    let textures = sinks.map(|sink| (PixelFormat::RGBA8, sink));
    let mut kernels = vec![(ShaderKind::Fill, Filter::Nearest, None), (ShaderKind::FillEdge, Filter::Nearest, None)];
    let borders = Border::ALL.iter().map(|&border| border.into()).chain([Borders([Border::Repeat, Border::Color])]);
    let filters = [Filter::Nearest, Filter::Linear, Filter::Cubic, Filter::Lanczos3, Filter::Kaiser];
    for border in borders.map(Some).chain([None]) {
        kernels.push((ShaderKind::Halve, Filter::Nearest, border));
        kernels.extend(
            filters.iter().map(|&filter| {
                (if border.is_some() { ShaderKind::Edge } else { ShaderKind::Interior }, filter, border)
            }),
        );
        for kernel in [ShaderKind::Footprint, ShaderKind::Staged, ShaderKind::Walk] {
            kernels.extend(filters[1..].iter().map(|&filter| (kernel, filter, border)));
        }
    }
    let all = formats
        .map(|format| (format, Sink::Buffer))
        .chain(textures)
        .flat_map(|storage| kernels.iter().map(move |&kernel| (storage, kernel)));
    let variant = |(turn, ((format, sink), (kernel, filter, border))): (usize, ((PixelFormat, Sink), Kernel))| {
        let format = format.with_alpha(Alpha::ALL[turn / 5 % 3]);
        let srgb = [Srgb::Keep, Srgb::Decode, Srgb::Encode][turn % 3];
        let output = match kernel {
            ShaderKind::Halve => Output { format: format.with_sample(SampleType::F32), sink: Sink::Buffer },
            _ => Output { format: if turn % 7 == 0 { format.add_alpha() } else { format }, sink },
        };
        let backdrop = [Backdrop::Clear, Backdrop::Color, Backdrop::Pixels][turn / 2 % 3];
        let texture = Storage::Texture { layered: turn % 2 == 0, grey: turn % 3 == 0, opaque: turn % 5 == 0 };
        let input = Input { format, storage: if sink == Sink::Buffer { Storage::Buffer } else { texture }, srgb };
        let map = [Map::Projective(()), Map::Lens(()), Map::Table(())][turn / 3 % 3];
        let (kernel, input, map) = match (kernel, sink) {
            (ShaderKind::Footprint, _) if output.is_packed() && turn % 2 == 0 => {
                (ShaderKind::PackedFootprint, input, map)
            }
            (ShaderKind::Staged, Sink::Pass(..)) => (ShaderKind::Footprint, input, map),
            _ => (kernel, input, map),
        };
        let (map, output) = match (kernel, map, sink) {
            (ShaderKind::Walk, _, Sink::Pass(_, srgb)) => {
                let format = format.with_sample(SampleType::ALL[1 + turn % 2]);
                (Map::Lens(()), Output { format, sink: Sink::Fragments(srgb) })
            }
            (ShaderKind::Walk, Map::Table(()), _) => (Map::Projective(()), output),
            _ => (map, output),
        };
        let (alpha, linear, on_processor) = (format.alpha(), turn % 2 == 0, turn % 11 == 0);
        let fading =
            [Fading::None, Fading::Unmasked, Fading::None, Fading::MaskInEntries, Fading::MaskInTexture][turn / 4 % 5];
        let fading = if kernel == ShaderKind::Halve { Fading::None } else { fading };
        Variant { kernel, map, filter, border, input, output, alpha, linear, backdrop, fading, on_processor }
    };
    let copying = |(kernel, storage)| {
        Variant::copying(kernel, Input { format: PixelFormat::RGBA8, storage, srgb: Srgb::Keep }, PixelFormat::RGBA8)
    };
    let converting = [false, true].map(|interleaved| (ShaderKind::Convert, Storage::Planes { interleaved }));
    let into_tensor = |(turn, drawn): (usize, Variant)| {
        let sample = if drawn.kernel.columns() == 4 { SampleType::F32 } else { SampleType::ALL[turn % 3] };
        let sink = Sink::Tensor { is_half: sample == SampleType::U16 && turn % 4 < 2, is_planar: turn % 2 == 0 };
        Variant { output: Output { format: drawn.output.format.with_sample(sample), sink }, ..drawn }
    };
    let is_drawn = |it: &Variant| it.kernel != ShaderKind::Halve;
    let tensors = all.clone().enumerate().map(variant).filter(is_drawn).step_by(13).enumerate().map(into_tensor);
    let is_layer = |it: &Variant| it.fading != Fading::None && it.kernel.columns() == 1;
    let into_sums = |drawn: Variant| Variant { output: Output { sink: Sink::Sums, ..drawn.output }, ..drawn };
    let layers = all.clone().enumerate().map(variant).filter(is_layer).step_by(17).map(into_sums);
    let output = Output { format: PixelFormat::RGBA8, sink: Sink::Texture(Rgba8Unorm) };
    all.enumerate()
        .map(variant)
        .chain(tensors)
        .chain(layers)
        .chain([Variant { output, ..copying((ShaderKind::ResolveSums, Storage::Buffer)) }])
        .chain([Variant {
            output: Output { sink: passes[0], ..output },
            ..copying((ShaderKind::Paste, Storage::Buffer))
        }])
        .chain(converting.map(copying))
        .chain([copying((ShaderKind::AddCounter, Storage::Buffer))])
        .collect()
}

#[test]
fn every_variant_is_valid_and_translates_to_spirv_msl_and_hlsl() {
    variants()
        .par_iter()
        .for_each(|variant| translate(&variant.source()).unwrap_or_else(|error| panic!("{variant:?}: {error}")));
}

#[test]
fn the_parameters_have_the_layout_that_naga_gives_them() {
    let module = naga::front::wgsl::parse_str(&variants()[0].source()).unwrap();
    let tile = module.types.iter().map(|(_, ty)| ty).find(|ty| ty.name.as_deref() == Some("Tile")).unwrap();
    let naga::TypeInner::Struct { members, span } = &tile.inner else { panic!("Tile is no struct") };
    macro_rules! offsets {
        ($($field:ident)+) => { [$((stringify!($field), offset_of!(Parameters, $field))),+] };
    }
    let ours = offsets!(rows lines bounds background pixel axis_limits size corner first_group rows_per_invocation origin level_size window_start window_size input output layer entries);
    let theirs: Vec<(&str, usize)> =
        members.iter().map(|member| (member.name.as_deref().unwrap(), member.offset as usize)).collect();
    assert_eq!(theirs, ours);
    assert_eq!([*span as usize, size_of::<Parameters>()], [256; 2]);
}
