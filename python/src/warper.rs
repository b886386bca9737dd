//! Recipes, warps, and the engine that runs them with the GIL released.

use std::mem::ManuallyDrop;

use numpy::PyUntypedArray;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyInt, PyString, PyTuple};
use quadwarp::geometry::Lens;
use quadwarp::gpu::GpuOptions;
use quadwarp::{Color, Task, Warper};

use crate::arrays::Pixels;
use crate::homography::Homography;
use crate::{Raise, parse};

/// The options of a warp, by the command line's names.
#[pyclass(frozen, module = "quadwarp._native")]
pub struct Recipe {
    pub recipe: quadwarp::batch::Recipe,
    background: Option<Color>,
}

/// A warp for one size of source, and the warnings that go with it.
#[pyclass(frozen, module = "quadwarp._native")]
pub struct Warp {
    warp: quadwarp::Warp,
    #[pyo3(get)]
    size: (u32, u32),
    #[pyo3(get)]
    notes: Vec<String>,
}

#[pymethods]
impl Recipe {
    #[new]
    fn new(options: &Bound<'_, PyDict>, spell: &Bound<'_, PyAny>, background: Option<[f32; 4]>) -> PyResult<Self> {
        let mut recipe = quadwarp::batch::Recipe::default();
        for (name, value) in options.iter().filter(|option| !option.1.is_none()) {
            let name: &str = name.extract()?;
            if name == "corners"
                && let Ok(corners) = value.extract()
            {
                recipe.set_corners(corners);
                continue;
            }
            let is_plain = value.is_instance_of::<PyString>()
                || value.is_instance_of::<PyInt>()
                || value.is_instance_of::<PyFloat>();
            let text = match value.cast::<PyTuple>().ok().and_then(|pair| pair.extract::<(u32, u32)>().ok()) {
                Some((width, height)) => format!("{width}x{height}"),
                None if is_plain => value.str()?.extract()?,
                None => spell.call1((name, &value))?.extract()?,
            };
            recipe.set(&name.replace('_', "-"), &text).raise()?;
        }
        let background = background.map(|[red, green, blue, alpha]| Color::new(red, green, blue, alpha));
        Ok(Self { recipe, background: background.transpose().raise()? })
    }

    fn resolve(
        &self,
        source: [u32; 2],
        map: Option<&Homography>,
        canvas: Option<[u32; 2]>,
        focal_length: Option<f64>,
    ) -> PyResult<Warp> {
        let mut recipe = self.recipe.clone();
        if let Some(map) = map {
            recipe.set_homography(map.0);
        }
        let (warp, notes) =
            recipe.resolve(source, focal_length.map_or(Lens::Unknown, Lens::Equivalent35mm), canvas).raise()?;
        let warp = self.background.map_or(warp, |background| warp.background(background));
        Ok(Warp { warp, size: warp.size().into(), notes: notes.iter().map(ToString::to_string).collect() })
    }
}

#[pyclass(frozen, module = "quadwarp._native")]
pub struct Engine {
    pub warper: ManuallyDrop<Warper>,
    process: u32,
}

impl Drop for Engine {
    /// After a fork its threads and device belong to the parent, so the child must not touch them.
    fn drop(&mut self) {
        if self.process == std::process::id() {
            drop(std::mem::take(&mut *self.warper));
        }
    }
}

type Array<'py> = Bound<'py, PyUntypedArray>;

#[pymethods]
impl Engine {
    #[new]
    fn new(py: Python<'_>, backend: &str, threads: usize, adapter: Option<&str>, simd: Option<&str>) -> PyResult<Self> {
        // Always a pool of its own: rayon's global one does not survive a fork.
        let threads = if threads == 0 { std::thread::available_parallelism()?.get() } else { threads };
        let options = adapter.into_iter().fold(GpuOptions::new(), GpuOptions::adapter);
        let mut builder = Warper::builder().backend(parse(backend)?).threads(threads).gpu_options(options);
        if let Some(simd) = simd {
            builder = builder.simd(parse(simd)?);
        }
        Ok(Self { warper: ManuallyDrop::new(py.detach(|| builder.build()).raise()?), process: std::process::id() })
    }

    fn run(
        &self,
        py: Python<'_>,
        tasks: Vec<(Array<'_>, Array<'_>, PyRef<'_, Warp>)>,
        alpha: &str,
        onto: bool,
    ) -> PyResult<()> {
        let alpha = parse(alpha)?;
        let sources = tasks.iter().map(|task| Pixels::of(&task.0, alpha)).collect::<PyResult<Vec<Pixels>>>()?;
        let outputs = tasks.iter().map(|task| Pixels::of(&task.1, alpha)).collect::<PyResult<Vec<Pixels>>>()?;
        Pixels::check_outputs(&sources, &outputs)?;
        let mut work = Vec::with_capacity(tasks.len());
        for ((source, output), task) in sources.iter().zip(&outputs).zip(&tasks) {
            // SAFETY: `tasks` keeps the arrays alive past `work`, and the outputs have been checked.
            let (source, output) = unsafe { (source.view().raise()?, output.view_mut().raise()?) };
            work.push(
                if onto { Task::onto(source, output, &task.2.warp) } else { Task::new(source, output, &task.2.warp) }
                    .raise()?,
            );
        }
        py.detach(|| self.warper.warp_many(&mut work)).raise().map(drop)
    }
}
