//! The promises to users: whatever worked in a release still works, and what it stored still opens.
//!
//! `tests/released/` holds what the releases wrote, and is only ever added to. At a release,
//! `CORELOOM_RECORD=1 scripts/test` adds that release's facts and vectors.

mod api;
mod facts;
mod stored;
mod surface;
mod vectors;

use std::path::{Path, PathBuf};

use crate::support::{ROOT, Sandbox};

fn fixture(name: &str) -> PathBuf {
    Path::new(ROOT).join("tests/released").join(name)
}

fn recording() -> bool {
    std::env::var_os("CORELOOM_RECORD").is_some()
}

/// A sandbox with a copy of the files in the fixture `folders`.
fn sandbox_with(folders: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    for folder in folders {
        let source = fixture(folder).join(".");
        sandbox.tool("", "cp", &["-r", source.to_str().unwrap(), "."]).exits(0);
    }
    sandbox
}
