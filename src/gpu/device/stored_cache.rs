//! The driver's compiled pipelines, kept in a file from one run to the next.

use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::context::lock;
use super::wgpu;

pub(crate) struct StoredCache {
    pub cache: wgpu::PipelineCache,
    /// It holds a checksum of 8 bytes, and then wgpu's data. The lock is held while it is written.
    file: Mutex<PathBuf>,
}

fn checksum(data: &[u8]) -> [u8; 8] {
    let mut hasher = DefaultHasher::new();
    hasher.write(data);
    hasher.finish().to_le_bytes()
}

impl StoredCache {
    /// `None` where wgpu has no such cache, which today is anywhere but on Vulkan.
    pub fn open(device: &wgpu::Device, folder: &Path) -> Option<Self> {
        let is_supported = device.features().contains(wgpu::Features::PIPELINE_CACHE);
        let file = folder.join(wgpu::util::pipeline_cache_key(&device.adapter_info()).filter(|_| is_supported)?);
        let stored = std::fs::read(&file).unwrap_or_default();
        let data = stored.split_first_chunk().filter(|(sum, data)| **sum == checksum(data)).map(|(_, data)| data);
        let descriptor = wgpu::PipelineCacheDescriptor { label: Some("quadwarp"), data, fallback: true };
        // SAFETY: wgpu needs data that `get_data` gave. The checksum shows that this is what `save` wrote, undamaged,
        // and wgpu itself passes over the data of another driver or version.
        let cache = unsafe { device.create_pipeline_cache(&descriptor) };
        Some(Self { cache, file: Mutex::new(file) })
    }

    /// A cache only saves time, so a failure is logged and no more.
    pub fn save(&self) {
        let file = lock(&self.file);
        let Some(data) = self.cache.get_data() else { return };
        // Renaming it into place keeps other processes from reading half of it.
        let partial = file.with_extension(std::process::id().to_string());
        let saved = (file.parent().map_or(Ok(()), std::fs::create_dir_all))
            .and_then(|()| std::fs::write(&partial, [&checksum(&data)[..], &data].concat()))
            .and_then(|()| std::fs::rename(&partial, &*file));
        if let Err(error) = saved {
            log::warn!("cannot save the pipeline cache {}: {error}", file.display());
            drop(std::fs::remove_file(partial));
        }
    }
}
