//! The lines of a list of numbers, each taken apart into its numbers and the words around them.
//!
//! Nothing is dropped here but comments and `name =`. What the other words are, `matrix` and `points` decide.

use super::numbers::length;
use super::{quoted, trimmed};
use crate::geometry::length::Length;

/// The most items in plain text that should hold only a quad or a matrix. It leaves ample room for notes.
pub const MAX_ITEMS_OF_FEW: usize = 100_000;

/// What a comma between two digits is.
#[derive(Clone, Copy, PartialEq)]
pub enum Commas {
    Part,
    Decimal,
}

/// One line that is not empty.
#[derive(Clone, Default)]
pub struct Line<'a> {
    /// Without its comment.
    pub text: &'a str,
    pub comment: &'a str,
    pub is_indented: bool,
    /// The words before the first number.
    pub label: Vec<&'a str>,
    /// The numbers up to the next word, each with the last `name:` or `name =` before it.
    pub numbers: Vec<(Length, &'a str)>,
    /// That word and all after it.
    pub rest: Vec<&'a str>,
}

fn separates(c: char) -> bool {
    c.is_whitespace() || "[](){};|\"'\u{feff}\u{200b}\u{201c}\u{201d}".contains(c)
}

/// Removes what NumPy, PyTorch and R print around their numbers.
pub fn unwrapped(text: &str) -> String {
    let mut plain = text.to_owned();
    for keyword in ["dtype=", "device=", "grad_fn="] {
        let mut parts = plain.split(keyword);
        let first = parts.next().unwrap_or_default();
        plain = parts.fold(first.to_owned(), |kept, part| kept + part.trim_start_matches(|c| !",)\n".contains(c)));
    }
    // R heads a column with `[,1]`, and a row with `[1,]`.
    for index in 1..=9 {
        plain = plain.replace(&format!("[,{index}]"), "").replace(&format!("[{index},] "), " ");
    }
    // A name that ends in an opening bracket is a call, as in `np.float32(`.
    let call = |part: &str| {
        let Some(before) = part.strip_suffix('(') else { return part.to_owned() };
        let start = before.trim_end_matches(|c: char| c.is_ascii_alphanumeric() || c == '.' || c == '_');
        let name = &before[start.len()..];
        // In a header, `x(px)` is a name with its unit.
        let is_call = name.starts_with(|c: char| c.is_ascii_alphabetic()) && !["x", "y", "X", "Y"].contains(&name);
        if is_call { format!("{start}(") } else { part.to_owned() }
    };
    plain.split_inclusive('(').map(call).collect()
}

/// Refuses a number in brackets of its own, which is how a spreadsheet may show a negative one.
pub fn check_signs(text: &str) -> Result<(), String> {
    for line in text.lines().map(|line| after_name(trimmed(split_comment(line).0)).1) {
        let cells: Vec<&str> = match line.contains([';', '\t']) {
            true => line.split([';', '\t']).collect(),
            false => line.split([',', ' ']).collect(),
        };
        let cells = || cells.iter().map(|cell| cell.trim_matches([' ', '"', '[', ']'])).filter(|cell| !cell.is_empty());
        let has_plain = cells().any(|cell| length(cell).is_ok());
        let is_title = cells().next().is_some_and(|first| first.starts_with(char::is_alphabetic)) && !has_plain;
        // "(1) 10 20" is a numbered row, and "(10,20)" among its like a point.
        let is_index = |cell: &str, inside: &str| {
            line.strip_prefix(cell).is_some_and(|rest| rest.starts_with(' ')) && !inside.contains('.')
        };
        for cell in cells().filter(|_| !is_title) {
            if let Some(inside) = cell.strip_prefix('(').and_then(|cell| cell.strip_suffix(')'))
                && inside.starts_with(|first: char| first.is_ascii_digit() || first == '.')
                && length(inside).is_ok()
                && !is_index(cell, inside)
                && (!inside.contains(',') || (has_plain && !inside.contains('.')))
            {
                return Err(format!(
                    "{} may be a spreadsheet's negative number; write -{inside} or {inside}",
                    quoted(cell)
                ));
            }
        }
    }
    Ok(())
}

/// Whether a word is a number gone wrong, or stands for a missing one. Such a word is no label.
pub fn is_damaged(word: &str) -> bool {
    const MISSING: [&str; 12] =
        ["n/a", "na", "nan", "null", "none", "nil", "inf", "infinity", "missing", "true", "false", "x.x"];
    let digits = word.trim_start_matches(|c: char| !c.is_ascii_digit());
    MISSING.contains(&word.to_lowercase().as_str())
        || !word.starts_with(|c: char| c.is_alphabetic() || c == '_')
        || (digits.contains('.') && length(digits).is_ok())
        || word
            .split_once('.')
            .is_some_and(|(whole, rest)| whole.len() == 1 && rest.starts_with(|c: char| c.is_ascii_digit()))
}

pub fn not_a_number(word: &str) -> String {
    length(word).err().unwrap_or_else(|| format!("{} stands among words", quoted(word)))
}

/// The error of a spreadsheet, as in `#N/A` or `#DIV/0!`, is no comment.
fn is_cell_error(text: &str) -> bool {
    ["#N/A", "#DIV/0", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"].iter().any(|error| text.starts_with(error))
}

/// `%` begins a comment too, except right after a digit.
fn split_comment(line: &str) -> (&str, &str) {
    let begins = |&(at, mark): &(usize, char)| match mark {
        '#' => !is_cell_error(&line[at..]),
        '%' => !line[..at].ends_with(|c: char| c.is_ascii_digit() || c == '.'),
        _ => line[at..].starts_with("//"),
    };
    line.split_at(line.char_indices().find(begins).map_or(line.len(), |(at, _)| at))
}

/// Where the numbers begin after a first name such as `H(1,2) =`, `top left:` or `3: `.
fn after_name(text: &str) -> (&str, &str) {
    let Some((name, rest)) = text.split_once(['=', ':']) else { return ("", text) };
    let name = name.trim_matches(separates);
    let is_index = name.bytes().all(|byte| byte.is_ascii_digit()) && rest.starts_with(char::is_whitespace);
    let first = name.split(|c| separates(c) || c == ',').next().unwrap_or_default();
    // A last word that is a number with a point was meant as one.
    let ends_in_number =
        name.rsplit(|c| separates(c) || c == ',').next().is_some_and(|last| last.contains('.') && length(last).is_ok());
    if !name.is_empty() && (is_index || !(is_damaged(first) || ends_in_number)) { (name, rest) } else { ("", text) }
}

impl<'a> Line<'a> {
    fn new(line: &'a str, commas: Commas) -> Self {
        let (text, comment) = split_comment(line);
        let text = trimmed(text).trim_end_matches("...");
        let (mut name, body) = after_name(text);
        let mut line = Self { text, comment, is_indented: line.starts_with([' ', '\t']), ..Self::default() };
        let words = body.split(|c| separates(c) || (c == ',' && commas == Commas::Part));
        let mut words = words.map(|word| word.trim_matches(',')).filter(|word| !word.is_empty()).peekable();
        while let Some(mut word) = words.next() {
            // Later names are single words, as in `x=1 y=2` and `"y" : 2`.
            // After a whole quad of bare numbers comes its text, colons and all.
            let is_text = line.numbers.len() == 8 && name.is_empty();
            let head = word.split(['=', ':']).next().unwrap_or(word);
            if !is_damaged(head) && line.rest.is_empty() && !is_text {
                if let Some((before, after)) = word.split_once(['=', ':']) {
                    (name, word) = (before, after);
                } else if let Some(next) = words.next_if(|next| next.starts_with(['=', ':'])) {
                    (name, word) = (word, &next[1..]);
                }
            }
            match length(word) {
                _ if word.is_empty() => {}
                Ok(number) if line.rest.is_empty() => line.numbers.push((number, name)),
                Err(_) if line.numbers.is_empty() => line.label.push(word),
                _ => line.rest.push(word),
            }
        }
        line
    }

    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.numbers.iter().map(|number| number.0.value)
    }

    pub fn is_blank(&self) -> bool {
        self.label.is_empty() && self.numbers.is_empty()
    }

    /// Whether its numbers are just 0, 1, 2 and so on, as pandas heads columns, or the same from 1.
    pub fn counts_from(&self, first: f64) -> bool {
        !self.text.contains('.') && self.values().zip(0..).all(|(value, step)| value == first + f64::from(step))
    }

    /// The first word that can be no label.
    pub fn damaged_label(&self) -> Option<&'a str> {
        self.label.iter().copied().find(|word| is_damaged(word))
    }
}

/// The lines of some text, those with only a comment included.
pub fn lines(text: &str, commas: Commas) -> Vec<Line<'_>> {
    text.lines()
        .map(|line| Line::new(line, commas))
        .filter(|line| !line.is_blank() || !line.comment.is_empty())
        .collect()
}

/// Whether each row begins with its own number, counting from 0 or 1.
pub fn has_index(rows: &[Line<'_>]) -> bool {
    let counts_from =
        |first: u32| rows.iter().zip(first..).all(|(row, index)| row.values().next() == Some(index.into()));
    rows.len() > 1 && (counts_from(0) || counts_from(1))
}

/// Whether the commas between digits could all be decimal ones.
pub fn allows_decimal_commas(text: &str) -> bool {
    let (mut has_point, mut has_parting_comma) = (false, false);
    for line in text.lines().map(|line| after_name(trimmed(split_comment(line).0)).1) {
        let is_numeric = |word: &&str| {
            word.contains(|c: char| c.is_ascii_digit())
                && word.split(',').all(|part| part.is_empty() || length(part).is_ok())
        };
        let words: Vec<&str> = line.split(separates).filter(is_numeric).collect();
        let parted = words.iter().rev().skip(1).filter(|word| word.ends_with(',')).count();
        let is_plain = |word: &&str| {
            let word = word.trim_end_matches(',');
            word.split_once(',').is_none_or(|(whole, rest)| {
                !whole.is_empty()
                    && !word.contains('.')
                    && !rest.contains(',')
                    && rest.starts_with(|c: char| c.is_ascii_digit())
            })
        };
        // A comma after only some words shows that a number is missing there.
        if !words.iter().all(is_plain)
            || (parted > 0
                && words.iter().any(|word| !word.ends_with(','))
                && parted + 1 < words.len()
                && !line.contains(['[', '(', ';']))
        {
            return false;
        }
        has_point |= words.iter().any(|word| word.contains('.'));
        has_parting_comma |= parted > 0;
    }
    !(has_point && has_parting_comma)
}
