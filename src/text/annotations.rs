//! The figures in the files of labelling tools: JSON of any layout, labelme's among them, and CVAT's XML.

use std::collections::HashMap;

use glam::DVec2;
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::columns::CORNER_NAMES;
use super::numbers::length;
use super::quoted;
use crate::Quad;
use crate::geometry::length::{Length, Point, in_pixels};

/// A list of points, or the fault in what was meant as one.
pub type Figure = Result<Vec<Point>, String>;

/// All figures in some text, if it is JSON with objects, or XML.
pub fn figures(text: &str) -> Option<Result<Vec<Figure>, String>> {
    if text.starts_with('<') {
        return Some(Ok(text.split('<').filter_map(element).collect()));
    }
    let value = match serde_json::from_str(text) {
        Ok(value) if text.contains('{') => value,
        // Python prints a dict in single quotes, and with tuples.
        Err(error) if text.starts_with(['{', '[']) && (text.contains("\":") || text.contains("':")) => {
            match serde_json::from_str(&text.replace('\'', "\"").replace('(', "[").replace(')', "]")) {
                Ok(value) => value,
                Err(_) => return Some(Err(format!("not valid JSON: {error}"))),
            }
        }
        _ => return None,
    };
    let mut found = Vec::new();
    search(&value, &mut found);
    Some(Ok(found))
}

fn coordinate(value: &Value) -> Result<Length, String> {
    match value {
        Value::String(text) => length(text),
        other => length(&other.to_string()),
    }
}

fn field<'a>(fields: &'a Map<String, Value>, names: &[&str]) -> Option<&'a Value> {
    let is_named = |key: &String| names.contains(&key.to_lowercase().replace(['_', '-', ' '], "").as_str());
    fields.iter().find_map(|(key, value)| is_named(key).then_some(value))
}

/// `[x, y]` or `{"x": x, "y": y}`.
fn point(value: &Value) -> Option<Result<Point, String>> {
    let [x, y] = match value {
        Value::Array(pair) => match &pair[..] {
            [x, y] if x.is_number() || y.is_number() || (x.is_string() && coordinate(x).is_ok()) => [x, y],
            [inner] => return point(inner),
            _ => return None,
        },
        Value::Object(fields) if field(fields, &["width", "w"]).is_none() => {
            [field(fields, &["x"])?, field(fields, &["y"])?]
        }
        _ => return None,
    };
    Some(coordinate(x).and_then(|x| Ok([x, coordinate(y)?])))
}

fn listed<'a>(items: impl IntoIterator<Item = &'a Value>) -> Figure {
    items
        .into_iter()
        .map(|item| point(item).unwrap_or_else(|| Err(format!("{} is not a point", quoted(&item.to_string())))))
        .collect()
}

fn search(value: &Value, found: &mut Vec<Figure>) {
    match value {
        Value::Array(items) if items.len() > 1 && items.iter().any(|item| point(item).is_some()) => {
            found.push(listed(items))
        }
        // Four numbers in a row are more likely a box or a colour than two points.
        Value::Array(items) if items.len() >= 6 && items.iter().any(Value::is_number) => {
            let numbers: Result<Vec<Length>, String> = items.iter().map(coordinate).collect();
            found.push(numbers.and_then(|numbers| match numbers.as_chunks() {
                (points, []) => Ok(points.to_vec()),
                _ => Err(format!("expected an x and a y for each point, found {} numbers", numbers.len())),
            }));
        }
        Value::Array(items) => items.iter().for_each(|item| search(item, found)),
        Value::Object(fields) => {
            if let [Some(a), Some(b), Some(c), Some(d)] = CORNER_NAMES.map(|names| field(fields, names)) {
                return found.push(listed([a, b, c, d]));
            }
            let start = found.len();
            match field(fields, &["corners", "quad"]) {
                Some(named) => search(named, found),
                None => fields.values().for_each(|field| search(field, found)),
            }
            // labelme stores a rectangle as two opposite corners.
            if fields.get("shape_type").is_some_and(|kind| kind == "rectangle")
                && let Some(Ok(points)) = found.get_mut(start)
                && let [a, b] = points[..]
            {
                let [a, b] = [a, b].map(|[x, y]| DVec2::new(x.value, y.value));
                *points = rectangle(a.min(b), a.max(b), 0.0).into();
            }
            if fields.get("shape_type").is_some_and(|kind| kind == "oriented_rectangle")
                && let Some(Ok(points)) = found.get_mut(start)
                && is_anticlockwise(&Vec::from_iter(points.iter().map(|[x, y]| [x.value, y.value])))
            {
                points.reverse();
            }
        }
        _ => {}
    }
}

pub(super) fn is_anticlockwise(points: &[[f64; 2]]) -> bool {
    <[[f64; 2]; 4]>::try_from(points).is_ok_and(|corners| Quad::new(corners).is_ok_and(|quad| !quad.is_clockwise()))
}

/// The size of the picture that was labelled, if labelme or CVAT has stated it.
pub fn labelled_size(text: &str) -> Option<[u32; 2]> {
    let [width, height] = if text.starts_with('<') {
        // Of several pictures, it is the one that has a figure.
        let image = text.split("<image ").skip(1).find(|image| image.split('<').any(|tag| element(tag).is_some()))?;
        ["width", "height"].map(|side| attribute(image.split('>').next()?, side)?.parse().ok())
    } else {
        let fields: HashMap<String, &RawValue> = serde_json::from_str(text).ok()?;
        ["imageWidth", "imageHeight"].map(|side| fields.get(side)?.get().parse().ok())
    };
    Some([width?, height?]).filter(|size| !size.contains(&0))
}

fn attribute<'a>(tag: &'a str, name: &str) -> Option<&'a str> {
    let (_, rest) = tag.split_once(&format!("{name}="))?;
    rest.get(1..)?.split(['"', '\'']).next()
}

/// Turned clockwise about its centre.
pub(super) fn rectangle(low: DVec2, high: DVec2, degrees: f64) -> [Point; 4] {
    let (centre, turn) = ((low + high) / 2.0, DVec2::from_angle(degrees.to_radians()));
    let turned = |corner: DVec2| if degrees == 0.0 { corner } else { centre + turn.rotate(corner - centre) };
    [low, low.with_x(high.x), high, low.with_y(high.y)].map(|corner| in_pixels(turned(corner).into()))
}

/// The figure of the tag that some text begins with: a `points="x,y;x,y"` attribute, or a box.
fn element(tag: &str) -> Option<Figure> {
    let attribute = |name: &str| attribute(tag, name);
    if let Some(points) = attribute("points") {
        let point = |text: &str| match text.split_once(',') {
            Some((x, y)) if !y.contains(',') => Ok([length(x)?, length(y)?]),
            _ => Err(format!("{} is not a point", quoted(text))),
        };
        return Some(points.replace(", ", ",").split([';', ' ']).filter(|text| !text.is_empty()).map(point).collect());
    }
    let sides = [
        attribute("xtl")?,
        attribute("ytl")?,
        attribute("xbr")?,
        attribute("ybr")?,
        attribute("rotation").unwrap_or("0"),
    ];
    let sides = sides.into_iter().map(|side| Ok(length(side)?.value)).collect::<Result<Vec<f64>, String>>();
    Some(sides.map(|sides| rectangle(DVec2::from_slice(&sides), DVec2::from_slice(&sides[2..]), sides[4]).into()))
}
