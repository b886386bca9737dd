//! The commands and their options.
//!
//! Options of a warp are kept as text and go to the library's `Recipe`, which manifests use too.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, Command, value_parser};
use quadwarp::Backend;
use quadwarp::batch::{RawVideo, Shard};

fn option(name: &'static str, value: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).value_name(value).help(help)
}

/// An option whose value may begin with a minus sign.
fn signed(name: &'static str, value: &'static str, help: &'static str) -> Arg {
    option(name, value, help).allow_hyphen_values(true)
}

fn flag(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).action(ArgAction::SetTrue).help(help)
}

fn corners(help: &'static str) -> Arg {
    signed("corners", "POINTS", help).required(true)
}

fn sort_corners() -> Arg {
    flag("sort-corners", "Take the corners in any order, with the most level side on top")
}

fn onto() -> Arg {
    option("onto", "PICTURE", "Draw over this picture")
}

fn calibration() -> Arg {
    option("calibration", "FILE", "Take the lens out, by a file of OpenCV, ROS, Kalibr, EuRoC or COLMAP")
}

fn fisheye() -> Arg {
    flag("fisheye", "The calibration names no model, and is of OpenCV's fisheye one")
}

const POINTS: &str = "POINTS is \"x,y x,y x,y x,y\": top left, top right, bottom right, bottom left. x runs right and y down, \
    in pixels or as 12%. A pasted Python or JSON list works, and so does a file's name.";

/// The name, purpose, example and own options of each command that warps.
fn warps() -> [(&'static str, &'static str, &'static str, Vec<Arg>); 6] {
    [
        (
            "rectify",
            "Flatten a photographed page, sign or screen",
            "quadwarp rectify photo.jpg -o page.png --corners \"88,644 1535,407 2363,2103 818,2779\"",
            vec![
                corners("The object's corners in the input"),
                sort_corners(),
                option("size", "WxH", "Output size [default: the object's true shape, with no side shrunk]"),
                option("aspect", "auto|W:H|a4|letter", "The object's shape, where there is no --size [default: auto]"),
                calibration(),
                fisheye(),
            ],
        ),
        (
            "place",
            "Put a picture on a quad, alone or onto another picture",
            "quadwarp place poster.png -o street.jpg --onto wall.jpg --corners \"325,95 1264,178 1264,1328 325,1428\"",
            vec![
                corners("Where the input's corners go in the output"),
                sort_corners(),
                option("size", "WxH|fit", "Output size [default: fit]"),
                onto(),
            ],
        ),
        (
            "tilt",
            "Rotate a picture and tilt it in 3D",
            "quadwarp tilt screenshot.png -o card.png --rotate 10 --tilt -40 --size fit",
            vec![
                signed("rotate", "DEG", "Anticlockwise turn [default: 0]"),
                signed("tilt", "DEG", "Positive brings the top edge nearer [default: 0]"),
                signed("fov", "DEG", "Vertical field of view [default: 30]"),
                option("size", "square|fit|WxH", "Output size [default: square, which holds any angle]"),
                onto(),
            ],
        ),
        (
            "view",
            "Look at a picture through a camera",
            "quadwarp view tiles.png -o floor.png --position 0,-600,200 --pitch 75 --border repeat --size 1280x720",
            vec![
                signed(
                    "position",
                    "X,Y,Z",
                    "The camera, in input pixels from the picture's centre: y is up, z towards you",
                )
                .required(true),
                signed("yaw", "DEG", "Turn right [default: 0]"),
                signed("pitch", "DEG", "Turn up [default: 0]"),
                signed("roll", "DEG", "Lean right [default: 0]"),
                signed("fov", "DEG", "Vertical field of view [default: 60]"),
                option("size", "WxH", "Output size [default: the input's]"),
                onto(),
            ],
        ),
        (
            "warp",
            "Apply any homography, given as a matrix or by point pairs",
            "quadwarp warp in.png -o out.png --matrix \"0.9 0.1 20  -0.1 1 40  0.0002 0 1\" --size fit",
            vec![
                signed(
                    "matrix",
                    "NUMBERS|FILE",
                    "9 numbers row by row (6 if affine, 8 for pillow), a CSS matrix, or a text, CSV, JSON, XML, YAML or .npy file",
                ),
                signed("from", "POINTS", "Two or more points in the input, in any order"),
                signed("to", "POINTS", "Where those points go"),
                option(
                    "model",
                    "homography|affine|similarity",
                    "The kind of map to fit [default: the most general that 4, 3 or 2 pairs fix]",
                ),
                option("ransac", "PIXELS", "Leave out point pairs that miss by more than this"),
                option("max-trials", "N", "The most samples that --ransac tries [default: 5000]"),
                option("confidence", "P", "How sure --ransac must be to stop sooner [default: 0.999]"),
                flag("inverse", "The map is from output to input"),
                option("convention", "opencv|edges|pillow", "What the matrix means [default: opencv]"),
                option("front", "auto|other|both", "Which side of the horizon to draw [default: auto]"),
                option("size", "WxH|fit", "Output size [default: the input's]"),
                onto(),
                calibration(),
                fisheye(),
            ],
        ),
        (
            "undistort",
            "Take a lens's distortion out",
            "quadwarp undistort frames -o straight --calibration camera.yaml",
            vec![
                calibration().required(true),
                fisheye(),
                option(
                    "size",
                    "WxH|fit",
                    "Output size, at the same scale; fit holds all of the input [default: the input's]",
                ),
            ],
        ),
    ]
}

fn adapter() -> Arg {
    option("adapter", "NAME", "Use the GPU adapter with this in its name; see `quadwarp devices`")
}

fn threads() -> Arg {
    option("threads", "N", "Threads to use [default: all cores]").value_parser(value_parser!(u16).range(0..=1024))
}

fn backend(help: &'static str) -> Arg {
    let names = PossibleValuesParser::new(Backend::ALL.iter().map(|backend| backend.name()));
    option("backend", "NAME", help).ignore_case(true).value_parser(names.try_map(|name| name.parse::<Backend>()))
}

fn with_shared_options(command: Command) -> Command {
    command
        .next_help_heading("Sampling")
        .args([
            option("filter", "NAME", "cubic, kaiser, nearest, linear or lanczos3 [default: cubic]"),
            flag("no-antialias", "Plain interpolation, as OpenCV does"),
            option("border", "NAME", "What lies outside the input: color, clamp, mirror or repeat [default: color]"),
            option("background", "COLOR", "Any CSS colour [default: transparent, which is black without alpha]"),
            flag("linear-light", "Filter and blend in linear light"),
        ])
        .next_help_heading("Files")
        .args([
            option(
                "format",
                "EXT",
                "png, jpg, tif, webp, bmp, gif, pnm or exr [default: the output's extension, or the input's]",
            ),
            option("quality", "N", "JPEG quality, 1 to 100 [default: 90]"),
            flag("keep-exif", "Copy EXIF, with the orientation reset and no thumbnail"),
            option("dpi", "N", "The output's resolution; with --aspect a4 or letter it also gives the size"),
            option(
                "alpha",
                "NAME",
                "The last of 2 or 4 channels is straight, premultiplied or none [default: as the file says]",
            ),
            signed(
                "nodata",
                "VALUE",
                "The value of a missing sample: a number, nan or none [default: as the file says]",
            ),
            flag("keep-palette", "With --filter nearest, keep the palette and indices of a PNG or TIFF"),
            option("max-pixels", "N", "Refuse a larger input or output [default: 1000000000]").value_parser(count),
        ])
        .next_help_heading("Running")
        .args([
            backend("What does the work [default: auto]"),
            adapter(),
            threads(),
            option("memory", "MB", "The most memory for pixels in flight [default: 2048]")
                .value_parser(value_parser!(u32).range(1..)),
            flag("resume", "Skip outputs that exist"),
            option("shard", "I/N", "Take share I of N, counting from 0").value_parser(value_parser!(Shard)),
            flag("json", "Print a line of JSON for each image"),
            flag("quiet", "Print no progress, summary or warnings").short('q'),
        ])
}

/// A count as people write it: `1000000`, `1,000,000`, `1_000_000` or `1e6`.
fn count(text: &str) -> Result<u64, &'static str> {
    let number = text.replace([',', '_'], "").parse::<f64>().ok();
    number
        .filter(|number| *number >= 1.0 && number.fract() == 0.0)
        .map(|number| number as u64)
        .ok_or("not a whole number above 0")
}

fn path(name: &'static str, value: &'static str, help: &'static str) -> Arg {
    Arg::new(name).value_name(value).help(help).value_parser(value_parser!(PathBuf))
}

fn example(name: &'static str, about: &'static str, example: &str) -> Command {
    let points = if example.contains("--corners") || name == "warp" { format!("{POINTS}\n\n") } else { String::new() };
    Command::new(name).about(about).after_help(format!("{points}Example:\n  {example}"))
}

pub fn command() -> Command {
    let mut root = Command::new("quadwarp")
        .about("Warp images in perspective: anti-aliased and fast, on any GPU or none")
        .version(env!("CARGO_PKG_VERSION"))
        .after_help(format!("Example:\n  {}\n\nExit status: 0; 1 when a job failed; 2 for a wrong call.", warps()[0].2))
        .arg_required_else_help(true)
        .args_override_self(true);
    let mut defaults: Vec<Arg> =
        vec![option("command", "NAME", "For rows that name none [default: rectify with corners, warp with a matrix]")];
    for (name, about, sample, options) in warps() {
        for option in &options {
            if defaults.iter().all(|known| known.get_id() != option.get_id()) {
                defaults.push(option.clone().required(false).help(format!("As for `quadwarp {name}`")));
            }
        }
        let files = [
            path("input", "INPUT", "Image files, Y4M videos or folders; - is standard input")
                .required(true)
                .num_args(1..),
            path("output", "OUT", "A file, or a folder for several inputs; - is standard output")
                .short('o')
                .long("output")
                .required(true),
        ];
        let raw = option(
            "raw",
            "WxH:FORMAT",
            "The input and output are raw video frames: rgb24, gray, rgba, yuv420p or nv12",
        );
        let command = with_shared_options(example(name, about, sample).args(files).args(options));
        root = root.subcommand(command.arg(
            raw.value_parser(value_parser!(RawVideo)).conflicts_with_all(["resume", "shard"]).help_heading("Files"),
        ));
    }
    let batch = example(
        "batch",
        "Run the rows of a CSV or JSON Lines manifest",
        "quadwarp batch corners.csv -o flat --size 1700x2200 --resume",
    )
    .arg(
        path(
            "manifest",
            "MANIFEST",
            "Columns: input, output, command, and the long options' names; x1 to y4 may stand for corners",
        )
        .required(true),
    )
    .arg(
        path("output", "DIR", "The folder that outputs are relative to [default: the current one]")
            .short('o')
            .long("output"),
    )
    .next_help_heading("Defaults for the rows")
    .args(defaults);
    let json = flag("json", "Print lines of JSON");
    let shell = Arg::new("shell").value_name("SHELL").required(true).value_parser(value_parser!(clap_complete::Shell));
    root.subcommands([
        with_shared_options(batch),
        example("devices", "List the GPU adapters and the CPU", "quadwarp devices").arg(json.clone()),
        example("bench", "Time each adapter and the CPU, checking every result", "quadwarp bench --json")
            .args([backend("Time only this backend"), adapter(), threads(), json])
            .arg(flag("quick", "Use small images: a check that it works, not a measurement")),
        example("completions", "Print a shell's completion script", "quadwarp completions bash > quadwarp.bash")
            .arg(shell),
        example("man", "Print the manual page", "quadwarp man > quadwarp.1"),
    ])
}
