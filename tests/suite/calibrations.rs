//! Calibration files, and the command's use of them.

use quadwarp::geometry::LensModel::{self, Fisheye, Standard};
use quadwarp::{Calibration, CalibrationFile, Homography, PixelFormat, Warp};

use crate::shell::Shell;
use crate::support::*;

const OPENCV: &str = "%YAML:1.0\n---\nimage_width: 80\nimage_height: 60\ncamera_matrix: !!opencv-matrix\n   rows: 3\n   cols: 3\n   dt: d\n   \
    data: [ 7.0e+01, 0., 39.,\n       0., 71., 30., 0., 0., 1. ]\ndistortion_coefficients: !!opencv-matrix\n   rows: 4\n   cols: 1\n   dt: d\n   \
    data: [ -0.2, 0.05, 1.e-03, 0. ]\n";
const KALIBR: &str = "cam0:\n  camera_model: pinhole\n  intrinsics: [70, 71, 39, 30]\n  distortion_model: radtan\n  \
    distortion_coeffs: [-0.2, 0.05, 0.001, 0]\n  resolution: [80, 60]\n  rostopic: /cam0/image_raw\n";

const NAMED: &str = "width: 80\nheight: 60\nfx: 70\nfy: 71\ncx: 39\ncy: 30\np2: 0\np1: 0.001\nk1: -0.2\nk2: 0.05\n";
const REALSENSE: &str = r#"{"width": 80, "height": 60, "ppx": 39, "ppy": 30, "fx": 70, "fy": 71, "model": "distortion.brown_conrady",
    "coeffs": [-0.2, 0.05, 0.001, 0]}"#;

fn camera(model: LensModel) -> Calibration {
    let matrix = [[70.0, 0.0, 39.0], [0.0, 71.0, 30.0], [0.0, 0.0, 1.0]];
    Calibration::new(matrix, &[-0.2, 0.05, 0.001, 0.0], model).unwrap().with_size([80, 60]).unwrap()
}

#[test]
fn every_format_gives_the_same_camera_however_it_was_saved() {
    let topic = "header:\n  seq: 1\nheight: 60\nwidth: 80\ndistortion_model: \"plumb_bob\"\nD: [-0.2, 0.05, 0.001, 0.0]\n\
        K: [70.0, 0.0, 39.0, 0.0, 71.0, 30.0, 0.0, 0.0, 1.0]\nR: [1, 0, 0, 0, 1, 0, 0, 0, 1]\nroi:\n  height: 0\n  width: 0\n---\n";
    let files = [
        (OPENCV.to_owned(), Standard),
        (format!("{OPENCV}fisheye_model: 1\n"), Fisheye),
        (KALIBR.into(), Standard),
        (KALIBR.replace("radtan", "equidistant"), Fisheye),
        (KALIBR.replace("  ", "\t"), Standard),
        (format!("{topic}{}", topic.replace("seq: 1", "seq: 2")), Standard),
        ("sensor_type: camera\ncomment: VI-Sensor cam0 (MT9M034)\nT_BS:\n  cols: 1\n  rows: 1\n  data: [1.0]\nresolution: [80, 60]\ncamera_model: pinhole\n\
          intrinsics: [70, 71, 39, 30] #fu, fv, cu, cv\ndistortion_model: radial-tangential\ndistortion_coefficients: [-0.2, 0.05, 1e-3, 0]".into(), Standard),
        ("<?xml version=\"1.0\"?>\n<opencv_storage>\n<imageSize>80 60</imageSize>\n<cameraMatrix type_id=\"opencv-matrix\"><rows>3</rows><cols>3</cols><dt>d</dt>\n\
          <data>\n 70. 0. 39. 0.\n 71. 30. 0. 0. 1.</data></cameraMatrix>\n<distCoeffs><rows>1</rows><cols>4</cols><data>-0.2 0.05 0.001 0.</data></distCoeffs></opencv_storage>".into(), Standard),
        (r#"{"width": 80, "height": 60, "K": {"type_id": "opencv-matrix", "rows": 3, "cols": 3, "data": [70, 0, 39, 0, 71, 30, 0, 0, 1]}, "D": [[-0.2], [0.05], [0.001], [0]]}"#.into(), Standard),
        ("{'mtx': [[70, 0, 39], [0, 71, 30], [0, 0, 1]], 'dist': [[-0.2, 0.05, 0.001, 0]], 'image_size': [80, 60],}".into(), Standard),
        (format!("# by hand\n{}", OPENCV.replace("data: [", "data:[").replace("rows: ", "rows:")), Standard),
        (format!("{OPENCV}new_camera_matrix: [60, 0, 39, 0, 61, 30, 0, 0, 1]\nboard_width: 9\n"), Standard),
        (format!("{KALIBR}  model: GoPro Hero 9"), Standard),
        (NAMED.into(), Standard),
        (NAMED.lines().map(|line| format!("Camera.{line}\n")).collect(), Standard),
        (NAMED.lines().map(|line| format!("{}\n", line.replace(':', "_rgb:"))).collect(), Standard),
        (format!("; notes\n[intrinsics]\n{}", NAMED.replace(':', " =")), Standard),
        (NAMED.replace(':', ""), Standard),
        (NAMED.replace("p1", "k3").replace("p2", "k4") + "model: fisheye", Fisheye),
        (REALSENSE.into(), Standard),
        (REALSENSE.replace("\"distortion.brown_conrady\"", "5"), Fisheye),
        ("cam:\n  resolution: {height: 60, width: 80}\n  intrinsics: {fx: 70, fy: 71, cx: 39, cy: 30}\n  distortion: {p2: 0, p1: 0.001, k2: 0.05, k1: -0.2}".into(), Standard),
        ("model_type: KANNALA_BRANDT\nimage_width: 80\nimage_height: 60\nprojection_parameters: {k2: -0.2, k3: 0.05, k4: 0.001, k5: 0, mu: 70, mv: 71, u0: 39, v0: 30}".into(), Fisheye),
        (r#"{"camera_model": "OPENCV", "fl_x": 70, "fl_y": 71, "cx": 39.5, "cy": 30.5, "w": 80, "h": 60, "k1": -0.2, "k2": 0.05, "p1": 0.001, "p2": 0,
            "frames": [{"file_path": "a.jpg", "transform_matrix": [[1, 0], [0, 1]]}]}"#.into(), Standard),
        ("DIM=(80, 60)\nK=np.array([[70, 0, 39], [0, 71, 30], [0, 0, 1]])\nD=np.array([[-0.2], [0.05], [0.001], [0]])".into(), Standard),
        ("# oST version 5.0\n[image]\nwidth\n80\nheight\n60\n[narrow_stereo]\ncamera matrix\n70 0 39\n0 71 30\n0 0 1\n\ndistortion\n-0.2 0.05 0.001 0\n".into(), Standard),
        ("calib_time: 09-Jan-2012 13:57:47\nS_00: 8.0e+01 6.0e+01\nK_00: 70 0 39 0 71 30 0 0 1\nD_00: -0.2 0.05 0.001 0\nT_00: 0 0 0".into(), Standard),
        ("# Camera list\n1 OPENCV 80 60 70 71 39.5 30.5 -0.2 0.05 0.001 0\n".into(), Standard),
        ("7 OPENCV_FISHEYE 80 60 70 71 39.5 30.5 -0.2 0.05 0.001 0".into(), Fisheye),
    ];
    let (shell, numbers) =
        (Shell::new(), |of: Calibration| (of.camera_matrix(), of.coefficients().to_vec(), of.model(), of.size()));
    for (text, model) in files {
        let windows = format!("\u{feff}{}\r\n\r\n", text.replace('\n', " \r\n"));
        for bytes in [
            text.clone().into(),
            windows.clone().into(),
            windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>(),
        ] {
            shell.write("camera", bytes);
            let file = CalibrationFile::read(shell.path("camera")).unwrap_or_else(|error| panic!("{text}: {error}"));
            // A fisheye must be known from the file. Four bare coefficients need telling that they are not one.
            let read = if model == Standard { file.standard(None) } else { file.camera(None) };
            let read = read.unwrap_or_else(|error| panic!("{text}: {error}"));
            assert_eq!(numbers(read), numbers(camera(model)), "{text}");
        }
    }
}

#[test]
fn a_fault_in_a_file_is_named() {
    let faults = [
        (format!("{KALIBR}{}", KALIBR.replace("cam0", "cam1")), "several cameras (2: \"cam0\", \"cam1\")"),
        ("1 PINHOLE 80 60 70 71 40 30\n2 PINHOLE 80 60 70 71 40 30".into(), "several cameras"),
        (
            "M1: [70, 0, 39, 0, 71, 30, 0, 0, 1]\nD1: [0, 0, 0, 0]\nM2: [70, 0, 39, 0, 71, 30, 0, 0, 1]".into(),
            "\"M1\", \"M2\"",
        ),
        (KALIBR.replace("radtan", "fov"), "unknown model \"fov\""),
        (KALIBR.replace("pinhole", "omni"), "needs xi"),
        (KALIBR.replace("pinhole", "ds").replace("[70", "[0.1, 0.6, 70"), "unknown model \"ds\""),
        ("K: [0, 0, 0, 0, 0, 0, 0, 0, 0]\nD: []".into(), "not calibrated"),
        ("fx: 70\nfy: 71\ncx: 39".into(), "cy is missing"),
        ("fx: 0.5\nfy: 0.6\ncx: 0.5\ncy: 0.5".into(), "not in pixels"),
        (format!("{NAMED}k4: 0.1"), "k4 without k5"),
        (format!("{NAMED}fx: 80"), "mean the same"),
        ("fx: 70\nfy: 71\ncx: 39\ncy: 30\nradial_terms: [0.1, 0.2]".into(), "\"radial_terms\" is not understood"),
        (OPENCV.into(), "names no model"),
        (format!("{OPENCV}lens_model: Arducam M12"), "product's name"),
        ("1 FOV 80 60 70 71 40 30 0.9".into(), "unknown camera model \"FOV\""),
        ("1 RADIAL 80 60 70 40 30 0.1".into(), "5 parameters"),
        (KALIBR.replace("distortion_coeffs", "other"), "distortion coefficients are missing"),
        (KALIBR.replace("intrinsics", "other"), "camera matrix is missing"),
        (OPENCV.replace("image_height", "other"), "image_height is missing"),
        (OPENCV.replace("0.05", "O.05"), "\"O.05\", which is not a number"),
        (OPENCV.replace("0.05", "0,05"), "4 x 1, but holds 5"),
        (KALIBR.replace("0.001, 0", "0.001"), "not 3"),
        (KALIBR.replace("70,", "-70,"), "focal length"),
        (KALIBR.replace("0.05", "nan"), "not finite"),
        ("K: [70, 0, 0, 0, 71, 0, 39, 30, 1]\nD: []".into(), "transposed"),
        ("- ".repeat(10_000), "nested"),
        ("<a>".repeat(10_000), "nested"),
        (String::new(), "camera matrix is missing"),
    ];
    for (text, cause) in faults {
        let error = Calibration::parse(&text).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}, not {cause}");
    }
}

#[test]
#[ignore = "needs QUADWARP_DATA"]
fn the_public_files_are_read() {
    let folder = data("lens");
    let read = |name: &str| Calibration::read(folder.join(name));
    assert_eq!(read("chessboard/left_intrinsics.yml").unwrap().size(), Some([640, 480]));
    assert_eq!(
        CalibrationFile::read(folder.join("fisheye/front.yaml")).unwrap().fisheye(None).unwrap().size(),
        Some([960, 640])
    );
    assert_eq!(read("formats/ros-camera_info.yaml").unwrap().coefficients()[0], -1.04482);
    assert!(read("formats/colmap-cameras.txt").unwrap_err().to_string().contains("several cameras (3"));
}

#[test]
fn the_command_takes_the_lens_out() {
    let shell = Shell::new();
    shell.write("camera.yaml", KALIBR);
    let (source, calibration) = (shell.open("in.png"), camera(Standard));
    let report = shell.run("undistort in.png -o out.png --calibration camera.yaml --json").expect(0, "").json();
    assert_eq!(report[0]["matrix_applies_to"], "undistorted");
    let expected = reference(&source, &Warp::undistort(&calibration, [80, 60], [80, 60]).unwrap());
    assert_within(&shell.open("out.png"), &expected, 1.0, "undistort");

    // Corners and points are on the photo.
    let corners = [[9.0, 8.0], [70.0, 5.0], [74.0, 55.0], [6.0, 50.0]];
    let expected =
        reference(&source, &Warp::rectify_with_calibration(corners, [60, 50], &calibration, [80, 60]).unwrap());
    let (photo, flat) = ("'9,8 70,5 74,55 6,50'", "'0,0 60,0 60,50 0,50'");
    shell.write(
        "jobs.csv",
        "input,output,corners,calibration,--calibration\nin.png,out.png,\"9,8 70,5 74,55 6,50\",mine,camera.yaml\n",
    );
    for line in [
        format!("rectify in.png --corners {photo}"),
        format!("warp in.png --from {photo} --to {flat}"),
        format!("warp in.png --from {flat} --to {photo} --inverse"),
    ] {
        shell.run(&format!("{line} -o out.png --size 60x50 --calibration camera.yaml")).expect(0, "");
        assert_within(&shell.open("out.png"), &expected, 1.0, &line);
    }
    std::fs::remove_file(shell.path("out.png")).unwrap();
    shell.run("batch jobs.csv --size 60x50").expect(0, "");
    assert_within(&shell.open("out.png"), &expected, 1.0, "batch");
}

#[test]
fn another_resolution_is_scaled_and_another_shape_refused() {
    let shell = Shell::new();
    shell.write("camera.yaml", OPENCV);
    shell.write("named.yaml", KALIBR);
    shell.save("large.png", scene([160, 120], PixelFormat::RGB8));
    shell.save("wide.png", scene([160, 90], PixelFormat::RGB8));
    shell
        .run("undistort large.png -o out.png --calibration named.yaml")
        .expect(0, "is for 80 x 60, and is scaled to 160 x 120");
    assert_eq!(camera(Standard).for_size([160, 120]).unwrap().camera_matrix()[0], [140.0, 0.0, 78.5]);
    shell.run("undistort wide.png -o out.png --calibration named.yaml").expect(1, "another shape: 160 x 90");
    shell.run("undistort in.png -o out.png --calibration camera.yaml").expect(1, "add --fisheye");
    assert_eq!(shell.run("undistort in.png -o out.png --calibration camera.yaml --standard").expect(0, "").stderr, "");
    assert_eq!(shell.run("undistort in.png -o out.png --calibration camera.yaml --fisheye").expect(0, "").stderr, "");
    shell.run("undistort in.png -o out.png --calibration named.yaml --fisheye").expect(2, "names the standard model");
    shell.run("undistort in.png -o out.png --calibration none.yaml").expect(2, "none.yaml");
}

#[test]
fn the_true_shape_comes_from_the_calibration() {
    // A 3 x 2 sheet, turned in space, in front of a camera whose centre is far from the photo's.
    let calibration = Calibration::new(
        [[900.0, 0.0, 300.0], [0.0, 800.0, 650.0], [0.0, 0.0, 1.0]],
        &[-0.2, 0.05, 0.0, 0.0],
        Standard,
    )
    .unwrap();
    let turn = quadwarp::glam::DMat3::from_euler(quadwarp::glam::EulerRot::XYZ, 0.7, -0.4, 0.2);
    let corners = [[0.0, 0.0], [3.0, 0.0], [3.0, 2.0], [0.0, 2.0]].map(|[x, y]| {
        let point = turn * quadwarp::glam::dvec3(x, y, 0.0) + quadwarp::glam::dvec3(-0.5, -2.0, 4.0);
        calibration.distort_point([900.0 * point.x / point.z + 300.5, 800.0 * point.y / point.z + 650.5]).unwrap()
    });
    assert!((calibration.true_aspect(&calibration.undistort_quad(corners).unwrap()).unwrap() - 1.5).abs() < 1e-6);
    let pinhole = Calibration::new(calibration.camera_matrix(), &[0.0; 5], Standard).unwrap();
    assert_eq!(Warp::undistort(&pinhole, [9, 9], [9, 9]), Warp::new(Homography::IDENTITY, [9, 9]));
}

#[test]
fn one_camera_of_several_is_chosen_by_its_name_or_number() {
    let second = |text: &str| text.replace("70", "75");
    let listed = |name: &str| format!("  - {{name: {name}, {}}}\n", NAMED.trim().replace('\n', ", "));
    let pair = "M1: [70, 0, 39, 0, 71, 30, 0, 0, 1]\nD1: [0, 0, 0, 0, 0]\n";
    for (text, names) in [
        (format!("{KALIBR}{}", second(&KALIBR.replace("cam0", "cam1"))), ["cam1", "1"]),
        (
            "1 PINHOLE 80 60 70 71 40 30\n12 SIMPLE_FISHEYE 80 60 75 40 30\n3 FOV 80 60 70 71 40 30 1".into(),
            ["12", "012"],
        ),
        (format!("{pair}{}", second(&pair.replace("1:", "2:"))), ["M2", "2"]),
        (format!("[LEFT_HD]\n{NAMED}[RIGHT_HD]\n{}", second(NAMED)), ["RIGHT_HD", "right-hd"]),
        (format!("cameras:\n{}{}", listed("front"), second(&listed("rear"))), ["rear", "cameras.rear"]),
        ("P0: 70 0 39 0 0 71 30 0 0 0 1 0\nP2: 75 0 39 4 0 71 30 0 0 0 1 0".into(), ["P2", "image_02"]),
    ] {
        let file = CalibrationFile::parse(&text).unwrap();
        for name in names {
            assert_eq!(file.camera(Some(name)).unwrap().camera_matrix()[0][0], 75.0, "{name}");
        }
        for name in [None, Some("other")] {
            let error = file.camera(name).unwrap_err().to_string();
            assert!(file.names().all(|name| error.contains(name)), "{error}");
        }
    }
    let many: String = (0..20_000)
        .map(|index| format!("K{index}: [70, 0, 39, 0, 71, 30, 0, 0, 1]\nD{index}: [0.1, 0, 0.01, 0, 0]\n"))
        .collect();
    let file = CalibrationFile::parse(&many).unwrap();
    assert_eq!((file.names().count(), file.camera(Some("17")).unwrap().coefficients()[0]), (20_000, 0.1));
}

#[test]
fn the_omni_model_is_read_in_each_form() {
    let expected = Calibration::new(camera(Standard).camera_matrix(), &[-0.2, 0.05, 0.001, 0.0, 1.3], LensModel::Omni);
    for text in [
        KALIBR.replace("pinhole", "omni").replace("[70", "[1.3, 70"),
        format!("{OPENCV}xi: 1.3"),
        "model_type: MEI\nimage_width: 80\nimage_height: 60\nmirror_parameters: {xi: 1.3}\ndistortion_parameters: {k1: -0.2, k2: 0.05, p1: 0.001, p2: 0}\n\
         projection_parameters: {gamma1: 70, gamma2: 71, u0: 39, v0: 30}".into(),
    ] {
        assert_eq!(Calibration::parse(&text), expected.clone().unwrap().with_size([80, 60]), "{text}");
    }
}

#[test]
fn a_window_of_the_sensor_is_shifted_and_binned() {
    let whole = "width: 640\nheight: 480\ndistortion_model: plumb_bob\nd: [-0.2, 0, 0, 0, 0]\nk: [500, 0, 325.5, 0, 510, 235.5, 0, 0, 1]\n";
    let window = "roi: {x_offset: 160, y_offset: 120, height: 240, width: 320}\n";
    for (extra, size, [fx, cx, cy]) in [
        (window.into(), [320, 240], [500.0, 165.5, 115.5]),
        ("binning_x: 2\nbinning_y: 1".into(), [320, 480], [250.0, 162.5, 235.5]),
        (format!("{window}binning_x: 2\nbinning_y: 2"), [160, 120], [250.0, 82.5, 57.5]),
        (window.into(), [640, 480], [500.0, 325.5, 235.5]),
    ] {
        let [across, down, _] =
            Calibration::parse(&format!("{whole}{extra}")).unwrap().for_size(size).unwrap().camera_matrix();
        assert_eq!([across[0], across[2], down[2]], [fx, cx, cy], "{extra}");
    }
}

#[test]
fn a_model_that_is_named_as_a_product_can_be_overridden() {
    let product = CalibrationFile::parse(&format!("{OPENCV}lens_model: Arducam M12")).unwrap();
    assert_eq!(product.fisheye(None), Ok(camera(Fisheye)));
}

#[test]
fn a_manifests_own_angles_do_not_turn_a_view() {
    let shell = Shell::new();
    shell.write("camera.yaml", KALIBR);
    shell.run("undistort in.png -o plain.png --calibration camera.yaml").expect(0, "");
    shell.run("undistort in.png -o turned.png --calibration camera.yaml --yaw 20").expect(0, "");
    for (header, like, message) in [("yaw", "plain.png", "head it \"--yaw\""), ("--yaw", "turned.png", "")] {
        shell.write("jobs.csv", format!("input,output,command,{header}\nin.png,out.png,undistort,20\n"));
        shell.run("batch jobs.csv --calibration camera.yaml").expect(0, message);
        assert!(shell.open("out.png") == shell.open(like), "{header}");
    }
}

#[test]
fn coefficients_in_a_section_of_their_own_are_read_or_refused() {
    let pinhole = "fx=70\nfy=71\ncx=39\ncy=30";
    let zed = format!(
        "[LEFT_CAM_HD]\n{pinhole}\n[RIGHT_CAM_HD]\n{pinhole}\n[LEFT_DISTO]\nk1=-0.2\nk2=0.05\np1=0.001\np2=0\n\
         [RIGHT_DISTO]\nk1=0.1\nk2=0\np1=0\np2=0\n[STEREO]\nBaseline=120"
    );
    let file = CalibrationFile::parse(&zed).unwrap();
    assert_eq!(file.camera(Some("LEFT_CAM_HD")).unwrap().coefficients(), camera(Standard).coefficients());
    assert_eq!(file.camera(Some("RIGHT_CAM_HD")).unwrap().coefficients()[0], 0.1);
    let error = Calibration::parse(&format!("[sensor]\n{pinhole}\n[lens]\nk1=-0.2")).unwrap_err().to_string();
    assert!(error.contains("\"lens\" has some"), "{error}");
}

#[test]
fn gyroflow_gives_a_fisheye_of_its_size() {
    let profile = r#"{"name": "GoPro_HERO8_Wide", "camera_model": "HERO8 Black", "lens_model": "Wide", "distortion_model": null,
        "calib_dimension": {"w": 80, "h": 60}, "orig_dimension": {"w": 160, "h": 120}, "fisheye_params": {"RMS_error": 0.7,
        "camera_matrix": [[70, 0, 39], [0, 71, 30], [0, 0, 1]], "distortion_coeffs": [-0.2, 0.05, 0.001, 0], "radial_distortion_limit": null}}"#;
    assert_eq!(Calibration::parse(profile).unwrap(), camera(Fisheye));
}

#[test]
fn realsense_takes_its_tangential_terms_after_the_radial_ones() {
    let text = REALSENSE.replace("n.brown", "n.inverse_brown").replace("0.001, 0]", "0.02, -0.03, 0.01]");
    let lens = Calibration::parse(&text).unwrap();
    let (x, y) = (0.4, -0.3);
    let r2: f64 = x * x + y * y;
    let radial = 1.0 - 0.2 * r2 + 0.05 * r2.powi(2) + 0.01 * r2.powi(3);
    let (u, v) = (x * radial, y * radial);
    let bent = [u + 0.04 * u * v - 0.03 * (r2 + 2.0 * u * u), v - 0.06 * u * v + 0.02 * (r2 + 2.0 * v * v)];
    let pixel = |[x, y]: [f64; 2]| [70.0 * x + 39.5, 71.0 * y + 30.5];
    assert!(lens.distort_point(pixel([x, y])).unwrap().distance(pixel(bent).into()) < 1e-9);

    let (source, warp) = (noise([80, 60], PixelFormat::RGB8), Warp::undistort(&lens, [80, 60], [80, 60]).unwrap());
    assert_within(&quadwarp::Warper::new().warp(&source, &warp).unwrap(), &reference(&source, &warp), 1.0, "RealSense");
}
