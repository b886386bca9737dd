//! Files of `name = value` lines under `[sections]`: INI, TOML, printed Python, and the old form of ROS.

use crate::text::tree::Tree;

fn lines(text: &str) -> impl Iterator<Item = &str> {
    let lines = text.lines().map(|line| line.split('#').next().unwrap_or_default().trim());
    lines.filter(|line| !line.is_empty() && !line.starts_with([';', '%']))
}

fn heading(line: &str) -> Option<&str> {
    let name = line.strip_prefix('[')?.strip_suffix(']')?.trim_matches(['[', ']', ' ']);
    name.starts_with(char::is_alphabetic).then_some(name)
}

/// `None` for YAML, JSON or XML.
pub fn parse(text: &str) -> Option<Tree> {
    let first = lines(text).next()?;
    let is_pair =
        first.starts_with(char::is_alphabetic) && first.find(['=', ':']).is_none_or(|at| first[at..].starts_with('='));
    (heading(first).is_some() || is_pair).then_some(())?;

    let mut sections: Vec<(&str, Vec<(&str, String)>)> = vec![("", Vec::new())];
    for line in lines(text) {
        let values = &mut sections.last_mut()?.1;
        if let Some(name) = heading(line) {
            sections.push((name, Vec::new()));
        } else if line.starts_with(char::is_alphabetic) {
            // With no sign between them, the name ends where a number begins.
            let number = || {
                line.match_indices([' ', '\t'])
                    .find(|(at, _)| line[at + 1..].starts_with(|it| "0123456789-+.".contains(it)))
            };
            let at = line.find(['=', ':']).or_else(|| Some(number()?.0));
            let (name, value) = at.map_or((line, ""), |at| (&line[..at], &line[at + 1..]));
            values.push((name.trim(), value.split(" ;").next()?.trim().trim_matches(['"', '\'']).into()));
        } else if let Some((_, value)) = values.last_mut() {
            value.extend([" ", line]);
        }
    }
    let branch = |values: Vec<(&str, String)>| {
        values.into_iter().map(|(name, value)| (name.into(), Tree::Leaf(value))).collect::<Vec<_>>()
    };
    let mut all: Vec<(String, Tree)> = branch(sections.remove(0).1);
    all.extend(sections.into_iter().map(|(name, values)| (name.into(), Tree::Branch(branch(values)))));
    Some(Tree::Branch(all))
}
