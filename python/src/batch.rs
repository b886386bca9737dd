//! Manifests and image files.

use std::path::PathBuf;

use numpy::prelude::*;
use numpy::{Element, PyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use quadwarp::batch::{Batch, Recipe, Shard};
use quadwarp::files::{Bands, Contents, Picture, ReadOptions};
use quadwarp::geometry::FocalLength;
use quadwarp::{Alpha, Image, Sample, SampleType};

use crate::Raise;
use crate::recipe::fill;
use crate::warper::Engine;

/// The rows of a manifest, checked against each other.
#[pyclass(frozen, module = "quadwarp._native")]
pub struct Jobs(quadwarp::batch::Jobs);

#[pymethods]
impl Jobs {
    #[new]
    fn new(
        py: Python<'_>,
        manifest: PathBuf,
        output: PathBuf,
        options: &Bound<'_, PyDict>,
        spell: &Bound<'_, PyAny>,
    ) -> PyResult<Self> {
        let mut defaults = Recipe::default();
        fill(options, spell, |name, value| defaults.set_value(name, value))?;
        let read = || {
            quadwarp::batch::Jobs::from_manifest(manifest, output, &defaults)
                .and_then(|jobs| jobs.check().map(|()| jobs))
        };
        py.detach(read).raise().map(Self)
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    /// A line of JSON for each job. Ctrl-C stops it after the jobs in hand.
    fn run(
        &self,
        py: Python<'_>,
        engine: &Engine,
        shard: (u32, u32),
        resume: bool,
        max_pixels: u64,
    ) -> PyResult<Vec<String>> {
        let (shard, stop) = (Shard::new(shard.0, shard.1).raise()?, std::sync::Arc::default());
        let batch = Batch::new().resume(resume).max_pixels(max_pixels).stop_flag(std::sync::Arc::clone(&stop));
        let (mut lines, mut signal) = (Vec::new(), Ok(()));
        py.detach(|| {
            batch.run(&engine.warper, &self.0.shard(shard), |report| {
                lines.push(report.to_json());
                if let Err(error) = Python::attach(|py| py.check_signals()) {
                    signal = Err(error);
                    stop.store(true, std::sync::atomic::Ordering::Relaxed);
                }
            })
        })
        .raise()?;
        signal.map(|()| lines)
    }
}

/// The samples, the 35 mm equivalent focal length, and the keywords that say what the samples mean.
type Decoded<'py> = (Bound<'py, PyAny>, Option<f64>, Bound<'py, PyDict>);

/// Decodes an image file, upright and in its own type.
#[pyfunction]
pub fn decode<'py>(py: Python<'py>, bytes: &[u8], max_pixels: u64) -> PyResult<Decoded<'py>> {
    fn owned<T: Sample + Element>(py: Python<'_>, image: Image) -> PyResult<Bound<'_, PyAny>> {
        let shape = [image.size()[1] as usize, image.size()[0] as usize, image.format().channels()];
        Ok(PyArray1::from_vec(py, image.into_vec::<T>().raise()?).reshape(shape)?.into_any())
    }
    let contents = py
        .detach(|| ReadOptions::new().max_pixels(max_pixels).decode_any(bytes))
        .map_err(|error| PyValueError::new_err(error.to_string()))?;
    let (pixels, lens, alpha, description) = match contents {
        Contents::Picture(Picture { mut image, lens, description, .. }) => {
            if image.format().alpha() == Alpha::Premultiplied {
                image = image.view().convert(image.format().with_alpha(Alpha::Straight)).raise()?;
            }
            let alpha = image.format().alpha();
            let pixels = match image.format().sample() {
                SampleType::U8 => owned::<u8>(py, image),
                SampleType::U16 => owned::<u16>(py, image),
                _ => owned::<f32>(py, image),
            };
            (pixels?, lens, alpha, description)
        }
        Contents::Bands(Bands { array, description, .. }) => {
            let (view, [width, height]) = (array.view(), array.view().size());
            let dtype = format!("{}{}", &view.element().name()[..1], view.element().bytes());
            let samples = PyArray1::from_slice(py, array.as_bytes()).call_method1("view", (dtype,))?;
            (
                samples.call_method1("reshape", (height, width, view.channels()))?,
                FocalLength::Unknown,
                view.alpha(),
                description,
            )
        }
    };
    let keywords = PyDict::new(py);
    keywords.set_item("alpha", alpha.name())?;
    if let Some(nodata) = description.nodata.filter(|_| alpha == Alpha::None) {
        keywords.set_item("nodata", nodata)?;
    }
    Ok((pixels, if let FocalLength::Equivalent35mm(length) = lens { Some(length) } else { None }, keywords))
}
