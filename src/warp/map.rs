//! The kinds of map from the output to the source.

/// A kind of map, with what one layer keeps for it. Plain `Map` is the kind alone.
///
/// | Layer | `Projective` | `Lens` | `Table` |
/// |---|---|---|---|
/// | `Plan` | A matrix for each side of the horizon | A view for each side | The caller's entries |
/// | `Tile` | | A polynomial that fits the lens there | The tile's own entries |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Map<P = (), L = (), T = ()> {
    /// A homography alone.
    Projective(P),
    /// A homography that starts from the undistorted picture of a photo.
    Lens(L),
    /// A lookup table, in the homography's place.
    Table(T),
}

impl<P, L, T> Map<P, L, T> {
    pub fn is_projective(&self) -> bool {
        matches!(self, Self::Projective(_))
    }

    #[cfg(feature = "_gpu")]
    pub fn kind(&self) -> Map {
        match self {
            Self::Projective(_) => Map::Projective(()),
            Self::Lens(_) => Map::Lens(()),
            Self::Table(_) => Map::Table(()),
        }
    }
}
