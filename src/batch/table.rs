//! The file of `remap`: a table of positions in a .npy file, or an ST map.

use std::borrow::Cow;
use std::io::Read;
use std::path::{Path, PathBuf};

use glam::{DAffine2, DVec2, Vec2};

use super::error::Result;
use super::{Note, Recipe};
use crate::files::{Stored, load};
use crate::raster::check_size;
use crate::text::npy;
use crate::warp::{MAX_ENTRY, Mesh, Table};
use crate::{Homography, SampleType};

const MAX_BYTES: u64 = 1 << 30;

#[derive(PartialEq)]
pub(super) struct TableFile {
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

/// A table for one source and output.
pub(super) struct Entries<'a> {
    planes: [Cow<'a, [f32]>; 2],
    size: [u32; 2],
    mesh: Option<Mesh>,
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

    /// Refuses positions in pixels that look like shares of a picture of this size.
    pub fn judge(&self, recipe: &Recipe, source: [u32; 2]) -> Result<Option<Note>> {
        let planes = self.planes.each_ref().map(Vec::as_slice);
        Ok(if self.is_st_map { None } else { recipe.warp.judge_table(planes, source)?.map(Note::Geometry) })
    }

    /// Its entries lead to the source when upright, which has this size. `to_stored` leads on from there.
    pub fn entries(&self, upright: [u32; 2], to_stored: &Homography, size: [u32; 2]) -> Entries<'_> {
        let [width, height] = upright.map(f64::from);
        let to_upright = match self.is_st_map {
            true => DAffine2::from_cols_array(&[width, 0.0, 0.0, -height, 0.0, height]),
            false => DAffine2::from_translation(DVec2::splat(0.5)),
        };
        let own = Entries {
            planes: self.planes.each_ref().map(|plane| plane.into()),
            size,
            mesh: if self.is_st_map { Mesh::of_pixels(self.nodes, size) } else { Mesh::spanning(self.nodes, size) },
        };
        own.moved(DAffine2::from_translation(DVec2::splat(-0.5)) * DAffine2::from_mat3(to_stored.matrix()) * to_upright)
    }
}

fn planes_of(entries: impl Iterator<Item = Vec2>) -> [Cow<'static, [f32]>; 2] {
    let (x, y): (Vec<f32>, Vec<f32>) = entries.map(|entry| (entry.x, entry.y)).unzip();
    [x.into(), y.into()]
}

impl Entries<'_> {
    pub fn table(&self) -> Table<'_> {
        Table { planes: self.planes.each_ref().map(|plane| &**plane), size: self.size, origin: [0; 2], mesh: self.mesh }
    }

    fn at(&self, index: usize) -> Vec2 {
        Some(Vec2::new(self.planes[0][index], self.planes[1][index]))
            .filter(|it| it.abs().max_element() <= MAX_ENTRY)
            .unwrap_or(Vec2::NAN)
    }

    fn moved(self, change: DAffine2) -> Self {
        if change == DAffine2::IDENTITY {
            return self;
        }
        let entries =
            (0..self.planes[0].len()).map(|index| change.transform_point2(self.at(index).as_dvec2()).as_vec2());
        Self { planes: planes_of(entries), ..self }
    }

    /// The table for a plane of video with this size. Its samples lie at `sample * scale + shift` in luma pixels.
    pub fn of_plane(&self, [scale, shift]: [DVec2; 2], size: [u32; 2]) -> Entries<'_> {
        // The same between indices, whose pixel centres lie on integers.
        let to_luma = DAffine2::from_scale_angle_translation(scale, 0.0, shift + (scale - 1.0) / 2.0);
        let planes = self.planes.each_ref().map(|plane| Cow::Borrowed(&**plane));
        let own = match self.mesh {
            Some(mesh) => Entries {
                planes,
                size,
                mesh: Some(Mesh {
                    start: mesh.start + to_luma.translation * mesh.step,
                    step: scale * mesh.step,
                    ..mesh
                }),
            },
            None if to_luma == DAffine2::IDENTITY => Entries { planes, size, mesh: None },
            None => {
                let samples = (0..size[1]).flat_map(|y| (0..size[0]).map(move |x| DVec2::new(x.into(), y.into())));
                Entries {
                    planes: planes_of(samples.map(|sample| self.between(to_luma.transform_point2(sample)))),
                    size,
                    mesh: None,
                }
            }
        };
        own.moved(to_luma.inverse())
    }

    /// An entry between pixels. It goes on from one pixel by the shorter of its steps, since a mean would lie inside a tear.
    fn between(&self, point: DVec2) -> Vec2 {
        let pixel = point.floor().clamp(DVec2::ZERO, DVec2::from(self.size.map(f64::from)) - 1.0);
        let (index, strides) =
            (pixel.y as usize * self.size[0] as usize + pixel.x as usize, [1, self.size[0] as usize]);
        let (here, ahead) = (self.at(index), (point - pixel).as_vec2());
        let step = |axis: usize| {
            let back = (pixel[axis] > 0.0).then(|| here - self.at(index - strides[axis]));
            let on = (pixel[axis] as u32 + 1 < self.size[axis]).then(|| self.at(index + strides[axis]) - here);
            let steps = back.into_iter().chain(on).filter(|step| step.is_finite());
            steps.min_by(|a, b| a.length_squared().total_cmp(&b.length_squared())).unwrap_or_default()
        };
        here + step(0) * ahead.x + step(1) * ahead.y
    }
}
