//! Jobs from the files and folders named on a command line.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use walkdir::{DirEntry, WalkDir};

use super::error::{Result, usage};
use super::job::Entry;
use super::{Job, Jobs, Note, Recipe};
use crate::files::{Format, is_stream, is_video_name};

/// A name taken from an input gets the extension of the recipe's format.
pub(super) fn with_format(output: PathBuf, recipe: &Recipe) -> PathBuf {
    match recipe.format {
        Some(format) if Format::from_path(&output).ok() != Some(format) => output.with_extension(format.name()),
        _ => output,
    }
}

impl Jobs {
    /// One recipe for files and folders.
    ///
    /// With a single file, `output` is a file, unless it is a folder already or ends in a slash.
    /// Otherwise it is a folder. Folders are searched to any depth for image extensions in any
    /// letter case, hidden files apart, and their structure is kept.
    pub fn from_paths(inputs: &[impl AsRef<Path>], output: impl AsRef<Path>, recipe: &Recipe) -> Result<Self> {
        recipe.check()?;
        let (output, recipe) = (output.as_ref(), Arc::new(recipe.clone()));
        let inputs: Vec<&Path> = inputs.iter().map(AsRef::as_ref).collect();
        let is_folder = output.is_dir() || output.as_os_str().to_string_lossy().ends_with(std::path::is_separator);
        if let ([input], false) = (&inputs[..], is_folder && !is_stream(output))
            && !input.is_dir()
        {
            let is_device = is_stream(output) || output.metadata().is_ok_and(|existing| !existing.is_file());
            if recipe.format.is_none() && !is_device && !is_video_name(output) && !is_video_name(input) {
                Format::from_path(output).map_err(|cause| usage(format!("{}: {cause}", output.display())))?;
            }
            return Ok([Job::new(input, output, recipe)].into_iter().collect());
        }
        if is_stream(output) || inputs.iter().any(|input| is_stream(input)) {
            return Err(usage("standard input and output go with one input file and one output file"));
        }
        if !is_folder && (output.exists() || Format::from_path(output).is_ok()) {
            return Err(usage(format!(
                "with several inputs or a folder, the output is a folder, not {}",
                output.display()
            )));
        }

        let mut jobs = Self::default();
        let job = |input: &Path, name: &Path| {
            Entry::Job(Job::new(input, with_format(output.join(name), &recipe), Arc::clone(&recipe)))
        };
        let mut unreadable = (0, PathBuf::new());
        for input in inputs {
            if !input.is_dir() {
                jobs.entries.push(job(input, input.file_name().unwrap_or_default().as_ref()));
                continue;
            }
            for found in walk(input, output) {
                match found.map(DirEntry::into_path) {
                    Ok(path) if Format::from_path(&path).is_ok() => {
                        jobs.entries.push(job(&path, path.strip_prefix(input).unwrap_or(&path)))
                    }
                    Ok(path) if is_unreadable_photo(&path) && !recipe.warp.as_given => {
                        let cause = "HEIC, AVIF and JPEG XL are not read; convert it to PNG or JPEG, or add --as-given to pass it over";
                        jobs.entries.push(Entry::broken(path, None, cause.into()));
                    }
                    Ok(path) if is_unreadable_photo(&path) => unreadable = (unreadable.0 + 1, path),
                    Ok(_) => {}
                    Err(error) => {
                        let input = error.path().unwrap_or(input).to_owned();
                        let cause = error.io_error().map_or_else(|| error.to_string(), ToString::to_string);
                        // A dead link or a loop of links hides no picture, unless it is named like one.
                        if Format::from_path(&input).is_ok() || !input.is_symlink() {
                            jobs.entries.push(Entry::broken(input, None, cause));
                        }
                    }
                }
            }
        }
        jobs.notes.extend((unreadable.0 > 0).then_some(Note::UnreadablePhotos(unreadable.0, unreadable.1)));
        Ok(jobs)
    }
}

fn is_unreadable_photo(path: &Path) -> bool {
    path.extension().is_some_and(|extension| {
        ["heic", "heif", "avif", "jxl"].iter().any(|known| extension.eq_ignore_ascii_case(known))
    })
}

/// The files below a folder, in a fixed order. An output folder within it is left out, so that a
/// second run does not warp the results of the first.
fn walk(folder: &Path, output: &Path) -> impl Iterator<Item = Result<DirEntry, walkdir::Error>> {
    let wanted = move |entry: &DirEntry| {
        let is_output = || entry.file_type().is_dir() && same_file::is_same_file(entry.path(), output).unwrap_or(false);
        entry.depth() == 0 || !(entry.file_name().as_encoded_bytes().starts_with(b".") || is_output())
    };
    let entries = WalkDir::new(folder).follow_links(true).sort_by_file_name().into_iter().filter_entry(wanted);
    entries.filter(|entry| entry.as_ref().map_or(true, |entry| entry.file_type().is_file()))
}
