//! Killed runs, full disks and runs at once.

use std::collections::BTreeMap;
use std::process::Stdio;
use std::time::Instant;

use crate::support::{Ran, Sandbox, coreloom};

const SIZES: [&str; 2] = [
    "generate popcount --set stages=3 --set width=900",
    "generate popcount --set stages=3 --set width=901",
];

/// Every file but the drafts, which have hidden names.
fn contents(sandbox: &Sandbox) -> BTreeMap<String, String> {
    let files = sandbox
        .files()
        .into_iter()
        .filter(|path| !path.contains("/.") && sandbox.path(path).is_file());
    files.map(|path| (path.clone(), sandbox.read(&path))).collect()
}

#[test]
fn killed_and_parallel_runs_leave_only_whole_files() {
    let (sandbox, start) = (Sandbox::new(), Instant::now());
    let whole = SIZES.map(|args| {
        sandbox.run(args).exits(0);
        contents(&sandbox)
    });
    let one_run = start.elapsed() / 2;
    for round in 0..12 {
        let spawn = |args| {
            coreloom(&sandbox.path(""), args).stdout(Stdio::null()).stderr(Stdio::null()).spawn()
        };
        let mut runs = SIZES.map(|args| spawn(args).unwrap());
        std::thread::sleep(one_run * round / 8);
        runs[round as usize % 2].kill().unwrap();
        assert!(runs.map(|mut run| run.wait().unwrap().success())[1 - round as usize % 2]);
        for (path, text) in contents(&sandbox) {
            assert!(whole.iter().any(|files| files.get(&path) == Some(&text)), "{path} is torn");
        }
    }
    sandbox.run(SIZES[0]).exits(0);
    assert!(contents(&sandbox) == whole[0]);
}

/// Runs `args` where no file may grow past `blocks`, so that writes fail as on a full disk.
fn cramped(sandbox: &Sandbox, blocks: u32, args: &str) -> Ran {
    let script =
        format!("trap '' XFSZ; ulimit -f {blocks}; CORELOOM_CACHE=cache exec \"$0\" {args}");
    sandbox.tool("", "bash", &["-c", &script, env!("CARGO_BIN_EXE_coreloom")])
}

#[test]
fn a_full_disk_changes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.run(SIZES[0]).exits(0);
    let before = (sandbox.files(), contents(&sandbox));
    assert!(cramped(&sandbox, 4, SIZES[1]).exits(2).err.contains("cannot write"));
    assert!(before == (sandbox.files(), contents(&sandbox)));
}

#[test]
fn no_accident_poisons_the_cache() {
    let sandbox = Sandbox::new();
    let commands = [
        "verify popcount --set width=5 --sim verilator",
        "synth popcount --set width=5 --target ice40",
    ];
    let run = |args| {
        Ran::of(coreloom(&sandbox.path(""), args).env("CORELOOM_CACHE", "cache")).exits(0).out
    };
    for args in commands {
        assert_ne!(cramped(&sandbox, 1, args).status, 0);
        let together = std::thread::scope(|scope| {
            [(); 2].map(|()| scope.spawn(|| run(args))).map(|it| it.join().unwrap())
        });
        assert_eq!(together[0], together[1]);
        for entry in
            sandbox.files().iter().map(|path| sandbox.path(path)).filter(|path| path.is_file())
        {
            let file = std::fs::OpenOptions::new().write(true).open(entry).unwrap();
            file.set_len(file.metadata().unwrap().len() / 8).unwrap();
        }
        assert_eq!(run(args), together[0]);
    }
}
