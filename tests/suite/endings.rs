//! Signals, closed streams, and runs that write the same files.

use std::fs::File;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;
use std::time::{Duration, Instant};

use crate::support::{ROOT, Ran, Sandbox, coreloom};

#[test]
fn a_full_or_closed_standard_error_loses_nothing() {
    let (reader, closed) = std::io::pipe().unwrap();
    drop(reader);
    for stream in [Stdio::from(File::create("/dev/full").unwrap()), closed.into()] {
        let sandbox = Sandbox::new();
        let args = "run data_generator --set units=4 --sim builtin --train a --save rules";
        sandbox.write("a", "x0,x1,y,score\n1,2,3,1\n");
        Ran::of(coreloom(&sandbox.path(""), args).stderr(stream)).exits(0);
        assert!(sandbox.read("rules").ends_with("end\n"));
    }
}

fn wait_until(what: &str, is_so: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < Duration::from_secs(60), "it never came to pass that {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[test]
fn a_signal_ends_the_tools_and_removes_the_temporary_files() {
    for (name, number) in [("INT", 2), ("TERM", 15)] {
        let sandbox = Sandbox::new();
        let noted = sandbox.path("grandchild");
        let script = format!(
            "test \"$1\" = -V && exec echo 0.1\nmktemp\nsleep 100 &\necho $! > '{}'\nwait",
            noted.display()
        );
        sandbox.install("yosys", &script).write("tmp/.keep", "");
        let mut command = sandbox.command("synth popcount --target ecp5");
        let mut run = command.env("TMPDIR", sandbox.path("tmp")).spawn().unwrap();
        wait_until("the tool started", || {
            std::fs::read_to_string(&noted).is_ok_and(|id| id.ends_with('\n'))
        });
        sandbox.tool("", "sh", &["-c", &format!("kill -{name} {}", run.id())]).exits(0);
        assert_eq!(run.wait().unwrap().signal(), Some(number));
        assert_eq!(std::fs::read_dir(sandbox.path("tmp")).unwrap().count(), 1);
        let state = format!("/proc/{}/stat", sandbox.read("grandchild").trim());
        let has_ended = || !std::fs::read_to_string(&state).is_ok_and(|it| !it.contains(") Z"));
        wait_until("the tool's own child ended", has_ended);
    }
}

#[test]
fn two_generates_at_once_leave_one_of_the_two_designs() {
    let designs = ["cam --name same --set style=ram", "max_tree --name same --set stages=2"];
    for _ in 0..10 {
        let sandbox = Sandbox::new();
        let start = |design| {
            sandbox
                .command(&format!("generate {design}"))
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
        };
        let runs = designs.map(|design| start(design).unwrap());
        assert_eq!(runs.map(|mut run| run.wait().unwrap().success()), [true; 2]);
        let checks =
            designs.map(|design| sandbox.run(&format!("generate {design} --check")).status);
        assert!(checks.contains(&0), "{checks:?}");
    }
}

#[test]
fn a_module_of_an_earlier_run_is_not_defined_again() {
    let designs = ["cam --name lut", "popcount --name lut_entry"];
    for [first, second] in [designs, [designs[1], designs[0]]] {
        let sandbox = Sandbox::new();
        sandbox.run(&format!("generate {first}")).exits(0);
        let before = sandbox.files();
        sandbox.run(&format!("generate {second}")).refuses(&["`lut_entry` clashes"]);
        assert_eq!(sandbox.files(), before);
    }
}

#[test]
fn a_plot_replaces_only_a_plot_of_ours() {
    let sandbox = Sandbox::new();
    let args = "run cam_cache --set sets=2 --set ways=8 --sim builtin --trace t --plot p.svg";
    let theirs = "<svg width=\"9\" height=\"9\"><circle r=\"4\"/></svg>";
    sandbox.write("t", "0 10\n").write("p.svg", theirs).run(args).refuses(&["in the way"]);
    assert_eq!(sandbox.read("p.svg"), theirs);
    let released = std::fs::read(format!("{ROOT}/tests/released/stored/sweep/sweep.svg"));
    sandbox.write("p.svg", released.unwrap()).run(args).exits(0);
    sandbox.run(args).exits(0);
}

#[test]
fn a_space_in_the_temporary_folder_does_no_harm() {
    let sandbox = Sandbox::new();
    sandbox.write("my tmp/.keep", "");
    for args in ["verify --sim verilator", "verify --sim icarus", "synth --target ice40", "prove"] {
        let mut command = sandbox.command(&format!("{args} popcount --set width=5"));
        Ran::of(command.env("TMPDIR", sandbox.path("my tmp"))).exits(0);
    }
}
