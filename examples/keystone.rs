//! Keystone correction for a projector that stands askew: `cargo run --release --example keystone`.
//!
//! From left to right: the wall without correction, the frame to send instead, and the wall with it.

use quadwarp::image::{Rgb, RgbImage, imageops};
use quadwarp::{Color, Homography, Quad, Warp, Warper};

const SIZE: [u32; 2] = [400, 300];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let slide = RgbImage::from_fn(640, 360, |x, y| {
        let on_ring = (f64::from(x) - 320.0).hypot(f64::from(y) - 180.0) % 75.0 > 67.0;
        Rgb(if on_ring || (x + 2) % 40 < 4 || (y + 2) % 40 < 4 {
            [255; 3]
        } else {
            [(x / 3) as u8, 90, (230 - y / 2) as u8]
        })
    });
    // Measured on the wall: where the projector's frame lands, and where the slide should be.
    let lit = Quad::new([[20.0, 20.0], [385.0, 55.0], [345.0, 265.0], [60.0, 285.0]])?;
    let wanted = Quad::new([[64.0, 80.0], [336.0, 80.0], [336.0, 233.0], [64.0, 233.0]])?;
    let projector = Homography::from_quads(&Quad::frame(SIZE)?, &lit)?;

    let warper = Warper::new();
    let corrected = warper.warp(&slide, &Warp::place([640, 360], projector.inverse().map_quad(&wanted)?, SIZE)?)?;
    let wall = Color::from_rgba8([70, 70, 70, 255]);
    let before = warper.warp(&slide, &Warp::place([640, 360], lit, SIZE)?.background(wall))?;
    let after = warper.warp(&corrected, &Warp::new(projector, SIZE)?.background(wall))?;

    let mut sheet = RgbImage::new(3 * SIZE[0], SIZE[1]);
    for (index, panel) in (0..).zip([before, corrected, after]) {
        imageops::replace(&mut sheet, &panel, index * i64::from(SIZE[0]), 0);
    }
    Ok(sheet.save("keystone.png")?)
}
