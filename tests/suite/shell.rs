//! Running the `quadwarp` command in a scratch folder.

use std::path::PathBuf;
use std::process::{Command, Output};

use quadwarp::files::Picture;
use quadwarp::{Image, PixelFormat};
use serde_json::Value;

use crate::support::scene;

pub struct Shell(tempfile::TempDir);

pub struct Finished {
    pub status: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl From<Output> for Finished {
    fn from(output: Output) -> Self {
        Self {
            status: output.status.code(),
            stdout: output.stdout,
            stderr: String::from_utf8_lossy(&output.stderr).into(),
        }
    }
}

impl Finished {
    pub fn json(&self) -> Vec<Value> {
        serde_json::Deserializer::from_slice(&self.stdout).into_iter().map(Result::unwrap).collect()
    }

    #[track_caller]
    pub fn expect(self, status: i32, message: &str) -> Self {
        assert!(
            self.status == Some(status) && self.stderr.contains(message),
            "status {:?}: {}",
            self.status,
            self.stderr
        );
        self
    }
}

impl Shell {
    /// A folder that holds `in.png`, 80 x 60.
    pub fn new() -> Self {
        let shell = Self(tempfile::tempdir().unwrap());
        shell.save("in.png", scene([80, 60], PixelFormat::RGB8));
        shell
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn save(&self, name: &str, image: Image) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        Picture::from(image).write(self.path(name)).unwrap();
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn open(&self, name: &str) -> Image {
        Picture::read(self.path(name)).unwrap().image
    }

    /// The files below a folder, sorted.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = walkdir::WalkDir::new(self.path(folder)).sort_by_file_name().into_iter().flatten();
        let name = |entry: walkdir::DirEntry| {
            entry.path().strip_prefix(self.path(folder)).unwrap().to_string_lossy().replace('\\', "/")
        };
        entries.filter(|entry| entry.file_type().is_file()).map(name).collect()
    }

    /// Words are parted by spaces, except between single quotes.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_quadwarp"));
        let words = line
            .split('\'')
            .enumerate()
            .flat_map(|(index, part)| if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() });
        command.args(words).current_dir(self.0.path());
        command
    }

    pub fn run(&self, line: &str) -> Finished {
        self.command(line).output().unwrap().into()
    }

    /// Runs a script in which `$Q` is the command.
    #[cfg(unix)]
    pub fn script(&self, script: &str) -> Finished {
        let mut shell = Command::new("bash");
        shell
            .args(["-o", "pipefail", "-c", script])
            .env("Q", env!("CARGO_BIN_EXE_quadwarp"))
            .current_dir(self.0.path());
        shell.output().unwrap().into()
    }
}
