//! The default filter: `kaiser` where some part of the picture shrinks by more than 1.1, and else `cubic`.

use quadwarp::glam::dvec2;
use quadwarp::{Border, Filter, Homography, PixelFormat, Remap, Warp};

use crate::lenses::{PHOTO, lenses};
use crate::shell::Shell;
use crate::support::*;

#[test]
fn the_threshold_is_a_shrink_of_eleven_tenths_along_any_direction() {
    for (source, size, expected) in [
        ([110, 110], [100, 100], Filter::Cubic),
        ([1100, 330], [1000, 300], Filter::Cubic),
        ([111, 100], [100, 100], Filter::Kaiser),
        ([20, 111], [100, 100], Filter::Kaiser),
        ([50, 50], [400, 400], Filter::Cubic),
    ] {
        assert_eq!(resize(source, size).filter_for(source), expected, "{source:?} to {size:?}");
    }
    for degrees in [0.0, 17.0, 45.0, 90.0f64] {
        let (sin, cos) = degrees.to_radians().sin_cos();
        for (scale, expected) in [(0.92, Filter::Cubic), (0.9, Filter::Kaiser)] {
            let warp = Warp::fit(opencv(&[scale * cos, -sin, 0.0, scale * sin, cos, 0.0]), [300, 200]).unwrap();
            assert_eq!(warp.filter_for([300, 200]), expected, "{scale} at {degrees}");
        }
    }
}

#[test]
fn it_agrees_with_a_search_of_every_pixel_that_shows() {
    let (mut random, source, size) = (Random(5), [200, 150], [120, 90]);
    let mut chosen = Vec::new();
    for _ in 0..200 {
        let scale = random.between(0.8, 1.7);
        let corners = random.quad([-40.0, -30.0], [200.0 * scale, 150.0 * scale]);
        let border = random.pick(&[Border::Color, Border::Mirror]);
        let warp = Warp::place(source, corners, size).unwrap().border(border);
        let inverse = warp.homography(source).inverse();
        let shrink_at = |index: u32| {
            let point = dvec2(f64::from(index % 121), f64::from(index / 121));
            let position = inverse.map_point(point)?;
            let shows =
                border != Border::Color || (position.min_element() >= 0.0 && position.cmple(dvec2(200.0, 150.0)).all());
            let along = |step: u32| {
                let direction = quadwarp::glam::DVec2::from_angle(f64::from(step) * 0.1) * 1e-4;
                Some(inverse.map_point(point + direction)?.distance(position) * 1e4)
            };
            shows.then(|| (0..32).filter_map(along).fold(0.0, f64::max))
        };
        let most = (0..121 * 91).filter_map(shrink_at).fold(0.0, f64::max);
        if (most - 1.1).abs() > 0.02 {
            assert_eq!(warp.filter_for(source) == Filter::Kaiser, most > 1.1, "{most}: {warp:?}");
            chosen.push(most > 1.1);
        }
    }
    assert!([true, false].iter().all(|kind| chosen.iter().filter(|&it| it == kind).count() > 30));
}

#[test]
fn it_draws_the_very_pixels_of_the_filter_that_it_chooses() {
    let source = noise(PHOTO, PixelFormat::RGB8);
    let through_lens = |scale: f64| {
        let warp = Warp::new(Homography::from_scale([scale; 2]).unwrap(), [90, 70]).unwrap();
        warp.with_calibration(&lenses()[0], PHOTO).unwrap()
    };
    for (warp, filter) in [
        (resize(PHOTO, [60, 50]), Filter::Kaiser),
        (resize(PHOTO, [60, 50]).antialias(false), Filter::Cubic),
        (shift([0.5, 0.25], [60, 50]), Filter::Cubic),
        (through_lens(0.5), Filter::Kaiser),
        (through_lens(2.0), Filter::Cubic),
    ] {
        for (name, warper) in all_backends() {
            let drawn = |warp: &Warp| warper.warp(&source, warp).unwrap();
            assert!(drawn(&warp) == drawn(&warp.filter(filter)), "{name}, {warp:?}");
        }
    }
    let table = Remap::mesh(&[0.0, 100.0, 0.0, 100.0], &[0.0, 0.0, 90.0, 90.0], [2, 2], [40, 30]).unwrap();
    for (name, warper) in all_backends() {
        let drawn = |table: &Remap| warper.warp(&source, table).unwrap();
        assert!(drawn(&table) == drawn(&table.filter(Filter::Cubic)), "{name}");
    }
}

#[test]
fn the_command_reports_its_choice_and_keeps_one_for_a_whole_zoom() {
    let shell = Shell::new();
    for (scale, filter) in [("0.5", "kaiser"), ("2", "cubic")] {
        let done = shell.run(&format!("warp in.png -o {filter}.png --matrix '{scale} 0 0 0 {scale} 0' --json"));
        assert_eq!(done.expect(0, "").json()[0]["filter"], filter);
    }
    let frame = [&b"FRAME\n"[..], noise([32, 24], PixelFormat::GRAY8).as_bytes()].concat();
    shell.write("in.y4m", [&b"YUV4MPEG2 W32 H24 F25:1 Cmono\n"[..], &frame.repeat(3)].concat());
    for (last, filter, other) in [("0.8", "kaiser", "cubic"), ("0.95", "cubic", "kaiser")] {
        shell.write("track", format!("1.2,0,0,0,1.2,0\n0.99,0,0,0,0.99,0\n{last},0,0,0,{last},0\n"));
        let drawn = |flags: &str| shell.run(&format!("warp in.y4m -o - --track track {flags}")).expect(0, "").stdout;
        let named = |filter: &str| drawn(&format!("--filter {filter}"));
        assert!(drawn("") == named(filter) && drawn("") != named(other), "{last}");
    }
}
