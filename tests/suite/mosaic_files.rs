//! Masks, sizes and mosaics from the command line.

use quadwarp::{PixelFormat, SampleType};

use crate::mosaics::{flat, ramp};
use crate::shell::Shell;
use crate::support::*;

#[test]
fn a_mosaic_takes_every_kind_of_row_and_says_where_each_went() {
    let shell = Shell::new();
    shell.save("dark.png", flat([40, 30], PixelFormat::GRAY8, 0.2));
    shell.save("light.png", flat([40, 30], format(SampleType::U16, 3), 0.8));
    let rows =
        "input,matrix,corners\r\ndark.png,,\r\nlight.png,1 0 -21 0 1 0,\r\nlight.png,,\"40,0 50,0 50,20 40,20\"\r\n";
    shell.write("views.csv", rows);
    let reports = shell.run("mosaic views.csv -o out.png --json").expect(0, "").json();
    let (out, at) = (shell.open("out.png"), |x: usize, y: usize| (y * 71 + x) * 4);
    assert_eq!((out.size(), out.format(), reports.len()), ([71, 30], format(SampleType::U16, 4), 3));
    let samples = values(&out).into_iter().map(|value| (value * 100.0).round()).collect::<Vec<_>>();
    assert_eq!([0, 30, 55, 65].map(|x| samples[at(x, 10)]), [80.0, 50.0, 20.0, 80.0]);
    assert_eq!([10, 25].map(|y| samples[at(65, y) + 3]), [100.0, 0.0]);
    assert_eq!(reports[0]["matrix"][0][2], 21.0);

    for (size, expected) in [("inside", [61, 30]), ("142x", [142, 60]), ("20x10", [20, 10])] {
        shell.run(&format!("mosaic views.csv -o out.png --size {size}")).expect(0, "");
        assert_eq!(shell.open("out.png").size(), expected);
    }
}

#[test]
fn a_mosaic_is_the_same_when_its_pictures_do_not_fit_in_memory() {
    let shell = Shell::new();
    shell.save("tile.png", scene([500, 400], PixelFormat::RGB8));
    let row = |index: u32| format!("tile.png,1 0.02 {} -0.01 1 {}\n", index % 3 * 400, index / 3 * 330);
    shell.write("grid.csv", format!("input,matrix\n{}", (0..6).map(row).collect::<String>()));
    shell.run("mosaic grid.csv -o whole.tif").expect(0, "");
    shell.run("mosaic grid.csv -o tight.tif --memory 5").expect(0, "");
    assert_within(&shell.open("tight.tif"), &shell.open("whole.tif"), 1.0, "in regions");
}

#[test]
fn a_bad_row_names_its_line_and_nothing_is_written() {
    let shell = Shell::new();
    for (row, status, message) in [
        ("gone.png,,", 1, "gone.png"),
        ("in.png,1 0 0 0 1 0 -0.02 0 1,", 2, "line 3"),
        ("in.png,1 2 3,", 2, "line 3"),
        ("in.png,1 0 9 0 1 0,in.png", 2, "line 3: the mask is 80 x 60"),
    ] {
        shell.write("views.csv", format!("input,matrix,--mask\nin.png,,\n{row}\n"));
        shell.run("mosaic views.csv -o bad/out.png").expect(status, message);
    }
    shell.write("views.csv", "input\nin.png\n");
    shell.run("mosaic views.csv -o in.png").expect(2, "in.png");
    assert_eq!(shell.list("bad"), [""; 0]);
}

#[test]
fn a_mask_and_an_opacity_show_what_is_under_the_picture() {
    let (shell, mask) = (Shell::new(), ramp([80, 60], SampleType::U8));
    shell.save("white.png", flat([9, 9], PixelFormat::RGB8, 1.0));
    shell.save("black.png", flat([80, 60], PixelFormat::RGB8, 0.0));
    shell.save("mask.png", mask.clone());
    let place = "place white.png -o out.png --corners '0,0 80,0 80,60 0,60'";
    shell.run(&format!("{place} --onto black.png --mask mask.png --opacity 0.5")).expect(0, "");
    let expected = paint([80, 60], PixelFormat::RGB8, |x, y, _| f64::from(pixel(&mask, x, y)[0]) / 510.0);
    assert_within(&shell.open("out.png"), &expected, 1.0, "onto black");
    shell.run(&format!("{place} --mask mask.png")).expect(0, "");
    assert_eq!(pixel(&shell.open("out.png"), 30, 0), [255, 255, 255, pixel(&mask, 30, 0)[0]]);
    shell.run(&format!("{place} --mask black.png")).expect(0, "mask");
    shell.run(&format!("{place} --mask white.png")).expect(1, "the mask is 9 x 9");
    shell.run(&format!("{place} --opacity 50")).expect(2, "from 0 to 1");
}

#[test]
fn one_side_keeps_the_shape_and_inside_needs_no_alpha() {
    let shell = Shell::new();
    for (line, size) in [
        ("rectify --corners '10,10 70,10 70,40 10,40' --size 200x", [200, 100]),
        ("rectify --corners '10,10 70,10 70,40 10,40' --aspect 3:1 --size x50", [150, 50]),
        ("tilt --rotate 90 --size inside", [60, 80]),
        ("warp --matrix '1 0 0.5 0 1 0' --size inside", [79, 60]),
    ] {
        shell.run(&format!("{line} in.png -o out.png")).expect(0, "");
        assert_eq!((shell.open("out.png").size(), shell.open("out.png").format()), (size, PixelFormat::RGB8), "{line}");
    }
}
