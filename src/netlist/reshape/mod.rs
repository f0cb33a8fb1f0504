//! The same logic in the shapes that a person would write: a `case` for each state machine, a loop
//! for what repeats, and a module for each marked part of a large one.
//!
//! The result is only for writing out. Interpreters and estimates take the netlist as it was built.

mod body;
mod cases;
mod families;
mod loops;
mod spreads;
mod submodules;

use rustc_hash::FxHashMap;

use super::check::check;
use super::ir::{Definition, Module};

/// `top` and all below it, reshaped.
pub(crate) fn reshaped(top: &Module) -> Module {
    reshape(top, &mut FxHashMap::default())
}

fn reshape(module: &Module, done: &mut FxHashMap<u64, Module>) -> Module {
    if module.0.is_external {
        return module.clone();
    }
    if let Some(known) = done.get(&module.0.fingerprint) {
        return known.clone();
    }
    let mut own = module.0.definition.clone();
    cases::lower(&mut own, &module.0.live);
    let mut whole = own.clone();
    for (index, child) in module.0.live_children() {
        whole.children[index].module = reshape(&child.module, done);
    }
    // A child's packed buses can close a path on which single bits made no loop.
    let result = checked(whole).or_else(|| checked(own)).expect("a `case` makes no loop");
    let result = loops::roll(loops::roll(result, families::groups), spreads::groups);
    let result = submodules::outline(result);
    done.insert(module.0.fingerprint, result.clone());
    result
}

fn checked(definition: Definition) -> Option<Module> {
    check(definition, &FxHashMap::default()).ok()
}
