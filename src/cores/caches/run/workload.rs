//! The traces of a run, as the accesses that reach one cache.

use super::{DISASSEMBLY, Feed};
use crate::Result;
use crate::cores::caches::model::{Directory, Effect};
use crate::cores::caches::{Geometry, Op};
use crate::data::disassembly::Disassembly;
use crate::data::trace::{Kind, Record, Survey};
use crate::netlist::clog2;
use crate::run::Job;

/// Programs of different cores share no memory: a core's number goes above this bit at least.
const LOWEST_CORE_BIT: usize = 38;

/// What a design must know of the traces.
pub(crate) struct Workload {
    pub needs: Needs,
    pub disassembly: Option<Disassembly>,
    /// Whether only the misses and write-backs of each core's first-level caches count.
    filtered: bool,
}

/// What the traces' surveys ask of a design.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Needs {
    /// For each core.
    pub has_instructions: Vec<bool>,
    pub addr_bits: usize,
    /// The low bits that are zero in every instruction's address, up to the usual 2.
    pub pc_shift: usize,
    /// If a trace cleans or invalidates: the highest address that a line may have in a trace.
    highest: Option<u64>,
}

impl Needs {
    pub fn of(surveys: &[Survey]) -> Self {
        let own_bits = surveys.iter().map(|survey| survey.addr_bits()).max().unwrap_or(0);
        let maintains = surveys.iter().any(|survey| survey.maintains);
        Self {
            has_instructions: surveys.iter().map(|survey| survey.has_instructions).collect(),
            addr_bits: match surveys.len() {
                1 => own_bits,
                cores => own_bits.max(LOWEST_CORE_BIT) + clog2(cores),
            },
            pc_shift: surveys.iter().map(|survey| survey.pc_shift()).fold(2, usize::min),
            highest: maintains.then(|| u64::MAX.unbounded_shr(64 - own_bits as u32)),
        }
    }

    pub fn cores(&self) -> usize {
        self.has_instructions.len()
    }

    pub fn maintains(&self) -> bool {
        self.highest.is_some()
    }

    /// Whether a run for these needs, on designs of `addr_bits` or more, is one for the `later` too.
    pub fn cover(&self, later: Self, addr_bits: usize) -> bool {
        // With several cores, the width places a core's number.
        let is_harmless = self.cores() == 1 && later.addr_bits <= addr_bits;
        *self == if is_harmless { Self { addr_bits: self.addr_bits, ..later } } else { later }
    }
}

/// A load or a store of some bytes, or the maintenance of the lines that hold them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Access {
    pub op: Op,
    pub address: u64,
    pub size: u64,
    /// The address of the instruction before it.
    pub pc: u64,
    pub core: usize,
}

impl Workload {
    pub fn new(job: &Job) -> Result<Self> {
        let listing = job.optional_path(DISASSEMBLY.flag);
        let disassembly = listing.as_deref().map(Disassembly::read).transpose()?;
        Ok(Self { needs: Needs::default(), disassembly, filtered: job.switch("l1") })
    }

    /// Gives `visit` the accesses of a data cache, or of one for `instructions`.
    pub fn each(
        &self,
        feed: Feed,
        instructions: bool,
        mut visit: impl FnMut(Access) -> Result<()>,
    ) -> Result<()> {
        let Needs { addr_bits, highest, .. } = self.needs;
        let core_bit = (addr_bits - clog2(self.needs.cores())) as u32;
        let first_levels = || self.filtered.then(|| [4, 8].map(first_level));
        let mut cores: Vec<_> = (0..self.needs.cores()).map(|_| (0, first_levels())).collect();
        feed.each(|&Record { kind, address, size, core }| {
            let ((pc, first_level), fetch) =
                (&mut cores[usize::from(core)], kind == Kind::Instruction);
            if fetch {
                *pc = address;
            }
            let op = match kind {
                Kind::Instruction | Kind::Load => Op::Load,
                Kind::Store => Op::Store,
                Kind::FlushAll => Op::FlushAll,
                Kind::Clean if size == 0 => Op::CleanAll,
                Kind::Clean => Op::CleanLine,
                Kind::Invalidate if size == 0 => Op::InvalidateAll,
                Kind::Invalidate => Op::InvalidateLine,
            };
            let (address, size) = match op {
                Op::Load | Op::Store if fetch != instructions && !self.filtered => return Ok(()),
                Op::Load | Op::Store => (address, size),
                _ if op.is_for_all() => (0, 1),
                // No line lies above the highest access, and a range may reach there.
                _ => match highest.and_then(|highest| highest.checked_sub(address)) {
                    Some(room) => (address, (size - 1).min(room) + 1),
                    None => return Ok(()),
                },
            };
            let address = address | u64::from(core).unbounded_shl(core_bit);
            let access = Access { op, address, size, pc: *pc, core: core.into() };
            match first_level {
                Some(caches) => filter(&mut caches[usize::from(!fetch)], access, &mut visit),
                None => visit(access),
            }
        })
    }
}

/// A cache of 32 KiB with lines of 64 bytes.
fn first_level(ways: usize) -> Directory {
    Directory::new(Geometry { addr_bits: 64, sets: 512 / ways, ways, line_bytes: 64, word_bits: 8 })
}

/// Each write-back of `cache` becomes one store, and each miss one load.
fn filter(
    cache: &mut Directory,
    access: Access,
    visit: &mut impl FnMut(Access) -> Result<()>,
) -> Result<()> {
    let line_bytes = cache.sizes.line_bytes as u64;
    let mut pass = |op, address| visit(Access { op, address, size: 1, ..access });
    let last = access.address + (access.size - 1);
    if !access.op.is_access() {
        for line in cache.lines_in(access.address..=last) {
            let effect = cache.maintain(access.op, cache.sizes.place(line));
            effect.written_back.into_iter().try_for_each(|line| pass(Op::Store, line))?;
        }
        return visit(access);
    }
    for line in access.address / line_bytes..=last / line_bytes {
        let (place, mut effect) = (cache.sizes.place(line * line_bytes), Effect::default());
        let found = cache.sets[place.set].find(place.tag);
        let way = found.unwrap_or_else(|| cache.sets[place.set].victim());
        if found.is_none() {
            cache.refill(place, way, false, &mut effect);
            effect.written_back.into_iter().try_for_each(|line| pass(Op::Store, line))?;
            pass(Op::Load, line * line_bytes)?;
        }
        cache.touch(place.set, way, access.op == Op::Store);
    }
    Ok(())
}
