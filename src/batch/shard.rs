//! One machine's share of a batch.

use super::error::{BatchError, Result, usage};

/// Share `index` of `count`, counting from 0. As text it is `I/N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub(super) index: u32,
    pub(super) count: u32,
}

impl Shard {
    /// `index` must be less than `count`.
    pub fn new(index: u32, count: u32) -> Result<Self> {
        match index < count {
            true => Ok(Self { index, count }),
            false => Err(usage(format!("there is no share {index} of {count}: shares count from 0"))),
        }
    }
}

impl std::str::FromStr for Shard {
    type Err = BatchError;

    fn from_str(text: &str) -> Result<Self> {
        let numbers =
            text.split_once('/').and_then(|(index, count)| index.trim().parse().ok().zip(count.trim().parse().ok()));
        let (index, count) = numbers.ok_or_else(|| usage("a shard is written like 0/4"))?;
        Self::new(index, count)
    }
}
