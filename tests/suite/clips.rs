//! Whole video jobs from the command line: containers through the real ffmpeg, tracks, and video as a canvas.
#![cfg(unix)]

use std::time::Duration;

use quadwarp::{Image, PixelFormat};
use serde_json::Value;

use crate::shell::Shell;

pub const SAME: &str = "--matrix '1 0 0 0 1 0'";

/// Five frames of 64 x 48 from one of ffmpeg's sources.
pub fn make(shell: &Shell, source: &str, rest: &str) {
    shell.script(&format!("ffmpeg -v error -f lavfi -i {source}size=64x48:rate=25:duration=0.2 {rest}")).expect(0, "");
}

pub fn streams(shell: &Shell, name: &str) -> Value {
    let probe = format!("ffprobe -v error -count_frames -show_streams -of json 'file:{name}'");
    shell.script(&probe).expect(0, "").json().remove(0)["streams"].take()
}

/// The colour at one place in every frame, as a player shows it.
pub fn colors(shell: &Shell, name: &str, [x, y]: [u32; 2]) -> Vec<[u8; 3]> {
    let filters = format!("scale=flags=accurate_rnd+full_chroma_int,format=rgb24,crop=1:1:{x}:{y}");
    shell
        .script(&format!("ffmpeg -v error -i {name} -vf {filters} -fps_mode passthrough -f rawvideo -"))
        .expect(0, "")
        .stdout
        .as_chunks()
        .0
        .into()
}

#[track_caller]
pub fn assert_colors(got: &[[u8; 3]], expected: &[[u8; 3]]) {
    let is_near = got.as_flattened().iter().zip(expected.as_flattened()).all(|(a, b)| a.abs_diff(*b) <= 4);
    assert!(got.len() == expected.len() && is_near, "{got:?}, not {expected:?}");
}

/// Grey frames of 8 x 4 whose pixels are numbered.
fn numbered(frames: u8) -> Vec<u8> {
    let frame = |index: u8| [&b"FRAME\n"[..], &(1..=32).map(|at| 32 * index + at).collect::<Vec<u8>>()].concat();
    [b"YUV4MPEG2 W8 H4 F25:1 Cmono XCOLORRANGE=FULL\n".to_vec()]
        .into_iter()
        .chain((0..frames).map(frame))
        .flatten()
        .collect()
}

pub fn first_pixels(y4m: &[u8]) -> Vec<u8> {
    y4m.windows(7).filter(|window| window.starts_with(b"FRAME\n")).map(|window| window[6]).collect()
}

#[test]
fn a_container_keeps_its_sound_rate_depth_colours_and_turn() {
    let shell = Shell::new();
    let tags = "setparams=colorspace=bt709:color_primaries=bt709:color_trc=bt709";
    for (format, output) in
        [("yuv420p", "out.mp4"), ("yuv420p10le", "out.mov"), ("yuv422p", "out.mkv"), ("yuv420p", "out.webm")]
    {
        let sources =
            "-f lavfi -i color=0x00c000:size=64x48:rate=30000/1001:duration=0.2 -f lavfi -i sine=duration=0.2";
        let filters = format!("scale=out_color_matrix=bt709,format={format}");
        shell.script(&format!("ffmpeg -v error -y {sources} -vf {filters},{tags} in.mp4")).expect(0, "");
        let done = shell.run(&format!("rectify in.mp4 -o {output} --corners '4,4 49,4 49,37 4,37'")).expect(0, "");
        let [before, after] = ["in.mp4", output].map(|name| streams(&shell, name));
        for key in ["pix_fmt", "r_frame_rate", "nb_read_frames", "color_space", "color_primaries", "color_transfer"] {
            assert_eq!(after[0][key], before[0][key], "{output}: {key}");
        }
        assert_eq!((&after[1]["codec_type"], done.stderr.as_str()), (&"audio".into(), ""));
        assert_eq!(after[0]["width"], if output == "out.webm" { 45 } else { 44 });
        assert_colors(&colors(&shell, output, [20, 20]), &[[0, 192, 0]; 6]);
    }
    // Newer releases of ffmpeg state a turn with the first option, and older ones with the second.
    let turn = "ffmpeg -v error -y -display_rotation 90 -i in.mp4 -c copy turned.mp4 \
                || ffmpeg -v error -y -i in.mp4 -c copy -metadata:s:v rotate=90 turned.mp4";
    shell.script(turn).expect(0, "");
    shell.run(&format!("warp turned.mp4 -o up.mp4 {SAME}")).expect(0, "");
    let upright = &streams(&shell, "up.mp4")[0];
    assert_eq!(
        [&upright["width"], &upright["height"], &upright["side_data_list"]],
        [&48.into(), &64.into(), &Value::Null]
    );
    shell.run("tilt in.mp4 -o odd.mp4 --size 51x37").expect(0, "so the output is 50 x 36");
    shell.run("tilt in.mp4 -o out.y4m").expect(0, "setparams=colorspace=bt709");
}

#[test]
fn a_name_is_only_a_name_and_a_failure_leaves_nothing() {
    let shell = Shell::new();
    make(&shell, "testsrc=", "-pix_fmt yuv420p plain.mp4");
    for name in ["-i.mp4", "concat:a|b.mp4", "pipe:0.mp4", "50% $(x).mp4"] {
        shell.write(name, shell.read("plain.mp4"));
        shell.run(&format!("tilt '--output=out/{name}' --size 20x20 -- '{name}'")).expect(0, "");
        assert_eq!(streams(&shell, &format!("out/{name}"))[0]["nb_read_frames"], "5");
    }
    shell.write("cut.mp4", &shell.read("plain.mp4")[..600]);
    shell.write("list.mp4", "ffconcat version 1.0\nfile plain.mp4\n");
    shell.run("tilt cut.mp4 -o bad/a.mp4").expect(1, "moov atom not found");
    shell.run("tilt list.mp4 -o bad/a.mp4").expect(1, "not on whitelist");
    shell.run("tilt plain.mp4 -o bad/a.mp4 --size 40000x2").expect(1, "ffmpeg failed");
    shell.run("tilt plain.mp4 -o bad/a.avi").expect(1, "end the output in .y4m, .mp4");
    shell.run("tilt in.png -o bad/a.mp4").expect(1, "only video");
    shell.script("PATH= $Q tilt plain.mp4 -o bad/a.mp4").expect(1, "apt install ffmpeg");
    assert_eq!(shell.list("bad"), [""; 0]);
}

#[test]
fn an_interrupted_video_leaves_no_file_though_its_pipe_is_stalled() {
    use std::io::Write;
    let shell = Shell::new();
    for output in ["out/a.y4m", "out/a.mp4"] {
        let mut command = shell.command(&format!("warp - -o {output} {SAME}"));
        let mut child = command.stdin(std::process::Stdio::piped()).spawn().unwrap();
        let mut pipe = child.stdin.take().unwrap();
        pipe.write_all(&numbered(2)).unwrap();
        while shell.list("out").is_empty() && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(10));
        }
        shell.script(&format!("kill -INT {}", child.id())).expect(0, "");
        assert_eq!((child.wait().unwrap().code(), shell.list("out")), (Some(130), vec![]));
    }
}

#[test]
fn resuming_redoes_a_video_that_was_cut() {
    let (shell, line) = (Shell::new(), format!("warp in.y4m -o out.y4m {SAME} --resume --json"));
    shell.write("in.y4m", &numbered(3)[..numbered(2).len() + 9]);
    shell.run(&line).expect(1, "frame 3 ends");
    shell.run(&line).expect(1, "frame 3 ends");
    shell.write("in.y4m", numbered(5));
    shell.run(&line).expect(0, "");
    assert_eq!(shell.read("out.y4m"), numbered(5));
    assert_eq!(shell.run(&line).expect(0, "").json()[0]["skipped"], true);
}

#[test]
fn shapes_and_angles_hold_on_the_screen_where_pixels_are_wide() {
    let shell = Shell::new();
    // It is shown as a white square of 40 x 40.
    shell.write("in.y4m", [&b"YUV4MPEG2 W20 H40 A2:1 Cmono XCOLORRANGE=FULL\nFRAME\n"[..], &[255; 800]].concat());
    for options in [
        "tilt --rotate 90 --size fit",
        "rectify --corners '0,0 20,0 20,40 0,40'",
        "rectify --aspect 1:1 --corners '0,0 20,0 20,40 0,40'",
    ] {
        shell.run(&format!("{options} in.y4m -o out.y4m")).expect(0, "");
        assert_eq!(shell.read("out.y4m"), shell.read("in.y4m"), "{options}");
    }
    shell.run("tilt in.y4m -o out.y4m --onto in.png").expect(0, "");
    assert!(shell.read("out.y4m").starts_with(b"YUV4MPEG2 W80 H60 F25:1 Ip A1:1 "));
}

#[test]
fn what_y4m_does_not_state_is_said_or_can_be_given() {
    let shell = Shell::new();
    let stream = [&b"YUV4MPEG2 W2 H2 XYSCSS=422\nFRAME\n"[..], b"12345678"].concat();
    shell.write("in.y4m", &stream);
    assert_eq!(shell.run(&format!("warp in.y4m -o - {SAME}")).expect(0, "").stdout, stream);
    let green = "warp in.y4m -o - --matrix '1 0 1.5 0 1 0' --size 10x2 --background #00c000";
    let luma = |done: crate::shell::Finished| done.stdout[done.stdout.len() - 21];
    assert_eq!(luma(shell.run(green).expect(0, "is taken as bt601")), 113);
    assert_eq!(luma(shell.run(&format!("{green} --color-matrix BT.709")).expect(0, "setparams=colorspace=bt709")), 134);
    shell.run("tilt in.y4m -o - --size 5x4").expect(0, "give an even --size");
    shell.script("$Q tilt - -o - < /dev/null").expect(1, "-strict -1");
}

#[test]
fn one_of_several_pictures_in_a_file_has_to_be_chosen() {
    let shell = Shell::new();
    for codec in ["png", "mjpeg", "ppm", "pam"] {
        for frames in [1, 3] {
            make(&shell, "testsrc=", &format!("-y -frames:v {frames} -c:v {codec} -f image2pipe many"));
            shell
                .run("tilt many -o out.png")
                .expect(i32::from(frames > 1), if frames > 1 { "all 3, so choose" } else { "" });
            shell.run(&format!("tilt many -o out.png --page {frames}")).expect(0, "");
        }
    }
}

#[test]
fn a_track_reads_the_same_however_it_was_saved() {
    let shell = Shell::new();
    shell.write("in.y4m", numbered(3));
    let [first, last] = ["0,0,4,0,4,2,0,2", "2,1,6,1,6,3,2,3"];
    let [first_pairs, last_pairs] = ["[[0,0],[4,0],[4,2],[0,2]]", "[[2,1],[6,1],[6,3],[2,3]]"];
    let header = "{'descr': '<f4', 'fortran_order': False, 'shape': (3, 4, 1, 2), }";
    let numbers = format!("{first},{}{last}", "NaN,".repeat(8));
    let floats: Vec<u8> = numbers.split(',').flat_map(|number| number.parse::<f32>().unwrap().to_le_bytes()).collect();
    let texts = [
        format!("{first}\nnan,nan,nan,nan,nan,nan,nan,nan\n{last}\n\n"),
        format!("\u{feff}frame,x1,y1,x2,y2,x3,y3,x4,y4,\r\n1,{first},\r\n2,,,,,,,,,\r\n3,{last},\r\n"),
        format!(",0,1,2,3,4,5,6,7\n0,{first}\n1\n2,{last}\n"),
        format!("{first}\n,,,,,,,\n{last}\n").replace(',', ";").replace('4', "4,000"),
        format!("sep=;\nTrack of the slide\n\nframe;note;x1;y1;x2;y2;x3;y3;x4;y4\n0;\"a; b\";{first}\n;;\n1;lost\n2;;{last}\n;;;\n").replace(',', ";"),
        "y4,x4,y3,x3,y2,x2,y1,x1,score\n2,0,2,4,0,4,0,0,0.9\n,,,,,,,,\n3,2,3,6,1,6,1,2,0.8\n,,,,,,,,\n".into(),
        "tl_x|tl_y|tr_x|tr_y|bl_x|bl_y|br_x|br_y\n0|0|4|0|0|2|4|2\nnan\n2|1|6|1|2|3|6|3".into(),
        "# x1 x2 x3 x4 y1 y2 y3 y4\n0 4 4 0 0 0 2 2\nnan\n2 6 6 2 1 1 3 3".into(),
        format!("# from a tracker\n{first}\nnan\n{last}").replace(',', " "),
        format!("[{first_pairs}, [[NaN, NaN], [NaN, NaN], [NaN, NaN], [NaN, NaN]], {last_pairs}]"),
        format!(r#"{{"fps": 25, "frames": [{first_pairs}, null, {last_pairs}]}}"#),
        format!(r#"{{"2": {last_pairs}, "0": {first_pairs}, "1": null}}"#),
        format!(
            "{{\"frame\": 0, \"corners\": {first_pairs}}}\n{{\"frame\": 1, \"corners\": null}}\n{{\"frame\": 2, \"corners\": {last_pairs}}}"
        ),
    ];
    let array = [&b"\x93NUMPY\x01\x00"[..], &[header.len() as u8, 0], header.as_bytes(), &floats].concat();
    for track in texts.map(String::into_bytes).into_iter().chain([array]) {
        shell.write("track", &track);
        let done = shell.run("rectify in.y4m -o - --track track");
        assert_eq!(first_pixels(&done.stdout), [1, 0, 75], "{}: {}", String::from_utf8_lossy(&track), done.stderr);
    }
    shell.write("track", "1,0,0,0,1,0\n1,0,-1,0,1,0\n1,0,-2,0,1,-1\n");
    assert_eq!(first_pixels(&shell.run("warp in.y4m -o - --track track").expect(0, "").stdout), [1, 34, 75]);
}

#[test]
fn a_track_that_is_wrong_or_of_another_length_says_so() {
    let (shell, quad) = (Shell::new(), "0,0,4,0,4,2,0,2\n");
    shell.write("in.y4m", numbered(3));
    for (rows, counts, written) in
        [(2, "the track has 2, and in.y4m has 3", 2), (5, "the track has 5, and in.y4m has 3", 3)]
    {
        shell.write("track", quad.repeat(rows));
        shell.run("rectify in.y4m -o bad/out.y4m --track track").expect(1, counts);
        shell.run("rectify in.y4m -o out.y4m --track track --as-given").expect(0, counts);
        assert_eq!(first_pixels(&shell.read("out.y4m")).len(), written);
    }
    for (track, line, status, message) in [
        (format!("0,{quad}2,{quad}"), "rectify in.y4m", 2, "row 2 has 2 in place of 1"),
        (format!("{quad}0,0,4,0,4,2\n"), "rectify in.y4m", 2, "line 2 has 6 numbers"),
        (format!("frame,x1,y1,x2,y2,x3,y3,x4\n{quad}"), "rectify in.y4m", 2, "no column y4"),
        ("x1,y1,x2,y2,x3,y3,x4,y4\n0,0,4,O,4,2,0,2".into(), "rectify in.y4m", 2, "line 2, column \"y2\": \"O\" is not"),
        (format!("frame,h11,h12,h13,h21,h22,h23,h31,h32\n5,{quad}"), "warp in.y4m", 2, "9 or 6 entries"),
        (format!("{quad}0,0,4,2,4,0,0,2\n{quad}"), "rectify in.y4m", 1, "row 2 of the track"),
        (format!("0,{quad}1,{quad}2,{quad}"), "warp in.y4m", 2, "use rectify or place"),
        (quad.repeat(3), "rectify in.y4m --corners 0,0,4,0,4,2,0,2", 2, "give only one"),
        (String::new(), "rectify in.y4m", 2, "found no numbers"),
    ] {
        shell.write("track", track);
        shell.run(&format!("{line} -o bad/out.y4m --track track")).expect(status, message);
    }
    shell.write("track", quad);
    shell.run("rectify in.png -o bad/out.png --track track").expect(1, "a track is for video");
    assert_eq!(shell.list("bad"), [""; 0]);
}

#[test]
fn a_still_or_another_video_is_drawn_onto_a_video_in_its_own_colours() {
    let (shell, blue) = (Shell::new(), [0, 0, 200]);
    let mut logo = Image::new([2, 2], PixelFormat::RGBA8).unwrap();
    logo.as_bytes_mut().copy_from_slice(&[200, 0, 0, 128].repeat(4));
    shell.save("logo.png", logo);
    make(&shell, "color=0x00c000:", "-pix_fmt yuvj444p green.y4m");
    let (left, right) = ("4,4,28,4,28,40,4,40\n", "36,4,60,4,60,40,36,40\n");
    shell.write("track", [left, left, "nan\n", right, right].concat());
    for format in ["yuv420p", "yuv422p10le"] {
        let options = format!(
            "-y -vf format=rgb24,scale=out_color_matrix=bt709,format={format} -colorspace bt709 -c:v ffv1 blue.mkv"
        );
        make(&shell, "color=0x0000c8:", &options);
        for (input, color) in [("logo.png", [100, 0, 100]), ("green.y4m", [0, 192, 0])] {
            shell.run(&format!("place {input} -o out.mkv --onto blue.mkv --track track")).expect(0, "");
            assert_colors(&colors(&shell, "out.mkv", [16, 20]), &[color, color, blue, blue, blue]);
            assert_colors(&colors(&shell, "out.mkv", [48, 20]), &[blue, blue, blue, color, color]);
        }
    }
}

#[test]
fn inside_holds_in_every_frame_and_a_mask_in_every_plane() {
    let shell = Shell::new();
    shell.write("in.y4m", numbered(3));
    shell.write("track", "1,0,0,0,1,0\n1,0,2,0,1,0\n1,0,-1,0,1,-1\n");
    let inside = shell.run("warp in.y4m -o - --track track --size inside").expect(0, "").stdout;
    assert!(inside.starts_with(b"YUV4MPEG2 W5 H3 "));
    assert_eq!(first_pixels(&inside), [3, 33, 76]);
    assert!(shell.run("warp in.y4m -o - --track track --size fit").stdout.starts_with(b"YUV4MPEG2 W11 H5 "));

    make(&shell, "color=0x0000c8:", "-pix_fmt yuv420p blue.y4m");
    make(&shell, "color=0xc80000:", "-pix_fmt yuv420p red.y4m");
    shell.save("mask.png", crate::support::paint([64, 48], PixelFormat::GRAY8, |x, _, _| f64::from(x >= 32)));
    let whole = "--corners '0,0 64,0 64,48 0,48'";
    shell.run(&format!("place red.y4m -o out.y4m --onto blue.y4m {whole} --mask mask.png --opacity 0.5")).expect(0, "");
    assert_colors(&colors(&shell, "out.y4m", [26, 20]), &[[0, 0, 200]; 5]);
    assert_colors(&colors(&shell, "out.y4m", [38, 20]), &[[100, 0, 100]; 5]);
    shell.run(&format!("place red.y4m -o out.y4m --onto blue.y4m {whole} --feather 17")).expect(0, "");
    assert_colors(&colors(&shell, "out.y4m", [8, 24]), &[[97, 0, 100]; 5]);
}
