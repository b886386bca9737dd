//! The weights of the first two passes, as the texture that `shaders/crossing.wgsl` and `shaders/walk.wgsl` read.
//!
//! They depend only on the filter, so each device gets them once. A texel holds four weights.
//!
//! | Rows | Hold |
//! |---|---|
//! | One for each scale | The first pass. Each of the [`PARTS`] has a kernel: its [`Layout`], and then its weights |
//! | Two for each widening, from [`SPREADING_ROW`] on | The second: a column for each offset of a crossing, with its weights in 7 rows of the output |

use std::ops::Range;

use super::device::open::Device;
use super::wgpu::util::DeviceExt;
use super::{texture_descriptor, wgpu};
use crate::Filter;
use crate::plan::{Kernel, MAX_WALK_SCALE, MAX_WALK_WIDENING};

/// In texels.
pub(crate) const WIDTH: usize = 2048;

/// The kernels of the first pass, and their columns. The first is the filter's own. The others only interpolate, with so
/// many taps.
static PARTS: [(Option<usize>, Range<usize>); 3] = [(None, 0..1024), (Some(5), 1024..1536), (Some(6), 1536..WIDTH)];

/// A scale is a float without this many of its low bits, so it is within 1.6% of any that is wanted.
pub(crate) const DROPPED_BITS: u32 = 18;

pub(crate) const SPREADING_ROW: usize = scales_up_to(MAX_WALK_SCALE);

/// The offsets of a crossing from the first of its 7 rows, which the texture's width spans.
pub(crate) const OFFSETS: Range<f64> = 1.0..4.5;

/// The first texel of a kernel at one scale. The texels after it hold the weights of four neighbouring taps, and each
/// has them a phase further along the kernel than the last. Zeros on both sides let two lines share their taps.
#[repr(C)]
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
struct Layout {
    /// In a pixel.
    phases: f32,
    /// The column for a kernel that begins exactly at the first tap, less a little, since the shader rounds down.
    column: f32,
    /// The texels that it takes to cover the kernels of two lines.
    fours: f32,
    /// Half of the taps of one.
    radius: f32,
}

const fn scales_up_to(scale: f64) -> usize {
    ((scale as f32).to_bits() - 1f32.to_bits()).div_ceil(1 << DROPPED_BITS) as usize + 1
}

fn scales(count: usize) -> impl Iterator<Item = f32> {
    (0..count as u32).map(|index| f32::from_bits(1f32.to_bits() + (index << DROPPED_BITS)))
}

/// The first column of the kernel that serves a first pass.
pub(crate) fn first_column(interpolating: Option<usize>) -> usize {
    PARTS.iter().find(|(taps, _)| *taps >= interpolating).map_or(0, |(_, columns)| columns.start)
}

/// One of the [`PARTS`] at one scale.
fn first_pass_part(filter: Filter, (interpolating, columns): &(Option<usize>, Range<usize>), scale: f32) -> Vec<f32> {
    let kernel = interpolating.map_or(Kernel::of(filter), Kernel::interpolating);
    let span = interpolating.unwrap_or(2 * kernel.radius);
    // The taps reach to within a quarter of a pixel of the kernel's ends. Two lines are at most the scale apart, before
    // that was rounded.
    let (taps, apart) = ((span as f32 * scale - 0.5).ceil() as usize, (1.02 * scale).ceil() as usize);
    let phases = (columns.len() - 2) / (taps + 2 * apart);
    let per_pixel = 2.0 * kernel.radius as f32 / (span as f32 * scale);
    let offset = |at: usize| ((at as f32 + 0.5) / phases as f32 - taps as f32 / 2.0) * per_pixel;
    let mut weights: Vec<f32> = (0..taps * phases).map(offset).collect();
    kernel.evaluate(&mut weights);
    let totals: Vec<f32> = (0..phases).map(|phase| weights[phase..].iter().step_by(phases).sum()).collect();

    let zeros = 2 + apart * phases;
    let weight = |at: usize| at.checked_sub(zeros).and_then(|at| Some(weights.get(at)? / totals[at % phases]));
    let layout = Layout {
        phases: phases as f32,
        column: (columns.start + zeros + phases) as f32 - 0.01,
        fours: (taps + apart).div_ceil(4) as f32,
        radius: taps as f32 / 2.0,
    };
    let texels = (4..4 * columns.len()).map(|at| weight(at / 4 + at % 4 * phases).unwrap_or(0.0));
    bytemuck::cast::<_, [f32; 4]>(layout).into_iter().chain(texels).collect()
}

/// The weights in four rows of the output, from `first` on.
fn spreading_row(kernel: &Kernel, widening: f32, first: usize) -> Vec<f32> {
    let offset = |column: usize| OFFSETS.start + (OFFSETS.end - OFFSETS.start) * (column as f64 + 0.5) / WIDTH as f64;
    let mut row: Vec<f32> =
        (0..4 * WIDTH).map(|at| (offset(at / 4) as f32 - (first + at % 4) as f32) / widening).collect();
    kernel.evaluate(&mut row);
    row
}

fn table(filter: Filter) -> Vec<f32> {
    let own = Kernel::of(filter);
    let first =
        scales(SPREADING_ROW).flat_map(|scale| PARTS.iter().map(move |part| first_pass_part(filter, part, scale)));
    let widenings = scales(scales_up_to(MAX_WALK_WIDENING));
    let second = widenings.flat_map(|widening| [0, 4].map(|first| spreading_row(own, widening, first)));
    first.chain(second).collect::<Vec<_>>().concat()
}

/// It arrives at the start of the queue's next submission.
pub(crate) fn upload(device: &Device, filter: Filter) -> wgpu::TextureView {
    let table = table(filter);
    let size = [WIDTH, table.len() / (4 * WIDTH)].map(|side| side as u32);
    let descriptor = texture_descriptor(size, wgpu::TextureFormat::Rgba32Float);
    let bytes = bytemuck::cast_slice(&table);
    let texture = device.raw().create_texture_with_data(&device.context.queue, &descriptor, Default::default(), bytes);
    texture.create_view(&Default::default())
}
