//! Writing TIFF: Deflate strips or tiles, with a predictor for integers, in every type and with any bands.
//!
//! The samples of all pages come first and the directories last. So the size of the file is known when the choice between
//! TIFF and BigTIFF is made.

use std::io::{self, Seek, Write};

use flate2::Compression;
use flate2::write::ZlibEncoder;
use tiff::tags::Tag;

use super::fields::{Directories, Fields, HEADER_BYTES, LONG, SHORT};
use super::samples::{combine, for_width};
use super::state;
use crate::array::ArrayView;
use crate::blocks::Samples;
use crate::files::About;
use crate::files::error::Result;
use crate::files::sink::Sink;
use crate::plan::Rect;

const STRIP_BYTES: u64 = 1 << 18;

/// The size of a tile.
pub const TILE: [u32; 2] = [256, 256];

/// Each thread compresses about so many chunks before they are written.
const CHUNKS_IN_TURN: usize = 32;

struct Page {
    fields: Fields,
    branches: Vec<(Tag, Fields)>,
    size: [u32; 2],
    chunk: [u32; 2],
    is_tiled: bool,
    predicts: bool,
    offsets: Vec<u64>,
    lengths: Vec<u64>,
}

pub struct Writer<W> {
    output: W,
    length: u64,
    pages: Vec<Page>,
}

/// A file of one page.
pub fn encode(array: ArrayView<'_>, about: &About) -> Result<Vec<u8>> {
    let mut writer = Writer::new(Sink::default())?;
    writer.begin(array.size(), array.into(), about, false);
    writer.write([0, 0], array, 1)?;
    Ok(writer.finish()?.into_bytes())
}

impl<W: Write + Seek> Writer<W> {
    pub fn new(mut output: W) -> io::Result<Self> {
        output.write_all(&[0; HEADER_BYTES])?;
        Ok(Self { output, length: HEADER_BYTES as u64, pages: Vec::new() })
    }

    /// Begins a page, in tiles or in strips.
    pub fn begin(&mut self, size: [u32; 2], samples: Samples, about: &About, is_tiled: bool) {
        const DEFLATE: u16 = 8;
        let ((mut fields, branches), element) = (state::fields(samples, about), samples.element);
        let rows = (STRIP_BYTES / (u64::from(size[0]) * samples.bytes())).max(1) as u32;
        let (chunk, predicts) =
            (if is_tiled { TILE } else { [size[0], rows] }, !element.is_float() && about.description.palette.is_none());
        let kind = if element.is_float() { 3 } else { 1 + u16::from(element.rounded(-1.0) < 0.0) };
        fields.set(Tag::ImageWidth, LONG, &size[..1]);
        fields.set(Tag::ImageLength, LONG, &size[1..]);
        fields.set(Tag::BitsPerSample, SHORT, &vec![8 * element.bytes() as u16; samples.channels]);
        fields.set(Tag::SampleFormat, SHORT, &vec![kind; samples.channels]);
        fields.set(Tag::SamplesPerPixel, SHORT, &[samples.channels as u16]);
        fields.set(Tag::Compression, SHORT, &[DEFLATE]);
        fields.set(Tag::Predictor, SHORT, &[1 + u16::from(predicts)]);
        fields.set(if is_tiled { Tag::TileLength } else { Tag::RowsPerStrip }, LONG, &chunk[1..]);
        if is_tiled {
            fields.set(Tag::TileWidth, LONG, &chunk[..1]);
        }
        let none = vec![0; size[0].div_ceil(chunk[0]) as usize * size[1].div_ceil(chunk[1]) as usize];
        self.pages.push(Page {
            fields,
            branches,
            size,
            chunk,
            is_tiled,
            predicts,
            offsets: none.clone(),
            lengths: none,
        });
    }

    /// Takes whole tiles of the last page, or all of its strips. The block is interleaved.
    pub fn write(&mut self, origin: [u32; 2], block: ArrayView<'_>, threads: usize) -> io::Result<()> {
        let Some(page) = self.pages.last_mut() else { return Ok(()) };
        for turn in Vec::from_iter(Rect::whole(block.size()).cells(page.chunk)).chunks(CHUNKS_IN_TURN * threads) {
            let compressed = crate::threads::try_map(turn.into(), threads, |rect| page.compress(block.part(rect)))?;
            for (rect, bytes) in turn.iter().zip(compressed) {
                let [column, row] = [0, 1].map(|axis| ((origin[axis] + rect.origin[axis]) / page.chunk[axis]) as usize);
                let index = row * page.size[0].div_ceil(page.chunk[0]) as usize + column;
                (page.offsets[index], page.lengths[index]) = (self.length, bytes.len() as u64);
                self.output.write_all(&bytes)?;
                self.length += bytes.len() as u64;
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<W> {
        let directories = Some(self.directories(4)).filter(|it| it.end() <= u32::MAX.into());
        let directories = directories.unwrap_or_else(|| self.directories(8));
        self.output.write_all(&directories.bytes)?;
        self.output.rewind()?;
        self.output.write_all(&directories.header())?;
        Ok(self.output)
    }

    fn directories(&self, word: usize) -> Directories {
        let mut directories = Directories::new(self.length, word, cfg!(target_endian = "big"));
        for Page { fields, branches, is_tiled, offsets, lengths, .. } in &self.pages {
            let tags = match is_tiled {
                true => [(Tag::TileOffsets, offsets), (Tag::TileByteCounts, lengths)],
                false => [(Tag::StripOffsets, offsets), (Tag::StripByteCounts, lengths)],
            };
            let mut fields = fields.clone();
            fields.0.extend(tags.map(|(tag, values)| (tag.to_u16(), directories.offsets(values))));
            directories.add_page(fields, branches);
        }
        directories
    }
}

impl Page {
    /// A tile that reaches past the picture is filled up with zeros.
    fn compress(&self, chunk: ArrayView<'_>) -> io::Result<Vec<u8>> {
        let row_bytes = self.chunk[0] as usize * chunk.shape.strides.pixel;
        let mut bytes = vec![0; row_bytes * if self.is_tiled { self.chunk[1] } else { chunk.size()[1] } as usize];
        for (row, line) in chunk.rows().zip(bytes.chunks_mut(row_bytes)) {
            let line = &mut line[..row.len()];
            line.copy_from_slice(row);
            if self.predicts {
                for_width!(chunk.element().bytes(), differences(row, line, chunk.channels()));
            }
        }
        let mut compressor = ZlibEncoder::new(Vec::new(), Compression::new(2));
        compressor.write_all(&bytes)?;
        compressor.finish()
    }
}

/// Takes from each sample of `line`, a copy of `row`, the same one of the pixel before.
fn differences<const N: usize>(row: &[u8], line: &mut [u8], bands: usize) {
    for (sample, &before) in line.as_chunks_mut::<N>().0[bands..].iter_mut().zip(row.as_chunks().0) {
        *sample = combine(*sample, before, true);
    }
}

#[cfg(test)]
mod tests {
    use super::super::directory::File;
    use super::*;

    /// The gap of 4 GB is a hole in the file, and takes no room.
    #[test]
    #[cfg(unix)]
    fn a_file_past_4_gb_is_a_bigtiff_that_reads_back() {
        let (file, pixels) = (tempfile::tempfile().unwrap(), ArrayView::interleaved(&[7u16, 9], [2, 1], 1).unwrap());
        let mut writer = Writer::new(file).unwrap();
        writer.length = writer.output.seek(io::SeekFrom::Start(1 << 32)).unwrap();
        writer.begin([2, 1], pixels.into(), &About::default(), true);
        writer.write([0, 0], pixels, 1).unwrap();
        let mut file = writer.finish().unwrap();
        file.rewind().unwrap();
        let file = File::on_disk(file).unwrap();
        let page = super::super::read::Page::open(&file, &file.pages().unwrap(), 0, 100).unwrap();
        assert_eq!(file.word, 8);
        assert_eq!(page.whole().unwrap().pixels.view().bytes, pixels.bytes);
    }
}
