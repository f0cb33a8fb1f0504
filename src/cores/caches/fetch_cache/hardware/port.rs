//! A bus port for a processor that resolves nothing.
//!
//! The port takes every packet at once, and answers from the oldest in the queue. An address in
//! another block resolves that packet, as a taken branch unless the block is the next one.

use super::access::UncachedRead;
use super::front::Front;
use super::queue::Queue;
use crate::blocks::axi::ReadBeat;
use crate::blocks::one_hot::parts;
use crate::cores::caches::engine::Single;
use crate::cores::caches::fetch_cache::{Branch, FetchCache, WORD_BITS};
use crate::cores::caches::{Event, Events, Shape, System, front, last_error};
use crate::netlist::{Builder, Code, Signal, Stream, cat, clog2, lit, mux, net, select};

pub(super) struct Port<'a> {
    /// What a consumer would send.
    pub ctl: Stream,
    pub res: Stream,
    /// The request is for an uncached word, so no fetch may start.
    pub bypassing: Signal,
    core: &'a FetchCache,
    shape: Shape,
    bus: front::Front<'a>,
    /// The request is for a cached word, at the last such address; or it is for maintenance.
    fetching: Signal,
    address: Signal,
    maintaining: Signal,
    /// Wires: the request is answered, and with an error; the oldest packet found a branch.
    answered: Signal,
    fails: Signal,
    had_branch: Signal,
}

impl<'a> Port<'a> {
    pub fn new(core: &'a FetchCache, m: &'a Builder, system: &'a System) -> Self {
        let shape = core.port_shape().in_module(m);
        let bus = front::Front::new(m, shape, system, &[]);
        if shape.maintains {
            m.document(&[
                ("maintain_op", "not used: every operation invalidates all lines"),
                ("maintain_addr", "not used"),
                ("maintained_error", "always 0"),
            ]);
        }
        m.comment(
            "The port holds one request. One in another block first resolves the oldest packet.",
        );
        let req = &bus.requests;
        let [fetching, bypassing, maintaining] = [
            ("fetching", true),
            ("bypassing", shape.bypasses),
            ("is_invalidating", shape.maintains),
        ]
        .map(|(name, is_built)| if is_built { m.reg_reset(name, 1, 0) } else { lit(1, 0) });
        let [answered, fails, had_branch] =
            ["answered", "fails", "had_branch"].map(|name| m.wire(name, 1));
        let (address, is_spoilt) =
            (m.reg_reset("asked", core.addr_bits, core.reset_pc), m.reg_reset("is_spoilt", 1, 0));
        let start = |address: Signal| {
            let (offset, block) = core.split(address);
            cat([lit(offset.width(), 0), block])
        };
        let is_order = req.field("op").split(1).1.any() & shape.maintains;
        net!(is_fetch = !is_order & !req.field("uncached"));
        net!(is_free = !fetching & !bypassing & !maintaining | answered & !fails);
        net!(wanted_block = start(req.field("addr")));
        net!(stays = wanted_block.eq(start(address)) & !is_spoilt);
        net!(has_jumped = wanted_block.ne(core.following(address)));
        let kind =
            mux(has_jumped | had_branch, lit(Branch::width(), Branch::Conditional), Branch::None);
        let last = !lit(clog2(core.fetch_bytes), 0);
        let fields =
            [("kind", kind), ("taken", has_jumped), ("last", last), ("next", wanted_block)];
        let res = m.stream("res", req.valid & is_free & is_fetch & !stays, &fields);
        req.ready.drive(is_free & (!is_fetch | stays | res.ready));
        net!(accepts = req.fire());
        let ctl = m.stream(
            "ctl",
            accepts & is_order,
            &[("pc", start(address)), ("invalidate", lit(1, 1))],
        );
        for (held, kind) in
            [(fetching, is_fetch), (bypassing, req.field("uncached")), (maintaining, is_order)]
        {
            if held.as_constant().is_none() {
                held.set(accepts & kind | held & !answered);
            }
        }
        address.set_if(accepts & is_fetch, req.field("addr"));
        // A block whose refill failed is fetched again when it is next asked for.
        is_spoilt.set(answered & fails & fetching | is_spoilt & !res.fire() & !ctl.valid);
        Self {
            ctl,
            res,
            bypassing,
            core,
            shape,
            bus,
            fetching,
            address,
            maintaining,
            answered,
            fails,
            had_branch,
        }
    }

    /// The read that an uncached request makes once the unit is `idle`.
    pub fn uncached_read(&self, m: &Builder, idle: Signal) -> Option<UncachedRead> {
        self.shape.bypasses.then(|| {
            m.comment("An uncached word is one beat of the bus.");
            let (req, is_reading) = (&self.bus.requests, m.reg_reset("is_reading", 1, 0));
            let word = req.field("addr").split(clog2(WORD_BITS / 8)).1;
            let [word, strobes] = [("word", word), ("strobes", req.field("wstrb"))]
                .map(|(name, value)| m.capture(format!("uncached_{name}"), req.ready, value));
            net!(starts_reading = self.bypassing & idle & !is_reading);
            is_reading.set(starts_reading | is_reading & !self.answered);
            let burst =
                Single::new(self.shape, "uncached", is_reading, word, strobes).burst(is_reading);
            UncachedRead { starts: starts_reading, burst }
        })
    }

    /// Answers the requests. `packet` is the live one, which `has_branch` if the BTB says so.
    pub fn answer(
        self,
        m: &Builder,
        (front, queue): (Front, &Queue),
        (packet, has_branch): (&Stream, Signal),
        uncached: Option<(UncachedRead, ReadBeat)>,
        events: &mut Events,
    ) {
        m.comment("The port's answers.");
        packet.ready.drive(1);
        self.had_branch.drive(queue.carry(m, "branch", has_branch));
        let word_of = |data: Signal, address: Signal| {
            let words = data.width() / WORD_BITS;
            select(address.slice(clog2(WORD_BITS / 8), clog2(words)), &parts(data, words))
        };
        let mut word = word_of(queue.carry(m, "block", packet.field("data")), self.address);
        let mut valid = self.fetching & queue.waiting.any() & !front.squash | self.maintaining;
        let mut error = self.fetching & queue.carry(m, "error", packet.field("error"));
        let (offset, line) = self.address.split(clog2(self.core.line_bytes));
        let mut address = cat([lit(offset.width(), 0), line]);
        if let Some((UncachedRead { burst, .. }, beat)) = uncached {
            let (is_read, comes) = (m.reg_reset("is_read", 1, 0), beat.valid & burst.is_single);
            is_read.set(comes | is_read & !self.answered);
            let own =
                word_of(beat.data.resize(self.core.bus_bits), burst.address).gate(!beat.error);
            word = mux(self.bypassing, m.capture("uncached_data", comes, own), word);
            error |= is_read & m.capture("uncached_failed", comes, beat.error);
            (valid, address) = (valid | is_read, mux(self.bypassing, burst.address, address));
        }
        let response = m.stream("response", valid, &[("rdata", word), ("error", error)]);
        self.answered.drive(response.fire());
        self.fails.drive(error);
        self.bus.respond(&response);
        if self.shape.maintains {
            let fails = self.answered & self.fails;
            last_error::build(m, [fails, lit(1, 0), fails & self.bypassing], address);
        }
        events.push((Event::Uncached, self.answered & self.bypassing));
    }
}
