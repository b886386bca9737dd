//! JSON, YAML and OpenCV's XML as one kind of tree.

use serde_json::Value;
use yaml_rust2::parser::{Event, Parser};

/// Deeper nesting is in no calibration, and would overflow the stack.
const MAX_DEPTH: usize = 32;

/// A list is a branch whose names are empty. Names may repeat.
#[derive(Clone, Debug, PartialEq)]
pub enum Tree {
    Leaf(String),
    Branch(Vec<(String, Tree)>),
}

impl Tree {
    pub fn parse(text: &str) -> Result<Self, String> {
        match text.chars().next() {
            Some('<') => xml(text),
            // YAML also reads JSON with comments or last commas, and a printed Python dict.
            Some('{' | '[') => serde_json::from_str(text)
                .map(json)
                .or_else(|error| yaml(&text.replace("//", "#")).map_err(|_| format!("not valid JSON: {error}"))),
            _ => yaml(text),
        }
    }

    pub fn children(&self) -> &[(String, Self)] {
        if let Self::Branch(children) = self { children } else { &[] }
    }
}

fn json(value: Value) -> Tree {
    match value {
        Value::Array(items) => Tree::Branch(items.into_iter().map(|item| (String::new(), json(item))).collect()),
        Value::Object(fields) => Tree::Branch(fields.into_iter().map(|(name, field)| (name, json(field))).collect()),
        Value::String(text) => Tree::Leaf(text),
        other => Tree::Leaf(other.to_string()),
    }
}

fn too_deep() -> String {
    format!("the file is nested more than {MAX_DEPTH} deep")
}

fn xml(text: &str) -> Result<Tree, String> {
    fn element(node: roxmltree::Node<'_, '_>, depth: usize) -> Result<Tree, String> {
        if node.first_element_child().is_none() {
            return Ok(Tree::Leaf(
                node.children().filter(|child| child.is_text()).filter_map(|child| child.text()).collect(),
            ));
        }
        (depth < MAX_DEPTH).then_some(()).ok_or_else(too_deep)?;
        let children = node.children().filter(|child| child.is_element());
        children
            .map(|child| Ok((child.tag_name().name().into(), element(child, depth + 1)?)))
            .collect::<Result<_, _>>()
            .map(Tree::Branch)
    }
    element(parse_xml(text)?.root_element(), 0)
}

pub fn parse_xml(text: &str) -> Result<roxmltree::Document<'_>, String> {
    // The parser goes one call deeper for each open tag.
    let mut open = 0usize;
    for tag in text.split('<').skip(1).filter(|tag| !tag.starts_with(['?', '!'])) {
        let is_whole = tag.split_once('>').is_some_and(|(inside, _)| inside.ends_with('/'));
        open = if tag.starts_with('/') { open.saturating_sub(1) } else { open + usize::from(!is_whole) };
        (open <= MAX_DEPTH).then_some(()).ok_or_else(too_deep)?;
    }
    roxmltree::Document::parse(text).map_err(|error| format!("not valid XML: {error}"))
}

/// OpenCV writes `%YAML:1.0`, and reads tabs and `name:value` with no space. None of those is YAML.
fn as_yaml(line: &str) -> String {
    let is_name = |name: &str| {
        name.starts_with(char::is_alphabetic) && name.chars().all(|it| it.is_alphanumeric() || "_.-".contains(it))
    };
    let line = match line.split_once(':') {
        _ if line.starts_with('%') => String::new(),
        Some((name, value)) if is_name(name.trim_start()) => format!("{name}: {value}"),
        _ => line.into(),
    };
    line.replace('\t', "    ") + "\n"
}

/// Its documents, as a list.
fn yaml(text: &str) -> Result<Tree, String> {
    let text: String = text.lines().map(as_yaml).collect();
    let mut parser = Parser::new_from_str(&text);
    // The items of each open list, or the names and values of each open map by turns.
    let mut open: Vec<Vec<Tree>> = vec![Vec::new()];
    loop {
        let (event, _) = parser.next_token().map_err(|error| format!("not valid YAML: {error}"))?;
        let item = match event {
            Event::Scalar(text, ..) => Tree::Leaf(text),
            // Expanding these could take any amount of memory.
            Event::Alias(_) => Tree::Leaf("a YAML alias".into()),
            Event::SequenceStart(..) | Event::MappingStart(..) => {
                (open.len() <= MAX_DEPTH).then(|| open.push(Vec::new())).ok_or_else(too_deep)?;
                continue;
            }
            Event::SequenceEnd | Event::StreamEnd => {
                Tree::Branch(open.pop().into_iter().flatten().map(|item| (String::new(), item)).collect())
            }
            Event::MappingEnd => {
                let mut items = open.pop().into_iter().flatten();
                let name = |item| if let Tree::Leaf(name) = item { name } else { String::new() };
                Tree::Branch(std::iter::from_fn(|| Some((name(items.next()?), items.next()?))).collect())
            }
            _ => continue,
        };
        match open.last_mut() {
            Some(items) => items.push(item),
            None => return Ok(item),
        }
    }
}
