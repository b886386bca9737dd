//! Lists of points: typed, pasted, in a table with a header, or from a labelling tool.

use super::annotations::{Figure, figures};
use super::columns::{Columns, corner_columns, names_corners, order_of_corners};
use super::encoding::check_items;
use super::lines::{
    Commas, Line, MAX_ITEMS_OF_FEW, allows_decimal_commas, check_signs, has_index, is_damaged, lines, not_a_number,
    unwrapped,
};
use super::paths::{Content, MAX_ITEMS};
use super::{quoted, trimmed};
use crate::geometry::length::{Length, Point, in_pixels};

/// The four corners of one quad, or with `quad` false any number of points.
pub fn points(content: Content<'_>, quad: bool) -> Result<Vec<Point>, String> {
    let lengths = match content {
        Content::Text(text) if !quad && let Some(points) = long_list(text) => return Ok(points),
        Content::Text(text) => match check_items(text, MAX_ITEMS).map(|()| figures(trimmed(text)))? {
            Some(figures) => return only(figures?, quad),
            None => of_columns(text, quad).unwrap_or_else(|| lengths(text, quad.then_some(8)))?,
        },
        Content::Array(array) => match array.shape[..] {
            [count, 4, 2] | [count, 8] if quad => return Err(several(count, quad)),
            [_] | [_, 2] => array.values.as_chunks().0.iter().flat_map(|&point| in_pixels(point)).collect(),
            _ => return Err(format!("points need the shape (n, 2), not {:?}", array.shape)),
        },
    };
    if let Content::Array(array) = content {
        check_count(array.values.len(), quad.then_some(8))?;
    }
    Ok(lengths.as_chunks().0.to_vec())
}

/// A list with too many items for the general reader, if each line is just x and y. This takes no memory but the points'.
fn long_list(text: &str) -> Option<Vec<Point>> {
    check_items(text, MAX_ITEMS).err()?;
    let point = |line: &str| {
        let (x, y) = line.split_once([',', ';', '\t', ' '])?;
        let number = |word: &str| word.trim().parse::<f64>().ok().filter(|number| number.is_finite());
        Some(in_pixels([number(x)?, number(y)?]))
    };
    let mut rows = text.lines().map(trimmed).filter(|line| !line.is_empty() && !line.starts_with('#')).peekable();
    let header = text.lines().map(trimmed).find(|line| !line.is_empty()).filter(|first| point(first).is_none());
    let axes = header.and_then(|header| header_axes(lines(header, Commas::Part).first()?));
    rows.next_if(|first| Some(*first) == header && axes.is_some());
    // pandas heads two columns so.
    rows.peek().filter(|first| **first != "0,1")?;
    let is_swapped = axes.is_some_and(|axes| axes == [1, 0]);
    rows.map(|row| point(row).map(|[x, y]| if is_swapped { [y, x] } else { [x, y] })).collect()
}

/// The columns of x and of y, if a header has just one of each.
fn axis_columns(names: &[String]) -> Option<[usize; 2]> {
    let only = |wanted: usize| {
        let is_it = |name: &String| axis(name) == Some(wanted) && !name.contains(|c: char| c.is_ascii_digit());
        let mut found = (0..names.len()).filter(|&column| is_it(&names[column]));
        found.next().filter(|_| found.next().is_none())
    };
    Some([only(0)?, only(1)?])
}

/// The numbers of a table with a point in each row, or with a quad in one row. `None` if no header says so.
fn of_columns(text: &str, quad: bool) -> Option<Result<Vec<Length>, String>> {
    let is_wanted = |names: &[String]| (quad && names_corners(names)) || axis_columns(names).is_some();
    let table = Columns::read(text, is_wanted)?;
    // A list in brackets is pasted code, whatever stands above it.
    if table.as_ref().is_ok_and(|table| table.rows.iter().any(|row| row.1[0].starts_with(['[', '(']))) {
        return None;
    }
    Some(table.and_then(|table| {
        let mut rows: Vec<usize> = (0..table.rows.len()).filter(|&row| !table.is_empty(row)).collect();
        let columns = match axis_columns(&table.names) {
            Some(columns) if !(quad && names_corners(&table.names)) => columns.into(),
            _ if rows.len() > 1 => return Err(several(rows.len(), true)),
            _ => corner_columns(&table.names)?,
        };
        let labels = |column: usize| rows.iter().map(|&row| table.cell(row, column)).collect::<Vec<&str>>();
        if let Some(order) = (0..table.names.len()).filter(|_| quad).find_map(|it| order_of_corners(&labels(it))) {
            rows = order.map(|index| rows[index]).into();
        }
        let cells = rows.iter().flat_map(|&row| columns.iter().map(move |&column| (row, column)));
        let lengths = cells.map(|(row, column)| table.length(row, column)).collect::<Result<Vec<Length>, String>>()?;
        check_count(lengths.len(), quad.then_some(8)).map(|()| lengths)
    }))
}

fn several(count: usize, quad: bool) -> String {
    match quad {
        true => format!("found {count} quads; keep only the one to use, or crop them all with rectify --boxes"),
        false => format!("found {count} lists of points; keep only the one to use"),
    }
}

/// Whether a row is a class and then a box in fractions of the picture.
fn is_yolo(row: &Line<'_>) -> bool {
    let (mut values, count) = (row.values(), row.numbers.len());
    matches!(count, 5 | 6 | 9 | 10)
        && values.next().is_some_and(|class| class.fract() == 0.0)
        && values.all(|it| (-0.5..=1.5).contains(&it))
}

/// The one figure of a file that could be meant.
fn only(figures: Vec<Figure>, quad: bool) -> Figure {
    let figures = figures.into_iter().collect::<Result<Vec<Vec<Point>>, String>>()?;
    let (mut fitting, others): (Vec<_>, Vec<_>) = figures.into_iter().partition(|points| !quad || points.len() == 4);
    match (fitting.len(), others.first()) {
        (1, _) => Ok(fitting.remove(0)),
        (0, Some(other)) => Err(format!("expected 4 corners, found {}", other.len())),
        (0, None) => Err("found no points".into()),
        (count, _) => Err(several(count, quad)),
    }
}

fn check_count(found: usize, count: Option<usize>) -> Result<(), String> {
    match count {
        Some(count) if found != count => Err(format!("expected {count} numbers, found {found}")),
        None if found % 2 == 1 => Err(format!("expected an x and a y for each point, found {found} numbers")),
        _ => Ok(()),
    }
}

/// A list of exactly `count` numbers, or of any even number.
pub fn lengths(text: &str, count: Option<usize>) -> Result<Vec<Length>, String> {
    check_items(text, if count.is_some() { MAX_ITEMS_OF_FEW } else { MAX_ITEMS })?;
    // DOTA's files begin with these two lines.
    let text = ["imagesource:", "gsd:"].into_iter().fold(text, |text, name| match text.strip_prefix(name) {
        Some(rest) => rest.split_once('\n').map_or("", |(_, rest)| rest),
        None => text,
    });
    check_signs(text)?;
    let text = unwrapped(text);
    let parted = table(&text, Commas::Part, count);
    if !(text.contains(',') && allows_decimal_commas(&text)) {
        return parted;
    }
    // "1,2 3,4" is two points. Commas are decimal only if some numbers have none, or semicolons or tabs part them.
    let rows: Vec<Line<'_>> = lines(&text, Commas::Decimal).into_iter().filter(|row| !row.numbers.is_empty()).collect();
    let [fewer, more] = [Commas::Decimal, Commas::Part]
        .map(|commas| rows.iter().flat_map(|row| lines(row.text, commas)).map(|row| row.numbers.len()).sum::<usize>());
    let (uneven, is_sheet) = (more < 2 * fewer, rows.iter().any(|row| row.text.contains([';', '\t'])));
    let in_columns = rows.len() > 2 && rows.iter().all(|row| row.numbers.len() == 2);
    let has_points = rows.iter().any(|row| row.text.contains('.'));
    match (table(&text, Commas::Decimal, count), parted) {
        (_, parted) if fewer == more || (has_points && !is_sheet) => parted,
        (decimal, _) if in_columns && (is_sheet || uneven) && count.is_none() => decimal,
        (Ok(decimal), Err(_)) if uneven || is_sheet || in_columns => Ok(decimal),
        (Ok(decimal), Ok(_)) if uneven => Ok(decimal),
        (Ok(_), Ok(_)) if in_columns => Err(format!(
            "{} could be two points, or one with decimal commas; put one point on each line, with a semicolon in it",
            quoted(rows[0].text)
        )),
        (_, parted) => parted,
    }
}

/// The same list with every comma in a number taken as decimal, if it can be read so.
#[cfg(feature = "files")]
pub fn with_decimal_commas(text: &str) -> Option<Vec<Point>> {
    let text = unwrapped(text);
    let lengths = table(&text, Commas::Decimal, None).ok().filter(|_| allows_decimal_commas(&text))?;
    Some(lengths.as_chunks().0.to_vec())
}

/// 0 for a name of the x axis, and 1 for one of y.
fn axis(name: &str) -> Option<usize> {
    let name = name.to_lowercase();
    let parts = name.split(|c: char| !c.is_alphabetic());
    let mut axes = parts.filter_map(|part| match part {
        "x" | "u" | "col" | "column" | "xs" => Some(0),
        "y" | "v" | "row" | "ys" => Some(1),
        _ => None,
    });
    axes.next().filter(|_| axes.next().is_none())
}

/// The axes that a header names, in order, if it names as many of one as of the other.
fn header_axes(header: &Line<'_>) -> Option<Vec<usize>> {
    let text = if header.is_blank() { header.comment } else { header.text };
    let axes: Vec<usize> = text.split([',', ';', '\t', '|', ' ']).filter_map(axis).collect();
    (!axes.is_empty() && 2 * axes.iter().sum::<usize>() == axes.len()).then_some(axes)
}

/// Rows of numbers, with a title, a header, an index or labels.
fn table(text: &str, commas: Commas, count: Option<usize>) -> Result<Vec<Length>, String> {
    let all = lines(text, commas);
    let width = all.iter().rfind(|line| !line.is_blank()).map_or(0, |last| last.numbers.len());
    let all_labelled = all.iter().rev().filter(|line| !line.is_blank()).take(2).all(|line| !line.label.is_empty());
    let is_title = |line: &&Line<'_>| {
        // A row may have a label, or its first number may be wrong.
        let like_a_row = line.rest.is_empty()
            && (line.numbers.len() == width || line.numbers.len() + 1 == width)
            && !line.numbers.is_empty()
            && (all_labelled || line.damaged_label().is_some() || line.text.contains([',', ';', '\t', '[', '(']));
        line.is_blank() || (!line.label.is_empty() && !like_a_row)
    };
    let last = all.iter().rposition(|line| !line.is_blank()).unwrap_or(0);
    let (titles, body) = all.split_at(all[..last].iter().take_while(is_title).count());
    let mut rows: Vec<Line<'_>> = body.iter().filter(|line| !line.is_blank()).cloned().collect();
    let axes = titles.last().and_then(header_axes);
    drop_header_and_index(&mut rows, count)?;

    let widths = || rows.iter().map(|row| row.numbers.len());
    if count == Some(8) && !rows.is_empty() && rows.iter().all(is_yolo) {
        return Err("this is a class and a box in YOLO's fractions; give the file to rectify as --boxes".into());
    }
    // The text after a quad may begin with a number.
    if rows.len() > 1 && count == Some(8) && widths().all(|width| width >= 8) {
        return Err(several(rows.len(), true));
    }
    check_words(&rows, count)?;
    let label = |row: &Line<'_>| {
        [row.label.concat().as_str(), row.numbers.first().map_or("", |it| it.1), &row.rest.concat()].concat()
    };
    if let Some(order) =
        order_of_corners(&rows.iter().take(5).map(label).collect::<Vec<String>>()).filter(|_| count == Some(8))
    {
        rows = order.map(|index| rows[index].clone()).into();
    }
    let widths = || rows.iter().map(|row| row.numbers.len());
    if rows.len() > 1 && count != Some(3) && widths().all(|width| width == 3) {
        return Err("each line has 3 numbers, but a point is an x and a y".into());
    }
    let numbers: Vec<(Length, &str)> = rows.iter().flat_map(|row| row.numbers.iter().copied()).collect();
    check_count(numbers.len(), count)?;
    let named: Option<Vec<usize>> = numbers.iter().map(|number| axis(number.1)).collect();
    let lengths = numbers.iter().map(|number| number.0);
    Ok(match named.or(axes).filter(|axes| !axes.is_empty() && numbers.len().is_multiple_of(axes.len())) {
        Some(axes) if 2 * axes.iter().sum::<usize>() == axes.len() => {
            let along = |wanted: usize| lengths.clone().zip(axes.iter().cycle()).filter(move |pair| *pair.1 == wanted);
            along(0).zip(along(1)).flat_map(|(x, y)| [x.0, y.0]).collect()
        }
        _ => lengths.collect(),
    })
}

/// Takes out the numbers with which pandas and R head the columns and the rows.
fn drop_header_and_index(rows: &mut Vec<Line<'_>>, count: Option<usize>) -> Result<(), String> {
    if let [first, below @ ..] = &rows[..]
        && first.numbers.len() == 2
        && first.counts_from(0.0)
        && below.len() > 1
    {
        let all = |width: usize| below.iter().all(|row| row.numbers.len() == width);
        if all(3) || (all(2) && count == Some(2 * below.len())) {
            rows.remove(0);
        } else if all(2) && count.is_none() && below.iter().all(|row| row.text.contains('.')) {
            return Err(
                "the first line, 0 1, could be a header or a point; remove a header, or write a point as 0.0 1.0"
                    .into(),
            );
        }
    }
    if count != Some(3) && rows.iter().all(|row| row.numbers.len() == 3) && has_index(rows) {
        for row in rows {
            row.numbers.remove(0);
        }
    }
    Ok(())
}

/// Words are labels if every row has them, on the same side of as many numbers. Any other word is a fault.
fn check_words(rows: &[Line<'_>], count: Option<usize>) -> Result<(), String> {
    let whole =
        if rows.len() == 1 { count } else { rows.first().map(|first| first.numbers.len()).filter(|&width| width >= 2) };
    let even = rows.iter().all(|row| Some(row.numbers.len()) == whole);
    let before = even && rows.iter().all(|row| !row.label.is_empty());
    // After a whole quad comes the text that it holds, as in ICDAR's files. That may be anything.
    let is_quads = even && whole == Some(8);
    let after = is_quads
        || (even
            && rows.len() > 1
            && rows.iter().all(|row| row.rest.iter().all(|word| !is_damaged(word)) && !row.rest.is_empty()));
    for row in rows {
        let label = if before { row.damaged_label() } else { row.label.first().copied() };
        if let Some(word) = label.or(row.rest.first().copied().filter(|_| !after)) {
            return Err(not_a_number(word));
        }
    }
    Ok(())
}
