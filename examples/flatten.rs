//! Flattens the sample photo to the page's true shape: `cargo run --release --example flatten`.

use quadwarp::geometry::Lens;
use quadwarp::{Quad, Warp, Warper};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let photo = quadwarp::files::Picture::decode(include_bytes!("photo.jpg"), u64::MAX)?.image;
    let corners = Quad::new([[331.0, 95.0], [679.0, 218.0], [760.0, 687.0], [217.0, 587.0]])?;
    let size = corners.flat_size(corners.true_aspect(photo.size(), Lens::Unknown)?)?;
    let page = Warper::new().warp(&photo, &Warp::rectify(corners, size)?)?;
    quadwarp::image::DynamicImage::try_from(page)?.save("page.png")?;
    println!("wrote page.png, {} x {}", size[0], size[1]);
    Ok(())
}
