//! Pixels in the module's memory, and what a file says of its lens.

use std::cell::OnceCell;
use std::rc::Rc;

use js_sys::Uint8Array;
use quadwarp::gpu::TextureSource;
use quadwarp::{Image, PixelFormat};
use wasm_bindgen::prelude::*;

use crate::{Result, fault};

/// RGBA8 pixels.
pub struct Held {
    pub image: Image,
    /// Made when it is first drawn. The package gives each picture to one engine only.
    pub texture: OnceCell<(quadwarp::wgpu::Texture, TextureSource)>,
}

#[wasm_bindgen]
pub struct Picture(#[wasm_bindgen(skip)] pub Rc<Held>);

#[wasm_bindgen]
impl Picture {
    #[wasm_bindgen(constructor)]
    pub fn new(bytes: &Uint8Array, width: u32, height: u32) -> Result<Self> {
        let (needed, found) = (4 * u64::from(width) * u64::from(height), bytes.length());
        if needed != found.into() {
            return Err(fault(format!("{width} x {height} pixels of RGBA need {needed} bytes, not {found}")));
        }
        let mut image = Image::new([width, height], PixelFormat::RGBA8)?;
        bytes.copy_to(image.as_bytes_mut());
        Ok(Self(Rc::new(Held { image, texture: OnceCell::new() })))
    }

    /// Another handle to the same pixels.
    pub fn share(&self) -> Self {
        Self(Rc::clone(&self.0))
    }
}

impl Drop for Held {
    /// The browser would keep its memory until it collects garbage.
    fn drop(&mut self) {
        self.texture.get().inspect(|(texture, _)| texture.destroy());
    }
}

/// The 35 mm equivalent in a photo's EXIF.
#[wasm_bindgen]
pub fn focal_length(file: &[u8]) -> Option<u32> {
    let read = exif::Reader::new().continue_on_error(true).read_from_container(&mut std::io::Cursor::new(file));
    let fields = read.or_else(|error| error.distill_partial_result(|_| {})).ok()?;
    fields
        .get_field(exif::Tag::FocalLengthIn35mmFilm, exif::In::PRIMARY)?
        .value
        .get_uint(0)
        .filter(|&length| length > 0)
}
