//! Settings of the whole process, which a library has to leave to its application.

/// Mesa prints an error of its own as it loads where `XDG_RUNTIME_DIR` is unset, as on most servers.
/// Changing a running process's environment is unsound, so this starts again with a harmless value.
pub fn quieten_mesa() {
    #[cfg(all(target_os = "linux", feature = "wgpu31"))]
    if let (None, Ok(program)) = (std::env::var_os("XDG_RUNTIME_DIR"), std::env::current_exe()) {
        use std::os::unix::process::CommandExt;
        let mut again = std::process::Command::new(program);
        // If that fails, this process goes on.
        drop(again.args(std::env::args_os().skip(1)).env("XDG_RUNTIME_DIR", "/nonexistent").exec());
    }
}

/// Keeps freed blocks of up to 32 MiB for the next file, and returns larger ones to the kernel at once.
pub fn keep_freed_blocks() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these calls take no pointers and only set thresholds, and no other thread runs yet.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 128 << 20);
    }
}
