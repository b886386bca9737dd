//! Raw frames with their timestamps, in NUT: the container in which they travel to and from ffmpeg.
//!
//! Y4M has no timestamps, and ffmpeg rounds Matroska's to milliseconds. NUT keeps them exact. Only its subset for one stream
//! of raw video is here. A stream is *packets*, which begin with `N` and state their length, and between those *frames*.
//! A frame's first byte picks a row of a table in the main header, and that row says which of its fields follow.

use std::io::{self, Read, Write};

use super::Ratio;
use crate::video::{Chroma, Packing};
use crate::{Error, SampleType};

const SIGNATURE: &[u8; 25] = b"nut/multimedia container\0";
const MAIN: u64 = 0x4e4d_7a56_1f5f_04ad;
const STREAM: u64 = 0x4e53_1140_5bf2_f9db;
const SYNCPOINT: u64 = 0x4e4b_e4ad_eeca_4569;
const INFO: u64 = 0x4e49_ab68_b596_ba78;

/// A longer packet has a checksum of its header, and a longer frame never has its first bytes left out.
const SHORT: u64 = 4096;

/// The flags of a frame. Most say that a field follows.
const IS_KEY: u64 = 1;
const HAS_TIME: u64 = 8;
const HAS_STREAM: u64 = 16;
const HAS_SIZE: u64 = 32;
const HAS_CHECKSUM: u64 = 64;
const HAS_RESERVED: u64 = 128;
const HAS_PREFIX: u64 = 1024;
const HAS_MATCH_TIME: u64 = 2048;
const HAS_FLAGS: u64 = 4096;

/// A timestamp under 2 to this power would stand for its low bits alone. So whole ones are written with that added.
const TIME_BITS: u64 = 7;

fn damaged() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "cannot read the frames that ffmpeg gives")
}

fn bytes<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes).map(|()| bytes)
}

/// Seven bits to a byte, the highest first. The top bit says that more follow.
fn number(input: &mut impl Read) -> io::Result<u64> {
    let mut value = 0;
    loop {
        let [byte] = bytes(input)?;
        value = value << 7 | u64::from(byte & 127);
        if byte < 128 {
            return Ok(value);
        }
    }
}

/// They are stored in the order 0, 1, -1, 2, -2.
fn signed(stored: u64) -> i64 {
    if stored % 2 == 1 { stored.div_ceil(2) as i64 } else { -((stored / 2) as i64) }
}

fn counted(input: &mut impl Read) -> io::Result<Vec<u8>> {
    let (length, mut bytes) = (number(input)?, Vec::new());
    input.take(length).read_to_end(&mut bytes).map(|_| bytes)
}

/// What a frame's first byte stands for.
#[derive(Clone, Copy, Default)]
struct FrameCode {
    flags: u64,
    time_step: i64,
    /// The frame has `size` bytes, and `size_factor` more for each that its field counts.
    size: u64,
    size_factor: u64,
    reserved: u64,
    prefix: u64,
}

/// Reads what ffmpeg writes.
pub struct Reader<R> {
    input: R,
    pub size: [u32; 2],
    /// A pixel's width over its height, if that is stated.
    pub pixel_aspect: Option<Ratio>,
    /// The seconds in one unit of a timestamp.
    pub time_base: Ratio,
    codes: Vec<FrameCode>,
    /// Bytes with which short frames often begin, and which are then left out.
    prefixes: Vec<Vec<u8>>,
    time_bits: u64,
    last_time: i64,
}

impl<R: Read> Reader<R> {
    pub fn new(mut input: R) -> io::Result<Self> {
        if bytes(&mut input)? != *SIGNATURE {
            return Err(damaged());
        }
        let (size, pixel_aspect, time_base, codes, prefixes, time_bits, last_time) = Default::default();
        let mut reader = Self { input, size, pixel_aspect, time_base, codes, prefixes, time_bits, last_time };
        while reader.size == [0, 0] {
            if bytes(&mut reader.input)? != *b"N" {
                return Err(damaged());
            }
            reader.read_packet()?;
        }
        Ok(reader)
    }

    /// Its first byte has been read.
    fn read_packet(&mut self) -> io::Result<()> {
        let kind =
            bytes::<7>(&mut self.input)?.into_iter().fold(b'N'.into(), |code: u64, byte| code << 8 | u64::from(byte));
        let (length, mut body) = (number(&mut self.input)?, Vec::new());
        if length > SHORT {
            bytes::<4>(&mut self.input)?;
        }
        self.input.by_ref().take(length).read_to_end(&mut body)?;
        let body = &mut &body[..body.len().saturating_sub(4)];
        match kind {
            MAIN => self.read_main(body),
            STREAM => self.read_stream(body),
            SYNCPOINT => number(body).map(|time| self.last_time = time as i64),
            _ => Ok(()),
        }
    }

    fn read_main(&mut self, body: &mut &[u8]) -> io::Result<()> {
        let [version, streams, _longest_gap, time_bases] = [(); 4].map(|()| number(body).unwrap_or(0));
        if [version, streams, time_bases] != [3, 1, 1] {
            return Err(damaged());
        }
        self.time_base = Ratio::new(number(body)?, number(body)?).ok_or_else(damaged)?;
        // The table comes in runs. A run states only its first few fields, and inherits some of the others.
        let mut code = FrameCode { size_factor: 1, ..FrameCode::default() };
        while self.codes.len() < 256 {
            code.flags = number(body)?;
            let fields = (0..number(body)?).map(|_| number(body)).collect::<io::Result<Vec<u64>>>()?;
            let field = |index: usize| fields.get(index).copied();
            code.time_step = field(0).map_or(code.time_step, signed);
            code.size_factor = field(1).unwrap_or(code.size_factor);
            [code.size, code.reserved] = [3, 4].map(|index| field(index).unwrap_or(0));
            code.prefix = field(7).unwrap_or(code.prefix);
            for step in 0..field(5).unwrap_or(code.size_factor.saturating_sub(code.size)).min(256) {
                // That byte begins a packet.
                self.codes.extend((self.codes.len() == usize::from(b'N')).then(FrameCode::default));
                self.codes.push(FrameCode { size: code.size + step, ..code });
            }
        }
        let stated = if body.is_empty() { 0 } else { number(body)?.min(256) };
        self.prefixes =
            [Ok(Vec::new())].into_iter().chain((0..stated).map(|_| counted(body))).collect::<Result<_, _>>()?;
        Ok(())
    }

    fn read_stream(&mut self, body: &mut &[u8]) -> io::Result<()> {
        let (_index, _class, _tag, _time_base) = (number(body)?, number(body)?, counted(body)?, number(body)?);
        self.time_bits = number(body)?.min(32);
        let (_longest_step, _delay, _flags, _extra) = (number(body)?, number(body)?, number(body)?, counted(body)?);
        self.size = [number(body)?, number(body)?].map(|side| side.try_into().unwrap_or(u32::MAX));
        self.pixel_aspect = Ratio::new(number(body)?, number(body)?);
        Ok(())
    }

    /// Fills `pixels` with the next frame, and gives its timestamp. `None` at the end.
    pub fn read_frame(&mut self, pixels: &mut [u8]) -> io::Result<Option<i64>> {
        let mut code = loop {
            match bytes(&mut self.input) {
                Ok([b'N']) => self.read_packet()?,
                Ok([first]) => break *self.codes.get(usize::from(first)).ok_or_else(damaged)?,
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(None),
                Err(error) => return Err(error),
            }
        };
        let input = &mut self.input;
        code.flags ^= if code.flags & HAS_FLAGS != 0 { number(input)? } else { 0 };
        let mut field = |flag: u64| (code.flags & flag != 0).then(|| number(input)).transpose();
        let (_stream, time, count, _match) =
            (field(HAS_STREAM)?, field(HAS_TIME)?, field(HAS_SIZE)?, field(HAS_MATCH_TIME)?);
        let (prefix, reserved) =
            (field(HAS_PREFIX)?.unwrap_or(code.prefix), field(HAS_RESERVED)?.unwrap_or(code.reserved));
        (0..reserved).try_for_each(|_| number(input).map(drop))?;
        if code.flags & HAS_CHECKSUM != 0 {
            bytes::<4>(input)?;
        }

        let period = 1i64 << self.time_bits;
        self.last_time = match time.map(|time| time as i64) {
            None => self.last_time + code.time_step,
            Some(whole) if whole >= period => whole - period,
            // Of the times that have these low bits, it is the nearest to the last.
            Some(low) => {
                let least = self.last_time - (period - 1) / 2;
                least + (low - least).rem_euclid(period)
            }
        };
        let size = code.size.saturating_add(code.size_factor.saturating_mul(count.unwrap_or(0)));
        let prefix = self.prefixes.get(if size > SHORT { 0 } else { prefix as usize });
        let prefix = prefix.filter(|it| size == pixels.len() as u64 && it.len() <= pixels.len()).ok_or_else(damaged)?;
        let (start, rest) = pixels.split_at_mut(prefix.len());
        start.copy_from_slice(prefix);
        input.read_exact(rest).map(|()| Some(self.last_time))
    }
}

/// The bytes of a packet or of a frame's header, as they are put together.
#[derive(Default)]
struct Fields(Vec<u8>);

impl Fields {
    fn numbers(mut self, values: &[u64]) -> Self {
        for value in values {
            let shifts = (0..=value.max(&1).ilog2() / 7).rev().map(|group| 7 * group);
            self.0.extend(shifts.map(|shift| (value >> shift) as u8 & 127 | if shift > 0 { 128 } else { 0 }));
        }
        self
    }

    fn counted(self, bytes: &[u8]) -> Self {
        Self([&self.numbers(&[bytes.len() as u64]).0, bytes].concat())
    }

    /// With the CRC-32 that NUT uses: its highest bit first, from 0, and not inverted.
    fn checked(mut self) -> Vec<u8> {
        let step = |sum: u32, _| sum << 1 ^ if sum >> 31 == 1 { 0x04c1_1db7 } else { 0 };
        let sum = self.0.iter().fold(0, |sum, &byte| (0..8).fold(sum ^ u32::from(byte) << 24, step));
        self.0.extend(sum.to_be_bytes());
        self.0
    }

    fn packet(self, kind: u64) -> Vec<u8> {
        let body = self.checked();
        Self(kind.to_be_bytes().into()).counted(&body).0
    }
}

/// ffmpeg's name for frames of this packing, and their tag in NUT. Only those that [`decode`](super::decode) gives have one.
pub fn names(packing: Packing) -> Result<(String, [u8; 4]), Error> {
    let unknown = Error::Frame { cause: "ffmpeg takes these pixels only as raw frames" };
    let format = match packing {
        Packing::Packed(format) if format.channels() != 4 => return Err(unknown),
        Packing::Packed(format) if format.sample() == SampleType::U8 => return Ok(("rgba".into(), *b"RGBA")),
        Packing::Packed(_) => return Ok(("rgba64le".into(), *b"RBA\x40")),
        Packing::Planes(format) => format,
    };
    let (name, shallow, [family, subsampling]) = match format.chroma {
        Chroma::Mono => ("gray", b"Y800", [b'1', 0]),
        Chroma::Yuv420 => ("yuv420p", b"I420", [b'3', 11]),
        Chroma::Yuv422 => ("yuv422p", b"Y42B", [b'3', 10]),
        Chroma::Yuv444 => ("yuv444p", b"444P", [b'3', 0]),
        Chroma::Nv12 => return Err(unknown),
    };
    Ok(match format.depth {
        8 => (name.into(), *shallow),
        depth => (format!("{name}{depth}le"), [b'Y', family, subsampling, depth as u8]),
    })
}

/// All that comes before the first frame. `rate` is the nominal one, in frames a second.
pub fn header(tag: [u8; 4], [width, height]: [u32; 2], pixel_aspect: Ratio, time_base: Ratio, rate: Ratio) -> Vec<u8> {
    // The version, one stream, the longest gap between packets, and one time base.
    let main = Fields::default().numbers(&[3, 1, 1 << 15, 1, time_base.above, time_base.below]);
    // One run of 255 codes with six fields, of which the first code is used. No prefixes follow.
    let main = main.numbers(&[IS_KEY | HAS_TIME | HAS_SIZE | HAS_CHECKSUM, 6, 0, 1, 0, 0, 0, 255, 0]);
    // The first stream is video, and has the first time base. It has no delay, flags or further data.
    let stream = Fields::default().numbers(&[0, 0]).counted(&tag).numbers(&[0, TIME_BITS, 1, 0, 0, 0]);
    let stream = stream.numbers(&[width.into(), height.into(), pixel_aspect.above, pixel_aspect.below, 0]);
    // One note on that stream, whose value is text.
    let info = Fields::default().numbers(&[1, 0, 0, 0, 1]).counted(b"r_frame_rate").numbers(&[2]);
    let info = info.counted(rate.to_string().as_bytes());
    [SIGNATURE.into(), main.packet(MAIN), stream.packet(STREAM), info.packet(INFO)].concat()
}

pub fn write_frame(output: &mut dyn Write, time: u64, pixels: &[u8]) -> io::Result<()> {
    let syncpoint = Fields::default().numbers(&[time, 0]).packet(SYNCPOINT);
    let header = Fields(vec![0]).numbers(&[time + (1 << TIME_BITS), pixels.len() as u64]).checked();
    output.write_all(&[syncpoint, header].concat())?;
    output.write_all(pixels)
}
