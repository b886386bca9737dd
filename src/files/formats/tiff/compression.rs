//! Decompressing one strip or tile.

use std::io::Read;

use hayro_ccitt::{DecodeSettings, EncodingMode};
use tiff::tags::Tag;
use weezl::{BitOrder, LzwStatus};

use super::directory::Directory;
use super::layout::Layout;
use super::tags::{T4_OPTIONS, photometric};
use crate::files::error::Result;
use crate::files::formats::jpeg::Stream;
use crate::files::gate::{check_memory, check_part};
use crate::files::{FileErrorKind, Format};
use crate::raster::area;

/// The largest history that a Zstandard or LZMA stream may ask for. Their highest levels take this much.
const MOST_WINDOW: u32 = 128 << 20;

#[derive(PartialEq)]
pub enum Compression {
    None,
    PackBits,
    Lzw,
    Deflate,
    Zstandard,
    Lzma,
    /// Only the oldest kind has no mark between rows, and begins each on a byte.
    Fax {
        mode: EncodingMode,
        has_marks: bool,
    },
    /// With the tables that all chunks share.
    Jpeg(Vec<u8>),
}

fn damaged(cause: impl ToString) -> FileErrorKind {
    Format::Tiff.damaged(cause)
}

fn ends_early() -> FileErrorKind {
    damaged("a strip or tile ends early")
}

impl Compression {
    pub fn new(directory: &Directory<'_>, layout: &Layout) -> Result<Self> {
        let unsupported = |name: &str| Err(Format::Tiff.unsupported(format!("{name} compression")));
        let is_2d = directory.number(T4_OPTIONS).is_some_and(|options| options & 1 == 1);
        Ok(match directory.number(Tag::Compression).unwrap_or(1) {
            1 => Self::None,
            2..=4 if layout.bits * layout.chunk_bands != 1 => return Err(damaged("a fax has one bit in a pixel")),
            2 => Self::Fax { mode: EncodingMode::Group3_1D, has_marks: false },
            3 => Self::Fax {
                mode: if is_2d { EncodingMode::Group3_2D } else { EncodingMode::Group3_1D },
                has_marks: true,
            },
            4 => Self::Fax { mode: EncodingMode::Group4, has_marks: false },
            5 => Self::Lzw,
            6 => return unsupported("old-style JPEG"),
            7 if layout.bits != 8 => return unsupported(&format!("{}-bit JPEG", layout.bits)),
            7 if ![1, 3, 4].contains(&layout.chunk_bands) => {
                return unsupported(&format!("{}-band JPEG", layout.bands));
            }
            7 => Self::Jpeg(directory.bytes(Tag::JPEGTables).unwrap_or_default()),
            8 | 32946 | 50013 => Self::Deflate,
            32773 => Self::PackBits,
            34925 => Self::Lzma,
            34926 | 50000 => Self::Zstandard,
            33003..=33005 | 34712 => return unsupported("JPEG 2000"),
            34887 => return unsupported("LERC"),
            34927 | 50001 => return unsupported("WebP"),
            50002 | 52546 => return unsupported("JPEG XL"),
            other => return unsupported(&format!("type {other} of")),
        })
    }

    /// Whether YCbCr comes out as RGB.
    pub fn converts_colors(&self, layout: &Layout) -> bool {
        matches!(self, Self::Jpeg(_)) && layout.photometric == photometric::YCBCR && layout.chunk_bands == 3
    }

    /// Fills `rows` with the first rows of a chunk.
    pub fn decompress(&self, data: &[u8], rows: &mut [u8], layout: &Layout, max_pixels: u64) -> Result<()> {
        let fill = |reader: &mut dyn Read, rows: &mut [u8]| {
            reader.read_exact(rows).map_err(damaged)?;
            // Reading on makes the decompressor check its sum, if the chunk ends here.
            match reader.read(&mut [0]) {
                Err(error) if error.kind() != std::io::ErrorKind::UnexpectedEof => Err(damaged(error)),
                _ => Ok(()),
            }
        };
        match self {
            Self::None => data.get(..rows.len()).map(|data| rows.copy_from_slice(data)).ok_or_else(ends_early),
            Self::PackBits => unpack_bits(data, rows).ok_or_else(ends_early),
            Self::Lzw => lzw(data, rows),
            Self::Deflate => fill(&mut flate2::bufread::ZlibDecoder::new(data), rows),
            Self::Zstandard => {
                let reader = ruzstd::decoding::StreamingDecoder::new_with_max_window_size(data, MOST_WINDOW.into());
                fill(&mut reader.map_err(damaged)?, rows)
            }
            Self::Lzma => fill(&mut lzma_rust2::XzReader::new_mem_limit(data, false, MOST_WINDOW >> 10), rows),
            Self::Fax { mode, has_marks } => fax(data, rows, layout, *mode, *has_marks),
            Self::Jpeg(tables) => {
                jpeg(&whole_jpeg(data, tables, self.converts_colors(layout)), rows, layout, max_pixels)
            }
        }
    }
}

/// Each run is a signed count, then that many bytes and one more, or one byte to repeat.
fn unpack_bits(mut data: &[u8], mut rows: &mut [u8]) -> Option<()> {
    while !rows.is_empty() {
        let count = data.split_off_first()?.cast_signed();
        if count != i8::MIN {
            let run = rows.split_off_mut(..(usize::from(count.unsigned_abs()) + 1).min(rows.len()))?;
            match count >= 0 {
                true => run.copy_from_slice(data.split_off(..run.len())?),
                false => run.fill(*data.split_off_first()?),
            }
        }
    }
    Some(())
}

/// It stops once the rows are full, so a missing end code does no harm.
fn lzw(mut data: &[u8], mut rows: &mut [u8]) -> Result<()> {
    // Before TIFF 5, codes went from the lowest bit up. The first, which clears the table, shows that.
    let configuration = match data {
        [0, second, ..] if second & 1 == 1 => weezl::decode::Configuration::new(BitOrder::Lsb, 8),
        _ => weezl::decode::Configuration::with_tiff_size_switch(BitOrder::Msb, 8),
    };
    let mut decoder = configuration.build();
    loop {
        let step = decoder.decode_bytes(data, rows);
        (data, rows) = (&data[step.consumed_in..], &mut rows[step.consumed_out..]);
        match step.status {
            _ if rows.is_empty() => return Ok(()),
            Ok(LzwStatus::Ok) => {}
            Ok(LzwStatus::NoProgress) if step.consumed_in + step.consumed_out > 0 => {}
            Ok(_) => return Err(ends_early()),
            Err(error) => return Err(damaged(error)),
        }
    }
}

fn fax(data: &[u8], rows: &mut [u8], layout: &Layout, encoding: EncodingMode, has_marks: bool) -> Result<()> {
    struct Rows<'a>(std::slice::ChunksMut<'a, u8>, u32);
    impl hayro_ccitt::Decoder for Rows<'_> {
        /// Black is 1, from each odd change to the next.
        fn push_row(&mut self, changes: &[u32]) {
            let (Some(row), width) = (self.0.next(), self.1) else { return };
            row.fill(0);
            for run in changes.chunks(2) {
                (run[0]..run.get(1).map_or(width, |&end| end.min(width)))
                    .for_each(|x| row[x as usize / 8] |= 0x80 >> (x % 8));
            }
        }
    }
    let settings = DecodeSettings {
        columns: layout.chunk[0],
        rows: (rows.len() / layout.row_bytes()) as u32,
        end_of_block: true,
        end_of_line: has_marks,
        rows_are_byte_aligned: encoding == EncodingMode::Group3_1D && !has_marks,
        encoding,
        strict: true,
        cancel: None,
    };
    let mut left = Rows(rows.chunks_mut(layout.row_bytes()), layout.chunk[0]);
    match hayro_ccitt::decode(data, &mut left, &settings) {
        _ if left.0.len() == 0 => Ok(()),
        Ok(_) => Err(ends_early()),
        Err(error) => Err(damaged(error)),
    }
}

/// A chunk with the shared tables, and with Adobe's segment, which tells a decoder whether it is YCbCr.
fn whole_jpeg(data: &[u8], tables: &[u8], is_ycbcr: bool) -> Vec<u8> {
    // Both begin with a marker of 2 bytes, and the tables end with one.
    let tables = tables.get(2..tables.len().saturating_sub(2)).unwrap_or_default();
    let start = b"\xff\xd8\xff\xee\0\x0eAdobe\0\x64\0\0\0\0";
    [start, &[u8::from(is_ycbcr)][..], tables, data.get(2..).unwrap_or_default()].concat()
}

fn jpeg(bytes: &[u8], rows: &mut [u8], layout: &Layout, max_pixels: u64) -> Result<()> {
    /// A stream may be padded to whole blocks, and a last strip may be as high as the others.
    const PADDING: u32 = 32;
    let (stream, row_bytes) = (Stream::open(bytes, Format::Tiff)?, layout.row_bytes());
    check_part(stream.size, stream.channels, max_pixels)?;
    check_memory(area(stream.size) * stream.channels as u64, 2)?;
    let is_only = layout.chunk[1] >= layout.size[1] && !layout.is_tiled;
    let most_rows = if is_only { u32::MAX } else { layout.chunk[1].saturating_add(PADDING) };
    if stream.channels != layout.chunk_bands
        || !(layout.chunk[0]..=layout.chunk[0].saturating_add(PADDING)).contains(&stream.size[0])
        || !((rows.len() / row_bytes) as u32..=most_rows).contains(&stream.size[1])
    {
        return Err(damaged("a JPEG stream does not match its strip or tile"));
    }
    let (image, _) = stream.decode()?;
    rows.chunks_mut(row_bytes).zip(image.view().rows()).for_each(|(to, from)| to.copy_from_slice(&from[..row_bytes]));
    Ok(())
}
