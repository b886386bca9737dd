//! The codecs that quadwarp uses beside the other pure Rust ones, on one thread:
//! `cargo bench --bench codecs -- PHOTO.jpg`, with an absolute path. By default it takes the sample photo.

mod race;

use std::io::Cursor;

use quadwarp::files::{Format, Picture, ReadOptions, WriteOptions};
use quadwarp::image::codecs::{jpeg::JpegEncoder, png};
use quadwarp::image::{DynamicImage, ImageFormat};
use race::{Result, race};

/// A codec's name, and a run of it that gives the bytes of its result.
type Rival<'a> = (&'a str, &'a dyn Fn() -> Result<usize>);

fn compare<const N: usize>(work: &str, rivals: [Rival<'_>; N]) -> Result<()> {
    let mut runners = rivals.map(|(_, run)| move || run().map(drop));
    let times = race(runners.each_mut().map(|run| run as &mut dyn FnMut() -> Result<()>), 10)?;
    for ((name, run), time) in rivals.into_iter().zip(times) {
        println!("| {work} | {name} | {time:.0} | {:.2} |", run()? as f64 / 1e6);
    }
    Ok(())
}

fn main() -> Result<()> {
    let path = std::env::args().skip(1).find(|word| !word.starts_with("--"));
    let jpeg = path.map_or_else(|| Ok(include_bytes!("../examples/photo.jpg").to_vec()), std::fs::read)?;
    let photo = quadwarp::image::load_from_memory_with_format(&jpeg, ImageFormat::Jpeg)?.into_rgb8();
    let picture = Picture::from(quadwarp::Image::try_from(DynamicImage::from(photo.clone()))?);
    let encode = |format| -> Result<Vec<u8>> { Ok(WriteOptions::new().encode(&picture, format)?.0) };
    let decode = |bytes: &[u8]| -> Result<usize> { Ok(ReadOptions::new().decode(bytes)?.image.as_bytes().len()) };
    let write_png = |compression| -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        photo.write_with_encoder(png::PngEncoder::new_with_quality(
            &mut bytes,
            compression,
            png::FilterType::Adaptive,
        ))?;
        Ok(bytes)
    };
    // Encoded again, the photo needs no turn to be upright, which the rivals would not make.
    let (jpeg, usual_png) = (encode(Format::Jpeg)?, write_png(png::CompressionType::Level(6))?);

    println!("| {} x {} | Codec | ms | MB made |\n|---|---|---|---|", photo.width(), photo.height());
    compare(
        "Read JPEG",
        [
            ("**libjpeg-turbo-rs**", &|| decode(&jpeg)),
            ("zune-jpeg", &|| Ok(quadwarp::image::load_from_memory(&jpeg)?.as_bytes().len())),
            ("jpeg-decoder", &|| Ok(jpeg_decoder::Decoder::new(&jpeg[..]).decode()?.len())),
        ],
    )?;
    compare(
        "Write JPEG",
        [
            ("**libjpeg-turbo-rs**", &|| Ok(encode(Format::Jpeg)?.len())),
            ("jpeg-encoder", &|| {
                let mut bytes = Vec::new();
                let mut encoder = jpeg_encoder::Encoder::new(&mut bytes, 90);
                encoder.set_sampling_factor(jpeg_encoder::SamplingFactor::F_2_2);
                encoder.encode(
                    &photo,
                    photo.width().try_into()?,
                    photo.height().try_into()?,
                    jpeg_encoder::ColorType::Rgb,
                )?;
                Ok(bytes.len())
            }),
            ("image, always 4:4:4", &|| {
                let mut bytes = Vec::new();
                photo.write_with_encoder(JpegEncoder::new_with_quality(&mut bytes, 90))?;
                Ok(bytes.len())
            }),
        ],
    )?;
    compare(
        "Read PNG",
        [
            ("**png**", &|| decode(&usual_png)),
            ("zune-png", &|| Ok(zune_png::PngDecoder::new(Cursor::new(&usual_png)).decode_raw()?.len())),
        ],
    )?;
    compare(
        "Write PNG",
        [
            ("**png, fastest**", &|| Ok(encode(Format::Png)?.len())),
            ("png, level 1", &|| Ok(write_png(png::CompressionType::Level(1))?.len())),
            ("png, level 6", &|| Ok(write_png(png::CompressionType::Level(6))?.len())),
        ],
    )
}
