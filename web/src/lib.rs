//! Values from JavaScript to the library and back. No warping logic lives here; `package/` has the public calls.
#![cfg(target_family = "wasm")]

mod canvas;
mod engine;
mod homography;
mod picture;
mod recipe;

use wasm_bindgen::prelude::*;

type Result<T> = std::result::Result<T, JsError>;

/// A message with the command line's flags as the package's options.
fn in_options(message: &impl ToString) -> String {
    message
        .to_string()
        .replace("--inverse", "`inverse`")
        .replace("--sort-corners", "`sortCorners`")
        .replace("--ransac", "`ransac`")
}

fn fault(message: impl ToString) -> JsError {
    JsError::new(&in_options(&message))
}

/// Takes numbers in twos.
fn points(numbers: &[f64]) -> &[[f64; 2]] {
    numbers.as_chunks().0
}

fn exactly<T: Copy, const N: usize>(what: &str, items: &[T]) -> Result<[T; N]> {
    items.try_into().map_err(|_| fault(format!("expected {N} {what}, found {}", items.len())))
}
