//! Files that users stored with an earlier release: manifests, matrices and reports.

use serde_json::Value;

use crate::shell::Shell;
use crate::support::assert_within;

/// What `quadwarp batch manifest.csv -o out --json` printed when these formats were at version 1.
const REPORT: &str = include_str!("../stored/1/report.jsonl");

fn with_stored_files() -> Shell {
    let shell = Shell::new();
    shell.write("manifest.csv", include_str!("../stored/1/manifest.csv"));
    shell.write("manifest.jsonl", include_str!("../stored/1/manifest.jsonl"));
    shell.write("matrix.txt", include_str!("../stored/1/matrix.txt"));
    shell
}

fn numbers(matrix: &Value) -> Vec<f64> {
    serde_json::from_value::<Vec<Vec<f64>>>(matrix.clone()).unwrap().concat()
}

#[test]
fn manifests_of_version_1_give_the_report_that_they_gave() {
    for manifest in ["manifest.csv", "manifest.jsonl"] {
        let now = with_stored_files().run(&format!("batch {manifest} -o out --json")).expect(0, "3 written").json();
        for line in REPORT.lines() {
            let then: Value = serde_json::from_str(line).unwrap();
            // Paths are equal whichever separator they have.
            let output = |line: &Value| std::path::PathBuf::from(line["output"].as_str().unwrap());
            let now = now.iter().find(|now| output(now) == output(&then)).unwrap();
            for field in ["input", "width", "height", "backend"] {
                assert_eq!(now[field], then[field], "{manifest}: {field}");
            }
            let mut entries = numbers(&now["matrix"]).into_iter().zip(numbers(&then["matrix"]));
            assert!(entries.all(|(now, then)| (now - then).abs() < 1e-9), "{manifest}: {now}");
        }
    }
}

#[test]
fn a_report_of_version_1_repeats_its_warp() {
    let shell = with_stored_files();
    shell.run("batch manifest.csv -o out").expect(0, "3 written");
    for line in REPORT.lines() {
        let then: Value = serde_json::from_str(line).unwrap();
        shell.write("line.json", line);
        shell
            .run(&format!("warp in.png -o again.png --matrix line.json --size {}x{}", then["width"], then["height"]))
            .expect(0, "");
        assert_within(&shell.open("again.png"), &shell.open(then["output"].as_str().unwrap()), 1.0, line);
    }
}

#[test]
fn only_the_options_of_version_1_are_bare_columns() {
    let bare = "command corners size aspect onto rotate tilt fov position yaw pitch roll matrix from to ransac inverse \
                convention front filter antialias no-antialias border background linear-light quality format keep-exif";
    let names: Vec<&str> = quadwarp::batch::Recipe::options().map(|option| option.name).collect();
    let dashed = "sort-corners model max-trials confidence alpha nodata dpi keep-palette calibration fisheye";
    assert!(bare.split(' ').chain(dashed.split(' ')).all(|name| names.contains(&name)));
    let shell = Shell::new();
    for name in &names {
        std::fs::write(shell.path("one.csv"), format!("input,{name}\n")).unwrap();
        let jobs = quadwarp::batch::Jobs::from_manifest(shell.path("one.csv"), "", &Default::default()).unwrap();
        assert_eq!(jobs.notes().is_empty(), bare.split(' ').any(|bare| bare == *name), "{name}");
    }
}
