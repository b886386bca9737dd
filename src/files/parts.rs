//! The frames, tiles and streams inside a file. They state sizes of their own, which a codec
//! allocates for, however small the header says that the picture is.

use std::io::Cursor;

use exr::meta::BlockDescription;
use image::ImageDecoder;
use tiff::decoder::{ChunkType, Decoder};
use tiff::tags::{CompressionMethod, Tag};

use super::Format;
use super::error::Result;
use crate::raster::area;

/// The width and height of the largest part, or zeros where there is none.
pub(super) type Part = [u32; 2];

fn largest(parts: impl IntoIterator<Item = Part>) -> Part {
    parts.into_iter().max_by_key(|&part| area(part)).unwrap_or_default()
}

/// The first frame, and whether another follows it.
pub(super) fn of_gif(bytes: &[u8]) -> Result<(Part, bool)> {
    let mut options = gif::DecodeOptions::new();
    options.skip_frame_decoding(true);
    let mut decoder = options.read_info(bytes).map_err(|error| Format::Gif.damaged(error))?;
    let mut next = || decoder.next_frame_info().ok().flatten().map(|frame| [frame.width, frame.height].map(u32::from));
    Ok((next().unwrap_or_default(), next().is_some()))
}

/// The data windows and tiles, which may reach past the picture's display window.
pub(super) fn of_exr(bytes: &[u8]) -> Result<Part> {
    let meta = exr::meta::MetaData::read_from_buffered(bytes, false).map_err(|error| Format::OpenExr.damaged(error))?;
    let tiles = meta.headers.iter().filter_map(|header| match header.blocks {
        BlockDescription::Tiles(tiles) => Some(tiles.tile_size),
        BlockDescription::ScanLines => None,
    });
    let sizes = meta.headers.iter().map(|header| header.layer_size).chain(tiles);
    Ok(largest(sizes.map(|size| [size.0, size.1].map(|side| side.try_into().unwrap_or(u32::MAX)))))
}

/// The lossy streams. Every chunk must be whole, since the decoder fills in what such a stream lacks.
pub(super) fn of_webp(bytes: &[u8]) -> Result<Part> {
    const HEADER: usize = 8;
    let ends_early = || Format::WebP.damaged("the file ends early");
    let length = |chunk: &[u8]| Some(u32::from_le_bytes(chunk.get(4..HEADER)?.try_into().ok()?) as usize);
    // Some writers leave out the byte that pads the last chunk.
    let end = length(bytes).map(|length| length.saturating_add(HEADER)).filter(|&end| end <= bytes.len() + 1);
    let mut rest = bytes.get(12..end.ok_or_else(ends_early)?.min(bytes.len())).unwrap_or_default();
    let mut part = Part::default();
    while let Some(length) = length(rest) {
        let body = rest[HEADER..].get(..length).ok_or_else(ends_early)?;
        // A stream is known by its start code: in a frame, the decoder does not look at the chunk's name.
        if let [_, _, _, 0x9d, 0x01, 0x2a, w0, w1, h0, h1, ..] = *body {
            part = largest([part, [[w0, w1], [h0, h1]].map(|side| u32::from(u16::from_le_bytes(side) & 0x3fff))]);
        }
        // An animation's frame holds chunks after 16 bytes of its own.
        let step = if rest.starts_with(b"ANMF") { 16 } else { length + length % 2 };
        rest = rest.get(HEADER + step..).unwrap_or_default();
    }
    Ok(part)
}

/// The tiles, and the JPEG streams that tiles or strips may hold.
pub(super) fn of_tiff(bytes: &[u8], decoder: &mut Decoder<Cursor<&[u8]>>) -> Part {
    let (tile, tags) = match decoder.get_chunk_type() {
        ChunkType::Tile => (decoder.chunk_dimensions().into(), [Tag::TileOffsets, Tag::TileByteCounts]),
        ChunkType::Strip => (Part::default(), [Tag::StripOffsets, Tag::StripByteCounts]),
    };
    if decoder.get_tag_unsigned(Tag::Compression).ok() != Some(CompressionMethod::ModernJPEG.to_u16()) {
        return tile;
    }
    let [offsets, lengths] = tags.map(|tag| decoder.get_tag_u64_vec(tag).unwrap_or_default());
    let tables = decoder.get_tag_u8_vec(Tag::JPEGTables).unwrap_or_default();
    // Shared tables lose their end marker, and take the place of each stream's start marker.
    let (tables, start) = tables.split_last_chunk::<2>().map_or((&[][..], 0), |(tables, _)| (tables, 2));
    let streams = offsets.into_iter().zip(lengths).filter_map(|(offset, length)| {
        let stream = bytes.get(usize::try_from(offset).ok()?..)?;
        let whole = [tables, stream.get(start..length.min(stream.len() as u64) as usize)?].concat();
        Some(image::codecs::jpeg::JpegDecoder::new(Cursor::new(whole)).ok()?.dimensions().into())
    });
    largest(streams.chain([tile]))
}
