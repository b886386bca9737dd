//! What a file holds: pixels, and what it says about them.

use std::sync::Arc;

use super::georeference::Georeference;
use super::{Description, Format, Loss};
use crate::array::{Array, ArrayView, ArrayViewMut, Element};
use crate::blocks::Samples;
use crate::geometry::{FocalLength, SpherePart};
use crate::{Alpha, Image, ImageView, ImageViewMut, PixelFormat, Raster, RasterMut, Result};

/// An image with what its file said about it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Picture {
    /// The pixels, upright.
    pub image: Image,
    /// The ICC profile. Never one for CMYK, since the pixels never are.
    pub icc_profile: Option<Vec<u8>>,
    /// The EXIF block, as a TIFF structure, with its orientation reset and no thumbnail.
    pub exif: Option<Vec<u8>>,
    /// The lens, as far as EXIF tells.
    pub lens: FocalLength,
    /// The format that it was read from.
    pub format: Option<Format>,
    /// The file has more pages or frames than this first one.
    pub has_more: bool,
    /// The resolution, the value for no data, and what was not read.
    pub description: Description,
}

/// Samples of a TIFF that no [`Image`] can hold, with what the file said about them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bands {
    /// The samples, upright.
    pub array: Array,
    /// The ICC profile.
    pub icc_profile: Option<Vec<u8>>,
    /// As in a [`Picture`].
    pub exif: Option<Vec<u8>>,
    /// The file has more pages than this first one.
    pub has_more: bool,
    /// The resolution, the value for no data, and what was not read.
    pub description: Description,
}

/// All samples of a file, in their own type.
#[derive(Clone, Debug, PartialEq)]
#[allow(clippy::exhaustive_enums, missing_docs, reason = "samples either fit an image or do not")]
pub enum Contents {
    Picture(Picture),
    Bands(Bands),
}

/// All that is known of a file but its pixels.
#[derive(Clone, Debug, Default)]
pub(crate) struct About {
    pub icc_profile: Option<Vec<u8>>,
    pub exif: Option<Vec<u8>>,
    pub lens: FocalLength,
    pub format: Option<Format>,
    pub has_more: bool,
    pub description: Description,
    pub sphere_part: Option<SpherePart>,
    pub georeference: Option<Georeference>,
    /// For a frame of an animation, how many milliseconds it is shown.
    pub delay: Option<f64>,
    /// Where another file begins right after this one, as in a stream of JPEGs.
    pub next_file: Option<usize>,
    /// For OpenEXR, the channels besides the picture, such as depth. Each is `f32` or `u32`.
    pub channels: Vec<(String, Arc<Pixels>)>,
}

/// Samples with no gaps, as an image wherever they can be one.
#[derive(Clone, Debug)]
pub(crate) enum Pixels {
    Image(Image),
    Array(Array),
}

impl Pixels {
    pub fn new(size: [u32; 2], channels: usize, element: Element) -> Result<Self> {
        Ok(match element.sample_type().and_then(|sample| PixelFormat::new(sample, channels).ok()) {
            Some(format) => Self::Image(Image::new(size, format.with_alpha(Alpha::None))?),
            None => Self::Array(Array::new(size, channels, element)?),
        })
    }

    /// Zeros of the same kind.
    pub fn like(&self, size: [u32; 2]) -> Result<Self> {
        Ok(match self {
            Self::Image(image) => Self::Image(Image::new(size, image.format())?),
            Self::Array(array) => {
                let Samples { channels, element, alpha } = array.view().into();
                Self::Array(Array::new(size, channels, element)?.with_alpha(alpha))
            }
        })
    }

    pub fn with_alpha(self, alpha: Alpha) -> Self {
        match self {
            Self::Image(image) => Self::Image(image.with_alpha(alpha)),
            Self::Array(array) => Self::Array(array.with_alpha(alpha)),
        }
    }

    pub fn view(&self) -> ArrayView<'_> {
        match self {
            Self::Image(image) => image.view().into(),
            Self::Array(array) => array.view(),
        }
    }

    pub fn view_mut(&mut self) -> ArrayViewMut<'_> {
        match self {
            Self::Image(image) => image.view_mut().into(),
            Self::Array(array) => array.view_mut(),
        }
    }
}

impl About {
    /// A caller may put any pixels into a picture, so its georeference could not be kept true.
    fn without_georeference(mut self) -> Self {
        self.description.left_out.extend(self.georeference.take().map(|_| Loss::Georeference));
        self
    }

    pub fn picture(self, image: Image) -> Picture {
        let Self { icc_profile, exif, lens, format, has_more, description, .. } = self.without_georeference();
        Picture { image, icc_profile, exif, lens, format, has_more, description }
    }

    pub fn contents(self, pixels: Pixels) -> Contents {
        match pixels {
            Pixels::Image(image) => Contents::Picture(self.picture(image)),
            Pixels::Array(array) => {
                let Self { icc_profile, exif, has_more, description, .. } = self.without_georeference();
                Contents::Bands(Bands { array, icc_profile, exif, has_more, description })
            }
        }
    }

    /// The parts that go into another file.
    pub fn kept(icc_profile: &Option<Vec<u8>>, exif: &Option<Vec<u8>>, description: &Description) -> Self {
        let (icc_profile, exif, description) = (icc_profile.clone(), exif.clone(), description.clone());
        Self { icc_profile, exif, description, ..Self::default() }
    }
}

impl From<Image> for Picture {
    fn from(image: Image) -> Self {
        About::default().picture(image)
    }
}

impl From<Array> for Bands {
    fn from(array: Array) -> Self {
        Self { array, icc_profile: None, exif: None, has_more: false, description: Description::default() }
    }
}

/// A warped picture keeps its profile, EXIF and description, all but the resolution.
impl Raster for Picture {
    type Owned = Self;

    fn as_view(&self) -> Result<ImageView<'_>> {
        Ok(self.image.view())
    }

    fn with_pixels(&self, image: Image) -> Result<Self> {
        let mut about = About::kept(&self.icc_profile, &self.exif, &self.description);
        about.description.resolution = None;
        Ok(about.picture(image))
    }
}

impl RasterMut for Picture {
    fn as_view_mut(&mut self) -> Result<ImageViewMut<'_>> {
        Ok(self.image.view_mut())
    }
}
