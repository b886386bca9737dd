//! COCO's JSON, which describes a whole data set.
//!
//! Most of such a file is outlines. It is taken apart one level at a time, so that those are never held as values.

use std::collections::HashMap;

use serde_json::value::RawValue;

use super::labelled::{Labelled, MAX_BOXES, Shape, rectangle};

type Fields<'a> = HashMap<String, &'a RawValue>;

/// The fields of each object in a list.
fn objects<'a>(file: &Fields<'a>, name: &str) -> Result<impl Iterator<Item = Fields<'a>> + use<'a>, String> {
    let list: Vec<&RawValue> = match file.get(name) {
        Some(list) => serde_json::from_str(list.get()).map_err(|_| format!("its {name:?} is not a list"))?,
        None => Vec::new(),
    };
    match list.len() > MAX_BOXES {
        true => Err(format!("it has more than the limit of {MAX_BOXES} {name}")),
        false => Ok(list.into_iter().map(|item| serde_json::from_str(item.get()).unwrap_or_default())),
    }
}

/// A string, or a number as it is written.
fn text(fields: &Fields<'_>, name: &str) -> Option<String> {
    fields.get(name).map(|value| serde_json::from_str(value.get()).unwrap_or_else(|_| value.get().into()))
}

/// `None` for another kind of JSON.
pub(super) fn read(json: &str) -> Option<Result<Vec<Labelled>, String>> {
    let file: Fields<'_> = serde_json::from_str(json).ok()?;
    (file.contains_key("images") && file.contains_key("annotations")).then(|| pictures(&file))
}

fn pictures(file: &Fields<'_>) -> Result<Vec<Labelled>, String> {
    let named = |category: Fields<'_>| text(&category, "id").zip(text(&category, "name"));
    let categories: HashMap<String, String> = objects(file, "categories")?.filter_map(named).collect();
    let (mut pictures, mut places) = (Vec::new(), HashMap::new());
    for (number, image) in (1..).zip(objects(file, "images")?) {
        let (id, name) = text(&image, "id")
            .zip(text(&image, "file_name"))
            .ok_or_else(|| format!("image {number} has no id or no file_name"))?;
        let [width, height] = ["width", "height"].map(|side| text(&image, side)?.parse().ok().filter(|&side| side > 0));
        if places.insert(id, pictures.len()).is_some() {
            return Err(format!("image {number} has the id of an earlier one"));
        }
        pictures.push(Labelled { name: Some(name), size: width.zip(height).map(Into::into), ..Labelled::default() });
    }
    for (number, annotation) in (1..).zip(objects(file, "annotations")?) {
        let place = text(&annotation, "image_id").and_then(|id| places.get(&id));
        let picture = &mut pictures[*place.ok_or_else(|| format!("annotation {number} belongs to no image"))?];
        let Some(sides) = annotation.get("bbox").filter(|sides| !["[]", "null"].contains(&sides.get())) else {
            picture.others += 1;
            continue;
        };
        let corners = match serde_json::from_str::<[f64; 4]>(sides.get()) {
            Ok([x, y, width, height]) if width.min(height) >= 0.0 => rectangle([[x, y], [x + width, y + height]], 0.0),
            _ => Err(format!("the bbox of annotation {number} is not x, y, width and height")),
        };
        let category = text(&annotation, "category_id").unwrap_or_default();
        picture.shapes.push(Shape { label: categories.get(&category).cloned().unwrap_or(category), corners });
    }
    Ok(pictures)
}
