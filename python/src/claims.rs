//! Which bytes the warps in progress read and write.
//!
//! A view with gaps is borrowed from its first sample to its last. So two threads that write the left and the right
//! half of one canvas would each hold the other's pixels mutably, which Rust forbids. Such calls take turns here.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;

/// How long a call sleeps before it looks again. Waiting on a condition would hold a lock across a fork.
const PATIENCE: Duration = Duration::from_micros(100);

struct Borrowed {
    serial: u64,
    process: u32,
    read: Vec<Range<usize>>,
    /// In order, and apart.
    written: Vec<Range<usize>>,
}

/// It is locked only by a thread that has the GIL, so a fork never finds it locked.
static ACTIVE: Mutex<Vec<Borrowed>> = Mutex::new(Vec::new());

fn active(_: Python<'_>) -> MutexGuard<'static, Vec<Borrowed>> {
    ACTIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Whether some bytes overlap any of these ranges, which are in order and apart.
pub fn overlaps(sorted: &[Range<usize>], bytes: &Range<usize>) -> bool {
    sorted.get(sorted.partition_point(|range| range.end <= bytes.start)).is_some_and(|range| range.start < bytes.end)
}

impl Borrowed {
    fn writes_to(&self, other: &Self) -> bool {
        other.read.iter().chain(&other.written).any(|bytes| overlaps(&self.written, bytes))
    }
}

/// While it lives, no other warp writes what this one reads, or touches what it writes.
pub struct Claim<'py> {
    py: Python<'py>,
    serial: u64,
}

impl<'py> Claim<'py> {
    /// Waits for its turn. `written` is in order and apart.
    pub fn new(py: Python<'py>, read: Vec<Range<usize>>, written: Vec<Range<usize>>) -> Self {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        let (serial, process) = (SERIAL.fetch_add(1, Ordering::Relaxed), std::process::id());
        let own = Borrowed { serial, process, read, written };
        loop {
            let mut others = active(py);
            // After a fork, the parent's threads are gone.
            others.retain(|other| other.process == process);
            if !others.iter().any(|other| other.writes_to(&own) || own.writes_to(other)) {
                others.push(own);
                return Self { py, serial };
            }
            drop(others);
            py.detach(|| std::thread::sleep(PATIENCE));
        }
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        active(self.py).retain(|other| other.serial != self.serial);
    }
}
