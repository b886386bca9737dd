//! Where on the device pixels are read from, and where they are written.

use super::program::Binding;
use super::shader::parameters::Parameters;
use super::shader::variant::{Input, Output, Sink, Srgb, Storage};
use crate::plan::{Level, Plan, Rect, Window};
use crate::warp::Storing;
use crate::{PixelFormat, SampleType};

/// A window of a level, on the device.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DeviceWindow {
    pub binding: Binding,
    pub input: Input,
    pub level: Level,
    pub window: Window,
    /// In a buffer: the byte where it begins, and the bytes from row to row. In a texture: its corner.
    pub address: [u32; 2],
    pub layer: u32,
}

pub(crate) fn window_bytes(window: Window, format: PixelFormat) -> u64 {
    (crate::raster::area(window.map(|span| span.len)) * format.bytes() as u64).next_multiple_of(16)
}

impl DeviceWindow {
    /// In a buffer, with no gap between rows.
    pub fn packed(plan: &Plan, level: Level, window: Window, binding: Binding, offset: u64) -> Self {
        let format = plan.format_of(level.index);
        let srgb = if level.index == 0 && plan.blend.linear { Srgb::Decode } else { Srgb::Keep };
        let stride = window[0].len * format.bytes() as u32;
        Self {
            binding,
            input: Input { format, storage: Storage::Buffer, srgb },
            level,
            window,
            address: [offset as u32, stride],
            layer: 0,
        }
    }

    /// The same window as a target, for the dispatch that builds it.
    pub fn as_target(&self) -> (Rect, Target) {
        let rect = Rect { origin: self.window.map(|span| span.start), size: self.window.map(|span| span.len) };
        let (output, [offset, stride]) = (Output { format: self.input.format, sink: Sink::Buffer }, self.address);
        (rect, Target { binding: self.binding, output, address: [offset / 4, stride], area: rect, inset: [0; 2] })
    }

    /// The parameters with which a tile reads it, given the tile's origin and its first column and row of taps.
    pub fn reading(&self, origin: [i64; 2], first_taps: [i64; 2]) -> Parameters {
        // A window under `repeat` may run over the end, and then holds the early pixels a period on.
        let wrapped = |axis: usize| {
            self.window[axis].range().end > self.level.size[axis].into()
                && first_taps[axis] < self.window[axis].start.into()
        };
        Parameters {
            origin: [0, 1]
                .map(|axis| (origin[axis] + if wrapped(axis) { self.level.size[axis].into() } else { 0 }) as i32),
            input: self.address,
            layer: self.layer,
            level_size: self.level.size,
            window_start: self.window.map(|span| span.start),
            window_size: self.window.map(|span| span.len),
            ..Parameters::default()
        }
    }
}

/// Where a tile's pixels go.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    pub binding: Binding,
    pub output: Output,
    /// In a buffer: the word where it begins, and the bytes from row to row. In a tensor: its first sample, and its
    /// width. Else its size.
    pub address: [u32; 2],
    /// The part of the output that it holds.
    pub area: Rect,
    /// In a tensor that is larger than its warp: where the warp's output begins.
    pub inset: [u32; 2],
}

/// The bytes from row to row of an output buffer.
pub(crate) fn output_stride(width: u32, format: PixelFormat) -> u32 {
    width.next_multiple_of(4) * format.bytes() as u32
}

/// How a render pass's fragments are stored: as half floats for a source of bytes, and else as floats.
pub(crate) fn fragment_format(plan: &Plan) -> PixelFormat {
    PixelFormat::of(if plan.blend.source.sample() == SampleType::U8 { SampleType::U16 } else { SampleType::F32 }, 4)
}

/// The bytes of one pixel's sums in a mosaic.
pub(crate) const SUM_BYTES: u32 = 4 * Storing::DEVICE_SUMS as u32;

/// The bytes from row to row of what a plan draws, which may be sums.
pub(crate) fn drawn_stride(width: u32, plan: &Plan) -> u32 {
    if plan.is_layer() { width * SUM_BYTES } else { output_stride(width, plan.blend.output) }
}

impl Target {
    pub fn in_buffer(plan: &Plan, binding: Binding, offset: u64, area: Rect) -> Self {
        let output =
            Output { format: plan.blend.output, sink: if plan.is_layer() { Sink::Sums } else { Sink::Buffer } };
        Self { binding, output, address: [(offset / 4) as u32, drawn_stride(area.size[0], plan)], area, inset: [0; 2] }
    }

    /// Whether four pixels at a time would write no other tile's pixels, and share no word with them. Sums go one by one.
    pub fn is_word_aligned(&self, rect: Rect) -> bool {
        let left = rect.origin[0] - self.area.origin[0];
        let ends_well = rect.size[0].is_multiple_of(4) || left + rect.size[0] == self.area.size[0];
        match self.output.is_packed() {
            true => left.is_multiple_of(4) && ends_well,
            false => !self.output.is_packed_tensor() && self.output.sink != Sink::Sums,
        }
    }

    pub fn place(&self, rect: Rect, parameters: Parameters) -> Parameters {
        let corner = [0, 1].map(|axis| rect.origin[axis] - self.area.origin[axis] + self.inset[axis]);
        Parameters { size: rect.size, output: self.address, corner, ..parameters }
    }
}
