//! Label files in JSON and XML.

use roxmltree::Node;
use serde_json::Value;

use super::labelled::{Labelled, Shape, oriented, polygon, rectangle};
use crate::text::numbers::length;
use crate::text::paths::unquoted;
use crate::text::{quoted, tree, trimmed};

fn points(list: &Value) -> Result<Vec<[f64; 2]>, String> {
    let point = |value: &Value| match value.as_array().map(Vec::as_slice) {
        Some([x, y]) if let (Some(x), Some(y)) = (x.as_f64(), y.as_f64()) => Ok([x, y]),
        _ => Err(format!("{} is not a point", quoted(&value.to_string()))),
    };
    list.as_array().ok_or("it has no list of points")?.iter().map(point).collect()
}

fn text_of(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null => String::new(),
        other => other.to_string(),
    }
}

/// A size of 0 stands for none.
fn stated_size(sides: [Option<u64>; 2]) -> Option<[u32; 2]> {
    let [width, height] = sides.map(|side| u32::try_from(side?).ok().filter(|&side| side > 0));
    Some([width?, height?])
}

pub(super) fn labelme(text: &str) -> Result<Labelled, String> {
    let file: Value = serde_json::from_str(text).map_err(|error| format!("not valid JSON: {error}"))?;
    let shapes = file["shapes"].as_array().ok_or("this JSON has no list of \"shapes\", as labelme's has")?;
    let size = stated_size(["imageWidth", "imageHeight"].map(|side| file[side].as_u64()));
    let first_name = file["imagePath"].as_str().filter(|name| !name.is_empty()).map(Into::into);
    let mut picture = Labelled { size, first_name, ..Labelled::default() };
    for shape in shapes {
        let kind = shape["shape_type"].as_str().unwrap_or("polygon");
        if ["point", "points", "line", "linestrip", "circle", "mask"].contains(&kind) {
            picture.others += 1;
            continue;
        }
        let corners = points(&shape["points"]).and_then(|points| match points[..] {
            [a, b] if kind == "rectangle" => rectangle([a, b], 0.0),
            // With four points a rectangle may begin at any of them.
            [a, b, c, _] if kind == "rectangle" && (a[0] == b[0] || a[1] == b[1]) => rectangle([a, c], 0.0),
            _ if kind == "oriented_rectangle" => oriented(&points),
            _ => polygon(&points),
        });
        picture.shapes.push(Shape { label: text_of(&shape["label"]), corners });
    }
    Ok(picture)
}

/// A picture's path, and the JSON list of its boxes.
pub(super) fn paddle_line(line: &str) -> Option<(&str, &str)> {
    let is_list = |&(at, _): &(usize, &str)| {
        line[..at].ends_with(['\t', ' ']) && line[at + 1..].trim_start().starts_with(['{', '[', ']'])
    };
    let (name, list) = line.split_at(line.match_indices('[').find(is_list)?.0);
    // ICDAR's text may hold brackets too, after its numbers.
    (name.matches(',').count() < 4).then(|| (unquoted(trimmed(name)), trimmed(list)))
}

pub(super) fn paddle(text: &str) -> Vec<Labelled> {
    let picture = |(number, line): (usize, &str)| {
        let (name, list) = paddle_line(line).or(line.split_once('\t')).unwrap_or((line, ""));
        let shape = |item: &Value| Shape {
            label: text_of(&item["transcription"]),
            // A detector's results are bare lists of points.
            corners: points(if item.is_array() { item } else { &item["points"] }).and_then(|points| polygon(&points)),
        };
        let shapes = match serde_json::from_str::<Vec<Value>>(list) {
            Ok(items) => items.iter().map(shape).collect(),
            Err(error) => {
                vec![Shape { label: String::new(), corners: Err(format!("line {number} is not valid JSON: {error}")) }]
            }
        };
        Labelled { name: Some(trimmed(name).into()), shapes, ..Labelled::default() }
    };
    (1..).zip(text.lines()).filter(|(_, line)| !trimmed(line).is_empty()).map(picture).collect()
}

fn cvat_shape(node: Node<'_, '_>) -> Option<Shape> {
    let attribute = |name: &str| node.attribute(name).ok_or_else(|| format!("it has no {name}"));
    let number = |text: &str| length(text).map(|length| length.value);
    let point = |text: &str| {
        let (x, y) = text.split_once(',').ok_or_else(|| format!("{} is not a point", quoted(text)))?;
        Ok([number(x)?, number(y)?])
    };
    let upright = || {
        let [left, top, right, bottom] = ["xtl", "ytl", "xbr", "ybr"].map(|name| number(attribute(name)?));
        rectangle([[left?, top?], [right?, bottom?]], number(attribute("rotation").unwrap_or("0"))?)
    };
    let corners = match node.tag_name().name() {
        "box" => upright(),
        "polygon" => attribute("points")
            .and_then(|points| polygon(&points.split_terminator(';').map(point).collect::<Result<Vec<_>, String>>()?)),
        _ => return None,
    };
    Some(Shape { label: node.attribute("label").unwrap_or_default().into(), corners })
}

fn child<'a, 'text>(node: Node<'a, 'text>, name: &str) -> Option<Node<'a, 'text>> {
    node.children().find(|child| child.has_tag_name(name))
}

fn voc(root: Node<'_, '_>) -> Labelled {
    let text = |node: Node<'_, '_>, name: &str| Some(trimmed(child(node, name)?.text()?).to_owned());
    let shape = |object: Node<'_, '_>| {
        let side = |name: &str| {
            let side = child(object, "bndbox").and_then(|sides| text(sides, name));
            length(&side.ok_or_else(|| format!("it has no {name}"))?).map(|length| length.value)
        };
        let corners = || rectangle([[side("xmin")?, side("ymin")?], [side("xmax")?, side("ymax")?]], 0.0);
        Shape { label: text(object, "name").unwrap_or_default(), corners: corners() }
    };
    Labelled {
        first_name: text(root, "filename"),
        size: stated_size(["width", "height"].map(|side| text(child(root, "size")?, side)?.parse().ok())),
        shapes: root.children().filter(|node| node.has_tag_name("object")).map(shape).collect(),
        ..Labelled::default()
    }
}

pub(super) fn xml(text: &str) -> Result<Vec<Labelled>, String> {
    let document = tree::parse_xml(text)?;
    match document.root_element() {
        root if root.has_tag_name("annotation") => Ok(vec![voc(root)]),
        root => cvat(root),
    }
}

fn cvat(root: Node<'_, '_>) -> Result<Vec<Labelled>, String> {
    let picture = |image: Node<'_, '_>| {
        let figures = image.children().filter(|node| node.is_element() && !node.has_tag_name("tag"));
        let shapes: Vec<Shape> = figures.clone().filter_map(cvat_shape).collect();
        Labelled {
            // A project keeps the pictures of each subset in a folder of that name.
            name: image
                .attribute("name")
                .map(|name| image.attribute("subset").map_or(name.into(), |it| format!("{it}/{name}"))),
            size: stated_size(["width", "height"].map(|side| image.attribute(side)?.parse().ok())),
            others: figures.count() - shapes.len(),
            shapes,
            first_name: None,
        }
    };
    let pictures: Vec<Labelled> = root.descendants().filter(|node| node.has_tag_name("image")).map(picture).collect();
    match pictures.iter().any(|picture| picture.name.is_some()) {
        true => Ok(pictures),
        false => Err("this XML has no <image name=...>; export it as \"CVAT for images\" or as Pascal VOC".into()),
    }
}
