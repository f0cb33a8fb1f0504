//! Moving whole lines: write-backs, refills and swaps.

use super::Pipeline;
use crate::blocks::axi::{WriteBurst, WriteProgress};
use crate::blocks::granted;
use crate::blocks::one_hot::{lowest, parts};
use crate::cores::caches::ways::{Crossing, Swap, Ways, Writing};
use crate::cores::caches::{Event, Events};
use crate::netlist::{Builder, Signal, StateMachine, cat, clog2, lit, mux, net};

/// The state of a miss, a flush or a swap.
pub(super) struct Transfer {
    state: StateMachine,
    states: Vec<&'static str>,
    /// The ways that it is about.
    pub chosen: Signal,
    pub swapping: Signal,
    /// 1 on its first clock.
    pub entered: Signal,
    /// The refill had an error; and anything had, since the last response.
    failed: Signal,
    pub faulted: Signal,
    /// The held store's data, and after a refill the word that was asked for.
    pub word: Signal,
}

/// The reads of a transfer: masks of ways, and the word of the line.
pub(super) struct Bulk {
    pub tags: Signal,
    pub data: Signal,
    pub word: Signal,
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
    pub response_free: Signal,
}

/// What moves a transfer on.
struct Progress {
    /// Something is still to be written.
    must_write: Signal,
    /// The held request is a load or a store, and so wants its line.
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
        states.extend(["open", "write"].iter().filter(|_| shape.writes));
        states.extend(["refill", "finish"]);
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
            entered: m.reg_reset("entered", 1, 0),
            failed: m.reg("failed", 1),
            faulted: m.reg_reset("faulted", 1, 0),
            word: m.reg("held_data", shape.sizes.word_bits),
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
        let every = (!held.has_address()).named("held_flush_set").repeat(victim.width());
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
        update.removed.drive((self.chosen & pipe.held_lines.valid).gate(replaces));
    }
}

/// The write side of a transfer.
struct WriteBack {
    /// Something is still to be written.
    pending: Signal,
    /// The way being written back.
    way: Signal,
    bus: WriteProgress,
}

impl Transfer {
    fn transitions(&self, m: &Builder, on: &Progress) {
        m.comment("The end of a burst moves the state on. So does each state's own work.");
        let state = &self.state;
        let (writes, swaps) = (self.states.contains(&"open"), self.states.contains(&"swap"));
        state.go_if(on.written, "choose");
        state.go_if(on.refilled, "finish");
        let no_burst_ends = !on.written & !on.refilled;
        m.when(state.is("choose"), || {
            if writes {
                state.go_if(on.must_write & no_burst_ends, "open");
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
        let strobes = m.reg("held_strobes", if shape.writes { sizes.word_bits / 8 } else { 0 });
        let back = self.write_back(m, context, strobes);

        m.comment("Refill. A store's bytes are merged in as its word passes.");
        net!(written_back = self.is("choose") & !back.pending);
        net!(refill_start = written_back & held.accesses());
        let beat = bus.read(m, refill_start, sizes.join(held.set, held.tag));
        net!(refill_asked = beat.word.eq(held.word));
        let (refilling, finishing) = (self.is("refill"), self.is("finish"));
        net!(merges = held.store & refill_asked & !shape.writes_through);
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
        let [kept, new] = [self.word, write_data].map(|word| parts(word, bus.lanes()));
        let gathered = (0..bus.lanes()).map(|i| mux(beat.lanes.bit(i), new[i], kept[i]));
        self.word.set_if(beat.valid & refill_asked, cat(gathered));
        if shape.writes {
            // A load has no use for these, so they need not wait for its comparison.
            let vacant = self.is("idle")
                & context.response_free
                & !(context.pipe.stages.comparing & held.store);
            m.when(vacant.named("data_vacant"), || {
                self.word.set(context.pipe.store_data);
                strobes.set(context.pipe.store_strobes);
            });
        }
        self.failed.set_if(beat.error, 1);
        self.failed.set_if(self.is("idle"), 0);
        self.faulted.set_if(beat.error | back.bus.error, 1);
        self.faulted.set_if(finishing & held.last, 0);

        // A swap reads the tags on its first clock, and writes them with its last read of data.
        let early = self.entered & (sizes.words() == 1);
        net!(swap_read = self.is("swap") & context.response_free & !early);
        let swap = Swap::new(m, sizes.words(), swap_read);
        let pair = self.chosen | lit(sizes.ways, 1);

        let back_word = if shape.swaps {
            mux(self.swapping, swap.read_word, back.bus.word)
        } else {
            back.bus.word
        };
        let bulk = Bulk {
            tags: back.way.gate(self.is("open"))
                | pair.gate(self.entered & self.swapping)
                | self.chosen.gate(self.entered & shape.names_victims),
            data: (back.way.gate(back.bus.fetch) | pair.gate(swap_read)).named("bulk_reads"),
            word: back_word,
        };
        net!(stored_way = context.matching.gate(context.response_free & held.store));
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
            (Event::Fills, context.pipe.update.filled),
            (Event::BulkReads, cat([back.bus.fetch, twice(swap_read)])),
            (Event::BulkWrites, cat([beat.valid & beat.lanes.msb(), twice(swap.write)])),
            (Event::DataWrites, stored_way),
            (Event::Swaps, context.pipe.update.swapped),
        ];
        let progress = Progress {
            must_write: back.pending,
            wants_line: held.accesses(),
            written: back.bus.done,
            refilled: beat.done,
            swapped: swap.done,
        };
        self.transitions(m, &progress);
        (bulk, writing, events)
    }

    fn write_back(&self, m: &Builder, context: &Context, strobes: Signal) -> WriteBack {
        let (shape, held) = (context.pipe.shape, context.pipe.held);
        let (sizes, no) = (shape.sizes, lit(1, 0));
        if !shape.writes {
            let bus = WriteProgress {
                fetch: no,
                word: lit(clog2(sizes.words()), 0),
                done: no,
                error: no,
            };
            return WriteBack { pending: no, way: lit(sizes.ways, 0), bus };
        }
        m.comment("Write back each chosen line that is dirty, and wait for the bus's response.");
        let through = if shape.writes_through { m.reg("through", 1) } else { no };
        let (way, cleaned) = (m.reg("back_way", sizes.ways), m.reg("cleaned", sizes.ways));
        net!(unclean = self.chosen & context.pipe.held_lines.dirty & !cleaned);
        way.set_if(self.is("choose"), lowest(m, "first_unclean", unclean).gate(!through));
        let low = m.capture("back_low_tag", self.is("open"), granted(way, context.split_tags));
        net!(back_tag = cat([low, context.ways.tag(way)]));
        let own = cat([lit(clog2(sizes.word_bits / 8), 0), held.word, held.set, held.tag]);
        let out = WriteBurst {
            start: self.is("open"),
            address: mux(through, own, sizes.join(held.set, back_tag)),
            single: through,
            data: (context.ways.word(way) | self.word.gate(through)).named("back_data"),
            strobes: mux(through, strobes.resize(shape.bus_bits / 8), !lit(shape.bus_bits / 8, 0)),
        };
        let bus = shape.bus().write(m, &out);
        cleaned.set_if(bus.done, cleaned | way);
        cleaned.set_if(self.is("idle"), 0);
        if shape.writes_through {
            through.set_if(bus.done, 0);
            through.set_if(self.is("idle"), held.store);
        }
        WriteBack { pending: (unclean.any() | through).named("must_write"), way, bus }
    }
}
