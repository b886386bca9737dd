//! The directories of a TIFF, each a list of tags that describes one picture. Values are read when they are asked for.

use std::borrow::Cow;
use std::collections::HashSet;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use tiff::tags::Tag;

use super::fields::{ASCII, DOUBLE, Field, Fields, RATIONAL, value_bytes};
use super::tags::SUB_DIRECTORIES;
use crate::files::Format;
use crate::files::error::Result;
use crate::raster::zeroed;

/// The directories of a file are searched for pages until they have had so many entries together.
const MOST_ENTRIES: usize = 1 << 22;

/// The most directories below one that are searched.
const MOST_BRANCHES: usize = 256;

/// The most bytes in the values of one tag. That is enough for the offsets of 16 million tiles.
const MOST_BYTES: u64 = 1 << 27;

enum Store<'a> {
    Memory(Cow<'a, [u8]>),
    Disk(Mutex<std::fs::File>),
}

#[derive(Clone)]
pub struct File<'a> {
    store: Arc<Store<'a>>,
    pub length: u64,
    pub is_big_endian: bool,
    /// The bytes in an offset, a count or a value: 4, or 8 in BigTIFF.
    pub word: usize,
}

struct Entry {
    tag: u16,
    kind: u16,
    /// The bytes in one value, and where all of them lie in the file.
    size: usize,
    at: u64,
    length: u64,
}

pub struct Directory<'a> {
    pub file: File<'a>,
    entries: Vec<Entry>,
    next: u64,
}

/// Where the directories of a file's full pictures lie. There is at least one.
pub struct Pages {
    pub places: Vec<u64>,
    pub has_mask: bool,
}

impl<'a> File<'a> {
    pub fn in_memory(bytes: Cow<'a, [u8]>) -> Self {
        Self::new(bytes.len() as u64, bytes.first_chunk().copied().unwrap_or_default(), Store::Memory(bytes))
    }

    pub fn on_disk(mut file: std::fs::File) -> io::Result<Self> {
        let mut signature = [0; 4];
        file.read_exact(&mut signature)?;
        Ok(Self::new(file.metadata()?.len(), signature, Store::Disk(file.into())))
    }

    fn new(length: u64, signature: [u8; 4], store: Store<'a>) -> Self {
        let word = if matches!(signature, [_, _, 43, 0] | [_, _, 0, 43]) { 8 } else { 4 };
        Self { store: store.into(), length, is_big_endian: signature[0] == b'M', word }
    }

    pub fn holds(&self, at: u64, length: u64) -> bool {
        at.checked_add(length).is_some_and(|end| end <= self.length)
    }

    /// `None` for bytes that are not within the file.
    pub fn slice(&self, at: u64, length: u64) -> Result<Option<Cow<'_, [u8]>>> {
        match &*self.store {
            _ if !self.holds(at, length) => Ok(None),
            Store::Memory(bytes) => Ok(Some(bytes[at as usize..][..length as usize].into())),
            Store::Disk(file) => {
                let (mut bytes, mut file) = (zeroed(length)?, file.lock().unwrap_or_else(PoisonError::into_inner));
                file.seek(SeekFrom::Start(at))?;
                file.read_exact(&mut bytes)?;
                Ok(Some(bytes.into()))
            }
        }
    }

    fn number(&self, bytes: &[u8]) -> u64 {
        let append = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
        if self.is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
    }

    fn number_at(&self, at: u64, size: usize) -> Result<Option<u64>> {
        Ok(self.slice(at, size as u64)?.map(|bytes| self.number(&bytes)))
    }

    /// An entry is a tag, a type, a count, and the values or where they are. `None` for one that can be done without.
    fn entry(&self, place: u64, bytes: &[u8]) -> Result<Option<Entry>> {
        let (tag, kind) = (self.number(&bytes[..2]) as u16, self.number(&bytes[2..4]) as u16);
        let ((count, value), Some(size)) = (bytes[4..].split_at(self.word), value_bytes(kind)) else { return Ok(None) };
        let length = self.number(count).saturating_mul(size as u64);
        let at = if length <= self.word as u64 { place + 4 + self.word as u64 } else { self.number(value) };
        let is_needed = (kind != ASCII && tag <= Tag::JPEGTables.to_u16()) || tag <= Tag::ImageLength.to_u16();
        match self.holds(at, length) && length <= MOST_BYTES {
            false if is_needed || tag == Tag::IccProfile.to_u16() => {
                Err(Format::Tiff.damaged("a tag is longer than the file"))
            }
            is_whole => Ok(is_whole.then_some(Entry { tag, kind, size, at, length })),
        }
    }

    pub fn directory(&self, at: u64) -> Result<Directory<'a>> {
        let outside = || Format::Tiff.damaged("its directory is not within the file");
        let (count_size, entry_size) = (if self.word == 8 { 8 } else { 2 }, 4 + 2 * self.word);
        let count = self.number_at(at, count_size)?.filter(|&count| count <= u16::MAX.into()).ok_or_else(outside)?;
        let start = at + count_size as u64;
        let list = self.slice(start, count * entry_size as u64)?.ok_or_else(outside)?;
        let places = (start..).step_by(entry_size).zip(list.chunks(entry_size));
        let entries =
            places.filter_map(|(place, bytes)| self.entry(place, bytes).transpose()).collect::<Result<_>>()?;
        let next = self.number_at(start + list.len() as u64, self.word)?.unwrap_or(0);
        Ok(Directory { file: self.clone(), entries, next })
    }

    /// Thumbnails, overviews and masks are passed over, unless the file has nothing else. A later directory that is damaged,
    /// or past the limit, counts as a page that cannot be read.
    pub fn pages(&self) -> Result<Pages> {
        const REDUCED: u64 = 1;
        const MASK: u64 = 4;
        let start = self.number_at(self.word as u64, self.word)?.unwrap_or(u64::MAX);
        let (mut pages, mut entries) = (Pages { places: Vec::new(), has_mask: false }, 0);
        let (mut waiting, mut seen) = (vec![start], HashSet::from([0]));
        while let Some(at) = waiting.pop() {
            if !seen.insert(at) {
                continue;
            }
            let directory = match self.directory(at) {
                Err(error) if pages.places.is_empty() => return Err(error),
                Ok(directory) if entries < MOST_ENTRIES => directory,
                _ => {
                    pages.places.push(u64::MAX);
                    break;
                }
            };
            waiting.push(directory.next);
            let kind = directory.number(Tag::NewSubfileType).unwrap_or(0);
            pages.has_mask |= kind & MASK != 0;
            match kind & (REDUCED | MASK) {
                0 => pages.places.push(at),
                _ => waiting.extend(directory.first_numbers(SUB_DIRECTORIES, MOST_BRANCHES)),
            }
            entries += directory.entries.len().max(MOST_ENTRIES >> 16);
        }
        pages.places.extend(pages.places.is_empty().then_some(start));
        Ok(pages)
    }
}

impl Directory<'_> {
    fn entry(&self, tag: Tag) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.tag == tag.to_u16())
    }

    /// The bytes of up to `most` values.
    fn values(&self, entry: &Entry, most: usize) -> Option<Cow<'_, [u8]>> {
        self.file.slice(entry.at, entry.length.min((most as u64).saturating_mul(entry.size as u64))).ok()?
    }

    pub fn has(&self, tag: Tag) -> bool {
        self.entry(tag).is_some()
    }

    pub fn bytes(&self, tag: Tag) -> Option<Vec<u8>> {
        self.values(self.entry(tag)?, usize::MAX).map(Cow::into_owned)
    }

    pub fn text(&self, tag: Tag) -> Option<String> {
        std::str::from_utf8(&self.bytes(tag)?).ok().map(|text| text.trim_end_matches('\0').trim().into())
    }

    /// No numbers where the tag is missing.
    pub fn numbers(&self, tag: Tag) -> Vec<u64> {
        self.first_numbers(tag, (MOST_BYTES / 8) as usize)
    }

    pub fn first_numbers(&self, tag: Tag, most: usize) -> Vec<u64> {
        let read = |entry| Some(self.values(entry, most)?.chunks(entry.size).map(|it| self.file.number(it)).collect());
        self.entry(tag).and_then(read).unwrap_or_default()
    }

    pub fn number(&self, tag: Tag) -> Option<u64> {
        self.first_numbers(tag, 1).pop()
    }

    /// Up to `most` values of a tag of ratios, doubles or whole numbers.
    pub fn reals(&self, tag: Tag, most: usize) -> Vec<f64> {
        let Some(entry) = self.entry(tag) else { return Vec::new() };
        let number = |bytes: &[u8]| self.file.number(bytes) as f64;
        let real = |bytes: &[u8]| match entry.kind {
            RATIONAL => number(&bytes[..4]) / number(&bytes[4..]),
            DOUBLE => f64::from_bits(self.file.number(bytes)),
            ..RATIONAL => number(bytes),
            _ => f64::NAN,
        };
        self.values(entry, most).unwrap_or_default().chunks(entry.size).map(real).collect()
    }

    /// The first `N` of those, if they are finite.
    pub fn ratios<const N: usize>(&self, tag: Tag) -> Option<[f64; N]> {
        self.reals(tag, N).try_into().ok().filter(|values: &[f64; N]| values.iter().all(|value| value.is_finite()))
    }

    /// Copies the wanted tags that are short, in the file's byte order.
    pub fn fields(&self, is_wanted: impl Fn(u16) -> bool) -> Fields {
        const MOST_FIELDS: usize = 256;
        let short = self.entries.iter().filter(|entry| is_wanted(entry.tag) && entry.length <= u16::MAX.into());
        let copy = |it: &Entry| Some((it.tag, Field { kind: it.kind, bytes: self.values(it, usize::MAX)?.into() }));
        Fields(short.take(MOST_FIELDS).filter_map(copy).collect())
    }
}
