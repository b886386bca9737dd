//! A TIFF's first directory, for what must be done before the `tiff` crate sees the file.

use tiff::tags::Tag;

pub const PALETTE: u16 = 3;

pub struct Directory<'a> {
    bytes: &'a [u8],
    /// The bytes in an offset, a count or a value: 4, or 8 in BigTIFF.
    word: usize,
}

impl<'a> Directory<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, word: if matches!(bytes, [_, _, 43, 0, ..] | [_, _, 0, 43, ..]) { 8 } else { 4 } }
    }

    fn number(&self, at: usize, size: usize) -> Option<usize> {
        let (field, little) = (self.bytes.get(at..)?.get(..size)?, self.bytes[0] == b'I');
        let value = (0..size).fold(0, |value, i| value << 8 | u64::from(field[if little { size - 1 - i } else { i }]));
        Some(value.try_into().unwrap_or(usize::MAX))
    }

    /// Where each entry starts, as far as the file goes. An entry is a tag, a type, a count and a value.
    fn entries(&self) -> impl Iterator<Item = usize> {
        let start = self.number(self.word, self.word).unwrap_or(usize::MAX);
        let count_size = if self.word == 8 { 8 } else { 2 };
        let count = self.number(start, count_size).unwrap_or(0);
        (start.saturating_add(count_size)..self.bytes.len()).step_by(4 + 2 * self.word).take(count)
    }

    /// Whether a tag claims more values than the file has bytes. The crate would allocate for them.
    pub fn has_overlong_tag(&self) -> bool {
        self.entries().any(|entry| self.number(entry + 4, self.word).is_some_and(|count| count > self.bytes.len()))
    }

    /// A copy of the file in which a palette picture claims to be grey. The crate refuses palettes,
    /// but will then hand over the indices.
    pub fn as_grey(&self) -> Option<Vec<u8>> {
        let tag = usize::from(Tag::PhotometricInterpretation.to_u16());
        let value = self.entries().find(|&entry| self.number(entry, 2) == Some(tag))? + 4 + self.word;
        let mut patched = self.bytes.to_vec();
        *patched.get_mut(value..value + self.word)?.iter_mut().find(|byte| u16::from(**byte) == PALETTE)? = 1;
        Some(patched)
    }
}
