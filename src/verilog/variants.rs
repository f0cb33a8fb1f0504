//! Naming modules. Those that share a role are told apart by what differs between them.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::names::Names;
use crate::netlist::Module;
use crate::netlist::ir::{Checked, Op};

/// A module that gets a file, with the name of its first instance and that instance's module.
pub(super) struct Used<'a> {
    pub module: &'a Checked,
    instance: &'a str,
    parent: &'a Checked,
}

/// `top` and each distinct module below it, parents first. A loop's body is part of its module.
pub(super) fn modules(top: &Module) -> Vec<Used<'_>> {
    fn add<'a>(
        holder: &'a Checked,
        parent: &'a Checked,
        seen: &mut FxHashSet<u64>,
        list: &mut Vec<Used<'a>>,
    ) {
        for (_, child) in holder.live_children() {
            let module = &*child.module.0;
            if child.repeat.is_some() {
                add(module, parent, seen, list);
            } else if !module.is_external && seen.insert(module.fingerprint) {
                list.push(Used { module, instance: &child.name, parent });
            }
        }
    }
    let (mut seen, mut next) = (FxHashSet::default(), 0);
    let mut list = vec![Used { module: &top.0, instance: "", parent: &top.0 }];
    while let Some(module) = list.get(next).map(|used| used.module) {
        add(module, module, &mut seen, &mut list);
        next += 1;
    }
    list
}

/// Each module's name, by its fingerprint. The first is the top.
pub(super) fn names(modules: &[Used]) -> FxHashMap<u64, String> {
    let top = modules[0].module;
    // Lower case keeps the files apart where the file system ignores case.
    let mut by_role: BTreeMap<String, Vec<&Used>> = BTreeMap::new();
    for used in &modules[1..] {
        by_role.entry(used.module.name.to_lowercase()).or_default().push(used);
    }
    let mut taken = Names::default();
    taken.claim("tb");
    let mut names = FxHashMap::from_iter([(top.fingerprint, top.name.clone())]);
    for (role, variants) in &by_role {
        for (used, difference) in variants.iter().zip(differences(variants)) {
            let wish = format!("{role}{difference}").to_lowercase();
            names.insert(
                used.module.fingerprint,
                format!("{}_{}", top.name, taken.claim_any(&wish)),
            );
        }
    }
    names
}

/// Words for each of the `variants`: of the traits that differ, the fewest that tell all apart.
fn differences(variants: &[&Used]) -> Vec<String> {
    let mut traits: Vec<Vec<String>> = Vec::new();
    let mut add =
        |word: &dyn Fn(&Used) -> String| traits.push(variants.iter().map(|it| word(it)).collect());
    let mut seen = FxHashSet::default();
    let ports = variants.iter().flat_map(|used| &used.module.ports).map(|port| &port.name);
    let ports: Vec<&String> = ports.filter(|name| seen.insert(*name)).take(MOST_PORTS).collect();
    let is_common = |name: &&&String| variants.iter().all(|used| used.module.port(name).is_some());
    let width = |used: &Used, name: &str| {
        let port = used.module.port(name);
        port.map_or(String::new(), |port| format!("{name}{}", used.module.ports[port].width))
    };
    // The traits stand in the order of how much they tell a reader.
    let (fields, words): (Vec<_>, Vec<_>) =
        ports.iter().filter(is_common).partition(|name| name.contains('_'));
    words.iter().for_each(|name: &&&String| add(&|used| width(used, name)));
    add(&|used| used.module.stages.map_or(String::new(), |stages| format!("{stages}_stage")));
    for name in ports.iter().filter(|name| !is_common(name)) {
        add(&|used| used.module.port(name).map_or(String::new(), |_| format!("with_{name}")));
    }
    add(&|used| format!("for_{}", used.instance));
    add(&|used| format!("in_{}", used.parent.name));
    fields.iter().for_each(|name| add(&|used| width(used, name)));
    add(&|used| {
        let registers =
            used.module.live_nodes().filter(|(_, node)| matches!(node.op, Op::Reg { .. }));
        format!("{}ff", registers.map(|(_, node)| node.width).sum::<usize>())
    });
    let kinds = |words: &[String]| words.iter().collect::<FxHashSet<_>>().len();
    let mut words = vec![String::new(); variants.len()];
    while kinds(&words) < words.len() {
        let joined = |more: &Vec<String>| -> Vec<String> {
            words.iter().zip(more).map(|(a, b)| format!("{a}_{b}")).collect()
        };
        match traits.iter().map(joined).min_by_key(|joined| std::cmp::Reverse(kinds(joined))) {
            Some(best) if kinds(&best) > kinds(&words) => words = best,
            _ => break,
        }
    }
    words
}

/// The first ports say enough about a module.
const MOST_PORTS: usize = 32;
