//! The `quadwarp` command: arguments, messages and progress. The work is the library's.

mod arguments;
mod bench;
mod console;
mod devices;
mod warping;

use std::process::ExitCode;

use clap::ArgMatches;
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
        Some(("completions", matches)) => console::print(&arguments::completions(matches)),
        Some(("man", _)) => console::print(&arguments::manual().map_err(Failure::work)?),
        Some((name, matches)) => warping::run(name, matches),
        None => Err(Failure::Usage("name a command; see --help".into())),
    }
}

/// Mesa prints an error of its own as it loads where `XDG_RUNTIME_DIR` is unset, as on most servers.
/// Changing a running process's environment is unsound, so this starts again with a harmless value.
#[cfg(all(target_os = "linux", feature = "gpu"))]
fn quieten_mesa() {
    use std::os::unix::process::CommandExt;
    if let (None, Ok(program)) = (std::env::var_os("XDG_RUNTIME_DIR"), std::env::current_exe()) {
        // If that fails, this process goes on.
        drop(
            std::process::Command::new(program)
                .args(std::env::args_os().skip(1))
                .env("XDG_RUNTIME_DIR", "/nonexistent")
                .exec(),
        );
    }
}

fn main() -> ExitCode {
    #[cfg(all(target_os = "linux", feature = "gpu"))]
    quieten_mesa();
    let matches = arguments::command().get_matches();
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
