//! The numbers of one frame, and where its file has them.

pub struct Row {
    pub place: Place,
    pub numbers: Vec<f64>,
}

/// Where a row is in its file, counted from 1.
#[derive(Clone, Copy)]
pub struct Place(pub &'static str, pub usize);

impl std::fmt::Display for Place {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} {}", self.0, self.1)
    }
}
