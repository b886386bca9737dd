//! Crops of a frame that is on the device, straight into a model's input buffer: `cargo run --release --example tensor`.
//!
//! An application would hand that buffer to its model. This one reads it back, and prints what each crop holds.

use std::error::Error;

use quadwarp::array::Element;
use quadwarp::files::Picture;
use quadwarp::gpu::{Gpu, GpuOptions};
use quadwarp::tensor::{Layout, TensorFormat};
use quadwarp::wgpu::{self, BufferUsages};
use quadwarp::{Quad, Warp};

const SIZE: [u32; 2] = [224, 224];

fn main() -> Result<(), Box<dyn Error>> {
    let gpu = Gpu::open(&GpuOptions::new())?;
    // A `TextureSource` would do as well, such as the planes from a video decoder.
    let frame = gpu.upload(&Picture::read("examples/photo.jpg")?)?;
    let detections = [
        [[331.0, 95.0], [679.0, 218.0], [760.0, 687.0], [217.0, 587.0]],
        [[20.0, 20.0], [220.0, 20.0], [220.0, 220.0], [20.0, 220.0]],
    ];
    let crop = |corners| Warp::rectify(Quad::new(corners)?, SIZE);
    let warps = detections.into_iter().map(crop).collect::<quadwarp::Result<Vec<Warp>>>()?;

    let format = TensorFormat::new(SIZE, 3, Element::F32, Layout::Nchw)?;
    let format = format.normalize(&[0.485, 0.456, 0.406], &[0.229, 0.224, 0.225])?;
    let size = format.bytes(warps.len());
    let buffer = |usage| {
        gpu.device().create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
    };
    let input = buffer(BufferUsages::STORAGE | BufferUsages::COPY_SRC);

    let mut encoder = gpu.device().create_command_encoder(&Default::default());
    gpu.record_crops(&mut encoder, &frame, &warps, &input, &format)?;
    // The model's own passes would be recorded here.
    let readback = buffer(BufferUsages::MAP_READ | BufferUsages::COPY_DST);
    encoder.copy_buffer_to_buffer(&input, 0, &readback, 0, size);
    gpu.queue().submit([encoder.finish()]);

    readback.map_async(wgpu::MapMode::Read, .., drop);
    gpu.device().poll(wgpu::PollType::wait_indefinitely())?;
    println!("a tensor of the shape {:?}", format.shape(warps.len()));
    for (index, crop) in readback.get_mapped_range(..)?.chunks(format.bytes(1) as usize).enumerate() {
        let samples = crop.as_chunks().0;
        let sum: f32 = samples.iter().map(|&bytes| f32::from_ne_bytes(bytes)).sum();
        println!("crop {index} has a mean of {:.2}", sum / samples.len() as f32);
    }
    Ok(())
}
