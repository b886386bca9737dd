//! Telling whether the caller's encoder is one that an earlier call recorded into.
//!
//! wgpu compares encoders by their address, which a new encoder often takes over from a finished one. But every call
//! leaves a callback on its encoder, whose debug text counts those, and a new encoder has none. So an encoder is known
//! again only while both its address and that text are as the last call left them.

use std::hash::{BuildHasher, RandomState};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::device::context::lock;
use super::wgpu::CommandEncoder;

/// How many are remembered. An application has about one open on each of its threads.
const REMEMBERED: usize = 16;

/// An encoder as a call found it.
pub(crate) struct Seen {
    /// It is never 0, and never that of another encoder.
    pub serial: u64,
    address: u64,
    text: String,
}

#[derive(Default)]
pub(crate) struct Encoders {
    hasher: RandomState,
    recent: Mutex<Vec<Seen>>,
    last_serial: AtomicU64,
}

impl Encoders {
    pub fn identify(&self, encoder: &CommandEncoder) -> Seen {
        let (address, text) = (self.hasher.hash_one(encoder), format!("{encoder:?}"));
        let before = lock(&self.recent).extract_if(.., |seen| seen.address == address).next();
        let known = before.filter(|seen| seen.text == text).map(|seen| seen.serial);
        Seen { serial: known.unwrap_or_else(|| self.last_serial.fetch_add(1, Relaxed) + 1), address, text }
    }

    /// Call this after adding the callback. If the text did not show that, the encoder is never known again.
    pub fn remember(&self, encoder: &CommandEncoder, seen: Seen) {
        let (mut recent, text) = (lock(&self.recent), format!("{encoder:?}"));
        if text != seen.text {
            recent.truncate(REMEMBERED - 1);
            recent.insert(0, Seen { text, ..seen });
        }
    }
}
