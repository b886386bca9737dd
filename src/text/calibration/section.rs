//! The values of one section of a file, by their meaning and by the camera that they are about.

use std::collections::HashMap;

use super::keys::{COEFFICIENTS, Key, plain};
use crate::text::quoted;
use crate::text::tree::Tree;

/// No list of a calibration is as long.
const MAX_NUMBERS: usize = 64;

pub struct Field<'a> {
    pub key: &'a str,
    pub is_plain: bool,
    /// The first of its words.
    pub text: &'a str,
    pub numbers: Result<Vec<f64>, String>,
    /// Another key that means the same, and has other numbers.
    pub rival: Option<&'a str>,
}

/// The fields that share a mark.
pub type Fields<'a> = HashMap<&'static str, Field<'a>>;

#[derive(Default)]
pub struct Section<'a> {
    /// In the order of the file.
    pub marks: Vec<String>,
    pub fields: HashMap<String, Fields<'a>>,
    pub sections: Vec<(&'a str, &'a Tree)>,
    /// A key that seems to be about distortion, but is not understood.
    pub stray: Option<&'a str>,
}

fn child<'a>(tree: &'a Tree, name: &str) -> Option<&'a Tree> {
    tree.children().iter().find(|child| child.0.eq_ignore_ascii_case(name)).map(|child| &child.1)
}

/// Whether it has values by name. OpenCV's and ROS's matrices do not count, with their `rows`, `cols` and `data`.
fn has_names(tree: &Tree) -> bool {
    let is_named = |(name, item): &(String, Tree)| !matches!(name.as_str(), "" | "_") || has_names(item);
    child(tree, "data").is_none() && tree.children().iter().any(is_named)
}

/// The first words of a list, of nested lists, or of a matrix's `data`.
fn add_words<'a>(tree: &'a Tree, words: &mut Vec<&'a str>) {
    match child(tree, "data").unwrap_or(tree) {
        Tree::Leaf(text) => {
            let all = text.split(|it: char| it.is_whitespace() || ",;[]()".contains(it));
            let room = (MAX_NUMBERS + 1).saturating_sub(words.len());
            words.extend(all.filter(|word| !["", "np.array", "numpy.array", "array"].contains(word)).take(room));
        }
        Tree::Branch(items) => items.iter().for_each(|(_, item)| add_words(item, words)),
    }
}

fn words(tree: &Tree) -> Vec<&str> {
    let mut words = Vec::new();
    add_words(tree, &mut words);
    words
}

fn numbers(key: &str, tree: &Tree, all: &[&str]) -> Result<Vec<f64>, String> {
    let number = |word: &&str| {
        word.parse().map_err(|_| format!("{} holds {}, which is not a number", quoted(key), quoted(word)))
    };
    let numbers = all.iter().map(number).collect::<Result<Vec<f64>, String>>()?;
    let side = |name: &str| words(child(tree, name)?).first()?.parse::<f64>().ok();
    match side("rows").zip(side("cols")) {
        _ if numbers.len() > MAX_NUMBERS => Err(format!("{} holds more than {MAX_NUMBERS} numbers", quoted(key))),
        Some((rows, columns)) if rows * columns != numbers.len() as f64 => {
            Err(format!("{} is {rows} x {columns}, but holds {} numbers", quoted(key), numbers.len()))
        }
        _ => Ok(numbers),
    }
}

impl<'a> Section<'a> {
    pub fn of(tree: &'a Tree) -> Self {
        let mut section = Self::default();
        section.gather(tree, "");
        section
    }

    /// Whether it has distortion coefficients that are not 0, and no camera that they belong to.
    pub fn has_only_coefficients(&self) -> bool {
        let fields = || self.fields.values().flatten();
        let is_coefficient = |meaning: &str| meaning.ends_with("coefficients") || COEFFICIENTS.contains(&meaning);
        let is_set = |field: &Field<'_>| field.numbers.as_ref().map_or(true, |all| all.iter().any(|&it| it != 0.0));
        fields().any(|(meaning, field)| is_coefficient(meaning) && is_set(field))
            && !fields().any(|(meaning, _)| ["matrix", "fx"].contains(meaning))
    }

    fn gather(&mut self, tree: &'a Tree, mark: &str) {
        for (key, value) in tree.children() {
            let is_list = value.children().first().is_some_and(|first| first.0.is_empty());
            if key == "roi" && child(value, "x_offset").is_some() {
                let sides =
                    ["x_offset", "y_offset", "width", "height"].into_iter().filter_map(|name| child(value, name));
                let numbers = numbers(key, value, &sides.flat_map(words).collect::<Vec<_>>());
                self.add(mark, "roi", Field { key, is_plain: true, text: "", numbers, rival: None });
            } else if key == "calib_dimension" && child(value, "w").is_some() {
                // This and the next are Gyroflow's.
                let sides = ["w", "h"].into_iter().filter_map(|name| child(value, name));
                let numbers = numbers(key, value, &sides.flat_map(words).collect::<Vec<_>>());
                self.add(mark, "size", Field { key, is_plain: true, text: "", numbers, rival: None });
            } else if key == "fisheye_params" && has_names(value) {
                let numbers = Ok(Vec::new());
                self.add(mark, "type", Field { key, is_plain: true, text: "fisheye", numbers, rival: None });
                self.gather(value, mark);
            } else if !has_names(value) {
                self.add_value(key, value, mark);
            } else if let Some(own) = Key::of_group(key).filter(|_| !is_list) {
                self.gather(value, if own.is_empty() { mark } else { &own });
            } else {
                self.note_stray(key);
                self.sections.push((key, value));
            }
        }
    }

    fn add_value(&mut self, key: &'a str, value: &'a Tree, mark: &str) {
        let all = words(value);
        let text = if let Tree::Leaf(text) = value { text.trim() } else { all.first().copied().unwrap_or_default() };
        let numbers = numbers(key, value, &all);
        // A product's name may have several words, and so is no list for that.
        let list = || {
            Key::of(key, true).filter(|it| {
                all.len() > 1 || (it.meaning.ends_with("coefficients") && (all.is_empty() || plain(key).len() > 4))
            })
        };
        let single = || Key::of(key, false).filter(|_| all.len() <= 1 || numbers.is_err());
        let known = if numbers.is_ok() || all.len() > 1 { list().or_else(single) } else { single().or_else(list) };
        match known {
            Some(Key { meaning, mark: own, is_plain }) => {
                self.add(
                    if own.is_empty() { mark } else { &own },
                    meaning,
                    Field { key, is_plain, text, numbers, rival: None },
                );
            }
            None if numbers.is_ok_and(|numbers| numbers.iter().any(|&number| number != 0.0)) => self.note_stray(key),
            None => {}
        }
    }

    fn note_stray(&mut self, key: &'a str) {
        let name = plain(key);
        if ["distort", "coef", "radial", "tangential"].iter().any(|part| name.contains(part)) {
            self.stray.get_or_insert(key);
        }
    }

    fn add(&mut self, mark: &str, meaning: &'static str, field: Field<'a>) {
        if !self.fields.contains_key(mark) {
            self.marks.push(mark.into());
        }
        let fields = self.fields.entry(mark.into()).or_default();
        match fields.get_mut(meaning) {
            Some(first) if first.is_plain && !field.is_plain => {}
            Some(first) if first.is_plain == field.is_plain => {
                first.rival = first.rival.or((first.numbers != field.numbers).then_some(field.key));
            }
            _ => drop(fields.insert(meaning, field)),
        }
    }
}
