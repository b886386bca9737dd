//! A grid with circles, mapped into a quad: `cargo run --release --example conics`.
//!
//! The grid and the blue discs are warped as pixels. The red outlines are computed as conics and
//! drawn afterwards, so they show that figures follow their picture.

use quadwarp::geometry::Conic;
use quadwarp::glam::{DVec2, dvec2};
use quadwarp::image::{Rgb, RgbImage};
use quadwarp::{Color, Quad, Warp, Warper};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let circles = [(dvec2(200.0, 200.0), 150.0), (dvec2(600.0, 300.0), 100.0), (dvec2(400.0, 600.0), 170.0)];
    let grid = RgbImage::from_fn(800, 800, |x, y| {
        let in_disc = circles.iter().any(|(centre, radius)| centre.distance(dvec2(x.into(), y.into()) + 0.5) < *radius);
        let on_line = (x + 2) % 50 < 4 || (y + 2) % 50 < 4;
        Rgb(if on_line {
            [90; 3]
        } else if in_disc {
            [170, 205, 245]
        } else {
            [245; 3]
        })
    });
    let corners = Quad::new([[250.0, 30.0], [520.0, 70.0], [690.0, 390.0], [30.0, 330.0]])?;
    let warp = Warp::place([800, 800], corners, [720, 420])?.background(Color::WHITE);
    let mut picture = Warper::new().warp(&grid, &warp)?;

    for (centre, radius) in circles {
        let conic = warp.homography([800, 800]).map_conic(&Conic::circle(centre, radius)?);
        println!("{:.1?}", conic.to_ellipse().ok_or("the circle meets the horizon")?);
        for (x, y, pixel) in picture.enumerate_pixels_mut() {
            let ink = (1.5 - conic.distance(DVec2::new(x.into(), y.into()) + 0.5)).clamp(0.0, 1.0);
            pixel
                .0
                .iter_mut()
                .zip([210.0, 30.0, 30.0])
                .for_each(|(value, red)| *value = (f64::from(*value) * (1.0 - ink) + red * ink) as u8);
        }
    }
    Ok(picture.save("conics.png")?)
}
