//! Moving test pictures into textures and back.

use half::f16;
use quadwarp::Image;
use quadwarp::gpu::Gpu;
use quadwarp::wgpu::TextureFormat::*;
use quadwarp::wgpu::util::DeviceExt;
use quadwarp::wgpu::{self, Texture, TextureFormat, TextureUsages};

use crate::support::values;
pub use crate::version::descriptor;

pub fn upload(gpu: &Gpu, image: &Image, format: TextureFormat) -> Texture {
    let bytes: Vec<u8> = match format {
        Bgra8Unorm | Bgra8UnormSrgb => {
            image.as_bytes().chunks(4).flat_map(|pixel| [pixel[2], pixel[1], pixel[0], pixel[3]]).collect()
        }
        R16Float | Rgba16Float => {
            values(image).into_iter().flat_map(|value| f16::from_f64(value).to_ne_bytes()).collect()
        }
        R32Float | Rg32Float | Rgba32Float => {
            values(image).into_iter().flat_map(|value| (value as f32).to_ne_bytes()).collect()
        }
        _ => image.as_bytes().to_vec(),
    };
    gpu.device().create_texture_with_data(
        gpu.queue(),
        &descriptor(image.size(), format, TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST),
        Default::default(),
        &bytes,
    )
}

pub fn target(gpu: &Gpu, size: [u32; 2], format: TextureFormat, usage: TextureUsages) -> Texture {
    gpu.device().create_texture(&descriptor(size, format, usage | TextureUsages::COPY_SRC))
}

pub fn download(gpu: &Gpu, texture: &Texture) -> Image {
    let row = texture.width() * texture.format().block_copy_size(None).unwrap();
    let stride = row.next_multiple_of(256);
    let usage = wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST;
    let buffer = gpu.device().create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: (stride * texture.height()).into(),
        usage,
        mapped_at_creation: false,
    });
    let mut encoder = gpu.device().create_command_encoder(&Default::default());
    let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(stride), ..Default::default() };
    encoder.copy_texture_to_buffer(
        texture.as_image_copy(),
        wgpu::TexelCopyBufferInfo { buffer: &buffer, layout },
        texture.size(),
    );
    gpu.queue().submit([encoder.finish()]);
    buffer.map_async(wgpu::MapMode::Read, .., Result::unwrap);
    gpu.device().poll(wgpu::PollType::wait_indefinitely()).unwrap();
    let bytes: Vec<u8> = buffer
        .get_mapped_range(..)
        .unwrap()
        .chunks(stride as usize)
        .flat_map(|line| line[..row as usize].to_vec())
        .collect();
    let size = [texture.width(), texture.height()];
    match texture.format() {
        Rgba16Float => Image::from_vec(
            bytes.as_chunks().0.iter().map(|&pair| f16::from_ne_bytes(pair).to_f32()).collect(),
            size,
            4,
        ),
        R32Float | Rg32Float | Rgba32Float => Image::from_vec(
            bytes.as_chunks().0.iter().map(|&four| f32::from_ne_bytes(four)).collect(),
            size,
            texture.format().components().into(),
        ),
        Bgra8Unorm | Bgra8UnormSrgb => Image::from_vec(
            bytes.chunks(4).flat_map(|pixel| [pixel[2], pixel[1], pixel[0], pixel[3]]).collect(),
            size,
            4,
        ),
        Rgb10a2Unorm => {
            let fields = |word: u32| {
                [(0, 1023), (10, 1023), (20, 1023), (30, 3)]
                    .map(|(shift, most)| (word >> shift & most) as f32 / most as f32)
            };
            Image::from_vec(
                bytes.as_chunks().0.iter().flat_map(|&four| fields(u32::from_ne_bytes(four))).collect(),
                size,
                4,
            )
        }
        _ => Image::from_vec(bytes, size, 4),
    }
    .unwrap()
}
