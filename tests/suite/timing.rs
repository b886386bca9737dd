//! What a video keeps on its way through ffmpeg: each frame's time, the sound beside it, its alpha and its tags.
#![cfg(unix)]

use quadwarp::PixelFormat;
use serde_json::Value;

use crate::clips::{SAME, assert_colors, colors, make, streams};
use crate::shell::Shell;
use crate::support::paint;

const WHOLE: &str = "--corners '0,0 64,0 64,48 0,48'";

fn ffmpeg(shell: &Shell, arguments: &str) {
    shell.script(&format!("ffmpeg -v error -y {arguments}")).expect(0, "");
}

fn probe(shell: &Shell, name: &str, question: &str) -> Value {
    shell.script(&format!("ffprobe -v error {question} -of json {name}")).expect(0, "").json().remove(0)
}

fn seconds(text: &Value) -> f64 {
    text.as_str().unwrap().parse().unwrap()
}

/// When each frame of the first video stream, or of the first sound, is played. With those come the frames' own fields.
fn frames(shell: &Shell, name: &str, stream: &str) -> Vec<(f64, Value)> {
    let answer = probe(shell, name, &format!("-select_streams {stream} -show_frames"));
    let timed = |frame: &Value| (seconds(&frame["best_effort_timestamp_time"]), frame.clone());
    answer["frames"].as_array().unwrap().iter().map(timed).collect()
}

/// The seconds from the first white frame to the first loud sample.
fn flash_to_beep(shell: &Shell, name: &str) -> f64 {
    let flash = colors(shell, name, [20, 20]).iter().position(|color| color[1] > 200).unwrap();
    let sound =
        shell.script(&format!("ffmpeg -v error -i {name} -map 0:a:0 -ac 1 -ar 8000 -f s8 -")).expect(0, "").stdout;
    let beep = sound.iter().position(|&sample| (sample as i8).unsigned_abs() > 30).unwrap();
    frames(shell, name, "a:0")[0].0 + beep as f64 / 8000.0 - frames(shell, name, "v:0")[flash].0
}

/// Two seconds, which flash and beep at 1.5. Of 60 frames a second it has those that `select` keeps.
fn flash_and_beep(shell: &Shell, select: &str, sound_options: &str, output: &str) {
    let picture = format!("color=black:64x48:60:2,lutyuv=y=235:enable='gte(t,1.5)',select='{select}'");
    let sound = "aevalsrc='gte(t,1.5)*0.8*sin(2000*t)':s=48000:d=2";
    ffmpeg(
        shell,
        &format!("-f lavfi -i \"{picture}\" -f lavfi -i \"{sound}\" {sound_options} -fps_mode passthrough {output}"),
    );
}

#[test]
fn every_frame_keeps_its_time_and_its_place_in_the_sound() {
    let shell = Shell::new();
    let late = "-af atrim=start=0.4";
    for (select, sound, input, output) in [
        ("gte(t,1)+not(mod(n,2))", "", "faster.mp4", "out.mp4"),
        ("lt(t,0.2)+gte(t,1.4)", "", "paused.mov", "out.mkv"),
        ("not(mod(n,3))+not(mod(n,7))", "-deadline realtime", "browser.webm", "out.webm"),
        ("gte(t,0.5)*not(mod(n,3))", "-c:v mpeg2video", "late_picture.ts", "out.mp4"),
        ("not(mod(n,3))", &format!("{late} -c:v mpeg2video"), "late_sound.ts", "out.mkv"),
        ("gte(t,0.5)*not(mod(n,3))", "", "late_picture.mp4", "out.mov"),
    ] {
        flash_and_beep(&shell, select, sound, input);
        let times = |name| {
            let frames = frames(&shell, name, "v:0");
            frames.iter().map(|frame| frame.0 - frames[0].0).collect::<Vec<f64>>()
        };
        let (before, apart) = (times(input), flash_to_beep(&shell, input));
        shell.write("track", "1,0,0,0,1,0\n".repeat(before.len()));
        let map = if input.contains("late_sound") { SAME } else { "--track track" };
        shell.run(&format!("warp {input} -o {output} {map}")).expect(0, "");
        let after = times(output);
        assert_eq!(after.len(), before.len(), "{input}");
        assert!(after.iter().zip(&before).all(|(a, b)| (a - b).abs() < 0.0011), "{input}: {after:?}, not {before:?}");
        let off = flash_to_beep(&shell, output) - apart;
        assert!(off.abs() < 1.0 / 60.0, "{input}: {off} s");
    }
    shell.run(&format!("warp paused.mov -o out.y4m {SAME}")).expect(1, "Y4M has no timestamps");
}

#[test]
fn an_insert_is_paired_by_time_and_holds_or_loops() {
    let shell = Shell::new();
    // Frame n has the grey 20 * (n + 1).
    let counting = |rate: u32, count: u8| {
        let frames = (1..=count).flat_map(|number| [&b"FRAME\n"[..], &[20 * number; 64 * 48]].concat());
        format!("YUV4MPEG2 W64 H48 F{rate}:1 Cmono XCOLORRANGE=FULL\n")
            .into_bytes()
            .into_iter()
            .chain(frames)
            .collect::<Vec<u8>>()
    };
    shell.write("under.y4m", counting(30, 10));
    for (rate, count, flags, expected) in [
        (24, 12, "", [1, 1, 2, 3, 4, 5, 5, 6, 7, 8]),
        (15, 2, "", [1, 1, 2, 2, 2, 2, 2, 2, 2, 2]),
        (15, 2, "--loop", [1, 1, 2, 2, 1, 1, 2, 2, 1, 1]),
        (60, 3, "--loop", [1, 3, 2, 1, 3, 2, 1, 3, 2, 1]),
    ] {
        shell.write("top.y4m", counting(rate, count));
        let drawn = shell.run(&format!("place top.y4m -o - --onto under.y4m {WHOLE} {flags}")).expect(0, "").stdout;
        assert_eq!(crate::clips::first_pixels(&drawn), expected.map(|number| 20 * number), "{rate} {flags}");
    }
    shell.script(&format!("$Q place - -o - --onto under.y4m {WHOLE} --loop < top.y4m")).expect(1, "save it as a file");
}

#[test]
fn alpha_is_composited_or_kept_and_never_dropped() {
    let (shell, blue, red) = (Shell::new(), [0, 0, 200], [200, 0, 0]);
    // Red on the left, half of that in the middle, and on the right a green that is hidden.
    let pixel = |x: u32| [[200, 0, 0, 255], [200, 0, 0, 128], [0, 255, 0, 0]][x as usize / 22];
    shell.save("logo.png", paint([64, 48], PixelFormat::RGBA8, |x, _, channel| f64::from(pixel(x)[channel]) / 255.0));
    make(&shell, "color=0x0000c8:", "-pix_fmt yuv420p blue.y4m");
    let is_over_blue = |name: &str| {
        for (x, color) in [(10, red), (32, [100, 0, 100]), (54, blue)] {
            assert_colors(&colors(&shell, name, [x, 20]), &[color; 5]);
        }
    };
    for (input, codec) in [
        ("vp9.webm", "libvpx-vp9 -lossless 1 -pix_fmt yuva420p"),
        ("prores.mov", "prores_ks -pix_fmt yuva444p10le"),
        ("qtrle.mov", "qtrle"),
    ] {
        ffmpeg(&shell, &format!("-loop 1 -i logo.png -frames:v 5 -c:v {codec} {input}"));
        shell.run(&format!("place {input} -o out.y4m --onto blue.y4m {WHOLE}")).expect(0, "");
        is_over_blue("out.y4m");
    }
    for kept in ["kept.mov", "kept.mkv", "kept.webm"] {
        shell.run(&format!("warp qtrle.mov -o {kept} {SAME}")).expect(0, "");
        shell.run(&format!("place {kept} -o out.y4m --onto blue.y4m {WHOLE}")).expect(0, "");
        is_over_blue("out.y4m");
    }
    shell.run(&format!("warp qtrle.mov -o flat.mp4 {SAME}")).expect(1, "give a --background");
    shell.run(&format!("warp qtrle.mov -o flat.mp4 {SAME} --background #0000c8")).expect(0, "");
    is_over_blue("flat.mp4");
    // A screen recorder's alpha is full everywhere.
    make(&shell, "color=0xc73c28:", "-vf format=rgba -c:v png -colorspace bt709 screen.mov");
    shell.run(&format!("warp screen.mov -o screen.mp4 {SAME}")).expect(0, "");
    assert_colors(&colors(&shell, "screen.mp4", [9, 9]), &colors(&shell, "screen.mov", [9, 9]));
}

#[test]
fn subtitles_timecode_and_sound_are_kept_and_the_location_only_when_asked() {
    let shell = Shell::new();
    shell.write("words.srt", "1\n00:00:00,040 --> 00:00:00,160\nHello\n");
    let inputs = "-f lavfi -i testsrc=size=64x48:duration=0.2 -f lavfi -i sine=duration=0.2 -i words.srt";
    let tags = "-timecode 01:02:03:04 -metadata location=+48.8577+002.2950/ -metadata title=Walk";
    ffmpeg(&shell, &format!("{inputs} -pix_fmt yuv420p -c:a pcm_s16be -c:s mov_text {tags} in.mov"));
    for (output, flags) in [("out.mov", ""), ("out.mkv", ""), ("out.webm", ""), ("placed.mov", "--keep-exif")] {
        shell.run(&format!("warp in.mov -o {output} {SAME} {flags}")).expect(0, "");
        let said = probe(&shell, output, "-show_streams -show_format").to_string();
        assert!(said.contains("01:02:03:04") && said.contains("Walk"), "{output}: {said}");
        assert_eq!(
            (said.contains("48.857"), said.contains("pcm_s16be")),
            (!flags.is_empty(), output != "out.webm"),
            "{output}"
        );
        let words = shell.script(&format!("ffmpeg -v error -i {output} -f srt -")).expect(0, "").stdout;
        assert!(String::from_utf8_lossy(&words).contains("Hello"), "{output}");
    }

    let inputs = "-f lavfi -i testsrc=size=64x48:duration=0.2 -f lavfi -i sine=duration=0.2 -map 0 -map 1 -map 1 -pix_fmt yuv420p";
    ffmpeg(
        &shell,
        &format!("{inputs} -c:a:0 ac3 -filter:a:0 'aformat=channel_layouts=5.1(side)' -c:a:1 pcm_s16le film.mov"),
    );
    // The second sound becomes an iPhone's spatial one, for which ffmpeg has no decoder.
    let mut film = shell.read("film.mov");
    let at = film.windows(4).rposition(|tag| tag == b"sowt").unwrap();
    film[at..at + 4].copy_from_slice(b"apac");
    shell.write("film.mov", film);
    shell.run(&format!("warp film.mov -o film.webm {SAME}")).expect(0, "cannot read the sound of stream 2");
    assert_eq!(streams(&shell, "film.webm")[1]["channels"], 6);
}

#[test]
fn hdr_keeps_its_depth_and_a_still_on_it_has_reference_white() {
    let shell = Shell::new();
    shell.save("white.png", paint([4, 4], PixelFormat::RGB8, |_, _, _| 1.0));
    make(&shell, "color=white:", "-pix_fmt yuv420p white.y4m");
    let has_x265 = shell.script("ffmpeg -v error -encoders | grep -c libx265").stdout != b"0\n";
    let levels = "master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50):max-cll=900,300";
    let codec = if has_x265 { format!("libx265 -x265-params 'log-level=error:{levels}'") } else { "libvpx-vp9".into() };
    for (transfer, white) in [("smpte2084", 573), ("arib-std-b67", 721)] {
        let tags =
            format!("format=yuv420p10le,setparams=colorspace=bt2020nc:color_primaries=bt2020:color_trc={transfer}");
        ffmpeg(&shell, &format!("-f lavfi -i color=black:128x96:25:0.12 -vf {tags} -c:v {codec} hdr.mkv"));
        for top in ["white.png", "white.y4m"] {
            shell.run(&format!("place {top} -o out.mp4 --onto hdr.mkv {WHOLE}")).expect(0, "");
            let luma = shell.script("ffmpeg -v error -i out.mp4 -vf crop=2:2:20:20 -f rawvideo -").expect(0, "").stdout;
            assert!(u16::from_le_bytes([luma[0], luma[1]]).abs_diff(white) <= 4, "{transfer}, {top}: {luma:?}");
        }
        let first = frames(&shell, "out.mp4", "v:0").remove(0).1;
        assert_eq!((&first["pix_fmt"], &first["color_transfer"]), (&"yuv420p10le".into(), &transfer.into()));
        assert_eq!(["\"max_content\":900", "34500/50000"].map(|it| first.to_string().contains(it)), [has_x265; 2]);
    }
    shell.run(&format!("warp hdr.mkv -o bad.mp4 {SAME} --codec mpeg4")).expect(1, "8 bits");
    shell.run(&format!("place hdr.mkv -o bad.mp4 --onto white.y4m {WHOLE}")).expect(1, "HDR would look wrong");
}

#[test]
fn the_stream_the_codec_and_the_quality_can_be_chosen() {
    let shell = Shell::new();
    let two = "-f lavfi -i color=0xc80000:64x48:25:0.2 -f lavfi -i color=0x0000c8:64x48:25:0.2 -map 0 -map 1";
    ffmpeg(&shell, &format!("{two} -c:v ffv1 two.mkv"));
    shell.run(&format!("warp two.mkv -o out.mp4 {SAME}")).expect(1, "2 video streams; choose one with --stream");
    shell.run(&format!("warp two.mkv -o out.mp4 {SAME} --stream 2")).expect(1, "no video stream 2");
    for (codec, name) in [("vp9", "vp9"), ("ffv1", "ffv1"), ("prores", "prores"), ("png", "png")] {
        shell.run(&format!("warp two.mkv -o out.mkv {SAME} --stream 1 --codec {codec}")).expect(0, "");
        assert_eq!(streams(&shell, "out.mkv")[0]["codec_name"], name);
        assert_colors(&colors(&shell, "out.mkv", [9, 9]), &[[0, 0, 200]; 5]);
    }

    make(&shell, "testsrc=", "-pix_fmt yuv420p in.y4m");
    let bytes = [4, 50].map(|crf| {
        shell.run(&format!("warp in.y4m -o out.webm {SAME} --crf {crf}")).expect(0, "");
        shell.read("out.webm").len()
    });
    assert!(bytes[0] > 3 * bytes[1] / 2, "{bytes:?}");
    for (flags, status, message) in [
        ("--codec 'ffv1 -f null'", 1, "no video encoder"),
        ("--codec=-version", 1, "no video encoder"),
        ("--codec copy", 1, "no video encoder"),
        ("--codec ffv1 --crf 5", 1, "has no such setting"),
        ("--crf 99", 2, "from 0 to 63"),
        ("--stream 0.5", 2, "not 0, 1, 2"),
    ] {
        shell.run(&format!("warp in.y4m -o bad/out.mkv {SAME} {flags}")).expect(status, message);
    }
    shell.run(&format!("warp in.y4m -o bad/out.y4m {SAME} --crf 9")).expect(1, "codec and crf are for");
    assert_eq!(shell.list("bad"), [""; 0]);
}

#[test]
fn a_cut_file_is_an_error_that_leaves_nothing_to_resume() {
    let shell = Shell::new();
    for name in ["in.mp4", "in.mkv"] {
        ffmpeg(
            &shell,
            &format!("-f lavfi -i testsrc2=size=160x120:duration=2 -c:v mpeg4 -q:v 2 -movflags faststart {name}"),
        );
        let (whole, line) = (shell.read(name), format!("warp {name} -o out/{name} {SAME} --resume"));
        shell.write(name, &whole[..whole.len() / 2]);
        shell.run(&line).expect(1, "damaged or cut");
        assert!(!shell.path(&format!("out/{name}")).exists());
        shell.run(&format!("warp {name} -o part.mkv {SAME} --as-given")).expect(0, "damaged or cut");
        shell.write(name, whole);
        shell.run(&line).expect(0, "");
        assert_eq!(streams(&shell, &format!("out/{name}"))[0]["nb_read_frames"], "50");
    }
}

#[test]
fn interlaced_frames_are_deinterlaced_unless_they_come_from_a_pipe() {
    let shell = Shell::new();
    // The two fields of each frame are a bar at two places, so its edges are combs.
    let bar =
        "color=black:64x48:25:0.4,geq=lum='if(lt(abs(X-8-100*T-2*mod(Y,2)),6),235,16)':cb=128:cr=128,setfield=tff";
    ffmpeg(&shell, &format!("-f lavfi -i \"{bar}\" -pix_fmt yuv420p -field_order tt in.y4m"));
    ffmpeg(&shell, "-i in.y4m -c:v mpeg2video -q:v 1 -flags +ilme+ildct in.ts");
    let combing = |name: &str| {
        let luma =
            shell.script(&format!("ffmpeg -v error -i {name} -vf extractplanes=y -f rawvideo -")).expect(0, "").stdout;
        assert_eq!(luma.len(), 10 * 64 * 48);
        luma.chunks(64 * 48)
            .flat_map(|frame| frame.iter().zip(&frame[64..]))
            .filter(|(a, b)| a.abs_diff(**b) > 100)
            .count()
    };
    for input in ["in.y4m", "in.ts"] {
        shell.run(&format!("warp {input} -o out.mkv {SAME} --codec ffv1")).expect(0, "");
        assert!(10 * combing("out.mkv") < combing(input), "{input}");
        assert_eq!(frames(&shell, "out.mkv", "v:0")[0].1["interlaced_frame"], 0);
    }
    shell.script(&format!("$Q warp - -o out.y4m {SAME} < in.y4m")).expect(1, "deinterlace it first");
}

#[test]
fn a_lens_of_the_sensor_follows_a_display_matrix_that_turns_or_mirrors() {
    let shell = Shell::new();
    make(&shell, "testsrc=", "-frames:v 1 -c:v png -pix_fmt gray plain.mov");
    let lens =
        r#"{"camera_matrix": [[50, 0, 24], [0, 50, 19], [0, 0, 1]], "distortion_coefficients": [-0.3, 0, 0, 0, 0]}"#;
    shell.write("lens.json", lens);
    let undistort =
        |name: &str| format!("undistort {name} --calibration lens.json --sensor --codec png -o flat_{name}");
    shell.run(&undistort("plain.mov")).expect(0, "");
    // The matrix of a track's header lies 44 bytes after its name.
    let with_matrix = |from: &str, to: &str, [a, b, c, d]: [i32; 4]| {
        let mut bytes = shell.read(from);
        let at = bytes.windows(4).rposition(|name| name == b"tkhd").unwrap() + 44;
        bytes[at..at + 20].copy_from_slice([a, b, 0, c, d].map(|entry| (entry << 16).to_be_bytes()).as_flattened());
        shell.write(to, bytes);
    };
    let pixels = |name: &str| shell.script(&format!("ffmpeg -v error -i {name} -f rawvideo -")).expect(0, "").stdout;
    for matrix in [[-1, 0, 0, 1], [1, 0, 0, -1], [0, 1, -1, 0], [0, 1, 1, 0], [0, -1, -1, 0]] {
        with_matrix("plain.mov", "turned.mov", matrix);
        with_matrix("flat_plain.mov", "expected.mov", matrix);
        shell.run(&undistort("turned.mov")).expect(0, "");
        let [got, expected] = ["flat_turned.mov", "expected.mov"].map(pixels);
        assert!(
            got.len() == expected.len() && got.iter().zip(&expected).all(|(a, b)| a.abs_diff(*b) <= 2),
            "{matrix:?}"
        );
    }
}
