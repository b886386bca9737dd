//! The threads and the instruction set with which a warper does its work on the processor.

use super::simd::level::Simd;

#[derive(Clone, Copy)]
pub(crate) struct Host<'a> {
    #[cfg_attr(not(feature = "_gpu"), expect(dead_code, reason = "it is handed to the GPU backend"))]
    pub simd: Simd,
    /// Without one, work runs in the caller's rayon pool.
    pub pool: Option<&'a rayon::ThreadPool>,
}

impl Host<'_> {
    /// While the caller waits for `work`, rayon may hand it another job. So it must hold nothing that a warp waits for.
    pub fn install<R: Send>(self, work: impl FnOnce() -> R + Send) -> R {
        match self.pool {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }

    pub fn threads(self) -> usize {
        self.pool.map_or_else(rayon::current_num_threads, rayon::ThreadPool::current_num_threads)
    }
}
