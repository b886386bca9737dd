//! Changing an image's depth or channels.

use super::{Alpha, Image, ImageView, PixelFormat};
use crate::Result;

impl ImageView<'_> {
    /// A copy in another pixel format.
    ///
    /// Values are rescaled, and no colour space is converted. Colour becomes grey by Rec. 709
    /// luma. Where the new format has no alpha, the picture is laid over black.
    pub fn convert(&self, format: PixelFormat) -> Result<Image> {
        let from = self.format();
        let mut converted = Image::new(self.size(), format)?;
        for (row, new_row) in self.rows().zip(converted.view_mut().rows_mut()) {
            if from == format {
                new_row.copy_from_slice(row);
                continue;
            }
            for (pixel, new_pixel) in row.chunks_exact(from.bytes()).zip(new_row.chunks_exact_mut(format.bytes())) {
                let pixel = from.read(pixel);
                let same_channels = from.with_sample(format.sample()) == format;
                format.write(if same_channels { pixel } else { format.pixel_of(straight(from, pixel)) }, new_pixel);
            }
        }
        Ok(converted)
    }

    /// A copy that lies over a colour, given as red, green, blue and straight alpha. Its own alpha is premultiplied.
    #[cfg(feature = "files")]
    pub(crate) fn over(&self, backdrop: [f32; 4]) -> Result<Image> {
        let mut flat = self.convert(self.format().with_alpha(Alpha::Premultiplied))?;
        let format = flat.format();
        let under = format.pixel_of(backdrop.map(f64::from));
        for bytes in flat.as_bytes_mut().chunks_exact_mut(format.bytes()) {
            let pixel = format.read(bytes);
            format.write(std::array::from_fn(|at| pixel[at] + under[at] * (1.0 - pixel[format.colors()])), bytes);
        }
        Ok(flat)
    }

    #[cfg(feature = "files")]
    pub(crate) fn is_opaque(&self) -> bool {
        let format = self.format();
        let opaque = |pixel: &[u8]| format.sample().read(&pixel[format.colors() * format.sample().bytes()..]) >= 1.0;
        !format.has_alpha() || self.rows().all(|row| row.chunks_exact(format.bytes()).all(opaque))
    }
}

fn straight(format: PixelFormat, pixel: [f64; 4]) -> [f64; 4] {
    let alpha = if format.has_alpha() { pixel[format.colors()] } else { 1.0 };
    let scale = if format.alpha() == Alpha::Premultiplied && alpha > 0.0 { alpha.recip() } else { 1.0 };
    let [red, green, blue] = [0, 1, 2].map(|c| pixel[if format.channels() >= 3 { c } else { 0 }] * scale);
    [red, green, blue, alpha]
}

#[cfg(feature = "files")]
impl PixelFormat {
    /// This format at the greatest depth of some others, and in colour if any is. It keeps its own alpha.
    pub(crate) fn widened(self, others: impl IntoIterator<Item = Self>) -> Self {
        let (sample, colors) = others.into_iter().fold((self.sample(), self.colors()), |(sample, colors), other| {
            // A second or fourth band that is no alpha has a place only under its like.
            let plain = if colors.max(other.colors()) >= 3 { 3 } else { 1 };
            let deeper = std::cmp::max_by_key(sample, other.sample(), |sample| sample.bytes());
            (deeper, if colors == other.colors() { colors } else { plain })
        });
        Self::of(sample, colors + usize::from(self.has_alpha())).with_alpha(self.alpha())
    }
}
