//! The colours that a picture of indices stands for.

use super::Format;
use crate::{Color, Image, PixelFormat, Result, SampleType};

/// Up to 256 colours.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Palette {
    /// Red, green, blue and alpha.
    pub colors: Vec<[u8; 4]>,
    /// The file gives opacities, even if all are full.
    pub has_alpha: bool,
}

impl Palette {
    /// An index past the end is black.
    pub fn expand(&self, indices: &Image) -> Result<Image> {
        fn look_up<const N: usize>(table: &[[u8; 4]; 256], indices: &[u8], pixels: &mut [u8]) {
            for (pixel, &index) in pixels.as_chunks_mut::<N>().0.iter_mut().zip(indices) {
                pixel.copy_from_slice(&table[usize::from(index)][..N]);
            }
        }
        let table = std::array::from_fn(|index| self.colors.get(index).copied().unwrap_or([0, 0, 0, 255]));
        let mut image = Image::new(indices.size(), PixelFormat::of(SampleType::U8, 3 + usize::from(self.has_alpha)))?;
        (if self.has_alpha { look_up::<4> } else { look_up::<3> })(&table, indices.as_bytes(), image.as_bytes_mut());
        Ok(image)
    }

    /// Whether a file of this format with this palette loses nothing, and can show this background.
    pub fn can_show(&self, background: Color, format: Format) -> bool {
        let has_background =
            background == Color::TRANSPARENT || self.colors.iter().any(|&entry| Color::from_rgba8(entry) == background);
        has_background && (format == Format::Png || self.colors.iter().all(|entry| entry[3] == u8::MAX))
    }

    pub fn make_clear(&mut self, index: u8) {
        self.colors.resize(self.colors.len().max(usize::from(index) + 1), [0, 0, 0, u8::MAX]);
        (self.colors[usize::from(index)], self.has_alpha) = ([0; 4], true);
    }

    /// The nearest colour's index. For transparent it is the first clear one, or else 0, which is a mask's background.
    pub fn index_of(&self, color: Color) -> u8 {
        let wanted = color.to_array().map(|component| 255.0 * component);
        let distance = |entry: &[u8; 4]| match wanted[3] == 0.0 {
            true => u32::from(entry[3] != 0),
            false => entry.iter().zip(wanted).map(|(&has, wants)| (f32::from(has) - wants).powi(2) as u32).sum(),
        };
        (0..=u8::MAX).zip(&self.colors).min_by_key(|(_, entry)| distance(entry)).map_or(0, |(index, _)| index)
    }
}
