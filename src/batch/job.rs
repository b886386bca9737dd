//! Jobs, and the list of them that a batch runs.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Label, Note, Recipe, Shard};
use crate::files::{is_stream, is_video_name};

/// One input, one output, and how to get from one to the other.
#[derive(Clone, Debug)]
pub struct Job {
    pub(super) input: PathBuf,
    pub(super) output: PathBuf,
    pub(super) recipe: Arc<Recipe>,
    pub(super) line: Option<u64>,
    pub(super) label: Option<Box<Label>>,
    /// False where the user named neither the output nor its folder, so that a file of that name may be anything.
    pub(super) may_replace: bool,
}

impl Job {
    /// `-` stands for standard input or output. Pass an `Arc` to share one recipe among many jobs.
    pub fn new(input: impl Into<PathBuf>, output: impl Into<PathBuf>, recipe: impl Into<Arc<Recipe>>) -> Self {
        let (input, output, recipe) = (input.into(), output.into(), recipe.into());
        Self { input, output, recipe, line: None, label: None, may_replace: true }
    }

    /// Whether its frames come from a pipe. That may have been cut between two of them, which nothing shows.
    pub(super) fn is_piped_video(&self) -> bool {
        let leading = self.recipe.canvas().filter(|canvas| is_video_name(canvas)).unwrap_or(&self.input);
        is_video_name(&self.output) && (is_stream(leading) || (leading.exists() && !leading.is_file()))
    }
}

#[derive(Clone, Debug)]
pub(super) enum Entry {
    Job(Job),
    /// A row, a box or a folder that could not be read. It is reported in its turn.
    Broken {
        input: PathBuf,
        line: Option<u64>,
        label: Option<Box<Label>>,
        cause: String,
    },
}

impl Entry {
    pub fn broken(input: PathBuf, line: Option<u64>, cause: String) -> Self {
        Self::Broken { input, line, label: None, cause }
    }

    pub fn job(&self) -> Option<&Job> {
        if let Self::Job(job) = self { Some(job) } else { None }
    }
}

/// The work of a batch: from files and folders, from a manifest, from label files, or collected from [`Job`]s.
#[derive(Clone, Debug, Default)]
pub struct Jobs {
    pub(super) entries: Vec<Entry>,
    pub(super) notes: Vec<Note>,
}

impl FromIterator<Job> for Jobs {
    fn from_iter<I: IntoIterator<Item = Job>>(jobs: I) -> Self {
        Self { entries: jobs.into_iter().map(Entry::Job).collect(), notes: Vec::new() }
    }
}

impl Jobs {
    /// The number of jobs, unreadable rows included.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// What the user should know about how the list was made.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Whether any job's input or output has the name of a video.
    #[doc(hidden)]
    pub fn has_video(&self) -> bool {
        self.entries.iter().filter_map(Entry::job).any(|job| is_video_name(&job.input) || is_video_name(&job.output))
    }

    /// One share of the jobs. Those with one input stay together.
    ///
    /// The split depends on the outputs' names alone, so it is the same on every machine, whatever
    /// order the inputs were listed in. Call [`check`](Self::check) first: it sees only its own jobs.
    #[must_use]
    pub fn shard(&self, shard: Shard) -> Self {
        let mut groups = self.groups();
        let name = |entry: &Entry| entry.job().map(|job| job.output.to_string_lossy().replace('\\', "/"));
        groups.sort_by_cached_key(|group| group.iter().map(|&index| name(&self.entries[index])).min());
        let mut indices: Vec<usize> =
            groups.into_iter().skip(shard.index as usize).step_by(shard.count as usize).flatten().collect();
        indices.sort_unstable();
        Self {
            entries: indices.into_iter().map(|index| self.entries[index].clone()).collect(),
            notes: self.notes.clone(),
        }
    }

    /// The indices of the entries, gathered by input, in order of first appearance.
    pub(super) fn groups(&self) -> Vec<Vec<usize>> {
        let (mut groups, mut places): (Vec<Vec<usize>>, HashMap<&Path, usize>) = Default::default();
        for (index, entry) in self.entries.iter().enumerate() {
            // A bad box keeps its turn among the picture's others.
            let input = match entry {
                Entry::Job(job) => Some(&job.input),
                Entry::Broken { input, label, .. } => label.as_ref().map(|_| input),
            };
            match input.map(|input| *places.entry(input).or_insert(groups.len())) {
                Some(place) if place < groups.len() => groups[place].push(index),
                _ => groups.push(vec![index]),
            }
        }
        groups
    }
}
