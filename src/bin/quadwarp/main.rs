//! The `quadwarp` command: arguments, messages and progress. The work is the library's.

mod arguments;
mod bench;
mod console;
mod devices;
mod manuals;
mod process;
mod warping;

use std::process::ExitCode;

use clap::ArgMatches;
use quadwarp::Backend;
use quadwarp::batch::BatchError;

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

fn main() -> ExitCode {
    let matches = arguments::command().get_matches();
    if may_open_gpu(&matches) {
        process::quieten_mesa();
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
    ExitCode::from(status)
}
