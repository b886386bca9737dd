//! Frame rates, time bases and the shapes of pixels, which are exact fractions.

/// A positive fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ratio {
    pub above: u64,
    pub below: u64,
}

impl Ratio {
    pub const ONE: Self = Self::whole(1);

    pub const fn whole(above: u64) -> Self {
        Self { above, below: 1 }
    }

    /// `None` where either is 0, which stands for a ratio that is not known.
    pub fn new(above: u64, below: u64) -> Option<Self> {
        (above > 0 && below > 0).then_some(Self { above, below })
    }

    /// As in `30000/1001` or `30000:1001`.
    pub fn parse(text: &str) -> Option<Self> {
        let (above, below) = text.split_once(['/', ':'])?;
        Self::new(above.parse::<u32>().ok()?.into(), below.parse::<u32>().ok()?.into())
    }

    pub fn value(self) -> f64 {
        self.above as f64 / self.below as f64
    }

    pub fn inverse(self) -> Self {
        Self { above: self.below, below: self.above }
    }
}

impl Default for Ratio {
    fn default() -> Self {
        Self::ONE
    }
}

impl std::fmt::Display for Ratio {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{}/{}", self.above, self.below)
    }
}
