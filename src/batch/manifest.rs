//! Jobs from the rows of a manifest.

use std::path::Path;

use super::conflicts::check_distinct;
use super::error::{Result, doubtful, usage};
use super::job::Entry;
use super::outputs::{danger, default_output};
use super::{BatchError, Command, Job, Jobs, Note, Recipe};
use crate::geometry::Model;
use crate::geometry::length::{Point, pixels};
use crate::recipe::Size;
use crate::recipe::Value;
use crate::text::paths::{local_path, unquoted};
use crate::text::rows::{self, Cells, Visitor};
use crate::text::sheet::column_name;
use crate::text::{encoding, numbers, points, quoted, trimmed};

/// The longest manifest: several million rows.
const MAX_BYTES: u64 = 1 << 30;

const COORDINATES: [&str; 8] = ["x1", "y1", "x2", "y2", "x3", "y3", "x4", "y4"];
const COORDINATES_FROM_0: [&str; 8] = ["x0", "y0", "x1", "y1", "x2", "y2", "x3", "y3"];

/// Options that hold for a whole run, and so mean nothing in a row.
const RUN_OPTIONS: [&str; 7] = ["backend", "adapter", "threads", "max-pixels", "resume", "shard", "memory"];

impl Jobs {
    /// Reads a CSV or JSON Lines manifest; `-` is standard input. docs/batch.md gives the format.
    ///
    /// Inputs are relative to the manifest and outputs to `output_folder`. A row that cannot be
    /// read is kept, and fails alone when the jobs run. An output that leaves the folder, or that is no picture's
    /// name, is an error.
    pub fn from_manifest(path: impl AsRef<Path>, output_folder: impl AsRef<Path>, defaults: &Recipe) -> Result<Self> {
        let (path, folder) = (path.as_ref(), output_folder.as_ref());
        let jobs = Self::read_manifest(path, folder, defaults, false)?;
        for job in jobs.entries.iter().filter_map(Entry::job) {
            // Only a file of its own name can be the manifest, and finding out asks the disk.
            if job.output.file_name() == path.file_name() {
                check_distinct(&[path], &job.output)?;
            }
            // A row cannot grant itself this, so it is the option of the whole run that counts.
            if let Some(danger) = danger(folder, job).filter(|_| !defaults.warp.as_given) {
                let cause = doubtful(format!("line {}: {danger}", job.line.unwrap_or_default())).to_string();
                return Err(BatchError::Manifest { path: path.to_owned(), cause });
            }
        }
        Ok(jobs)
    }

    pub(super) fn read_manifest(path: &Path, output_folder: &Path, defaults: &Recipe, is_mosaic: bool) -> Result<Self> {
        let folder = path.parent().unwrap_or(Path::new(""));
        let mut rows =
            Rows { folder, output_folder, defaults, is_mosaic, coordinates: COORDINATES, jobs: Self::default() };
        let text = match crate::files::is_stream(path) {
            true => encoding::read(std::io::stdin(), MAX_BYTES),
            false => std::fs::File::open(path).map_err(|error| error.to_string()).and_then(|file| {
                encoding::check_length(&file, MAX_BYTES).and_then(|()| encoding::read(file, MAX_BYTES))
            }),
        };
        text.and_then(|text| rows::read(&text, &mut rows))
            .map_err(|cause| BatchError::Manifest { path: path.to_owned(), cause })?;
        Ok(rows.jobs)
    }
}

struct Rows<'a> {
    folder: &'a Path,
    output_folder: &'a Path,
    defaults: &'a Recipe,
    is_mosaic: bool,
    coordinates: [&'static str; 8],
    jobs: Jobs,
}

fn bare_options() -> impl Iterator<Item = &'static str> {
    Recipe::options().filter(|option| option.is_bare_column).map(|option| option.name)
}

/// In version 1 of the format these columns did nothing in a row of `undistort`, or in one of a mosaic that has no map.
/// There they may be a drone's own angles.
const VIEW: [&str; 4] = ["yaw", "pitch", "roll", "fov"];

fn known_columns() -> impl Iterator<Item = &'static str> {
    ["input", "output"].into_iter().chain(bare_options())
}

/// Whether an option is a column only under a header with its dashes.
fn needs_dashes(name: &str) -> bool {
    Recipe::options().any(|option| option.name == name && !option.is_bare_column)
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
    fn name(&self, header: &str) -> String {
        let name = column_name(header);
        // A bare `onto` may be passed over, and a bare angle is not for those of `undistort`.
        let keeps_dashes = trimmed(header).starts_with("--")
            && (needs_dashes(&name) || name == "onto" || VIEW.contains(&name.as_str()));
        if keeps_dashes { format!("--{name}") } else { name }
    }

    fn columns(&mut self, names: &[String]) -> Result<(), String> {
        let has = |name: &str| names.iter().any(|other| other == name);
        let from_0 = COORDINATES_FROM_0.into_iter().all(has) && !has("x4") && !has("y4");
        self.coordinates = if from_0 { COORDINATES_FROM_0 } else { COORDINATES };
        for (index, name) in names.iter().enumerate() {
            if known_columns().chain(self.coordinates).any(|known| known == name) || name.starts_with("--") {
                if names[..index].iter().any(|other| {
                    other == name
                        || (!needs_dashes(name.trim_start_matches('-'))
                            && other.trim_start_matches('-') == name.trim_start_matches('-'))
                }) {
                    return Err(format!("the column {name:?} appears twice"));
                }
            } else if RUN_OPTIONS.contains(&name.as_str()) || needs_dashes(name) {
                let note = if needs_dashes(name) { Note::BareOption } else { Note::RunOption }(name.clone());
                if !self.jobs.notes.contains(&note) && !has(&format!("--{name}")) {
                    self.jobs.notes.push(note);
                }
            } else if let Some(meant) = suggestion(name).filter(|meant| !has(meant) && !has(&format!("--{meant}"))) {
                return Err(format!("unknown column {}; did you mean {meant:?}? If not, rename it", quoted(name)));
            }
        }
        Ok(())
    }

    fn row(&mut self, line: u64, cells: Result<Cells, String>, decimal_commas: bool) {
        let cell = |name: &str| cells.as_ref().ok()?.iter().find(|cell| cell.0 == name).map(|cell| cell.1.as_str());
        let input = cell("input").map(|input| local_path(self.folder, input)).unwrap_or_default();
        let job = match &cells {
            Ok(cells) => {
                self.recipe(cells, &cell, decimal_commas).and_then(|recipe| self.job(recipe, &cell, &input, line))
            }
            Err(cause) => Err(usage(cause)),
        };
        self.jobs.entries.push(match job {
            Ok(job) => Entry::Job(job),
            Err(error) => Entry::broken(input, Some(line), error.to_string()),
        });
    }
}

impl Rows<'_> {
    fn recipe<'a>(
        &mut self,
        cells: &Cells,
        cell: &dyn Fn(&str) -> Option<&'a str>,
        decimal_commas: bool,
    ) -> Result<Recipe> {
        cell("input").ok_or_else(|| usage("the row has no input"))?;
        let mut recipe = self.defaults.clone();
        for (name, value) in cells {
            if let Some(name) = name.strip_prefix("--").or_else(|| bare_options().find(|option| option == name)) {
                recipe.set_value(name, Value::typed(value, self.folder))?;
            }
        }
        let coordinates = self.coordinates.map(cell);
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
            let lengths = self.coordinates.into_iter().zip(coordinates).map(read).collect::<Result<Vec<_>>>()?;
            recipe.warp.put_corners(lengths.as_chunks().0.into(), None);
        }
        recipe.warp.prefer_own_geometry(
            cell("corners").or(cell("x1")).is_some(),
            cell("matrix").is_some(),
            cell("from").is_some(),
        );
        if ["corners", "x1", "matrix", "from"].into_iter().any(|name| cell(name).is_some()) && cell("--track").is_none()
        {
            recipe.track = None;
        }
        if self.is_mosaic && recipe.table.is_none() {
            recipe.warp.make_layer()?;
        }
        let is_panorama = recipe.warp.projection.is_some() || self.defaults.warp.fov.is_some();
        if (recipe.warp.command == Some(Command::Undistort) || (recipe.warp.is_unplaced && !is_panorama))
            && VIEW.into_iter().any(|name| cell(name).is_some())
        {
            recipe.warp.look_like(&self.defaults.warp);
            for (name, value) in VIEW.into_iter().filter_map(|name| Some((name, cell(&format!("--{name}"))?))) {
                recipe.set_value(name, Value::typed(value, self.folder))?;
            }
            let notes = VIEW.into_iter().filter(|name| cell(name).is_some()).map(|name| Note::BareOption(name.into()));
            self.jobs.notes.extend(notes.filter(|note| !self.jobs.notes.contains(note)).collect::<Vec<_>>());
        }
        if cell("--onto").is_none() && !matches!(recipe.command()?, Command::Place | Command::Rectify) {
            self.settle_onto(&mut recipe)?;
        }
        let is_calibration = |text: &&str| Value::typed(text, self.folder).calibration().is_ok();
        if !recipe.warp.as_given
            && cell("--calibration").is_none()
            && cell("calibration").filter(is_calibration).is_some()
        {
            return Err(doubtful(
                "the column \"calibration\" names a calibration, but it is passed over unless it is headed \"--calibration\"",
            ));
        }
        if let (Some(from), Some(to)) = (cell("from"), cell("to")) {
            settle_commas(&mut recipe, [from, to], decimal_commas);
        }
        recipe.check()?;
        Ok(recipe)
    }

    /// Version 1 of the format passed a bare `onto` over in any row but one of `place`, so a stored row may have one
    /// that it cannot be drawn onto.
    fn settle_onto(&self, recipe: &mut Recipe) -> Result<()> {
        let Some(onto) = &recipe.onto else { return Ok(()) };
        let obstacle = match () {
            () if self.is_mosaic => "the row is part of a mosaic",
            () if recipe.warp.size != Size::Auto => "the row has a size too",
            () if !onto.exists() => "there is no such file",
            () => return Ok(()),
        };
        if !recipe.warp.as_given {
            return Err(usage(format!("cannot draw onto {}: {obstacle}. --as-given passes it over", onto.display())));
        }
        recipe.onto = None;
        Ok(())
    }

    fn job<'a>(&self, recipe: Recipe, cell: &dyn Fn(&str) -> Option<&'a str>, input: &Path, line: u64) -> Result<Job> {
        let output = match cell("output") {
            Some(output) => self.output_folder.join(unquoted(output).replace('\\', "/")),
            None => default_output(self.output_folder, unquoted(cell("input").unwrap_or_default()), &recipe),
        };
        if [input, &output].into_iter().any(crate::files::is_stream) {
            return Err(usage("a row cannot use standard input or output"));
        }
        let is_named = cell("output").is_some() || self.output_folder != Path::new("") || self.defaults.warp.as_given;
        Ok(Job { line: Some(line), may_replace: is_named, ..Job::new(input, output, recipe) })
    }
}

/// `10,5 20,25 ...` is read as one point to each word. Where that cannot be what a row means, its commas are decimal.
fn settle_commas(recipe: &mut Recipe, cells: [&str; 2], decimal_commas: bool) {
    /// Pairs that miss by this many pixels are no pairs.
    const NONSENSE: f64 = 10.0;
    let (Some(from), Some(to)) = (&recipe.warp.from, &recipe.warp.to) else { return };
    let [from_again, to_again] = [(cells[0], from), (cells[1], to)]
        .map(|(cell, read)| points::with_decimal_commas(cell).unwrap_or_else(|| read.to_vec()));
    // The digits after a decimal comma make small numbers.
    let are_digits = |points: &[Point]| points.iter().all(|[_, y]| (0.0..1000.0).contains(&y.value));
    let is_nonsense = || {
        let fit = Model::Homography.fit(&pixels(from, [100; 2]), &pixels(to, [100; 2]));
        let is_small = |points: &[Point]| points.iter().all(|[_, y]| y.value < 100.0);
        fit.ok().is_none_or(|fit| {
            recipe.warp.ransac.is_none() && fit.rms_error > NONSENSE && is_small(from) && is_small(to)
        })
    };
    let fails = from.len() != to.len() || (decimal_commas && from.len() >= 6 && are_digits(from) && is_nonsense());
    // Both cells may have decimal commas, or only one.
    let readings = [(&from_again[..], &to_again[..]), (&from_again, to), (from, &to_again)];
    let even = readings.into_iter().find(|(from, to)| from.len() == to.len());
    if fails && let Some((from, to)) = even {
        (recipe.warp.from, recipe.warp.to) = (Some(from.into()), Some(to.into()));
    }
}
