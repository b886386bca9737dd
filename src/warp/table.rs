//! A lookup table: for each output pixel, where it looks in the source.

use glam::DVec2;

use super::Morph;
use crate::Homography;

/// An object of the `gpu` module, which alone knows its type.
pub(crate) type OnDevice<'a> = &'a (dyn std::any::Any + Send + Sync);

/// An entry past this stands for no position, as NaN does.
pub(crate) const MAX_ENTRY: f32 = (1u32 << 30) as f32;

/// Two planes of entries, with pixel centres on integers.
#[derive(Clone, Copy)]
pub(crate) struct Table<'a> {
    pub planes: [&'a [f32]; 2],
    /// Of the output that it is for.
    pub size: [u32; 2],
    /// With this, the planes hold only its nodes.
    pub mesh: Option<Mesh>,
    /// With this, the planes are empty and it makes the entries.
    pub morph: Option<&'a Morph>,
    /// A stored number is an offset from its own pixel.
    pub is_relative: bool,
    /// Entries are rounded to so many steps in a pixel, and at a tie to the even one.
    pub steps: Option<f32>,
    /// Which coordinate each plane stores. A quarter turn of the source swaps them.
    pub axes: [usize; 2],
    /// Pixel p lies at `grid[0] + p * grid[1]` among those that the offsets or the morph are for. Chroma has fewer.
    pub grid: [DVec2; 2],
    /// The entry of the output's first pixel.
    pub origin: [u32; 2],
    /// A stored number of each plane, times `scale` and plus `shift`, is the entry.
    pub scale: DVec2,
    pub shift: DVec2,
    /// The `GpuRemap` that holds the entries. The planes are then empty.
    pub on_device: Option<OnDevice<'a>>,
}

/// A coarse grid, between whose nodes entries are interpolated bilinearly.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mesh {
    pub nodes: [u32; 2],
    /// Pixel p of the output lies at `start + p * step` among the nodes.
    pub start: DVec2,
    pub step: DVec2,
}

impl Mesh {
    /// A pixel on a line of nodes belongs to the cell after it, however its place was rounded.
    pub const BIAS: f64 = 1e-9;

    /// Its outer nodes lie on the corner pixels of an output of this size. With a node on every pixel it is no mesh.
    pub fn spanning(nodes: [u32; 2], size: [u32; 2]) -> Option<Self> {
        let [cells, span] = [nodes, size].map(|size| DVec2::from(size.map(f64::from)) - 1.0);
        (nodes != size).then(|| Self { nodes, start: DVec2::ZERO, step: cells / span.max(DVec2::ONE) })
    }

    /// Its nodes are the centres of a picture's pixels, and that picture is stretched over an output of this size.
    /// Beyond the outer nodes, their cells go on.
    #[cfg(feature = "files")]
    pub fn of_pixels(nodes: [u32; 2], size: [u32; 2]) -> Option<Self> {
        let step = DVec2::from(nodes.map(f64::from)) / DVec2::from(size.map(f64::from));
        (nodes != size).then(|| Self { nodes, start: (step - 1.0) / 2.0, step })
    }

    /// A pixel's nodes before and after it on one axis, and how far it lies towards the second.
    fn cell(&self, axis: usize, pixel: usize) -> ([usize; 2], f64) {
        let (at, last) = (self.start[axis] + pixel as f64 * self.step[axis], self.nodes[axis] as usize - 1);
        let first = ((at + Self::BIAS) as usize).min(last.saturating_sub(1));
        ([first, last.min(first + 1)], at - first as f64)
    }

    /// Fills in the entries of a row from the column `left` on, a cell at a time.
    #[inline(always)]
    fn interpolate(&self, plane: &[f32], [mut left, y]: [usize; 2], mut entries: &mut [f32]) {
        let ((rows, down), width) = (self.cell(1, y), self.nodes[0] as usize);
        let node = |index: usize| if plane[index].abs() <= MAX_ENTRY { f64::from(plane[index]) } else { f64::NAN };
        while !entries.is_empty() {
            let (columns, across) = self.cell(0, left);
            let [from, to] =
                columns.map(|x| node(rows[0] * width + x) * (1.0 - down) + node(rows[1] * width + x) * down);
            let to_next = ((1.0 - Self::BIAS - across) / self.step.x).ceil() as usize;
            let count = if columns[1] + 1 == width { entries.len() } else { to_next.clamp(1, entries.len()) };
            let (first, slope, run);
            (first, slope, (run, entries)) =
                (from + (to - from) * across, (to - from) * self.step.x, entries.split_at_mut(count));
            (0i32..).zip(run).for_each(|(x, entry)| *entry = (first + slope * f64::from(x)) as f32);
            left += count;
        }
    }
}

impl std::fmt::Debug for Table<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Table").field(&self.size).finish()
    }
}

impl<'a> Table<'a> {
    pub fn new(planes: [&'a [f32]; 2], size: [u32; 2], mesh: Option<Mesh>) -> Self {
        Self {
            planes,
            size,
            mesh,
            morph: None,
            is_relative: false,
            steps: None,
            axes: [0, 1],
            grid: [DVec2::ZERO, DVec2::ONE],
            origin: [0; 2],
            scale: DVec2::ONE,
            shift: DVec2::ZERO,
            on_device: None,
        }
    }

    /// The same table with its entries sent on through `change`: a scale and a shift, after a quarter turn or none.
    pub fn leading_to(mut self, change: &Homography) -> Self {
        let matrix = change.matrix() / change.matrix().z_axis.z;
        let mut factors = DVec2::new(matrix.x_axis.x, matrix.y_axis.y);
        if matrix.x_axis.x == 0.0 {
            self.planes.reverse();
            self.axes.reverse();
            [self.scale, self.shift] = [self.scale, self.shift].map(|both| DVec2::new(both.y, both.x));
            factors = DVec2::new(matrix.y_axis.x, matrix.x_axis.y);
        }
        // An entry is half a pixel less than the position that it stands for.
        let shift = (self.shift + 0.5) * factors + matrix.z_axis.truncate() - 0.5;
        Self { scale: self.scale * factors, shift, ..self }
    }

    /// Whether the planes have a number for each pixel.
    pub fn has_every_pixel(&self) -> bool {
        self.mesh.is_none() && self.morph.is_none()
    }

    /// Whether the planes hold each pixel's entry as it is.
    pub fn is_stored_plainly(&self) -> bool {
        let is_changed = self.is_relative || self.steps.is_some();
        self.has_every_pixel() && !is_changed && (self.scale, self.shift) == (DVec2::ONE, DVec2::ZERO)
    }

    /// The part from this pixel on. Entries around it still count as neighbours.
    pub fn starting_at(self, pixel: [u32; 2]) -> Self {
        Self { origin: [0, 1].map(|axis| self.origin[axis] + pixel[axis]), ..self }
    }

    /// Its own row for a row of the output, if it has that.
    pub fn row(&self, y: i64) -> Option<usize> {
        usize::try_from(y + i64::from(self.origin[1])).ok().filter(|&y| y < self.size[1] as usize)
    }

    /// Copies entries of one plane, from one of its own columns and rows on.
    #[inline(always)]
    pub fn read(&self, plane: usize, [left, y]: [usize; 2], entries: &mut [f32]) {
        let (axis, step) = (self.axes[plane], self.grid[1].x);
        let pixel = self.grid[0] + DVec2::new(left as f64, y as f64) * self.grid[1];
        match (self.morph, &self.mesh) {
            (Some(morph), _) => morph.read(axis, pixel + 0.5, step, entries),
            (_, Some(mesh)) => mesh.interpolate(self.planes[plane], [left, y], entries),
            _ => entries.copy_from_slice(&self.planes[plane][y * self.size[0] as usize + left..][..entries.len()]),
        }
        if self.is_relative {
            let (first, step) = (pixel[axis] as f32, if axis == 0 { step as f32 } else { 0.0 });
            entries.iter_mut().enumerate().for_each(|(x, entry)| *entry += first + step * x as i32 as f32);
        }
        if let Some(steps) = self.steps {
            let step = steps.recip();
            entries.iter_mut().for_each(|entry| *entry = (*entry * steps).round_ties_even() * step);
        }
        let (scale, shift) = (self.scale[plane], self.shift[plane]);
        if (scale, shift) != (1.0, 0.0) {
            for entry in entries {
                let moved = (f64::from(*entry) * scale + shift) as f32;
                *entry = if entry.abs() <= MAX_ENTRY { moved } else { f32::NAN };
            }
        }
    }
}
