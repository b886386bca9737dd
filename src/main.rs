//! The `quadwarp` program.

use std::process::ExitCode;

/// Mesa prints an error of its own as it loads where `XDG_RUNTIME_DIR` is unset, as on most servers.
/// Changing a running process's environment is unsound, so this starts again with a harmless value.
fn quieten_mesa() {
    #[cfg(all(target_os = "linux", feature = "wgpu31"))]
    if let (None, Ok(program)) = (std::env::var_os("XDG_RUNTIME_DIR"), std::env::current_exe()) {
        use std::os::unix::process::CommandExt;
        let mut again = std::process::Command::new(program);
        // If that fails, this process goes on.
        drop(again.args(std::env::args_os().skip(1)).env("XDG_RUNTIME_DIR", "/nonexistent").exec());
    }
}

fn main() -> ExitCode {
    quadwarp::cli::main(std::env::args_os(), quieten_mesa).into()
}
