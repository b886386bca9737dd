//! Sharing jobs among plain threads, for a caller that holds something which other warps wait for.
//!
//! rayon would not do. While the caller waited for its threads, it could be handed another warp, and that one could
//! wait for what the caller holds.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

/// The caller is one of the `threads`.
pub fn share<J: Send>(jobs: Vec<J>, threads: usize, work: impl Fn(J) + Sync) {
    let jobs = Mutex::new(jobs.into_iter());
    let serve = || std::iter::from_fn(|| jobs.lock().unwrap_or_else(PoisonError::into_inner).next()).for_each(&work);
    std::thread::scope(|scope| {
        // If one cannot be started, the others do its share.
        (1..threads).for_each(|_| drop(std::thread::Builder::new().spawn_scoped(scope, serve)));
        serve();
    });
}

/// The results of the jobs in their order, or an error. After an error no further job is begun.
pub(crate) fn try_map<J: Send, T: Send, E: Send>(
    jobs: Vec<J>,
    threads: usize,
    work: impl Fn(J) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    let (mut results, has_failed) = (Vec::from_iter(jobs.iter().map(|_| None)), AtomicBool::new(false));
    let threads = threads.min(jobs.len());
    share(jobs.into_iter().zip(&mut results).collect(), threads, |(job, result)| {
        if !has_failed.load(Relaxed) {
            *result = Some(work(job).inspect_err(|_| has_failed.store(true, Relaxed)));
        }
    });
    results.into_iter().flatten().collect()
}

/// Does `own` on this thread. `other` is done meanwhile if there may be two threads, or else afterwards.
pub(crate) fn beside(threads: usize, other: impl FnOnce() + Send, own: impl FnOnce()) {
    let other = Mutex::new(Some(other));
    let serve = || other.lock().unwrap_or_else(PoisonError::into_inner).take().map_or((), |other| other());
    std::thread::scope(|scope| {
        if threads > 1 {
            drop(std::thread::Builder::new().spawn_scoped(scope, serve));
        }
        own();
        serve();
    });
}
