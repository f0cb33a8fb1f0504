//! The source has the shape that docs/architecture.md describes.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use crate::support::{ROOT, Sandbox};

/// A module or an item, from the crate's root.
type Route = Vec<String>;

/// Each module's code, without its comments and its tests.
struct Source(BTreeMap<Route, String>);

impl Source {
    fn read() -> Self {
        let mut source = Self(BTreeMap::new());
        source.add(&Path::new(ROOT).join("src"), &[]);
        source
    }

    fn add(&mut self, folder: &Path, module: &[String]) {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.file_stem().unwrap().to_str().unwrap();
            let is_own = ["mod", "lib"].contains(&name);
            let inner: Route =
                module.iter().cloned().chain((!is_own).then(|| name.into())).collect();
            if path.is_dir() && name != "tests" {
                self.add(&path, &inner);
            } else if name != "tests" && path.extension().is_some_and(|end| end == "rs") {
                let text = fs::read_to_string(&path).unwrap();
                let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
                let lines = code.lines().map(|line| line.split("//").next().unwrap());
                self.0.insert(inner, lines.collect::<Vec<_>>().join(" "));
            }
        }
    }

    /// The paths into this crate that `module` has, each with the name that it brings in.
    fn paths(&self, module: &Route) -> Vec<(String, Route)> {
        let (code, mut found) = (&self.0[module], Vec::new());
        let is_word = |c: char| c.is_alphanumeric() || c == '_';
        for (end, _) in code.match_indices("::") {
            let start = code[..end].trim_end_matches(is_word).len();
            let first = [module.clone(), vec![code[start..end].to_owned()]].concat();
            let is_ours = ["crate", "super", "self"].contains(&&code[start..end])
                || self.0.contains_key(&first);
            if is_ours && !code[..start].ends_with("::") {
                expand(&code[start..], module.clone(), &mut found);
            }
        }
        found
    }

    /// The module that defines what `route` names, through any re-exports.
    fn owner(&self, route: &[String]) -> Route {
        let known = (0..=route.len()).rev().find(|&length| self.0.contains_key(&route[..length]));
        let (module, rest) = route.split_at(known.unwrap());
        let imports = self.paths(&module.to_vec());
        let is_imported =
            |(name, origin): &&(String, Route)| Some(name) == rest.first() && origin != route;
        let is_defined = |name: &String| {
            ["struct", "enum", "trait", "fn", "const", "type", "macro_rules!"].iter().any(|kind| {
                [' ', '(', '<', ':', ',']
                    .iter()
                    .any(|end| self.0[module].contains(&format!("{kind} {name}{end}")))
            })
        };
        match imports.iter().find(is_imported) {
            Some((name, origin)) if !is_defined(name) => self.owner(origin),
            _ => module.to_vec(),
        }
    }

    /// Pairs of modules with one parent, of which the first or a part of it uses the second.
    fn uses(&self) -> BTreeSet<(Route, Route)> {
        let mut uses = BTreeSet::new();
        for user in self.0.keys() {
            for used in self.paths(user).iter().map(|(_, route)| self.owner(route)) {
                if let Some(fork) = user.iter().zip(&used).position(|(a, b)| a != b) {
                    uses.insert((user[..=fork].to_vec(), used[..=fork].to_vec()));
                }
            }
        }
        uses
    }
}

/// Adds the paths in the `use` tree at the start of `text`, and returns what follows it.
fn expand<'a>(text: &'a str, mut route: Route, found: &mut Vec<(String, Route)>) -> &'a str {
    let word = |text: &'a str| {
        text.split_at(text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len()))
    };
    if let Some(mut rest) = text.strip_prefix('{') {
        loop {
            rest = rest.trim_start_matches([' ', ',']);
            match rest.strip_prefix('}') {
                Some(after) => return after,
                None => rest = expand(rest.trim_start_matches('*'), route.clone(), found),
            }
        }
    }
    let (name, rest) = word(text);
    match name {
        "crate" => route.clear(),
        "super" => drop(route.pop()),
        "self" | "" => {}
        _ => route.push(name.to_owned()),
    }
    if let Some(rest) = rest.strip_prefix("::") {
        return expand(rest, route, found);
    }
    let (alias, rest) = rest.strip_prefix(" as ").map_or((name, rest), word);
    found.push((alias.to_owned(), route));
    rest
}

#[test]
fn each_folder_uses_only_those_above_it() {
    let root = Path::new(ROOT);
    let page = fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let row = |line: &str| Some(line.strip_prefix("| `src/")?.split_once('/')?.0.to_owned());
    let layers: Vec<String> = page.lines().filter_map(row).collect();
    let folders = fs::read_dir(root.join("src")).unwrap().flatten().filter(|it| it.path().is_dir());
    assert_eq!(folders.count(), layers.len());
    let level = |module: &Route| layers.iter().position(|layer| module[..] == [layer.clone()]);
    let uses = Source::read().uses();
    assert!(uses.contains(&(vec!["cli".into()], vec!["design".into()])));
    let upward =
        uses.iter().filter(|(user, used)| level(user).zip(level(used)).is_some_and(|(a, b)| a < b));
    assert_eq!(upward.collect::<Vec<_>>(), Vec::<&(Route, Route)>::new());
}

/// A module and its own parts may name each other, as a core's hardware names the core's keys.
#[test]
fn no_modules_import_each_other_in_a_circle() {
    let mut uses = Source::read().uses();
    // What uses nothing that is left, or is used by nothing, is on no circle.
    loop {
        let (users, used): (BTreeSet<Route>, BTreeSet<Route>) = uses.iter().cloned().unzip();
        let before = uses.len();
        uses.retain(|(from, to)| used.contains(from) && users.contains(to));
        if uses.len() == before {
            break;
        }
    }
    let circles: Vec<String> =
        uses.iter().map(|(a, b)| format!("{} uses {}", a.join("::"), b.join("::"))).collect();
    assert!(circles.is_empty(), "{}", circles.join("\n"));
}

#[test]
fn no_model_shares_code_with_its_hardware() {
    let uses = Source::read().uses();
    let is = |module: &Route, names: &[&str]| names.contains(&module.last().unwrap().as_str());
    let (hardware, model) = (["hardware", "engine"], ["model"]);
    let mixed = uses
        .iter()
        .filter(|(a, b)| is(a, &hardware) && is(b, &model) || is(a, &model) && is(b, &hardware));
    assert_eq!(mixed.collect::<Vec<_>>(), Vec::<&(Route, Route)>::new());
}

#[test]
fn every_core_has_the_same_parts() {
    for core in Sandbox::new().run("list --json").json().as_array().unwrap() {
        let name = core["name"].as_str().unwrap();
        let family = if name.ends_with("_cache") { "src/cores/caches" } else { "src/cores" };
        let folder = Path::new(ROOT).join(family).join(name);
        let is_shared = ["data_cache", "cam_cache"].contains(&name);
        let own = ["driver", "stimulus"].into_iter().filter(|_| !is_shared);
        for part in ["mod", "hardware", "model", "data"].into_iter().chain(own) {
            let files = [format!("{part}.rs"), format!("{part}/mod.rs")];
            assert!(files.iter().any(|file| folder.join(file).exists()), "{name} has no {part}");
        }
        let page =
            fs::read_to_string(Path::new(ROOT).join(format!("docs/cores/{name}.md"))).unwrap();
        let tables = ["<!-- table: parameters", "<!-- table: ports"];
        for part in ["_blocks.svg", "_waves.svg", "## Limits"].into_iter().chain(tables) {
            assert!(page.contains(part), "{name}'s page has no {part}");
        }
    }
}
