//! Frames in planes, and Y4M through the command and the real ffmpeg.

use quadwarp::glam::{DVec2, dvec2};
use quadwarp::video::{Chroma, Frame, FrameFormat, FrameMut, Siting};
use quadwarp::{Color, Homography, Warp, Warper};

use crate::shell::Shell;
use crate::support::*;

/// The luma position of every sample of three planes.
fn positions(size: [u32; 2], chroma: Chroma, siting: Siting) -> [Vec<DVec2>; 3] {
    let steps = [(Chroma::Yuv420, [2, 2]), (Chroma::Yuv422, [2, 1]), (Chroma::Yuv444, [1, 1])];
    let step = steps.iter().find(|step| step.0 == chroma).unwrap().1;
    [[1, 1], step, step].map(|step: [u32; 2]| {
        let first = |axis: usize, is_on_luma: bool| if is_on_luma { 0.5 } else { f64::from(step[axis]) / 2.0 };
        let first = dvec2(first(0, siting != Siting::Centre), first(1, siting == Siting::TopLeft));
        let row = move |y: u32| (0..size[0]).step_by(step[0] as usize).map(move |x| first + dvec2(x.into(), y.into()));
        (0..size[1]).step_by(step[1] as usize).flat_map(row).collect()
    })
}

fn warped(warper: &Warper, bytes: &[u8], size: [u32; 2], format: FrameFormat, warp: &Warp) -> Vec<u8> {
    let mut output = vec![1; format.bytes(warp.size()) as usize];
    let (source, mut frame) =
        (Frame::packed(bytes, size, format).unwrap(), FrameMut::packed(&mut output, warp.size(), format).unwrap());
    warper.warp_frame(&source, &mut frame, warp).unwrap();
    output
}

#[test]
fn colour_stays_registered_with_brightness() {
    // Every plane holds the same ramp, so its value says where in the source it was taken.
    let (size, ramp) = ([61, 47], |at: DVec2| 1000.0 + 500.0 * at.x + 600.0 * at.y);
    let warp = Warp::rectify(quad([[50.0, 8.0], [52.0, 39.0], [9.0, 36.0], [11.0, 10.0]]), [93, 121]).unwrap();
    for chroma in [Chroma::Yuv420, Chroma::Yuv422, Chroma::Yuv444] {
        for (siting, (name, warper)) in
            [Siting::Left, Siting::Centre, Siting::TopLeft].into_iter().zip([&CPUS[0], &GPUS[0], &*REFERENCE])
        {
            let format = FrameFormat::new(chroma).siting(siting).depth(16).unwrap();
            let bytes: Vec<u8> = positions(size, chroma, siting)
                .concat()
                .into_iter()
                .flat_map(|at| (ramp(at) as u16).to_ne_bytes())
                .collect();
            let output = warped(warper, &bytes, size, format, &warp);
            for (at, &sample) in positions(warp.size(), chroma, siting).concat().into_iter().zip(output.as_chunks().0) {
                let off = f64::from(u16::from_ne_bytes(sample))
                    - ramp(warp.homography(size).inverse().map_point(at).unwrap());
                assert!(off.abs() < 10.0, "{name}, {chroma:?}, {siting:?}: {off} at {at}");
            }
        }
    }
}

#[test]
fn colour_reaches_the_edge_and_the_background_is_the_streams_own() {
    let (size, warper) = ([16, 12], &CPUS[0].1);
    let planar = [vec![90; 192], vec![60; 48], vec![200; 48]].concat();
    let enlarged = warped(warper, &planar, size, FrameFormat::new(Chroma::Yuv420), &resize(size, [160, 120]));
    assert!(enlarged == [vec![90; 19_200], vec![60; 4800], vec![200; 4800]].concat());

    let (away, nv12) = (shift([99.0, 0.0], [2, 2]), FrameFormat::new(Chroma::Nv12));
    assert_eq!(warped(warper, &planar, size, nv12, &away), [16, 16, 16, 16, 128, 128]);
    assert_eq!(warped(warper, &planar, size, nv12.full_range(true), &away), [0, 0, 0, 0, 128, 128]);
    assert_eq!(
        warped(warper, &planar, size, nv12, &away.background(Color::from_rgba8([255, 0, 0, 255]))),
        [81, 81, 81, 81, 90, 240]
    );

    let stripes: Vec<u8> = (0..192).flat_map(|index| (index / 4 % 2 * 1023u16).to_ne_bytes()).collect();
    let half = Warp::new(Homography::from_translation([0.5, 0.0]).unwrap(), size).unwrap();
    let output = warped(warper, &stripes, size, FrameFormat::new(Chroma::Mono).depth(10).unwrap(), &half);
    assert_eq!(output.as_chunks().0.iter().map(|&sample| u16::from_ne_bytes(sample)).max(), Some(1023));
}

#[cfg(unix)]
const SOURCE: &str = "ffmpeg -v error -f lavfi -i testsrc=size=66x48:duration=0.2:rate=30000/1001";

#[test]
#[cfg(unix)]
fn y4m_between_two_ffmpegs() {
    let shell = Shell::new();
    for format in ["yuv420p", "yuvj420p", "yuv422p", "yuv444p", "gray", "yuv420p10le", "yuv444p16le", "gray12le"] {
        let source = format!("{SOURCE} -strict -1 -vf format={format}");
        let sink = "ffmpeg -v error -i - -f rawvideo -";
        let piped = shell.script(&format!(
            "{source} -f yuv4mpegpipe - | $Q warp - -o - --matrix '1 0 -4 0 1 -6' --size 40x30 | {sink}"
        ));
        let expected = shell.script(&format!("{source},crop=40:30:4:6 -f rawvideo -")).expect(0, "").stdout;
        assert!(expected.len() >= 6 * 40 * 30 && piped.expect(0, "").stdout == expected, "{format}");
    }
    shell.script(&format!("{SOURCE} -vf scale=65:47,format=yuv420p,setfield=tff in.y4m")).expect(0, "");
    shell.script("$Q tilt - -o out.y4m --tilt 30 --size 51x37 --as-given < in.y4m").expect(0, "interlaced");
    let tags = |name: &str| {
        shell.read(name).split(|&byte| byte == b'\n').next().unwrap()[b"YUV4MPEG2 W65 H47".len()..].to_vec()
    };
    assert_eq!(tags("in.y4m"), tags("out.y4m"));
    assert_eq!(
        shell.script("ffmpeg -v error -i out.y4m -f rawvideo -").expect(0, "").stdout.len(),
        6 * (51 * 37 + 2 * 26 * 19)
    );
}

#[test]
#[cfg(unix)]
fn raw_planes_agree_with_y4m() {
    let (shell, warp) = (Shell::new(), "tilt - --rotate 20 --size 50x40 --background teal");
    let through = |format: &str, options: &str, input: &str| {
        let script = format!(
            "{SOURCE} -vf format=yuv420p,format={format} -f rawvideo - | $Q {warp} --raw 66x48:{format} {options} ffmpeg -v error {input} -pix_fmt yuv420p -f rawvideo -"
        );
        shell.script(&script).expect(0, "").stdout
    };
    let planar = through("yuv420p", "-o out.y4m &&", "-i out.y4m");
    let interleaved = through("nv12", "-o - |", "-f rawvideo -pix_fmt nv12 -s 50x40 -i -");
    assert!(planar.len() == 6 * 3000 && planar.iter().zip(&interleaved).all(|(a, b)| a.abs_diff(*b) <= 1));
}

#[test]
fn a_stream_that_is_cut_or_strange_says_so() {
    let shell = Shell::new();
    let whole = [&b"YUV4MPEG2 W4 H2 F25:1 Cmono\n"[..], b"FRAME Xa\n12345678", b"FRAME\nabcdefgh"].concat();
    for cut in ["F", "FRAME\n", "FRAME\nabc"] {
        shell.write("in", [&whole, cut.as_bytes()].concat());
        shell.run("warp in -o bad.y4m --matrix '1 0 0 0 1 0'").expect(1, "frame 3 ends after");
        shell.run("warp in -o out.y4m --matrix '1 0 0 0 1 0' --as-given").expect(0, "frame 3 ends after");
        assert_eq!(shell.read("out.y4m"), whole);
    }
    for (stream, message) in [
        ("W4 H2 C411\n", "\"411\" is not mono"),
        ("W4 C420\n", "no height"),
        ("W4 H-2\n", "not a whole number"),
        ("W59999 H29999\nFRAME\n", "--max-pixels"),
        ("W4 H2", "does not end"),
        ("W4 H2\n", "no frames"),
        ("W4 H2 Cmono\n12345678", "does not begin with FRAME"),
    ] {
        shell.write("in", format!("YUV4MPEG2 {stream}"));
        shell.run("tilt in -o bad.y4m").expect(1, message);
    }
    shell.write("in", whole);
    shell.run("tilt in -o bad.png").expect(1, "end the output in .y4m");
    shell.run("tilt in -o bad.y4m --linear-light").expect(1, "linear light");
    shell.run("tilt in.png -o bad.y4m").expect(1, "only video");
    assert_eq!(shell.list(""), ["in", "in.png", "out.y4m"]);
}
