//! The file of `remap`: a table of positions in a .npy file, or an ST map.

use std::io::Read;
use std::path::{Path, PathBuf};

use glam::DVec2;

use super::{Stored, load};
use crate::raster::check_size;
use crate::text::npy;
use crate::warp::{Mesh, Table};
use crate::{Remap, SampleType, Warp};

const MAX_BYTES: u64 = 1 << 30;

#[derive(PartialEq)]
pub(crate) struct TableFile {
    pub path: PathBuf,
    pub nodes: [u32; 2],
    planes: [Vec<f32>; 2],
    /// Its entries are shares of the source's width and height, from its bottom left corner.
    is_st_map: bool,
}

impl std::fmt::Debug for TableFile {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("TableFile").field(&self.path).finish()
    }
}

fn of_array(array: npy::Array) -> Result<([Vec<f32>; 2], [usize; 2]), String> {
    let (values, lengths) = (&array.values, &array.lengths);
    // A batch of one, as a model gives it, is its only table.
    let batch = lengths.iter().take(lengths.len().saturating_sub(3)).take_while(|&&length| length == 1).count();
    let (size, step, second) = match lengths[batch..] {
        [height, width, 2] => ([width, height], 2, 1),
        [2, height, width] => ([width, height], 1, width * height),
        _ => return Err(format!("a table needs the shape (h, w, 2) or (2, h, w), with x first, not {lengths:?}")),
    };
    let plane =
        |first: usize| values.iter().skip(first).step_by(step).take(values.len() / 2).map(|&it| it as f32).collect();
    Ok(([plane(0), plane(second)], size))
}

fn of_picture(path: &Path) -> Result<([Vec<f32>; 2], [usize; 2]), String> {
    let read = load(path).and_then(|bytes| Stored::decode_positions(&bytes, MAX_BYTES / 8)?.into_picture());
    let image = read.map_err(|error| format!("neither a .npy file nor an ST map: {error}"))?.image;
    let (format, sample) = (image.format(), image.format().sample());
    if sample == SampleType::U8 || format.channels() < 2 {
        return Err(format!("an ST map needs red and green in 16 bits or floats, and this is {format}"));
    }
    let pixels = || image.as_bytes().chunks_exact(format.bytes());
    let plane = |channel: usize| pixels().map(|pixel| sample.read(&pixel[channel * sample.bytes()..]) as f32).collect();
    Ok(([plane(0), plane(1)], image.size().map(|side| side as usize)))
}

impl TableFile {
    pub fn read(path: &Path) -> Result<Self, String> {
        let read = || {
            let (mut file, mut start) = (std::fs::File::open(path).map_err(|error| error.to_string())?, Vec::new());
            file.by_ref().take(npy::MAGIC.len() as u64).read_to_end(&mut start).map_err(|error| error.to_string())?;
            if start.starts_with(b"PK") {
                return Err("an .npz file is not read; save one array, as with np.save(name, np.dstack([x, y]))".into());
            }
            let is_st_map = start != npy::MAGIC;
            let (planes, size) = if is_st_map { of_picture(path)? } else { of_array(npy::read(file, MAX_BYTES)?)? };
            let nodes =
                check_size(size.map(|side| side.try_into().unwrap_or(u32::MAX))).map_err(|error| error.to_string())?;
            Ok(Self { path: path.into(), nodes, planes, is_st_map })
        };
        read().map_err(|cause: String| format!("{}: {cause}", path.display()))
    }

    /// Its x and y, unless it is an ST map.
    pub fn in_pixels(&self) -> Option<[&[f32]; 2]> {
        (!self.is_st_map).then(|| self.planes.each_ref().map(Vec::as_slice))
    }

    /// The table for a source of this size, with the output's size and the sampling options of `like`.
    pub fn remap(&self, source: [u32; 2], like: &Warp) -> Remap<'_> {
        let (planes, size, [width, height]) =
            (self.planes.each_ref().map(Vec::as_slice), like.size, source.map(f64::from));
        let table = match self.is_st_map {
            true => Table {
                scale: DVec2::new(width, -height),
                shift: DVec2::new(0.0, height) - 0.5,
                ..Table::new(planes, size, Mesh::of_pixels(self.nodes, size))
            },
            false => Table::new(planes, size, Mesh::spanning(self.nodes, size)),
        };
        Remap { table, size, sampling: like.sampling }
    }
}
