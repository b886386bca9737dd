//! The command line, on single images.

use quadwarp::files::Picture;
use quadwarp::{Color, Filter, Warp};

use crate::shell::Shell;
use crate::support::*;

const CORNERS: &str = "--corners '8,6 70,9 76,55 4,50'";

#[test]
fn rectify_gives_the_librarys_picture_on_every_backend_and_is_quiet() {
    let shell = Shell::new();
    let warp = Warp::rectify(quad([[8.0, 6.0], [70.0, 9.0], [76.0, 55.0], [4.0, 50.0]]), [50, 70])
        .unwrap()
        .filter(Filter::Lanczos3);
    for (backend, ran) in [("auto", "cpu"), ("cpu", "cpu"), ("reference", "reference"), ("gpu", "gpu")] {
        let done = shell.run(&format!(
            "rectify in.png -o out.png {CORNERS} --size 50x70 --filter lanczos --backend {backend} --json"
        ));
        let is_expected = |line: &str| backend == "gpu" && line.contains("only a software adapter");
        assert!(done.status == Some(0) && done.stderr.lines().all(is_expected), "{backend}: {}", done.stderr);
        assert_within(&shell.open("out.png"), &reference(&shell.open("in.png"), &warp), 1.0, backend);
        let [report] = &done.json()[..] else { panic!("not one line") };
        assert!(
            report["input"] == "in.png"
                && report["output"] == "out.png"
                && report["width"] == 50
                && report["height"] == 70
        );
        assert!(report["backend"] == ran && report["adapter"].is_string() == (ran == "gpu"), "{report}");
    }
}

#[test]
fn the_reported_matrix_repeats_the_warp() {
    let shell = Shell::new();
    for command in [
        "tilt --rotate -20 --tilt -40 --size fit",
        "place --corners '-30,-9 70,9 76,55 -4,50'",
        "view --position -9,-40,90 --pitch 25 --roll -5",
    ] {
        let done = shell.run(&format!("{command} in.png -o first.png --json")).expect(0, "");
        shell.write("report.json", &done.stdout);
        let size = format!("{}x{}", done.json()[0]["width"], done.json()[0]["height"]);
        shell.run(&format!("warp in.png -o second.png --matrix report.json --size {size}")).expect(0, "");
        assert_within(&shell.open("second.png"), &shell.open("first.png"), 1.0, command);
    }
}

#[test]
fn pairs_inverses_conventions_and_percentages_agree() {
    let shell = Shell::new();
    let spellings = [
        "warp --matrix '2 0 -10 0 2 6' --convention edges --size 80x60",
        "warp --matrix '2 0 -9.5 0 2 6.5 0 0 1'",
        "warp --matrix '0.5 0 5 0 0.5 -3 0 0' --convention pillow",
        "warp --matrix '0.5 0 5 0 0.5 -3' --convention edges --inverse",
        "warp --from '5,0 9,9 0,20 30,2 7,7' --to '0,6 8,24 -10,46 50,10 4,20'",
        "warp --from '5,0 9,9 0,20 30,2 7,7 20,30 1,1' --to '0,6 8,24 -10,46 50,10 4,20 30,66 70,3' --ransac 1",
        "place --corners '-12.5%,10% 150,6 150,210% -10,126' --size 80x60",
    ];
    let expected =
        Warp::place([80, 60], quad([[-10.0, 6.0], [150.0, 6.0], [150.0, 126.0], [-10.0, 126.0]]), [80, 60]).unwrap();
    for spelling in spellings {
        assert_eq!(shell.run(&format!("{spelling} in.png -o out.png --background teal")).expect(0, "").stderr, "");
        assert_within(
            &shell.open("out.png"),
            &reference(&shell.open("in.png"), &expected.background(Color::from_rgba8([0, 128, 128, 255]))),
            1.0,
            spelling,
        );
    }
}

#[test]
fn alpha_is_gained_only_where_it_is_needed_and_possible() {
    let shell = Shell::new();
    let rectify = format!("rectify {CORNERS} -o out.png");
    for (command, channels) in [
        ("tilt --tilt 30 -o out.png", 4),
        ("tilt --tilt 30 -o out.png --background white", 3),
        ("tilt --tilt 30 -o out.jpg", 3),
        ("tilt --rotate 90 --size fit -o out.png", 3),
        (&rectify, 3),
    ] {
        assert_eq!(shell.run(&format!("{command} in.png")).expect(0, "").stderr, "");
        assert_eq!(
            shell.open(if command.contains("jpg") { "out.jpg" } else { "out.png" }).format().channels(),
            channels,
            "{command}"
        );
    }
    assert_eq!(pixel(&shell.open("out.jpg"), 0, 0), [0; 3]);
}

#[test]
fn onto_joins_pictures_of_any_depth_and_channels() {
    let shell = Shell::new();
    shell.save("wall.png", paint([120, 90], formats()[4], |_, _, _| 0.25));
    shell.run("place in.png -o out.png --onto wall.png --corners '10,20 90,20 90,80 10,80'").expect(0, "");
    let (out, source) = (shell.open("out.png"), shell.open("in.png").view().convert(formats()[6]).unwrap());
    assert_eq!(
        (out.size(), out.format(), pixel(&out, 10, 20), pixel(&out, 89, 79)),
        ([120, 90], formats()[6], pixel(&source, 0, 0), pixel(&source, 79, 59))
    );
    assert_eq!(out.samples::<u16>().unwrap()[..3], [16384; 3]);
}

#[test]
fn a_wrong_call_or_file_names_its_cause_and_touches_no_output() {
    let shell = Shell::new();
    shell.write("out.png", "precious");
    shell.write("cut.png", &shell.read("in.png")[..500]);
    let cases = [
        (
            "rectify in.png --corners '0,0 9,0 0,7 9,7'",
            2,
            "sides cross; give the corners as top left, top right, bottom right, bottom left: \"0,0 9,0 9,7 0,7\"",
        ),
        ("rectify in.png --corners '0,0 9,0 2,2 0,9'", 2, "concave"),
        ("rectify in.png --corners '0,0 1,1 2,2 0,9'", 2, "flat"),
        ("rectify in.png --corners '0,0 9,0 9,9'", 2, "--corners: expected 8 numbers, found 6"),
        ("warp in.png --matrix '1 2 3 2 4 6 0 0 1'", 2, "singular"),
        ("warp in.png --matrix '1 0 nan 0 1 0'", 2, "not a finite number"),
        ("warp in.png --matrix missing.txt", 2, "missing.txt"),
        ("warp in.png", 2, "either a matrix"),
        ("warp in.png --from '0,0 1,1 2,2 3,3' --to '0,0 1,0 1,1 0,1'", 2, "collinear"),
        ("warp in.png --matrix '1 0 0 0 1 0 0 -0.05 1' --size fit", 1, "unbounded"),
        ("tilt in.png --size 0x5", 2, "no usable size"),
        ("tilt in.png --size 99999999999x5", 2, "no usable size"),
        ("tilt in.png --size 90000x90000", 1, "--max-pixels"),
        ("tilt in.png --max-pixels 1000", 1, "80 x 60 is more than the limit"),
        ("tilt in.png --fov 180", 2, "between 0 and 180"),
        ("tilt in.png --tilt 90", 1, "edge-on"),
        ("tilt in.png --filter fancy", 2, "nearest, linear, cubic, lanczos3"),
        ("tilt in.png --background blurple", 2, "not a CSS colour"),
        ("tilt missing.png", 1, "missing.png"),
        ("tilt cut.png", 1, "cut.png: damaged or truncated PNG"),
        ("tilt out.png", 2, "also an input"),
        ("tilt in.png --adapter 'no such card'", 1, "no such card"),
    ];
    for (command, status, message) in cases {
        shell.run(&format!("{command} -o out.png")).expect(status, message);
        assert_eq!((shell.read("out.png"), shell.list("").len()), (b"precious".to_vec(), 3), "{command}");
    }
    shell.run("tilt in.png -o out.xyz").expect(2, "--format");
    let without_gpu = |backend| {
        shell
            .command(&format!("tilt in.png -o new.png --backend {backend}"))
            .env("WGPU_BACKEND", "noop")
            .output()
            .unwrap()
    };
    crate::shell::Finished::from(without_gpu("gpu")).expect(1, "no GPU adapter");
    assert!(!shell.path("new.png").exists() && without_gpu("auto").status.success());
}

#[test]
#[cfg(unix)]
fn pipes_links_and_odd_names() {
    let shell = Shell::new();
    let piped = shell
        .script("$Q tilt - -o - --rotate 90 --size fit < in.png | $Q tilt - -o - --rotate -90 --size fit --format tif")
        .expect(0, "");
    assert!(
        piped.stdout.starts_with(b"II")
            && quadwarp::files::ReadOptions::new().decode(&piped.stdout).unwrap().image == shell.open("in.png")
    );
    shell.script("echo > real.png; ln -s real.png link.png; $Q tilt in.png -o link.png && test -L link.png && $Q tilt real.png -o /dev/null").expect(0, "");
    shell.script("$Q tilt in.png -o /dev/full").expect(1, "No space left");
    shell.script("$Q tilt /dev/zero -o out.png").expect(1, "not a PNG");
    let name = "a \"b\"\n\u{1b}\\\u{e9}.png";
    let done = shell.run(&format!("tilt '{name}' -o out.png --json")).expect(1, "\\n\\u{1b}");
    assert_eq!(done.json()[0]["input"], name);
}

#[test]
fn help_devices_completions_and_the_manual() {
    let shell = Shell::new();
    let text = |line: &str| String::from_utf8(shell.run(line).expect(0, "").stdout).unwrap();
    for command in ["rectify", "place", "tilt", "view", "warp", "batch", "devices", "bench"] {
        assert!(text(&format!("{command} --help")).contains(&format!("Example:\n  quadwarp {command}")));
        assert!(text("man").contains(&command.to_uppercase()) && text("completions bash").contains(command));
    }
    let devices = shell.run("devices --json").json();
    assert!(
        devices[0]["backend"] == "gpu"
            && devices[0]["software"].is_boolean()
            && devices.last().unwrap()["backend"] == "cpu"
    );
}

#[test]
fn the_gpu_backend_says_when_it_is_only_software() {
    let shell = Shell::new();
    let is_software = shell.run("devices --json").json()[0]["software"] == true;
    let says = |flags: &str| {
        shell.run(&format!("tilt in.png -o out.png {flags}")).expect(0, "").stderr.contains("only a software adapter")
    };
    assert_eq!(["--backend gpu", "--backend gpu --quiet", ""].map(says), [is_software, false, false]);
}

#[test]
#[ignore = "slow; scripts/test runs it"]
fn slow_bench_has_rows_for_every_device() {
    let shell = Shell::new();
    let devices = shell.run("devices --json").json();
    let rows = shell.run("bench --quick --json").expect(0, "").json();
    // Twelve from memory on each device, and 21 that stay on each GPU.
    assert_eq!(rows.len(), 12 * devices.len() + 21 * (devices.len() - 1));
    for row in rows.iter().filter(|row| row["backend"] == "gpu") {
        for rival in ["quadwarp", "plain_shader", "limit"] {
            let [best, median, spread] =
                ["best_ms", "median_ms", "spread_ms"].map(|key| row[rival][key].as_f64().unwrap());
            assert!(0.0 < best && best <= median && spread >= 0.0 && row[rival]["runs"] == 3, "{row}");
        }
        assert_eq!(row["quadwarp"]["host_ms"].is_number(), row["path"] != "memory", "{row}");
        assert_eq!(row["mipmaps"].is_object(), row["path"] == "textures", "{row}");
        let [ours, mipmaps] = ["quadwarp", "mipmaps"].map(|rival| row["aliasing_db"][rival].as_f64().unwrap());
        assert!(ours < -40.0 && (ours..-10.0).contains(&mipmaps), "{row}");
        for fact in ["version", "system", "processor", "adapter", "api", "driver"] {
            assert!(row[fact].as_str().is_some_and(|text| !text.is_empty()), "{fact} in {row}");
        }
    }
    let photo = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/photo.jpg");
    std::fs::copy(photo, shell.path("photo.jpg")).unwrap();
    let table = shell.run("bench photo.jpg --size 333x200 --quick --markdown --backend cpu").expect(0, "").stdout;
    let table = String::from_utf8(table).unwrap();
    assert!(table.contains("at 333 x 200") && table.lines().filter(|line| line.starts_with("| place |")).count() == 3);
    shell.run("bench --size 10x10").expect(2, "from 320x180");
    assert!(
        rows.iter().all(|row| row["total_ms"].is_f64())
            && rows[12]["upload_ms"].is_f64()
            && rows[12]["software"] == devices[0]["software"]
    );
}

#[test]
#[ignore = "needs QUADWARP_DATA"]
fn photographed_documents_come_out_in_their_true_shape() {
    let page = ("page.JPG", "87.8,644.3 1534.7,407 2363.3,2102.9 818,2779", 0.7727, 0.01);
    for (name, corners, aspect, tolerance) in
        [page, ("banknote.JPG", "657,876.6 2736.8,772.8 2861.7,1685.4 587.5,1742.6", 2.353, 0.015)]
    {
        let (photo, shell) = (data(&format!("photos/{name}")), Shell::new());
        let rectify = |options: &str| {
            shell.command(&format!("rectify '{}' -o out.ppm --corners '{corners}' {options}", photo.display()))
        };
        let shape = |options: &str| {
            assert!(rectify(options).status().unwrap().success());
            f64::from(shell.open("out.ppm").size()[0]) / f64::from(shell.open("out.ppm").size()[1])
        };
        assert!(
            (shape("") / aspect - 1.0).abs() < tolerance
                && (shape("--aspect a4").ln().abs() - 2f64.sqrt().ln()).abs() < 1e-3,
            "{name}"
        );
        if name == "page.JPG" {
            let warp =
                Warp::rectify(quad([[87.8, 644.3], [1534.7, 407.0], [2363.3, 2102.9], [818.0, 2779.0]]), [850, 1100])
                    .unwrap();
            let expected = reference(&Picture::read(&photo).unwrap().image, &warp);
            for api in if cfg!(target_os = "linux") { vec!["vulkan", "gl"] } else { vec!["vulkan,metal,dx12"] } {
                assert!(rectify("--size 850x1100 --backend gpu").env("WGPU_BACKEND", api).status().unwrap().success());
                assert!(psnr(&shell.open("out.ppm"), &expected) > 47.0, "{api}");
                assert_within(&shell.open("out.ppm"), &expected, 6.0, api);
            }
        }
    }
}

#[test]
fn fits_report_their_inliers_and_any_warp_draws_onto_a_picture() {
    let shell = Shell::new();
    let pairs = "--from '0,0 80,0 80,60 0,60 40,30 9,50' --to '5,5 45,5 45,35 5,35 70,2 9.5,30'";
    let report = shell.run(&format!(
        "warp in.png -o out.png {pairs} --model similarity --ransac 1 --max-trials 1e3 --confidence 99% --json"
    ));
    assert!(report.json()[0]["inliers"] == 5 && report.json()[0]["rms_error"].as_f64().unwrap() < 1e-9);
    assert_eq!(
        shell.run("warp in.png -o out.png --from '0,0 80,0 0,60' --to '5,5 70,9 2,50' --json").json()[0]["matrix"][2]
            [0],
        0.0
    );
    shell.run(&format!("warp in.png -o out.png {pairs} --max-trials 9")).expect(2, "give ransac too");
    shell.run("rectify in.png -o out.png --corners '70,9 4,50 8,6 76,55' --sort-corners").expect(0, "");
    shell.run(&format!("rectify in.png -o ordered.png {CORNERS}")).expect(0, "");
    assert_eq!(shell.read("out.png"), shell.read("ordered.png"));

    shell.save("wall.png", paint([150, 140], shell.open("in.png").format(), |_, _, _| 1.0));
    for command in ["tilt --tilt 40", "view --position 0,0,200", "warp --matrix '1 0.2 9 0 1 9'"] {
        shell.run(&format!("{command} in.png -o out.png --onto wall.png")).expect(0, "");
        shell.run(&format!("{command} in.png -o white.png --size 150x140 --background white")).expect(0, "");
        assert_within(&shell.open("out.png"), &shell.open("white.png"), 1.0, command);
        shell.run(&format!("{command} in.png -o out.png --onto wall.png --size 9x9")).expect(2, "not both");
    }
}

#[test]
fn a_table_is_drawn_onto_a_picture_of_any_size() {
    let shell = Shell::new();
    shell.save("in.png", paint([8, 8], quadwarp::PixelFormat::GRAY8, |_, _, _| 0.8));
    shell.save("wall.png", paint([41, 9], quadwarp::PixelFormat::GRAY8, |_, _, _| 0.2));
    // A mesh of 2 x 2 nodes. Its x runs from 0 to 40, so the source ends a fifth of the way across.
    let header = b"\x93NUMPY\x01\x00\x3c\x00{'descr': '<f4', 'fortran_order': False, 'shape': (2,2,2)} \n";
    let nodes = [0f32, 0.0, 40.0, 0.0, 0.0, 7.0, 40.0, 7.0].map(f32::to_le_bytes);
    shell.write("mesh.npy", [&header[..], nodes.as_flattened()].concat());
    shell.run("remap in.png -o out.png --table mesh.npy --onto wall.png").expect(0, "");
    let drawn = shell.open("out.png");
    assert_eq!((drawn.size(), [4, 20].map(|x| pixel(&drawn, x, 4)[0])), ([41, 9], [204, 51]));
    shell.run("remap in.png -o out.png --table mesh.npy --onto wall.png --size 9x9").expect(2, "not both");
}
