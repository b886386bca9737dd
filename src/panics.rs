//! Reporting a dependency's panic as an error.

use std::any::Any;

/// The text of a caught panic.
pub(crate) fn message(payload: &(dyn Any + Send)) -> String {
    let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
    text.unwrap_or("a panic with no message").to_owned()
}
