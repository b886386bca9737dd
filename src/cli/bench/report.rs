//! A benchmark's rows as text, JSON or Markdown, with the facts about the machine that a reader needs.

use crate::{Backend, Filter, SimdLevel};
use serde_json::{Value, json};

use super::timing::{Rivals, Times};

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Text,
    Json,
    Markdown,
}

/// What a row ran on.
pub struct Device {
    pub name: String,
    pub backend: Backend,
    pub software: bool,
    /// The adapter's name, its graphics API, and its driver.
    pub adapter: Option<[String; 3]>,
    /// On a GPU, in dB: with the default filter, and with mipmaps.
    pub aliasing: Option<[f64; 2]>,
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub workload: &'a str,
    /// Where the pixels come from and go to.
    pub path: &'a str,
    pub sampling: (Filter, bool),
    pub times: Rivals,
    /// The best times in ms of the upload, the kernel and the download, and of a copy of the output in main memory.
    pub parts: [Option<f64>; 4],
    pub max_difference: u8,
}

pub struct Report {
    style: Style,
    frame: [u32; 2],
    system: String,
    processor: String,
}

const VERSION: &str = env!("CARGO_PKG_VERSION");

const COLUMNS: [&str; 15] = [
    "workload", "path", "filter", "median", "spread", "runs", "host", "plain", "ratio", "mipmaps", "limit", "upload",
    "kernel", "download", "off",
];

const LEGEND: &str = "Times are in ms. From memory they run until the work is done. Elsewhere they are the device's, and host is \
    the time to plan and record. Spread is from the first quartile to the third. Plain is a bilinear shader with no \
    anti-aliasing, and ratio is its median over ours. Mipmaps builds box-filtered levels and samples them with anisotropy. \
    Limit only moves as many bytes, over the bus or on the device. Off is the largest difference from the reference, in levels.";

/// The value of the first line of a file that begins with this key.
fn field(file: &str, key: &str) -> Option<String> {
    let text = std::fs::read_to_string(file).ok()?;
    Some(text.lines().find_map(|line| line.strip_prefix(key))?.trim_matches([' ', '\t', ':', '=', '"']).into())
}

fn sysctl(name: &str) -> Option<String> {
    let output = cfg!(target_os = "macos")
        .then(|| std::process::Command::new("/usr/sbin/sysctl").args(["-n", name]).output())?;
    Some(String::from_utf8_lossy(&output.ok()?.stdout).trim().into())
}

/// Keeps a driver's words from being read as Markdown or HTML.
fn escaped(text: &str) -> String {
    let escape = |letter: char| "\\`*_[]<>|#&~@".contains(letter).then_some('\\').into_iter().chain([letter]);
    text.chars().filter(|letter| !letter.is_control()).flat_map(escape).collect()
}

impl Report {
    pub fn new(style: Style, frame: [u32; 2]) -> Self {
        use std::env::consts::{ARCH, OS};
        let release = field("/etc/os-release", "PRETTY_NAME").or_else(|| sysctl("kern.osproductversion"));
        let model = field("/proc/cpuinfo", "model name")
            .or_else(|| sysctl("machdep.cpu.brand_string"))
            .or_else(|| std::env::var("PROCESSOR_IDENTIFIER").ok());
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            style,
            frame,
            system: format!("{OS} {ARCH}{}", release.map(|release| format!(", {release}")).unwrap_or_default()),
            processor: format!("{}, {cores} threads, {}", model.as_deref().unwrap_or(ARCH), SimdLevel::best()),
        }
    }

    fn text(&self, text: &str) -> String {
        if self.style == Style::Markdown { escaped(text) } else { text.into() }
    }

    pub fn heading(&self) -> Option<String> {
        let (machine, [width, height]) = (self.text(&format!("{}; {}", self.system, self.processor)), self.frame);
        (self.style != Style::Json)
            .then(|| format!("quadwarp {VERSION} at {width} x {height}, on {machine}\n\n{LEGEND}"))
    }

    pub fn device_heading(&self, device: &Device) -> Option<String> {
        let driver = device.adapter.as_ref().map(|[.., driver]| format!("; driver {driver}")).unwrap_or_default();
        let software = if device.software { ": software, not a real GPU's speed" } else { "" };
        let (title, columns) =
            (self.text(&format!("{}{driver}{software}", device.name)), self.line(COLUMNS.map(String::from)));
        let aliasing = |[ours, mipmaps]: [f64; 2]| {
            format!("Aliasing on a floor: {ours:.0} dB by default, and {mipmaps:.0} dB with mipmaps.\n\n")
        };
        let aliasing = device.aliasing.map(aliasing).unwrap_or_default();
        match self.style {
            Style::Text => Some(format!("\n{title}\n{aliasing}{columns}")),
            Style::Markdown => Some(format!("\n### {title}\n\n{aliasing}{columns}\n|{}", "---|".repeat(COLUMNS.len()))),
            Style::Json => None,
        }
    }

    fn line(&self, cells: [String; COLUMNS.len()]) -> String {
        if self.style == Style::Markdown {
            return format!("| {} |", cells.join(" | "));
        }
        let [workload, path, filter, numbers @ ..] = cells;
        format!("{workload:<10}{path:<9}{filter:<14}{}", numbers.map(|number| format!("{number:>9}")).concat())
    }

    pub fn row(&self, device: &Device, row: &Row<'_>) -> String {
        if self.style == Style::Json {
            return self.json(device, row).to_string();
        }
        let number = |number: Option<f64>| number.map_or("-".into(), |number| format!("{number:.2}"));
        let ([ours, plain, mipmaps, limit], (filter, antialias)) =
            (row.times.map(|times| Some(times?.median)), row.sampling);
        self.line([
            row.workload.into(),
            row.path.into(),
            format!("{filter}, {}", if antialias { "AA" } else { "no AA" }),
            number(ours),
            number(row.times[0].map(|times| times.spread)),
            row.times[0].map_or(0, |times| times.runs).to_string(),
            number(row.times[0].and_then(|times| times.host)),
            number(plain),
            number(plain.zip(ours).map(|(plain, ours)| plain / ours)),
            number(mipmaps),
            number(limit),
            number(row.parts[0]),
            number(row.parts[1]),
            number(row.parts[2]),
            row.max_difference.to_string(),
        ])
    }

    fn json(&self, device: &Device, row: &Row<'_>) -> Value {
        let summary = |Times { best, median, spread, runs, host }| json!({ "best_ms": best, "median_ms": median, "spread_ms": spread, "runs": runs, "host_ms": host });
        let ([ours, plain, mipmaps, limit], [upload, kernel, download, copy]) =
            (row.times.map(|times| times.map(summary)), row.parts);
        let [adapter, api, driver] = [0, 1, 2].map(|fact| device.adapter.as_ref().map(|facts| &facts[fact]));
        // With the filter and the device, the workload names one row.
        let workload =
            if row.path == "memory" { row.workload.into() } else { format!("{}, {}", row.workload, row.path) };
        json!({
            "workload": workload, "filter": row.sampling.0.name(), "antialias": row.sampling.1,
            "backend": device.backend.name(), "device": device.name, "software": device.software,
            "total_ms": row.times[0].map(|times| times.best), "upload_ms": upload, "kernel_ms": kernel,
            "download_ms": download, "copy_ms": copy, "max_difference": row.max_difference,
            "path": row.path, "size": self.frame, "quadwarp": ours, "plain_shader": plain, "limit": limit,
            "mipmaps": mipmaps, "aliasing_db": device.aliasing.map(|[ours, mipmaps]| json!({ "quadwarp": ours, "mipmaps": mipmaps })),
            "version": VERSION, "system": self.system, "processor": self.processor,
            "adapter": adapter, "api": api, "driver": driver,
        })
    }
}
