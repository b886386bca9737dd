//! The engine that runs warps with the GIL released.

use std::mem::ManuallyDrop;

use numpy::PyUntypedArray;
use pyo3::prelude::*;
use quadwarp::gpu::GpuOptions;
use quadwarp::{Task, Warper};

use crate::arrays::Pixels;
use crate::recipe::Warp;
use crate::{Raise, parse};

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
