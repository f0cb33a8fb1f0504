//! The manual's tables come from the code. `CORELOOM_BLESS=1` rewrites them.

use std::fs;
use std::path::{Path, PathBuf};

use super::{design, entries};
use crate::cores::catalogue::{CATALOGUE, Entry};
use crate::cores::design::{Common, common_specs};
use crate::flow::datasheet::{self, Rows, markdown, row};

fn table(request: &str, entry: Option<&Entry>) -> Rows {
    let (kind, settings) = request.split_once(' ').unwrap_or((request, ""));
    match (kind, entry) {
        ("common", _) => datasheet::parameter_rows(&common_specs(), &Common::default().table()),
        ("catalogue", _) => {
            let rows = CATALOGUE.iter().map(|entry| {
                row([&format!("[`{0}`](docs/cores/{0}.md)", entry.name), &entry.about])
            });
            [row([&"core", &"what it does"])].into_iter().chain(rows).collect()
        }
        ("parameters", Some(entry)) => {
            datasheet::parameter_rows(&(entry.specs)(), &(entry.defaults)())
        }
        ("presets", Some(entry)) => datasheet::preset_rows(entry),
        ("ports", Some(entry)) => {
            let settings = settings.replace(' ', "\n").parse().unwrap();
            datasheet::port_rows(&design(entry, &settings).unwrap().subject().unwrap())
        }
        _ => panic!("there is no table `{request}`"),
    }
}

fn check(path: PathBuf, entry: Option<&Entry>) {
    let text =
        fs::read_to_string(&path).unwrap_or_else(|_| panic!("{} is missing", path.display()));
    let mut parts = text.split("<!-- table: ");
    let mut fresh = parts.next().unwrap().to_owned();
    for part in parts {
        let (request, rest) = part.split_once(" -->").unwrap();
        let (_, after) = rest.split_once("<!-- end -->").unwrap();
        fresh += &format!(
            "<!-- table: {request} -->\n{}<!-- end -->{after}",
            markdown(&table(request, entry))
        );
    }
    assert!(
        entry.is_none() || text.contains("<!-- table: parameters -->"),
        "{} has no table of parameters",
        path.display()
    );
    if std::env::var_os("CORELOOM_BLESS").is_some() {
        fs::write(path, fresh).unwrap();
    } else {
        assert!(fresh == text, "{} is stale: run scripts/test --bless", path.display());
    }
}

#[test]
fn tables_are_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    entries()
        .for_each(|entry| check(root.join(format!("docs/cores/{}.md", entry.name)), Some(entry)));
    ["README.md", "docs/designs.md"].into_iter().for_each(|page| check(root.join(page), None));
}
