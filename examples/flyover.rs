//! A camera that rises and turns over an endless floor, as six frames on one sheet:
//! `cargo run --release --example flyover`.

use quadwarp::geometry::Pose;
use quadwarp::image::{Rgb, RgbImage, imageops};
use quadwarp::{Border, Color, Warp, Warper};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let colors = [[235, 230, 215], [40, 70, 110], [170, 60, 50], [235, 230, 215]];
    let floor = RgbImage::from_fn(256, 256, |x, y| Rgb(colors[(x / 128 + y / 128 * 2) as usize]));
    let (warper, mut sheet) = (Warper::new(), RgbImage::new(3 * 320, 2 * 200));
    for frame in 0..6 {
        // The floor is the plane z = 0, so a pitch of 90 degrees looks at the horizon.
        let time = f64::from(frame);
        let pose = Pose::new(
            [40.0 * time, 90.0 * time, 120.0 + 110.0 * time],
            0.0,
            (85.0 - 6.0 * time).to_radians(),
            0.07 * time,
        )?;
        let view = Warp::view([256, 256], pose, 1.0, [320, 200])?
            .border(Border::Repeat)
            .background(Color::from_rgba8([150, 195, 240, 255]));
        imageops::replace(
            &mut sheet,
            &warper.warp(&floor, &view.linear_light(true))?,
            (frame % 3 * 320).into(),
            (frame / 3 * 200).into(),
        );
    }
    Ok(sheet.save("flyover.png")?)
}
