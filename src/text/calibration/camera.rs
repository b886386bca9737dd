//! One camera of a tree of sections: its matrix, lens, size and rectification, each from wherever the file has it.

use super::keys::{COEFFICIENTS, ModelWord, plain};
use super::section::{Field, Fields, Section};
use super::stated::Stated;
use crate::geometry::LensModel;
use crate::text::quoted;

type Result<T> = std::result::Result<T, String>;

pub struct Camera<'s, 'a> {
    /// Its own fields, then those with no mark in its section and in each one around that.
    pub scopes: Vec<&'s Fields<'a>>,
    pub section: &'s Section<'a>,
    /// The lists of coefficients that a section's only camera takes, whatever their marks.
    pub loose: Vec<&'s Field<'a>>,
    /// A section of its own that has the coefficients.
    pub apart: Option<&'s Fields<'a>>,
}

fn numbers<'f>(field: &'f Field<'_>) -> Result<&'f [f64]> {
    match field.rival {
        Some(rival) => Err(format!("{} and {} mean the same, but differ; keep one", quoted(field.key), quoted(rival))),
        None => field.numbers.as_deref().map_err(Clone::clone),
    }
}

/// The 3 x 3 part of a matrix with 3 or 4 columns.
fn square(numbers: &[f64]) -> Option<[[f64; 3]; 3]> {
    let columns = [9, 12].contains(&numbers.len()).then_some(numbers.len() / 3)?;
    Some([0, 1, 2].map(|row| [0, 1, 2].map(|column| numbers[row * columns + column])))
}

impl<'s, 'a> Camera<'s, 'a> {
    fn own(&self, meaning: &str) -> Option<&'s Field<'a>> {
        self.scopes[0].get(meaning)
    }

    fn nearest(&self, meaning: &str) -> Option<&'s Field<'a>> {
        self.scopes.iter().find_map(|fields| fields.get(meaning))
    }

    fn number(&self, meaning: &str) -> Result<Option<f64>> {
        let only =
            |field| numbers(field)?.first().copied().ok_or_else(|| format!("{} has no value", quoted(field.key)));
        self.nearest(meaning).map(only).transpose()
    }

    fn is_named_by(&self, meaning: &str, ending: &str) -> bool {
        self.own("matrix").is_none() && self.nearest(meaning).is_some_and(|field| plain(field.key).ends_with(ending))
    }

    pub fn stated(&self) -> Result<Stated> {
        let (matrix, xi) = self.matrix()?;
        let mut stated = Stated { matrix, size: self.size()?, ..Stated::default() };
        self.read_model(&mut stated)?;
        if stated.model == Some(LensModel::Equirectangular) {
            return Ok(stated);
        }
        let lens = self.apart.map(|it| Self { scopes: vec![it], loose: Vec::new(), apart: None, ..*self });
        stated.coefficients = lens.as_ref().unwrap_or(self).coefficients(&mut stated.model)?;
        if stated.model == Some(LensModel::RealSense) && stated.coefficients.iter().all(|&it| it == 0.0) {
            stated.model = Some(LensModel::Standard);
        }
        match (xi, stated.model) {
            (None, Some(LensModel::Omni)) => return Err("the omni model needs xi".into()),
            (Some(_), _) if self.nearest("alpha").is_some() => {
                return Err("xi and alpha are of the double sphere model, which is not read".into());
            }
            (Some(xi), None | Some(LensModel::Omni | LensModel::Standard))
                if xi != 0.0 || stated.model == Some(LensModel::Omni) =>
            {
                if stated.coefficients.iter().skip(4).any(|&it| it != 0.0) {
                    return Err("the omni model has only the coefficients k1, k2, p1 and p2".into());
                }
                stated.coefficients.resize(4, 0.0);
                stated.coefficients.push(xi);
                (stated.model, stated.doubt) = (Some(LensModel::Omni), None);
            }
            (Some(xi), _) if xi != 0.0 => {
                return Err("the omni model is read with radtan or no distortion, not a fisheye's".into());
            }
            _ => {}
        }

        let listed = |meaning: &str| self.own(meaning).and_then(|field| numbers(field).ok());
        let rotation = listed("rectification").or(listed("rotation")).and_then(square);
        stated.rectification = rotation.zip(listed("projection").and_then(square)).map(Into::into);
        stated.rectified_size = listed("rectified size").and_then(|it| it.try_into().ok());
        stated.window = listed("roi").and_then(|it| it.try_into().ok()).unwrap_or_default();
        stated.binning = [self.number("binning x")?, self.number("binning y")?].map(Option::unwrap_or_default);
        Ok(stated)
    }

    /// The camera matrix in OpenCV's convention, and xi of the omni model.
    fn matrix(&self) -> Result<([[f64; 3]; 3], Option<f64>)> {
        let of = |[fx, fy, cx, cy]: [f64; 4], skew| [[fx, skew, cx], [0.0, fy, cy], [0.0, 0.0, 1.0]];
        let xi = self.number("xi")?;
        if let Some(field) = self.own("matrix").or(self.own("projection").filter(|_| self.own("fx").is_none())) {
            let is_kalibr = plain(field.key).contains("intrinsic");
            let is_omni = || {
                self.words().any(|(_, field)| matches!(ModelWord::of(field.text), ModelWord::Known(LensModel::Omni)))
            };
            return match *numbers(field)? {
                [fx, fy, cx, cy] if is_kalibr => Ok((of([fx, fy, cx, cy], 0.0), xi)),
                [xi, fx, fy, cx, cy] if is_kalibr && is_omni() => Ok((of([fx, fy, cx, cy], 0.0), Some(xi))),
                ref all => square(all)
                    .filter(|_| all.len() == 9 || self.own("matrix").is_none())
                    .map(|it| (it, xi))
                    .ok_or_else(|| {
                        self.read_model(&mut Stated::default()).err().unwrap_or_else(|| {
                            format!("{} has {} numbers, and a camera matrix needs 9", quoted(field.key), all.len())
                        })
                    }),
            };
        }
        let needed = |name: &str| {
            self.number(name)?.ok_or_else(|| format!("{name} is missing; a camera needs fx, fy, cx and cy"))
        };
        let [fx, fy, cx, cy] = [needed("fx")?, needed("fy")?, needed("cx")?, needed("cy")?];
        if cx.abs().max(cy.abs()) < 1.5 {
            return Err(format!("the centre {cx},{cy} is not in pixels from the picture's corner"));
        }
        // Where the focal length is fl_x, as for nerfstudio, pixel centres lie on halves.
        let shift = if self.is_named_by("fx", "flx") { 0.5 } else { 0.0 };
        Ok((of([fx, fy, cx - shift, cy - shift], self.number("skew")?.unwrap_or(0.0)), xi))
    }

    /// The fields that may name a model, from the outermost section in.
    fn words(&self) -> impl Iterator<Item = (&'static str, &'s Field<'a>)> {
        let meanings = ["type", "model", "camera model", "distortion model", "is fisheye"];
        self.scopes
            .iter()
            .rev()
            .flat_map(move |fields| meanings.into_iter().filter_map(|it| Some((it, fields.get(it)?))))
    }

    fn read_model(&self, stated: &mut Stated) -> Result<()> {
        let is_kalibr = self.own("matrix").is_some_and(|field| field.key == "intrinsics");
        for (meaning, field) in self.words() {
            let unknown = format!(
                "unknown model {}; the lens must be plumb_bob, rational_polynomial, radtan, equidistant, fisheye or omni",
                quoted(field.text)
            );
            // RealSense numbers its models.
            let numbered =
                ["none", "modified_brown_conrady", "inverse_brown_conrady", "ftheta", "brown_conrady", "kb4"];
            let number =
                field.text.parse::<usize>().ok().filter(|_| meaning == "model" && self.is_named_by("cx", "ppx"));
            let text = number.and_then(|number| numbered.get(number).copied()).unwrap_or(field.text);
            match (meaning, ModelWord::of(text)) {
                ("is fisheye", _) if ["1", "true", "yes"].contains(&plain(text).as_str()) => {
                    stated.model = Some(LensModel::Fisheye)
                }
                ("is fisheye", _) if ["0", "false", "no"].contains(&plain(text).as_str()) => {
                    _ = stated.model.get_or_insert(LensModel::Standard)
                }
                ("is fisheye", _) | (_, ModelWord::Pinhole) | ("type", ModelWord::Unknown) => {}
                // Kalibr names the projection and the distortion apart, and xi then tells the omni model.
                (_, ModelWord::Known(LensModel::Standard)) if stated.model == Some(LensModel::Omni) => {}
                (_, ModelWord::Known(model)) => stated.model = Some(model),
                (_, ModelWord::Other) | ("distortion model", _) => return Err(unknown),
                ("camera model", _) if is_kalibr => return Err(unknown),
                ("camera model", _) => {}
                _ => {
                    stated.doubt = Some(format!(
                        "{unknown}. If that is a product's name, remove it, or say that the lens is standard or a fisheye"
                    ))
                }
            }
        }
        stated.doubt.take_if(|_| stated.model.is_some());
        Ok(())
    }

    /// Their names may settle the model.
    fn coefficients(&self, model: &mut Option<LensModel>) -> Result<Vec<f64>> {
        match (self.own("coefficients").or(self.own("other coefficients")), &self.loose[..]) {
            (Some(field), _) | (None, &[field]) => return numbers(field).map(Vec::from),
            (None, [first, second, ..]) => {
                return Err(format!(
                    "both {} and {} give distortion coefficients",
                    quoted(first.key),
                    quoted(second.key)
                ));
            }
            (None, []) => {}
        }
        let given = COEFFICIENTS.iter().map(|name| self.number(name)).collect::<Result<Vec<Option<f64>>>>()?;
        let all: Vec<f64> = given.iter().map(|it| it.unwrap_or(0.0)).collect();
        let Some(last) = given.iter().rposition(Option::is_some) else {
            let is_none = self.nearest("distortion model").is_some_and(|field| plain(field.text) == "none");
            let listed = self
                .scopes
                .iter()
                .find_map(|fields| fields.get("coefficients"))
                .filter(|_| self.own("matrix").is_none());
            return match (listed, self.section.stray) {
                (Some(field), _) => numbers(field).map(Vec::from),
                (None, Some(stray)) => Err(format!("{} is not understood; name the coefficients k1, k2, p1, p2 and k3", quoted(stray))),
                _ if is_none || self.own("matrix").is_none() => Ok(Vec::new()),
                _ => Err("the distortion coefficients are missing: there is no distortion_coefficients, dist_coeffs, D or k1".into()),
            };
        };
        let [k1, k2, p1, p2, k3, k4, k5, k6] = std::array::from_fn(|index| all[index]);
        let has_tangential = given[2].or(given[3]).is_some();
        // The standard model has k4 only together with k5 and k6.
        let has_lone_k4 = k4 != 0.0 && given[7].is_none();
        if *model == Some(LensModel::Fisheye) || (model.is_none() && has_lone_k4 && [p1, p2] == [0.0; 2]) {
            *model = Some(LensModel::Fisheye);
            return match given[0] {
                // Kannala and Brandt count from the linear term, which is 1.
                None if [p1, p2, k6] == [0.0; 3] => Ok(vec![k2, k3, k4, k5]),
                Some(_) if [p1, p2, k5, k6] == [0.0; 4] => Ok(vec![k1, k2, k3, k4]),
                _ => Err("a fisheye has only the coefficients k1 to k4".into()),
            };
        } else if has_lone_k4 {
            return Err("k4 without k5 and k6 belongs to neither of OpenCV's models".into());
        }
        if has_tangential || last > 4 {
            model.get_or_insert(LensModel::Standard);
        }
        Ok(all[..[4, 5, 8, 12, 14].into_iter().find(|&count| count > last).unwrap_or(14)].into())
    }

    fn size(&self) -> Result<Option<[f64; 2]>> {
        // Short names mean a picture's size only beside numbers by name, or with a camera's number.
        let is_by_name = self.own("matrix").is_none();
        let short = self.own("other size").filter(|it| is_by_name || it.key.starts_with("S_"));
        let first = |field: &'s Field<'a>| field.numbers.clone();
        let found = match ([self.nearest("width"), self.nearest("height")], self.nearest("size").or(short)) {
            ([Some(width), Some(height)], _) => [first(width)?, first(height)?].concat(),
            (_, Some(pair)) => first(pair)?,
            ([None, None], None) if !is_by_name => return Ok(None),
            ([None, None], None) => return Ok(self.number("w")?.zip(self.number("h")?).map(Into::into)),
            ([width, _], None) => {
                return Err(format!("image_{} is missing", if width.is_none() { "width" } else { "height" }));
            }
        };
        found
            .try_into()
            .map(Some)
            .map_err(|found| format!("the picture's size needs a width and a height, not {found:?}"))
    }
}
