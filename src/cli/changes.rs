//! The summary that `generate --check` puts before its diff.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::flow::write::{Change, Folder};

/// What differs in one design.
#[derive(Serialize)]
pub(super) struct Summary {
    name: String,
    modules: Names,
    /// Of the top module.
    ports: Names,
    /// Its datasheet, testbench, vectors and so on.
    other_files: usize,
}

#[derive(Default, Serialize)]
struct Names {
    added: Vec<String>,
    removed: Vec<String>,
    changed: Vec<String>,
}

impl Names {
    fn note<T: PartialEq>(&mut self, name: &str, old: Option<T>, new: Option<T>) {
        let list = match (old, new) {
            (old, new) if old == new => return,
            (None, _) => &mut self.added,
            (_, None) => &mut self.removed,
            _ => &mut self.changed,
        };
        list.push(name.to_owned());
    }

    fn lines(&self, what: &str) -> String {
        let lists =
            [("added", &self.added), ("removed", &self.removed), ("changed", &self.changed)];
        let filled = lists.into_iter().filter(|(_, names)| !names.is_empty());
        filled.map(|(how, names)| format!("#   {what} {how}: {}\n", names.join(", "))).collect()
    }
}

impl Summary {
    /// The part of `changes` that lies in a design's `folders`, the Verilog's first, if there is any.
    pub fn new(name: &str, folders: &[Folder], changes: &[Change]) -> Option<Self> {
        let is_own = |change: &&Change| folders.iter().any(|it| change.path.starts_with(&it.path));
        let own: Vec<&Change> = changes.iter().filter(is_own).collect();
        let (mut modules, mut ports, mut other_files) = (Names::default(), Names::default(), 0);
        for change in &own {
            let file = change.path.strip_prefix(&folders[0].path).ok().and_then(|it| it.to_str());
            let Some(module) = file.and_then(|file| file.strip_suffix(".v")) else {
                other_files += 1;
                continue;
            };
            modules.note(module, change.old.as_ref(), change.new.as_ref());
            if let (Some(old), Some(new), true) = (&change.old, &change.new, module == name) {
                let (old, new) = (declared_ports(old), declared_ports(new));
                for port in old.keys().chain(new.keys()).collect::<BTreeSet<_>>() {
                    ports.note(port, old.get(port), new.get(port));
                }
            }
        }
        (!own.is_empty()).then(|| Self { name: name.to_owned(), modules, ports, other_files })
    }

    /// Lines that `patch` and `git apply` pass over.
    pub fn text(&self) -> String {
        let mut text = format!("# design {}\n", self.name);
        text += &(self.ports.lines("ports") + &self.modules.lines("modules"));
        if self.other_files > 0 {
            text += &format!("#   other files that differ: {}\n", self.other_files);
        }
        text
    }
}

/// The words before each port's name in a module that Coreloom wrote, which has one port a line.
fn declared_ports(verilog: &str) -> BTreeMap<&str, Vec<&str>> {
    let code = verilog.lines().map(|line| line.split("//").next().unwrap_or_default());
    let words = code.map(|line| line.trim().trim_end_matches(',').split_whitespace().collect());
    let ports = words.filter(|words: &Vec<&str>| matches!(words[..], ["input" | "output", ..]));
    ports.filter_map(|mut words| Some((words.pop()?, words))).collect()
}
