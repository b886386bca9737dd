//! What does not get from one file into the next.

use std::fmt;

use super::Format;

/// Something that a format could not hold, or that was not read.
///
/// One that [spoils the picture](Self::spoils) is an error, unless [`as_given`](super::WriteOptions::as_given) allows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Loss {
    /// Samples were rounded to fewer bits, or to a palette.
    Depth(Format),
    /// Colour became grey.
    Color(Format),
    /// Transparent parts were laid over black.
    Transparency(Format),
    /// An ICC profile was left out, and the colours could not be converted.
    Profile(Format),
    /// EXIF was asked for and left out.
    Exif(Format),
    /// Floats far outside 0 to 1, such as heights, were clipped.
    Range(Format),
    /// Highlights brighter than white, or a filter's overshoot, were clipped.
    Highlights(Format),
    /// The resolution was left out.
    Resolution(Format),
    /// A gamma, primaries or a transfer curve were left out, and the colours could not be converted.
    ColorSpace(Format),
    /// The value that stands for no data was left out.
    Nodata(Format),
    /// The names, scales and offsets of the bands were left out.
    BandNotes(Format),
    /// Indices into a palette became colours.
    Palette(Format),
    /// Samples took another number type, and kept their values as far as it can hold them.
    NumberType,
    /// The whole range of a signed or wide integer type was scaled to that of black to white.
    Rescaled,
    /// Bands besides colour and alpha were left out.
    Bands,
    /// Channels, layers or masks of the file were not read.
    Channels,
    /// The curve that a TIFF gives for its samples was not read.
    TransferCurve,
    /// The picture's place on the earth was left out.
    Georeference,
}

impl Loss {
    /// Whether the file would show another picture, or lack values that cannot be had back.
    pub fn spoils(self) -> bool {
        matches!(self, Self::Transparency(_) | Self::Range(_) | Self::ColorSpace(_) | Self::Rescaled | Self::Bands)
    }
}

impl fmt::Display for Loss {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cannot = |format: &Format, what: &str| format!("{} cannot hold {what}", format.title());
        formatter.write_str(&match self {
            Self::Depth(format) => cannot(format, "the source's depth, so samples are rounded"),
            Self::Color(format) => cannot(format, "colour, so the picture is grey"),
            Self::Transparency(format) => {
                cannot(format, "transparency, so the picture lies over black; give a --background, or write PNG")
            }
            Self::Profile(format) => cannot(format, "the colour profile"),
            Self::Exif(format) => cannot(format, "this EXIF"),
            Self::Range(format) => {
                cannot(format, "values below 0 or above 1, so they are clipped; TIFF and OpenEXR can")
            }
            Self::Highlights(format) => {
                cannot(format, "what is brighter than white or darker than black, so it is clipped")
            }
            Self::Resolution(format) => cannot(format, "the resolution (dpi)"),
            Self::ColorSpace(format) => {
                cannot(format, "this gamma or these primaries, so the colours would look different; PNG can")
            }
            Self::Nodata(format) => cannot(format, "the value that stands for no data (nodata); TIFF can"),
            Self::BandNotes(format) => cannot(format, "the names, scales and offsets of the bands; TIFF can"),
            Self::Palette(format) => cannot(format, "the palette, so indices become colours; PNG and TIFF can"),
            Self::NumberType => "the samples change their number type; TIFF keeps it".into(),
            Self::Rescaled => {
                "the samples are rescaled from their type's range, so their values change; TIFF keeps them".into()
            }
            Self::Bands => "extra bands besides colour and alpha are left out; TIFF keeps them".into(),
            Self::Channels => "the file's extra channels, layers or masks, such as depth (Z), are left out".into(),
            Self::TransferCurve => "the file's transfer curve is left out, so the colours may look different".into(),
            Self::Georeference => "the georeference is dropped; the command keeps one from TIFF to TIFF, where both it and the warp are affine".into(),
        })
    }
}
