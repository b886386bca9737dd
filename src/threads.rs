//! Sharing jobs among plain threads, for a caller that holds something which other warps wait for.
//!
//! rayon would not do. While the caller waited for its threads, it could be handed another warp, and that one could
//! wait for what the caller holds.

use std::sync::{Mutex, PoisonError};

/// The caller is one of the `threads`.
pub(crate) fn share<J: Send>(jobs: Vec<J>, threads: usize, work: impl Fn(J) + Sync) {
    let jobs = Mutex::new(jobs.into_iter());
    let serve = || std::iter::from_fn(|| jobs.lock().unwrap_or_else(PoisonError::into_inner).next()).for_each(&work);
    std::thread::scope(|scope| {
        // If one cannot be started, the others do its share.
        (1..threads).for_each(|_| drop(std::thread::Builder::new().spawn_scoped(scope, serve)));
        serve();
    });
}
