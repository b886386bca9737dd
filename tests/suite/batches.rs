//! Folders, manifests, interruptions and video.

use std::path::MAIN_SEPARATOR;

use quadwarp::batch::{Batch, Command, Job, Jobs, Recipe};
use quadwarp::{PixelFormat, Warper};

use crate::shell::Shell;
use crate::support::*;

fn with_folder(count: usize, size: [u32; 2]) -> Shell {
    let shell = Shell::new();
    shell.save("one.png", noise(size, PixelFormat::RGB8));
    (0..count).for_each(|index| shell.write(&format!("scans/{index:03}.png"), shell.read("one.png")));
    shell
}

#[test]
fn a_folder_keeps_its_structure_and_a_bad_file_fails_alone() {
    let shell = Shell::new();
    for name in ["scans/a.PNG", "scans/deep/er/b.png", "scans/.hidden.png"] {
        shell.write(name, shell.read("in.png"));
    }
    for name in ["scans/notes.txt", "scans/bad.jpg"] {
        shell.write(name, "words");
    }
    shell.write("scans/phone.HEIC", b"\0\0\0\x18ftypheic\0\0\0\0mif1");
    for _ in 0..2 {
        let done = shell
            .run("tilt scans -o scans/out --tilt 20 --json")
            .expect(1, "2 written, 2 failed")
            .expect(1, "bad.jpg: not a PNG")
            .expect(1, "HEIC");
        assert_eq!(
            done.json().iter().map(|line| line["error"].is_string()).collect::<Vec<_>>(),
            [false, true, false, true]
        );
        assert!(shell.list("scans/out") == ["a.PNG", "deep/er/b.png"] && !done.stderr.contains('\r'));
    }
    shell.run("tilt in.png scans/a.PNG -o two --format jpg --backend gpu").expect(0, "2 written");
    assert_eq!(shell.list("two"), ["a.jpg", "in.jpg"]);
}

#[test]
fn rows_override_the_command_line_and_a_bad_row_fails_alone() {
    let shell = Shell::new();
    shell.write("work/in.png", shell.read("in.png"));
    shell.write("work/h.txt", "1 0 5\n0 1 0\n0 0 1\n");
    let rows = "A title\ninput,output,command,corners,matrix,size,tilt\n\nin.png,a.png,,\"8,6 70,9 76,55 4,50\",,,\nin.png,b.png,,,h.txt,20x10,\n\n\
        in.png,c.png,,8,6 70,9 76,55 4,50,,,\nin.png,d/e.png,tilt,,,,-30\ngone.png,f.png,tilt,,,,\nin.png,g.png,,,,,\n";
    shell.write("work/list.csv", rows);
    let done =
        shell.run("batch work/list.csv -o out --size 30x40 --filter linear --json").expect(1, "3 written, 3 failed");
    done.expect(1, "line 7: the row has")
        .expect(1, &format!("line 9: work{MAIN_SEPARATOR}gone.png"))
        .expect(1, &format!("line 10: work{MAIN_SEPARATOR}in.png: there are no corners"));
    assert_eq!(shell.list("out"), ["a.png", "b.png", "d/e.png"]);
    shell.run("tilt in.png -o single.png --tilt -30 --size 30x40 --filter linear").expect(0, "");
    assert_eq!((shell.open("out/b.png").size(), shell.read("out/d/e.png")), ([20, 10], shell.read("single.png")));
}

#[test]
fn jobs_that_share_an_input_decode_it_once_under_any_budget() {
    let shell = with_folder(3, [40, 30]);
    let job = |index: usize| {
        Job::new(
            shell.path(&format!("scans/00{}.png", index % 3)),
            shell.path(&format!("out/{index}.png")),
            Recipe::new(Command::Tilt),
        )
    };
    for budget in [1, 1 << 30] {
        let (jobs, warper): (Jobs, _) = ((0..90).map(job).collect(), Warper::builder().threads(5).build().unwrap());
        let summary =
            Batch::new().memory_budget(budget).run(&warper, &jobs, |report| assert!(report.result.is_ok())).unwrap();
        assert_eq!((summary.written, summary.decoded, shell.list("out").len()), (90, 3, 90));
    }
}

#[test]
fn clashing_outputs_are_refused_before_anything_is_written() {
    let shell = with_folder(2, [8, 8]);
    shell.write("twice.csv", "input,output\nin.png,first.png\nin.png,a.png\none.png,sub/../a.png\n");
    shell.write("chain.csv", "input,output\nin.png,first.png\nin.png,./one.png\none.png,b.png\n");
    shell.write("scans/000.jpg", shell.read("in.png"));
    let before = shell.list("");
    shell.run("batch twice.csv --command tilt --shard 0/2").expect(2, "line 3 and line 4 would both be written");
    shell.run("batch chain.csv --command tilt").expect(2, "also an input");
    shell.run("tilt scans -o scans").expect(2, "also an input");
    shell.run("tilt scans -o out --format png").expect(2, "would both be written");
    shell.run("place in.png -o one.png --onto one.png --corners '0,0 5,0 5,5 0,5'").expect(2, "also an input");
    assert_eq!(shell.list(""), before);
}

#[test]
fn shards_cover_the_job_once_whatever_the_order_of_inputs() {
    let shell = with_folder(7, [8, 8]);
    let names: Vec<String> = shell.list("scans").iter().map(|name| format!("scans/{name}")).collect();
    let backwards: Vec<String> = names.iter().rev().cloned().collect();
    for (index, (inputs, count)) in
        [("scans".into(), 3), (backwards.join(" "), 2), (names.join(" "), 2)].into_iter().enumerate()
    {
        shell.run(&format!("tilt {inputs} -o out --shard {index}/3")).expect(0, &format!("{count} written"));
    }
    assert_eq!(shell.list("out"), shell.list("scans"));
    shell.run("tilt scans -o out --shard 3/3").expect(2, "count from 0");
}

/// After `interrupt`, every output is whole, and `--resume` makes the rest and leaves nothing else.
#[cfg(unix)]
fn assert_resumes(interrupt: impl Fn(&Shell, &str)) {
    let (shell, command) = (with_folder(60, [300, 200]), "tilt scans -o out --tilt 20 --threads 2");
    shell.run("tilt one.png -o expected.png --tilt 20").expect(0, "");
    interrupt(&shell, command);
    let finished = shell.list("out").into_iter().filter(|name| !name.starts_with('.')).count();
    assert!(finished < 60);
    shell.run(&format!("{command} --resume")).expect(0, &format!("{} written", 60 - finished));
    assert_eq!(shell.list("out"), shell.list("scans"));
    assert!(shell.list("out").iter().all(|name| shell.read(&format!("out/{name}")) == shell.read("expected.png")));
}

#[test]
#[cfg(unix)]
fn resume_after_ctrl_c_and_after_sigkill() {
    for (signal, status) in [(libc::SIGINT, Some(130)), (libc::SIGKILL, None)] {
        assert_resumes(|shell, command| {
            // One input is a pipe, so the run cannot end before the signal comes.
            shell.script("mv scans/030.png kept; mkfifo scans/030.png").expect(0, "");
            let inputs = (0..60).map(|index| format!("scans/{index:03}.png")).collect::<Vec<_>>().join(" ");
            let line = command.replace("scans", &inputs).replace("--threads 2", "--threads 1");
            let mut child = shell.command(&line).stderr(std::process::Stdio::null()).spawn().unwrap();
            let mut pipe = std::fs::File::create(shell.path("scans/030.png")).unwrap();
            // SAFETY: the process is this test's own child, and has not been waited for.
            unsafe { libc::kill(child.id() as i32, signal) };
            std::thread::sleep(std::time::Duration::from_millis(300));
            drop(std::io::Write::write_all(&mut pipe, &shell.read("kept")));
            drop(pipe);
            assert_eq!(child.wait().unwrap().code(), status);
            shell.script("mv kept scans/030.png").expect(0, "");
        });
    }
}

#[test]
#[cfg(unix)]
fn resume_after_a_full_disk_and_after_a_kill_in_the_middle_of_a_write() {
    // A limit on file size fails a write half way, as a full disk does. Unless its signal is ignored, it kills.
    assert_resumes(|shell, command| {
        shell.script(&format!("trap '' XFSZ; ulimit -f 16; $Q {command}")).expect(1, "60 failed");
        assert_eq!(shell.list("out"), [""; 0]);
    });
    assert_resumes(|shell, command| {
        shell.script(&format!("ulimit -c 0 -f 16; $Q {command}"));
        assert!(shell.list("out").iter().any(|name| name.ends_with(".tmp")));
    });
}

#[test]
#[cfg(unix)]
fn raw_video_between_two_ffmpegs() {
    let shell = Shell::new();
    for (format, backend) in [("rgb24", "cpu"), ("gray", "gpu"), ("rgba", "auto")] {
        let source = format!("ffmpeg -v error -f lavfi -i testsrc=size=66x48:duration=1 -vf format={format}");
        let sink = format!("ffmpeg -v error -f rawvideo -pix_fmt {format} -s 48x66 -i -");
        let piped = shell.script(&format!("{source} -f rawvideo - | $Q tilt - -o - --raw 66x48:{format} --rotate 90 --size fit --backend {backend} | {sink} -f rawvideo -"));
        let expected = shell.script(&format!("{source},transpose=cclock -f rawvideo -")).expect(0, "").stdout;
        assert!(expected.len() >= 25 * 66 * 48 && piped.expect(0, "").stdout == expected, "{format}");
    }
    shell
        .script("head -c 100 /dev/zero | $Q tilt - -o out.raw --raw 4x4:rgb24")
        .expect(1, "frame 3 ends after 4 of 48 bytes");
    shell.script("$Q tilt /dev/zero -o - --raw 64x64:gray | head -c 10").expect(1, "Broken pipe");
    assert_eq!(shell.list(""), ["in.png"]);
}
