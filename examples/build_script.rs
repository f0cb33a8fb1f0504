//! A `build.rs` that generates a core whenever its crate is built. Copy it there, and list
//! `coreloom` under `[build-dependencies]`, with `default-features = false`.
//! The crate finds the file list at `env!("SEEN_FILES")`.

use std::path::{Path, PathBuf};

use coreloom::cores::bloom_filter::BloomFilter;
use coreloom::{Design, Reset, StreamPorts, Target};

fn generate(folder: &Path) -> coreloom::Result<PathBuf> {
    let filter =
        BloomFilter::builder().capacity(Some(5000)).false_positive_rate(Some(0.01)).build()?;
    let design = Design::new("seen", filter)
        .target(Target::Ecp5)
        .reset(Reset::SyncLow)
        .stream_ports(StreamPorts::Axis);
    Ok(design.write(folder)?[0].with_extension("f"))
}

fn main() -> coreloom::Result<()> {
    let folder = std::env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR for a build script");
    println!("cargo::rustc-env=SEEN_FILES={}", generate(folder.as_ref())?.display());
    println!("cargo::rerun-if-changed=build.rs");
    Ok(())
}

#[test]
fn the_file_list_starts_with_the_top() {
    let folder = tempfile::tempdir().unwrap();
    let list = std::fs::read_to_string(generate(folder.path()).unwrap()).unwrap();
    assert_eq!(list.lines().nth(1), Some("seen.v"));
}
