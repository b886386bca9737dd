//! Warping pixels that are in main memory: upload, draw and read back, a piece at a time.
//!
//! A piece is as many groups of tiles as a slot holds, from any number of tasks. Only the windows
//! that tiles read go up, and only tiles that show the picture come back.

use std::collections::VecDeque;

use super::device::budget::{HEADER, Usage};
use super::device::buffers::{Lease, PARAMETERS, READBACK, STORAGE, UPLOAD, check_completions, unmappable};
use super::device::wait::Pending;
use super::handle::Gpu;
use super::pass::copying::{ReadbackTile, stage, unstage};
use super::pass::encode::{BoundProgram, Resource, SideInputs};
use super::pass::piece::{Entry, Group, arena, divide, divide_shrunk, tile_bytes};
use super::pass::place::{DeviceWindow, Target, window_bytes};
use super::pass::program::Pass;
use super::pass::tiling::Tiling;
use super::shader::maps::map_bytes;
use super::wgpu;
use crate::cpu::{BufferPools, Host, Pyramid, Texels};
use crate::plan::{LevelReads, Part, Plan, Rect, Window};
use crate::{Result, SampleType, Task};

/// Planned tiles are sent on at this count, or when their maps take this many bytes. That bounds the host's memory.
const MAX_ENTRIES: usize = 1 << 15;
const MAX_MAP_BYTES: u64 = 32 << 20;

/// The binding of the output, after the three arenas.
const OUTPUT: usize = 3;

struct InFlight<'a> {
    lease: Lease<'a>,
    pending: Pending,
    readback: wgpu::Buffer,
    bytes: u64,
    completions: u32,
    drawn: Vec<ReadbackTile>,
}

struct Transfer<'a, 'b> {
    gpu: &'a Gpu,
    tasks: &'a mut [Task<'b>],
    plans: Vec<Plan<'b>>,
    host: Host<'a>,
    /// The most that a piece takes.
    limit: Usage,
    piece: Vec<Group>,
    load: Usage,
    in_flight: VecDeque<InFlight<'a>>,
}

impl Gpu {
    /// The host's threads share the copying, and build any pyramid whose source the device cannot hold.
    pub(crate) async fn run(&self, tasks: &mut [Task<'_>], host: Host<'_>) -> Result<()> {
        let plans: Vec<Plan> = tasks.iter().map(plan_of).collect();
        // Pieces are as large as they may be. On a card, smaller ones cost more than their overlap with the copying gains.
        let limit = self.0.device.limit;
        let mut transfer = Transfer {
            gpu: self,
            tasks,
            plans,
            host,
            limit,
            piece: Vec::new(),
            load: Usage::default(),
            in_flight: VecDeque::new(),
        };
        let (mut entries, mut bytes) = (Vec::new(), 0);
        for index in 0..transfer.tasks.len() {
            let plan = &transfer.plans[index];
            let tiling = Tiling::within(plan, self.0.device.room, &limit);
            for cell in tiling.cells(plan) {
                let (plan, task) = (&transfer.plans[index], &mut transfer.tasks[index]);
                plan.split(cell, &tiling.splitting, &mut |part| match part {
                    Part::Empty(rect) => (0..plan.planes()).for_each(|plane| plan.fill(plane, rows(task, rect, plane))),
                    Part::Tile(tile) => {
                        bytes += map_bytes(&tile);
                        entries.push((index, tile));
                    }
                });
                if entries.len() >= MAX_ENTRIES || bytes >= MAX_MAP_BYTES {
                    bytes = 0;
                    transfer.send(std::mem::take(&mut entries)).await?;
                }
            }
            if !transfer.reads_alike(index, index + 1) {
                transfer.send(std::mem::take(&mut entries)).await?;
            }
        }
        transfer.submit_piece().await?;
        transfer.collect_all().await
    }
}

/// The pixels for a tensor are drawn in floats, and get their type, scale and layout as they are copied back.
fn plan_of<'a>(task: &Task<'a>) -> Plan<'a> {
    let mut plan = Plan::of(task);
    if plan.storing.is_some() {
        plan.blend.output = plan.blend.output.with_sample(SampleType::F32);
    }
    plan
}

fn rows<'a>(task: &'a mut Task<'_>, mut rect: Rect, plane: usize) -> impl Iterator<Item = &'a mut [u8]> {
    let stride = task.output.stride();
    rect.origin[1] += plane as u32 * task.storing.and_then(|storing| storing.plane_rows).unwrap_or(0);
    rect.rows(task.output.format(), task.output.bytes_mut(), stride)
}

impl<'a> Transfer<'a, '_> {
    /// Whether two tasks can share windows and levels.
    fn reads_alike(&self, a: usize, b: usize) -> bool {
        let key = |index: usize| {
            let (source, plan) = (self.tasks.get(index)?.source, &self.plans[index]);
            Some((
                source.bytes().as_ptr(),
                (plan.source_size, plan.held),
                source.stride(),
                plan.blend.source,
                plan.blend.linear,
                plan.border,
            ))
        };
        key(a) == key(b)
    }

    async fn send(&mut self, entries: Vec<Entry>) -> Result<()> {
        let Some(&(task, _)) = entries.first() else { return Ok(()) };
        let limit = self.limit;
        let (mut groups, too_deep) = divide(&self.plans, entries, &limit);
        if !too_deep.is_empty() {
            // This frees our slots, which a warp that rayon hands to this thread meanwhile would wait for.
            self.collect_all().await?;
            let (source, plan, mut needs) = (self.tasks[task].source, &self.plans[task], LevelReads::default());
            too_deep.iter().for_each(|(_, tile)| needs.include(tile.level, &tile.taps));
            let build = || Pyramid::build(self.host.simd, &BufferPools::default(), source, plan, needs);
            groups.extend(divide_shrunk(&self.plans, too_deep, &limit, self.host.install(build)?));
        }
        for group in groups {
            if !self.load.plus(&group.load).is_within(&limit) {
                self.submit_piece().await?;
            }
            self.load = self.load.plus(&group.load);
            self.piece.push(group);
        }
        Ok(())
    }

    async fn submit_piece(&mut self) -> Result<()> {
        if self.piece.is_empty() {
            return Ok(());
        }
        let gpu = self.gpu;
        let lease = match gpu.0.slots.try_lease() {
            Some(lease) => lease,
            None => match self.in_flight.pop_front() {
                Some(oldest) => self.collect(oldest).await?,
                None => gpu.0.slots.lease().await,
            },
        };
        let submitted = gpu.0.device.guard(|| self.submit(lease))?;
        self.in_flight.push_back(submitted);
        Ok(())
    }

    /// The steps of the piece, and where each tile is drawn.
    fn lay_out(&self) -> (Pass, Vec<ReadbackTile>) {
        let (mut pass, mut drawn) = (Pass::new(self.gpu.0.device.room), Vec::new());
        let (mut used, mut offset) = ([0; 3], 0);
        for group in &self.piece {
            let plan = &self.plans[group.entries[0].0];
            let mut levels: Vec<DeviceWindow> = Vec::new();
            for (index, &(level, window)) in group.windows.iter().enumerate() {
                let held = DeviceWindow::packed(plan, level, window, arena(index), used[arena(index)]);
                used[arena(index)] += window_bytes(window, held.input.format);
                if let Some(below) = levels.last() {
                    pass.halve(plan, below, &held);
                }
                levels.push(held);
            }
            for &(task, ref tile) in &group.entries {
                let (plan, rect) = (&self.plans[task], tile.rect);
                let target = Target::in_buffer(plan, OUTPUT, offset, rect);
                pass.draw(plan, tile, &levels[(tile.level - levels[0].level.index) as usize], &target);
                drawn.push(ReadbackTile { task, rect, offset: HEADER + offset, stride: target.address[1] });
                offset += tile_bytes(plan, tile);
            }
        }
        (pass, drawn)
    }

    /// Writes the windows at the start of `staged`, and from `backdrop` on the pixels that are drawn over. Returns their bytes.
    fn stage_pixels(&self, mut staged: wgpu::WriteOnly<'_, [u8]>, drawn: &[ReadbackTile], backdrop: u64) -> u64 {
        let (mut copies, mut start, mut bytes) = (Vec::new(), 0, 0);
        for group in &self.piece {
            let (task, (level, window)) = (group.entries[0].0, group.windows[0]);
            let (plan, mut at) = (&self.plans[task], start);
            match &group.shrunk {
                Some(pyramid) => pyramid.normalized_rows(plan, level.index, window, &mut |row: &[u8]| {
                    staged.slice(at as usize..at as usize + row.len()).copy_from_slice(row);
                    at += row.len() as u64;
                }),
                None => runs(Texels::of_source(self.tasks[task].source, plan), window).for_each(|run| {
                    copies.push((at, run));
                    at += run.len() as u64;
                }),
            }
            bytes += at - start;
            start += group.load.arenas[0];
        }
        for &ReadbackTile { task, rect, offset, stride } in
            drawn.iter().filter(|drawn| self.plans[drawn.task].blend.onto)
        {
            let output = self.tasks[task].output.as_shared();
            let [left, width] = [rect.origin[0], rect.size[0]].map(|pixels| pixels as usize * output.format().bytes());
            let starts = (backdrop + offset..).step_by(stride as usize);
            copies.extend(starts.zip((0..rect.size[1]).map(|y| &output.row(rect.origin[1] + y)[left..left + width])));
            bytes += width as u64 * u64::from(rect.size[1]);
        }
        stage(staged, &copies, self.host.threads());
        bytes
    }

    fn submit(&mut self, mut lease: Lease<'a>) -> Result<InFlight<'a>> {
        let (device, slot, (pass, mut drawn)) = (&self.gpu.0.device, &mut lease.slot, self.lay_out());
        let (program, limit, load) = (pass.finish(), device.limit, std::mem::take(&mut self.load));
        let onto = drawn.iter().any(|drawn| self.plans[drawn.task].blend.onto);
        slot.serial = slot.serial.wrapping_add(1 << 16);

        // Staged in this order: the windows, the parameters, what the completion counter start as, and what the output does.
        let sizes = [load.arenas[0], program.parameters().len() as u64, HEADER, if onto { load.output } else { 0 }];
        let starts = [0, 1, 2, 3, 4].map(|part| sizes[..part].iter().sum::<u64>());
        let upload =
            slot.upload.at_least(device, starts[4], limit.arenas[0] + limit.parameters + limit.output, UPLOAD)?;
        let mut staged = upload.get_mapped_range_mut(..starts[4]).map_err(unmappable)?;
        for (at, bytes) in [(starts[1], program.parameters()), (starts[2], &slot.serial.to_ne_bytes())] {
            staged.slice(at as usize..at as usize + bytes.len()).copy_from_slice(bytes);
        }
        let uploaded = self.stage_pixels(staged.slice(..), &drawn, starts[2]);
        drop(staged);
        upload.unmap();
        self.piece.clear();
        device.count(|counters| counters.bytes_uploaded += uploaded);

        let mut buffers = Vec::new();
        for (arena, buffer) in slot.arenas.iter_mut().enumerate() {
            buffers.push(buffer.at_least(device, load.arenas[arena], limit.arenas[arena], STORAGE)?);
        }
        buffers.push(slot.output.at_least(device, load.output, limit.output, STORAGE)?);
        let parameters = slot.parameters.at_least(device, sizes[1], limit.parameters, PARAMETERS)?;
        let (completions, bytes) = (slot.completions.at_least(device, HEADER, HEADER, STORAGE)?, HEADER + load.output);
        let readback = slot.readback.at_least(device, bytes, limit.output, READBACK)?;

        let mut encoder = device.encoder();
        for (part, destination) in [&buffers[0], &parameters, &completions, &buffers[OUTPUT]].into_iter().enumerate() {
            encoder.copy_buffer_to_buffer(&upload, starts[part], destination, 0, sizes[part]);
        }
        let bindings = buffers.iter().cloned().map(Resource::Buffer).collect();
        let ready = BoundProgram {
            pipelines: &self.gpu.0.pipelines,
            program: &program,
            parameters,
            side_inputs: &SideInputs::default(),
            bindings,
            completions: [completions.clone(), completions.clone()],
        };
        let mut pending = Pending::new(ready.submit(None, encoder, |encoder| {
            encoder.copy_buffer_to_buffer(&buffers[OUTPUT], 0, &readback, HEADER, load.output);
            encoder.copy_buffer_to_buffer(&completions, 0, &readback, 0, 4);
        })?);
        pending.map(&upload, wgpu::MapMode::Write, upload.size());
        pending.map(&readback, wgpu::MapMode::Read, bytes);
        drawn.sort_by_key(|drawn| drawn.task);
        let completions = program.completions().into_iter().fold(slot.serial, u32::wrapping_add);
        Ok(InFlight { lease, pending, readback, bytes, completions, drawn })
    }

    async fn collect_all(&mut self) -> Result<()> {
        while let Some(submitted) = self.in_flight.pop_front() {
            self.collect(submitted).await?.give_back();
        }
        Ok(())
    }

    /// Waits for a piece, and copies its tiles to their outputs.
    async fn collect(&mut self, submitted: InFlight<'a>) -> Result<Lease<'a>> {
        let (device, InFlight { lease, pending, readback, bytes, completions, drawn }) =
            (&self.gpu.0.device, submitted);
        device.waiter.wait(pending).await?;
        device.guard(|| {
            let mapped = readback.get_mapped_range(..bytes).map_err(unmappable)?;
            check_completions(&mapped, completions)?;
            unstage(
                &mapped,
                &drawn,
                self.tasks.iter_mut().map(|task| (&mut task.output, task.storing)),
                self.host.threads(),
            );
            drop(mapped);
            readback.unmap();
            device.count(|counters| counters.bytes_downloaded += bytes - HEADER);
            Ok(lease)
        })
    }
}

/// The bytes of a window, in order. Where only an excerpt of the source is at hand, the pixels that it
/// lacks have no weight, and others stand in for them.
fn runs(texels: Texels<'_>, window: Window) -> impl Iterator<Item = &[u8]> {
    let (size, pixel, held) = (texels.level.size, texels.format.bytes(), texels.window[0]);
    let (mut columns, mut rest) = (Vec::new(), window[0].range());
    while !rest.is_empty() {
        let first = held.place(rest.start, size[0]);
        let count = (held.len as usize - first).min((rest.end - rest.start) as usize);
        columns.push(first * pixel..(first + count) * pixel);
        rest.start += count as i64;
    }
    window[1].range().flat_map(move |y| {
        let row = &texels.bytes[texels.window[1].place(y, size[1]) * texels.stride..];
        columns.clone().into_iter().map(move |run| &row[run])
    })
}
