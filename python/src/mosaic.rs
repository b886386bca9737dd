//! Many arrays on one canvas.

use numpy::PyUntypedArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use quadwarp::array::ArrayOptions;
use quadwarp::bindings::Spelling;
use quadwarp::mosaic::Layer;
use quadwarp::recipe;

use crate::Raise;
use crate::arrays::Pixels;
use crate::homography::Homography;
use crate::recipe::{Recipe, Warp};
use crate::warper::{Engine, Settings, request};

type Array<'py> = Bound<'py, PyUntypedArray>;

/// A picture's recipe, map and size. In a panorama the recipe says where its camera points, and it has no map.
type Placed<'py> = (PyRef<'py, Recipe>, Option<PyRef<'py, Homography>>, [u32; 2]);

#[pyfunction]
pub fn resolve_mosaic(pictures: Vec<Placed<'_>>, canvas: Option<[u32; 2]>) -> PyResult<Vec<Warp>> {
    let recipes = pictures.iter().map(|(recipe, map, size)| match map {
        Some(map) => (recipe.0.clone().set_homography(map.0).clone(), *size),
        None => (recipe.0.clone(), *size),
    });
    match recipe::Recipe::resolve_mosaic(recipes.collect(), canvas) {
        Ok(all) => Ok(all
            .into_iter()
            .zip(&pictures)
            .map(|(resolved, picture)| Warp::of(resolved, picture.2, picture.1.as_deref()))
            .collect()),
        Err((None, error)) => Err(error).raise(),
        Err((Some(index), error)) => {
            Err(PyValueError::new_err(format!("picture {index}: {}", error.spelt(Spelling::Python))))
        }
    }
}

/// Takes each picture with its warp and mask. The masks and the output are interleaved.
#[pyfunction]
pub fn draw_mosaic(
    engine: &Engine,
    pictures: Vec<(Array<'_>, PyRef<'_, Warp>, Option<Array<'_>>)>,
    output: Array<'_>,
    settings: Settings<'_>,
    onto: bool,
) -> PyResult<()> {
    let (alpha, options) = settings.parsed()?;
    let arrays = pictures.iter().flat_map(|(source, _, mask)| [source].into_iter().chain(mask));
    let read = arrays.map(|array| Pixels::of(array, alpha)).collect::<PyResult<Vec<Pixels>>>()?;
    let written = Pixels::of(&output, alpha)?;
    let _claim = Pixels::claim(output.py(), &read, std::slice::from_ref(&written))?;
    // SAFETY: the arguments keep the arrays alive past the views, and the claim outlives those too.
    let (views, bytes) =
        unsafe { (read.iter().map(|it| it.view()).collect::<PyResult<Vec<_>>>()?, written.bytes_mut()) };

    let no_image = || PyValueError::new_err("a mask must have one channel");
    let (mut views, mut layers, mut are_colors) = (views.iter(), Vec::new(), true);
    for (_, warp, mask) in &pictures {
        let source = views.next().ok_or_else(no_image)?;
        let warp = warp.resolved.warp;
        let color = source.background(&warp, &options).raise()?;
        let mask =
            mask.as_ref().map(|_| views.next().and_then(|mask| mask.as_image()).ok_or_else(no_image)).transpose()?;
        let request = request(&color.map_or(warp, |color| warp.background(color)), mask, onto);
        layers.push(source.as_image().map_or(Layer::of_windows(source, request), |image| Layer::new(image, request)));
        are_colors &= color.is_some();
    }
    let (array, options) = (written.view_mut(bytes)?, if are_colors { ArrayOptions::new() } else { options });
    output.py().detach(|| engine.warper.mosaic_array(&layers, array, &options)).raise().map(drop)
}
