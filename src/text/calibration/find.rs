//! Finding the cameras in a tree, and naming each.

use std::sync::OnceLock;

use super::camera::Camera;
use super::keys::plain;
use super::section::{Fields, Section};
use super::stated::Stated;
use crate::Calibration;
use crate::text::quoted;
use crate::text::tree::Tree;

/// How a file gives a camera's matrix, from the surest sign of a camera down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Matrix,
    Names,
    /// Only a projection matrix, as for pictures that are already rectified.
    Projection,
}

#[derive(Clone, Debug)]
pub struct Found {
    /// The sections that it lies in, and its own name, with dots between.
    pub name: String,
    pub mark: String,
    pub form: Form,
    pub stated: Result<Stated, String>,
    /// Its calibration as the file has it, with the standard model, and as a fisheye's.
    pub made: [OnceLock<Box<Result<Calibration, String>>>; 3],
}

impl PartialEq for Found {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, &self.stated) == (&other.name, &other.stated)
    }
}

/// A file with more is refused.
pub const MAX_CAMERAS: usize = 200_000;

/// Coefficients that stand apart from their camera are looked for in so many sections.
const MAX_NEIGHBOURS: usize = 64;

/// A path is cut to its last so many characters.
const MAX_PATH: usize = 120;

fn joined(path: &str, name: &str) -> String {
    let name: String = name.chars().take(MAX_PATH).collect();
    let whole = if path.is_empty() || name.is_empty() { format!("{path}{name}") } else { format!("{path}.{name}") };
    whole.chars().skip(whole.chars().count().saturating_sub(MAX_PATH)).collect()
}

fn form(fields: &Fields<'_>) -> Option<Form> {
    let has = |meaning: &str| fields.contains_key(meaning);
    match fields.get("matrix") {
        Some(matrix) if matrix.is_plain => Some(Form::Matrix),
        Some(_) if has("coefficients") || has("other coefficients") => Some(Form::Names),
        _ if has("fx") && (fields["fx"].is_plain || has("cx")) => Some(Form::Names),
        _ => fields
            .get("projection")
            .filter(|it| it.numbers.as_ref().is_ok_and(|it| it.len() == 12))
            .map(|_| Form::Projection),
    }
}

/// The sections beside a camera's own that hold nothing but distortion, as a ZED's `[LEFT_DISTO]` does.
#[derive(Clone, Copy, Default)]
struct Beside<'s, 'a> {
    /// The one whose name begins with the same word as the camera's.
    own: Option<&'s Fields<'a>>,
    /// The name of one that begins with no camera's word.
    unclaimed: Option<&'a str>,
}

fn first_word(name: &str) -> String {
    plain(name.split(['_', '.', '-', ' ']).next().unwrap_or_default())
}

/// `place` is its index, if the tree is an item of a list.
fn visit(
    tree: &Tree,
    (path, place): (&str, Option<usize>),
    around: &[&Fields<'_>],
    beside: Beside<'_, '_>,
    found: &mut Vec<Found>,
) {
    if found.len() > MAX_CAMERAS {
        return;
    }
    let section = Section::of(tree);
    let unmarked = section.fields.get("");
    let label = unmarked
        .and_then(|fields| fields.get("name"))
        .map(|name| name.text)
        .filter(|_| place.is_some() || path.is_empty());
    let path = joined(path, &label.map(String::from).or(place.map(|index| index.to_string())).unwrap_or_default());
    let around: Vec<&Fields<'_>> = unmarked.into_iter().chain(around.iter().copied()).collect();

    let all = || section.marks.iter().map(|mark| (mark, &section.fields[mark]));
    let is_alone = all().filter(|(_, fields)| form(fields) == Some(Form::Matrix)).count() == 1;
    for (mark, fields) in all() {
        let Some(form) = form(fields).filter(|_| found.len() <= MAX_CAMERAS) else { continue };
        let lists = all().filter_map(|(_, fields)| fields.get("coefficients")).filter(|it| it.is_plain);
        let loose = if is_alone && form == Form::Matrix { lists.take(2).collect() } else { Vec::new() };
        let scopes: Vec<&Fields<'_>> = [fields].into_iter().chain(around.iter().copied()).collect();
        let has_distortion = |stated: &Stated| stated.coefficients.iter().any(|&it| it != 0.0);
        let mut camera = Camera { scopes, section: &section, loose, apart: None };
        let mut stated = camera.stated();
        if !stated.as_ref().is_ok_and(has_distortion) && beside.own.is_some() {
            camera.apart = beside.own;
            stated = camera.stated();
        } else if let Some(name) =
            beside.unclaimed.filter(|_| stated.as_ref().is_ok_and(|it| it.coefficients.is_empty()))
        {
            stated = Err(format!(
                "the camera has no distortion coefficients, but {} has some; move them beside its fx",
                quoted(name)
            ));
        }
        let key = fields.get("matrix").or(fields.get("projection").filter(|_| form == Form::Projection));
        let own = match key {
            _ if mark.is_empty() => {
                if path.is_empty() {
                    "camera"
                } else {
                    ""
                }
            }
            Some(field) if field.is_plain && !mark.starts_with(char::is_alphabetic) => field.key,
            _ => mark,
        };
        found.push(Found { name: joined(&path, own), mark: mark.clone(), form, stated, made: Default::default() });
    }
    let named = section.sections.iter().filter(|(name, _)| !name.is_empty()).take(MAX_NEIGHBOURS);
    let (lenses, others): (Vec<_>, Vec<_>) =
        named.map(|&(name, tree)| (name, Section::of(tree))).partition(|(_, it)| it.has_only_coefficients());
    let is_claimed = |lens: &str| others.iter().any(|(name, _)| first_word(name) == first_word(lens));
    let unclaimed = lenses.iter().map(|lens| lens.0).find(|name| !is_claimed(name));
    for (index, &(name, tree)) in section.sections.iter().enumerate() {
        let mut alike = lenses.iter().filter(|lens| first_word(lens.0) == first_word(name));
        let beside = match (alike.next(), alike.next()) {
            (Some(only), None) => Beside { own: only.1.fields.get(""), unclaimed: Some(only.0) },
            (first, _) => Beside { own: None, unclaimed: first.map(|lens| lens.0).or(unclaimed) },
        };
        visit(tree, (&joined(&path, name), name.is_empty().then_some(index)), &around, beside, found);
    }
}

pub fn cameras(tree: &Tree, is_stream: bool) -> Vec<Found> {
    let mut found = Vec::new();
    match is_stream {
        true => tree
            .children()
            .iter()
            .for_each(|(_, document)| visit(document, ("", None), &[], Beside::default(), &mut found)),
        false => visit(tree, ("", None), &[], Beside::default(), &mut found),
    }
    // A ROS topic repeats its message.
    found.dedup();
    if found.iter().any(|camera| camera.form != Form::Projection) {
        found.retain(|camera| camera.form != Form::Projection);
    }
    found
}
