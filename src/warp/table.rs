//! A lookup table: for each output pixel, where it looks in the source.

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
}
