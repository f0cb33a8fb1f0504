//! The manual's examples and the committed output are what the code gives.
//! `CORELOOM_BLESS=1` rewrites them.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{ROOT, Ran, Sandbox, coreloom};

fn blessing() -> bool {
    std::env::var_os("CORELOOM_BLESS").is_some()
}

pub fn pages() -> Vec<PathBuf> {
    let files = ["", "docs", "docs/cores"]
        .into_iter()
        .flat_map(|folder| fs::read_dir(Path::new(ROOT).join(folder)).unwrap());
    files
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|end| end == "md"))
        .collect()
}

/// A `console` block with the standard output of each command after it.
fn replayed(block: &str) -> String {
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(Path::new(ROOT).join("examples"), sandbox.path("examples")).unwrap();
    let replay = |args: &str| {
        // Results do not depend on the simulator, and the interpreter needs no build.
        let quick =
            if args.starts_with("run ") && !args.contains("--sim") { " --sim builtin" } else { "" };
        format!("$ coreloom {args}\n{}", sandbox.run(&format!("{args}{quick}")).exits(0).out)
    };
    block
        .lines()
        .filter_map(|line| line.strip_prefix("$ "))
        .map(|line| replay(line.strip_prefix("coreloom ").unwrap()))
        .collect()
}

#[test]
fn console_examples_show_real_output() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let mut parts = text.split("```console\n");
        let mut fresh = parts.next().unwrap().to_owned();
        for (block, after) in parts.map(|part| part.split_once("```").unwrap()) {
            fresh += &format!("```console\n{}```{after}", replayed(block));
        }
        if blessing() {
            fs::write(page, fresh).unwrap();
        } else {
            assert!(fresh == text, "{} is stale: run scripts/test --bless", page.display());
        }
    }
}

#[test]
fn committed_output_is_current() {
    let args = if blessing() { "generate" } else { "generate --check" };
    Ran::of(&mut coreloom(Path::new(ROOT), args)).exits(0);
    let names = |args| {
        Sandbox::new()
            .run(args)
            .json()
            .as_array()
            .unwrap()
            .iter()
            .map(|core| core["name"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    for core in names("list --json") {
        assert!(
            Path::new(ROOT).join("generated").join(&core).is_dir(),
            "coreloom.toml has no design `{core}`"
        );
    }
}
