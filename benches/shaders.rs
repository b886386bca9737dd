//! Our shaders beside the plain ones in plain.wgsl, on the best adapter: `cargo bench --bench shaders`.
//!
//! Pixels stay on the device. A time runs from the call to the end of the work, so ours includes planning.

mod race;
#[path = "../src/bin/quadwarp/bench/workloads.rs"]
#[allow(dead_code)]
mod workloads;

use quadwarp::gpu::{Gpu, GpuOptions};
use quadwarp::wgpu::util::DeviceExt;
use quadwarp::wgpu::{self, BindingResource, BufferUsages, TextureUsages};
use quadwarp::{Backend, Filter, PixelFormat, Warper};
use race::Result;
use workloads::Workload;

const FRAME: [u32; 2] = [1920, 1080];

fn race<const N: usize>(gpu: &Gpu, runners: [&mut dyn FnMut() -> Result<()>; N], rounds: usize) -> Result<[f64; N]> {
    race::race(runners, rounds, || Ok(gpu.device().poll(wgpu::PollType::wait_indefinitely()).map(drop)?))
}

fn plain(gpu: &Gpu, entry: &str, resources: &[(u32, BindingResource<'_>)]) -> impl FnMut() -> Result<()> + use<> {
    let pipeline = gpu.device().create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &gpu.device().create_shader_module(wgpu::include_wgsl!("plain.wgsl")),
        entry_point: Some(entry),
        compilation_options: Default::default(),
        cache: None,
    });
    let entries: Vec<_> =
        resources.iter().cloned().map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
    let layout = &pipeline.get_bind_group_layout(0);
    let (group, gpu) = (
        gpu.device().create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries }),
        gpu.clone(),
    );
    move || {
        let mut encoder = gpu.device().create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.dispatch_workgroups(FRAME[0] / 8, FRAME[1] / 8, 1);
        drop(pass);
        gpu.queue().submit([encoder.finish()]);
        Ok(())
    }
}

fn kernels(gpu: &Gpu, name: &str) -> Result<()> {
    let Workload { source, warps, .. } = Workload::new(name, FRAME, PixelFormat::RGBA8, Filter::Linear, false)?;
    let (device, warp) = (gpu.device(), warps[0]);
    let buffer = |contents: &[u8], usage| {
        device.create_buffer_init(&wgpu::util::BufferInitDescriptor { label: None, contents, usage })
    };
    let columns = warp.homography(FRAME).inverse().matrix().to_cols_array_2d().map(|[x, y, z]| [x, y, z, 0.0]);
    let inverse = buffer(
        &columns.as_flattened().iter().flat_map(|&entry| (entry as f32).to_ne_bytes()).collect::<Vec<u8>>(),
        BufferUsages::UNIFORM,
    );
    let [input, output] = [(); 2].map(|()| buffer(source.as_bytes(), BufferUsages::STORAGE));
    let textures = [TextureUsages::TEXTURE_BINDING, TextureUsages::STORAGE_BINDING].map(|usage| {
        let size = wgpu::Extent3d { width: FRAME[0], height: FRAME[1], depth_or_array_layers: 1 };
        let (dimension, format) = (wgpu::TextureDimension::D2, wgpu::TextureFormat::Rgba8Unorm);
        let descriptor = wgpu::TextureDescriptor {
            label: None,
            size,
            mip_level_count: 1,
            sample_count: 1,
            dimension,
            format,
            usage,
            view_formats: &[],
            texture_binding_view_dimension: None,
        };
        device.create_texture_with_data(gpu.queue(), &descriptor, Default::default(), source.as_bytes())
    });
    let views = textures.each_ref().map(|texture| texture.create_view(&Default::default()));
    let read = [
        (0, inverse.as_entire_binding()),
        (1, input.as_entire_binding()),
        (3, BindingResource::TextureView(&views[0])),
    ];
    let written = (2, output.as_entire_binding());
    let (resident, mut result) = (gpu.upload(&source)?, gpu.create_image(FRAME, PixelFormat::RGBA8)?);
    let [ours, theirs, our_textures, their_textures, floor] = race(
        gpu,
        [
            &mut || Ok(gpu.warp_into(&resident, &mut result, &warp)?),
            &mut plain(gpu, "buffers", &[&read[..], std::slice::from_ref(&written)].concat()),
            &mut || {
                let mut encoder = device.create_command_encoder(&Default::default());
                gpu.record_source(&mut encoder, &(&textures[0]).into(), &textures[1], &warp)?;
                gpu.queue().submit([encoder.finish()]);
                Ok(())
            },
            &mut plain(gpu, "textures", &[&read[..], &[(4, BindingResource::TextureView(&views[1]))]].concat()),
            &mut plain(gpu, "write_only", &[written]),
        ],
        20,
    )?;
    for (storage, ours, theirs) in [("buffers", ours, theirs), ("textures", our_textures, their_textures)] {
        println!("| {name}, {storage} | {ours:.1} | {theirs:.1} | **{:.2}x** | {floor:.1} |", theirs / ours);
    }
    Ok(())
}

fn main() -> Result<()> {
    let gpu = Gpu::open(&GpuOptions::new())?;
    gpu.device().on_uncaptured_error(std::sync::Arc::new(|error| panic!("{error}")));
    let software = if gpu.is_software() { ": software, not a real GPU's speed" } else { "" };
    println!(
        "{} ({}){software}\n\n| linear RGBA8, in ms | quadwarp | plain shader | ratio | write only |\n|---|---|---|---|---|",
        gpu.info().name,
        gpu.info().backend
    );
    kernels(&gpu, "rectify")?;
    kernels(&gpu, "place")?;

    let warper = Warper::builder().backend(Backend::Gpu).gpu(gpu.clone()).build()?;
    let crops = || Workload::new("crops", FRAME, PixelFormat::RGBA8, Filter::Linear, false);
    let (mut all, mut each) = (crops()?, crops()?);
    let [together, apart] = race(
        &gpu,
        [&mut || Ok(warper.warp_many(&mut all.tasks()?).map(drop)?), &mut || {
            Ok(each.tasks()?.chunks_mut(1).try_for_each(|task| warper.warp_many(task).map(drop))?)
        }],
        5,
    )?;
    println!(
        "\n1,000 crops from memory to memory: {together:.0} ms in one call, {apart:.0} ms in one call each: {:.1}x",
        apart / together
    );
    Ok(())
}
