//! Flattens the sample photo to the page's true shape: `cargo run --release --example flatten`.

use quadwarp::files::ReadOptions;
use quadwarp::{Quad, Warp, Warper};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let photo = ReadOptions::new().decode(include_bytes!("photo.jpg"))?;
    let corners = Quad::new([[331.0, 95.0], [679.0, 218.0], [760.0, 687.0], [217.0, 587.0]])?;
    let size = corners.flat_size(corners.true_aspect(photo.image.size(), photo.lens)?)?;
    Warper::new().warp(&photo, &Warp::rectify(corners, size)?)?.write("page.png")?;
    println!("wrote page.png, {} x {}", size[0], size[1]);
    Ok(())
}
