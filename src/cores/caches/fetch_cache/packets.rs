//! Cutting a trace of instructions into packets. A trace names no branches, so their kinds come from
//! a disassembly or are inferred, in ways that suit x86-64.

use rustc_hash::FxHashSet;

use super::{Branch, Resolution};
use crate::cores::caches::run::Feed;
use crate::data::disassembly::{self, Disassembly};
use crate::data::trace::{Kind, Record};
use crate::{Error, Result};

/// The size of a return address, and the longest return instruction.
const POINTER_BYTES: u64 = 8;
const LONGEST_RETURN: u64 = 3;
/// Calls that never return, as in a thread switch, are forgotten beyond this depth.
const DEEPEST: usize = 1 << 12;

/// An executed instruction.
#[derive(Clone, Copy, Default)]
struct Step {
    address: u64,
    size: u64,
    /// It stored, or loaded, something of the size of a return address.
    pushes: bool,
    pops: bool,
    next: u64,
}

impl Step {
    fn taken(self) -> bool {
        self.next != self.address + self.size
    }
}

/// Visits every instruction but the last. One that repeats, as a string instruction does, is one.
fn each_step(feed: Feed, mut visit: impl FnMut(Step) -> Result<()>) -> Result<()> {
    let mut current: Option<Step> = None;
    feed.each(|&Record { kind, address, size, .. }| {
        match (kind, &mut current) {
            (Kind::Instruction, Some(step)) if step.address == address => {}
            (Kind::Instruction, _) => {
                let step = current.replace(Step { address, size, ..Step::default() });
                step.map_or(Ok(()), |step| visit(Step { next: address, ..step }))?;
            }
            (Kind::Store, Some(step)) => step.pushes |= size == POINTER_BYTES,
            (Kind::Load, Some(step)) => step.pops |= size == POINTER_BYTES,
            _ => {}
        }
        Ok(())
    })
}

/// The addresses of the instructions that sometimes jump and sometimes do not.
#[derive(Default)]
pub(crate) struct Branches(FxHashSet<u64>);

impl Branches {
    pub fn find(feed: Feed) -> Result<Self> {
        let [mut leaves, mut stays] = [(); 2].map(|()| FxHashSet::default());
        each_step(feed, |step| {
            (if step.taken() { &mut leaves } else { &mut stays }).insert(step.address);
            Ok(())
        })?;
        Ok(Self(&leaves & &stays))
    }
}

fn listed_kind(kind: disassembly::Branch) -> Branch {
    match kind {
        disassembly::Branch::None => Branch::None,
        disassembly::Branch::Cond => Branch::Conditional,
        disassembly::Branch::Jump => Branch::Jump,
        disassembly::Branch::Call => Branch::Call,
        disassembly::Branch::Return => Branch::Return,
    }
}

/// Gives `visit` the resolve of each packet of blocks of `bytes`, and with the first its address.
pub(super) fn each(
    feed: Feed,
    branches: &Branches,
    listing: Option<&Disassembly>,
    bytes: u64,
    mut visit: impl FnMut(Option<u64>, Resolution) -> Result<()>,
) -> Result<()> {
    let mut has_begun = false;
    let mut visit =
        |pc, truth| visit((!std::mem::replace(&mut has_begun, true)).then_some(pc), truth);
    let (mut start, mut passed, mut calls) = (None, Branch::None, Vec::new());
    let shift = bytes.ilog2();
    each_step(feed, |step| {
        let (end, mut pc) = (step.address + step.size - 1, start.unwrap_or(step.address));
        // An instruction belongs to the block that holds its last byte.
        while pc >> shift < end >> shift {
            let (kind, next) =
                (std::mem::replace(&mut passed, Branch::None), ((pc >> shift) + 1) << shift);
            visit(pc, Resolution { kind, taken: false, last: bytes - 1, next })?;
            pc = next;
        }
        let may_return = step.taken() && step.pops && step.size <= LONGEST_RETURN;
        let caller = may_return.then(|| calls.iter().rposition(|&at| at == step.next)).flatten();
        let listed = listing.and_then(|listing| listing.branch(step.address)).map(listed_kind);
        let kind = match listed.filter(|&kind| kind != Branch::None || !step.taken()) {
            Some(kind) => kind,
            None if step.taken() && step.pushes => Branch::Call,
            None if caller.is_some() => Branch::Return,
            None if branches.0.contains(&step.address) => Branch::Conditional,
            None if step.taken() => Branch::Jump,
            None => Branch::None,
        };
        if calls.len() == 2 * DEEPEST && caller.is_none() {
            calls.drain(..DEEPEST);
        }
        calls.truncate(caller.unwrap_or(usize::MAX));
        calls.extend((kind == Branch::Call).then_some(end + 1));
        if step.taken() {
            visit(pc, Resolution { kind, taken: true, last: end % bytes, next: step.next })?;
            (pc, passed) = (step.next, Branch::None);
        } else if kind == Branch::Conditional {
            passed = kind;
        }
        start = Some(pc);
        Ok(())
    })?;
    let error =
        || Error::input("the trace has too few instruction fetches for a packet").at("--trace");
    let help = "record it with `valgrind --tool=lackey --trace-mem=yes`";
    has_begun.then_some(()).ok_or_else(|| error().with_help(help))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::trace::Trace;

    #[test]
    fn kinds_are_inferred_and_blocks_are_cut() {
        let text = "I 100,4\nI 104,2\nI 100,4\nI 104,2\nI 106,5\n S 7f8,8\nI 20e,4\nI 212,2\n\
            I 212,2\nI 214,1\n L 7f8,8\nI 10b,2\nI 100,4\nI 104,2\nI 106,12\nI 112,1\n";
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        let feed = || Feed::of(Trace::open(file.path(), 32).unwrap().batch().unwrap());
        let (mut found, mut next) = (Vec::new(), 0);
        let visit = |start: Option<u64>, truth: Resolution| {
            found.push((start.unwrap_or(next), truth.kind, truth.taken, truth.last));
            next = truth.next;
            Ok(())
        };
        each(feed(), &Branches::find(feed()).unwrap(), None, 16, visit).unwrap();
        use Branch::{Call, Conditional, Jump, Return};
        let expected = [
            (0x100, Conditional, true, 5),
            (0x100, Call, true, 10),
            (0x20e, Branch::None, false, 15),
            (0x210, Return, true, 4),
            (0x10b, Jump, true, 12),
            (0x100, Conditional, false, 15),
        ];
        assert_eq!(found, expected);
    }
}
