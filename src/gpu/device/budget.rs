//! How the memory budget and the device's limits are shared out.

use super::adapter::GpuOptions;
use super::wgpu;

/// The sets of buffers for pixels from main memory. While the device draws in one, the host empties and refills the
/// other.
pub(crate) const SLOTS: usize = 2;

/// The taps in one submission: tens of milliseconds on an integrated GPU, far from any watchdog.
pub(crate) const SUBMISSION_TAPS: f32 = 268_435_456.0;

/// Bytes in each buffer of a slot, and taps: what a piece needs, or the most that it may.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Usage {
    /// The uploaded windows, the odd pyramid levels and the even ones. A level is built from the
    /// one below, and no dispatch may read and write one buffer.
    pub arenas: [u64; 3],
    pub output: u64,
    pub parameters: u64,
    pub taps: f32,
}

impl Usage {
    pub fn limit(budget: u64, limits: &wgpu::Limits) -> Self {
        // A slot's memory is cut into 64 shares. Source windows get 12, the output 6 and parameters 1. Their staging
        // buffer gets those 19 again, the readback 6, and odd and even levels 13 and 6.
        let share = budget / SLOTS as u64 / 64;
        let most = (limits.max_buffer_size / 3).min(binding_limit(limits));
        let bytes = |shares: u64| (share * shares).min(most) / 256 * 256;
        Self { arenas: [12, 13, 6].map(bytes), output: bytes(6), parameters: bytes(1), taps: 8.0 * SUBMISSION_TAPS }
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self {
            arenas: [0, 1, 2].map(|arena| self.arenas[arena] + other.arenas[arena]),
            output: self.output + other.output,
            parameters: self.parameters + other.parameters,
            taps: self.taps + other.taps,
        }
    }

    pub fn reads_within(&self, limit: &Self) -> bool {
        self.arenas.iter().zip(limit.arenas).all(|(&bytes, limit)| bytes <= limit)
    }

    pub fn is_within(&self, limit: &Self) -> bool {
        self.reads_within(limit)
            && self.output + HEADER <= limit.output
            && self.parameters <= limit.parameters
            && self.taps <= limit.taps
    }
}

/// What limits one dispatch on a device.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DispatchLimits {
    /// The most bytes of parameters that it may bind.
    pub binding: u64,
    /// It is no software adapter.
    pub is_card: bool,
    /// The invocations that keep all of the device busy.
    pub invocations: u64,
    /// Whether footprints read their taps from workgroup memory. To a software adapter that is memory like any other.
    pub stages_texels: bool,
}

/// The workgroup memory that `shaders/draw_staged.wgsl` takes, in bytes. wgpu's downlevel limits allow just this.
const STAGING_BYTES: u32 = 16_352;

impl DispatchLimits {
    pub fn new(limits: &wgpu::Limits, kind: wgpu::DeviceType, options: &GpuOptions) -> Self {
        let is_card = options.as_card.unwrap_or(kind != wgpu::DeviceType::Cpu);
        Self {
            binding: binding_limit(limits),
            is_card,
            invocations: if is_card { 1 << 17 } else { 1 << 10 },
            stages_texels: is_card && limits.max_compute_workgroup_storage_size >= STAGING_BYTES,
        }
    }
}

/// The bytes before the pixels in a buffer that is staged or read back. They hold the completion counter, and are
/// padded to keep the pixels aligned.
pub(crate) const HEADER: u64 = 256;

/// The largest buffer that a shader can use. Its byte offsets are 32 bits.
pub(crate) fn binding_limit(limits: &wgpu::Limits) -> u64 {
    limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(1 << 31)
}
