//! The model of the branch target buffer.

use std::ops::Range;

use crate::cores::caches::fetch_cache::{Branch, BtbAlloc, FetchCache, Resolution};

/// Which part of a partitioned BTB a packet belongs in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    Branch,
    Plain,
}

impl Class {
    pub fn of(kind: Branch) -> Self {
        if kind == Branch::None { Self::Plain } else { Self::Branch }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pc: u64,
    pub kind: Branch,
    pub last: u64,
    pub target: u64,
    /// The ways of its successors: on falling through, and at the target.
    pub hints: [Option<usize>; 2],
}

/// What a packet without an entry is taken for.
impl Default for Entry {
    fn default() -> Self {
        Self { pc: 0, kind: Branch::None, last: 0, target: 0, hints: [None; 2] }
    }
}

/// An entry, with the classes of its successors.
pub(super) type Found = (Entry, [Option<Class>; 2]);

/// The place of an entry among all.
pub(super) type Slot = usize;

#[derive(Clone, Debug)]
pub(super) struct Btb {
    core: FetchCache,
    entries: Vec<Option<Entry>>,
    /// For each slot, the classes of its successors, and the resolve that last used it.
    classes: Vec<[Option<Class>; 2]>,
    used: Vec<u64>,
    resolves: u64,
}

impl Btb {
    pub fn new(core: &FetchCache) -> Self {
        let slots = core.btb_entries;
        let (entries, classes, used) = (vec![None; slots], vec![[None; 2]; slots], vec![0; slots]);
        Self { core: core.clone(), entries, classes, used, resolves: 0 }
    }

    /// The slots in which a packet of `class` at `pc` may be.
    fn slots(&self, pc: u64, class: Option<Class>) -> Range<Slot> {
        let FetchCache { btb_ways, btb_branch_ways, fetch_bytes, .. } = self.core;
        let first = (pc / fetch_bytes as u64) as usize % self.core.btb_sets() * btb_ways;
        match class.filter(|_| btb_branch_ways > 0) {
            None => first..first + btb_ways,
            Some(Class::Branch) => first..first + btb_branch_ways,
            Some(Class::Plain) => first + btb_branch_ways..first + btb_ways,
        }
    }

    fn find(&self, pc: u64, class: Option<Class>) -> Option<(Slot, Entry)> {
        let mut entries =
            self.slots(pc, class).filter_map(|slot| Some((slot, self.entries[slot]?)));
        entries.find(|(_, entry)| entry.pc == pc)
    }

    /// The entry for a fetch with its slot's classes, and the number of ways read.
    pub fn look_up(&self, pc: u64, class: Option<Class>) -> (Option<Found>, usize) {
        let found = self.find(pc, class).map(|(slot, entry)| (entry, self.classes[slot]));
        (found, self.slots(pc, class).len())
    }

    /// Follows a resolve. Returns the packet's slot, if it has one, and whether that is new.
    pub fn learn(&mut self, pc: u64, truth: Resolution, saw_target: bool) -> (Option<Slot>, bool) {
        let Resolution { kind, taken, last, next: target } = truth;
        let fresh = Entry { pc, kind, last, target, hints: [None; 2] };
        let deserves = match self.core.btb_alloc {
            BtbAlloc::AnyFetch => true,
            BtbAlloc::AnyBranch => kind != Branch::None,
            BtbAlloc::Taken => taken,
        };
        let found = self.find(pc, None);
        let (slot, entry) = match found {
            Some((slot, old)) if taken || old.kind != kind => (
                slot,
                Entry { hints: [old.hints[0], old.hints[1].filter(|_| saw_target)], ..fresh },
            ),
            Some(unchanged) => unchanged,
            None if deserves => {
                let slots = self.slots(pc, Some(Class::of(kind)));
                (slots.min_by_key(|&slot| self.used[slot]).expect("no part is empty"), fresh)
            }
            None => return (None, false),
        };
        self.resolves += 1;
        (self.entries[slot], self.used[slot]) = (Some(entry), self.resolves);
        (Some(slot), found.is_none())
    }

    pub fn set_hint(&mut self, slot: Slot, taken: bool, way: Option<usize>) {
        self.entries[slot].iter_mut().for_each(|entry| entry.hints[usize::from(taken)] = way);
    }

    /// Records a successor's class. If the entry is `new`, that of its other one is not known.
    pub fn set_class(&mut self, slot: Slot, taken: bool, class: Class, new: bool) {
        if new {
            self.classes[slot] = [None; 2];
        }
        self.classes[slot][usize::from(taken)] = Some(class);
    }
}
