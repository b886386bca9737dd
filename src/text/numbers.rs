//! Numbers, sizes and lists of points.

use super::{quoted, trimmed};

/// A coordinate in pixels, or in percent of a picture's side.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Length {
    pub value: f64,
    pub percent: bool,
}

pub type Point = [Length; 2];

/// Whether the comma in a number might group thousands, as in 1,234.
pub fn is_ambiguous(text: &str) -> bool {
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    text.trim_start_matches(['-', '+']).split_once(',').is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3 && digits(whole) && digits(rest)
    })
}

fn parse(text: &str) -> Result<f64, String> {
    // A comma before a point can only group thousands, and so can a point before a comma.
    let plain = match (text.rfind(','), text.rfind('.')) {
        (Some(comma), Some(point)) if comma + 4 == point => text.replace(',', ""),
        (Some(comma), Some(point)) if point + 4 == comma => text.replace('.', "").replace(',', "."),
        _ => text.replace(',', "."),
    };
    match plain.replace(['\u{2212}', '\u{2013}'], "-").parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        Ok(_) => Err(format!("{} is not a finite number", quoted(text))),
        Err(_) => Err(format!("{} is not a number", quoted(text))),
    }
}

/// One number, with a decimal point or comma.
pub fn number(text: &str) -> Result<f64, String> {
    let text = trimmed(text);
    if is_ambiguous(text) {
        return Err(format!(
            "{} is ambiguous: write {} or {}",
            quoted(text),
            text.replace(',', "."),
            text.replace(',', "")
        ));
    }
    parse(text)
}

pub fn length(text: &str) -> Result<Length, String> {
    let value = text.strip_suffix('%').or(text.strip_suffix("px")).unwrap_or(text);
    Ok(Length { value: parse(trimmed(value))?, percent: text.ends_with('%') })
}

/// A whole number of pixels each way, as in `640x480`.
pub fn size(text: &str) -> Result<[u32; 2], String> {
    let sides: Vec<&str> =
        text.split(['x', 'X', '\u{d7}', '*', ',', ' ', '[', ']', '(', ')']).filter(|side| !side.is_empty()).collect();
    let [Ok(width), Ok(height)] = sides.iter().map(|side| side.parse::<u64>()).collect::<Vec<_>>()[..] else {
        return Err(format!("{} is not a size like 640x480", quoted(text)));
    };
    crate::raster::check_size([width, height].map(|side| u32::try_from(side).unwrap_or(u32::MAX)))
        .map_err(|_| crate::Error::Size { width, height }.to_string())
}

/// The two ways to split a list: with commas between numbers, and with commas as decimal points.
/// The second is `None` where the text rules it out.
pub fn readings(text: &str) -> (Vec<&str>, Option<Vec<&str>>) {
    let separates = |c: char| c.is_whitespace() || "[](){};|\"'\u{feff}\u{200b}\u{201c}\u{201d}".contains(c);
    let words: Vec<&str> =
        text.split(separates).map(|word| word.trim_matches(',')).filter(|word| !word.is_empty()).collect();
    let apart = words.iter().flat_map(|word| word.split(',')).filter(|number| !number.is_empty()).collect();
    let decimal = |word: &&str| {
        word.split(',').skip(1).all(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
            && word.matches(',').count() <= 1
    };
    (apart, (!text.contains('.') && words.iter().all(decimal)).then_some(words))
}

/// Removes what NumPy, PyTorch and the like print around their numbers.
pub fn unwrapped(text: &str) -> String {
    let mut rest = text.to_owned();
    for keyword in ["dtype=", "device=", "grad_fn="] {
        if let Some(at) = rest.find(keyword) {
            rest.truncate(at);
        }
    }
    // A name that ends in an opening bracket is a call, as in `np.float32(`.
    let call = |part: &str| match part.strip_suffix('(') {
        Some(before) => {
            let start = before.trim_end_matches(|c: char| c.is_ascii_alphanumeric() || c == '.' || c == '_');
            if before[start.len()..].starts_with(|c: char| c.is_ascii_alphabetic()) {
                format!("{start}(")
            } else {
                part.to_owned()
            }
        }
        None => part.to_owned(),
    };
    rest.split_inclusive('(').map(call).collect()
}

/// A list of exactly `count` numbers, or of any even number.
pub fn lengths(text: &str, count: Option<usize>) -> Result<Vec<Length>, String> {
    let text = unwrapped(text);
    let (apart, decimal) = readings(&text);
    let fits = |words: &Vec<&str>| count.map_or(words.len().is_multiple_of(2), |count| words.len() == count);
    // "1,2 3,4" is two points. Commas are decimal only if some numbers have none, or semicolons part them.
    let likely = |words: &Vec<&str>| words.iter().any(|word| !word.contains(',')) || text.contains([';', '\t']);
    let uneven = |words: &Vec<&str>| count.is_none() && words.iter().any(|word| !word.contains(','));
    let words = match decimal.filter(|words| fits(words) && likely(words)) {
        Some(words) if !fits(&apart) || uneven(&words) => words,
        _ => apart,
    };
    let lengths = words.iter().map(|word| length(word)).collect::<Result<Vec<Length>, String>>()?;
    match count {
        _ if fits(&words) => Ok(lengths),
        Some(count) => Err(format!("expected {count} numbers, found {}", words.len())),
        None => Err(format!("expected an x and a y for each point, found {} numbers", words.len())),
    }
}

/// A list of exactly `count` points, or of any number.
pub fn points(text: &str, count: Option<usize>) -> Result<Vec<Point>, String> {
    Ok(lengths(text, count.map(|count| 2 * count))?.as_chunks().0.to_vec())
}
