//! From a text file's bytes to a string with plain line ends.

use std::io::Read;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The longest line, in bytes.
pub const MAX_LINE: usize = 1 << 16;

/// Reads at most `limit` bytes, and stops at the first line that is too long.
pub fn read(reader: impl Read, limit: u64) -> Result<String, String> {
    let (mut reader, mut bytes) = (reader.take(limit + 1), Vec::new());
    let mut line_start = 0;
    loop {
        let seen = bytes.len();
        if reader.by_ref().take(MAX_LINE as u64).read_to_end(&mut bytes).map_err(|error| error.to_string())? == 0 {
            break;
        }
        for index in seen..bytes.len() {
            if matches!(bytes[index], b'\n' | b'\r') {
                line_start = index + 1;
            } else if index - line_start >= MAX_LINE {
                let line = decode(&bytes[..line_start]).matches('\n').count() + 1;
                return Err(format!("line {line} is longer than the limit of {MAX_LINE} bytes"));
            }
        }
    }
    checked(bytes, limit)
}

/// Reads at most `limit` bytes, in lines of any length.
pub fn read_long_lines(reader: impl Read, limit: u64) -> Result<String, String> {
    let mut bytes = Vec::new();
    reader.take(limit + 1).read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    checked(bytes, limit)
}

fn checked(bytes: Vec<u8>, limit: u64) -> Result<String, String> {
    if bytes.len() as u64 > limit {
        return Err(format!("the file is longer than the limit of {limit} bytes"));
    }
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err("this is a spreadsheet or an archive, not text; save it as CSV".into());
    }
    let text = decode(&bytes);
    if text.contains('\0') { Err("this is not a text file".into()) } else { Ok(text) }
}

fn decode(bytes: &[u8]) -> String {
    let zeros = |parity: usize| bytes.iter().take(256).skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let quarter = bytes.len().min(256) / 4;
    let guess: &Encoding = match () {
        () if zeros(1) > quarter => UTF_16LE,
        () if zeros(0) > quarter => UTF_16BE,
        () if std::str::from_utf8(bytes).is_ok() => UTF_8,
        () => WINDOWS_1252,
    };
    // A byte-order mark overrides the guess. 0x1a ends files from DOS.
    guess.decode(bytes).0.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n")
}
