//! Requests that would lose a file or draw a wrong picture are refused, and ordinary work is not.

use quadwarp::{Image, PixelFormat};

use crate::shell::Shell;
use crate::support::*;

const QUAD: &str = "5,5 70,8 66,50 9,55";
const MIRRORED: &str = "5,5 9,55 66,50 70,8";
const CAMERA: &str = "camera_matrix: [70, 0, 39, 0, 70, 30, 0, 0, 1]\n";

fn npy(shape: &str, values: &[f32]) -> Vec<u8> {
    let header = format!("{{'descr': '<f4', 'fortran_order': False, 'shape': {shape}}}");
    [&b"\x93NUMPY\x01\x00"[..], &[header.len() as u8, 0], header.as_bytes(), bytemuck::cast_slice(values)].concat()
}

fn with_doubtful_files() -> Shell {
    let shell = Shell::new();
    shell.write("four.yaml", format!("{CAMERA}D: [-0.2, 0.05, 0, 0]"));
    shell.write("five.yaml", format!("{CAMERA}D: [-0.2, 0.05, 0, 0, 0]"));
    shell.write("corner.yaml", "camera_matrix: [140, 0, 79, 0, 140, 59, 0, 0, 1]\nD: [-0.2, 0.05, 0, 0, 0]");
    shell.write("grid.npy", npy("(2, 2, 2)", &[-1.0, -1.0, 1.0, -1.0, -1.0, 1.0, 1.0, 1.0]));
    shell.write(
        "a.json",
        r#"{"shapes": [{"points": [[5,5],[70,8],[66,50],[9,55]]}], "imageWidth": 160, "imageHeight": 120}"#,
    );
    shell.save("ones.png", Image::from_vec((0..4800).map(|at| (at % 2) as u8).collect(), [80, 60], 1).unwrap());
    shell.save("logo.png", paint([80, 60], PixelFormat::RGBA8, |x, _, channel| f64::from(channel == 3 && x < 40)));
    shell
}

#[test]
fn geometry_that_cannot_be_meant_is_refused_until_the_flag_that_its_error_names() {
    let shell = with_doubtful_files();
    for (line, cause, flag) in [
        (format!("rectify in.png --corners '{MIRRORED}'"), "anticlockwise", "--mirror"),
        (format!("rectify in.png --corners '{MIRRORED}'"), "anticlockwise", "--sort-corners"),
        (format!("place in.png --corners '{MIRRORED}'"), "anticlockwise", "--mirror"),
        ("rectify in.png --corners '.1,.1 .9,.1 .9,.9 .1,.9'".into(), "as 12%", "--as-given"),
        ("rectify in.png --corners '500,500 600,500 600,600 500,600'".into(), "off the picture", "--as-given"),
        ("rectify in.png --corners a.json".into(), "labelled at 160 x 120", "--as-given"),
        (format!("warp in.png --from '{QUAD}' --to '0,0 80,0 0,60 80,60'"), "horizon", "--as-given"),
        ("remap in.png --table grid.npy".into(), "(grid + 1) / 2", "--as-given"),
        ("warp in.png --matrix '1 0 0 0 1 0' --mask ones.png".into(), "only 0 and 1", "--as-given"),
        ("undistort in.png --calibration four.yaml".into(), "names no model", "--standard"),
        ("undistort in.png --calibration four.yaml".into(), "names no model", "--fisheye"),
        ("undistort in.png --calibration corner.yaml".into(), "image_width", "--as-given"),
        ("undistort in.png --calibration equirectangular --fov 60".into(), "GPano", "--as-given"),
    ] {
        shell.run(&format!("{line} -o bad/out.png")).expect(1, cause).expect(1, flag);
        let said = shell.run(&format!("{line} -o out.png {flag}")).expect(0, "").stderr;
        assert_eq!(said.contains(cause), flag == "--as-given", "{line}: {said}");
    }
    assert_eq!(shell.list("bad"), [""; 0]);
}

#[test]
fn what_leaves_the_picture_or_mirrors_by_a_matrix_is_drawn() {
    let shell = Shell::new();
    shell.save("black.png", Image::new([80, 60], PixelFormat::GRAY8).unwrap());
    shell.write("in.y4m", [&b"YUV4MPEG2 W2 H2 F25:1 Cmono\n"[..], b"FRAME\nabcd", b"FRAME\nabcd"].concat());
    shell.write("track.csv", "50,50,54,50,54,54,50,54\n0,0,2,0,2,2,0,2\n");
    for line in [
        "warp in.png -o out.png --matrix '-1 0 79 0 1 0'",
        "warp in.png -o out.png --matrix '1 0 500 0 1 0'",
        "warp in.png -o out.png --matrix '1 0 0 0 1 0' --mask black.png",
        "place in.png -o out.png --onto black.png --corners '500,500 600,500 600,600 500,600'",
        "rectify in.png -o out.png --corners '500,500 600,500 600,600 500,600' --border repeat",
        "rectify in.y4m -o out.y4m --track track.csv",
    ] {
        shell.run(line).expect(0, "");
    }
}

#[test]
fn a_stored_manifest_that_is_now_refused_runs_unchanged_with_one_flag() {
    let rows = [
        format!("in.png,a.png,\"{MIRRORED}\""),
        "in.png,b.png,\".1,.1 .9,.1 .9,.9 .1,.9\"".into(),
        "in.png,c.png,\"500,500 600,500 600,600 500,600\"".into(),
        format!("in.png,d.png,\"{QUAD}\",five.yaml"),
        format!("in.png,e.png,\"{QUAD}\",,four.yaml"),
        format!("logo.png,f.jpg,\"{QUAD}\""),
        "in.png,g.png,,,,1 0 0 0 1 0,in.png,9x9".into(),
        format!("in.png,../h.png,\"{QUAD}\""),
        format!("in.png,i.dat,\"{QUAD}\""),
    ];
    let (shell, header) = (with_doubtful_files(), "input,output,corners,calibration,--calibration,matrix,onto,size");
    for row in &rows {
        shell.write("one.csv", format!("{header}\n{row}\n"));
        let refused = shell.run("batch one.csv -o out/deep");
        assert!(refused.status != Some(0) && refused.stderr.contains("--as-given"), "{row}: {}", refused.stderr);
    }
    assert_eq!(shell.list("out"), [""; 0]);
    shell.write("all.csv", format!("{header}\n{}\n", rows.join("\n")));
    shell.run("batch all.csv -o out/deep --as-given").expect(0, "9 written");
    shell.run(&format!("rectify in.png -o mirrored.png --mirror --corners '{MIRRORED}'")).expect(0, "");
    assert_eq!(shell.open("out/deep/a.png"), shell.open("mirrored.png"));
    assert_eq!(shell.open("out/deep/g.png").size(), [9, 9]);

    // A doubtful row fails alone, and other data may still go by the name of a calibration.
    shell.write("two.csv", format!("{header}\n{}\nin.png,good.png,\"{QUAD}\",done in May\n", rows[0]));
    shell.run("batch two.csv -o two").expect(1, "1 written, 1 failed");
}

#[test]
fn a_manifest_replaces_no_file_that_is_not_a_picture_in_its_output_folder() {
    let shell = Shell::new();
    ["notes.txt", "out/notes.txt", "out/Makefile"].into_iter().for_each(|name| shell.write(name, "mine"));
    let absolute = shell.path("in2.png").display().to_string();
    for output in ["../notes.txt", "..\\in2.png", "sub/../../in2.png", &absolute, "notes.txt", "Makefile"] {
        shell.write(
            "m.csv",
            format!("input,output,corners,--as-given\nin.png,ok.png,\"{QUAD}\"\nin.png,{output},\"{QUAD}\",true"),
        );
        shell.run("batch m.csv -o out").expect(2, "line 3: the output");
    }
    let manifest = format!("input,output,corners\nin.png,m.csv,\"{QUAD}\"");
    shell.write("m.csv", &manifest);
    shell.run("batch m.csv --as-given").expect(2, "also an input");
    assert_eq!(shell.list(""), ["in.png", "m.csv", "notes.txt", "out/Makefile", "out/notes.txt"]);
    assert_eq!([shell.read("notes.txt"), shell.read("m.csv")], [b"mine".into(), manifest.into_bytes()]);

    let inside = shell.path("out/b.png").display().to_string();
    shell.write("m.csv", format!("input,output,corners\nin.png,sub/../a.png,\"{QUAD}\"\nin.png,{inside},\"{QUAD}\""));
    shell.run("batch m.csv -o out").expect(0, "2 written");
}

#[test]
fn a_file_that_nobody_named_is_never_replaced() {
    let shell = Shell::new();
    ["week2/in.png", "week2/new.png"].into_iter().for_each(|name| shell.save(name, noise([80, 60], PixelFormat::RGB8)));
    shell.write("week2/m.csv", format!("input,corners\nin.png,\"{QUAD}\"\nnew.png,\"{QUAD}\""));
    let before = shell.read("in.png");
    shell.run("batch week2/m.csv").expect(1, "in.png would be replaced").expect(1, "1 written, 1 failed");
    assert_eq!(shell.read("in.png"), before);
    shell.run("batch week2/m.csv --as-given").expect(0, "2 written");
}

#[test]
fn onto_holds_for_a_row_with_a_matrix() {
    let shell = Shell::new();
    shell.save("wall.png", noise([100, 90], PixelFormat::RGB8));
    shell.run("warp in.png -o expected.png --matrix '1 0 5 0 1 7' --onto wall.png").expect(0, "");
    shell.write("column.csv", "input,output,matrix,onto\nin.png,a.png,1 0 5 0 1 7,wall.png");
    shell.write("flag.csv", "input,output,matrix\nin.png,b.png,1 0 5 0 1 7");
    shell.run("batch column.csv").expect(0, "");
    shell.run("batch flag.csv --onto wall.png").expect(0, "");
    assert!([shell.open("a.png"), shell.open("b.png")].iter().all(|drawn| *drawn == shell.open("expected.png")));
}

#[test]
fn each_file_with_a_warning_is_named_or_counted_and_an_unread_photo_fails() {
    let shell = Shell::new();
    (0..8).for_each(|index| shell.write(&format!("all/{index}.png"), shell.read("in.png")));
    let said = shell.run("warp all -o out --matrix '1 0 500 0 1 0'").expect(0, "3 more, 8 in all").stderr;
    assert!((0..5).all(|index| said.contains(&format!("{index}.png: none of"))), "{said}");
    shell.write("all/phone.HEIC", "");
    shell.run("tilt all -o out").expect(1, "phone.HEIC").expect(1, "8 written, 1 failed");
}

#[cfg(target_os = "linux")]
#[test]
fn an_array_past_the_limit_is_refused_by_its_length() {
    let shell = Shell::new();
    shell.write("big.npy", npy("(2, 2, 2)", &[]));
    std::fs::File::options().write(true).open(shell.path("big.npy")).unwrap().set_len((1 << 30) + 100).unwrap();
    // With this little memory, reading it would fail otherwise.
    shell
        .script("ulimit -v 600000; $Q remap in.png -o out.png --table big.npy --backend cpu")
        .expect(2, "longer than the limit");
}

#[cfg(unix)]
#[test]
fn a_video_that_cannot_be_finished_leaves_the_old_one() {
    let shell = Shell::new();
    shell.script("ffmpeg -v error -f lavfi -i testsrc=size=160x120:duration=0.4 -pix_fmt yuv420p in.y4m").expect(0, "");
    for name in ["out.mp4", "out.mkv", "out.webm"] {
        shell.run(&format!("tilt in.y4m -o {name} --rotate 9")).expect(0, "");
        let whole = shell.read(name);
        // Files may grow to within a kilobyte of the end, and then a write fails as on a full disk.
        let limited = format!(
            "trap '' XFSZ; ulimit -f {}; $Q tilt in.y4m -o {name} --rotate 9 --backend cpu",
            (whole.len() - 1) / 1024
        );
        shell.script(&limited).expect(1, "ffmpeg failed");
        assert_eq!(shell.read(name), whole, "{name}");
    }
    assert_eq!(shell.list(""), ["in.png", "in.y4m", "out.mkv", "out.mp4", "out.webm"]);
}

#[cfg(target_os = "linux")]
#[test]
fn ffmpeg_ends_with_a_run_that_is_killed() {
    let shell = Shell::new();
    // This stands for an encoder that has much left to do when its pipe closes.
    shell.write("bin/ffmpeg", "#!/bin/sh\ncase $* in *-codecs*|*-encoders*|*-version*) PATH=${PATH#*:} exec ffmpeg \"$@\";; esac\necho $$ > pid.tmp; mv pid.tmp pid; exec sleep 60\n");
    shell.write("in.y4m", [&b"YUV4MPEG2 W16 H16 F25:1 Cmono\nFRAME\n"[..], &[99; 256]].concat());
    for stop in ["kill -9 $!", "kill -TERM $!; sleep 0.3; kill -TERM $!"] {
        let script = format!(
            "rm -f pid; chmod +x bin/ffmpeg; PATH=$PWD/bin:$PATH $Q tilt in.y4m -o out.mp4 --backend cpu &
             for _ in $(seq 600); do [ -e pid ] && break; sleep 0.05; done; [ -e pid ] || exit 2; {stop}; wait
             for _ in $(seq 400); do grep -qs 'State:.[RS]' /proc/$(cat pid)/status || exit 0; sleep 0.05; done; exit 1"
        );
        shell.script(&script).expect(0, "");
    }
    // Whatever still has the hidden file open cannot write into the next run's.
    let script = "exec 3>>$(ls .quadwarp-*); $Q tilt in.y4m -o out.mp4 --resume && cp out.mp4 copy && echo late >&3 && cmp out.mp4 copy";
    shell.script(script).expect(0, "");
}
