//! The `quadwarp` command: arguments, messages and progress. The program and the Python package both run it.

mod arguments;
mod bench;
mod console;
mod devices;
mod manuals;
mod process;
mod warping;

use std::ffi::OsString;

use crate::Backend;
use crate::batch::BatchError;
use clap::ArgMatches;

/// Why the command ends with a status other than 0.
enum Failure {
    /// The call was wrong, and nothing was done.
    Usage(String),
    /// The work failed.
    Work(String),
    /// Some jobs failed, and have been reported.
    Jobs,
    Interrupted,
}

impl Failure {
    fn usage(error: BatchError) -> Self {
        match error {
            BatchError::Option { name, cause } => Self::Usage(format!("--{name}: {cause}")),
            other => Self::Usage(other.to_string()),
        }
    }

    fn work(error: impl ToString) -> Self {
        Self::Work(error.to_string())
    }
}

fn run(matches: &ArgMatches) -> Result<(), Failure> {
    match matches.subcommand() {
        Some(("devices", matches)) => devices::run(matches),
        Some(("bench", matches)) => bench::run(matches),
        Some(("completions", matches)) => console::print(&manuals::completions(matches)),
        Some(("man", _)) => console::print(&manuals::manual().map_err(Failure::work)?),
        Some((name, matches)) => warping::run(name, matches),
        None => Err(Failure::Usage("name a command; see --help".into())),
    }
}

fn may_open_gpu(matches: &ArgMatches) -> bool {
    matches.subcommand().is_some_and(|(name, matches)| {
        let on_host = matches!(matches.try_get_one("backend"), Ok(Some(Backend::Cpu | Backend::Reference)));
        !on_host && !matches!(name, "completions" | "man")
    })
}

/// Runs the command, and returns its exit status. The first argument is the program's name.
///
/// It takes the process over: its log, its panics and Ctrl-C. `before_gpu` is called if a graphics driver may be loaded.
pub fn main(arguments: impl IntoIterator<Item = OsString>, before_gpu: fn()) -> u8 {
    let matches = arguments::command().get_matches_from(arguments);
    if may_open_gpu(&matches) {
        before_gpu();
    }
    // Faulting a picture's memory in again is an eighth of the time of a PNG batch.
    process::keep_freed_blocks();
    console::install();
    let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| run(&matches)));
    let (status, message) = match result.unwrap_or_else(|_| Err(Failure::work(console::last_panic()))) {
        Ok(()) => (0, None),
        Err(Failure::Work(message)) => (1, Some(message)),
        Err(Failure::Jobs) => (1, None),
        Err(Failure::Usage(message)) => (2, Some(message)),
        Err(Failure::Interrupted) => (130, None),
    };
    message.inspect(|message| console::say("error", message));
    status
}
