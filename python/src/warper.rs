//! The engine that runs warps with the GIL released.

use std::mem::ManuallyDrop;

use numpy::{PyReadonlyArray2, PyUntypedArray};
use pyo3::prelude::*;
use quadwarp::array::{ArrayOptions, ArrayTask};
use quadwarp::gpu::GpuOptions;
use quadwarp::{Remap, Warper};

use crate::arrays::Pixels;
use crate::recipe::Warp;
use crate::{Raise, parse};

const DATA_FOR_ALPHA: &str =
    "the last channel is taken for alpha, but its values are no opacities; if it is data, give alpha=\"none\"";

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

/// A source, an output and a warp.
type Work<'py> = (Array<'py>, Array<'py>, PyRef<'py, Warp>);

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

    /// Returns warnings. With `table`, a warp gives only the size and the sampling.
    fn run(
        &self,
        py: Python<'_>,
        work: Vec<Work<'_>>,
        alpha_fill_and_nodata: (&str, Option<Vec<f64>>, Option<f64>),
        onto: bool,
        table: Option<(PyReadonlyArray2<'_, f32>, PyReadonlyArray2<'_, f32>)>,
    ) -> PyResult<Vec<&'static str>> {
        let table = table.as_ref().map(|(x, y)| PyResult::Ok((x.as_slice()?, y.as_slice()?))).transpose()?;
        let (alpha, fill, nodata) = alpha_fill_and_nodata;
        let options = nodata.into_iter().fold(ArrayOptions::new().onto(onto), ArrayOptions::nodata);
        let (alpha, options) = (parse(alpha)?, fill.iter().fold(options, |options, fill| options.fill(fill)));
        let sources = work.iter().map(|work| Pixels::of(&work.0, alpha)).collect::<PyResult<Vec<Pixels>>>()?;
        let outputs = work.iter().map(|work| Pixels::of(&work.1, alpha)).collect::<PyResult<Vec<Pixels>>>()?;
        Pixels::check_outputs(&sources, &outputs)?;
        let (mut tasks, mut warnings) = (Vec::with_capacity(work.len()), Vec::new());
        for ((source, output), (_, _, warp)) in sources.iter().zip(&outputs).zip(&work) {
            // SAFETY: `work` keeps the arrays alive past the views, and the outputs have been checked.
            let (source, output) = unsafe { source.arrays(source.bytes(), output, output.bytes_mut()) }?;
            if nodata.is_none() && warnings.is_empty() && source.has_data_for_alpha() {
                warnings.push(DATA_FOR_ALPHA);
            }
            let task = match table {
                Some((x, y)) => Remap::new(x, y, warp.warp.size())
                    .and_then(|remap| ArrayTask::remap(source, output, &remap.sampled_like(&warp.warp), &options)),
                None => ArrayTask::new(source, output, &warp.warp, &options),
            };
            tasks.push(task.raise()?);
        }
        py.detach(|| self.warper.warp_arrays(&mut tasks)).raise().map(|_| warnings)
    }
}
