//! Jobs from label files: a crop for each box.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use super::error::{Result, usage};
use super::job::Entry;
use super::{BatchError, Command, Job, Jobs, Label, Note, Recipe};
use crate::files::{Format, is_stream};
use crate::text::labels::{self, Labelled};

/// In a folder of labels, these describe the pictures that have no file of their own.
const SHARED_FILES: [&str; 4] = ["annotations.xml", "annotations.json", "_annotations.coco.json", "Label.txt"];

/// One label file.
struct Labels {
    path: PathBuf,
    pictures: Vec<Labelled>,
    /// The pictures with each file name, in lower case.
    by_name: HashMap<String, Vec<usize>>,
}

/// The parts of a path from the last to the first, as any system may have written it.
fn parts(path: &str) -> impl Iterator<Item = String> {
    path.rsplit(['/', '\\']).map(str::to_lowercase)
}

/// A path's last part without its extension, in lower case.
fn stem(path: &str) -> String {
    let name = parts(path).next().unwrap_or_default();
    name.rsplit_once('.').map_or(&*name, |(stem, _)| stem).into()
}

impl Labels {
    fn read(path: &Path) -> Result<Self> {
        let pictures = labels::read(path).map_err(|cause| BatchError::Manifest { path: path.into(), cause })?;
        let mut by_name: HashMap<String, Vec<usize>> = HashMap::new();
        for (index, picture) in pictures.iter().enumerate() {
            picture
                .name
                .iter()
                .flat_map(|name| parts(name).next())
                .for_each(|name| by_name.entry(name).or_default().push(index));
        }
        Ok(Self { path: path.into(), pictures, by_name })
    }

    /// Whether a file of one picture's labels is named after this input, or names it.
    fn belongs_to(&self, input: &Path) -> bool {
        let (own, input) = (stem(&self.path.to_string_lossy()), input.to_string_lossy());
        let stated = self.pictures.first().and_then(|picture| picture.first_name.as_deref());
        [own.trim_start_matches("gt_").into(), stem(&own), own]
            .into_iter()
            .chain(stated.map(stem))
            .any(|it| it == stem(&input))
    }

    /// Whether it is about one picture in particular. If not, its boxes are a template for all, as for a form.
    fn has_owner<'a>(&self, mut inputs: impl Iterator<Item = &'a Path>) -> bool {
        let is_stated = self.pictures.first().is_some_and(|picture| picture.first_name.is_some());
        self.by_name.is_empty() && (is_stated || inputs.any(|input| self.belongs_to(input)))
    }

    /// Of several pictures with the input's name, that whose folders agree with the input's the furthest.
    fn of(&self, input: &Path) -> Result<Option<&Labelled>> {
        if self.by_name.is_empty() {
            return Ok(self.pictures.first());
        }
        let input = std::path::absolute(input).unwrap_or_else(|_| input.into());
        let own: Vec<String> = parts(&input.to_string_lossy()).collect();
        let name = |index: usize| self.pictures[index].name.as_deref().unwrap_or_default();
        let agreement = |&index: &usize| parts(name(index)).zip(&own).take_while(|(a, b)| a == *b).count();
        let alike = self.by_name.get(&own[0]).map_or(&[][..], Vec::as_slice);
        let best = alike.iter().map(agreement).max();
        match alike.iter().filter(|index| Some(agreement(index)) == best).collect::<Vec<_>>()[..] {
            [] => Ok(None),
            [&only] => Ok(Some(&self.pictures[only])),
            [&a, &b, ..] => Err(usage(format!("{} has both {:?} and {:?}", self.path.display(), name(a), name(b)))),
        }
    }
}

/// A picture's own file in a folder of labels. `name` is its path within its own folder.
fn own_file(folder: &Path, name: &Path) -> Result<Option<PathBuf>> {
    let (stem, whole) = (name.file_stem().unwrap_or_default(), name.file_name().unwrap_or_default());
    let named =
        |prefix: &str, middle: &OsStr, suffix: &str| OsString::from_iter([prefix.as_ref(), middle, suffix.as_ref()]);
    let names =
        [("", stem, ".txt"), ("", stem, ".json"), ("", stem, ".xml"), ("gt_", stem, ".txt"), ("", whole, ".txt")];
    let paths = names.map(|(prefix, middle, suffix)| folder.join(name).with_file_name(named(prefix, middle, suffix)));
    match &paths.into_iter().filter(|path| path.is_file()).collect::<Vec<_>>()[..] {
        [a, b, ..] => Err(usage(format!("its boxes could be in {} or in {}", a.display(), b.display()))),
        found => Ok(found.first().cloned()),
    }
}

impl Jobs {
    /// A crop of every box in a label file, for these files and folders. docs/batch.md lists the kinds of file.
    ///
    /// If `boxes` is a folder, each picture's own file is taken from it. The crops of `a.jpg` are `a_001.jpg` and on, in
    /// the folder `output`. The recipe is one for `rectify`, without corners. A bad box becomes a job that fails.
    pub fn from_boxes(
        inputs: &[impl AsRef<Path>],
        output: impl AsRef<Path>,
        boxes: impl AsRef<Path>,
        recipe: &Recipe,
    ) -> Result<Self> {
        let (output, boxes, mut recipe) = (output.as_ref(), boxes.as_ref(), recipe.clone());
        if recipe.warp.corners.is_some() || recipe.warp.command.is_some_and(|command| command != Command::Rectify) {
            return Err(usage("boxes go with rectify, in place of corners"));
        }
        if is_stream(output) || (!output.is_dir() && (output.exists() || Format::from_path(output).is_ok())) {
            return Err(usage(format!("with boxes, the output is a folder, not {}", output.display())));
        }
        // This finds the pictures, and checks the other options.
        recipe.warp.set_command(Command::Rectify).set_corners([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]);
        let Self { entries: pictures, notes } = Self::from_paths(inputs, output.join(""), &recipe)?;
        let shared = match boxes.is_dir() {
            true => SHARED_FILES.iter().map(|name| boxes.join(name)).find(|path| path.is_file()),
            false => Some(boxes.to_owned()),
        };
        let shared = shared.as_deref().map(Labels::read).transpose()?;
        let all = pictures.iter().filter_map(Entry::job).map(|job| job.input.as_path());
        let has_owner = !recipe.warp.as_given && shared.as_ref().is_some_and(|shared| shared.has_owner(all));

        let (mut jobs, mut unlabelled, mut others) = (Self { entries: Vec::new(), notes }, Vec::new(), 0);
        for entry in &pictures {
            let Entry::Job(job) = entry else {
                jobs.entries.push(entry.clone());
                continue;
            };
            let name = job.output.strip_prefix(output).unwrap_or(&job.output);
            let name = name.with_file_name(job.input.file_name().unwrap_or_default());
            let mut add = || {
                let own = if boxes.is_dir() { own_file(boxes, &name)? } else { None };
                let own = own.as_deref().map(Labels::read).transpose()?;
                match own.as_ref().or(shared.as_ref().filter(|shared| !has_owner || shared.belongs_to(&job.input))) {
                    Some(labels) if let Some(picture) = labels.of(&job.input)? => {
                        others += picture.others as u64;
                        jobs.entries.extend(crops(job, &labels.path, picture));
                    }
                    _ => unlabelled.push(job.input.clone()),
                }
                Ok::<_, BatchError>(())
            };
            if let Err(error) = add() {
                jobs.entries.push(Entry::broken(job.input.clone(), None, error.to_string()));
            }
        }
        if let Some(one) = unlabelled.first() {
            if unlabelled.len() == pictures.len() {
                let advice = if has_owner { "; --as-given applies its boxes to any picture" } else { "" };
                let cause = format!("it has no labels for {}{advice}", one.display());
                return Err(BatchError::Manifest { path: boxes.into(), cause });
            }
            jobs.notes.push(Note::Unlabelled(unlabelled.len() as u64, one.clone()));
        }
        jobs.notes.extend((others > 0).then_some(Note::NoBoxes(others)));
        // An empty text file is what a detector writes where it finds nothing.
        let is_document = boxes.extension().is_some_and(|extension| extension == "json" || extension == "xml");
        if is_document && jobs.is_empty() && !pictures.is_empty() {
            return Err(BatchError::Manifest { path: boxes.into(), cause: "it has no boxes".into() });
        } else if pictures.is_empty() {
            let first = inputs.first().map_or(Path::new(""), AsRef::as_ref);
            jobs.entries.push(Entry::broken(first.into(), None, "found no images".into()));
        }
        Ok(jobs)
    }
}

/// `job` is that of the whole picture. Only a box's number goes into a path, and never its label.
fn crops<'a>(job: &'a Job, file: &'a Path, picture: &'a Labelled) -> impl Iterator<Item = Entry> + 'a {
    (1..).zip(&picture.shapes).map(move |(number, shape)| {
        let (input, label) = (job.input.clone(), Label { number, text: shape.label.clone() });
        let (mut recipe, label) = (Recipe::clone(&job.recipe), Some(Box::new(label)));
        match &shape.corners {
            Ok(corners) => recipe.warp.put_corners((*corners).into(), picture.size),
            Err(cause) => {
                return Entry::Broken { input, line: None, label, cause: format!("{}: {cause}", file.display()) };
            }
        }
        let mut name = job.output.file_stem().unwrap_or_default().to_owned();
        name.push(format!("_{number:03}"));
        job.output.extension().into_iter().for_each(|extension| name.extend([".".as_ref(), extension]));
        Entry::Job(Job { label, ..Job::new(input, job.output.with_file_name(name), recipe) })
    })
}
