//! The requests in flight, and the state of their sets.

use super::Shape;
use super::table::{Stages, Table};
use crate::blocks::lru::{Lru, exchange};
use crate::blocks::one_hot::fields;
use crate::cores::caches::geometry::Fields;
use crate::cores::caches::{Init, Op};
use crate::netlist::{Bits, Builder, Signal, Stream, any, cat, clog2, lit, mux, net};

/// A request in one stage. It is a flush of one set if it is none of the first five.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub load: Signal,
    pub store: Signal,
    pub flush_line: Signal,
    pub uncached_load: Signal,
    pub uncached_store: Signal,
    /// The flush is only a clean, which keeps its lines; or an invalidation, which writes none.
    pub keeps: Signal,
    pub drops: Signal,
    /// 0 for the sets of a flush-all before its last, which get no response.
    pub last: Signal,
    pub tag: Signal,
    pub set: Signal,
    pub word: Signal,
}

impl Request {
    /// Whether it is a load or a store.
    pub fn accesses(self) -> Signal {
        self.load | self.store
    }

    pub fn has_address(self) -> Signal {
        self.accesses() | self.flush_line
    }

    pub fn is_uncached(self) -> Signal {
        self.uncached_load | self.uncached_store
    }

    fn captured(self, m: &Builder, stage: &str, enable: Signal) -> Self {
        let take = |name: &str, value: Signal| match value.as_constant() {
            Some(_) => value,
            None => m.capture(format!("{stage}_{name}"), enable, value),
        };
        let request = Self {
            load: take("load", self.load),
            store: take("store", self.store),
            flush_line: take("flush_line", self.flush_line),
            uncached_load: take("uncached_load", self.uncached_load),
            uncached_store: take("uncached_store", self.uncached_store),
            keeps: take("keeps", self.keeps),
            drops: take("drops", self.drops),
            last: take("last", self.last),
            tag: take("tag", self.tag),
            set: take("set", self.set),
            word: take("word", self.word),
        };
        request.accesses().named(format!("{stage}_accesses"));
        request
    }
}

/// The lines of a set, with a bit for each way.
#[derive(Clone, Copy)]
pub(crate) struct Lines {
    pub valid: Signal,
    pub dirty: Signal,
    pub lru: Lru,
}

impl Lines {
    fn dirty_bits(shape: Shape) -> usize {
        if shape.has_dirty_lines() { shape.sizes.ways } else { 0 }
    }

    /// The word of an empty set.
    fn initial(shape: Shape) -> Bits {
        let ways = shape.sizes.ways;
        Bits::concat([Bits::zero(ways + Self::dirty_bits(shape)), Lru::initial(ways)])
    }

    fn new(m: &Builder, shape: Shape, stage: &str, word: Signal) -> Self {
        let ways = shape.sizes.ways;
        let [valid, dirty, order] =
            fields(word, [ways, Self::dirty_bits(shape), Lru::initial(ways).width()]);
        Self {
            valid: valid.named(format!("{stage}_valid")),
            dirty: dirty.named(format!("{stage}_dirty")).resize(ways),
            lru: Lru::new(m, &format!("{stage}_order"), ways, order),
        }
    }

    /// The same a clock later, for a request that has a clock for looking.
    fn delayed(self, m: &Builder) -> Self {
        let late = |name, lines: Signal| match lines.as_constant() {
            Some(_) => lines,
            None => m.delay(name, lines),
        };
        let (valid, dirty) = (late("seen_valid", self.valid), late("seen_dirty", self.dirty));
        Self { valid, dirty, lru: self.lru.delayed(m, "seen_order") }
    }

    /// The set's word after `update`, by a request that may be a `store`.
    fn updated(self, m: &Builder, shape: Shape, update: Update, store: Signal) -> Signal {
        let dirties = store & !(update.filled & shape.writes_through);
        net!(next_valid = self.valid & !update.removed | update.filled_way);
        net!(
            next_dirty = self.dirty & !update.removed & !update.cleaned | update.used.gate(dirties)
        );
        let order = self.lru.touch(m, "next_order", update.used);
        let order =
            if shape.swaps { order.exchange(m, "moved_order", update.swapped) } else { order };
        let dirty = update.moved(next_dirty).resize(Self::dirty_bits(shape));
        cat([update.moved(next_valid), dirty, order.word])
    }
}

/// What the held request does to its set. Masks have a bit for each way.
#[derive(Clone, Copy)]
pub(crate) struct Update {
    /// 1 on the clock on which the rest takes effect.
    pub commit: Signal,
    /// The way that was hit or filled; none for a flush or a failed refill.
    pub used: Signal,
    /// 1 if that way was filled; and then that way, which is known earlier than a hit.
    pub filled: Signal,
    pub filled_way: Signal,
    /// Ways whose lines leave.
    pub removed: Signal,
    /// Ways whose lines stay, and are no longer dirty.
    pub cleaned: Signal,
    /// The way that, last of all, changes places with way 0.
    pub swapped: Signal,
}

impl Update {
    /// A mask of ways, after the swap.
    pub fn moved(self, mask: Signal) -> Signal {
        match self.swapped.as_constant() {
            Some(_) => mask,
            None => cat(exchange(&mask.bits(), self.swapped)),
        }
    }
}

pub(crate) struct Pipeline {
    pub shape: Shape,
    pub stages: Stages,
    pub offered: Request,
    pub probe: Request,
    pub held: Request,
    pub probe_lines: Lines,
    pub held_lines: Lines,
    pub update: Update,
    /// The probe stage takes a request.
    pub accept: Signal,
    /// There is a request in the probe stage.
    pub waiting: Signal,
    /// With [`Shape::registers_hits`], the held request's tags are being compared.
    pub(super) looking: Signal,
    /// The set of the address on offer. A flush of all lines has another, but reads no tags.
    pub(super) addressed_set: Signal,
    /// A transfer has the tag RAMs, which an offered request would read.
    pub(super) tags_busy: Signal,
    /// Of a store in the probe stage.
    pub(super) store_data: Signal,
    pub(super) store_strobes: Signal,
}

impl Pipeline {
    pub fn new(m: &Builder, shape: Shape, req: &Stream) -> Self {
        let ways = shape.sizes.ways;
        let init = Init::after_reset(m, shape.deepest);
        let enter = m.wire("enter", 1);
        let tags_busy = if shape.is_gated() { lit(1, 0) } else { m.wire("tags_busy", 1) };
        let (offered, accept) =
            offer(m, shape, req, (enter & !init.active & !tags_busy).named("open"));

        m.comment("The probe stage reads the way RAMs when the request ahead of it is done.");
        let (waiting, advance) = (m.reg_reset("waiting", 1, 0), m.wire("advance", 1));
        waiting.set_if(enter, accept);
        let probe = offered.captured(m, "probe", enter);
        let [store_data, store_strobes] = ["wdata", "wstrb"]
            .map(|field| m.capture(format!("probe_{field}"), enter, req.field(field)));

        m.comment("The held request, which is answered.");
        let held = probe.captured(m, "held", advance);
        let comparing = m.reg_reset("comparing", 1, 0);
        let update = Update {
            commit: m.wire("commit", 1),
            used: m.wire("used", ways),
            filled: m.wire("filled", 1),
            filled_way: m.wire("filled_way", ways),
            removed: m.wire("removed", ways),
            cleaned: if shape.maintains { m.wire("made_clean", ways) } else { lit(ways, 0) },
            swapped: if shape.swaps { m.wire("swapped", ways) } else { lit(ways, 0) },
        };
        let stages = Stages { init, enter, advance, comparing, forwards: shape.forwards };

        m.comment("The valid and dirty bits and the LRU order of each set.");
        let about = "for each set, from bit 0: the valid bits, any dirty bits and the LRU order";
        let table = stages.table(m, ("lines", about), Lines::initial(shape), accept, offered.set);
        let probe_lines = Lines::new(m, shape, "probe", table.probe);
        let held_lines = Lines::new(m, shape, "held", table.held);
        let held_lines = if shape.registers_hits { held_lines.delayed(m) } else { held_lines };
        net!(next_lines = held_lines.updated(m, shape, update, held.store));
        table.write(update.commit, next_lines);
        Self {
            shape,
            stages,
            offered,
            probe,
            held,
            probe_lines,
            held_lines,
            update,
            accept,
            waiting,
            looking: if shape.registers_hits { m.reg_reset("looking", 1, 0) } else { lit(1, 0) },
            addressed_set: shape.sizes.split(req.field("addr")).set,
            tags_busy,
            store_data,
            store_strobes,
        }
    }

    /// A table of zeros with a word for each set. `about` says what a word holds.
    pub fn set_table(&self, m: &Builder, name: &str, about: &str, width: usize) -> Table {
        self.stages.table(m, (name, about), Bits::zero(width), self.accept, self.offered.set)
    }

    /// What `value` was when the probing request was offered.
    pub fn for_probe(&self, m: &Builder, name: &str, value: Signal) -> Signal {
        m.capture(format!("probe_{name}"), self.stages.enter, value)
    }

    /// What `value` was when the held request probed.
    pub fn for_held(&self, m: &Builder, name: &str, value: Signal) -> Signal {
        match value.as_constant() {
            Some(_) => value,
            None => m.capture(format!("held_{name}"), self.stages.advance, value),
        }
    }

    /// Whether the held request has yet to update the set of the probing one.
    pub fn shares_set(&self) -> Signal {
        (self.stages.comparing & self.held.set.eq(self.probe.set)).named("shares_set")
    }

    /// The way that plain LRU replaces in the held request's set.
    pub fn lru_victim(&self, m: &Builder) -> Signal {
        let Lines { valid, lru, .. } = self.held_lines;
        lru.victim(m, valid, !lit(valid.width(), 0)).named("lru_victim")
    }
}

/// The request on offer to the probe stage, and whether it is taken. `open` says that one would be.
fn offer(m: &Builder, shape: Shape, req: &Stream, open: Signal) -> (Request, Signal) {
    m.comment("A flush of all lines enters as one request for each set.");
    let walking = m.reg_reset("walking", 1, 0);
    let index = m.reg_reset("walk_set", clog2(shape.sizes.sets), 0);
    let names = |ops: &[Op]| {
        let built = ops.iter().filter(|&&op| shape.maintains || op < Op::CleanLine);
        any(built.map(|&op| req.field("op").eq(op)))
    };
    let is = |ops: &[Op]| !walking & names(ops);
    net!(offered_flush_set = walking | names(&[Op::FlushAll, Op::CleanAll, Op::InvalidateAll]));
    let Fields { word, set, tag } = shape.sizes.split(req.field("addr"));
    let (load, store) = match shape.writes {
        true => (is(&[Op::Load]), is(&[Op::Store])),
        false => (is(&[Op::Load]) | is(&[Op::Store]), lit(1, 0)),
    };
    let lasting = |name: &str, ops: &[Op]| match shape.maintains {
        true => mux(walking, m.capture(format!("walk_{name}"), !walking, names(ops)), names(ops)),
        false => lit(1, 0),
    };
    let uncached = if shape.bypasses { req.field("uncached") } else { lit(1, 0) };
    let offered = Request {
        load: (load & !uncached).named("offered_load"),
        store: (store & !uncached).named("offered_store"),
        flush_line: is(&[Op::FlushLine, Op::CleanLine, Op::InvalidateLine]),
        uncached_load: load & uncached,
        uncached_store: store & uncached,
        keeps: lasting("keeps", &[Op::CleanLine, Op::CleanAll]),
        drops: lasting("drops", &[Op::InvalidateLine, Op::InvalidateAll]),
        last: (!offered_flush_set | index.all()).named("offered_last"),
        tag,
        set: mux(offered_flush_set, index, set).named("offered_set"),
        word,
    };
    req.ready.drive(open & !walking);
    net!(accept = open & (req.valid | walking));
    m.when(accept & offered_flush_set, || {
        walking.set(!offered.last);
        index.set(index.incremented());
    });
    (offered, accept)
}
