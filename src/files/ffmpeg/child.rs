//! Running ffmpeg or ffprobe: naming a file to it, hearing what it says, and ending it.

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;
use std::process::{self, ChildStdin, ChildStdout, Command, Stdio};
use std::thread::JoinHandle;

use crate::files::FileErrorKind;
use crate::files::error::Result;

const EXTENSIONS: [&str; 16] =
    ["3gp", "avi", "flv", "m2ts", "m4v", "mkv", "mov", "mp4", "mpeg", "mpg", "mts", "mxf", "ogv", "ts", "webm", "wmv"];

/// ffmpeg's names for those containers. It goes by content, and a playlist under such a name would lead it to other files.
const DEMUXERS: &str = "asf,avi,flv,matroska,mov,mpeg,mpegts,mxf,ogg,yuv4mpegpipe";

/// The first lines of a message hold its cause. A damaged file can draw a further one for every frame.
const KEPT_LINES: usize = 4;
const LINE_BYTES: u64 = 400;

/// What ffmpeg says where it could not write the end of its output. Before version 6.1 it then still exits with 0.
const WRITE_FAILURES: [&str; 2] = ["Error writing trailer", "Error closing file"];

/// What a decoder says before the first key frame of a broadcast, which may begin anywhere, and what the output that only keeps
/// the clock says. None of it tells of damage.
const HARMLESS: [&str; 7] = [
    "non-existing PPS",
    "decode_slice_header error",
    "no frame!",
    "PPS id out of range",
    "Invalid frame dimensions 0x0",
    "Last message repeated",
    "[null @",
];

/// Whether a file's name is that of a video that ffmpeg reads.
pub fn is_container(path: &Path) -> bool {
    path.extension().is_some_and(|extension| EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

/// After this prefix, no name is taken for an option or a protocol.
pub fn file_url(path: &Path) -> OsString {
    let mut url = OsString::from("file:");
    url.push(path);
    url
}

/// A command that prints nothing but errors.
pub fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    command.args(["-v", "error"]).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
    #[cfg(target_os = "linux")]
    end_with_parent(&mut command);
    command
}

/// Has the kernel kill the program when the thread that starts it ends, as it does when this process is killed.
/// Elsewhere the program ends on finding its pipe closed.
#[cfg(target_os = "linux")]
fn end_with_parent(command: &mut Command) {
    use std::os::unix::process::CommandExt;
    // SAFETY: between fork and exec this makes one system call, which takes no lock and allocates nothing.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong);
            Ok(())
        });
    }
}

pub fn add_input(command: &mut Command, path: &Path) {
    command.args(["-protocol_whitelist", "file", "-format_whitelist", DEMUXERS, "-i"]).arg(file_url(path));
}

pub fn failure(cause: impl Into<String>) -> FileErrorKind {
    FileErrorKind::Ffmpeg { cause: cause.into() }
}

/// A running program, which is killed when this is dropped.
pub struct Child {
    program: String,
    process: process::Child,
    /// Reads its standard error to the end, so that it never waits to print.
    listener: Option<JoinHandle<String>>,
}

impl Child {
    pub fn spawn(command: &mut Command) -> Result<Self> {
        let program = command.get_program().to_string_lossy().into_owned();
        let process = command.spawn().map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => failure(format!(
                "this video needs {program}, which is not on the PATH; install ffmpeg \
                 (apt install ffmpeg, brew install ffmpeg, or winget install ffmpeg)"
            )),
            _ => failure(format!("cannot start {program}: {error}")),
        })?;
        let mut child = Self { program, process, listener: None };
        if let Some(stderr) = child.process.stderr.take() {
            child.listener = Some(std::thread::Builder::new().spawn(move || telling_lines(stderr))?);
        }
        Ok(child)
    }

    pub fn stdin(&mut self) -> Result<ChildStdin> {
        self.process.stdin.take().ok_or_else(|| failure("found no pipe to it"))
    }

    pub fn stdout(&mut self) -> Result<ChildStdout> {
        self.process.stdout.take().ok_or_else(|| failure("found no pipe from it"))
    }

    /// Waits for its end, so close its pipes first. The result is what it said, though it succeeded.
    pub fn finish(mut self) -> Result<Option<String>> {
        let status = self.process.wait()?;
        let said = self.listener.take().and_then(|listener| listener.join().ok()).filter(|said| !said.is_empty());
        match status.success() && !said.as_deref().is_some_and(tells_write_failure) {
            true => Ok(said.map(|said| format!("{} says: {said}", self.program))),
            false => Err(failure(format!("{} failed: {}", self.program, said.unwrap_or_else(|| status.to_string())))),
        }
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        drop(self.process.kill());
        drop(self.process.wait());
    }
}

fn tells_write_failure(text: &str) -> bool {
    WRITE_FAILURES.iter().any(|failure| text.contains(failure))
}

/// The first lines, and any later one that says that the output is not whole.
fn telling_lines(stream: impl Read) -> String {
    let (mut stream, mut lines, mut bytes) = (BufReader::new(stream), Vec::new(), Vec::new());
    while stream.by_ref().take(LINE_BYTES).read_until(b'\n', &mut bytes).is_ok_and(|count| count > 0) {
        let line = String::from_utf8_lossy(&bytes).trim().to_owned();
        let is_telling = lines.len() < KEPT_LINES || (lines.len() == KEPT_LINES && tells_write_failure(&line));
        lines.extend((is_telling && !line.is_empty() && !HARMLESS.iter().any(|it| line.contains(it))).then_some(line));
        bytes.clear();
    }
    lines.join("; ")
}
