//! Jobs from the rows of a manifest.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::error::{Result, usage};
use super::job::Entry;
use super::values::local_path;
use super::{BatchError, Job, Jobs, Note, Recipe};
use crate::text::table::{self, Cells, Visitor};
use crate::text::{encoding, numbers, quoted};

/// The longest manifest: several million rows.
const MAX_BYTES: u64 = 1 << 30;

const COORDINATES: [&str; 8] = ["x1", "y1", "x2", "y2", "x3", "y3", "x4", "y4"];

/// Options that hold for a whole run, and so mean nothing in a row.
const RUN_OPTIONS: [&str; 7] = ["backend", "adapter", "threads", "max-pixels", "resume", "shard", "memory"];

impl Jobs {
    /// Reads a CSV or JSON Lines manifest; `-` is standard input. docs/batch.md gives the format.
    ///
    /// Inputs are relative to the manifest and outputs to `output_folder`. A row that cannot be
    /// read is kept, and fails alone when the jobs run.
    pub fn from_manifest(path: impl AsRef<Path>, output_folder: impl AsRef<Path>, defaults: &Recipe) -> Result<Self> {
        let path = path.as_ref();
        let folder = path.parent().unwrap_or(Path::new(""));
        let mut rows = Rows { folder, output_folder: output_folder.as_ref(), defaults, jobs: Self::default() };
        let text = match crate::files::is_stream(path) {
            true => encoding::read(std::io::stdin(), MAX_BYTES),
            false => std::fs::File::open(path)
                .map_err(|error| error.to_string())
                .and_then(|file| encoding::read(file, MAX_BYTES)),
        };
        text.and_then(|text| table::read(&text, &mut rows))
            .map_err(|cause| BatchError::Manifest { path: path.to_owned(), cause })?;
        Ok(rows.jobs)
    }
}

struct Rows<'a> {
    folder: &'a Path,
    output_folder: &'a Path,
    defaults: &'a Recipe,
    jobs: Jobs,
}

fn known_columns() -> impl Iterator<Item = &'static str> {
    ["input", "output"].into_iter().chain(Recipe::OPTIONS.iter().copied())
}

/// The column that a name is probably a slip for. Short names differ from everyday words by one
/// letter (`site`, `role`), so for those only swapped or doubled letters count.
fn suggestion(name: &str) -> Option<&'static str> {
    let letters = |word: &str| word.chars().collect::<std::collections::BTreeSet<char>>();
    let is_slip = |known: &&str| match strsim::osa_distance(name, known) {
        _ if name.chars().next() != known.chars().next() && letters(name) != letters(known) => false,
        _ if name.ends_with(|c: char| c.is_ascii_digit()) => false,
        1 => known.len() >= 5 || (known.len() >= 3 && letters(name) == letters(known)),
        2 => known.len() >= 9,
        _ => false,
    };
    known_columns().find(is_slip)
}

impl Visitor for Rows<'_> {
    fn columns(&mut self, names: &[String]) -> Result<(), String> {
        for (index, name) in names.iter().enumerate() {
            if known_columns().chain(COORDINATES).any(|known| known == name) {
                if names[..index].contains(name) {
                    return Err(format!("the column {name:?} appears twice"));
                }
            } else if RUN_OPTIONS.contains(&name.as_str()) {
                let note = Note::RunOption(name.clone());
                if !self.jobs.notes.contains(&note) {
                    self.jobs.notes.push(note);
                }
            } else if let Some(meant) = suggestion(name).filter(|meant| !names.iter().any(|name| name == meant)) {
                return Err(format!("unknown column {}; did you mean {meant:?}? If not, rename it", quoted(name)));
            }
        }
        Ok(())
    }

    fn row(&mut self, line: u64, cells: Result<Cells, String>) {
        let cell = |name: &str| cells.as_ref().ok()?.iter().find(|cell| cell.0 == name).map(|cell| cell.1.as_str());
        let input = cell("input").map(|input| local_path(self.folder, input)).unwrap_or_default();
        let job = match &cells {
            Ok(cells) => self.job(cells, &cell, &input, line),
            Err(cause) => Err(usage(cause)),
        };
        self.jobs.entries.push(match job {
            Ok(job) => Entry::Job(job),
            Err(error) => Entry::Broken { input, line: Some(line), cause: error.to_string() },
        });
    }
}

impl Rows<'_> {
    fn job<'a>(&self, cells: &Cells, cell: &dyn Fn(&str) -> Option<&'a str>, input: &Path, line: u64) -> Result<Job> {
        let name = cell("input").ok_or_else(|| usage("the row has no input"))?;
        let mut recipe = self.defaults.clone();
        for (name, value) in cells.iter().filter(|cell| Recipe::OPTIONS.contains(&cell.0.as_str())) {
            recipe.set_in(self.folder, name, value)?;
        }
        let coordinates = COORDINATES.map(cell);
        if coordinates.iter().any(Option::is_some) {
            if cell("corners").is_some() {
                return Err(usage("the row has both corners and x1 to y4"));
            }
            let read = |(name, value): (&str, Option<&str>)| {
                let value = value.ok_or_else(|| "the cell is empty".to_owned());
                let checked = value.and_then(|value| {
                    if numbers::is_ambiguous(value) { numbers::number(value).map(|_| value) } else { Ok(value) }
                });
                checked.and_then(numbers::length).map_err(|cause| BatchError::Option { name: name.into(), cause })
            };
            let lengths = COORDINATES.into_iter().zip(coordinates).map(read).collect::<Result<Vec<_>>>()?;
            recipe.corners = Some(lengths.as_chunks().0.into());
        }
        recipe.prefer_own_geometry(
            cell("corners").or(cell("x1")).is_some(),
            cell("matrix").is_some(),
            cell("from").is_some(),
        );
        recipe.check()?;

        let output = match cell("output") {
            Some(output) => self.output_folder.join(output.replace('\\', "/")),
            None => {
                // The input's own name, and its folders as far as they stay below the output folder.
                let parts = Path::new(&name.replace('\\', "/"))
                    .components()
                    .map(|part| PathBuf::from(part.as_os_str()))
                    .collect::<Vec<_>>();
                let plain = |part: &&PathBuf| part.file_name().is_some() || part.as_os_str() == ".";
                let kept = if parts.iter().all(|part| plain(&part)) { &parts[..] } else { &parts[parts.len() - 1..] };
                super::folder::with_format(
                    self.output_folder.join(kept.iter().filter(plain).collect::<PathBuf>()),
                    &recipe,
                )
            }
        };
        if [input, &output].into_iter().any(crate::files::is_stream) {
            return Err(usage("a row cannot use standard input or output"));
        }
        Ok(Job { input: input.to_owned(), output, recipe: Arc::new(recipe), line: Some(line) })
    }
}
