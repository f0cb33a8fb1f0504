//! The manual's pictures are drawn from the code. `CORELOOM_BLESS=1` redraws them.

mod blocks;
mod charts;
mod svg;
mod transactions;
mod waveform;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use crate::manual::{blessing, pages};
use crate::support::{ROOT, Sandbox};

/// Every picture, by its file's name.
fn pictures() -> BTreeMap<String, String> {
    let read = |path: &str| fs::read_to_string(Path::new(ROOT).join(path));
    let costs = read("docs/costs.md").unwrap();
    let mut pictures = BTreeMap::from([
        ("flow.svg".to_owned(), blocks::draw(&read("docs/pictures/flow.txt").unwrap())),
        ("peers.svg".to_owned(), charts::peers(&costs)),
        ("claims.svg".to_owned(), charts::claims(&costs)),
    ]);
    for core in Sandbox::new().run("list --json").json().as_array().unwrap() {
        let name = core["name"].as_str().unwrap();
        let diagram = read(&format!("src/cores/{name}/diagram.txt"))
            .or_else(|_| read(&format!("src/cores/caches/{name}/diagram.txt")));
        pictures.insert(format!("{name}_blocks.svg"), blocks::draw(&diagram.unwrap()));
        let waveform = transactions::of(name).unwrap_or_else(|error| panic!("{name}: {error}"));
        pictures.insert(format!("{name}_waves.svg"), waveform.draw());
    }
    pictures
}

#[test]
fn every_picture_is_current_and_on_a_page() {
    let manual: String = pages().iter().map(|page| fs::read_to_string(page).unwrap()).collect();
    for (name, picture) in pictures() {
        let path = Path::new(ROOT).join("docs/pictures").join(&name);
        if blessing() {
            fs::write(&path, &picture).unwrap();
        } else {
            let is_current = fs::read_to_string(&path).is_ok_and(|stored| stored == picture);
            assert!(is_current, "{name} is stale: run scripts/test --bless");
            assert!(manual.contains(&format!("pictures/{name})")), "no page shows {name}");
        }
    }
}
