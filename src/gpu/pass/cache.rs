//! The pyramids that a still source keeps from frame to frame.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::device::context::lock;
use super::device::open::Device;
use super::encode::Resource;
use super::levels::{Arenas, PyramidKey, PyramidLayout};
use crate::Result;

/// One pyramid for each [`PyramidKey`] that the source has been read with.
#[derive(Default)]
pub(crate) struct PyramidCache {
    pyramids: Mutex<Vec<Arc<Pyramid>>>,
    /// How often the pixels have changed.
    changes: AtomicU64,
}

/// All of every level.
pub(crate) struct Pyramid {
    reading: PyramidKey,
    pub bindings: Vec<Resource>,
    /// 1 plus the count of changes when the levels were last built. 0 until the device has built them.
    built: AtomicU64,
    /// The same count for the last build that was recorded, and the serial number of its encoder.
    recorded: Mutex<[u64; 2]>,
    bytes: u64,
    /// The bytes of all such pyramids on the device.
    total: Arc<AtomicU64>,
}

impl Drop for Pyramid {
    fn drop(&mut self) {
        self.total.fetch_sub(self.bytes, Relaxed);
    }
}

impl PyramidCache {
    pub fn changed(&self) {
        self.changes.fetch_add(1, Relaxed);
    }

    /// `None` where another pyramid would pass the budget.
    pub fn pyramid(
        &self,
        device: &Device,
        total: &Arc<AtomicU64>,
        reading: PyramidKey,
        whole: &PyramidLayout,
    ) -> Result<Option<Arc<Pyramid>>> {
        let mut pyramids = lock(&self.pyramids);
        if let Some(known) = pyramids.iter().find(|known| known.reading == reading && Arc::ptr_eq(&known.total, total))
        {
            return Ok(Some(Arc::clone(known)));
        }
        let bytes = whole.bytes.iter().sum();
        let room = device.budget.saturating_sub(total.fetch_add(bytes, Relaxed));
        let mut pyramid = Pyramid {
            reading,
            bindings: Vec::new(),
            built: AtomicU64::new(0),
            recorded: Mutex::default(),
            bytes,
            total: Arc::clone(total),
        };
        if !whole.fits(device, room) {
            return Ok(None);
        }
        pyramid.bindings = Arenas::default().at_least(device, whole.bytes)?;
        pyramids.push(Arc::new(pyramid));
        Ok(pyramids.last().cloned())
    }

    /// The build that a warp in this encoder needs first, if any. An encoder may be dropped, or be submitted after a
    /// later one. So a build that is only recorded counts for its own encoder alone.
    pub fn outdated(&self, pyramid: &Arc<Pyramid>, encoder: u64) -> Option<Build> {
        let changes = self.changes.load(Relaxed) + 1;
        let is_current = pyramid.built.load(Relaxed) >= changes || *lock(&pyramid.recorded) == [changes, encoder];
        (!is_current).then(|| Build { pyramid: Arc::clone(pyramid), changes, encoder })
    }
}

/// The building of a kept pyramid's levels.
pub(crate) struct Build {
    pyramid: Arc<Pyramid>,
    changes: u64,
    encoder: u64,
}

impl Build {
    pub fn recorded(&self) {
        *lock(&self.pyramid.recorded) = [self.changes, self.encoder];
    }

    pub fn finished(self) {
        self.pyramid.built.fetch_max(self.changes, Relaxed);
    }
}
