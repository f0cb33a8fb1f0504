//! What a signal is when one of the bits that it depends on is known.

use std::panic::Location;

use rustc_hash::FxHashMap;

use super::draft::{self, Draft};
use crate::netlist::Signal;
use crate::netlist::ir::{Args, Id, Op};

impl Signal {
    /// This signal while `bit` is `value`, as logic that does not read `bit`, except through
    /// registers, instances and wires that are yet to be driven. A copy of a named signal has that
    /// name with `suffix`.
    #[track_caller]
    pub(crate) fn given(self, bit: Signal, value: bool, suffix: &str) -> Self {
        let place = Location::caller();
        draft::with(|draft| {
            let (root, bit) = (draft.id(self, place), draft.id(bit, place));
            let mut copies = FxHashMap::from_iter([(bit, draft.constant(value.into()))]);
            let id = draft.copy(root, &mut copies, suffix);
            draft.signal(id)
        })
    }

    /// Whether both are one net.
    pub(crate) fn is(self, other: Signal) -> bool {
        (self.module, self.id) == (other.module, other.id)
    }
}

impl Draft {
    fn copy(&mut self, id: Id, copies: &mut FxHashMap<Id, Id>, suffix: &str) -> Id {
        let node = self.node(id).clone();
        if let Some(&copy) = copies.get(&id) {
            return copy;
        }
        // This also ends the walk round a loop, which the checks will report.
        copies.insert(id, id);
        if matches!(node.op, Op::Reg { .. } | Op::Read { .. } | Op::Pin { .. }) {
            return id;
        }
        let first_new = self.module.nodes.len();
        let args: Args = node.args.iter().map(|&arg| self.copy(arg, copies, suffix)).collect();
        let copy = match node.op {
            _ if args == node.args => id,
            Op::Wire => args[0],
            op => self.operation(op, &args, node.width),
        };
        let made = &mut self.module.nodes[copy];
        if copy >= first_new && made.name.is_none() && made.constant().is_none() {
            made.name = node.name.map(|name| format!("{name}_{suffix}"));
        }
        copies.insert(id, copy);
        copy
    }
}
