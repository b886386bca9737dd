//! Writing TIFF: Deflate strips, with a predictor for integers, in every pixel format.

use std::io::{Cursor, Write};

use ::exif::{Context, Exif, Value};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use tiff::TiffResult;
use tiff::encoder::{DirectoryEncoder, TiffEncoder, TiffKind, TiffKindBig, TiffKindStandard};
use tiff::tags::{Tag, Type};

use crate::{Alpha, Image, SampleType};

const STRIP_BYTES: usize = 1 << 18;

type Directory<'a, 'b, K> = DirectoryEncoder<'a, &'b mut Cursor<Vec<u8>>, K>;

pub fn encode(image: &Image, profile: Option<&[u8]>, exif: Option<&[u8]>) -> TiffResult<Vec<u8>> {
    // Classic TIFF has 32-bit offsets, and noise does not compress.
    let write = if image.as_bytes().len() < 4_000_000_000 { write::<TiffKindStandard> } else { write::<TiffKindBig> };
    write(image, profile, exif.and_then(crate::files::exif::parse).as_ref())
}

fn write<K: TiffKind>(image: &Image, profile: Option<&[u8]>, exif: Option<&Exif>) -> TiffResult<Vec<u8>> {
    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::<_, K>::new_generic(&mut bytes)?;
    let mut pointers = Vec::new();
    for (context, tag) in [(Context::Exif, Tag::ExifDirectory), (Context::Gps, Tag::GpsDirectory)] {
        if let Some(exif) = exif.filter(|exif| exif.fields().any(|field| field.tag.context() == context)) {
            let mut directory = encoder.extra_directory()?;
            copy_fields(&mut directory, exif, context)?;
            pointers.push((tag, directory.finish_with_offsets()?.offset));
        }
    }
    let mut directory = encoder.image_directory()?;
    exif.map(|exif| copy_fields(&mut directory, exif, Context::Tiff)).transpose()?;
    profile.map(|profile| write_bytes(&mut directory, Tag::IccProfile, Type::UNDEFINED, profile)).transpose()?;
    pointers.into_iter().try_for_each(|(tag, offset)| directory.write_tag(tag, offset))?;
    write_pixels(&mut directory, image)?;
    directory.finish()?;
    Ok(bytes.into_inner())
}

fn write_pixels<K: TiffKind>(directory: &mut Directory<'_, '_, K>, image: &Image) -> TiffResult<()> {
    let ([width, height], format) = (image.size(), image.format());
    let row_bytes = width as usize * format.bytes();
    let rows = (STRIP_BYTES / row_bytes).max(1);
    let (mut offsets, mut lengths) = (Vec::new(), Vec::new());
    for strip in image.as_bytes().chunks(rows * row_bytes) {
        let mut compressor = ZlibEncoder::new(Vec::new(), Compression::new(2));
        strip.chunks(row_bytes).try_for_each(|row| compressor.write_all(&differences(row, image)))?;
        let mut compressed = compressor.finish()?;
        lengths.push(K::convert_offset(compressed.len() as u64)?);
        // Whatever follows has to begin on a word.
        compressed.resize(compressed.len().next_multiple_of(4), 0);
        offsets.push(K::convert_offset(directory.write_data(&compressed[..])?)?);
    }
    let float = format.sample() == SampleType::F32;
    let each_channel = |value: usize| vec![value as u16; format.channels()];
    directory.write_tag(Tag::ImageWidth, width)?;
    directory.write_tag(Tag::ImageLength, height)?;
    directory.write_tag(Tag::BitsPerSample, &each_channel(8 * format.sample().bytes())[..])?;
    directory.write_tag(Tag::SampleFormat, &each_channel(if float { 3 } else { 1 })[..])?;
    directory.write_tag(Tag::SamplesPerPixel, format.channels() as u16)?;
    directory.write_tag(Tag::PhotometricInterpretation, if format.channels() >= 3 { 2u16 } else { 1 })?;
    directory.write_tag(Tag::Compression, 8u16)?;
    directory.write_tag(Tag::Predictor, if float { 1u16 } else { 2 })?;
    if format.has_alpha() {
        directory.write_tag(Tag::ExtraSamples, if format.alpha() == Alpha::Premultiplied { 1u16 } else { 2 })?;
    }
    directory.write_tag(Tag::RowsPerStrip, rows as u32)?;
    directory.write_tag(Tag::StripOffsets, K::convert_slice(&offsets))?;
    directory.write_tag(Tag::StripByteCounts, K::convert_slice(&lengths))
}

/// Each integer sample less the same one of the pixel before.
fn differences(row: &[u8], image: &Image) -> Vec<u8> {
    let pixel = image.format().bytes();
    let mut result = row.to_vec();
    match image.format().sample() {
        SampleType::U8 => {
            result[pixel..].iter_mut().zip(row).for_each(|(sample, before)| *sample = sample.wrapping_sub(*before))
        }
        SampleType::U16 => {
            for (sample, before) in result[pixel..].as_chunks_mut().0.iter_mut().zip(row.as_chunks().0) {
                *sample = u16::from_ne_bytes(*sample).wrapping_sub(u16::from_ne_bytes(*before)).to_ne_bytes();
            }
        }
        SampleType::F32 => {}
    }
    result
}

fn write_bytes<K: TiffKind>(
    directory: &mut Directory<'_, '_, K>,
    tag: Tag,
    kind: Type,
    bytes: &[u8],
) -> TiffResult<()> {
    let entry = directory.write_entry_bytes(kind, bytes)?;
    directory.extend_from(&[(tag, entry)].into_iter().collect());
    Ok(())
}

fn copy_fields<K: TiffKind>(directory: &mut Directory<'_, '_, K>, exif: &Exif, context: Context) -> TiffResult<()> {
    use bytemuck::pod_collect_to_vec as bytes;
    for field in exif.fields().filter(|field| field.tag.context() == context) {
        let (kind, bytes): (Type, Vec<u8>) = match &field.value {
            Value::Byte(values) => (Type::BYTE, values.clone()),
            Value::Undefined(values, _) => (Type::UNDEFINED, values.clone()),
            Value::Ascii(texts) => (Type::ASCII, [texts.join(&0), vec![0]].concat()),
            Value::Short(values) => (Type::SHORT, bytes(values)),
            Value::Long(values) => (Type::LONG, bytes(values)),
            Value::SByte(values) => (Type::SBYTE, bytes(values)),
            Value::SShort(values) => (Type::SSHORT, bytes(values)),
            Value::SLong(values) => (Type::SLONG, bytes(values)),
            Value::Float(values) => (Type::FLOAT, bytes(values)),
            Value::Double(values) => (Type::DOUBLE, bytes(values)),
            Value::Rational(values) => {
                (Type::RATIONAL, bytes(&values.iter().map(|value| [value.num, value.denom]).collect::<Vec<_>>()))
            }
            Value::SRational(values) => {
                (Type::SRATIONAL, bytes(&values.iter().map(|value| [value.num, value.denom]).collect::<Vec<_>>()))
            }
            Value::Unknown(..) => continue,
        };
        write_bytes(directory, Tag::from_u16_exhaustive(field.tag.number()), kind, &bytes)?;
    }
    Ok(())
}
