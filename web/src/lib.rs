//! Values from JavaScript to the library and back. No warping logic lives here; `package/` has the public calls.
#![cfg(target_family = "wasm")]

mod canvas;
mod engine;
mod homography;
mod picture;
mod recipe;

use quadwarp::bindings::Spelling;
use quadwarp::recipe::RecipeError;
use wasm_bindgen::prelude::*;

type Result<T> = std::result::Result<T, JsError>;

fn fault(message: impl ToString) -> JsError {
    JsError::new(&message.to_string())
}

/// An error of the library's, with any option in it named as the package does.
fn refusal(error: impl Into<RecipeError>) -> JsError {
    fault(error.into().spelt(Spelling::JavaScript))
}

/// Takes numbers in twos.
fn points(numbers: &[f64]) -> &[[f64; 2]] {
    numbers.as_chunks().0
}

fn exactly<T: Copy, const N: usize>(what: &str, items: &[T]) -> Result<[T; N]> {
    items.try_into().map_err(|_| fault(format!("expected {N} {what}, found {}", items.len())))
}
