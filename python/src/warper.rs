//! The engine that runs warps with the GIL released.

use std::mem::ManuallyDrop;

use numpy::{PyReadonlyArray2, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyString;
use quadwarp::array::ArrayOptions;
use quadwarp::bindings::ArrayTask;
use quadwarp::gpu::GpuOptions;
use quadwarp::{Alpha, Image, ImageView, Remap, Request, Warper};

use crate::arrays::Pixels;
use crate::recipe::Warp;
use crate::{Raise, parse};

/// The keywords `alpha`, `background` as numbers, `nodata` and `mask`.
#[derive(FromPyObject)]
pub struct Settings<'py>(Bound<'py, PyString>, Option<Vec<f64>>, Option<f64>, Option<Array<'py>>);

impl Settings<'_> {
    pub fn mask(&self) -> PyResult<Option<Image>> {
        self.3.as_ref().map(Pixels::copied_image).transpose()
    }

    pub fn parsed(&self) -> PyResult<(Alpha, ArrayOptions)> {
        let options = self.2.into_iter().fold(ArrayOptions::new(), ArrayOptions::nodata);
        Ok((parse(self.0.to_str()?)?, self.1.iter().fold(options, |options, fill| options.fill(fill))))
    }
}

/// A map with the keywords `mask` and `onto`.
pub fn request<'a>(map: impl Into<Request<'a>>, mask: Option<ImageView<'a>>, onto: bool) -> Request<'a> {
    let request = mask.into_iter().fold(map.into(), Request::mask);
    if onto { request.onto() } else { request }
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

/// A source, an output and a warp.
type Work<'py> = (Array<'py>, Array<'py>, PyRef<'py, Warp>);

/// Its x and y, whether they are offsets, and the steps in a pixel to which they are rounded.
type Table<'py> = (PyReadonlyArray2<'py, f32>, PyReadonlyArray2<'py, f32>, bool, Option<f32>);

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

    /// With `table`, a warp gives only the size and the sampling.
    fn run(
        &self,
        py: Python<'_>,
        work: Vec<Work<'_>>,
        settings: Settings<'_>,
        onto: bool,
        table: Option<Table<'_>>,
    ) -> PyResult<()> {
        let nodes =
            |x: &PyReadonlyArray2<'_, f32>| [1, 0].map(|axis| u32::try_from(x.shape()[axis]).unwrap_or(u32::MAX));
        let ((alpha, options), mask) = (settings.parsed()?, settings.mask()?);
        let sources = work.iter().map(|work| Pixels::of(&work.0, alpha)).collect::<PyResult<Vec<Pixels>>>()?;
        let outputs = work.iter().map(|work| Pixels::of(&work.1, alpha)).collect::<PyResult<Vec<Pixels>>>()?;
        let _claim = Pixels::claim(py, &sources, &outputs)?;
        let mut tasks = Vec::with_capacity(work.len());
        for ((source, output), (_, _, warp)) in sources.iter().zip(&outputs).zip(&work) {
            // SAFETY: `work` keeps the arrays alive past the views, and the claim outlives those too.
            let (source, output) = unsafe { (source.view()?, output.view_mut(output.bytes_mut())?) };
            let (like, map) = (&warp.resolved.warp, warp.resolved.request());
            let map = match &table {
                Some((x, y, is_relative, steps)) => {
                    let remap = Remap::mesh(x.as_slice()?, y.as_slice()?, nodes(x), like.size()).raise()?;
                    Request::from(&remap.relative(*is_relative).stepped(*steps).sampled_like(like))
                }
                None => map,
            };
            let request = request(map, mask.as_ref().map(Image::view), onto);
            tasks.push(ArrayTask::new(source, output, request, &options).raise()?);
        }
        py.detach(|| self.warper.warp_arrays(&mut tasks)).raise().map(drop)
    }
}
