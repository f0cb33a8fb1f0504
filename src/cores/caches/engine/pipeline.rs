//! The requests in flight, and the state of their sets.

use super::Shape;
use crate::blocks::lru::{Lru, exchange};
use crate::blocks::one_hot::fields;
use crate::cores::caches::{Op, Sweep};
use crate::netlist::{Bits, Builder, Signal, Stream, cat, clog2, lit, mux, net};

/// Declares the `req` stream, with the core's own `hints` last.
pub(crate) fn request_port(m: &Builder, shape: Shape, hints: &[(&str, usize)]) -> Stream {
    let store = if shape.writes { "1 store" } else { "1 load too" };
    m.document(&[
        ("req_op", &format!("0 load, {store}, 2 flush the line, 3 flush all")),
        ("req_addr", "of a byte; the bits within a word are ignored"),
        ("req_wstrb", "the bytes that a store writes"),
        ("rsp_rdata", "the word of a load, else 0"),
        ("rsp_error", "the bus answered a refill or a write with an error"),
    ]);
    let data = if shape.writes { shape.bus_bits } else { 0 };
    let own = [("op", 2), ("addr", shape.sizes.addr_bits), ("wdata", data), ("wstrb", data / 8)];
    m.input_stream("req", &[&own, hints].concat())
}

/// A request in one stage. It is a flush of one set if it is none of the first three.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub load: Signal,
    pub store: Signal,
    pub flush_line: Signal,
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

    fn captured(self, m: &Builder, stage: &str, enable: Signal) -> Self {
        let take = |name: &str, value: Signal| match value.as_constant() {
            Some(_) => value,
            None => m.capture(format!("{stage}_{name}"), enable, value),
        };
        let request = Self {
            load: take("load", self.load),
            store: take("store", self.store),
            flush_line: take("flush_line", self.flush_line),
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
    pub sweep: Sweep,
    pub offered: Request,
    pub probe: Request,
    pub held: Request,
    pub probe_lines: Lines,
    pub held_lines: Lines,
    pub update: Update,
    /// The probe stage takes what is offered, and that is a request.
    pub enter: Signal,
    pub accept: Signal,
    /// There is a request in the probe stage, and it reads the ways and becomes the held one.
    pub waiting: Signal,
    pub advance: Signal,
    /// The held request has just probed.
    pub comparing: Signal,
    /// A transfer has the tag RAMs, which an offered request would read.
    pub(super) barred: Signal,
    /// The store data and strobes in the probe stage.
    pub(super) store_data: [Signal; 2],
}

impl Pipeline {
    pub fn new(m: &Builder, shape: Shape, req: &Stream) -> Self {
        let ways = shape.sizes.ways;
        let sweep = Sweep::after_reset(m, shape.deepest);
        let enter = m.wire("enter", 1);
        let barred = if shape.is_gated() { lit(1, 0) } else { m.wire("barred", 1) };
        let (offered, accept) =
            offer(m, shape, req, (enter & !sweep.active & !barred).named("open"));

        m.comment("The probe stage reads the way RAMs when the request ahead of it is done.");
        let (waiting, advance) = (m.reg_reset("waiting", 1, 0), m.wire("advance", 1));
        waiting.set_if(enter, accept);
        let probe = offered.captured(m, "probe", enter);
        let store_data = ["wdata", "wstrb"]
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
            swapped: if shape.swaps { m.wire("swapped", ways) } else { lit(ways, 0) },
        };
        let none = lit(0, 0);
        let unknown = Lines { valid: none, dirty: none, lru: Lru::new(m, "none", 1, none) };
        let mut pipeline = Self {
            shape,
            sweep,
            offered,
            probe,
            held,
            probe_lines: unknown,
            held_lines: unknown,
            update,
            enter,
            accept,
            waiting,
            advance,
            comparing,
            barred,
            store_data,
        };
        [pipeline.probe_lines, pipeline.held_lines] = pipeline.lines(m);
        pipeline
    }

    fn lines(&self, m: &Builder) -> [Lines; 2] {
        m.comment("The valid and dirty bits and the LRU order of each set.");
        let (ways, update) = (self.shape.sizes.ways, self.update);
        let (dirty_bits, order) = (if self.shape.writes { ways } else { 0 }, Lru::initial(ways));
        let widths = [ways, dirty_bits, order.width()];
        let initial = Bits::concat([Bits::zero(ways + dirty_bits), order]);
        let about = "for each set, from bit 0: the valid bits, any dirty bits and the LRU order";
        let table = self.table(m, ("lines", about), initial, self.accept, self.offered.set);
        let [probe, held] = [("probe", table.probe), ("held", table.held)].map(|(stage, word)| {
            let [valid, dirty, order] = fields(word, widths);
            Lines {
                valid: valid.named(format!("{stage}_valid")),
                dirty: dirty.named(format!("{stage}_dirty")).resize(ways),
                lru: Lru::new(m, &format!("{stage}_order"), ways, order),
            }
        });
        let dirties = self.held.store & !(update.filled & self.shape.writes_through);
        let valid = (held.valid & !update.removed | update.filled_way).named("next_valid");
        let dirty = (held.dirty & !update.removed | update.used.gate(dirties)).named("next_dirty");
        let order = held.lru.touch(m, "next_order", update.used);
        let order =
            if self.shape.swaps { order.exchange(m, "moved_order", update.swapped) } else { order };
        let next = cat([update.moved(valid), update.moved(dirty).resize(dirty_bits), order.word]);
        table.write(update.commit, next.named("next_lines"));
        [probe, held]
    }

    /// What `value` was when the probing request was offered.
    pub fn for_probe(&self, m: &Builder, name: &str, value: Signal) -> Signal {
        m.capture(format!("probe_{name}"), self.enter, value)
    }

    /// What `value` was when the held request probed.
    pub fn for_held(&self, m: &Builder, name: &str, value: Signal) -> Signal {
        match value.as_constant() {
            Some(_) => value,
            None => m.capture(format!("held_{name}"), self.advance, value),
        }
    }

    /// Whether the held request has yet to update the set of the probing one.
    pub fn shares_set(&self) -> Signal {
        (self.comparing & self.held.set.eq(self.probe.set)).named("shares_set")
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
    let is = |op: Op| !walking & req.field("op").eq(op as u32);
    let flush_set = (walking | req.field("op").eq(Op::FlushAll as u32)).named("offered_flush_set");
    let [word, set, tag] = shape.sizes.split(req.field("addr"));
    let (load, store) = match shape.writes {
        true => (is(Op::Load), is(Op::Store)),
        false => (is(Op::Load) | is(Op::Store), lit(1, 0)),
    };
    let offered = Request {
        load: load.named("offered_load"),
        store: store.named("offered_store"),
        flush_line: is(Op::FlushLine),
        last: (!flush_set | index.all()).named("offered_last"),
        tag,
        set: mux(flush_set, index, set).named("offered_set"),
        word,
    };
    req.ready.drive(open & !walking);
    net!(accept = open & (req.valid | walking));
    m.when(accept & flush_set, || {
        walking.set(!offered.last);
        index.set(index.incremented());
    });
    (offered, accept)
}
