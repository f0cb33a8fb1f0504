//! The source has the shape that docs/architecture.md describes.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{ROOT, Sandbox};

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

#[test]
fn each_folder_uses_only_those_above_it() {
    let root = Path::new(ROOT);
    let page = fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let row = |line: &str| Some(line.strip_prefix("| `src/")?.split_once('/')?.0.to_owned());
    let layers: Vec<String> = page.lines().filter_map(row).collect();
    let folders = fs::read_dir(root.join("src")).unwrap().flatten().filter(|it| it.path().is_dir());
    assert_eq!(folders.count(), layers.len());
    for (level, layer) in layers.iter().enumerate() {
        for path in sources(&root.join("src").join(layer)) {
            let text = fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let is_test = path.to_str().unwrap()[ROOT.len()..].contains("tests");
            for below in layers[level + 1..].iter().filter(|_| !is_test) {
                assert!(!code.contains(&format!("crate::{below}")), "{path:?} uses {below}");
            }
        }
    }
}

#[test]
fn every_core_has_the_same_parts() {
    for core in Sandbox::new().run("list --json").json().as_array().unwrap() {
        let name = core["name"].as_str().unwrap();
        let folder = Path::new(ROOT).join("src/cores").join(name);
        let shares_stimulus = ["data_cache", "cam_cache"].contains(&name);
        let own_stimulus = (!shares_stimulus).then_some("stimulus");
        for part in ["mod", "hardware", "model", "data"].into_iter().chain(own_stimulus) {
            let files = [format!("{part}.rs"), format!("{part}/mod.rs")];
            assert!(files.iter().any(|file| folder.join(file).exists()), "{name} has no {part}");
        }
        let page =
            fs::read_to_string(Path::new(ROOT).join(format!("docs/cores/{name}.md"))).unwrap();
        for part in ["```text", "<!-- table: parameters", "<!-- table: ports", "## Limits"] {
            assert!(page.contains(part), "{name}'s page has no {part}");
        }
    }
}
