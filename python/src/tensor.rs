//! Many warps into one array.

use std::sync::OnceLock;

use numpy::prelude::*;
use numpy::{PyReadonlyArray2, PyUntypedArray};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use quadwarp::bindings::Spelling;
use quadwarp::geometry::FocalLength;
use quadwarp::recipe::{Command, RecipeError, Resolved};
use quadwarp::tensor::TensorFormat;

use crate::arrays::Pixels;
use crate::defaults::Defaults;
use crate::homography::Homography;
use crate::recipe::Recipe;
use crate::warper::{Engine, Settings, request};
use crate::{Raise, parse};

/// The warp of each picture of a batch, and the warnings that go with them.
#[pyclass(frozen, module = "quadwarp._native")]
#[derive(Default)]
pub struct Warps {
    /// Each with the size of its source.
    warps: Vec<(quadwarp::Warp, [u32; 2])>,
    #[pyo3(get)]
    notes: Vec<String>,
    /// Those of each one's map, if maps were given.
    defaults: Vec<Defaults>,
    is_centered: bool,
    /// The format of the tensor, once they have been drawn.
    format: OnceLock<TensorFormat>,
}

/// The keywords `layout`, `mean`, `std` and `reverse_channels`.
#[derive(FromPyObject)]
struct Storing(String, Option<Vec<f64>>, Option<Vec<f64>>, bool);

impl Warps {
    /// Messages say which `item` they are about. Each kind of warning is given once.
    fn collect(item: &str, all: impl Iterator<Item = (Result<Resolved, RecipeError>, [u32; 2])>) -> PyResult<Self> {
        let (mut batch, mut said) = (Self::default(), Vec::new());
        for (index, (resolved, source)) in all.enumerate() {
            let numbered = |error: PyErr| {
                Python::attach(|py| PyValueError::new_err(format!("{item} {index}: {}", error.value(py))))
            };
            let Resolved { warp, warnings, .. } = resolved.raise().map_err(numbered)?;
            for warning in warnings {
                if !said.contains(&std::mem::discriminant(&warning)) {
                    said.push(std::mem::discriminant(&warning));
                    batch.notes.push(format!("{item} {index}: {}", warning.spelt(Spelling::Python)));
                }
            }
            batch.warps.push((warp, source));
        }
        Ok(batch)
    }
}

#[pymethods]
impl Warps {
    #[staticmethod]
    fn of_maps(items: Vec<(PyRef<'_, Recipe>, [u32; 2], PyRef<'_, Homography>)>) -> PyResult<Self> {
        let defaults = items.iter().map(|item| item.2.1.once_drawn()).collect();
        let all = items.iter().map(|(recipe, source, map)| {
            let mut recipe = recipe.0.clone();
            (
                recipe.set_command(Command::Warp).set_homography(map.0).resolve(*source, FocalLength::Unknown, None),
                *source,
            )
        });
        Self::collect("picture", all).map(|all| Self { defaults, ..all })
    }

    /// `quads` has eight numbers in each row.
    #[staticmethod]
    fn of_quads(
        recipe: &Recipe,
        source: [u32; 2],
        quads: PyReadonlyArray2<'_, f64>,
        keep_aspect: bool,
        is_centered: bool,
    ) -> PyResult<Self> {
        let mut recipe = recipe.0.clone();
        let mut resolve = |corners: &[[f64; 2]; 4]| {
            let mut resolved =
                recipe.set_may_leave(true).set_corners(*corners).resolve(source, FocalLength::Unknown, None)?;
            if keep_aspect {
                resolved.warp = resolved.warp.keep_aspect()?;
            }
            Ok(resolved)
        };
        let quads = quads.as_slice()?.as_chunks().0.as_chunks().0;
        Self::collect("quad", quads.iter().map(|corners| (resolve(corners), source)))
            .map(|all| Self { is_centered, ..all })
    }

    /// Each leads to its picture of the tensor that was drawn.
    fn maps(&self) -> PyResult<Vec<Homography>> {
        let map = |(index, (warp, source)): (usize, &(quadwarp::Warp, [u32; 2]))| {
            let inset = self.format.get().map_or([0; 2], |format| format.inset(warp.size()));
            let map = warp.homography(*source).then(&quadwarp::Homography::from_translation(inset.map(f64::from))?);
            map.map(|map| Homography(map, self.defaults.get(index).copied().unwrap_or(Defaults::OF_PIXELS)))
        };
        self.warps.iter().enumerate().map(map).collect::<Result<_, _>>().raise()
    }

    /// Draws them into a contiguous array of four axes. One source stands for all.
    fn draw(
        &self,
        engine: &Engine,
        sources: Vec<Bound<'_, PyUntypedArray>>,
        output: &Bound<'_, PyUntypedArray>,
        storing: Storing,
        settings: Settings<'_>,
    ) -> PyResult<()> {
        let (Storing(layout, mean, std, is_reversed), (alpha, options)) = (storing, settings.parsed()?);
        let layout = layout.as_str();
        let mask = settings.mask()?;
        let (size, channels) = match (layout, output.shape()) {
            ("nchw", &[_, channels, height, width]) | (_, &[_, height, width, channels]) => ([width, height], channels),
            _ => return Err(PyValueError::new_err("a batch has four axes")),
        };
        let written = Pixels::contiguous(output)?;
        let size = size.map(|side| u32::try_from(side).unwrap_or(u32::MAX));
        let mut format =
            TensorFormat::new(size, channels, written.element, parse(layout)?).raise()?.centered(self.is_centered);
        if mean.is_some() || std.is_some() {
            format = format.normalize(mean.as_deref().unwrap_or(&[0.0]), std.as_deref().unwrap_or(&[1.0])).raise()?;
        }
        if is_reversed {
            format = format.reverse_channels().raise()?;
        }
        self.format.get_or_init(|| format.clone());
        let read = sources.iter().map(|source| Pixels::of(source, alpha)).collect::<PyResult<Vec<Pixels>>>()?;
        let _claim = Pixels::claim(output.py(), &read, std::slice::from_ref(&written))?;
        // SAFETY: `sources` and `output` keep the arrays alive past the views, and the claim outlives those too.
        let (views, bytes) =
            unsafe { (read.iter().map(|it| it.view()).collect::<PyResult<Vec<_>>>()?, written.bytes_mut()) };
        let requests =
            self.warps.iter().map(|(warp, _)| request(warp, mask.as_ref().map(quadwarp::Image::view), false));
        let items: Vec<_> = views.iter().copied().cycle().zip(requests).collect();
        output.py().detach(|| engine.warper.warp_batch(&items, bytes, &format, &options)).raise().map(drop)
    }
}
