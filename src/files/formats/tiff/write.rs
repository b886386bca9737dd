//! Writing TIFF: Deflate strips, with a predictor for integers, in every type and with any bands.

use std::io::Write;

use ::exif::{Context, Exif, Value};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use tiff::TiffResult;
use tiff::encoder::{DirectoryEncoder, TiffEncoder, TiffKind, TiffKindBig, TiffKindStandard};
use tiff::tags::{Tag, Type};

use super::samples::{combine, for_width};
use super::tags::{GDAL_METADATA, PRIMARIES, WHITE_POINT, extra, photometric};
use crate::array::ArrayView;
use crate::files::description::BandKinds;
use crate::files::error::Result;
use crate::files::sink::Sink;
use crate::files::{About, Description, Format};

const STRIP_BYTES: usize = 1 << 18;

type Directory<'a, 'b, K> = DirectoryEncoder<'a, &'b mut Sink, K>;

/// The array has no gaps.
pub fn encode(array: ArrayView<'_>, about: &About) -> Result<Vec<u8>> {
    // Classic TIFF has 32-bit offsets, and noise does not compress.
    let write = if array.bytes.len() < 4_000_000_000 { write::<TiffKindStandard> } else { write::<TiffKindBig> };
    write(array, about).map_err(|error| Format::Tiff.unwritable(error))
}

fn write<K: TiffKind>(array: ArrayView<'_>, about: &About) -> TiffResult<Vec<u8>> {
    let (mut sink, exif) = (Sink::default(), about.exif.as_deref().and_then(crate::files::exif::parse));
    let mut encoder = TiffEncoder::<_, K>::new_generic(&mut sink)?;
    let mut pointers = Vec::new();
    for (context, tag) in [(Context::Exif, Tag::ExifDirectory), (Context::Gps, Tag::GpsDirectory)] {
        if let Some(exif) = exif.as_ref().filter(|exif| exif.fields().any(|field| field.tag.context() == context)) {
            let mut directory = encoder.extra_directory()?;
            copy_fields(&mut directory, exif, context)?;
            pointers.push((tag, directory.finish_with_offsets()?.offset));
        }
    }
    let mut directory = encoder.image_directory()?;
    exif.map(|exif| copy_fields(&mut directory, &exif, Context::Tiff)).transpose()?;
    if let Some(profile) = &about.icc_profile {
        write_bytes(&mut directory, Tag::IccProfile, Type::UNDEFINED, profile)?;
    }
    pointers.into_iter().try_for_each(|(tag, offset)| directory.write_tag(tag, offset))?;
    write_description(&mut directory, &about.description)?;
    write_meaning(&mut directory, array, &about.description)?;
    write_samples(&mut directory, array, !array.element().is_float() && about.description.palette.is_none())?;
    directory.finish()?;
    Ok(sink.into_bytes())
}

fn write_description<K: TiffKind>(directory: &mut Directory<'_, '_, K>, description: &Description) -> TiffResult<()> {
    let mut ratios = |tag, values: &[f64]| {
        // The finest power of ten that the numerator has room for.
        let unit =
            |value: f64| if value.fract() == 0.0 { 1 } else { 10u32.pow((4e9 / value).log10().clamp(0.0, 6.0) as u32) };
        let pairs: Vec<[u32; 2]> =
            values.iter().map(|&value| [(value * f64::from(unit(value))).round() as u32, unit(value)]).collect();
        write_bytes(directory, tag, Type::RATIONAL, bytemuck::cast_slice(&pairs))
    };
    if let Some(primaries) = description.primaries.filter(|_| description.has_positive_primaries()) {
        ratios(WHITE_POINT, &primaries[..2])?;
        ratios(PRIMARIES, &primaries[2..])?;
    }
    if let Some([across, down]) = description.resolution {
        const INCH: u16 = 2;
        ratios(Tag::XResolution, &[across])?;
        ratios(Tag::YResolution, &[down])?;
        directory.write_tag(Tag::ResolutionUnit, INCH)?;
    }
    let nodata = description
        .nodata
        .map(|value| if value.abs() < 1e19 { format!("{value}") } else { format!("{value:e}").to_lowercase() });
    for (tag, text) in [(Tag::GdalNodata, &nodata), (GDAL_METADATA, &description.band_notes)] {
        text.as_ref()
            .map(|text| write_bytes(directory, tag, Type::ASCII, format!("{text}\0").as_bytes()))
            .transpose()?;
    }
    Ok(())
}

/// Which bands are colour, alpha and data.
fn write_meaning<K: TiffKind>(
    directory: &mut Directory<'_, '_, K>,
    array: ArrayView<'_>,
    description: &Description,
) -> TiffResult<()> {
    if let Some(palette) = &description.palette {
        let value =
            |band: usize, index: usize| palette.colors.get(index).map_or(0, |color| 257 * u16::from(color[band]));
        let table: Vec<u16> = (0..3 << 8).map(|at| value(at >> 8, at & 255)).collect();
        directory.write_tag(Tag::ColorMap, &table[..])?;
        return directory.write_tag(Tag::PhotometricInterpretation, photometric::PALETTE as u16);
    }
    let channels = array.channels();
    let known = description.bands.clone().filter(|kinds| kinds.colors + kinds.extra.len() == channels);
    let colors = if matches!(channels, 3 | 4) { 3 } else { 1 };
    let BandKinds { colors, extra: mut kinds } =
        known.unwrap_or(BandKinds { colors, extra: vec![extra::DATA; channels - colors] });
    if let Some(last) = kinds.last_mut().filter(|_| matches!(channels, 2 | 4)) {
        *last = extra::of(array.alpha());
    }
    if !kinds.is_empty() {
        directory.write_tag(Tag::ExtraSamples, &kinds[..])?;
    }
    directory.write_tag(
        Tag::PhotometricInterpretation,
        if colors == 3 { photometric::RGB } else { photometric::BLACK_IS_ZERO } as u16,
    )
}

fn write_samples<K: TiffKind>(
    directory: &mut Directory<'_, '_, K>,
    array: ArrayView<'_>,
    predicts: bool,
) -> TiffResult<()> {
    const DEFLATE: u16 = 8;
    let ([width, height], element, row_bytes) = (array.size(), array.element(), array.shape.strides.row);
    let rows = (STRIP_BYTES / row_bytes).max(1);
    let (mut offsets, mut lengths, mut line) = (Vec::new(), Vec::new(), Vec::new());
    for strip in array.bytes.chunks(rows * row_bytes) {
        let mut compressor = ZlibEncoder::new(Vec::new(), Compression::new(2));
        for row in strip.chunks(row_bytes) {
            row.clone_into(&mut line);
            if predicts {
                for_width!(element.bytes(), differences(row, &mut line, array.channels()));
            }
            compressor.write_all(&line)?;
        }
        let mut compressed = compressor.finish()?;
        lengths.push(K::convert_offset(compressed.len() as u64)?);
        // Whatever follows has to begin on a word.
        compressed.resize(compressed.len().next_multiple_of(4), 0);
        offsets.push(K::convert_offset(directory.write_data(&compressed[..])?)?);
    }
    let each_channel = |value: usize| vec![value as u16; array.channels()];
    let kind = if element.is_float() { 3 } else { 1 + usize::from(element.rounded(-1.0) < 0.0) };
    directory.write_tag(Tag::ImageWidth, width)?;
    directory.write_tag(Tag::ImageLength, height)?;
    directory.write_tag(Tag::BitsPerSample, &each_channel(8 * element.bytes())[..])?;
    directory.write_tag(Tag::SampleFormat, &each_channel(kind)[..])?;
    directory.write_tag(Tag::SamplesPerPixel, array.channels() as u16)?;
    directory.write_tag(Tag::Compression, DEFLATE)?;
    directory.write_tag(Tag::Predictor, 1 + u16::from(predicts))?;
    directory.write_tag(Tag::RowsPerStrip, rows as u32)?;
    directory.write_tag(Tag::StripOffsets, K::convert_slice(&offsets))?;
    directory.write_tag(Tag::StripByteCounts, K::convert_slice(&lengths))
}

/// Takes from each sample of `line`, a copy of `row`, the same one of the pixel before.
fn differences<const N: usize>(row: &[u8], line: &mut [u8], bands: usize) {
    for (sample, &before) in line.as_chunks_mut::<N>().0[bands..].iter_mut().zip(row.as_chunks().0) {
        *sample = combine(*sample, before, true);
    }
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
