//! Many arrays on one canvas.

use numpy::PyUntypedArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use quadwarp::bindings::Spelling;
use quadwarp::mosaic::Layer;
use quadwarp::recipe;

use crate::Raise;
use crate::arrays::Pixels;
use crate::homography::Homography;
use crate::recipe::{Recipe, Warp};
use crate::warper::{Engine, Settings, request};

type Array<'py> = Bound<'py, PyUntypedArray>;

/// Takes each picture's recipe, map and size.
#[pyfunction]
pub fn resolve_mosaic(
    pictures: Vec<(PyRef<'_, Recipe>, PyRef<'_, Homography>, [u32; 2])>,
    canvas: Option<[u32; 2]>,
) -> PyResult<Vec<Warp>> {
    let recipes = pictures.iter().map(|(recipe, map, size)| (recipe.0.clone().set_homography(map.0).clone(), *size));
    match recipe::Recipe::resolve_mosaic(recipes.collect(), canvas) {
        Ok(all) => Ok(all
            .into_iter()
            .zip(&pictures)
            .map(|(resolved, picture)| Warp::of(resolved, picture.2, Some(&picture.1)))
            .collect()),
        Err((None, error)) => Err(error).raise(),
        Err((Some(index), error)) => {
            Err(PyValueError::new_err(format!("picture {index}: {}", error.spelt(Spelling::Python))))
        }
    }
}

/// Takes each picture with its warp and mask. All arrays are laid out as images.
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

    let no_image =
        || PyValueError::new_err("a mosaic takes pictures of 1 to 4 channels, and a background that is a colour");
    let (mut views, mut layers) = (views.iter(), Vec::new());
    for (_, warp, mask) in &pictures {
        let source = views.next().ok_or_else(no_image)?;
        let background = source.background(&warp.warp, &options).raise()?.ok_or_else(no_image)?;
        let mask =
            mask.as_ref().map(|_| views.next().and_then(|mask| mask.as_image()).ok_or_else(no_image)).transpose()?;
        layers.push(Layer::new(
            source.as_image().ok_or_else(no_image)?,
            request(&warp.warp.background(background), mask, onto),
        ));
    }
    let mut image = written.view_mut(bytes)?.into_image().ok_or_else(no_image)?;
    output.py().detach(|| engine.warper.mosaic_into(&layers, &mut image)).raise().map(drop)
}
