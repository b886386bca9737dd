//! Finding the cameras in a tree, and naming each.

use std::sync::OnceLock;

use super::camera::Camera;
use super::section::{Fields, Section};
use super::stated::Stated;
use crate::Calibration;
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

/// `place` is its index, if the tree is an item of a list.
fn visit(tree: &Tree, (path, place): (&str, Option<usize>), around: &[&Fields<'_>], found: &mut Vec<Found>) {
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
        let camera =
            Camera { scopes: [fields].into_iter().chain(around.iter().copied()).collect(), section: &section, loose };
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
        found.push(Found {
            name: joined(&path, own),
            mark: mark.clone(),
            form,
            stated: camera.stated(),
            made: Default::default(),
        });
    }
    for (index, &(name, tree)) in section.sections.iter().enumerate() {
        visit(tree, (&joined(&path, name), name.is_empty().then_some(index)), &around, found);
    }
}

pub fn cameras(tree: &Tree, is_stream: bool) -> Vec<Found> {
    let mut found = Vec::new();
    match is_stream {
        true => tree.children().iter().for_each(|(_, document)| visit(document, ("", None), &[], &mut found)),
        false => visit(tree, ("", None), &[], &mut found),
    }
    // A ROS topic repeats its message.
    found.dedup();
    if found.iter().any(|camera| camera.form != Form::Projection) {
        found.retain(|camera| camera.form != Form::Projection);
    }
    found
}
