//! Tags with their values, and the bytes of the directories that hold them.

use std::collections::BTreeMap;

use tiff::tags::Tag;

/// The types of values.
pub const BYTE: u16 = 1;
pub const ASCII: u16 = 2;
pub const SHORT: u16 = 3;
pub const LONG: u16 = 4;
pub const RATIONAL: u16 = 5;
pub const SIGNED_BYTE: u16 = 6;
pub const UNDEFINED: u16 = 7;
pub const SIGNED_SHORT: u16 = 8;
pub const SIGNED_LONG: u16 = 9;
pub const SIGNED_RATIONAL: u16 = 10;
pub const FLOAT: u16 = 11;
pub const DOUBLE: u16 = 12;
const LONG_8: u16 = 16;

/// Room for the header of either kind of file.
pub const HEADER_BYTES: usize = 16;

/// The bytes in one value of a type that is known.
pub fn value_bytes(kind: u16) -> Option<usize> {
    match kind {
        BYTE | ASCII | SIGNED_BYTE | UNDEFINED => Some(1),
        SHORT | SIGNED_SHORT => Some(2),
        LONG | SIGNED_LONG | FLOAT | 13 => Some(4),
        RATIONAL | SIGNED_RATIONAL | DOUBLE | LONG_8..=18 => Some(8),
        _ => None,
    }
}

#[derive(Clone)]
pub struct Field {
    pub kind: u16,
    pub bytes: Vec<u8>,
}

#[derive(Clone, Default)]
pub struct Fields(pub BTreeMap<u16, Field>);

impl Fields {
    /// The values go in the machine's byte order.
    pub fn set<T: bytemuck::Pod>(&mut self, tag: Tag, kind: u16, values: &[T]) {
        self.0.insert(tag.to_u16(), Field { kind, bytes: bytemuck::cast_slice(values).into() });
    }
}

/// The directories of a file, which lie together from some offset on.
pub struct Directories {
    pub bytes: Vec<u8>,
    start: u64,
    /// The bytes in an offset: 4, or 8 in BigTIFF.
    word: usize,
    is_big_endian: bool,
    first: u64,
    /// Where the last page says that the next one lies.
    link: Option<usize>,
}

impl Directories {
    pub fn new(start: u64, word: usize, is_big_endian: bool) -> Self {
        Self { bytes: Vec::new(), start, word, is_big_endian, first: 0, link: None }
    }

    /// The offset of the next byte.
    pub fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    fn number(&self, value: u64, size: usize) -> Vec<u8> {
        if self.is_big_endian { value.to_be_bytes()[8 - size..].into() } else { value.to_le_bytes()[..size].into() }
    }

    /// A field of offsets or lengths.
    pub fn offsets(&self, values: &[u64]) -> Field {
        let bytes = values.iter().flat_map(|&value| self.number(value, self.word)).collect();
        Field { kind: if self.word == 8 { LONG_8 } else { LONG }, bytes }
    }

    /// Appends bytes on a whole word, and gives their offset.
    fn append(&mut self, bytes: &[u8]) -> u64 {
        self.bytes.resize((self.end().next_multiple_of(self.word as u64) - self.start) as usize, 0);
        let at = self.end();
        self.bytes.extend(bytes);
        at
    }

    fn directory(&mut self, fields: &Fields) -> u64 {
        let mut list = self.number(fields.0.len() as u64, if self.word == 8 { 8 } else { 2 });
        for (&tag, Field { kind, bytes }) in &fields.0 {
            let mut value = bytes.clone();
            if bytes.len() > self.word {
                let at = self.append(bytes);
                value = self.number(at, self.word);
            }
            value.resize(self.word, 0);
            let count = (bytes.len() / value_bytes(*kind).unwrap_or(1)) as u64;
            list.extend(
                [self.number(tag.into(), 2), self.number((*kind).into(), 2), self.number(count, self.word), value]
                    .concat(),
            );
        }
        list.extend(self.number(0, self.word));
        self.append(&list)
    }

    /// Adds a page, and the directories that its tags lead to, such as EXIF's.
    pub fn add_page(&mut self, mut fields: Fields, branches: &[(Tag, Fields)]) {
        for (tag, branch) in branches.iter().filter(|(_, branch)| !branch.0.is_empty()) {
            let at = self.directory(branch);
            fields.0.insert(tag.to_u16(), self.offsets(&[at]));
        }
        let at = self.directory(&fields);
        let offset = self.number(at, self.word);
        match self.link.replace(self.bytes.len() - self.word) {
            Some(link) => self.bytes[link..][..offset.len()].copy_from_slice(&offset),
            None => self.first = at,
        }
    }

    /// The first [`HEADER_BYTES`] of the file.
    pub fn header(&self) -> Vec<u8> {
        let version: &[u64] = if self.word == 8 { &[43, 8, 0] } else { &[42] };
        let mut header = Vec::from(if self.is_big_endian { b"MM" } else { b"II" });
        header.extend(version.iter().flat_map(|&number| self.number(number, 2)));
        header.extend(self.number(self.first, self.word));
        header.resize(HEADER_BYTES, 0);
        header
    }
}
