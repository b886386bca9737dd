//! Image files: what survives a round trip, what is said when it cannot, and what is refused.

use quadwarp::files::{FileErrorKind, Format, Loss, Picture, ReadOptions, WriteOptions};
use quadwarp::geometry::FocalLength;
use quadwarp::{Image, PixelFormat, SampleType};

use crate::shell::Shell;
use crate::support::*;

fn encode(image: Image, format: Format) -> (Vec<u8>, Vec<Loss>) {
    WriteOptions::new().as_given(true).encode(&image.into(), format).unwrap()
}

fn decode(bytes: &[u8]) -> Result<Picture, FileErrorKind> {
    ReadOptions::new().decode(bytes)
}

#[test]
fn a_picture_survives_every_format_or_the_loss_is_named() {
    for (&file, pixels) in Format::ALL.iter().flat_map(|file| formats().into_iter().map(move |pixels| (file, pixels))) {
        let image = scene([37, 22], pixels);
        let (bytes, losses) = encode(image.clone(), file);
        let mut back = decode(&bytes).unwrap_or_else(|error| panic!("{pixels} as {file}: {error}"));
        if file == Format::OpenExr && pixels.sample() != SampleType::F32 {
            // Whole numbers went in by the sRGB curve, and come out by it.
            back = decode(&WriteOptions::new().encode(&back, Format::Png).unwrap().0).unwrap();
        }
        let back = back.image.view().convert(pixels).unwrap();
        let exact = differences(&back, &image).iter().all(|&difference| difference < 1e-4);
        assert!(
            if file == Format::Jpeg && losses.is_empty() {
                psnr(&back, &image) > 25.0
            } else {
                exact == losses.is_empty() || file == Format::Gif
            },
            "{pixels} as {file}: {losses:?}"
        );
        assert_eq!(losses.contains(&Loss::Transparency(file)), pixels.has_alpha() && !file.has_alpha());
    }
    let flat = paint([500, 500], PixelFormat::RGB8, |x, _, _| f64::from(x) / 500.0);
    assert!(encode(flat, Format::Tiff).0.len() < 500 * 500 * 3 / 20);
}

#[test]
fn a_truncated_file_is_an_error_and_a_corrupt_one_never_a_panic() {
    let mut random = Random(6);
    for &format in Format::ALL {
        let (bytes, _) = encode(noise([64, 48], PixelFormat::RGB8), format);
        for percent in [1, 10, 50, 90, 98] {
            assert!(decode(&bytes[..bytes.len() * percent / 100]).is_err(), "{format} cut to {percent}%");
        }
        for _ in 0..60 {
            let mut corrupt = bytes.clone();
            let at = random.between(-150.0, 150.0).rem_euclid(bytes.len() as f64) as usize;
            corrupt[at] = random.between(0.0, 256.0) as u8;
            assert!(
                ReadOptions::new().max_pixels(1 << 20).decode(&corrupt).map_or(true, |picture| picture
                    .image
                    .as_bytes()
                    .len()
                    <= 16 << 20)
            );
        }
    }
}

#[test]
fn a_jpeg_with_stray_bytes_is_whole_and_one_with_a_hole_is_not() {
    let clean = encode(noise([64, 48], PixelFormat::RGB8), Format::Jpeg).0;
    let before = |marker: u8| clean.windows(2).position(|found| found == [0xff, marker]).unwrap();
    let (end, middle) = (clean.len(), clean.len() / 2);
    for at in [before(0xdb), before(0xc0), before(0xc4), before(0xda), end - 2, end] {
        let padded = [&clean[..at], &[0; 3], &clean[at..]].concat();
        assert!(decode(&padded).unwrap() == decode(&clean).unwrap(), "stray bytes at {at}");
    }
    let zero_tail = [&clean[..middle], &vec![0; end - middle]].concat();
    for damaged in [[&clean[..middle], &clean[middle + 600..]].concat(), zero_tail] {
        assert!(matches!(decode(&damaged), Err(FileErrorKind::Damaged { .. })));
    }
}

#[test]
fn a_warped_picture_keeps_what_describes_its_colours() {
    use quadwarp::image::{DynamicImage, RgbImage, metadata::Cicp};
    let (warper, warp) = (&CPUS[0].1, resize([8, 8], [5, 5]));
    let mut picture = Picture::from(noise([8, 8], PixelFormat::RGB8));
    picture.icc_profile = Some(profile(b"RGB "));
    assert_eq!(warper.warp(&picture, &warp).unwrap().icc_profile, picture.icc_profile);

    let mut buffer = RgbImage::new(8, 8);
    buffer.set_color_space(Cicp::DISPLAY_P3).unwrap();
    assert_eq!(warper.warp(&buffer, &warp).unwrap().color_space(), Cicp::DISPLAY_P3);
    assert_eq!(warper.warp(DynamicImage::from(buffer), &warp).unwrap().color_space(), Cicp::DISPLAY_P3);
}

#[test]
fn other_formats_are_named() {
    let cases: [(&[u8], &str); 5] = [
        (b"%PDF-1.7", "PDF"),
        (b"\0\0\0\x18ftypheic\0\0\0\0mif1", "HEIC"),
        (b"\0\0\0\x1cftypavif\0\0\0\0mif1", "AVIF"),
        (b"", "empty"),
        (b"hello", "not a PNG"),
    ];
    for (bytes, message) in cases {
        assert!(decode(bytes).unwrap_err().to_string().contains(message), "{message}");
    }
}

/// A TIFF structure with an orientation, a focal length, and a thumbnail that says "uncropped".
fn camera_exif(orientation: u16) -> Vec<u8> {
    use exif::{Field, In, Tag, Value};
    let field = |tag, value| Field { tag, ifd_num: In::PRIMARY, value };
    let fields = [
        field(Tag::Orientation, Value::Short(vec![orientation])),
        field(Tag::Make, Value::Ascii(vec![b"Pinhole".to_vec()])),
        field(Tag::FocalLengthIn35mmFilm, Value::Short(vec![50])),
        field(Tag::MakerNote, Value::Undefined(b"uncropped".to_vec(), 0)),
    ];
    let (mut writer, mut bytes) = (exif::experimental::Writer::new(), std::io::Cursor::new(Vec::new()));
    fields.iter().for_each(|field| writer.push_field(field));
    writer.set_jpeg(b"\xff\xd8uncropped\xff\xd9", In::THUMBNAIL);
    writer.write(&mut bytes, false).unwrap();
    bytes.into_inner()
}

fn profile(space: &[u8; 4]) -> Vec<u8> {
    [&[0, 0, 0, 200][..], &[0; 12], space, &[7; 180]].concat()
}

fn save_with_metadata(shell: &Shell, name: &str, orientation: u16, space: &[u8; 4]) {
    let mut picture = Picture::from(shell.open("in.png"));
    (picture.exif, picture.icc_profile) = (Some(camera_exif(orientation)), Some(profile(space)));
    WriteOptions::new().keep_exif(true).write(&picture, shell.path(name)).unwrap();
}

#[test]
fn every_orientation_comes_out_upright() {
    let shell = Shell::new();
    for orientation in 1..=8 {
        save_with_metadata(&shell, "turned.png", orientation, b"RGB ");
        let mut expected = quadwarp::image::DynamicImage::try_from(shell.open("in.png")).unwrap();
        expected.apply_orientation(quadwarp::image::metadata::Orientation::from_exif(orientation as u8).unwrap());
        let expected = Image::try_from(expected).unwrap();
        shell.run("tilt turned.png -o out.png --size fit").expect(0, "");
        assert!(shell.open("turned.png") == expected && shell.open("out.png") == expected, "orientation {orientation}");
    }
}

#[test]
fn the_profile_carries_over_and_exif_only_on_request_upright_and_without_previews() {
    let shell = Shell::new();
    save_with_metadata(&shell, "photo.jpg", 6, b"RGB ");
    for (name, keep) in
        ["out.png", "out.jpg", "out.tif", "out.webp"].into_iter().flat_map(|name| [(name, true), (name, false)])
    {
        shell
            .run(&format!("tilt photo.jpg -o {name} --size fit {}", if keep { "--keep-exif" } else { "" }))
            .expect(0, "");
        let (picture, bytes) = (Picture::read(shell.path(name)).unwrap(), shell.read(name));
        let holds = |text: &[u8]| bytes.windows(text.len()).any(|window| window == text);
        assert_eq!((picture.image.size(), picture.icc_profile), ([60, 80], Some(profile(b"RGB "))), "{name}");
        assert_eq!(
            (picture.lens == FocalLength::Equivalent35mm(50.0), holds(b"Pinhole"), holds(b"uncropped")),
            (keep, keep, false),
            "{name}"
        );
    }
    save_with_metadata(&shell, "odd.png", 1, b"CMYK");
    assert_eq!(Picture::read(shell.path("odd.png")).unwrap().icc_profile, None);
}

#[test]
fn a_loss_names_each_file_and_a_file_is_known_by_its_content() {
    let shell = Shell::new();
    for name in ["deep/a.jpg", "deep/b.gif", "deep/c.png"] {
        shell.write(name, encode(scene([20, 20], format(SampleType::U16, 4)), Format::Png).0);
    }
    let said = shell.run("tilt deep -o out --format jpg --as-given").expect(0, "3 written").stderr;
    assert_eq!([said.matches("depth").count(), said.matches("transparency").count()], [3, 3], "{said}");
}

#[test]
#[cfg(target_os = "linux")]
fn input_past_a_limit_is_refused_under_a_memory_cap() {
    let shell = Shell::new();
    let mut jpeg = encode(noise([16, 16], PixelFormat::RGB8), Format::Jpeg).0;
    let frame = jpeg.windows(2).position(|marker| marker == [0xff, 0xc0]).unwrap();
    jpeg[frame + 5..frame + 9].fill(0xf0);
    shell.write("bomb.jpg", jpeg);
    shell.write("bomb.ppm", "P6 60000 60000 255\n");
    shell.write("large.ppm", "P6 30000 30000 255\n");
    let capped = |command: &str| shell.script(&format!("ulimit -v 600000; $Q {command} --threads 2"));
    capped("tilt bomb.jpg -o out.png").expect(1, "--max-pixels");
    capped("tilt bomb.ppm -o out.png").expect(1, "--max-pixels");
    capped("tilt large.ppm -o out.png").expect(1, "not enough memory");
    capped("tilt in.png -o out.png --size 20000x20000").expect(1, "not enough memory");
    for (name, bytes) in files_with_a_huge_part() {
        shell.write(name, bytes);
        capped(&format!("tilt {name} -o out.png --max-pixels 100000000000")).expect(1, "not enough memory");
    }
    // The width as text of 250 MB, then of 4 GB.
    for count in [250_000_000u32, u32::MAX] {
        shell.write("tag.tif", [&b"II*\0\x08\0\0\0\x01\0\0\x01\x02\0"[..], &count.to_le_bytes(), &[0; 8]].concat());
        capped("tilt tag.tif -o out.png").expect(1, "a tag is longer than the file");
    }
    capped("batch /dev/zero").expect(2, "line 1 is longer than the limit");
    for (name, item) in [("lines", "1,2\n"), ("lists", "[1],"), ("tags", "<a/>")] {
        shell.write(name, item.repeat(15_000_000 / item.len()));
        for option in ["rectify --corners", "warp --matrix", "undistort --calibration", "rectify --track"] {
            capped(&format!("{option} {name} in.png -o out.png")).expect(2, "more than the limit of");
        }
    }
    shell.script("ulimit -v 2000000; $Q tilt in.png -o out.png --threads 700").expect(1, "too little memory for 700");
}

/// Files of 16 x 16 pixels, each with a part that claims 16,000 x 16,000 or more.
fn files_with_a_huge_part() -> Vec<(&'static str, Vec<u8>)> {
    let small = |format| encode(noise([16, 16], PixelFormat::RGB8), format).0;
    let patched = |mut bytes: Vec<u8>, mark: &[u8], skip: usize, with: &[u8]| {
        let at = bytes.windows(mark.len()).position(|found| found == mark).unwrap() + mark.len() + skip;
        bytes[at..at + with.len()].copy_from_slice(with);
        bytes
    };
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>();
    let tiff = |tags: &[[u32; 2]], data: &[u8]| {
        let tags = [&[[256, 16], [257, 16], [258, 8], [262, 1]], tags].concat();
        let entries: Vec<u32> = tags.iter().flat_map(|&[tag, value]| [4 << 16 | tag, 1, value]).collect();
        [b"II*\0", &words(&[8 + data.len() as u32])[..], data, &[tags.len() as u8, 0], &words(&entries), &[0; 4]]
            .concat()
    };
    let jpeg = patched(small(Format::Jpeg), &[0xff, 0xc0], 3, &[0x7f; 4]);
    // The count of chunks is optional, and would give the window away.
    let exr = patched(small(Format::OpenExr), b"chunkCoun", 0, b"x");
    let stream = [&b"VP8 \x20\0\0\0\0\0\0\x9d\x01\x2a"[..], &[0x3f; 26]].concat();
    vec![
        ("frame.gif", patched(small(Format::Gif), b",\0\0\0\0", 0, &[0xff; 4])),
        ("window.exr", patched(exr, b"dataWindow\0box2i\0", 12, &words(&[400_000_000]))),
        ("tile.exr", patched(small(Format::OpenExr), b"tiles\0tiledesc\0", 4, &words(&[400_000_000]))),
        ("tile.tif", tiff(&[[322, 1 << 31], [323, 16], [324, 8], [325, 256]], &[0; 256])),
        ("jpeg.tif", tiff(&[[259, 7], [273, 8], [278, 16], [279, jpeg.len() as u32]], &jpeg)),
        ("stream.webp", [&b"RIFF\x3e\0\0\0WEBPVP8X\x0a\0\0\0\0\0\0\0\x0f\0\0\x0f\0\0"[..], &stream].concat()),
    ]
}

#[test]
fn a_part_that_is_past_the_limit_is_refused_however_small_the_picture() {
    for (name, bytes) in files_with_a_huge_part() {
        let error = ReadOptions::new().max_pixels(1000).decode(&bytes).unwrap_err();
        assert!(matches!(error, FileErrorKind::TooManyPixels { width: 16_000.., .. }), "{name}: {error}");
    }
    let mut picture = Picture::from(noise([16, 16], PixelFormat::RGB8));
    picture.icc_profile = Some([profile(b"RGB "), vec![0; 40 << 20]].concat());
    let read = decode(&WriteOptions::new().encode(&picture, Format::Png).unwrap().0).unwrap();
    assert!(read.image == picture.image && read.icc_profile.is_none());
}

#[test]
fn one_of_several_pictures_is_taken_only_when_that_is_asked_for() {
    let shell = Shell::new();
    let frames = [[255, 0, 0, 255], [0, 0, 255, 255]]
        .map(|color| quadwarp::image::Frame::new(quadwarp::image::RgbaImage::from_pixel(4, 4, color.into())));
    quadwarp::image::codecs::gif::GifEncoder::new(std::fs::File::create(shell.path("two.gif")).unwrap())
        .encode_frames(frames)
        .unwrap();
    shell.run("tilt two.gif -o out.bmp --size fit").expect(1, "--page");
    shell.run("tilt two.gif -o out.bmp --size fit --page 3").expect(1, "since it has 2");
    shell.run("tilt two.gif -o out.bmp --size fit --as-given").expect(0, "only the first");
    assert_eq!(pixel(&shell.open("out.bmp"), 1, 1), [255, 0, 0]);
    shell.run("tilt two.gif -o out.png --size fit --page 2").expect(0, "");
    assert_eq!(pixel(&shell.open("out.png"), 1, 1)[..3], [0, 0, 255]);
}

#[test]
#[ignore = "needs QUADWARP_DATA"]
fn a_tiff_of_several_pages_says_so() {
    assert!(Picture::read(data("formats/pillow/multipage.tiff")).unwrap().has_more);
}
