//! `quadwarp._native`: values from Python to the library and back. No warping logic lives here.

mod arrays;
mod batch;
mod calibration;
mod camera;
mod claims;
mod defaults;
mod homography;
mod mosaic;
mod opencv;
mod recipe;
mod spline;
mod tensor;
mod warper;

use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use quadwarp::Error;
use quadwarp::batch::BatchError;
use quadwarp::bindings::Spelling;
use quadwarp::files::{FileError, FileErrorKind};
use quadwarp::recipe::RecipeError;

/// Turns the library's errors into Python's: `ValueError` unless the machine is at fault.
trait Raise<T> {
    fn raise(self) -> PyResult<T>;
}

impl<T, E: Into<BatchError>> Raise<T> for Result<T, E> {
    fn raise(self) -> PyResult<T> {
        self.map_err(|error| {
            let error = error.into();
            match &error {
                BatchError::Warp(Error::OutOfMemory { .. }) => PyMemoryError::new_err(error.to_string()),
                BatchError::Warp(Error::Gpu(_) | Error::Threads { .. }) => PyRuntimeError::new_err(error.to_string()),
                BatchError::File(FileError { kind: FileErrorKind::Io(cause), .. }) => {
                    std::io::Error::new(cause.kind(), error.to_string()).into()
                }
                BatchError::Warp(Error::Fill { channels, found }) => PyValueError::new_err(format!(
                    "background needs 1 or {channels} values for this image, not {found}"
                )),
                BatchError::Warp(error) => PyValueError::new_err(Spelling::Python.error(error)),
                BatchError::Doubtful(doubt) => {
                    PyValueError::new_err(RecipeError::Doubtful(*doubt).spelt(Spelling::Python))
                }
                _ => PyValueError::new_err(error.to_string()),
            }
        })
    }
}

fn parse<T: std::str::FromStr<Err = Error>>(name: &str) -> PyResult<T> {
    name.parse::<T>().raise()
}

/// Runs the `quadwarp` command in this process, and returns its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| quadwarp::cli::main(arguments, || ()))
}

#[pymodule]
mod _native {
    use pyo3::exceptions::PyRuntimeError;
    use pyo3::panic::PanicException;
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        arrays::reverse_channels,
        batch::{Jobs, decode},
        calibration::Calibration,
        camera::{Camera, Projection, Tilt},
        command,
        homography::{Fit, Homography},
        mosaic::{draw_mosaic, resolve_mosaic},
        opencv::stepped_table,
        recipe::{Recipe, Warp, options},
        spline::Spline,
        tensor::Warps,
        warper::Engine,
    };

    /// PyO3 raises a panic as a `BaseException`, which `except Exception` misses. The class is this module's
    /// own, so giving it another base makes every panic a `RuntimeError`, in whichever call it happens.
    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        let panic = module.py().get_type::<PanicException>();
        panic.setattr("__bases__", (module.py().get_type::<PyRuntimeError>(),))?;
        module.add("Panic", panic)
    }

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
