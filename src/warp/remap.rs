//! A warp that is given as a lookup table.

use super::map::Map;
use super::sampling::{Sampling, builder_methods, sampling_options};
use super::table::Table;
use super::{Border, Color, Filter, Warp};
use crate::{Error, Homography, Result};

/// Two tables that say where each output pixel looks in the source, and how to sample there.
///
/// The entries are those of `cv2.remap`, with pixel centres on integers. One that is NaN, or beyond
/// 2^30, shows the background. The kernel widens where neighbouring entries lie far apart.
///
/// ```
/// use quadwarp::{Image, Remap, Warper};
///
/// let source = Image::from_vec(vec![10u8, 20, 30], [3, 1], 1)?;
/// let remap = Remap::new(&[2.0, 1.0, f32::NAN], &[0.0; 3], [3, 1])?;
/// assert_eq!(Warper::new().remap(&source, &remap)?.as_bytes(), [30, 20, 0]);
/// # Ok::<(), quadwarp::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Remap<'a> {
    pub(crate) table: Table<'a>,
    pub(crate) warp: Warp,
}

impl<'a> Remap<'a> {
    /// Borrows an entry for each pixel of an output of this size, row by row.
    pub fn new(map_x: &'a [f32], map_y: &'a [f32], size: [u32; 2]) -> Result<Self> {
        let warp = Warp { map: Map::Table(()), ..Warp::new(Homography::IDENTITY, size)? };
        match [map_x, map_y].iter().find(|plane| plane.len() as u64 != crate::raster::area(size)) {
            Some(plane) => Err(Error::Table { size, found: plane.len() }),
            None => Ok(Self { table: Table { planes: [map_x, map_y], size, origin: [0; 2] }, warp }),
        }
    }

    sampling_options!(builder_methods);

    fn sampling_mut(&mut self) -> &mut Sampling {
        &mut self.warp.sampling
    }

    /// Takes all of those options from a warp.
    pub fn sampled_like(self, warp: &Warp) -> Self {
        Self { warp: Warp { sampling: warp.sampling, ..self.warp }, ..self }
    }

    /// The output's width and height.
    pub fn size(&self) -> [u32; 2] {
        self.warp.size
    }
}
