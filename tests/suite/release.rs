//! What users install, and the tools that they may have.

use std::path::Path;
use std::process::Command;

use crate::support::{ROOT, Ran, Sandbox, coreloom};

/// Cargo, in the repository, with a build folder that the running tests do not lock.
/// A warning of rustdoc is an error.
fn cargo(args: &[&str]) -> Ran {
    let mut command = Command::new(env!("CARGO"));
    command.current_dir(ROOT).args(args).env("CARGO_TARGET_DIR", env!("CARGO_TARGET_TMPDIR"));
    Ran::of(command.env("RUSTDOCFLAGS", "-D warnings")).exits(0)
}

/// Installs from `source`, runs `then`, and uses the binary in an empty folder.
fn installed_binary_works(source: &[&str], then: impl FnOnce()) {
    let sandbox = Sandbox::new();
    let root = sandbox.path("");
    cargo(
        &[&["install", "--locked", "--debug", "--root", root.to_str().unwrap()], source].concat(),
    );
    then();
    for (command, word) in [("generate", "generated"), ("verify", "PASS"), ("prove", "COMPLETE")] {
        let program = sandbox.path("bin/coreloom");
        let out = sandbox.tool("", program.to_str().unwrap(), &[command, "popcount"]).exits(0).out;
        assert!(out.starts_with(word), "{out}");
    }
}

#[test]
#[ignore = "slow"]
fn the_package_is_small_and_installs() {
    cargo(&["package", "--no-verify", "--allow-dirty"]);
    let name = concat!("coreloom-", env!("CARGO_PKG_VERSION"));
    let package = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("package/{name}.crate"));
    assert!(package.metadata().unwrap().len() < 10_000_000);
    let unpacked = Sandbox::new();
    unpacked.tool("", "tar", &["-xmf", package.to_str().unwrap()]).exits(0);
    let source = unpacked.path(name);
    installed_binary_works(&["--path", source.to_str().unwrap()], || drop(unpacked));
}

#[test]
#[ignore = "slow"]
fn the_last_commit_installs_from_a_git_url() {
    installed_binary_works(&["--git", &format!("file://{ROOT}"), "coreloom"], || ());
}

#[test]
#[ignore = "slow"]
fn the_api_documentation_builds_without_warnings() {
    assert!(cargo(&["doc", "--no-deps", "--lib", "--all-features"]).err.contains("Generated"));
}

#[test]
#[ignore = "slow"]
fn the_catalogue_passes_a_current_verilator() {
    let bin = std::env::var("CORELOOM_CURRENT_VERILATOR")
        .expect("`scripts/test --full` sets CORELOOM_CURRENT_VERILATOR");
    let path = format!("{bin}:{}", std::env::var("PATH").unwrap());
    let run = |command: &mut Command| {
        Ran::of(command.env("PATH", &path).env_remove("VERILATOR_ROOT")).exits(0)
    };
    assert!(run(Command::new("sh").args(["-c", "command -v verilator"])).out.starts_with(&bin));
    let verified = run(&mut coreloom(ROOT.as_ref(), "verify --sim verilator --json")).json();
    for design in verified.as_array().unwrap() {
        let bench = Path::new(ROOT).join("testbenches").join(design["name"].as_str().unwrap());
        assert_eq!(run(Command::new("make").args(["-s", "lint"]).current_dir(bench)).err, "");
    }
}
