//! The engine that runs warps with the GIL released.

use std::mem::ManuallyDrop;

use numpy::{PyReadonlyArray2, PyUntypedArray};
use pyo3::prelude::*;
use quadwarp::array::ArrayOptions;
use quadwarp::gpu::GpuOptions;
use quadwarp::{Remap, Task, Warper};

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

/// A source, an output, a warp, and unless they are images a fill. An empty one is the warp's background.
type Work<'py> = (Array<'py>, Array<'py>, PyRef<'py, Warp>, Option<Vec<f64>>);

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

    /// Images go together in one call. Other arrays come with their fill, and go one by one. With `table`,
    /// a warp gives only the size and the sampling.
    fn run(
        &self,
        py: Python<'_>,
        tasks: Vec<Work<'_>>,
        alpha: &str,
        onto: bool,
        nodata: Option<f64>,
        table: Option<(PyReadonlyArray2<'_, f32>, PyReadonlyArray2<'_, f32>)>,
    ) -> PyResult<()> {
        let table = table.as_ref().map(|(x, y)| PyResult::Ok((x.as_slice()?, y.as_slice()?))).transpose()?;
        let alpha = parse(alpha)?;
        let sources = tasks.iter().map(|task| Pixels::of(&task.0, alpha)).collect::<PyResult<Vec<Pixels>>>()?;
        let outputs = tasks.iter().map(|task| Pixels::of(&task.1, alpha)).collect::<PyResult<Vec<Pixels>>>()?;
        Pixels::check_outputs(&sources, &outputs)?;
        let (mut images, mut arrays) = (Vec::with_capacity(tasks.len()), Vec::new());
        for ((source, output), (_, _, warp, fill)) in sources.iter().zip(&outputs).zip(&tasks) {
            // SAFETY: `tasks` keeps the arrays alive past the views, and the outputs have been checked.
            let (read, written) = unsafe { (source.bytes(), output.bytes_mut()) };
            let remap = table.map(|(x, y)| Remap::new(x, y, warp.warp.size())).transpose().raise()?;
            let remap = remap.map(|remap| remap.sampled_like(&warp.warp));
            if let Some(fill) = fill {
                let options = nodata.into_iter().fold(ArrayOptions::new().onto(onto), ArrayOptions::nodata);
                let options = if fill.is_empty() { options } else { options.fill(fill) };
                arrays.push((source.arrays(read, output, written)?, warp.warp, remap, options));
            } else {
                let (source, output) = source.images(read, output, written)?;
                let task = match &remap {
                    Some(remap) => (if onto { Task::remap_onto } else { Task::remap })(source, output, remap),
                    None => (if onto { Task::onto } else { Task::new })(source, output, &warp.warp),
                };
                images.push(task.raise()?);
            }
        }
        py.detach(|| {
            for ((source, output), warp, remap, options) in &mut arrays {
                match remap {
                    Some(remap) => self.warper.remap_array(*source, output, remap, options),
                    None => self.warper.warp_array(*source, output, warp, options),
                }?;
            }
            if images.is_empty() { Ok(()) } else { self.warper.warp_many(&mut images).map(drop) }
        })
        .raise()
    }
}
