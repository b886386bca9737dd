//! The row for crops of an RGB8 frame on the device, into an NCHW tensor of floats there.

use crate::Result;
use crate::array::Element;
use crate::gpu::Gpu;
use crate::tensor::{Layout, TensorFormat};
use crate::wgpu::BufferUsages;

use super::resources::{buffer, read, repeated, run};
use super::rivals::{Storage, device_copy, plain_shader};
use super::timing::{Rivals, race};
use super::workloads::Workload;

/// Times it beside its rivals, and leaves the result in the workload's outputs.
pub fn measure(gpu: &Gpu, workload: &mut Workload, is_quick: bool) -> Result<Rivals> {
    let format = TensorFormat::new(workload.warps[0].size(), 3, Element::F32, Layout::Nchw)?;
    let (source, bytes) = (gpu.upload(&workload.source)?, format.bytes(workload.warps.len()));
    let tensor = buffer(gpu, bytes, BufferUsages::STORAGE | BufferUsages::COPY_SRC);
    let ours = repeated(gpu, 16, |encoder| gpu.record_crops(encoder, &source, &workload.warps, &tensor, &format));
    let copy = device_copy(gpu, bytes + workload.source.as_bytes().len() as u64);
    let times = race([Some(ours), Some(plain_shader(gpu, workload, Storage::Buffers)?), None, Some(copy)], is_quick)?;

    let readback = buffer(gpu, bytes, BufferUsages::MAP_READ);
    run(gpu, |encoder| {
        encoder.copy_buffer_to_buffer(&tensor, 0, &readback, 0, bytes);
        Ok(())
    })?;
    read(gpu, &readback, |bytes| {
        for (output, picture) in workload.outputs.iter_mut().zip(bytes.chunks(format.bytes(1) as usize)) {
            for (channel, plane) in picture.chunks(picture.len() / 3).enumerate() {
                for (pixel, &number) in output.as_bytes_mut().chunks_mut(3).zip(plane.as_chunks().0) {
                    pixel[channel] = (255.0 * f32::from_ne_bytes(number)).round() as u8;
                }
            }
        }
    })?;
    Ok(times)
}
