//! Any bytes as a manifest, as a label file, as a file of numbers, as a calibration, and as the value of every option. Each must be read or refused, with no panic.
#![no_main]

use quadwarp::batch::{Jobs, Recipe};
use quadwarp::geometry::FocalLength;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(calibration) = quadwarp::Calibration::parse(&String::from_utf8_lossy(bytes)) {
        drop(quadwarp::Warp::fit_with_calibration(quadwarp::Homography::IDENTITY, &calibration, [64, 48]));
    }
    if let Ok(file) = quadwarp::CalibrationFile::parse(&String::from_utf8_lossy(bytes)) {
        let name = file.names().last();
        for calibration in [file.camera(name), file.fisheye(name), file.standard(name), file.camera(name).and_then(|it| it.rectified())].into_iter().flatten() {
            let view = quadwarp::geometry::View::new().yaw(1.0);
            let warps = [
                quadwarp::Warp::look(&calibration, [64, 48], view, [9, 7]),
                quadwarp::Warp::distort(&calibration, [64, 48], Default::default(), [64, 48]),
            ];
            for warp in warps.into_iter().flatten() {
                std::hint::black_box(warp.coverage([64, 48]));
            }
        }
    }
    // Values may name files. With no slashes, those can only be in the scratch folder.
    let bytes: Vec<u8> = bytes.iter().copied().filter(|byte| !b"/\\".contains(byte)).collect();
    let folder = std::env::temp_dir().join(format!("quadwarp-fuzz-{}", std::process::id()));
    std::fs::create_dir_all(&folder).and_then(|()| std::env::set_current_dir(&folder)).unwrap();
    std::fs::write("manifest", &bytes).unwrap();
    drop(Jobs::from_manifest("manifest", "out", &Recipe::default()));
    drop(Jobs::from_boxes(&["a.png"], "out", "manifest", &Recipe::default()));
    for name in ["matrix", "corners", "from", "track", "table", "camera-matrix"] {
        drop(Recipe::default().set(name, "manifest"));
    }
    for name in Recipe::options().map(|option| option.name) {
        if let Ok(recipe) = Recipe::default().set(name, &String::from_utf8_lossy(&bytes)) {
            drop(recipe.resolve([640, 480], FocalLength::Unknown, None));
        }
    }
});
