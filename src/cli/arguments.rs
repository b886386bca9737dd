//! The commands and their options.
//!
//! Those of a warp come from the library's tables. Their values go to its `Recipe` as text, as a manifest's do.

use std::path::PathBuf;

use crate::Backend;
use crate::batch::{Command as Warp, RawVideo, Recipe, Shard};
use crate::bindings::{Group, Kind, OptionInfo};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, Command, value_parser};

fn option(name: &'static str, value: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).value_name(value).help(help)
}

fn flag(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).action(ArgAction::SetTrue).help(help)
}

/// An option of the library's tables, as it is in one command or with `None` in all. Some have no flag.
fn from_table(info: &OptionInfo, command: Option<Warp>) -> Option<Arg> {
    let (kind, help) = info.in_command(command);
    let argument = Arg::new(info.name).long(info.name).help(help);
    Some(match kind {
        Kind::Flag => argument.action(ArgAction::SetTrue),
        Kind::FlagOnByDefault => return None,
        Kind::Word(_) => argument.value_name("NAME"),
        Kind::CssColor => argument.value_name("COLOR"),
        Kind::Number(value) | Kind::Numbers(value) => argument.value_name(value).allow_hyphen_values(true),
        Kind::Text(value) => argument.value_name(value),
    })
}

fn geometry_options() -> impl Iterator<Item = &'static OptionInfo> {
    Recipe::options().filter(|info| matches!(info.group, Group::Geometry | Group::GeometryAsText))
}

fn options_of(group: Group) -> impl Iterator<Item = Arg> {
    Recipe::options().filter(move |info| info.group == group).filter_map(|info| from_table(info, None))
}

const POINTS: &str = "POINTS is \"x,y x,y x,y x,y\": top left, top right, bottom right, bottom left. x runs right and y down, \
    in pixels or as 12%. A pasted Python or JSON list works, and so does a file's name.";

/// The purpose of each command that warps, and an example.
const WARPS: [(Warp, &str, &str); 8] = [
    (
        Warp::Rectify,
        "Flatten a photographed page, sign or screen",
        "quadwarp rectify photo.jpg -o page.png --corners \"88,644 1535,407 2363,2103 818,2779\"",
    ),
    (
        Warp::Place,
        "Put a picture on a quad, alone or onto another picture",
        "quadwarp place poster.png -o street.jpg --onto wall.jpg --corners \"325,95 1264,178 1264,1328 325,1428\"",
    ),
    (
        Warp::Tilt,
        "Rotate a picture and tilt it in 3D",
        "quadwarp tilt screenshot.png -o card.png --rotate 10 --tilt -40 --size fit",
    ),
    (
        Warp::View,
        "Look at a picture through a camera",
        "quadwarp view tiles.png -o floor.png --position 0,-600,200 --pitch 75 --border repeat --size 1280x720",
    ),
    (
        Warp::Warp,
        "Apply any homography, given as a matrix or by point pairs, or a spline through pairs",
        "quadwarp warp in.png -o out.png --matrix \"0.9 0.1 20  -0.1 1 40  0.0002 0 1\" --size fit",
    ),
    (
        Warp::Undistort,
        "Take a lens's distortion out, or look round, unroll or turn a fisheye photo or a panorama",
        "quadwarp undistort frames -o straight --calibration camera.yaml",
    ),
    (Warp::Distort, "Put a lens's distortion in", "quadwarp distort render.png -o shot.png --calibration camera.yaml"),
    (
        Warp::Remap,
        "Sample where a table, a mesh, optical flow or an ST map says",
        "quadwarp remap page.jpg -o flat.png --table mesh.npy --size 1700x2200",
    ),
];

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
        .args(options_of(Group::Sampling))
        .next_help_heading("Files")
        .args(options_of(Group::Files))
        .arg(
            option("max-pixels", "N", "Refuse a larger output, or input that is held whole [default: 1000000000]")
                .value_parser(count),
        )
        .next_help_heading("Running")
        .args([
            backend("What does the work [default: auto]"),
            adapter(),
            threads(),
            option("memory", "MB", "The most memory for pixels [default: 2048, or what one picture needs]")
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

/// The options of geometry but these, as defaults for the rows of a manifest.
fn row_defaults(left_out: &'static [&str]) -> impl Iterator<Item = Arg> {
    geometry_options().filter(|info| !left_out.contains(&info.name)).filter_map(|info| {
        let as_for = |argument: Arg, warp: &Warp| argument.help(format!("As for `quadwarp {warp}`"));
        Some(info.commands.first().into_iter().fold(from_table(info, None)?, as_for))
    })
}

const MOSAIC_ROWS: &str = "\
The manifest is CSV or JSON Lines. Each row has an input, and one of these:
  --yaw, --pitch, --roll   Where its camera points, in degrees: right, then up, then leaning right
  --rotation               The same as a 3 x 3 matrix from the camera to the world
  matrix                   Its homography to the canvas
  corners                  Where its corners go on the canvas
  from, to                 Points in it, and their places on the canvas
  nothing                  It goes where its georeference says
A row may have its own --fov, --calibration, --center, --mask, --opacity and --feather.

Example:
  printf 'input,--yaw\\na.jpg,-40\\nb.jpg,0\\nc.jpg,40\\n' > views.csv
  quadwarp mosaic views.csv -o panorama.jpg --fov 50 --projection cylindrical --size inside";

/// What `mosaic --help` lists. It takes any other option too, as a default for the rows that need such.
const MOSAIC_OPTIONS: &str = "manifest output size projection onto fov calibration fisheye convention filter background \
    linear-light feather no-antialias as-given format quality dpi nodata max-pixels backend adapter threads memory json quiet";

fn mosaic() -> Command {
    let command = Command::new("mosaic")
        .about("Blend many pictures into one, such as a panorama")
        .after_help(MOSAIC_ROWS)
        .arg(path("manifest", "MANIFEST", "A row for each picture").required(true))
        .arg(
            path("output", "OUT", "The picture to write; - is standard output")
                .short('o')
                .long("output")
                .required(true),
        )
        .args(row_defaults(&["track", "table", "relative"]));
    let helps = [
        ("size", "The canvas: fit, inside (no background), WxH, or 1200x to scale the one that fits [default: fit]"),
        ("projection", "The surface of a panorama: flat, cylindrical or equirectangular [default: flat]"),
        ("onto", "Draw over this picture"),
        ("fov", "Each photo's vertical field of view, or that of a fisheye's circle [default: from EXIF]"),
        ("calibration", "Each photo's lens: a file of OpenCV, ROS, Kalibr, COLMAP or the like"),
        ("fisheye", "The lens is a fisheye"),
        ("dpi", "The output's resolution"),
        ("convention", "What the matrices mean [default: opencv]"),
        ("feather", "Blend over so many pixels of each input [default: half its shorter side]"),
    ];
    with_shared_options(command).mut_args(|argument| {
        let name = argument.get_id().to_string();
        let help = helps.iter().filter(|it| it.0 == name).map(|it| it.1);
        help.fold(argument, Arg::help).hide(!MOSAIC_OPTIONS.split(' ').any(|shown| shown == name))
    })
}

pub fn command() -> Command {
    let mut root = Command::new("quadwarp")
        .about("Warp images in perspective: anti-aliased and fast, on any GPU or none")
        .version(env!("CARGO_PKG_VERSION"))
        .after_help(format!("Example:\n  {}\n\nExit status: 0; 1 when a job failed; 2 for a wrong call.", WARPS[0].2))
        .arg_required_else_help(true)
        .args_override_self(true);
    for (warp, about, sample) in WARPS {
        let options = geometry_options().filter(|info| info.commands.contains(&warp)).filter_map(|info| {
            from_table(info, Some(warp)).map(|argument| argument.required(info.required_by.contains(&warp)))
        });
        let files = [
            path("input", "INPUT", "Image files, videos or folders; - is standard input").required(true).num_args(1..),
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
        let mut command = example(warp.name(), about, sample).args(files).args(options);
        if warp == Warp::Rectify {
            let help = "Crop every box of a label file, or of each picture's file in a folder: labelme, CVAT, COCO, \
                        Pascal VOC, ICDAR, PaddleOCR, DOTA or YOLO";
            let boxes = path("boxes", "FILE|FOLDER", help).long("boxes").conflicts_with_all(["corners", "raw"]);
            command = command.arg(boxes.conflicts_with("track"));
        }
        if matches!(warp, Warp::Rectify | Warp::Place) {
            let others = if warp == Warp::Rectify { &["boxes", "track"][..] } else { &["track"] };
            command = command.mut_arg("corners", |corners| corners.required(false).required_unless_present_any(others));
        }
        let command = with_shared_options(command);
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
    .args(row_defaults(&["rotation", "center"]));
    let json = flag("json", "Print lines of JSON");
    let shell = Arg::new("shell").value_name("SHELL").required(true).value_parser(value_parser!(clap_complete::Shell));
    root.subcommands([
        mosaic(),
        with_shared_options(batch),
        example("devices", "List the GPU adapters and the CPU", "quadwarp devices").arg(json.clone()),
        example("bench", "Time each adapter and the CPU, checking every result", "quadwarp bench --markdown")
            .args([backend("Time only this backend"), adapter(), threads(), json])
            .arg(
                Arg::new("picture")
                    .value_name("PICTURE")
                    .value_parser(value_parser!(PathBuf))
                    .help("Warp this picture"),
            )
            .arg(
                option("size", "WxH", "The output's size [default: the picture's, or 1920x1080]")
                    .value_parser(crate::cli::bench::parse_size),
            )
            .arg(flag("markdown", "Print tables to paste into a report").conflicts_with("json"))
            .arg(flag("as-card", "On a software adapter, use the plans and the shaders of a graphics card"))
            .arg(flag("quick", "Use small images: a check that it works, not a measurement")),
        example("completions", "Print a shell's completion script", "quadwarp completions bash > quadwarp.bash")
            .arg(shell),
        example("man", "Print the manual page", "quadwarp man > quadwarp.1"),
    ])
}
