//! Finding an adapter, and the options for opening it.

use std::path::PathBuf;
use std::time::Duration;

use super::wgpu;
use super::wgpu::{Adapter, AdapterInfo, Backends, DeviceType};

use super::nvidia;
use super::wait::finish;
use crate::error::GpuError;

/// NVIDIA's number as a PCI vendor.
const NVIDIA: u32 = 0x10de;

/// Why its card cannot be reached is logged once.
static SAID: std::sync::Once = std::sync::Once::new();

/// Which adapter to open, and how much to ask of it.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct GpuOptions {
    name: Option<String>,
    backends: Option<Backends>,
    pub(crate) memory_budget: u64,
    pub(crate) timeout: Duration,
    pub(crate) limits: Option<wgpu::Limits>,
    pub(crate) hardware_only: bool,
    pub(crate) pipeline_cache: Option<PathBuf>,
    pub(crate) as_card: Option<bool>,
}

impl Default for GpuOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl GpuOptions {
    /// The best adapter, a software one included, within `WGPU_BACKEND` and `WGPU_ADAPTER_NAME`.
    pub fn new() -> Self {
        let timeout = Duration::from_secs(60);
        Self {
            name: None,
            backends: None,
            memory_budget: 512 << 20,
            timeout,
            limits: None,
            hardware_only: false,
            pipeline_cache: None,
            as_card: None,
        }
    }

    /// Takes the best adapter with this in its name, in any letter case. Overrides `WGPU_ADAPTER_NAME`.
    pub fn adapter(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Looks only at these graphics APIs. Overrides `WGPU_BACKEND`.
    pub fn backends(self, backends: Backends) -> Self {
        Self { backends: Some(backends), ..self }
    }

    /// Sets the most bytes of GPU and staging memory for warping pixels from main memory: 512 MiB
    /// by default, and at least 1 MiB. Larger images are drawn in pieces. The pyramids that still
    /// textures keep may take as much again.
    pub fn memory_budget(self, bytes: u64) -> Self {
        Self { memory_budget: bytes.max(1 << 20), ..self }
    }

    /// Sets how long to wait for one submission, 60 seconds by default.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(Duration::from_secs(86_400)), ..self }
    }

    /// Opens the device with these limits instead of the adapter's own.
    pub fn limits(self, limits: wgpu::Limits) -> Self {
        Self { limits: Some(limits), ..self }
    }

    /// Keeps compiled pipelines in a file in this folder, so that later runs start sooner. Only your application should
    /// write there.
    ///
    /// It needs Vulkan, and on your own device the feature `PIPELINE_CACHE`; elsewhere it does nothing. Most desktop
    /// drivers keep such a cache themselves, and most on Android do not.
    pub fn pipeline_cache(self, folder: impl Into<PathBuf>) -> Self {
        Self { pipeline_cache: Some(folder.into()), ..self }
    }

    /// Takes the shaders for a graphics card, or those for a software adapter, whichever the adapter is. For tests.
    #[doc(hidden)]
    pub fn as_card(self, as_card: bool) -> Self {
        Self { as_card: Some(as_card), ..self }
    }

    async fn candidates(&self) -> Vec<Adapter> {
        // wgpu would panic.
        if wgpu::Instance::enabled_backend_features().is_empty() {
            log::warn!("wgpu was built with no backend; enable one of its features, such as `vulkan` or `metal`");
            return Vec::new();
        }
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
        // Without this, a debug build asks for validation layers that few machines have.
        descriptor.flags = wgpu::InstanceFlags::empty();
        let mut descriptor = descriptor.with_env();
        descriptor.backends = self.backends.unwrap_or(descriptor.backends);
        let backends = descriptor.backends;
        let mut found = wgpu::Instance::new(descriptor).enumerate_adapters(backends).await;
        found.retain(|adapter| {
            adapter.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
                && !is_opengl_3(&adapter.get_info())
        });
        found.sort_by_key(|adapter| rank(&adapter.get_info()));
        let reaches_nvidia = found.iter().any(|adapter| adapter.get_info().vendor == NVIDIA);
        if backends.contains(Backends::VULKAN) && !reaches_nvidia {
            SAID.call_once(|| nvidia::why_unreached().into_iter().for_each(|why| log::warn!("{why}")));
        }
        found
    }

    pub(crate) async fn choose(&self) -> Result<Adapter, GpuError> {
        let mut found = self.candidates().await;
        found.retain(|adapter| !self.hardware_only || adapter.get_info().device_type != DeviceType::Cpu);
        if found.is_empty() {
            return Err(GpuError::NoAdapter);
        }
        let name = self.name.clone().or_else(|| std::env::var("WGPU_ADAPTER_NAME").ok()).unwrap_or_default();
        let available: Vec<String> = found.iter().map(|adapter| adapter.get_info().name).collect();
        match available.iter().position(|available| available.to_lowercase().contains(&name.to_lowercase())) {
            Some(index) => Ok(found.swap_remove(index)),
            None => Err(GpuError::UnknownAdapter { name, available }),
        }
    }
}

fn rank(info: &AdapterInfo) -> (u8, bool) {
    let kind = match info.device_type {
        DeviceType::DiscreteGpu => 0,
        DeviceType::IntegratedGpu => 1,
        DeviceType::VirtualGpu => 2,
        DeviceType::Other => 3,
        DeviceType::Cpu => 4,
    };
    (kind, info.backend == wgpu::Backend::Gl)
}

/// The adapters that can run compute shaders, best first, within `WGPU_BACKEND`.
///
/// One whose `device_type` is `Cpu` is software. A browser lists none.
pub fn adapters() -> Vec<AdapterInfo> {
    finish(async { Ok(GpuOptions::new().candidates().await) })
        .unwrap_or_default()
        .iter()
        .map(Adapter::get_info)
        .collect()
}

/// NVIDIA's EGL gives a context of version 3.3. Its extensions promise compute shaders, but its GLSL cannot state them.
fn is_opengl_3(info: &AdapterInfo) -> bool {
    info.backend == wgpu::Backend::Gl && info.driver_info.starts_with("3.3")
}
