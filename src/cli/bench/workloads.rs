//! The standard workloads of docs/performance.md. `benches/` uses this file too.

use quadwarp::{Filter, Image, PixelFormat, Quad, Result, SampleType, Task, Warp};

pub const NAMES: [&str; 4] = ["rectify", "place", "thumbnail", "crops"];

const RECTIFY: [[f64; 2]; 4] = [[0.12, 0.08], [0.9, 0.15], [0.97, 0.93], [0.04, 0.85]];
const PLACE: [[f64; 2]; 4] = [[0.35, 0.02], [0.95, 0.3], [0.7, 0.98], [0.05, 0.6]];

/// A source, the warps of it, and an output for each.
pub struct Workload {
    pub source: Image,
    pub warps: Vec<Warp>,
    pub outputs: Vec<Image>,
}

impl Workload {
    /// `frame` is 1920 x 1080 for the standard sizes. Other frames scale them.
    pub fn new(name: &str, frame: [u32; 2], format: PixelFormat, filter: Filter, antialias: bool) -> Result<Self> {
        let size = if name == "thumbnail" { [4000, 3000].map(|side| side * frame[0] / 1920) } else { frame };
        Self::of(name, picture(size, format)?, frame, filter, antialias)
    }

    /// The same with any source of at least 320 x 180.
    pub fn of(name: &str, source: Image, frame: [u32; 2], filter: Filter, antialias: bool) -> Result<Self> {
        let within = |corners: [[f64; 2]; 4], [width, height]: [u32; 2]| {
            Quad::new(corners.map(|[x, y]| [x * f64::from(width), y * f64::from(height)]))
        };
        let size = source.size();
        let warps = match name {
            "rectify" => vec![Warp::rectify(within(RECTIFY, size)?, frame)?],
            "place" => vec![Warp::place(size, within(PLACE, frame)?, frame)?],
            "thumbnail" => vec![Warp::rectify(within(RECTIFY, size)?, size.map(|side| side * 4 / 25))?],
            _ => (0..1000 * frame[0].min(1920) / 1920)
                .map(|index| Warp::rectify(crop(index, size)?, [128, 32]))
                .collect::<Result<_>>()?,
        };
        Ok(Self {
            outputs: warps.iter().map(|warp| Image::new(warp.size(), source.format())).collect::<Result<_>>()?,
            source,
            warps: warps.into_iter().map(|warp| warp.filter(filter).antialias(antialias)).collect(),
        })
    }

    pub fn tasks(&mut self) -> Result<Vec<Task<'_>>> {
        self.outputs
            .iter_mut()
            .zip(&self.warps)
            .map(|(output, warp)| Task::new(self.source.view(), output.view_mut(), warp))
            .collect()
    }
}

/// A quad of about 200 x 50 pixels. Multiples of irrational numbers scatter them evenly.
fn crop(index: u32, [width, height]: [u32; 2]) -> Result<Quad> {
    let scatter = |prime: f64| (f64::from(index + 1) * prime.sqrt()).fract();
    let (left, top) = (10.0 + scatter(2.0) * f64::from(width - 220), 10.0 + scatter(3.0) * f64::from(height - 70));
    let corners = [([0.0, 0.0], 5.0), ([200.0, 0.0], 7.0), ([200.0, 50.0], 11.0), ([0.0, 50.0], 13.0)];
    let moved = |([x, y], prime): ([f64; 2], f64)| {
        [left + x + 16.0 * scatter(prime) - 8.0, top + y + 16.0 * scatter(prime + 12.0) - 8.0]
    };
    Ok(Quad::new(corners.map(moved))?)
}

/// Gradients, edges and grain, as a photo has.
fn picture(size: [u32; 2], format: PixelFormat) -> Result<Image> {
    let mut image = Image::new(size, format.with_sample(SampleType::U8))?;
    for (y, row) in (0u32..).zip(image.view_mut().rows_mut()) {
        for (x, pixel) in (0u32..).zip(row.chunks_exact_mut(format.channels())) {
            for (channel, sample) in (0u32..).zip(pixel) {
                let grain = (x ^ y << 13 ^ channel << 27).wrapping_mul(0x9e37_79b1) >> 27;
                let ramp = ((x + (channel + 1) * y) / 6 % 256).abs_diff(128);
                *sample = (20 + grain + ramp + 60 * ((x / 97 + y / 61 + channel) % 2)) as u8;
            }
        }
    }
    image.view().convert(format)
}
