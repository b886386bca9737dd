//! What a codec gives.

use super::description::BandKinds;
use super::palette::Palette;
use super::{About, Pixels, Supply};
use crate::Image;
use crate::geometry::Orientation;

/// Its EXIF is as the file has it.
pub(super) struct Decoded<P = Pixels> {
    pub pixels: P,
    pub about: About,
    /// Where the format states one outside EXIF.
    pub orientation: Option<Orientation>,
    /// The same picture as indices into a palette.
    pub indexed: Option<(P, Palette)>,
    pub overscan: Option<Overscan>,
    pub inks: Option<Inks>,
}

/// A picture together with the data that its file has round it. Renderers leave such a margin for a lens's ST map to read.
pub(crate) struct Overscan {
    pub pixels: Supply,
    /// Where the picture itself begins.
    pub corner: [u32; 2],
}

/// The same picture as its file has it, in CMYK.
pub(crate) struct Inks {
    pub pixels: Supply,
    pub profile: Option<Vec<u8>>,
    pub kinds: BandKinds,
}

/// The pictures of one file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Series {
    pub count: usize,
    /// For an animation, how many times it is played, or 0 for ever. Pages have none.
    pub plays: Option<u32>,
}

impl Series {
    pub const ONE: Self = Self { count: 1, plays: None };
}

impl Decoded {
    pub fn new(image: Image, about: About) -> Self {
        Self { pixels: Pixels::Image(image), about, orientation: None, indexed: None, overscan: None, inks: None }
    }
}

impl From<Decoded> for Decoded<Supply> {
    fn from(Decoded { pixels, about, orientation, indexed, overscan, inks }: Decoded) -> Self {
        let indexed = indexed.map(|(indices, palette)| (indices.into(), palette));
        Self { pixels: pixels.into(), about, orientation, indexed, overscan, inks }
    }
}
