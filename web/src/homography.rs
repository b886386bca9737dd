//! A homography travels as ten numbers: its matrix row by row, and whether it knows its front.

use quadwarp::geometry::{Model, Ransac};
use quadwarp::{Convention, Homography, Quad};
use wasm_bindgen::prelude::*;

use crate::{Result, exactly, fault, points, refusal};

pub fn packed(homography: &Homography) -> Vec<f64> {
    [homography.to_rows(Convention::Edges).as_flattened(), &[homography.knows_front().into()]].concat()
}

pub fn unpacked(numbers: &[f64]) -> Result<Homography> {
    let [matrix @ .., knows_front] = exactly::<_, 10>("numbers", numbers)?;
    let bare = Homography::from_numbers(&matrix, Convention::Edges)?;
    // Taking the other side twice keeps the sign, and marks it as meant.
    Ok(if knows_front > 0.0 { bare.other_side().other_side() } else { bare })
}

#[wasm_bindgen]
pub fn from_matrix(numbers: &[f64], convention: &str) -> Result<Vec<f64>> {
    let convention = convention.parse()?;
    if numbers.len() == 8 && convention != Convention::Pillow {
        return Err(fault("the matrix has 8 numbers: add the ninth, or give the convention \"pillow\""));
    }
    Ok(packed(&Homography::from_numbers(numbers, convention)?))
}

#[wasm_bindgen]
pub fn point_offset(convention: &str) -> Result<f64> {
    Ok(convention.parse::<Convention>()?.point_offset())
}

#[wasm_bindgen]
pub fn from_quads(source: &[f64], output: &[f64]) -> Result<Vec<f64>> {
    let quad = |numbers| Quad::new(exactly("corners", points(numbers))?).map_err(refusal);
    Ok(packed(&Homography::from_quads(&quad(source)?, &quad(output)?)?))
}

/// The homography, then the RMS error, then the inliers.
#[wasm_bindgen]
pub fn fit(source: &[f64], output: &[f64], model: &str, ransac: Option<f64>) -> Result<Vec<f64>> {
    let (source, output, model) = (points(source), points(output), model.parse::<Model>()?);
    let fit = match ransac {
        Some(threshold) => Ransac::new(threshold)?.model(model).fit(source, output),
        None => model.fit(source, output),
    }?;
    Ok(packed(&fit.homography)
        .into_iter()
        .chain([fit.rms_error])
        .chain(fit.inliers.iter().map(|&index| index as f64))
        .collect())
}

#[wasm_bindgen]
pub fn to_matrix(map: &[f64], convention: &str) -> Result<Vec<f64>> {
    Ok(unpacked(map)?.to_rows(convention.parse()?).as_flattened().into())
}

#[wasm_bindgen]
pub fn to_css(map: &[f64]) -> Result<String> {
    Ok(unpacked(map)?.to_css())
}

#[wasm_bindgen]
pub fn inverse(map: &[f64]) -> Result<Vec<f64>> {
    Ok(packed(&unpacked(map)?.inverse()))
}

#[wasm_bindgen]
pub fn compose(first: &[f64], second: &[f64]) -> Result<Vec<f64>> {
    Ok(packed(&unpacked(first)?.then(&unpacked(second)?)?))
}

#[wasm_bindgen]
pub fn map_point(map: &[f64], x: f64, y: f64) -> Result<Option<Vec<f64>>> {
    Ok(unpacked(map)?.map_point([x, y]).map(|image| image.to_array().into()))
}
