//! A warp that is given as a lookup table.

use super::request::request_methods;
use super::sampling::{Sampling, builder_methods, sampling_options};
use super::table::{Mesh, Table};
use super::{Border, Color, Filter, Warp};
use crate::raster::{area, check_size};
use crate::{Error, Result};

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
/// assert_eq!(Warper::new().warp(&source, &remap)?.as_bytes(), [30, 20, 0]);
/// # Ok::<(), quadwarp::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Remap<'a> {
    pub(crate) table: Table<'a>,
    /// Of the output, which may be a part of the one that the table is for.
    pub(crate) size: [u32; 2],
    pub(crate) sampling: Sampling,
}

impl<'a> Remap<'a> {
    /// Borrows an entry for each pixel of an output of this size, row by row.
    pub fn new(map_x: &'a [f32], map_y: &'a [f32], size: [u32; 2]) -> Result<Self> {
        Self::mesh(map_x, map_y, size, size)
    }

    /// Borrows the entries of a grid with so many `nodes` across and down, row by row.
    ///
    /// Its outer nodes lie on the output's corner pixels. Entries between nodes are interpolated bilinearly, a tile at a
    /// time, so no full table is made. A node that is NaN blanks the cells around it.
    pub fn mesh(map_x: &'a [f32], map_y: &'a [f32], nodes: [u32; 2], size: [u32; 2]) -> Result<Self> {
        let table = Table::new([map_x, map_y], check_size(size)?, Mesh::spanning(check_size(nodes)?, size));
        match table.planes.iter().find(|plane| plane.len() as u64 != area(nodes)) {
            Some(plane) => Err(Error::Table { size: nodes, found: plane.len() }),
            None => Ok(Self { table, size, sampling: Sampling::default() }),
        }
    }

    /// Sets whether each entry is an offset from its own pixel, as optical flow is. In a mesh it is still in pixels.
    pub fn relative(self, is_relative: bool) -> Self {
        Self { table: Table { is_relative, ..self.table }, ..self }
    }

    sampling_options!(builder_methods);
    request_methods!('a);

    fn sampling_mut(&mut self) -> &mut Sampling {
        &mut self.sampling
    }

    fn settled(self) -> Self {
        self
    }

    /// Rounds each entry to so many steps in a pixel, as OpenCV does. That is a power of two.
    #[doc(hidden)]
    pub fn stepped(self, steps: Option<f32>) -> Self {
        Self { table: Table { steps, ..self.table }, ..self }
    }

    /// Takes all sampling options from a warp.
    #[doc(hidden)]
    pub fn sampled_like(self, warp: &Warp) -> Self {
        Self { sampling: warp.sampling, ..self }
    }

    /// The output's width and height.
    pub fn size(&self) -> [u32; 2] {
        self.size
    }
}
