//! OpenEXR: the colour of one layer, the channels besides that, or the two of an ST map.

use std::collections::HashSet;
use std::io::Cursor;

use exr::block::UncompressedBlock;
use exr::block::reader::ChunksReader;
use exr::meta::BlockDescription;
use exr::meta::attribute::{Chromaticities, IntegerBounds, SampleType as Kind};
use exr::meta::header::Header;
use exr::prelude::{AnyChannel, AnyChannels, FlatSamples, SpecificChannels, Text, Vec2, WritableImage};
use half::f16;

use crate::array::{ArrayViewMut, Element};
use crate::files::decoded::{Decoded, Overscan};
use crate::files::error::Result;
use crate::files::gate::{Gate, Part, check_memory, largest};
use crate::files::sink::Sink;
use crate::files::{About, FileErrorKind, Format, Loss, Pixels};
use crate::raster::area;
use crate::{Alpha, Image, PixelFormat, SampleType};

fn failed(error: exr::error::Error) -> FileErrorKind {
    match error {
        exr::error::Error::NotSupported(kind) => Format::OpenExr.unsupported(kind),
        error => Format::OpenExr.damaged(error),
    }
}

/// Some channels of a part, with a rank by which the least is chosen.
type Choice = ((usize, usize), Vec<usize>);

/// The first part of the rank of a lone channel with any name. That is data, such as depth, and not light.
const DATA: usize = 2;

/// The channels of an ST map. Nuke's `forward` is the map that is applied to the plate, and goes before any colour.
fn position_channels(header: &Header) -> Option<Choice> {
    let find = |name: &str| header.channels.list.iter().position(|it| it.name.to_string().eq_ignore_ascii_case(name));
    let pairs = [["forward.u", "forward.v"], ["R", "G"], ["u", "v"]].into_iter().enumerate();
    let named = { pairs }.find_map(|(rank, [x, y])| Some(((0, rank), vec![find(x)?, find(y)?])));
    let of_layer = || picture_channels(header).filter(|it| it.1.len() >= 3).map(|it| ((1, it.0.1), it.1[..2].into()));
    named.or_else(of_layer).filter(|_| !header.deep)
}

/// The channels of a part that make the picture.
///
/// Colour goes before grey. A layer with no name goes first, then a renderer's finished picture.
fn picture_channels(header: &Header) -> Option<Choice> {
    let names: Vec<String> = header.channels.list.iter().map(|channel| channel.name.to_string()).collect();
    let find = |layer: &str, letter: &str| {
        names.iter().position(|name| name.strip_prefix(layer).is_some_and(|last| last.eq_ignore_ascii_case(letter)))
    };
    let part = header.own_attributes.layer_name.as_ref().map(ToString::to_string).unwrap_or_default();
    let layers = names.iter().map(|name| &name[..name.rfind('.').map_or(0, |dot| dot + 1)]);
    let candidates = layers.filter_map(|layer| {
        let kinds = [&["R", "G", "B"][..], &["Y"]].into_iter().enumerate();
        let mut found = kinds.filter_map(|(kind, letters)| {
            Some((kind, letters.iter().map(|letter| find(layer, letter)).collect::<Option<Vec<usize>>>()?))
        });
        let (kind, mut channels) = found.next()?;
        channels.extend(find(layer, "A"));
        let name = format!("{part}{layer}").to_lowercase();
        let is_finished = ["combined", "beauty", "rgba", "composite"].iter().any(|word| name.contains(word));
        Some(((kind, if name.is_empty() { 0 } else { 2 - usize::from(is_finished) }), channels))
    });
    // A depth map or a mask has one channel, of any name.
    let best =
        candidates.min_by_key(|candidate| candidate.0).or_else(|| (names.len() == 1).then(|| ((DATA, 0), vec![0])));
    best.filter(|_| !header.deep)
}

/// Copies those of a block's samples that are wanted, and that lie within an image whose corner is at `corner`.
fn place(block: &UncompressedBlock, header: &Header, channels: &[usize], corner: Vec2<i32>, image: ArrayViewMut<'_>) {
    let ([width, height], keeps_integers) = (image.size().map(i64::from), image.element() == Element::U32);
    let data = header.own_attributes.layer_position;
    let samples: &mut [f32] = bytemuck::cast_slice_mut(image.bytes);
    for line in block.lines(&header.channels) {
        let Some(channel) = channels.iter().position(|&wanted| wanted == line.location.channel) else { continue };
        let left = line.location.position.0 as i64 + i64::from(data.0) - i64::from(corner.0);
        let y = line.location.position.1 as i64 + i64::from(data.1) - i64::from(corner.1);
        let kind = header.channels.list[line.location.channel].sample_type;
        let row = (left..width).zip(line.value.chunks_exact(kind.bytes_per_sample()));
        for (x, bytes) in row.filter(|(x, _)| *x >= 0 && (0..height).contains(&y)) {
            samples[(y * width + x) as usize * channels.len() + channel] = match kind {
                Kind::F16 => bytemuck::pod_read_unaligned::<f16>(bytes).to_f32(),
                Kind::U32 if keeps_integers => bytemuck::pod_read_unaligned(bytes),
                Kind::F32 => bytemuck::pod_read_unaligned(bytes),
                Kind::U32 => bytemuck::pod_read_unaligned::<u32>(bytes) as f32,
            };
        }
    }
}

pub fn decode(bytes: &[u8], gate: &mut Gate<'_>) -> Result<Decoded> {
    read(bytes, gate, picture_channels, "R, G and B, or Y")
}

/// An image of two channels.
pub fn decode_positions(bytes: &[u8], gate: &mut Gate<'_>) -> Result<Decoded> {
    read(bytes, gate, position_channels, "R and G, or forward.u and forward.v")
}

fn sides(size: Vec2<usize>) -> [u32; 2] {
    [size.0, size.1].map(|side| side.try_into().unwrap_or(u32::MAX))
}

fn best_part(headers: &[Header], choose: fn(&Header) -> Option<Choice>) -> Option<(usize, Choice)> {
    let found = headers.iter().enumerate().filter_map(|(index, header)| Some((index, choose(header)?)));
    found.min_by_key(|(_, (rank, _))| *rank)
}

fn read(bytes: &[u8], gate: &mut Gate<'_>, choose: fn(&Header) -> Option<Choice>, wanted: &str) -> Result<Decoded> {
    let reader = exr::block::read(Cursor::new(bytes), false).map_err(failed)?;
    let headers = reader.headers().to_vec();
    let (index, ((kind, _), channels)) = best_part(&headers, choose)
        .ok_or_else(|| Format::OpenExr.unsupported(format!("it has no flat layer with {wanted}")))?;
    let header = &headers[index];

    // The data windows and tiles may reach past the display window.
    let tiles = headers.iter().filter_map(|header| match header.blocks {
        BlockDescription::Tiles(tiles) => Some(tiles.tile_size),
        BlockDescription::ScanLines => None,
    });
    let part = largest(headers.iter().map(|header| header.layer_size).chain(tiles).map(sides));
    let (display, data) = (header.shared_attributes.display_window, header.data_window());
    let size = sides(display.size);
    let format = PixelFormat::of(SampleType::F32, channels.len()).with_alpha(Alpha::Premultiplied);
    // The rectangle that holds both windows.
    let corner = Vec2(display.position.0.min(data.position.0), display.position.1.min(data.position.1));
    let reach = |window: IntegerBounds| {
        let margin = [window.position.0.abs_diff(corner.0), window.position.1.abs_diff(corner.1)];
        (margin, [0, 1].map(|axis| margin[axis].saturating_add(sides(window.size)[axis])))
    };
    let whole = [0, 1].map(|axis| reach(display).1[axis].max(reach(data).1[axis]));
    // A data window may lie anywhere. One that is far off is no overscan.
    let has_overscan = whole != size && area(whole) <= 2 * (area(size) + area(sides(data.size)));
    gate.admit(size, largest([part, if has_overscan { whole } else { size }]), format.bytes())?;
    // A block is unpacked with all its channels.
    let block = sides(header.max_block_pixel_size());
    gate.check_part(block, header.channels.bytes_per_pixel)?;
    check_memory(area(block).saturating_mul(header.channels.bytes_per_pixel as u64), 3)?;

    let mut image = Image::new(size, format)?;
    let mut overscan = has_overscan.then(|| Image::new(whole, format)).transpose()?;
    let chunks =
        reader.filter_chunks(false, |_, tile, block| block.layer == index && tile.is_largest_resolution_level());
    let each = |_: &_, block: UncompressedBlock| {
        if block.index.layer == index {
            place(&block, header, &channels, display.position, image.view_mut().into());
            overscan.iter_mut().for_each(|whole| place(&block, header, &channels, corner, whole.view_mut().into()));
        }
        Ok(())
    };
    chunks.and_then(|chunks| chunks.decompress_sequential(false, each)).map_err(failed)?;

    let mut about = About::default();
    about.description.is_linear = kind != DATA;
    about.description.primaries =
        header.shared_attributes.chromaticities.map(|Chromaticities { white, red, green, blue }| {
            [white.0, white.1, red.0, red.1, green.0, green.1, blue.0, blue.1].map(f64::from)
        });
    about
        .description
        .left_out
        .extend((headers.len() > 1 || header.channels.list.len() > channels.len()).then_some(Loss::Channels));
    let overscan = overscan.map(|image| Overscan { pixels: image.into(), corner: reach(display).0 });
    Ok(Decoded { overscan, ..Decoded::new(image, about) })
}

/// Every channel that is not the picture's, and whether none had to be left out.
pub fn other_channels(bytes: &[u8], gate: &mut Gate<'_>) -> Result<(Vec<(String, Pixels)>, bool)> {
    let reader = exr::block::read(Cursor::new(bytes), false).map_err(failed)?;
    let headers = reader.headers().to_vec();
    let Some((own, (_, taken))) = best_part(&headers, picture_channels) else { return Ok((Vec::new(), false)) };
    let (display, mut names) =
        (headers[own].shared_attributes.display_window, HashSet::from(["R", "G", "B", "A"].map(String::from)));
    let (mut wanted, mut is_all) = (Vec::new(), true);
    for (part, header) in headers.iter().enumerate() {
        gate.check_part(sides(header.max_block_pixel_size()), header.channels.bytes_per_pixel)?;
        for (index, channel) in
            header.channels.list.iter().enumerate().filter(|it| part != own || !taken.contains(&it.0))
        {
            // All parts become one, so a channel of another part takes that part's name as its layer.
            let layer = header
                .own_attributes
                .layer_name
                .as_ref()
                .filter(|_| part != own && !channel.name.bytes().contains(&b'.'));
            let name = layer.map_or_else(|| channel.name.to_string(), |layer| format!("{layer}.{}", channel.name));
            match !header.deep && names.insert(name.clone()) {
                true => wanted.push((
                    part,
                    index,
                    name,
                    if channel.sample_type == Kind::U32 { Element::U32 } else { Element::F32 },
                )),
                false => is_all = false,
            }
        }
    }
    gate.admit(sides(display.size), Part::default(), wanted.len() * size_of::<f32>())?;
    let plane = |(.., name, element): &(_, _, String, Element)| {
        Ok((name.clone(), Pixels::new(sides(display.size), 1, *element)?))
    };
    let mut planes = wanted.iter().map(plane).collect::<Result<Vec<(String, Pixels)>>>()?;
    let chunks =
        reader.filter_chunks(false, |_, tile, block| !headers[block.layer].deep && tile.is_largest_resolution_level());
    let each = |_: &_, block: UncompressedBlock| {
        for (&(part, index, ..), (_, plane)) in wanted.iter().zip(&mut planes).filter(|it| it.0.0 == block.index.layer)
        {
            place(&block, &headers[part], &[index], display.position, plane.view_mut());
        }
        Ok(())
    };
    chunks.and_then(|chunks| chunks.decompress_sequential(false, each)).map_err(failed)?;
    Ok((planes, is_all))
}

/// The image is `f32` colour.
pub fn encode(image: &Image, about: &About) -> Result<Vec<u8>> {
    let ([width, height], channels) = (image.size().map(|side| side as usize), image.format().channels());
    let samples: &[f32] = bytemuck::cast_slice(image.as_bytes());
    let at = |Vec2(x, y): Vec2<usize>, channel: usize| samples[(y * width + x) * channels + channel];
    let chromaticities = about.description.primaries.map(|primaries| {
        let [white, red, green, blue] = [0, 2, 4, 6].map(|x| Vec2(primaries[x] as f32, primaries[x + 1] as f32));
        Chromaticities { white, red, green, blue }
    });
    let mut sink = Sink::default();
    macro_rules! write_with {
        ($channels:expr) => {{
            let mut file = exr::image::Image::from_channels((width, height), $channels);
            file.attributes.chromaticities = chromaticities;
            file.write().to_buffered(&mut sink)
        }};
    }
    let named = |name: &str, samples| Some(AnyChannel::new(Text::new_or_none(name)?, samples));
    let of_picture = (0..channels).map(|channel| {
        named(
            &"RGBA"[channel..=channel],
            FlatSamples::F32(samples[channel..].iter().step_by(channels).copied().collect()),
        )
    });
    let others = about.channels.iter().map(|(name, plane)| match plane.view() {
        plane if plane.element() == Element::U32 => {
            named(name, FlatSamples::U32(bytemuck::pod_collect_to_vec(plane.bytes)))
        }
        plane => named(name, FlatSamples::F32(bytemuck::pod_collect_to_vec(plane.bytes))),
    });
    let written = match channels {
        _ if !about.channels.is_empty() => write_with!(AnyChannels::sort(of_picture.chain(others).flatten().collect())),
        3 => write_with!(SpecificChannels::rgb(|pixel| (at(pixel, 0), at(pixel, 1), at(pixel, 2)))),
        _ => write_with!(SpecificChannels::rgba(|pixel| (at(pixel, 0), at(pixel, 1), at(pixel, 2), at(pixel, 3)))),
    };
    written.map_err(|error| Format::OpenExr.unwritable(error))?;
    Ok(sink.into_bytes())
}
