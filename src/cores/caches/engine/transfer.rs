//! Whatever needs the bus or several clocks: write-backs, refills, swaps and uncached accesses.

use super::write_back::{Sources, WriteBack};
use super::write_buffer::WriteBuffer;
use super::{Pipeline, Single};
use crate::cores::caches::ways::{Crossing, Swap, Ways, Writing};
use crate::cores::caches::{Event, Events, last_error};
use crate::netlist::{Builder, Signal, StateMachine, cat, lit, mux, net};

/// The state of a miss, a flush or a swap.
pub(super) struct Transfer {
    state: StateMachine,
    states: Vec<&'static str>,
    /// The ways that it is about.
    pub chosen: Signal,
    pub swapping: Signal,
    /// Wires: the way whose words are on their way to the bus, and its word. No answer is on offer
    /// meanwhile, so the two share a multiplexer.
    pub leaving_way: Signal,
    pub way_word: Signal,
    /// 1 on its first clock.
    pub entered: Signal,
    /// The refill had an error; and anything had, since the last response.
    failed: Signal,
    pub faulted: Signal,
    /// The held store's data, or the word of an uncached load.
    pub word: Signal,
}

/// The reads of a transfer: masks of ways, and the word of the line.
pub(super) struct Bulk {
    pub tags: Signal,
    pub data: Signal,
    pub word: Signal,
    /// A write-back asks for that word, of this way.
    pub writes_back: Signal,
    pub way: Signal,
}

/// What the compare stage has found. Masks have a bit for each way.
#[derive(Clone, Copy)]
pub(super) struct Start {
    /// A transfer starts; and it is a swap.
    pub now: Signal,
    pub swap: Signal,
    pub matching: Signal,
    pub victim: Signal,
}

/// What a transfer works with.
pub(super) struct Context<'a> {
    pub pipe: &'a Pipeline,
    pub ways: &'a Ways,
    /// The low bits of each way's tag that the tag RAMs lack.
    pub split_tags: &'a [Signal],
    pub matching: Signal,
    /// Nothing keeps the held request from going on.
    pub may_go: Signal,
    /// The held request still needs its data and its strobes after this clock.
    pub keeps_data: Signal,
    pub buffer: Option<WriteBuffer>,
}

/// What moves a transfer on.
struct Progress {
    /// Something is still to be written; and the transfer itself can start on that now.
    must_write: Signal,
    may_write: Signal,
    /// The held request wants its line, or an uncached word.
    wants_line: Signal,
    written: Signal,
    refilled: Signal,
    swapped: Signal,
}

impl Transfer {
    pub fn new(m: &Builder, pipe: &Pipeline) -> Self {
        let shape = pipe.shape;
        m.comment("A miss, a flush or a swap keeps the held request until it finishes.");
        let mut states = vec!["idle", "choose"];
        states.extend(
            ["open", "write"]
                .iter()
                .filter(|_| shape.has_dirty_lines() || shape.writes && shape.bypasses),
        );
        states.extend(["refill", "finish"]);
        states.extend(shape.reads_early().then_some("read_back"));
        states.extend(shape.swaps.then_some("swap"));
        let state = m.state_machine("state", &states);
        if !shape.is_gated() {
            pipe.tags_busy.drive(!state.is("idle"));
        }
        Self {
            state,
            states,
            chosen: m.reg("chosen", shape.sizes.ways),
            swapping: if shape.swaps { m.reg("swapping", 1) } else { lit(1, 0) },
            leaving_way: m.wire("leaving_way", shape.sizes.ways),
            way_word: m.wire("way_word", shape.sizes.word_bits),
            entered: m.reg_reset("entered", 1, 0),
            failed: m.reg("failed", 1),
            faulted: m.reg_reset("faulted", 1, 0),
            word: match shape.writes || shape.bypasses {
                true => m.reg("held_data", shape.sizes.word_bits),
                false => lit(shape.sizes.word_bits, 0),
            },
        }
    }

    /// 0 for a state that this cache lacks.
    pub fn is(&self, state: &str) -> Signal {
        if self.states.contains(&state) { self.state.is(state) } else { lit(1, 0) }
    }

    /// 1 when a refill finishes without a line.
    pub fn fails(&self) -> Signal {
        self.is("finish") & self.failed
    }

    /// 1 when an uncached load finishes with its word in [`word`](Self::word).
    pub fn has_loaded(&self, pipe: &Pipeline) -> Signal {
        self.is("finish") & pipe.held.uncached_load & !self.failed
    }

    pub fn crossing(&self) -> Crossing {
        Crossing { active: self.swapping & !self.is("idle"), other: self.chosen }
    }

    /// Starts a transfer, and says what it does to the set.
    pub fn begin(
        &self,
        m: &Builder,
        pipe: &Pipeline,
        Start { now, swap, matching, victim }: Start,
    ) {
        m.comment("Anything but a plain hit starts a transfer, and changes the set at its finish.");
        let (held, update) = (pipe.held, pipe.update);
        let every = (!held.has_address() & !held.is_uncached())
            .named("held_flush_set")
            .repeat(victim.width());
        net!(unmatched_choice = victim.gate(held.accesses()) | every);
        self.chosen.set_if(self.is("idle"), mux(matching.any(), matching, unmatched_choice));
        self.entered.set(now);
        self.state.go_if(now, "choose");
        if pipe.shape.swaps {
            self.swapping.set_if(self.is("idle"), swap);
            self.state.go_if(now & swap, "swap");
            update.swapped.drive(self.chosen.gate(self.is("finish") & self.swapping));
        }
        net!(replaces = self.is("finish") & !self.swapping);
        update.filled.drive(replaces & held.accesses() & !self.failed);
        update.filled_way.drive(self.chosen.gate(update.filled));
        update.removed.drive((self.chosen & pipe.held_lines.valid).gate(replaces & !held.keeps));
        if pipe.shape.maintains {
            update.cleaned.drive(self.chosen.gate(replaces & held.keeps));
        }
    }
}

impl Transfer {
    fn transitions(&self, m: &Builder, on: &Progress) {
        m.comment("The end of a burst moves the state on. So does each state's own work.");
        let state = &self.state;
        let (writes, swaps) = (self.states.contains(&"open"), self.states.contains(&"swap"));
        state.go_if(on.written, "choose");
        if self.states.contains(&"read_back") {
            state.go_if(on.refilled, "read_back");
            m.when(state.is("read_back"), || state.go("finish"));
        } else {
            state.go_if(on.refilled, "finish");
        }
        let no_burst_ends = !on.written & !on.refilled;
        m.when(state.is("choose"), || {
            if writes {
                state.go_if(on.may_write & no_burst_ends, "open");
            }
            state.go_if(!on.must_write & on.wants_line & !on.refilled, "refill");
            state.go_if(!on.must_write & !on.wants_line, "finish");
        });
        if writes {
            m.when(state.is("open"), || state.go_if(no_burst_ends, "write"));
        }
        if swaps {
            m.when(state.is("swap"), || state.go_if(on.swapped, "finish"));
        }
        m.when(state.is("finish"), || state.go("idle"));
    }

    /// Runs the transfers. Returns what they read, all that is written, and their events.
    pub fn build(&self, m: &Builder, context: &Context) -> (Bulk, Writing, Events) {
        let (shape, held) = (context.pipe.shape, context.pipe.held);
        let (sizes, bus) = (shape.sizes, shape.bus());
        let strobes = m.reg(
            "held_strobes",
            if shape.writes || shape.bypasses { sizes.word_bits / 8 } else { 0 },
        );
        let own = Single::new(
            shape,
            "held",
            held.is_uncached(),
            cat([held.word, held.set, held.tag]),
            strobes,
        );
        let [idle, choosing, opening, writing] =
            ["idle", "choose", "open", "write"].map(|it| self.is(it));
        let Self { chosen, way_word, word: data, .. } = *self;
        let sources =
            Sources { idle, choosing, opening, writing, chosen, way_word, data, strobes, own };
        let back = WriteBack::new(
            m,
            context.pipe,
            context.ways,
            context.split_tags,
            context.buffer,
            sources,
        );

        self.leaving_way.drive(back.way.gate(writing));

        m.comment("Refill. A store's bytes are merged in as its word passes.");
        net!(written_back = self.is("choose") & !back.pending);
        let wants_line = held.accesses() | held.uncached_load;
        net!(refill_start = written_back & wants_line);
        let read = own.or_line(held.uncached_load, sizes.join(held.set, held.tag));
        let beat = bus.read(m, refill_start, &read);
        net!(refill_asked = beat.word.eq(held.word));
        let (refilling, finishing) = (self.is("refill"), self.is("finish"));
        net!(merges = held.store & refill_asked & !(shape.writes_through || shape.buffers));
        let bytes = (0..sizes.word_bits / 8).map(|i| {
            let own = if shape.writes { !refilling | merges & strobes.bit(i) } else { lit(1, 0) };
            let byte = mux(
                own.named(format!("own_byte{i}")),
                self.word.slice(8 * i, 8),
                beat.data.slice(8 * i, 8),
            );
            if shape.writes { byte.named(format!("write_byte{i}")) } else { byte }
        });
        net!(write_data = cat(bytes));
        if shape.bypasses {
            self.word.set_if(beat.valid & held.uncached_load, beat.data);
        }
        if strobes.width() > 0 {
            // A load has no use for these, so they need not wait for its comparison.
            net!(data_vacant = self.is("idle") & context.may_go & !context.keeps_data);
            if shape.writes {
                self.word.set_if(data_vacant, context.pipe.store_data);
            }
            strobes.set_if(data_vacant, context.pipe.store_strobes);
        }
        self.failed.set_if(beat.error, 1);
        self.failed.set_if(self.is("idle"), 0);
        self.faulted.set_if(beat.error | back.bus.error, 1);
        self.faulted.set_if(finishing & held.last, 0);
        if shape.buffers {
            // Nobody waits for a buffered store, so its error is that of the next flush.
            let (lost, reports) = (
                m.reg_reset("lost_store", 1, 0),
                written_back & !held.accesses() & !held.is_uncached(),
            );
            lost.set(back.buffered_error | lost & !reports);
            self.faulted.set_if(lost & reports, 1);
        }
        if shape.maintains {
            let failed_write = back.bus.error | back.buffered_error;
            let is_uncached =
                held.uncached_load & beat.error | held.uncached_store & back.bus.error;
            last_error::build(
                m,
                [beat.error, failed_write, is_uncached],
                mux(beat.error, read.address, back.address),
            );
        }

        // A swap reads the tags on its first clock, and writes them with its last read of data.
        let early = self.entered & (sizes.words() == 1);
        net!(swap_read = self.is("swap") & context.may_go & !early);
        let swap = Swap::new(m, sizes.words(), swap_read);
        let pair = self.chosen | lit(sizes.ways, 1);

        let back_word = if shape.swaps {
            mux(self.swapping, swap.read_word, back.bus.word)
        } else {
            back.bus.word
        };
        // A load that missed reads its word from the new line, so that every answer comes from a RAM.
        let read_back = context.pipe.update.filled_way.gate(held.load);
        let bulk = Bulk {
            writes_back: back.bus.fetch,
            way: back.way,
            tags: back.way.gate(self.is("open"))
                | pair.gate(self.entered & self.swapping)
                | self.chosen.gate(self.entered & shape.names_victims),
            data: (back.way.gate(back.bus.fetch) | pair.gate(swap_read) | read_back)
                .named("bulk_reads"),
            word: mux(finishing | !(shape.has_dirty_lines() || shape.swaps), held.word, back_word),
        };
        net!(stored_way = context.matching.gate(context.may_go & held.store));
        let lanes = match shape.writes {
            true => {
                let bytes =
                    beat.lanes.bits().into_iter().map(|lane| lane.repeat(bus.data_bits / 8));
                mux(refilling, cat(bytes), strobes | swap.write.repeat(strobes.width()))
            }
            false => beat.lanes,
        };
        let word = mux(refilling, beat.word, mux(swap.write, swap.write_word, held.word));
        let data = stored_way | self.chosen.gate(beat.valid) | pair.gate(swap.write);
        let writing = Writing {
            tags: (self.chosen.gate(beat.done) | pair.gate(swap.done)).named("tag_writes"),
            set: held.set,
            tag: held.tag.split(shape.split_bits).1,
            data: data.named("data_writes"),
            word: word.named("write_word"),
            lanes: lanes.named("write_lanes"),
            value: write_data,
        };
        let twice = |event: Signal| if shape.swaps { event.repeat(2) } else { lit(0, 0) };
        let events = vec![
            (Event::Writebacks, self.is("open") & back.way.any()),
            (Event::Uncached, finishing & held.is_uncached()),
            (Event::Fills, context.pipe.update.filled),
            (Event::BulkReads, cat([back.bus.fetch, twice(swap_read)])),
            (
                Event::BulkWrites,
                cat([beat.valid & beat.lanes.msb() & !held.uncached_load, twice(swap.write)]),
            ),
            (Event::DataWrites, stored_way),
            (Event::Swaps, context.pipe.update.swapped),
        ];
        let progress = Progress {
            must_write: back.pending,
            may_write: back.may_start,
            wants_line,
            written: back.bus.done,
            refilled: beat.done,
            swapped: swap.done,
        };
        self.transitions(m, &progress);
        (bulk, writing, events)
    }
}
