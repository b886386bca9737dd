//! NumPy's `.npy` files of plain numbers: a header that is a Python dict, and then the values.

use std::fs::File;

use super::encoding::read_within;
use super::quoted;

pub const MAGIC: &[u8] = b"\x93NUMPY";

/// Numbers, with the last axis running fastest.
pub struct Array {
    /// Without the axes of length 1.
    pub shape: Vec<usize>,
    /// With them.
    #[cfg_attr(not(feature = "files"), expect(dead_code, reason = "only a table's file needs them"))]
    pub lengths: Vec<usize>,
    pub values: Vec<f64>,
}

impl Array {
    pub fn finite(self) -> Result<Self, String> {
        match self.values.iter().find(|value| !value.is_finite()) {
            Some(value) => Err(format!("{value} is not a finite number")),
            None => Ok(self),
        }
    }
}

/// Reads what follows [`MAGIC`], up to `limit` bytes.
pub fn read(file: File, limit: u64) -> Result<Array, String> {
    let bytes = read_within(file, limit)?;
    let damaged = || "this .npy file is damaged or cut short".to_owned();
    let (header, data) = match bytes[..] {
        [1, _, a, b, ref rest @ ..] => rest.split_at_checked(u16::from_le_bytes([a, b]).into()),
        [2 | 3, _, a, b, c, d, ref rest @ ..] => rest.split_at_checked(u32::from_le_bytes([a, b, c, d]) as usize),
        _ => None,
    }
    .ok_or_else(damaged)?;
    let header = String::from_utf8_lossy(header).replace('"', "'").replace(' ', "");
    let field = |name: &str, end: char| header.split_once(name)?.1.split(end).next();
    let kind = field("'descr':", ',').ok_or_else(damaged)?.trim_matches('\'');
    let lengths = field("'shape':(", ')').ok_or_else(damaged)?.split(',').filter(|length| !length.is_empty());
    let shape = lengths.map(|length| length.trim_end_matches('L').parse().ok()).collect::<Option<Vec<usize>>>();
    let lengths = shape.ok_or_else(damaged)?;
    let shape: Vec<usize> = lengths.iter().copied().filter(|&length| length != 1).collect();

    let mut values = numbers(kind, data)
        .ok_or_else(|| format!("this .npy file holds {}; save it as float64, float32 or integers", quoted(kind)))?;
    if shape.iter().try_fold(1usize, |count, &length| count.checked_mul(length)) != Some(values.len()) {
        return Err(damaged());
    }
    if header.contains("'fortran_order':True") {
        // Taking an index apart by the last axis first, and putting it together by the first, turns the order round.
        let place = |index: usize| {
            shape
                .iter()
                .rev()
                .fold((index, 0), |(rest, place), length| (rest / length, place * length + rest % length))
                .1
        };
        values = (0..values.len()).map(|index| values[place(index)]).collect();
    }
    Ok(Array { shape, lengths, values })
}

/// The values of a type such as `<f8`.
fn numbers(kind: &str, data: &[u8]) -> Option<Vec<f64>> {
    let (order, name) = kind.split_at_checked(1)?;
    if name == "f2" {
        let number = if order == ">" { half::f16::from_be_bytes } else { half::f16::from_le_bytes };
        return Some(data.as_chunks().0.iter().map(|&bytes| number(bytes).into()).collect());
    }
    macro_rules! of {
        ($($name:literal => $type:ty),+) => {
            match name {
                $($name => {
                    let number = if order == ">" { <$type>::from_be_bytes } else { <$type>::from_le_bytes };
                    Some(data.as_chunks().0.iter().map(|&bytes| number(bytes) as f64).collect())
                })+
                _ => None,
            }
        };
    }
    of!("f8" => f64, "f4" => f32, "i8" => i64, "i4" => i32, "i2" => i16, "i1" => i8, "u8" => u64, "u4" => u32, "u2" => u16, "u1" => u8)
}
