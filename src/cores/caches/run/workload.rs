//! The traces of a run, as the accesses that reach one cache.

use super::{DISASSEMBLY, TRACE};
use crate::base::progress;
use crate::cores::caches::model::{Directory, Effect};
use crate::cores::caches::{Geometry, Op};
use crate::data::disassembly::Disassembly;
use crate::data::trace::{Kind, Record, Trace};
use crate::netlist::clog2;
use crate::run::Job;
use crate::{Error, Result};

/// Programs of different cores share no memory: a core's number goes above this bit at least.
const LOWEST_CORE_BIT: usize = 38;
const MOST_CORES: usize = 8;

/// One trace for each core.
pub(crate) struct Workload {
    pub traces: Vec<Trace>,
    pub disassembly: Option<Disassembly>,
    /// Whether only the misses and write-backs of each core's first-level caches count.
    filtered: bool,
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
    pub fn open(job: &Job, most_bits: usize) -> Result<Self> {
        let paths = [job.paths(TRACE.flag), job.paths("")].concat();
        if paths.len() > MOST_CORES {
            let error = Error::input(format!("there are {} traces", paths.len()));
            return Err(error.with_help(format!("give one for each of up to {MOST_CORES} cores")));
        }
        let listing = job.optional_path(DISASSEMBLY.flag);
        let disassembly = listing.as_deref().map(Disassembly::read).transpose()?;
        let traces = paths.iter().map(|path| Trace::read(path, most_bits - clog2(paths.len())));
        let work = Self {
            traces: traces.collect::<Result<_>>()?,
            disassembly,
            filtered: job.switch("l1"),
        };
        work.check_listing().map(|()| work)
    }

    /// Warns if the listing lacks more than a stray few of the instructions that ran.
    fn check_listing(&self) -> Result<()> {
        let Some(listing) = &self.disassembly else { return Ok(()) };
        let (mut unlisted, total) = (0, self.instructions());
        for trace in &self.traces {
            for record in trace.replay(&progress::bar("checking the listing", trace.records))? {
                let Record { kind, address, .. } = record?;
                unlisted +=
                    u64::from(kind == Kind::Instruction && listing.branch(address).is_none());
            }
        }
        if total == 0 {
            progress::note(
                "warning: the trace has no instructions, so --disassembly has no effect",
            );
        } else if 100 * unlisted > total {
            progress::note(format!(
                "warning: the listing does not cover the trace: it lacks {unlisted} of its {total} \
                 instructions. List the very program that ran, linked with -static -no-pie"
            ));
        }
        Ok(())
    }

    fn own_bits(&self) -> usize {
        self.traces.iter().map(|trace| trace.addr_bits).max().unwrap_or(0)
    }

    pub fn addr_bits(&self) -> usize {
        match self.traces.len() {
            1 => self.own_bits(),
            cores => self.own_bits().max(LOWEST_CORE_BIT) + clog2(cores),
        }
    }

    /// The low bits that are zero in every instruction's address.
    pub fn pc_shift(&self) -> usize {
        self.traces.iter().map(|trace| trace.pc_shift).min().unwrap_or(0)
    }

    pub fn maintains(&self) -> bool {
        self.traces.iter().any(|trace| trace.maintains)
    }

    pub fn instructions(&self) -> u64 {
        self.traces.iter().map(|trace| trace.instructions).sum()
    }

    /// Gives `visit` the accesses of a data cache, or of one for `instructions`. The cores take
    /// turns, an instruction at a time.
    pub fn each(&self, instructions: bool, mut visit: impl FnMut(Access)) -> Result<()> {
        let records = self.traces.iter().map(|trace| trace.records).sum();
        let bar = progress::bar("running the model", records);
        let core_bit = self.addr_bits() - clog2(self.traces.len());
        let mut cores = Vec::new();
        for (core, trace) in self.traces.iter().enumerate() {
            let first_level = self.filtered.then(|| [4, 8].map(first_level));
            cores.push((core, trace.replay(&bar)?, 0, first_level));
        }
        let (mut turn, highest) = (0, u64::MAX.unbounded_shr(64 - self.own_bits() as u32));
        while !cores.is_empty() {
            turn %= cores.len();
            let (core, records, pc, first_level) = &mut cores[turn];
            let Some(Record { kind, address, size }) = records.next().transpose()? else {
                drop(cores.remove(turn));
                continue;
            };
            let fetch = kind == Kind::Instruction;
            if fetch {
                *pc = address;
            }
            turn += usize::from(fetch || self.traces[*core].instructions == 0);
            let op = match kind {
                Kind::Instruction | Kind::Load => Op::Load,
                Kind::Store => Op::Store,
                Kind::FlushAll => Op::FlushAll,
                Kind::Clean if size == 0 => Op::CleanAll,
                Kind::Clean => Op::CleanLine,
                Kind::Invalidate if size == 0 => Op::InvalidateAll,
                Kind::Invalidate => Op::InvalidateLine,
            };
            // No line lies above the highest access, and a range may reach there.
            let (address, size) = if op.is_for_all() { (0, 1) } else { (address, size) };
            let Some(room) = highest.checked_sub(address) else { continue };
            let size = (size - 1).min(room) + 1;
            let address = address | (*core as u64).unbounded_shl(core_bit as u32);
            let access = Access { op, address, size, pc: *pc, core: *core };
            match first_level {
                Some(caches) => filter(&mut caches[usize::from(!fetch)], access, &mut visit),
                None if fetch == instructions || !matches!(op, Op::Load | Op::Store) => {
                    visit(access)
                }
                None => {}
            }
        }
        Ok(())
    }
}

/// A cache of 32 KiB with lines of 64 bytes.
fn first_level(ways: usize) -> Directory {
    Directory::new(Geometry { addr_bits: 64, sets: 512 / ways, ways, line_bytes: 64, word_bits: 8 })
}

/// Each write-back of `cache` becomes one store, and each miss one load.
fn filter(cache: &mut Directory, access: Access, visit: &mut impl FnMut(Access)) {
    let line_bytes = cache.sizes.line_bytes as u64;
    let mut pass = |op, address| visit(Access { op, address, size: 1, ..access });
    let last = access.address + (access.size - 1);
    if !access.op.is_access() {
        for line in cache.lines_in(access.address..=last) {
            let effect = cache.maintain(access.op, cache.sizes.place(line));
            effect.written_back.into_iter().for_each(|line| pass(Op::Store, line));
        }
        return visit(access);
    }
    for line in access.address / line_bytes..=last / line_bytes {
        let (place, mut effect) = (cache.sizes.place(line * line_bytes), Effect::default());
        let found = cache.sets[place.set].find(place.tag);
        let way = found.unwrap_or_else(|| cache.sets[place.set].victim());
        if found.is_none() {
            cache.refill(place, way, false, &mut effect);
            effect.written_back.into_iter().for_each(|line| pass(Op::Store, line));
            pass(Op::Load, line * line_bytes);
        }
        cache.touch(place.set, way, access.op == Op::Store);
    }
}
