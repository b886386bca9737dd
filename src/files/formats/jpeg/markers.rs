//! The markers of a JPEG stream: how it is coded, and whether all of it is there.

use std::ops::Range;

const END_OF_IMAGE: u8 = 0xd9;
const START_OF_SCAN: u8 = 0xda;

#[derive(Default)]
pub struct Markers {
    /// The marker of its frame, which names the coding process.
    process: u8,
    /// Each component's identifier, and its blocks across and down in a unit.
    components: Vec<(u8, [u8; 2])>,
    /// For each component, a bit for each of the 64 coefficients that some scan gives in full.
    finished: [u64; 4],
    /// Some scan interleaves several components, but not all.
    has_partial_scan: bool,
    /// Where each scan's coded data lies.
    pub scans: Vec<Range<usize>>,
    /// Where its last marker ends, if it has that.
    pub end: Option<usize>,
    /// It announces further pictures with MPF or XMP, as phones do for previews, gain maps and depth maps.
    pub has_appendix: bool,
}

/// The place of the next marker that begins a segment or ends the image. Stuffed zeros, padding and restarts are none.
fn next_marker(bytes: &[u8], from: usize) -> Option<usize> {
    let is_it = |&at: &usize| bytes.get(at + 1).is_some_and(|marker| !matches!(marker, 0 | 1 | 0xd0..=0xd8 | 0xff));
    memchr::memchr_iter(0xff, bytes.get(from..)?).map(|at| from + at).find(is_it)
}

impl Markers {
    pub fn of(bytes: &[u8]) -> Self {
        let (mut found, mut next) = (Self::default(), next_marker(bytes, 2));
        while let Some(at) = next {
            let (marker, length) = match bytes[at + 1..] {
                [END_OF_IMAGE, ..] => return Self { end: Some(at + 2), ..found },
                [marker, high, low, ..] => (marker, usize::from(u16::from_be_bytes([high, low]))),
                _ => break,
            };
            let (body, after) = (bytes.get(at + 4..at + 2 + length).unwrap_or_default(), at + 2 + length);
            next = next_marker(bytes, after);
            match marker {
                0xc0..=0xcf if ![0xc4, 0xc8, 0xcc].contains(&marker) => {
                    let listed = body.get(6..).unwrap_or_default().as_chunks().0.iter().take(4);
                    found.components = listed.map(|&[name, blocks, _]| (name, [blocks >> 4, blocks & 15])).collect();
                    found.process = marker;
                }
                START_OF_SCAN => found.add_scan(body, after..next.unwrap_or(bytes.len())),
                _ => found.has_appendix |= body.starts_with(b"MPF\0") || body.starts_with(b"http://ns.adobe.com/xap/"),
            }
        }
        found
    }

    fn add_scan(&mut self, header: &[u8], data: Range<usize>) {
        let [_, listed @ .., first, last, bits] = header else { return };
        let band = (*first..=(*last).min(63)).fold(0, |band, coefficient| band | 1 << coefficient);
        let given = if !self.is_progressive() {
            u64::MAX
        } else if bits & 15 == 0 {
            band
        } else {
            0
        };
        for (index, component) in self.components.iter().enumerate() {
            self.finished[index] |= if listed.iter().step_by(2).any(|&name| name == component.0) { given } else { 0 };
        }
        self.has_partial_scan |= (2..self.components.len()).contains(&(listed.len() / 2));
        self.scans.push(data);
    }

    pub fn is_progressive(&self) -> bool {
        self.process & 3 == 2
    }

    pub fn is_arithmetic(&self) -> bool {
        self.process > 0xc8
    }

    /// Whether along some axis a component has more than one block in a unit, but not the most.
    pub fn has_middle_sampling(&self) -> bool {
        (0..2).any(|axis| {
            let blocks = || self.components.iter().map(|component| component.1[axis]);
            blocks().any(|own| own > 1 && Some(own) < blocks().max())
        })
    }

    /// Whether it was cut in a way that a decoder does not notice: between scans, or anywhere in arithmetic coding, for which
    /// zeros after the end are legal data.
    pub fn is_cut(&self) -> bool {
        let lacks_scans = self.finished[..self.components.len()].iter().any(|&finished| finished != u64::MAX);
        self.end.is_none() && (self.is_arithmetic() || lacks_scans)
    }

    /// Whether it has a layout that libjpeg-turbo-rs cannot decode. `is_cmyk` is false for YCCK.
    pub fn is_unusual(&self, is_cmyk: bool) -> bool {
        let Some(&(_, first)) = self.components.first() else { return false };
        let others = || self.components[1..].iter().map(|component| component.1);
        let is_lossless = self.process & 3 == 3;
        let has_odd_sampling = others().any(|blocks| blocks[0] > first[0] || blocks[1] > first[1])
            || (is_cmyk && others().any(|blocks| blocks != first))
            || others().nth(2).is_some_and(|black| black != first);
        !is_lossless && (has_odd_sampling || (self.has_partial_scan && self.process <= 0xc1))
    }
}
