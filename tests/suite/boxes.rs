//! `rectify --boxes`: label files as their tools write them, and as people then save them.

use quadwarp::{Image, PixelFormat};

use crate::shell::Shell;
use crate::support::*;

/// Each has the boxes 20,10 to 60,30 and 100,50 to 120,90, on a picture of 200 x 100.
const FILES: [(&str, &str, [&str; 2]); 16] = [
    (
        "a.json",
        r#"{"shapes": [{"label": "cat", "points": [[60, 30], [20, 10]], "shape_type": "rectangle"},
            {"label": "nose", "points": [[5, 5]], "shape_type": "point"},
            {"label": "../../x", "points": [[100, 50], [100, 90], [120, 90], [120, 50]], "shape_type": "polygon"}],
            "imagePath": "a.png", "imageData": "DATA", "imageHeight": 100, "imageWidth": 200}"#,
        ["cat", "../../x"],
    ),
    (
        "annotations.xml",
        r#"<?xml version="1.0" encoding="utf-8"?><annotations><image name="other.png"><box label="no" xtl="1" ytl="1" xbr="9" ybr="9"/></image>
            <image id="1" name="frames/a.png" width="200" height="100"><box label="R&amp;D" xtl="20.00" ytl="10" xbr="60" ybr="30"></box>
            <polygon label="b" points="100,50;120,50;120,90;100,90"/></image></annotations>"#,
        ["R&D", "b"],
    ),
    (
        "gt_a.txt",
        "20,10,60,10,60,30,20,30,1,000\n100,50,120,50,120,90,100,90,[{\"caf\u{e9}\n",
        ["1,000", "[{\"caf\u{e9}"],
    ),
    ("a.txt", "20, 10, 60, 30, \"2 for, 1\"\n100 50 120 90 \"b\"\n", ["2 for, 1", "b"]),
    (
        "Label.txt",
        "frames\\b.png\t[]\nframes\\a.png\t[{\"transcription\": \"a b\", \"points\": [[20, 10], [60, 10], [60, 30], [20, 30]]}, \
         {\"transcription\": \"###\", \"points\": [[100, 50], [120, 50], [120, 90], [100, 90]]}]\n",
        ["a b", "###"],
    ),
    (
        "a.txt",
        "imagesource:GoogleEarth\ngsd:0.14\n20.0 10.0 60.0 10.0 60.0 30.0 20.0 30.0 small-vehicle 0\n100 50 120 50 120 90 100 90 ship 1\n",
        ["small-vehicle", "ship"],
    ),
    ("a.txt", "0 0.2 0.2 0.2 0.2\n17 0.55 0.7 0.1 0.4 0.93\n", ["0", "17"]),
    ("a.txt", "0 0,2 0,2 0,2 0,2\n17 0,55 0,7 0,1 0,4\n", ["0", "17"]),
    ("a.txt", "3 0.1 0.1 0.3 0.1 0.3 0.3 0.1 0.3\n4 0.6 0.9 0.6 0.5 0.5 0.5 0.5 0.9\n", ["3", "4"]),
    (
        "a.json",
        r#"{"shapes": [{"label": "a", "points": [[20, 30], [60, 30], [60, 10], [20, 10]], "shape_type": "oriented_rectangle"},
            {"label": "b", "points": [[100, 50], [120, 50], [120, 90], [100, 90]], "shape_type": "oriented_rectangle"}]}"#,
        ["a", "b"],
    ),
    (
        "annotations.json",
        r#"{"images": [{"id": 7, "file_name": "b.png"}, {"id": 9, "file_name": "a.png", "width": 200, "height": 100}],
            "annotations": [{"image_id": 9, "category_id": 1, "bbox": [20, 10, 40, 20], "segmentation": [[1, 2, 3, 4, 5, 6]]},
            {"image_id": 7, "bbox": [1, 1, 5, 5]}, {"image_id": 9, "category_id": 2, "bbox": [100.0, 50, 20, 40]}],
            "categories": [{"id": 1, "name": "cat"}]}"#,
        ["cat", "2"],
    ),
    (
        "a.xml",
        "<annotation><filename>a.jpg</filename><size><width>200</width><height>100</height></size>
         <object><name>person</name><part><name>hand</name><bndbox><xmin>1</xmin></bndbox></part>
         <bndbox><xmin>20</xmin><ymin>10</ymin><xmax>60</xmax><ymax>30</ymax></bndbox></object>
         <object><name>dog</name><bndbox><xmax>120</xmax><xmin>100</xmin><ymax>90.0</ymax><ymin>50</ymin></bndbox></object></annotation>",
        ["person", "dog"],
    ),
    (
        "annotations.xml",
        r#"<annotations><image name="a.png" subset="test"><box label="no" xtl="1" ytl="1" xbr="9" ybr="9"/></image>
            <image name="a.png" subset="frames"><box label="a" xtl="20" ytl="10" xbr="60" ybr="30"/>
            <box label="b" xtl="100" ytl="50" xbr="120" ybr="90"/></image></annotations>"#,
        ["a", "b"],
    ),
    ("a.txt", "0 0.2 0.2 0.2 0.2 0.91 12\n1 0.5 0.5 0.6 0.5 0.6 0.9 0.5 0.9 0.8 1\n", ["0", "1"]),
    (
        "a.txt",
        "0 0.2 0.2 0.2 0.2 0.15 0.15 2 0 0 0\n1 0.55 0.7 0.1 0.4 0.52 0.6 0.98 0.58 0.6 0.97 0.1 0.2 0.03 0.55 0.8 0.9 0.88\n",
        ["0", "1"],
    ),
    ("Label.txt", "a.png\t[[[20, 10], [60, 10], [60, 30], [20, 30]], [[100, 50], [120, 50], [120, 90], [100, 90]]]\n", ["", ""]),
];

fn with_picture() -> (Shell, Image) {
    let (shell, picture) = (Shell::new(), noise([200, 100], PixelFormat::RGB8));
    shell.save("frames/a.png", picture.clone());
    (shell, picture)
}

#[test]
fn every_kind_of_file_gives_its_boxes_however_it_was_saved() {
    for (turn, (name, text, labels)) in FILES.into_iter().flat_map(|file| [file; 3]).enumerate() {
        let ((shell, picture), text) = (with_picture(), text.replace("DATA", &"A".repeat(100_000)));
        let windows = format!("\u{feff}{}\r\n\r\n", text.replace('\n', " \r\n"));
        let wide: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        shell.write(&format!("labels/{name}"), [text.as_bytes(), windows.as_bytes(), &wide][turn % 3]);
        let line = match turn % 2 {
            0 => format!("rectify frames/a.png -o out --boxes labels/{name} --json"),
            _ => "rectify frames -o out --boxes labels --json".into(),
        };
        let reports = shell.run(&line).expect(0, "2 written").json();
        assert_eq!(shell.list("out"), ["a_001.png", "a_002.png"], "{text:.80}");
        for (index, (corner, size)) in [([20.0, 10.0], [40, 20]), ([100.0, 50.0], [20, 40])].into_iter().enumerate() {
            let expected = reference(&picture, &shift(corner.map(|at: f64| -at), size));
            assert!(shell.open(&format!("out/a_00{}.png", index + 1)) == expected, "{text:.80}");
            assert_eq!(
                (&reports[index]["label"], &reports[index]["box"]),
                (&labels[index].into(), &(index + 1).into())
            );
            assert!((reports[index]["matrix"][0][2].as_f64().unwrap() + corner[0]).abs() < 1e-6);
        }
    }
}

#[test]
fn a_turned_box_of_cvat_is_turned_clockwise() {
    let (shell, picture) = with_picture();
    shell.write("a.xml", r#"<annotations><image name="a.png"><box label="" xtl="80" ytl="40" xbr="120" ybr="60" rotation="90"/></image></annotations>"#);
    shell.run("rectify frames/a.png -o out --boxes a.xml").expect(0, "1 written");
    assert_eq!(pixel(&shell.open("out/a_001.png"), 0, 0), pixel(&picture, 109, 30));
}

#[test]
fn a_bad_box_fails_alone_and_keeps_its_number() {
    let (shell, _) = with_picture();
    shell
        .write("a.txt", "0 0.5 0.5 0 0.2\n1,1,9,9,9,1,1,9,crossed\n2 0.5 0.5 0.2 0.2\n3 100 50 20 20\n1,1,9,1,9,9,x\n");
    let reports = shell.run("rectify frames -o out --boxes a.txt --size 32x8 --json").expect(1, "box 2: ").json();
    assert_eq!((shell.list("out"), shell.open("out/a_003.png").size()), (vec!["a_003.png".into()], [32, 8]));
    for (index, cause) in
        [(0, "line 1: its width"), (1, "cross"), (3, "fractions of the picture, or two corners"), (4, "no box")]
    {
        assert!(
            reports[index]["box"] == index + 1 && reports[index]["error"].as_str().unwrap().contains(cause),
            "{reports:?}"
        );
    }
}

#[test]
fn labels_that_do_not_suit_the_pictures_are_never_used_in_silence() {
    let (shell, picture) = with_picture();
    shell.save("frames/deep/b.png", picture);
    shell.write("labels/deep/b.txt", "0 0.5 0.5 0.2 0.2");
    shell.run("rectify frames -o out --boxes labels").expect(0, "no labels are passed over: 1");
    assert_eq!(shell.list("out/deep"), ["b_001.png"]);
    shell.write("labels/a.json", FILES[0].1.replace("200", "400"));
    shell.run("rectify frames -o out --boxes labels").expect(1, "labelled at 400 x 100, but it is 200 x 100");
    shell.write("labels/a.txt", "");
    shell.run("rectify frames -o out --boxes labels").expect(1, "could be in");
    shell.run("rectify frames/a.png -o none --boxes labels/a.txt").expect(0, "0 written");
    for (text, cause) in
        [(FILES[1].1, "no labels for"), ("{\"annotations\": []}", "labelme"), ("<annotations/>", "CVAT for images")]
    {
        shell.write("other", text);
        shell.run("rectify frames/deep -o out --boxes other").expect(2, cause);
    }
    shell.run("rectify frames/a.png -o crop.png --boxes labels").expect(2, "is a folder");
    shell.run("rectify frames/a.png -o out --boxes missing.txt").expect(2, "missing.txt");
    shell.run("rectify frames/a.png -o out").expect(2, "--corners");
}

#[test]
fn a_line_that_only_begins_like_a_box_is_an_error() {
    let ((shell, _), quad) = (with_picture(), "20,10,60,10,60,30,20,30");
    for (line, cause) in [
        (format!("{quad},15,25,15,15,text"), "it has 6 corners"),
        (format!("{quad}{},###", ",115,125".repeat(10)), "it has 14 corners"),
        (format!("3 {}", quad.replace(',', " ")), "a class and then corners"),
        ("0 0.5 0.5 0.6 0.5 0.65 0.6 0.6 0.7 0.5 0.7 0.45 0.6 0.47 0.55 0.49 0.52".into(), "16 numbers"),
    ] {
        shell.write("a.txt", line);
        shell.run("rectify frames/a.png -o out --boxes a.txt").expect(1, cause);
    }
    for (text, cause) in [("", "the file is empty"), (r#"{"shapes": []}"#, "no boxes")] {
        shell.write("a.json", text);
        shell.run("rectify frames/a.png -o out --boxes a.json").expect(2, cause);
    }
    assert_eq!(shell.list("out"), [""; 0]);
}

#[test]
fn one_pictures_labels_crop_no_other_but_a_template_crops_all() {
    let (shell, picture) = with_picture();
    shell.save("frames/b.png", picture);
    let labelme =
        r#"{"shapes": [{"points": [[60, 30], [20, 10]], "shape_type": "rectangle"}], "imagePath": "..\\a.png"}"#;
    for (name, text, crops) in [
        ("labels.json", labelme, &["a_001.png"][..]),
        ("a.txt", "0 0.2 0.2 0.2 0.2", &["a_001.png"]),
        ("form.txt", "0 0.2 0.2 0.2 0.2", &["a_001.png", "b_001.png"]),
    ] {
        shell.write(name, text);
        shell.run(&format!("rectify frames -o of-{name}/ --boxes {name}")).expect(0, "");
        assert_eq!(shell.list(&format!("of-{name}")), crops);
    }
    shell.run("rectify frames/b.png -o out --boxes labels.json").expect(2, "no labels for");
}
