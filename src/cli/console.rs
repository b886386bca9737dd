//! Messages, the progress bar and JSON lines.

use std::collections::BTreeMap;
use std::io::{ErrorKind, Write};
use std::panic::{AssertUnwindSafe, RefUnwindSafe};
use std::sync::Mutex;

use crate::batch::{BatchError, Note, Outcome, Report, Summary};
use crate::files::{FileError, FileErrorKind};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::cli::Failure;

const BAR: &str = "{wide_bar} {pos}/{len}  {per_sec:1}  {eta} left";

/// One warning is said for so many files. The rest are counted.
const NAMED_FILES: u64 = 5;

static LAST_PANIC: Mutex<String> = Mutex::new(String::new());

/// Shows the library's warnings. A panic is only noted: a decoder's is reported as that file's failure.
pub fn install() {
    struct Warnings;
    impl log::Log for Warnings {
        fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
            metadata.target().starts_with("quadwarp")
        }
        fn log(&self, record: &log::Record<'_>) {
            if self.enabled(record.metadata()) {
                say("warning", &record.args().to_string());
            }
        }
        fn flush(&self) {}
    }
    if log::set_logger(&Warnings).is_ok() {
        log::set_max_level(log::LevelFilter::Warn);
    }
    std::panic::set_hook(Box::new(|panic| drop(LAST_PANIC.lock().map(|mut last| *last = panic.to_string()))));
}

pub fn last_panic() -> String {
    format!("internal error: {}", LAST_PANIC.lock().map(|last| last.clone()).unwrap_or_default())
}

/// One line on standard error. Control characters in a file's name cannot reach the terminal.
pub fn say(kind: &str, message: &str) {
    let shown = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.to_string() };
    drop(writeln!(std::io::stderr(), "{kind}: {}", message.chars().map(shown).collect::<String>()));
}

/// Writes to standard output. A reader that has left, as `head` does, is no failure.
pub fn print(bytes: &[u8]) -> Result<(), Failure> {
    match std::io::stdout().write_all(bytes).and_then(|()| std::io::stdout().flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Failure::work(format!("standard output: {error}"))),
        _ => Ok(()),
    }
}

pub fn print_line(line: impl std::fmt::Display) -> Result<(), Failure> {
    print(format!("{line}\n").as_bytes())
}

/// Tells the user about jobs as they end.
pub struct Console {
    json: bool,
    quiet: bool,
    /// It draws only on a terminal.
    bar: ProgressBar,
    /// How many files each warning was about, and the last of them. Raw video repeats its warnings for each frame.
    said: BTreeMap<String, (u64, Option<String>)>,
    /// The first failure to print JSON.
    pub printed: Result<(), Failure>,
}

impl Console {
    /// `jobs` is `None` for a stream of unknown length.
    pub fn new(json: bool, quiet: bool, jobs: Option<u64>) -> Self {
        let (bar, template) = match jobs {
            _ if quiet => (ProgressBar::hidden(), ""),
            Some(0 | 1) => (ProgressBar::hidden(), ""),
            Some(jobs) => (ProgressBar::new(jobs), BAR),
            None => (ProgressBar::no_length(), "{pos} frames  {per_sec:1}"),
        };
        bar.set_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()));
        Self { json, quiet, bar, said: BTreeMap::new(), printed: Ok(()) }
    }

    /// Counts a frame of one video, of which there are probably so many.
    pub fn frame_counter(&self) -> impl Fn(Option<u64>) + Send + Sync + RefUnwindSafe + use<> {
        let bar = AssertUnwindSafe(self.bar.clone());
        move |expected| {
            if let (Some(expected), None, Ok(style)) = (expected, bar.length(), ProgressStyle::with_template(BAR)) {
                bar.set_length(expected);
                bar.set_style(style);
            }
            bar.inc(1);
        }
    }

    /// Shows how far one long job has come, given each further share of it. A short job gives none, and gets no bar.
    pub fn share_counter(&self) -> impl Fn(f64) + Send + Sync + RefUnwindSafe + use<> {
        const STEPS: u64 = 1 << 40;
        let (bar, quiet) = (AssertUnwindSafe(self.bar.clone()), self.quiet);
        move |share| {
            if let (None, false, Ok(style)) =
                (bar.length(), quiet, ProgressStyle::with_template("{wide_bar} {percent}%  {eta} left"))
            {
                bar.set_length(STEPS);
                bar.set_style(style);
                bar.set_draw_target(ProgressDrawTarget::stderr());
            }
            bar.inc((share * STEPS as f64) as u64);
        }
    }

    pub fn note(&mut self, subject: &str, note: &Note) {
        let (count, last) = self.said.entry(note.to_string()).or_default();
        let is_new = last.replace(subject.into()).as_deref() != Some(subject);
        *count += u64::from(is_new);
        if !self.quiet && is_new && *count <= NAMED_FILES {
            self.bar.suspend(|| say("warning", &format!("{subject}{note}")));
        }
    }

    pub fn report(&mut self, report: &Report<'_>) {
        let line = report.line.map(|line| format!("line {line}: ")).unwrap_or_default();
        let input =
            if report.input.as_os_str().is_empty() { String::new() } else { format!("{}: ", report.input.display()) };
        let input = report.label.into_iter().fold(input, |input, label| format!("{input}box {}: ", label.number));
        match &report.result {
            Ok(Outcome::Written(written)) => {
                written.notes.iter().for_each(|note| self.note(&format!("{line}{input}"), note))
            }
            Ok(_) => {}
            Err(BatchError::File(error @ FileError { kind: FileErrorKind::Empty, path, .. }))
                if path.as_os_str() == "-" =>
            {
                let hint = "if ffmpeg feeds it Y4M of more than 8 bits, give ffmpeg -strict -1";
                self.bar.suspend(|| say("error", &format!("{error}; {hint}")))
            }
            Err(error @ BatchError::File(_)) => self.bar.suspend(|| say("error", &format!("{line}{error}"))),
            Err(error) => self.bar.suspend(|| say("error", &format!("{line}{input}{error}"))),
        }
        if self.json && self.printed.is_ok() {
            self.printed = self.bar.suspend(|| print_line(report.to_json()));
        }
        self.bar.inc(1);
    }

    /// Says for how many more files each warning held.
    fn count_the_rest(&mut self) {
        self.bar.finish_and_clear();
        for (note, (count, _)) in std::mem::take(&mut self.said) {
            if !self.quiet && count > NAMED_FILES {
                say("warning", &format!("{} more, {count} in all (--json names each): {note}", count - NAMED_FILES));
            }
        }
    }

    pub fn summarize(&mut self, summary: &Summary) {
        self.count_the_rest();
        let counts =
            [(summary.skipped, "already there"), (summary.failed, "failed"), (summary.left, "left for --resume")];
        let rest: String =
            counts.iter().filter(|count| count.0 > 0).map(|(count, what)| format!(", {count} {what}")).collect();
        let seconds = summary.elapsed.as_secs_f64();
        if !self.quiet {
            let rate = summary.written as f64 / seconds.max(1e-6);
            say(
                if summary.left > 0 { "stopped" } else { "done" },
                &format!("{} written{rest}, in {seconds:.1} s ({rate:.1} a second)", summary.written),
            );
        }
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.count_the_rest();
    }
}
