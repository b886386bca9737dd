//! The numbers of a matrix: typed, pasted from NumPy, MATLAB, R or CSS, or in CSV, JSON, `.npy` or OpenCV's XML or YAML.

use serde_json::Value;

use super::encoding::check_items;
use super::lines::{
    Commas, Line, MAX_ITEMS_OF_FEW, allows_decimal_commas, check_signs, has_index, is_damaged, lines, not_a_number,
    unwrapped,
};
use super::numbers::length;
use super::paths::{Content, MAX_ITEMS};
use super::{quoted, trimmed};
use crate::Convention;

const COUNTS: [usize; 3] = [6, 8, 9];

/// The numbers row by row, and the convention if their spelling fixes one.
pub fn matrix(content: Content<'_>) -> Result<(Vec<f64>, Option<Convention>), String> {
    let text = match content {
        Content::Text(text) => trimmed(text),
        Content::Array(array) if matches!(array.shape[..], [2 | 3, 3] | [6 | 8 | 9]) => {
            return Ok((array.values.clone(), None));
        }
        Content::Array(array) => {
            return Err(format!("a matrix needs the shape (3, 3) or (2, 3), not {:?}", array.shape));
        }
    };
    check_items(text, MAX_ITEMS)?;
    let numbers = if let Some(css) = css(text) {
        return Ok((css?, Some(Convention::Edges)));
    } else if text.contains("<data>") {
        only(between(text, "<data>", "</data>").map(listed))
    } else if text.contains("opencv-matrix") && text.contains("data:") {
        only(between(text, "data:", "]").map(listed))
    } else if text.starts_with('{') && text.contains(':') {
        let value: Value = serde_json::from_str(text).map_err(|error| format!("not valid JSON: {error}"))?;
        let named = ["matrix", "homography", "H"].iter().find_map(|key| value.get(key));
        let mut arrays = Vec::new();
        find_arrays(named.unwrap_or(&value), &mut arrays);
        only(arrays.into_iter().map(|array| listed(&array.to_string())))
    } else {
        plain(text)
    };
    Ok((numbers?, None))
}

/// The same for a camera's matrix. A report has that beside its own `matrix`.
pub fn camera_matrix(content: Content<'_>) -> Result<Vec<f64>, String> {
    let report = if let Content::Text(text) = content {
        check_items(text, MAX_ITEMS)?;
        serde_json::Deserializer::from_str(text).into_iter::<Value>().next()
    } else {
        None
    };
    let own = report.and_then(|report| Some(report.ok()?.get("camera_matrix")?.to_string()));
    matrix(own.as_deref().map_or(content, Content::Text)).map(|(numbers, _)| numbers)
}

/// `matrix(...)` or `matrix3d(...)`, which go column by column. NumPy's `matrix([[...]])` is neither.
fn css(text: &str) -> Option<Result<Vec<f64>, String>> {
    let (before, rest) = text.split_once('(')?;
    let name = before.rsplit([' ', ':', '"', '\'', '=', '\n', '\t']).next()?;
    let (inside, after) = rest.split_once(')').filter(|_| ["matrix", "matrix3d"].contains(&name))?;
    if inside.contains(['[', '(', '"', '\'']) {
        return None;
    }
    let order: &[usize] = if name == "matrix" { &[0, 2, 4, 1, 3, 5] } else { &[0, 4, 12, 1, 5, 13, 3, 7, 15] };
    Some(words(inside).and_then(|numbers| match (numbers.len(), order[order.len() - 1] + 1) {
        _ if after.contains(|c: char| c.is_ascii_digit()) => {
            Err(format!("found more after the CSS {name}: {}", quoted(trimmed(after))))
        }
        (found, needed) if found == needed => Ok(order.iter().map(|&index| numbers[index]).collect()),
        (found, needed) => Err(format!("a CSS {name} has {needed} numbers, found {found}")),
    }))
}

fn between<'a>(text: &'a str, start: &'a str, end: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(start).skip(1).filter_map(move |rest| Some(rest.split_once(end)?.0))
}

fn find_arrays<'a>(value: &'a Value, found: &mut Vec<&'a Value>) {
    match value {
        Value::Array(_) => found.push(value),
        Value::Object(fields) => fields.values().for_each(|field| find_arrays(field, found)),
        _ => {}
    }
}

/// The one matrix among a file's lists of numbers.
fn only(lists: impl Iterator<Item = Result<Vec<f64>, String>>) -> Result<Vec<f64>, String> {
    let (mut matrices, mut others): (Vec<_>, Vec<_>) = lists.partition(Result::is_ok);
    match matrices.len() {
        0 | 1 => matrices.pop().or(others.pop()).unwrap_or_else(|| Err("found no matrix".into())),
        count => Err(format!("found {count} matrices; keep only the one to use")),
    }
}

/// Nothing but numbers, as a program lists them.
fn words(text: &str) -> Result<Vec<f64>, String> {
    let words = text.split(|c: char| c.is_whitespace() || ",[]\"".contains(c)).filter(|word| !word.is_empty());
    words.map(|word| value(length(word)?, word)).collect()
}

fn value(length: crate::geometry::length::Length, text: &str) -> Result<f64, String> {
    if length.percent { Err(format!("a matrix holds no percentages: {}", quoted(text))) } else { Ok(length.value) }
}

fn listed(text: &str) -> Result<Vec<f64>, String> {
    counted(words(text)?, text)
}

fn counted(numbers: Vec<f64>, text: &str) -> Result<Vec<f64>, String> {
    match numbers.len() {
        count if COUNTS.contains(&count) => Ok(numbers),
        0 => Err(format!("found no numbers in {}", quoted(text))),
        count => Err(format!("expected 9 numbers (6 for an affine map, 8 for Pillow), found {count}")),
    }
}

fn plain(text: &str) -> Result<Vec<f64>, String> {
    check_items(text, MAX_ITEMS_OF_FEW)?;
    check_signs(text)?;
    let text = unwrapped(text);
    let parted = || grid(&text, Commas::Part);
    if !(text.contains(',') && allows_decimal_commas(&text)) {
        return parted();
    }
    // Between semicolons or tabs, a comma within a number can only be decimal.
    let is_sheet = text.lines().filter(|line| line.contains(',')).all(|line| line.trim().contains([';', '\t']))
        && !text.contains(", ");
    match grid(&text, Commas::Decimal) {
        Err(error) if is_sheet && text.lines().count() > 1 => Err(error),
        decimal => decimal.or_else(|_| parted()),
    }
}

/// Rows of numbers, with a title, a header, an index or labels.
fn grid(text: &str, commas: Commas) -> Result<Vec<f64>, String> {
    let all = lines(text, commas);
    let mut rows: Vec<Line<'_>> = all.iter().filter(|line| !line.is_blank()).cloned().collect();
    let mut factor = 1.0;
    let titles = count_titles(&rows)?;
    let titles: Vec<Line<'_>> = rows.drain(..titles).collect();
    if let [first, _, ..] = &rows[..]
        && let ([(common, _)], ["*"]) = (&first.numbers[..], &first.rest[..])
    {
        // MATLAB prints a factor common to all entries above them.
        factor = common.value;
        rows.remove(0);
    }
    drop_header_and_index(&mut rows, !titles.is_empty())?;
    check_words(&rows)?;

    let numbers = rows.iter().flat_map(|row| row.numbers.iter().map(|number| Ok(value(number.0, row.text)? * factor)));
    let numbers = counted(numbers.collect::<Result<_, String>>()?, text)?;
    let widths: Vec<usize> = rows.iter().map(|row| row.numbers.len()).collect();
    if numbers.len() < 9 || widths.iter().any(|&width| width != widths[0]) {
        // Nine in even rows are plainly all of a matrix. Anything else may be what a slip has left of one.
        if matches!(widths[..], [2, 2, 2] | [2, 3, 3] | [3, 2, 3]) {
            return Err(format!("the rows have {widths:?} numbers, but a matrix has 3 in each"));
        }
        if let Some(word) = titles.iter().find_map(could_be_row).or_else(|| all.iter().find_map(cut_by_comment)) {
            return Err(format!(
                "{} is not a number; if it begins a title or a comment, put \"# \" before it",
                quoted(word)
            ));
        }
    }
    Ok(numbers)
}

/// The lines above the first row. They begin with a word, and are not a label with a row's numbers.
fn count_titles(rows: &[Line<'_>]) -> Result<usize, String> {
    let width = rows.last().map_or(0, |last| last.numbers.len());
    let is_title =
        |row: &&Line<'_>| !row.label.is_empty() && (row.numbers.len() != width || width < 3 || !row.rest.is_empty());
    let titles = rows[..rows.len().saturating_sub(1)].iter().take_while(is_title).count();
    let (Some(first), below) = (rows.get(titles), rows.get(titles + 1..).unwrap_or_default()) else {
        return Ok(titles);
    };
    if first.label.is_empty() || below.is_empty() || below.iter().any(|row| !row.label.is_empty()) {
        return Ok(titles);
    }
    // Only the first row has a label. Above three whole rows it is a title, and above empty cells a label.
    match below.iter().map(|row| row.numbers.len()).sum() {
        9 => Ok(titles + 1),
        _ if below.iter().all(|row| row.text.starts_with([',', ';']) || row.is_indented)
            || first.text.contains('[') =>
        {
            Ok(titles)
        }
        _ => Err(format!(
            "{} could be a title or the first row; put \"# \" before a title, or \"=\" after a label",
            quoted(first.text)
        )),
    }
}

/// The word that made a title of what may be a row with one number wrong.
fn could_be_row<'a>(title: &Line<'a>) -> Option<&'a str> {
    let words = title.label.len() + title.numbers.len() + title.rest.len();
    let has_cells = title.text.contains([',', ';', '\t']) && !title.text.contains(", ");
    let is_row = words <= 5 && title.numbers.len() >= if has_cells { 1 } else { 2 };
    title.label.first().copied().filter(|word| is_row || (is_damaged(word) && title.numbers.len() == 1))
}

/// A comment that begins right at a number, and holds only numbers.
fn cut_by_comment<'a>(line: &Line<'a>) -> Option<&'a str> {
    let rest = line.comment.trim_start_matches(['#', '%', '/']).split(['#', '%', '/']).next()?;
    let is_numbers =
        !rest.starts_with(' ') && words(&rest.replace([';', ')'], " ")).is_ok_and(|numbers| numbers.len() > 1);
    line.comment.split([' ', ',', ';', '\t']).next().filter(|_| is_numbers)
}

/// Takes out the numbers with which pandas and R head the columns and the rows.
fn drop_header_and_index(rows: &mut Vec<Line<'_>>, mut has_header: bool) -> Result<(), String> {
    let is_header = |row: &Line<'_>| row.numbers.len() == 3 && (row.counts_from(0.0) || row.counts_from(1.0));
    if let [first, below @ ..] = &rows[..]
        && is_header(first)
        && (2..=3).contains(&below.len())
    {
        let labelled = below.iter().all(|row| row.numbers.len() == 4 || !row.label.is_empty());
        if labelled || below.iter().map(|row| row.numbers.len()).eq([3; 3]) {
            rows.remove(0);
            has_header = true;
        } else if let [g, h, last] = below[1].values().collect::<Vec<f64>>()[..]
            && first.counts_from(0.0)
            && !(g.abs().max(h.abs()) < 0.05 && last == 1.0)
        {
            return Err(
                "the first line, 0 1 2, could be a header or a row; remove a header, or write a row as 0.0 1.0 2.0"
                    .into(),
            );
        }
    }
    if rows.iter().all(|row| row.numbers.len() == 4) && has_index(rows) && (has_header || rows.len() == 3) {
        for row in rows {
            row.numbers.remove(0);
        }
    }
    Ok(())
}

/// A row may begin with a label if the first one does. Any other word is a fault.
fn check_words(rows: &[Line<'_>]) -> Result<(), String> {
    let labelled = rows
        .first()
        .is_some_and(|first| first.numbers.len() == if rows.len() == 1 { 9 } else { 3 } && !first.label.is_empty());
    for row in rows {
        let label = if labelled { row.damaged_label() } else { row.label.first().copied() };
        if let Some(word) = label.or(row.rest.first().copied()) {
            return Err(not_a_number(word));
        }
    }
    Ok(())
}
