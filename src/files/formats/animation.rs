//! Writing an animated GIF, PNG or WebP a frame at a time. Each frame replaces the whole picture.

use std::io::{Seek, Write};

use super::{png, webp};
use crate::Image;
use crate::files::error::Result;
use crate::files::gate::check_memory;
use crate::files::{About, Format};

pub struct Writer<W> {
    output: W,
    format: Format,
    count: u32,
    plays: u32,
    /// The frames so far, and their milliseconds.
    written: u32,
    elapsed: f64,
    /// PNG numbers its chunks of animation.
    sequence: u32,
    gif: Option<gif::Encoder<Vec<u8>>>,
}

impl<W: Write + Seek> Writer<W> {
    /// `plays` is 0 for ever.
    pub fn new(output: W, format: Format, count: usize, plays: u32) -> Self {
        Self { output, format, count: count as u32, plays, written: 0, elapsed: 0.0, sequence: 0, gif: None }
    }

    /// All frames have one size, and one pixel format that the file can hold.
    pub fn add(&mut self, image: &Image, about: &About) -> Result<()> {
        let (start, end) = (self.elapsed, self.elapsed + about.delay.unwrap_or(0.0));
        // Rounding the two times keeps the sum of the delays right.
        let ticks = |milliseconds: f64| ((end / milliseconds).round() - (start / milliseconds).round()) as u32;
        let bytes = match self.format {
            Format::Gif => self.of_gif(image, ticks(10.0))?,
            Format::Png => self.of_png(image, about, end - start)?,
            _ => self.of_webp(image, about, ticks(1.0))?,
        };
        (self.written, self.elapsed) = (self.written + 1, end);
        Ok(self.output.write_all(&bytes)?)
    }

    pub fn finish(mut self) -> Result<W> {
        match self.gif {
            Some(encoder) => {
                self.output.write_all(&encoder.into_inner().map_err(|error| Format::Gif.unwritable(error))?)?
            }
            None if self.format == Format::Png => self.output.write_all(&png::chunk(b"IEND", &[]))?,
            None => {
                let length = u32::try_from(self.output.stream_position()? - 8);
                let length = length.map_err(|_| self.format.unwritable("it is longer than 4 GB"))?;
                self.output.rewind()?;
                self.output.write_all(&[*b"RIFF", length.to_le_bytes()].concat())?;
            }
        }
        Ok(self.output)
    }

    fn of_gif(&mut self, image: &Image, hundredths: u32) -> Result<Vec<u8>> {
        const SPEED: i32 = 10;
        let (failed, [width, height]) = (|error| Format::Gif.unwritable(error), image.size().map(|side| side as u16));
        check_memory(image.as_bytes().len() as u64, 3)?;
        let encoder = match &mut self.gif {
            Some(encoder) => encoder,
            None => {
                let encoder = self.gif.insert(gif::Encoder::new(Vec::new(), width, height, &[]).map_err(failed)?);
                // GIF counts the times after the first.
                let again = self.plays.checked_sub(1).map(|again| again.try_into().unwrap_or(u16::MAX));
                encoder.set_repeat(again.map_or(gif::Repeat::Infinite, gif::Repeat::Finite)).map_err(failed)?;
                encoder
            }
        };
        let mut frame = match image.format().has_alpha() {
            true => gif::Frame::from_rgba_speed(width, height, &mut image.as_bytes().to_vec(), SPEED),
            false => gif::Frame::from_rgb_speed(width, height, image.as_bytes(), SPEED),
        };
        (frame.delay, frame.dispose) = (hundredths.try_into().unwrap_or(u16::MAX), gif::DisposalMethod::Background);
        encoder.write_frame(&frame).map_err(failed)?;
        Ok(std::mem::take(encoder.get_mut()))
    }

    /// The frame is encoded as a file of its own, and its chunks are taken from that.
    fn of_png(&mut self, image: &Image, about: &About, milliseconds: f64) -> Result<Vec<u8>> {
        let (file, is_first) = (png::encode(image, about)?, self.written == 0);
        let (pixels, others): (Vec<_>, Vec<_>) = png::chunks(&file).partition(|(name, _)| name == b"IDAT");
        let (words, mut bytes) =
            (|words: &[u32]| Vec::from_iter(words.iter().flat_map(|it| it.to_be_bytes())), Vec::new());
        if is_first {
            bytes.extend(&file[..png::SIGNATURE_BYTES]);
            others.iter().for_each(|(name, body)| bytes.extend(png::chunk(name, body)));
            bytes.extend(png::chunk(b"acTL", &words(&[self.count, self.plays])));
        }
        // A delay is a fraction of seconds, in two numbers of 16 bits.
        let above = |below: u16| (milliseconds * f64::from(below) / 1000.0).round();
        let below = [30_000, 1000].into_iter().find(|&below| above(below) <= u16::MAX.into()).unwrap_or(1);
        let mut numbered = |name, body: &[u8]| {
            self.sequence += 1;
            png::chunk(name, &[&words(&[self.sequence - 1]), body].concat())
        };
        let (place, delay) =
            (words(&[image.size()[0], image.size()[1], 0, 0]), [above(below) as u16, below].map(u16::to_be_bytes));
        // The last two bytes say that it neither is cleared nor is blended.
        bytes.extend(numbered(b"fcTL", &[&place, delay.as_flattened(), &[0, 0]].concat()));
        for (name, body) in pixels {
            bytes.extend(if is_first { png::chunk(&name, body) } else { numbered(b"fdAT", body) });
        }
        Ok(bytes)
    }

    fn of_webp(&mut self, image: &Image, about: &About, milliseconds: u32) -> Result<Vec<u8>> {
        const HEADER: &[u8] = b"RIFF\0\0\0\0WEBP";
        const ANIMATED_WITH_ALPHA: u8 = 0x12;
        const HAS_EXIF: u8 = 0x08;
        const HAS_PROFILE: u8 = 0x20;
        const NOT_BLENDED: u8 = 2;
        let chunk = |name: &[u8; 4], body: &[u8]| {
            [name, &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat()
        };
        let threes = |numbers: &[u32]| {
            Vec::from_iter(numbers.iter().flat_map(|it| (*it).min(0xff_ffff).to_le_bytes().into_iter().take(3)))
        };
        let ([right, bottom], mut bytes) = (image.size().map(|side| side - 1), Vec::new());
        if self.written == 0 {
            let flags = ANIMATED_WITH_ALPHA
                | about.exif.as_ref().map_or(0, |_| HAS_EXIF)
                | about.icc_profile.as_ref().map_or(0, |_| HAS_PROFILE);
            bytes = [HEADER, &chunk(b"VP8X", &[&[flags, 0, 0, 0][..], &threes(&[right, bottom])].concat())].concat();
            about.icc_profile.iter().for_each(|profile| bytes.extend(chunk(b"ICCP", profile)));
            bytes.extend(chunk(
                b"ANIM",
                &[&[0; 4][..], &self.plays.try_into().unwrap_or(u16::MAX).to_le_bytes()].concat(),
            ));
        }
        let file = webp::encode(image, &About::default())?;
        bytes.extend(chunk(
            b"ANMF",
            &[&threes(&[0, 0, right, bottom, milliseconds])[..], &[NOT_BLENDED], &file[HEADER.len()..]].concat(),
        ));
        about
            .exif
            .iter()
            .filter(|_| self.written + 1 == self.count)
            .for_each(|exif| bytes.extend(chunk(b"EXIF", exif)));
        Ok(bytes)
    }
}
