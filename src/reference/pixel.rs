//! Stored pixels as numbers from 0 to 1, and the sRGB curve of IEC 61966-2-1.

use bytemuck::pod_read_unaligned;

use crate::warp::Storing;
use crate::{Alpha, Color, PixelFormat, SampleType};

pub(super) fn read(format: PixelFormat, bytes: &[u8]) -> [f64; 4] {
    std::array::from_fn(|channel| match format.sample() {
        _ if channel >= format.channels() => 0.0,
        SampleType::U8 => f64::from(bytes[channel]) / 255.0,
        SampleType::U16 => f64::from(pod_read_unaligned::<u16>(&bytes[2 * channel..][..2])) / 65535.0,
        SampleType::F32 => pod_read_unaligned::<f32>(&bytes[4 * channel..][..4]).into(),
    })
}

pub(super) fn write(format: PixelFormat, pixel: [f64; 4], bytes: &mut [u8]) {
    for (value, bytes) in pixel.into_iter().zip(bytes.chunks_exact_mut(format.sample().bytes())) {
        match format.sample() {
            SampleType::U8 => bytes[0] = (value * 255.0).round() as u8,
            SampleType::U16 => bytes.copy_from_slice(&((value * 65535.0).round() as u16).to_ne_bytes()),
            SampleType::F32 => bytes.copy_from_slice(&(value as f32).to_ne_bytes()),
        }
    }
}

/// One number of a tensor, which is already on its own scale.
pub(super) fn write_number(storing: &Storing, value: f64, bytes: &mut [u8]) {
    match storing.sample {
        SampleType::U8 => bytes[0] = value.round() as u8,
        SampleType::U16 if storing.is_half => bytes.copy_from_slice(&half::f16::from_f64(value).to_ne_bytes()),
        SampleType::U16 => bytes.copy_from_slice(&(value.round() as u16).to_ne_bytes()),
        SampleType::F32 => bytes.copy_from_slice(&(value as f32).to_ne_bytes()),
    }
}

/// Grey takes the Rec. 709 luma. Without straight alpha, the colour lies over black.
pub(super) fn of_color(format: PixelFormat, color: Color) -> [f64; 4] {
    let [red, green, blue, alpha] = color.to_array().map(f64::from);
    let shown = |value: f64| if format.alpha() == Alpha::Straight { value } else { value * alpha };
    match format.channels() {
        1 | 2 => [shown(0.2126 * red + 0.7152 * green + 0.0722 * blue), alpha, 0.0, 0.0],
        _ => [shown(red), shown(green), shown(blue), alpha],
    }
}

pub(super) fn to_linear(value: f64) -> f64 {
    if value > 0.04045 { ((value + 0.055) / 1.055).powf(2.4) } else { value / 12.92 }
}

pub(super) fn to_srgb(light: f64) -> f64 {
    let light = light.clamp(0.0, 1.0);
    if light > 0.003_130_8 { 1.055 * light.powf(5.0 / 12.0) - 0.055 } else { 12.92 * light }
}
