//! The file of `remap`: a table of positions in a .npy file, optical flow in a .flo file, or an ST map.

use std::io::Read;
use std::path::{Path, PathBuf};

use glam::DVec2;

use super::{Stored, load};
use crate::raster::{area, check_size};
use crate::text::npy;
use crate::warp::{Mesh, Table};
use crate::{Remap, SampleType, Warp};

const MAX_BYTES: u64 = 1 << 30;

#[derive(PartialEq)]
pub(crate) struct TableFile {
    pub path: PathBuf,
    pub nodes: [u32; 2],
    planes: [Vec<f32>; 2],
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Positions or offsets, as the user says.
    Array,
    /// Offsets.
    Flow,
    /// Shares of the source's width and height, from its bottom left corner.
    StMap,
}

/// The start of a file in Middlebury's format for optical flow. The width and the height follow, and then the offsets.
const FLOW_MAGIC: &[u8] = b"PIEH";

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

fn of_flow(bytes: &[u8]) -> Result<([Vec<f32>; 2], [usize; 2]), String> {
    let (words, rest) = bytes.as_chunks::<4>();
    let [_, width, height, offsets @ ..] = words else { return Err("the .flo file ends in its header".into()) };
    let size = [width, height].map(|side| u32::from_le_bytes(*side));
    if offsets.len() as u128 != 2 * u128::from(area(size)) || !rest.is_empty() {
        return Err(format!(
            "the .flo file does not have the length of {} x {} offsets, of up to 1 GiB",
            size[0], size[1]
        ));
    }
    let plane = |axis: usize| offsets.as_chunks::<2>().0.iter().map(|pair| f32::from_le_bytes(pair[axis])).collect();
    Ok(([plane(0), plane(1)], size.map(|side| side as usize)))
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
            let ((planes, size), kind) = if start == npy::MAGIC {
                (of_array(npy::read(file, MAX_BYTES)?)?, Kind::Array)
            } else if start.starts_with(FLOW_MAGIC) {
                file.take(MAX_BYTES).read_to_end(&mut start).map_err(|error| error.to_string())?;
                (of_flow(&start)?, Kind::Flow)
            } else {
                (of_picture(path)?, Kind::StMap)
            };
            let nodes =
                check_size(size.map(|side| side.try_into().unwrap_or(u32::MAX))).map_err(|error| error.to_string())?;
            Ok(Self { path: path.into(), nodes, planes, kind })
        };
        read().map_err(|cause: String| format!("{}: {cause}", path.display()))
    }

    pub fn is_st_map(&self) -> bool {
        self.kind == Kind::StMap
    }

    /// Its x and y, if they may be positions in pixels.
    pub fn in_pixels(&self) -> Option<[&[f32]; 2]> {
        (self.kind == Kind::Array).then(|| self.planes.each_ref().map(Vec::as_slice))
    }

    /// The table for a source of this size, with the output's size and the sampling options of `like`.
    pub fn remap(&self, source: [u32; 2], like: &Warp, is_relative: bool) -> Remap<'_> {
        let (planes, size, [width, height]) =
            (self.planes.each_ref().map(Vec::as_slice), like.size, source.map(f64::from));
        let table = match self.is_st_map() {
            true => Table {
                scale: DVec2::new(width, -height),
                shift: DVec2::new(0.0, height) - 0.5,
                ..Table::new(planes, size, Mesh::of_pixels(self.nodes, size))
            },
            false => Table::new(planes, size, Mesh::spanning(self.nodes, size)),
        };
        Remap { table, size, sampling: like.sampling }.relative(is_relative || self.kind == Kind::Flow)
    }
}
