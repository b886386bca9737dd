//! A lookup table: for each output pixel, where it looks in the source.

use glam::{DMat2, DVec2, Vec2};

/// An entry past this stands for no position, as NaN does.
pub(crate) const MAX_ENTRY: f32 = (1u32 << 30) as f32;

/// Two planes of entries, with pixel centres on integers.
#[derive(Clone, Copy)]
pub(crate) struct Table<'a> {
    pub planes: [&'a [f32]; 2],
    pub size: [u32; 2],
    /// The entry of the output's first pixel.
    pub origin: [u32; 2],
}

impl std::fmt::Debug for Table<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Table").field(&self.size).finish()
    }
}

impl<'a> Table<'a> {
    /// The part from this pixel on. Entries around it still count as neighbours.
    pub fn starting_at(self, pixel: [u32; 2]) -> Self {
        Self { origin: [0, 1].map(|axis| self.origin[axis] + pixel[axis]), ..self }
    }

    /// A whole row of a plane, by its row in the output.
    pub fn row(&self, plane: usize, y: i64) -> Option<&'a [f32]> {
        let y = usize::try_from(y + i64::from(self.origin[1])).ok()?;
        self.planes[plane].get(y * self.size[0] as usize..(y + 1) * self.size[0] as usize)
    }

    fn entry(&self, [x, y]: [i64; 2]) -> Option<Vec2> {
        let x = usize::try_from(x + i64::from(self.origin[0])).ok()?;
        let entry = Vec2::new(*self.row(0, y)?.get(x)?, *self.row(1, y)?.get(x)?);
        entry.abs().cmple(Vec2::splat(MAX_ENTRY)).all().then_some(entry)
    }

    /// A pixel's position and Jacobian. Along each axis that takes the shorter of the steps to the two
    /// neighbours, so that a tear is not smeared.
    pub fn look(&self, [x, y]: [i64; 2]) -> Option<(DVec2, DMat2)> {
        let here = self.entry([x, y])?;
        let slope = |dx: i64, dy: i64| {
            let back = self.entry([x - dx, y - dy]).map(|before| here - before);
            let on = self.entry([x + dx, y + dy]).map(|after| after - here);
            let shorter = back.into_iter().chain(on).min_by(|a, b| a.length_squared().total_cmp(&b.length_squared()));
            shorter.unwrap_or_default().as_dvec2()
        };
        Some((here.as_dvec2() + 0.5, DMat2::from_cols(slope(1, 0), slope(0, 1))))
    }
}
