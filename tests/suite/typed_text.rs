//! Points, matrices and manifests as people and spreadsheets write them.

use proptest::prelude::*;
use quadwarp::batch::{Jobs, Recipe};

use crate::geometry::seeded;
use crate::shell::Shell;

fn with(name: &str, value: &str) -> Result<Recipe, String> {
    Recipe::default().set(name, value).map(|recipe| recipe.clone()).map_err(|error| error.to_string())
}

#[test]
fn point_lists() {
    let clean = with("corners", "-1.5,2 30,4.25 50,60 7,80").unwrap();
    for typed in [
        "[[-1.5, 2], [30, 4.25], [50, 60], [7, 80]]",
        "(-1.5,2);(30,4.25);(50,60);(7,80)",
        " -1.5 2 30 4.25\t50 60\n7 80 ",
        "np.float32([[-1.5, 2.], [30., 4.25], [5e1, 60.], [7., 80.]])",
        "array([[-1.5 ,  2.  ],\n [30.  ,  4.25],\n [50.  , 60.  ],\n [ 7.  , 80.  ]], dtype=float32)",
        "-1,5 2; 30 4,25; 50 60; 7 80",
        "\u{2212}1.5,2\u{a0}30,4.25 50,60 7,80,",
    ] {
        assert_eq!(with("corners", typed).as_ref(), Ok(&clean), "{typed}");
    }
    assert_eq!(with("from", "1,2 3,4 5,6 7,8"), with("from", "1 2 3 4 5 6 7 8"));
    assert!(with("corners", "1,2 3,4 5,6 7,8 9,1 2,3 4,5 6,7").unwrap_err().contains("found 16"));
    assert!(with("rotate", "1,234").unwrap_err().contains("ambiguous"));
    assert_eq!(with("rotate", "12,5\u{b0}"), with("rotate", "12.5"));
}

#[test]
fn matrix_files() {
    let (shell, clean) = (Shell::new(), with("matrix", "1.5 0 -250 0 2 1000 0.125 0 1").unwrap());
    let numbers = "1.5 0. -2.5e+02 0. 2. 1000. 1.25e-01 0. 1.";
    for text in [
        "1.5,0,-250\r\n0,2,1000\r\n0.125,0,1\r\n".to_owned(),
        "1,5;0;-250\n0;2;1000\n0,125;0;1".into(),
        "Homography of scan 7\n\n# rows\n1,5\t0\t-250\n0\t2\t1000\n0,125\t0\t1\n".into(),
        "[[ 1.5e+00  0.0e+00 -2.5e+02]\n [ 0.0e+00  2.0e+00  1.0e+03]\n [ 1.25e-01  0.0e+00  1.0e+00]]".into(),
        "H = np.array([[1.5, 0, -250],\n  [0, 2, 1000],\n  [0.125, 0, 1]], dtype=np.float64)".into(),
        "H = [1.5 0 -250; 0 2 1000; 0.125 0 1]; % from cpselect".into(),
        "H =\n\n   1.0e+03 *\n\n 0.0015 0 -0.2500\n 0 0.0020 1.0000\n 0.000125 0 0.0010\n".into(),
        "{\"size\": [4, 3], \"H\": [[1.5, 0, -250], [0, 2, 1000], [0.125, 0, 1]]}".into(),
        format!(
            "<?xml version=\"1.0\"?>\n<opencv_storage><H13 type_id=\"opencv-matrix\"><rows>3</rows><cols>3</cols><dt>d</dt><data>\n {numbers}</data></H13></opencv_storage>"
        ),
        format!(
            "%YAML:1.0\n---\nH: !!opencv-matrix\n   rows: 3\n   cols: 3\n   dt: d\n   data: [ {} ]\n",
            numbers.replace(' ', ",\n  ")
        ),
    ] {
        for bytes in encodings(&text) {
            shell.write("matrix", bytes);
            assert_eq!(with("matrix", shell.path("matrix").to_str().unwrap()).as_ref(), Ok(&clean), "{text}");
        }
    }
    assert!(
        with("matrix", &format!("<data>{numbers}</data><data>{numbers}</data>")).unwrap_err().contains("2 matrices")
    );
}

fn encodings(text: &str) -> [Vec<u8>; 6] {
    let marked = format!("\u{feff}{text}");
    [
        text.into(),
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.chars().map(|c| c as u8).collect(),
    ]
}

/// The jobs of a manifest, without their line numbers.
fn jobs(shell: &Shell, bytes: impl AsRef<[u8]>) -> Result<String, String> {
    shell.write("manifest", bytes);
    let jobs = format!(
        "{:?}",
        Jobs::from_manifest(shell.path("manifest"), "out", &Recipe::default()).map_err(|error| error.to_string())?
    );
    Ok(jobs.split("line: Some(").map(|part| part.trim_start_matches(|c: char| c.is_ascii_digit())).collect())
}

#[test]
fn manifests() {
    let shell = Shell::new();
    let clean = jobs(
        &shell,
        "input,output,corners,no-antialias\nscans/caf\u{e9}.png,a/b.png,\"1.125,2 30,4.5 50,60 7,80\",true\n",
    )
    .unwrap();
    assert!(!clean.contains("Broken") && clean.contains("caf\u{e9}"));
    for text in [
        "Scans, week 3\r\n\r\n Input , OUTPUT ,Corners,No Antialias,Notes\r\n,,,,\r\n scans\\caf\u{e9}.png , a\\b.png , \"1.125,2 30,4.5 50,60 7,80\" , TRUE,\"two\nlines\"\r\n\r\n",
        "sep=;\ninput;output;X1;Y1;X2;Y2;X3;Y3;X4;Y4;no_antialias;site\nscans/caf\u{e9}.png;a/b.png;1,125;2;30;4,5;50;60;7;80;yes;x;;\n",
        "x1\ty1\tx2\ty2\tx3\ty3\tx4\ty4\toutput\tinput\tantialias\r1,125\t2\t30\t4,5\t50\t60\t7\t80\ta/b.png\tscans/caf\u{e9}.png\t0",
        "{\"Input\": \"scans/caf\u{e9}.png\", \"output\": \"a/b.png\", \"corners\": [[1.125, 2], [30, 4.5], [50, 60], [7, 80]], \"no_antialias\": true, \"size\": null}\n\n",
    ] {
        for bytes in encodings(text) {
            assert_eq!(jobs(&shell, bytes).as_ref(), Ok(&clean), "{text}");
        }
    }
    for (text, message) in [
        ("input,output,cornres\n", "did you mean \"corners\""),
        ("inptu,output,corners\n", "did you mean \"input\""),
        ("input,output,szie\n", "did you mean \"size\""),
        ("input,size,Size\n", "appears twice"),
        ("file,corners\n", "no header with a column named \"input\""),
        ("input,notes\na.png,\"open\nb.png,x\n", "line 2: a quote is never closed"),
        ("\n\n", "empty"),
        ("PK\u{3}\u{4}", "save it as CSV"),
    ] {
        assert!(jobs(&shell, text).is_err_and(|error| error.contains(message)), "{text}: {:?}", jobs(&shell, text));
    }
    assert!(
        jobs(&shell, "input,x1,y1,x2,y2,x3,y3,x4,y4\na,\"1,125\",2,30,4,50,60,7,80").unwrap().contains("ambiguous")
    );
}

const PIECES: &str = r#"(input|output|corners|matrix|x1|<data>|</data>|data:|opencv-matrix|dtype=|e9|[-0-9.]{1,4}|[,;\t \n\r"'%#*=:x(){}\[\]\\/]|\PC){0,60}"#;

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_numbers_survive_any_punctuation(numbers in prop::array::uniform8(-1e6..1e6f64), style in 0..4usize) {
        let (within, between, decimal) = [(",", " ", "."), (", ", "], [", "."), (" ", ";", ","), ("\t", "\r\n", ",")][style];
        let points = numbers.as_chunks().0.iter().map(|[x, y]| format!("{x:?}{within}{y:?}").replace('.', decimal));
        prop_assert_eq!(with("corners", &points.collect::<Vec<_>>().join(between)), Ok(with("corners", &format!("{numbers:?}")).unwrap()));
    }

    #[test]
    fn any_text_is_read_or_refused_in_a_short_message(text in PIECES) {
        for name in Recipe::OPTIONS {
            prop_assert!(with(name, &text).err().is_none_or(|message| message.starts_with(name) && message.len() < 1200));
        }
        let shell = Shell::new();
        for text in [format!("input,corners,size\n{text}"), format!("{{{text}"), text] {
            prop_assert!(jobs(&shell, text).err().is_none_or(|message| message.contains("manifest")));
        }
    }
}
