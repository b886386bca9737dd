//! Memory for pixels.

use crate::{Error, Result};

/// Zeroed memory, or an error where `vec!` would abort.
pub(crate) fn zeroed<T: bytemuck::Pod>(count: u64) -> Result<Vec<T>> {
    let samples = usize::try_from(count).ok().and_then(|count| bytemuck::try_zeroed_vec(count).ok());
    let mut samples = samples.ok_or(Error::OutOfMemory { bytes: count.saturating_mul(size_of::<T>() as u64) })?;
    advise_huge_pages(bytemuck::cast_slice_mut(&mut samples));
    Ok(samples)
}

/// A large image is fresh memory every time, and filling it takes a fault for each page. Most
/// Linux systems give pages 512 times as large only to those who ask.
fn advise_huge_pages(bytes: &mut [u8]) {
    #[cfg(target_os = "linux")]
    {
        const HUGE: usize = 2 << 20;
        let aligned = bytes.get_mut(bytes.as_ptr().align_offset(HUGE)..).unwrap_or_default();
        if aligned.len() >= HUGE {
            // SAFETY: the range lies within `bytes`, and this advice changes no contents. It may be refused.
            unsafe { libc::madvise(aligned.as_mut_ptr().cast(), aligned.len() / HUGE * HUGE, libc::MADV_HUGEPAGE) };
        }
    }
    let _ = bytes;
}
