//! The directories of a TIFF, each a list of tags that describes one picture.

use tiff::tags::Tag;

use super::tags::SUB_DIRECTORIES;
use crate::files::Format;
use crate::files::error::Result;

/// More directories than this are not searched for a full picture.
const MOST_DIRECTORIES: usize = 256;

const ASCII: u64 = 2;
const RATIONAL: u64 = 5;

#[derive(Clone, Copy)]
pub struct File<'a> {
    pub bytes: &'a [u8],
    pub is_big_endian: bool,
    /// The bytes in an offset, a count or a value: 4, or 8 in BigTIFF.
    pub word: usize,
}

struct Entry<'a> {
    tag: u16,
    kind: u64,
    /// The bytes in one value.
    size: usize,
    data: &'a [u8],
}

pub struct Directory<'a> {
    pub file: File<'a>,
    entries: Vec<Entry<'a>>,
    next: u64,
}

/// The first full picture of a file, and what else the file has.
pub struct Chosen<'a> {
    pub directory: Directory<'a>,
    pub has_more: bool,
    pub has_mask: bool,
}

impl<'a> File<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let word = if matches!(bytes, [_, _, 43, 0, ..] | [_, _, 0, 43, ..]) { 8 } else { 4 };
        Self { bytes, is_big_endian: bytes.starts_with(b"M"), word }
    }

    pub fn slice(&self, at: u64, length: u64) -> Option<&'a [u8]> {
        self.bytes.get(at.try_into().ok()?..)?.get(..length.try_into().ok()?)
    }

    fn number(&self, bytes: &[u8]) -> u64 {
        let append = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
        if self.is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
    }

    fn number_at(&self, at: u64, size: usize) -> Option<u64> {
        self.slice(at, size as u64).map(|bytes| self.number(bytes))
    }

    /// An entry is a tag, a type, a count, and the values or where they are. `None` for one that can be done without.
    fn entry(&self, bytes: &'a [u8]) -> Result<Option<Entry<'a>>> {
        let (tag, kind) = (self.number(&bytes[..2]) as u16, self.number(&bytes[2..4]));
        let (count, value) = bytes[4..].split_at(self.word);
        let size = match kind {
            1 | 2 | 6 | 7 => 1,
            3 | 8 => 2,
            4 | 9 | 11 | 13 => 4,
            5 | 10 | 12 | 16..=18 => 8,
            _ => return Ok(None),
        };
        let length = self.number(count).saturating_mul(size as u64);
        let data = if length <= self.word as u64 {
            value.get(..length as usize)
        } else {
            self.slice(self.number(value), length)
        };
        let is_needed = (kind != ASCII && tag <= Tag::JPEGTables.to_u16()) || tag <= Tag::ImageLength.to_u16();
        match data {
            None if is_needed || tag == Tag::IccProfile.to_u16() => {
                Err(Format::Tiff.damaged("a tag is longer than the file"))
            }
            _ => Ok(data.map(|data| Entry { tag, kind, size, data })),
        }
    }

    fn directory(self, at: u64) -> Result<Directory<'a>> {
        let (count_size, entry_size) = (if self.word == 8 { 8 } else { 2 }, 4 + 2 * self.word);
        let count = self.number_at(at, count_size).filter(|&count| count <= u16::MAX.into());
        let list = count.and_then(|count| self.slice(at + count_size as u64, count * entry_size as u64));
        let list = list.ok_or_else(|| Format::Tiff.damaged("its directory is not within the file"))?;
        let entries =
            list.chunks(entry_size).filter_map(|bytes| self.entry(bytes).transpose()).collect::<Result<_>>()?;
        let next = self.number_at(at + (count_size + list.len()) as u64, self.word).unwrap_or(0);
        Ok(Directory { file: self, entries, next })
    }

    /// Thumbnails, overviews and masks are passed over, unless the file has nothing else.
    pub fn first_picture(self) -> Result<Chosen<'a>> {
        const REDUCED: u64 = 1;
        const MASK: u64 = 4;
        let start = self.number_at(self.word as u64, self.word).unwrap_or(u64::MAX);
        let (mut chosen, mut is_full) =
            (Chosen { directory: self.directory(start)?, has_more: false, has_mask: false }, false);
        let (mut waiting, mut seen) = (vec![start], vec![0]);
        while let Some(at) = waiting.pop().filter(|_| seen.len() <= MOST_DIRECTORIES && !chosen.has_more) {
            if seen.contains(&at) {
                continue;
            }
            seen.push(at);
            let directory = match self.directory(at) {
                Ok(directory) => directory,
                Err(_) if is_full => {
                    chosen.has_more = true;
                    continue;
                }
                Err(error) => return Err(error),
            };
            waiting.push(directory.next);
            let kind = directory.number(Tag::NewSubfileType).unwrap_or(0);
            chosen.has_mask |= kind & MASK != 0;
            if kind & (REDUCED | MASK) != 0 {
                waiting.extend(directory.numbers(SUB_DIRECTORIES).take(MOST_DIRECTORIES));
            } else if is_full {
                chosen.has_more = true;
            } else {
                (chosen.directory, is_full) = (directory, true);
            }
        }
        Ok(chosen)
    }
}

impl<'a> Directory<'a> {
    fn entry(&self, tag: Tag) -> Option<&Entry<'a>> {
        self.entries.iter().find(|entry| entry.tag == tag.to_u16())
    }

    pub fn has(&self, tag: Tag) -> bool {
        self.entry(tag).is_some()
    }

    pub fn bytes(&self, tag: Tag) -> Option<&'a [u8]> {
        self.entry(tag).map(|entry| entry.data)
    }

    pub fn text(&self, tag: Tag) -> Option<&'a str> {
        std::str::from_utf8(self.bytes(tag)?).ok().map(|text| text.trim_end_matches('\0').trim())
    }

    /// No numbers where the tag is missing.
    pub fn numbers(&self, tag: Tag) -> impl ExactSizeIterator<Item = u64> + use<'a> {
        let (file, (data, size)) = (self.file, self.entry(tag).map_or((&[][..], 1), |entry| (entry.data, entry.size)));
        data.chunks(size).map(move |bytes| file.number(bytes))
    }

    pub fn number(&self, tag: Tag) -> Option<u64> {
        self.numbers(tag).next()
    }

    /// The first `N` values of a tag of ratios or whole numbers.
    pub fn ratios<const N: usize>(&self, tag: Tag) -> Option<[f64; N]> {
        let entry = self.entry(tag).filter(|entry| entry.data.len() >= N * entry.size)?;
        let number = |bytes: &[u8]| self.file.number(bytes) as f64;
        let values = std::array::from_fn(|index| match &entry.data[index * entry.size..][..entry.size] {
            ratio if entry.kind == RATIONAL => number(&ratio[..4]) / number(&ratio[4..]),
            whole if entry.kind < RATIONAL => number(whole),
            _ => f64::NAN,
        });
        values.iter().all(|value| value.is_finite()).then_some(values)
    }
}
