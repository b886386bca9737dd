//! `quadwarp devices`: what can do the work.

use crate::{SimdLevel, Warper};
use clap::ArgMatches;
use serde_json::json;

use crate::cli::Failure;
use crate::cli::console::print_line;

pub fn run(matches: &ArgMatches) -> Result<(), Failure> {
    let json = matches.get_flag("json");
    #[cfg(feature = "wgpu31")]
    {
        use crate::wgpu::DeviceType;
        let adapters = crate::gpu::adapters();
        for info in &adapters {
            let kind = match info.device_type {
                DeviceType::DiscreteGpu => "discrete",
                DeviceType::IntegratedGpu => "integrated",
                DeviceType::VirtualGpu => "virtual",
                DeviceType::Cpu => "software",
                DeviceType::Other => "other",
            };
            let driver = format!("{} {}", info.driver, info.driver_info);
            let (api, driver, software) = (info.backend.to_str(), driver.trim(), info.device_type == DeviceType::Cpu);
            print_line(match json {
                true => json!({ "backend": "gpu", "adapter": info.name, "api": api, "type": kind, "software": software, "driver": driver }).to_string(),
                false => format!("gpu  {}  [{api}, {kind}; {driver}]", info.name),
            })?;
        }
        if adapters.is_empty() {
            crate::cli::console::say("note", &crate::gpu::GpuError::NoAdapter.to_string());
        }
    }
    let (simd, threads) = (SimdLevel::best().name(), Warper::new().threads());
    print_line(match json {
        true => json!({ "backend": "cpu", "simd": simd, "threads": threads }).to_string(),
        false => format!("cpu  {simd}, {threads} threads"),
    })
}
