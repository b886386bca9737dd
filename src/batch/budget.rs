//! A limit on the bytes of pixels that workers hold at once.
//!
//! A worker that would pass the limit waits while any other can still make progress. The last one
//! running always goes on, so an image larger than the whole budget is done alone and nothing deadlocks.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

pub(super) struct Budget {
    limit: u64,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    held: u64,
    running: usize,
}

/// Bytes, or a running worker, given back on drop.
pub(super) struct Claim<'a> {
    budget: &'a Budget,
    bytes: u64,
    workers: usize,
}

impl Budget {
    pub fn new(limit: u64) -> Self {
        Self { limit, state: Mutex::default(), changed: Condvar::new() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts this thread as a worker. Only workers call the other two methods.
    pub fn enter(&self) -> Claim<'_> {
        self.state().running += 1;
        Claim { budget: self, bytes: 0, workers: 1 }
    }

    pub fn reserve(&self, bytes: u64) -> Claim<'_> {
        let mut state = self.state();
        state.running -= 1;
        let must_wait = |state: &mut State| state.held + bytes > self.limit && state.running > 0;
        state = self.changed.wait_while(state, must_wait).unwrap_or_else(PoisonError::into_inner);
        state.running += 1;
        state.held += bytes;
        Claim { budget: self, bytes, workers: 0 }
    }

    /// Takes a lock whose holder may be waiting in `reserve`.
    pub fn lock<'a, T>(&self, mutex: &'a Mutex<T>) -> MutexGuard<'a, T> {
        mutex.try_lock().unwrap_or_else(|_| {
            drop(Claim { budget: self, bytes: 0, workers: 1 });
            let guard = mutex.lock().unwrap_or_else(PoisonError::into_inner);
            self.state().running += 1;
            guard
        })
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        let mut state = self.budget.state();
        state.held -= self.bytes;
        state.running -= self.workers;
        self.budget.changed.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn workers_stay_within_the_limit_and_an_oversized_one_runs_alone() {
        let budget = Budget::new(100);
        std::thread::scope(|scope| {
            for bytes in [40, 40, 40, 30, 500, 500] {
                let budget = &budget;
                scope.spawn(move || {
                    let _worker = budget.enter();
                    for _ in 0..200 {
                        let _claim = budget.reserve(bytes);
                        std::thread::yield_now();
                        let held = budget.state().held;
                        assert!(held <= 100 || held == 500, "{held} bytes held");
                    }
                });
            }
        });
        assert_eq!(budget.state().held, 0);
    }
}
