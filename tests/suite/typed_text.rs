//! Points, matrices and manifests as people and spreadsheets write them.

use proptest::prelude::*;
use quadwarp::batch::{Jobs, Recipe};
use quadwarp::geometry::FocalLength;
use quadwarp::{Convention, Homography};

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

fn encodings(text: &str) -> [Vec<u8>; 5] {
    let marked = format!("\u{feff}{text}");
    [
        text.into(),
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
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
        ("\n\n", "empty"),
        ("PK\u{3}\u{4}", "save it as CSV"),
    ] {
        assert!(jobs(&shell, text).is_err_and(|error| error.contains(message)), "{text}: {:?}", jobs(&shell, text));
    }
    assert!(
        jobs(&shell, "input,x1,y1,x2,y2,x3,y3,x4,y4\na,\"1,125\",2,30,4,50,60,7,80").unwrap().contains("ambiguous")
    );
}

fn npy(kind: &str, fortran: bool, shape: &str, data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let header = format!(
        "{{'descr': '{kind}', 'fortran_order': {}, 'shape': ({shape}), }}\n",
        if fortran { "True" } else { "False" }
    );
    [&b"\x93NUMPY\x01\x00"[..], &(header.len() as u16).to_le_bytes(), header.as_bytes()]
        .concat()
        .into_iter()
        .chain(data)
        .collect()
}

fn from_file(name: &str, bytes: impl AsRef<[u8]>) -> Result<Recipe, String> {
    let shell = Shell::new();
    shell.write("file", bytes);
    with(name, shell.path("file").to_str().unwrap())
}

/// Each has the numbers `@` of a matrix, row by row.
const MATRICES: [&str; 17] = [
    "@ @ @ @ @ @ @ @ @",
    "@ @ @\n@ @ @\n@ @ @\n",
    "@,@,@\n@,@,@\n@,@,@\n",
    "@;@;@\n@;@;@\n@;@;@\n",
    "Scan 7 of 12\n# to the map\n@\t@\t@\n@\t@\t@\n@\t@\t@ # last\n",
    "homography,@,@,@\n,@,@,@\n,@,@,@\n",
    "0,1,2\n@,@,@\n@,@,@\n@,@,@\n",
    ",0,1,2\n0,@,@,@\n1,@,@,@\n2,@,@,@\n",
    "     0    1    2\n0  @  @  @\n1  @  @  @\n2  @  @  @\n",
    "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",@,@,@\n\"2\",@,@,@\n\"3\",@,@,@\n",
    "     [,1] [,2] [,3]\n[1,] @ @ @\n[2,] @ @ @\n[3,] @ @ @\n",
    "row 1: @ @ @\nrow 2: @ @ @\nrow 3: @ @ @\n",
    "r1,@,@,@\nr2,@,@,@\nr3,@,@,@\n",
    "H = np.array([[@, @, @],\n [@, @, @],\n [@, @, @]], dtype=np.float64)",
    "matrix([[@, @, @],\n        [@, @, @],\n        [@, @, @]])",
    "{\"H\": [[@, @, @], [@, @, @], [@, @, @]]}",
    "<H><data>\n @ @ @ @\n @ @ @ @ @</data></H>",
];

/// Each has the numbers `@` of four points, as x and y in turn.
const CORNERS: [&str; 20] = [
    "@,@ @,@ @,@ @,@",
    "@ @\n@ @\n@ @\n@ @\n",
    "# corners (x, y)\n@,@\n@,@\n@,@\n@,@\n",
    "x (px),y (px)\n@,@\n@,@\n@,@\n@,@\n",
    "x(px);y(px)\n@;@\n@;@\n@;@\n@;@\n",
    "\"x\",\"y\"\n@,@\n@,@\n@,@\n@,@\n",
    ",x,y\n0,@,@\n1,@,@\n2,@,@\n3,@,@\n",
    ",0,1\n0,@,@\n1,@,@\n2,@,@\n3,@,@\n",
    "\"\",\"x\",\"y\"\n\"1\",@,@\n\"2\",@,@\n\"3\",@,@\n\"4\",@,@\n",
    "name,x,y\ntl,@,@\ntr,@,@\nbr,@,@\nbl,@,@\n",
    "x,y,name\n@,@,tl\n@,@,tr\n@,@,br\n@,@,bl\n",
    "top left: @, @\ntop right: @, @\nbottom right: @, @\nbottom left: @, @\n",
    "x=@ y=@\nx=@ y=@\nx=@ y=@\nx=@ y=@\n",
    "@,@,@,@,@,@,@,@,PAGE",
    "@,@,@,@,@,@,@,@,Total: 1,200",
    "{\"size\": [640, 480], \"corners\": [[@, @], [@, @], [@, @], [@, @]]}",
    "{'corners': [(@, @), (@, @), (@, @), (@, @)]}",
    "[{\"x\": @, \"y\": @}, {\"x\": @, \"y\": @}, {\"x\": @, \"y\": @}, {\"x\": @, \"y\": @}]",
    "{\"version\": \"5.4.1\", \"shapes\": [{\"label\": \"page\", \"points\": [[@, @], [@, @], [@, @], [@, @]], \"shape_type\": \"polygon\"}], \"imageWidth\": 80}",
    "<?xml version=\"1.0\"?>\n<annotations><image id=\"0\" width=\"80\"><polygon label=\"page\" points=\"@,@;@,@;@,@;@,@\" z_order=\"0\"/></image></annotations>",
];

fn filled(template: &str, numbers: &[impl ToString]) -> String {
    let numbers = numbers.iter().map(ToString::to_string).chain([String::new()]);
    template.split('@').zip(numbers).map(|(text, number)| format!("{text}{number}")).collect()
}

#[test]
fn titles_headers_indices_and_labels() {
    let (matrix, corners) =
        ([0.9, 0.1, 2.5, -0.1, 1.0, 4.25, 0.0002, 0.0, 1.0], [10.0, 5.0, 60.5, 8.0, 66.0, 48.0, 6.0, 44.0]);
    let whole = corners.map(f64::floor);
    for (name, templates, numbers) in [
        ("matrix", &MATRICES[..], &matrix[..]),
        ("corners", &CORNERS, &corners),
        ("corners", &CORNERS, &whole),
        ("from", &CORNERS, &corners),
    ] {
        let clean = with(name, &format!("{numbers:?}")).unwrap();
        for text in templates
            .iter()
            .map(|template| filled(template, numbers))
            .filter(|text| name != "from" || !text.starts_with("10,5,60.5"))
        {
            for bytes in encodings(&text.replace('\n', "\r\n")) {
                assert_eq!(from_file(name, bytes).as_ref(), Ok(&clean), "{name}: {text}");
            }
        }
    }
    let clean = with("corners", &format!("{corners:?}"));
    for text in [
        "y,x\n5,10\n8,60.5\n48,66\n44,6",
        "# row col\n5 10\n8 60.5\n48 66\n44 6",
        "x1,x2,x3,x4,y1,y2,y3,y4\n10,60.5,66,6,5,8,48,44",
        "x: 10 60.5 66 6\ny: 5 8 48 44",
        "0,1\n10,5\n60.5,8\n66,48\n6,44",
        "x;y\n10;5\n60,5;8\n66;48\n6;44",
        "{\"bottomLeft\": [6, 44], \"topLeft\": [10, 5], \"topRight\": [60.5, 8], \"bottomRight\": [66, 48]}",
    ] {
        assert_eq!(from_file("corners", text), clean, "{text}");
    }
    assert_eq!(from_file("from", "1,5;2,5\n3,5;4,5\n5,5;7,5"), with("from", "1.5,2.5 3.5,4.5 5.5,7.5"));
    let rectangle = "{\"shapes\": [{\"points\": [[9, 7], [1, 2]], \"shape_type\": \"rectangle\"}]}";
    for text in [rectangle, "<box xtl=\"1\" ytl=\"2\" xbr=\"9\" ybr=\"7\"/>"] {
        assert_eq!(from_file("corners", text), with("corners", "1,2 9,2 9,7 1,7"), "{text}");
    }
}

#[test]
fn what_could_be_misread_is_refused_with_its_cause() {
    for (name, text, message) in [
        ("matrix", "0.9x 0.1 2.5\n-0.1 1 4.25\n0.0002 0 1", "\"0.9x\" is not a number"),
        ("matrix", "n/a 0.1 2.5\n-0.1 1 4.25\n0.0002 0 1", "\"n/a\" is not a number"),
        ("matrix", "#N/A,0.1,2.5\n-0.1,1,4.25\n0.0002,0,1", "\"#N/A\" is not a number"),
        ("matrix", "0,1,2\n0.9,0.1,2.5\n-0.1,1,4", "could be a header or a row"),
        ("matrix", "scan 2024 12 22\n1 0 5\n0 1 7", "could be a title or the first row"),
        ("matrix", "1 0\n0 1\n5 7", "3 in each"),
        ("matrix", "matrix(1, 0, 0, 1, 5, 7) rotate(10deg)", "after the CSS matrix"),
        ("corners", "10,5,60,8,66,48,6,44,PAGE\n1,5,6,8,6,48,1,44,###\n1,5,6,8,6,48,1,44,3 kg", "found 3 quads"),
        ("corners", "<polygon points=\"1,1;9,1;9,9;1,9\"/><polygon points=\"1,1;9,1;9,9;1,8\"/>", "found 2 quads"),
        ("from", "1 2 1\n3 4 1\n5 7 1\n9 2 1", "a point is an x and a y"),
        ("from", "1,5 2,5\n3,5 4,5\n5,5 7,5", "could be two points"),
    ] {
        let read = from_file(name, text);
        assert!(read.as_ref().is_err_and(|error| error.contains(message)), "{text}: {read:?}");
    }
}

#[test]
fn css_goes_by_columns_with_centres_on_halves() {
    let map = |text: &str| {
        let (warp, _) = with("matrix", text).unwrap().resolve([80, 60], FocalLength::Unknown, None).unwrap();
        warp.homography([80, 60]).to_rows(Convention::Edges)
    };
    assert_eq!(
        map("transform: matrix(0.9, -0.1, 0.1, 1, 2.5, 4);"),
        [[0.9, 0.1, 2.5], [-0.1, 1.0, 4.0], [0.0, 0.0, 1.0]]
    );
    let rows = [[0.9, 0.1, 2.5], [-0.1, 1.0, 4.25], [0.0002, 0.001, 1.0]];
    assert_eq!(map(&Homography::from_rows(rows, Convention::Edges).unwrap().to_css()), rows);
}

#[test]
fn npy_files() {
    let doubles = [1.5, 0.0, -250.0, 0.0, 2.0, 1000.0].map(f64::to_le_bytes).concat();
    assert_eq!(from_file("matrix", npy("<f8", false, "2, 3", doubles.clone())), with("matrix", "1.5 0 -250 0 2 1000"));
    assert_eq!(from_file("matrix", npy("<f8", true, "2, 3", doubles.clone())), with("matrix", "1.5 -250 2 0 0 1000"));
    let contour = [1, 2, 9, 2, 9, 7, 1, 7].map(i32::to_be_bytes).concat();
    assert_eq!(from_file("corners", npy(">i4", false, "4, 1, 2", contour.clone())), with("corners", "1,2 9,2 9,7 1,7"));
    for (name, bytes, message) in [
        ("corners", npy(">i4", false, "2, 4, 2", contour.repeat(2)), "found 2 quads"),
        ("matrix", npy("<f8", false, "3, 2", doubles.clone()), "not [3, 2]"),
        ("matrix", npy("<f8", false, "3, 3", doubles.clone()), "cut short"),
        ("matrix", npy("|O", false, "2, 3", doubles), "save it as float64"),
    ] {
        assert!(from_file(name, bytes).unwrap_err().contains(message), "{message}");
    }
}

#[test]
fn manifests_from_other_habits() {
    let shell = Shell::new();
    let same = |a: &str, b: &str| {
        assert!(!jobs(&shell, b).unwrap().contains("Broken"), "{b}");
        assert_eq!(jobs(&shell, a), jobs(&shell, b), "{a}");
    };
    let clean = "input,corners\nscans/a b.png,1 2 30 4 50 60 7 80";
    same("input,corners\n\"\"\"scans\\a b.png\"\"\",1 2 30 4 50 60 7 80", clean);
    same("input,x0,y0,x1,y1,x2,y2,x3,y3\nscans/a b.png,1,2,30,4,50,60,7,80", clean);
    let pairs = "input,from,to\na,1.5 2.5 30.5 4.5 50.5 60.5 7.5 80.5,0.5 0.5 90.5 0.5 90.5 70.5 0.5 70.5";
    same("input;from;to\na;1,5 2,5 30,5 4,5 50,5 60,5 7,5 80,5;0,5 0,5 90,5 0,5 90,5 70,5 0,5 70,5", pairs);
    let pairs = "input,from,to\na,1.5 2.5 30.5 4.5 50.5 60.5 7.5 80.5,0 0 90 0 90 70 0 70";
    same("input;from;to\na;1,5 2,5 30,5 4,5 50,5 60,5 7,5 80,5;0,0 90,0 90,70 0,70", pairs);

    for last in ["", "c.png,\"1,2 30,4 50,60 7,80\"\n"] {
        let read =
            jobs(&shell, format!("input,corners\na.png,\"1,2 30,4 50,60 7,80\"\nb.png,\"1,2 30\n{last}")).unwrap();
        assert_eq!(
            (read.matches("never closed").count(), read.matches("Job(").count()),
            (1, 1 + last.len().min(1)),
            "{read}"
        );
    }
}

#[test]
fn a_new_option_is_a_column_only_with_its_dashes() {
    let shell = Shell::new();
    let with_column = |header: &str, cell: &str| {
        jobs(&shell, format!("input,from,to,{header}\na,0 0 9 0 9 9 0 9,1 1 8 0 9 9 0 8,{cell}")).unwrap()
    };
    let bare = with_column("Model", "Pixel 8");
    assert!(
        !bare.contains("Broken") && bare.contains("model: None") && bare.matches("BareOption").count() == 1,
        "{bare}"
    );
    assert!(with_column("--model", "affine").contains("model: Some(Affine)"));
    assert!(!with_column("models", "x").contains("Broken"));
    assert!(with_column("--onto", "b.png").contains("onto: Some"));
}

const DAMAGE: [&str; 16] =
    ["@x", "x@", "n/a", "nan", "", "?", "-", "abc", "@ 7", "@:7", "7=@", "#@", "@%7", "@..", "O.5", "\"\""];

const PIECES: &str = r#"(points=|\{"corners":|matrix\(|x,y|\[,1\]|input|output|corners|matrix|x1|<data>|</data>|data:|opencv-matrix|dtype=|e9|[-0-9.]{1,4}|[,;\t \n\r"'%#*=:x(){}\[\]\\/]|\PC){0,60}"#;

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_numbers_survive_any_punctuation(numbers in prop::array::uniform8(-1e6..1e6f64), style in 0..4usize) {
        let (within, between, decimal) = [(",", " ", "."), (", ", "], [", "."), (" ", ";", ","), ("\t", "\r\n", ",")][style];
        let points = numbers.as_chunks().0.iter().map(|[x, y]| format!("{x:?}{within}{y:?}").replace('.', decimal));
        prop_assert_eq!(with("corners", &points.collect::<Vec<_>>().join(between)), Ok(with("corners", &format!("{numbers:?}")).unwrap()));
    }

    #[test]
    fn a_damaged_number_is_an_error_or_the_only_change(
        numbers in prop::array::uniform9(-9000..9000i32),
        (fractions, commas) in any::<(bool, bool)>(),
        (place, damage) in (0..72usize, prop::sample::select(&DAMAGE[..])),
    ) {
        let files = MATRICES.map(|template| ("matrix", template)).into_iter().chain(CORNERS.map(|template| ("corners", template)));
        for (name, template) in files {
            let mark = if commas && template.contains("@;@\n") { "," } else { "." };
            let spell = |number: &i32| if fractions { (f64::from(*number) / 8.0).to_string().replace('.', mark) } else { number.to_string() };
            let mut words: Vec<String> = numbers.iter().take(template.matches('@').count()).map(spell).collect();
            let (place, clean) = (place % words.len(), words.clone());
            words[place] = damage.replace('@', &words[place]);
            let text = filled(template, &words);
            // Eight numbers are refused once the recipe is checked.
            if let Ok(recipe) = with(name, &text) && (name == "corners" || recipe.check().is_ok()) {
                // The damaged word may be read as its own number, or as the 7 beside it. No other number may move.
                let is_read_as = |number: &str| {
                    words[place] = number.into();
                    with(name, &filled(template, &words)).as_ref() == Ok(&recipe)
                };
                prop_assert!([&clean[place], "7"].into_iter().any(is_read_as), "{}", text);
            }
        }
    }

    #[test]
    fn any_text_is_read_or_refused_in_a_short_message(text in PIECES) {
        for name in Recipe::options().map(|option| option.name) {
            prop_assert!(with(name, &text).err().is_none_or(|message| message.starts_with(name) && message.len() < 1200));
        }
        let shell = Shell::new();
        for text in [format!("input,corners,size\n{text}"), format!("{{{text}"), text] {
            prop_assert!(jobs(&shell, text).err().is_none_or(|message| message.contains("manifest")));
        }
    }
}

#[test]
fn long_lines_and_long_lists_are_read() {
    let (shell, clean) = (Shell::new(), with("corners", "1,2 30,4 50,60 7,80").unwrap());
    let file = |option: &str, text: String| {
        shell.write("file", text);
        with(option, shell.path("file").to_str().unwrap())
    };
    let shapes = r#""shapes": [{"points": [[1, 2], [30, 4], [50, 60], [7, 80]], "shape_type": "polygon"}]"#;
    assert_eq!(
        file("corners", format!("{{{shapes}, \"imageData\": \"{}\"}}", "/9j+".repeat(5_000_000))).as_ref(),
        Ok(&clean)
    );
    assert_eq!(file("corners", "imagesource:GoogleEarth\r\ngsd:0.146\r\n1 2 30 4 50 60 7 80 ship 0".into()), Ok(clean));
    let point = "1234.56789012345678,987.654321098765432";
    assert_eq!(
        file("from", format!("{point} ").repeat(2000)).unwrap(),
        file("from", format!("{point}\n").repeat(2000)).unwrap()
    );
    assert!(
        file("from", format!("y,x\n{}", "1,2\n".repeat(500_000))).unwrap()
            == file("from", "2 1\n".repeat(500_000)).unwrap()
    );
}

#[test]
fn a_number_in_brackets_and_a_yolo_line_are_explained() {
    for (option, text) in [
        ("matrix", "1,(0.1),5\n0,1,0\n0,0,1"),
        ("matrix", "1;(0,1);5\n0;1;0\n0;0;1"),
        ("matrix", "(1)\t0\t5\n0\t1\t0"),
        ("corners", "(5),0\n10,0\n10,10\n0,10"),
    ] {
        assert!(with(option, text).unwrap_err().contains("a spreadsheet's negative number"), "{text}");
    }
    assert_eq!(
        with("matrix", "[np.float64(0.5), 0, 5, 0, 1, 0] # (2)").unwrap(),
        with("matrix", "0.5 0 5 0 1 0").unwrap()
    );
    for line in ["0 0.5 0.5 0.2 0.1", "3 0.35 0.13 0.71 0.30 0.79 0.95 0.23 0.82"] {
        assert!(with("corners", line).unwrap_err().contains("--boxes"), "{line}");
    }
}

#[test]
fn a_folder_that_is_named_like_a_file_gets_a_warning() {
    let shell = Shell::new();
    shell.write("jobs.csv", "input,matrix\nin.png,1 0 0 0 1 0\n");
    shell.run("batch jobs.csv -o all.pdf").expect(0, "all.pdf will be a folder");
    assert!(!shell.run("batch jobs.csv -o run.2").expect(0, "").stderr.contains("warning"));
}

#[test]
fn labelled_corners_go_where_their_labels_say_and_an_error_names_its_cell() {
    let corners = |text: &str| Recipe::default().set("corners", text).cloned().map_err(|error| error.to_string());
    let expected = corners("10.5,20 90,20 90,80 10,80");
    for text in [
        "sep=;\nCorners of page 3\n\ncorner;note;y;x\n\"top left\";\"a; b\";20;10,5\ntop right;;20;90\n;;;\nbottom right;2nd;80;90\nbottom left;;80;10",
        "id,Corner,X (px),Y (px),score\n7,TL,10.5,20,0.9\n8,TR,90,20,1\n9,BL,10,80,1\n10,BR,90,80,1",
        "name,y1,x1,y2,x2,y3,x3,y4,x4\n\"a, 1.jpg\",20,10.5,20,90,80,90,80,10",
        "top left: 10.5, 20\ntop right: 90, 20\nbottom left: 10, 80\nbottom right: 90, 80",
    ] {
        assert_eq!(corners(text), expected, "{text}");
    }
    for (cell, cause) in [("", "the cell is empty"), ("2O", "\"2O\" is not a number")] {
        let error = corners(&format!("corner,x,y\ntl,10,20\ntr,90,{cell}\nbr,90,80\nbl,10,80")).unwrap_err();
        assert!(error.contains(&format!("line 3, column \"y\": {cause}")), "{error}");
    }
}
