//! Label files with a box on each line.
//!
//! | Kind | Line |
//! |---|---|
//! | YOLO | `class cx cy w h`, or `class x1 y1 ... x4 y4`, as fractions of the picture. Keypoints, a confidence and a track may follow |
//! | ICDAR | `x1,y1,...,x4,y4,text`, or `left,top,right,bottom,"text"` |
//! | DOTA | `x1 y1 ... x4 y4 category difficulty` |

use super::labelled::{Labelled, MAX_BOXES, Shape, polygon, rectangle};
use crate::Quad;
use crate::geometry::length::{Length, Point, in_pixels};
use crate::text::numbers::length;
use crate::text::{quoted, trimmed};

/// YOLO's fractions may lie this far outside the picture. Numbers further out are pixels.
const FRACTIONS: std::ops::RangeInclusive<f64> = -1.0..=2.0;

fn number(word: &str) -> Option<f64> {
    length(word).ok().filter(|length| !length.percent).map(|length| length.value)
}

fn in_percent(corners: [Point; 4]) -> [Point; 4] {
    corners.map(|point| point.map(|length| Length { value: 100.0 * length.value, percent: true }))
}

/// Whether a box is followed by keypoints, each an x, a y and its visibility, and is not the start of an outline.
///
/// In a data set a visibility is 0, 1 or 2. A model gives a confidence in its place, and may end with the box's own and a track.
fn has_keypoints(values: &[f64]) -> bool {
    /// A model's keypoints may lie this share of the box's sides outside it.
    const OVERHANG: f64 = 0.2;
    /// The points of a traced outline lie closer than this share of the picture to each other, on average.
    const OUTLINE_STEP: f64 = 0.15;
    let [x, y, width, height, ref more @ ..] = *values else { return false };
    let keypoints: &[[f64; 3]] = more.as_chunks().0;
    let is_in_box = |&[u, v, _]: &[f64; 3]| ((u - x) / width).abs().max(((v - y) / height).abs()) <= 0.5 + OVERHANG;
    let steps = values.iter().zip(&values[2..]).take(4 + 3 * keypoints.len()).map(|(a, b)| (a - b).abs());
    let is_labelled = more.len() % 3 == 0 && keypoints.iter().all(|point| [0.0, 1.0, 2.0].contains(&point[2]));
    let is_predicted = keypoints.len() >= 3
        && keypoints.iter().all(|point| (0.0..=1.0).contains(&point[2]))
        && steps.sum::<f64>() > OUTLINE_STEP * values.len() as f64;
    !keypoints.is_empty()
        && (is_labelled || is_predicted)
        && keypoints.iter().filter(|point| point[2] > 0.5).all(is_in_box)
}

/// `None` if the line is of another kind.
fn yolo(line: &str) -> Option<Shape> {
    let mut words = line.split_whitespace();
    let class = words.next()?;
    let class = class.parse::<f64>().ok().filter(|class| class.fract() == 0.0 && *class >= 0.0)?;
    let values: Vec<f64> = words.map(number).collect::<Option<_>>()?;
    let are_fractions = |count: usize| values.iter().take(count).all(|value| FRACTIONS.contains(value));
    // A track's number has no point, and a fraction that is not 0 has one.
    let has_track = line.split_whitespace().last().is_some_and(|last| last.parse::<u64>().is_ok_and(|track| track > 0));
    let own =
        &values[..values.len() - usize::from(has_track && matches!(values.len(), 6 | 10) && !has_keypoints(&values))];
    let corners = match *own {
        [x, y, width, height, ref more @ ..] if are_fractions(4) && (more.len() < 2 || has_keypoints(own)) => {
            match width.min(height) < 0.0 {
                true => Err("its width or its height is negative".into()),
                false => rectangle([-0.5, 0.5].map(|half| [x + half * width, y + half * height]), 0.0),
            }
        }
        [_, _, _, _] => Err("it could be YOLO's class, centre and size, which have to be fractions of the picture, \
             or two corners and a text, which has to be in quotes"
            .into()),
        _ if matches!(own.len(), 8 | 9) && are_fractions(8) => {
            let points: [[f64; 2]; 4] = std::array::from_fn(|corner| [values[2 * corner], values[2 * corner + 1]]);
            // A detector's corners run anticlockwise, and begin at no corner in particular.
            match Quad::new(points).ok().filter(|quad| !quad.is_clockwise()).map(|_| Quad::from_unordered(points)) {
                Some(Ok(sorted)) => Ok(sorted.corners().map(|corner| in_pixels(corner.into()))),
                _ => polygon(&points),
            }
        }
        _ if are_fractions(4) => Err(format!("it has {} numbers after its class, and a box has 4 or 8", values.len())),
        _ => return None,
    };
    Some(Shape { label: class.to_string(), corners: corners.map(in_percent) })
}

/// Up to eight numbers at the start of a line, each with the text that follows it.
fn leading_numbers(line: &str) -> Vec<(f64, &str)> {
    let is_separator = |letter: char| letter == ',' || letter.is_whitespace();
    let (mut found, mut rest) = (Vec::new(), line);
    while found.len() < 8 {
        let (word, after) = rest.split_at(rest.find(is_separator).unwrap_or(rest.len()));
        let Some(value) = number(word) else { break };
        // Only one comma parts two fields. A text may begin with another.
        rest = after.trim_start().strip_prefix(',').unwrap_or(after).trim_start();
        found.push((value, rest));
    }
    found
}

/// Why the text after eight numbers shows that those are not the corners of a box, if it does.
fn doubt_about(text: &str, has_commas: bool) -> Option<String> {
    let words: Vec<&str> =
        if has_commas { text.split(',').map(str::trim).collect() } else { text.split_whitespace().collect() };
    let more = words.iter().take_while(|word| number(word).is_some()).count();
    // ICDAR's text may be a number itself, such as 1,250,000 or 12,50.
    let is_one_number = more < 4 && (words.len() == 2 || words.iter().take(more).skip(1).all(|group| group.len() == 3));
    let is_score = words.len() == 1 && number(text).is_some_and(|score| score > 0.0 && score < 1.0);
    match more {
        0 => None,
        _ if (has_commas && is_one_number) || is_score => None,
        1 | 2 if !has_commas && more == words.len() => Some(
            "it could be a class and then corners in pixels, or corners and then a class; put a name after the corners"
                .into(),
        ),
        _ => Some(format!("it has {} corners, and a box has 4", 4 + more / 2)).filter(|_| more > 1),
    }
}

fn in_pixels_with_text(line: &str) -> Shape {
    let found = leading_numbers(line);
    let points: Vec<[f64; 2]> = found.as_chunks().0.iter().map(|&[(x, _), (y, _)]| [x, y]).collect();
    let (corners, text) = match found[..] {
        [.., (_, text)] if found.len() == 8 => {
            let doubt = doubt_about(text, line[..line.len() - text.len()].contains(','));
            (doubt.map_or_else(|| polygon(&points), Err), text)
        }
        [_, _, _, (_, text)] | [_, _, _, (_, text), (_, "")] if !text.contains(',') || text.starts_with('"') => {
            (rectangle([points[0], points[1]], 0.0), text)
        }
        _ => (Err(format!("{} is no box of YOLO, ICDAR or DOTA", quoted(line))), ""),
    };
    let is_dota = !line[..line.len() - text.len()].contains(',');
    let label = match text.rsplit_once(char::is_whitespace) {
        Some((category, "0" | "1" | "2")) if is_dota => category.trim_end(),
        _ => text.strip_prefix('"').and_then(|text| text.strip_suffix('"')).unwrap_or(text),
    };
    Shape { label: label.into(), corners }
}

pub(super) fn read(text: &str) -> Result<Labelled, String> {
    let is_row =
        |line: &str| !(line.is_empty() || ["#", "imagesource:", "gsd:"].iter().any(|start| line.starts_with(start)));
    let rows = (1..).zip(text.lines().map(trimmed)).filter(|(_, line)| is_row(line));
    if rows.clone().nth(MAX_BOXES).is_some() {
        return Err(format!("it has more than the limit of {MAX_BOXES} boxes"));
    }
    let shape = |(number, line): (u64, &str)| {
        let Shape { label, corners } = yolo(line).unwrap_or_else(|| in_pixels_with_text(line));
        Shape { label, corners: corners.map_err(|cause| format!("line {number}: {cause}")) }
    };
    Ok(Labelled { shapes: rows.map(shape).collect(), ..Labelled::default() })
}
