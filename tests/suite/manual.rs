//! The manual's examples and the committed output are what the code gives.
//! `CORELOOM_BLESS=1` rewrites them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{ROOT, Ran, Sandbox, coreloom};

pub fn blessing() -> bool {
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

/// The standard output of a line of shell.
fn shell(sandbox: &Sandbox, line: &str) -> String {
    // Results do not depend on the simulator, and the interpreter needs no build.
    let is_run = line.starts_with("coreloom run ") && !line.contains("--sim");
    let line = if is_run { format!("{line} --sim builtin") } else { line.to_owned() };
    let programs = Path::new(env!("CARGO_BIN_EXE_coreloom")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let mut command = Command::new("sh");
    Ran::of(command.args(["-c", &line]).env("PATH", path).current_dir(sandbox.path("")))
        .exits(0)
        .out
}

/// Follows a page as a reader would, in one folder: a block after `<!-- file: NAME -->` is saved,
/// and a `console` block is run. Returns the page with each command's output after it.
fn followed(page: &str) -> String {
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(Path::new(ROOT).join("examples"), sandbox.path("examples")).unwrap();
    let mut parts: Vec<String> = page.split("```").map(str::to_owned).collect();
    for block in (1..parts.len()).step_by(2) {
        let (language, text) = parts[block].split_once('\n').unwrap();
        let before = parts[block - 1].lines().last().unwrap_or_default();
        if let Some(name) = before.strip_prefix("<!-- file: ") {
            sandbox.write(name.trim_end_matches(" -->"), text);
        } else if language == "console" {
            let commands = text.lines().filter_map(|line| line.strip_prefix("$ "));
            let replayed = commands.map(|line| format!("$ {line}\n{}", shell(&sandbox, line)));
            parts[block] = format!("console\n{}", replayed.collect::<String>());
        }
    }
    parts.join("```")
}

#[test]
fn console_examples_show_real_output() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let fresh = followed(&text);
        if blessing() {
            fs::write(page, fresh).unwrap();
        } else {
            assert!(fresh == text, "{} is stale: run scripts/test --bless", page.display());
        }
    }
}

/// The anchor that GitHub gives a heading.
fn anchor(heading: &str) -> String {
    let kept = heading.chars().filter(|&c| c.is_alphanumeric() || " -_".contains(c));
    kept.collect::<String>().trim().to_lowercase().replace(' ', "-")
}

#[test]
fn every_link_leads_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_section = || {
                let target = fs::read_to_string(&target).unwrap();
                target.lines().any(|line| line.starts_with('#') && anchor(line) == section)
            };
            let leads = target.exists() && (section.is_empty() || has_section());
            assert!(leads, "{}: {link}", page.display());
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
