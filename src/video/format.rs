//! How the planes of a frame are sampled, and what their values mean.

use glam::DVec2;

use crate::raster::area;
use crate::{Alpha, Error, Homography, PixelFormat, Result, SampleType};

/// The chroma planes that follow the luma plane. A halved side rounds up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Chroma {
    /// None.
    Mono,
    /// Cb and Cr, at half the width and half the height.
    Yuv420,
    /// The same, interleaved in one plane.
    Nv12,
    /// Cb and Cr, at half the width.
    Yuv422,
    /// Cb and Cr, at full size.
    Yuv444,
}

/// Where a chroma sample lies among the luma samples that share it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Siting {
    /// On the left column, between the rows: MPEG-2, H.264 and HEVC.
    #[default]
    Left,
    /// In their middle: JPEG and MPEG-1.
    Centre,
    /// On the top left one: DV and BT.2020.
    TopLeft,
}

/// How red, green and blue make luma.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ColorMatrix {
    /// Standard definition, and JPEG.
    Bt601,
    /// High definition.
    Bt709,
    /// Ultra high definition.
    Bt2020,
}

impl ColorMatrix {
    /// What players take untagged video of this height for.
    pub(crate) fn guess(height: u32) -> Self {
        if height >= 720 { Self::Bt709 } else { Self::Bt601 }
    }

    #[cfg(feature = "files")]
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Bt601 => "bt601",
            Self::Bt709 => "bt709",
            Self::Bt2020 => "bt2020",
        }
    }

    /// The shares of red and of blue in luma.
    pub(crate) fn shares(self) -> [f64; 2] {
        match self {
            Self::Bt601 => [0.299, 0.114],
            Self::Bt709 => [0.2126, 0.0722],
            Self::Bt2020 => [0.2627, 0.0593],
        }
    }
}

/// The planes, depth, siting and range of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct FrameFormat {
    pub(crate) chroma: Chroma,
    pub(crate) depth: u32,
    pub(crate) siting: Siting,
    pub(crate) full_range: bool,
    matrix: Option<ColorMatrix>,
}

impl FrameFormat {
    /// 8 bits, chroma on the left, and limited range.
    pub const fn new(chroma: Chroma) -> Self {
        Self { chroma, depth: 8, siting: Siting::Left, full_range: false, matrix: None }
    }

    /// P010, P012 and P016, as hardware decoders give them: like NV12, with each sample in the *high* bits of a `u16`.
    ///
    /// That is the same as a depth of 16, so an output's low bits hold further precision.
    pub const fn p010() -> Self {
        Self { depth: 16, ..Self::new(Chroma::Nv12) }
    }

    /// Sets the bits of a sample, from 8 to 16. More than 8 lie in the low bits of a `u16`, in the machine's byte order.
    /// For samples in the high bits, see [`p010`](Self::p010).
    pub fn depth(self, depth: u32) -> Result<Self> {
        if (8..=16).contains(&depth) { Ok(Self { depth, ..self }) } else { Err(Error::Depth { found: depth }) }
    }

    /// Sets where chroma samples lie.
    pub const fn siting(self, siting: Siting) -> Self {
        Self { siting, ..self }
    }

    /// Sets whether black is 0, where in 8 bits it is otherwise 16.
    pub const fn full_range(self, full_range: bool) -> Self {
        Self { full_range, ..self }
    }

    /// Sets the matrix by which a background colour, or a texture, is converted. By default it is BT.709 for a
    /// source of 720 rows or more, and else BT.601.
    pub const fn matrix(self, matrix: ColorMatrix) -> Self {
        Self { matrix: Some(matrix), ..self }
    }

    /// The bytes of a frame of this size whose planes lie one after another, with no gaps.
    pub fn bytes(self, size: [u32; 2]) -> u64 {
        (0..self.planes())
            .map(|plane| area(self.plane_size(plane, size)).saturating_mul(self.pixel(plane).bytes() as u64))
            .fold(0, u64::saturating_add)
    }

    /// The number of planes.
    pub fn planes(self) -> usize {
        match self.chroma {
            Chroma::Mono => 1,
            Chroma::Nv12 => 2,
            _ => 3,
        }
    }

    /// The luma samples to one of this plane, along x and y.
    pub(crate) fn subsampling(self, plane: usize) -> [u32; 2] {
        match self.chroma {
            Chroma::Yuv420 | Chroma::Nv12 if plane > 0 => [2, 2],
            Chroma::Yuv422 if plane > 0 => [2, 1],
            _ => [1, 1],
        }
    }

    pub(crate) fn plane_size(self, plane: usize, size: [u32; 2]) -> [u32; 2] {
        [0, 1].map(|axis| size[axis].div_ceil(self.subsampling(plane)[axis]))
    }

    pub(crate) fn pixel(self, plane: usize) -> PixelFormat {
        let sample = if self.depth > 8 { SampleType::U16 } else { SampleType::U8 };
        PixelFormat::of(sample, if self.chroma == Chroma::Nv12 && plane > 0 { 2 } else { 1 }).with_alpha(Alpha::None)
    }

    /// The scale and the shift from a plane's coordinates to those of luma.
    pub(crate) fn to_luma(self, plane: usize) -> [DVec2; 2] {
        let scale = DVec2::from(self.subsampling(plane).map(f64::from));
        let on_first = match self.siting {
            Siting::Left => DVec2::X,
            Siting::Centre => DVec2::ZERO,
            Siting::TopLeft => DVec2::ONE,
        };
        // A sample at 0.5 is scaled to the middle of its luma samples. The first of those is at 0.5.
        [scale, on_first * (1.0 - scale) / 2.0]
    }

    /// The same as a map.
    pub(crate) fn luma_map(self, plane: usize) -> Result<Homography> {
        let [scale, shift] = self.to_luma(plane);
        Ok(Homography::from_scale(scale)?.then(&Homography::from_translation(shift)?)?)
    }

    /// The shares of red and of blue in luma, for a source of this height.
    fn shares(self, height: u32) -> [f64; 2] {
        self.matrix.unwrap_or(ColorMatrix::guess(height)).shares()
    }

    /// As they are stored: black, white, the chroma of grey, and the range of chroma.
    fn levels(self) -> [f64; 4] {
        let (step, most) = (f64::from(1 << (self.depth - 8)), f64::from((1 << self.depth) - 1));
        if self.full_range {
            [0.0, most, 128.0 * step, most]
        } else {
            [16.0, 235.0, 128.0, 224.0].map(|level| level * step)
        }
    }

    /// The stored luma, Cb and Cr of a colour from 0 to 1, for a source of this height.
    pub(crate) fn encode(self, color: [f64; 3], height: u32) -> [f64; 3] {
        self.encode_exactly(color, height).map(|value| value.round().clamp(0.0, f64::from((1 << self.depth) - 1)))
    }

    fn encode_exactly(self, [red, green, blue]: [f64; 3], height: u32) -> [f64; 3] {
        let ([of_red, of_blue], [black, white, grey, swing]) = (self.shares(height), self.levels());
        let luma = green + of_red * (red - green) + of_blue * (blue - green);
        let chroma = |value: f64, share: f64| grey + swing * (value - luma) / (2.0 - 2.0 * share);
        [black + (white - black) * luma, chroma(blue, of_blue), chroma(red, of_red)]
    }

    /// The rows that give the stored luma, Cb and Cr from red, green and blue, and a 1.
    #[cfg(feature = "files")]
    pub(crate) fn encoding(self, height: u32) -> [[f64; 4]; 3] {
        let black = self.encode_exactly([0.0; 3], height);
        let [red, green, blue] =
            glam::DMat3::IDENTITY.to_cols_array_2d().map(|color| self.encode_exactly(color, height));
        [0, 1, 2].map(|row| [red[row] - black[row], green[row] - black[row], blue[row] - black[row], black[row]])
    }

    /// The rows that give another format's stored luma, Cb and Cr from this one's, and a 1.
    #[cfg(feature = "files")]
    pub(crate) fn recoding(self, to: Self, height: u32) -> [[f64; 4]; 3] {
        let (decoding, of_black) = (self.decoding(height), to.encode_exactly([0.0; 3], height));
        let columns = [0, 1, 2, 3].map(|column| to.encode_exactly(decoding.map(|row| row[column]), height));
        // Encoding adds the levels of black, which belong in the last column alone.
        [0, 1, 2].map(|row| [0, 1, 2, 3].map(|at| columns[at][row] - if at < 3 { of_black[row] } else { 0.0 }))
    }

    /// The rows that give red, green and blue from the stored luma, Cb and Cr, and a 1.
    #[cfg(any(feature = "_gpu", feature = "files"))]
    pub(crate) fn decoding(self, height: u32) -> [[f64; 4]; 3] {
        use glam::DVec4;
        let ([of_red, of_blue], [black, white, grey, swing]) = (self.shares(height), self.levels());
        let luma = (DVec4::X - DVec4::W * black) / (white - black);
        let gain = if self.chroma == Chroma::Mono { 0.0 } else { 2.0 / swing };
        let [red, blue] = [(DVec4::Z, of_red), (DVec4::Y, of_blue)]
            .map(|(chroma, share)| luma + (chroma - DVec4::W * grey) * gain * (1.0 - share));
        [red, (luma - red * of_red - blue * of_blue) / (1.0 - of_red - of_blue), blue].map(Into::into)
    }
}
