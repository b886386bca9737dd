//! Refusing jobs that would overwrite each other's outputs, or an input.

use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};

use super::error::Result;
use super::job::Entry;
use super::{BatchError, Job, Jobs};
use crate::files::is_stream;

/// One spelling for all the paths to a file, whether or not it exists yet.
fn identity(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let resolved =
        std::fs::canonicalize(&path).unwrap_or_else(|_| match (path.parent(), path.components().next_back()) {
            (Some(parent), Some(Component::ParentDir)) => identity(&identity(parent).with_file_name("")),
            (Some(parent), Some(name)) if path.components().count() < 256 => identity(parent).join(name),
            _ => path.clone(),
        });
    // File systems there usually ignore letter case.
    if cfg!(any(windows, target_os = "macos")) { resolved.to_string_lossy().to_lowercase().into() } else { resolved }
}

fn describe(job: &Job) -> String {
    job.line.map_or_else(|| job.input.display().to_string(), |line| format!("line {line}"))
}

pub(super) fn check_distinct(inputs: &[&Path], output: &Path) -> Result<()> {
    let written = identity(output);
    match !is_stream(output) && inputs.iter().any(|input| !is_stream(input) && identity(input) == written) {
        true => Err(BatchError::OutputIsInput { output: output.to_owned() }),
        false => Ok(()),
    }
}

impl Jobs {
    /// Refuses two jobs with one output, and an output that is any job's input.
    ///
    /// [`Batch::run`](super::Batch::run) calls this before it writes anything.
    pub fn check(&self) -> Result<()> {
        let mut outputs: HashMap<PathBuf, &Job> = HashMap::with_capacity(self.len());
        for job in self.entries.iter().filter_map(Entry::job).filter(|job| !is_stream(&job.output)) {
            if let Some(first) = outputs.insert(identity(&job.output), job) {
                return Err(BatchError::SameOutput {
                    output: job.output.clone(),
                    first: describe(first),
                    second: describe(job),
                });
            }
        }
        let inputs = self.entries.iter().flat_map(|entry| match entry {
            Entry::Job(job) => [
                Some(job.input.as_path()),
                job.recipe.canvas(),
                job.recipe.mask.as_deref(),
                job.recipe.table().map(|it| &*it.path),
            ],
            Entry::Broken { input, .. } => [Some(input.as_path()), None, None, None],
        });
        match inputs.flatten().filter(|input| !is_stream(input)).find_map(|input| outputs.get(&identity(input))) {
            Some(job) => Err(BatchError::OutputIsInput { output: job.output.clone() }),
            None => Ok(()),
        }
    }
}
