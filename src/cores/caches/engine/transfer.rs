//! Moving whole lines: write-backs, refills and swaps.

use super::{Compare, Pipeline, Shape};
use crate::blocks::axi::{Leaving, Outgoing};
use crate::blocks::granted;
use crate::blocks::one_hot::{lowest, parts};
use crate::cores::caches::ways::{Crossing, Swap, Writing};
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

impl Transfer {
    pub fn new(m: &Builder, shape: Shape) -> Self {
        m.comment("A miss, a flush or a swap keeps the held request until it finishes.");
        let mut states = vec!["idle", "choose"];
        states.extend(["open", "write"].iter().filter(|_| shape.writes));
        states.extend(["refill", "finish"]);
        states.extend(shape.swaps.then_some("swap"));
        Self {
            state: m.state_machine("state", &states),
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

    fn go_if(&self, condition: Signal, state: &str) {
        if self.states.contains(&state) {
            self.state.go_if(condition, state);
        }
    }

    /// 1 when a refill finishes without a line.
    pub fn fails(&self) -> Signal {
        self.is("finish") & self.failed
    }

    pub fn crossing(&self) -> Crossing {
        Crossing { active: self.swapping & !self.is("idle"), other: self.chosen }
    }

    /// Starts a transfer when `slow` is 1, and says what it does to the set.
    pub fn begin(
        &self,
        m: &Builder,
        pipe: &Pipeline,
        victim: Signal,
        [matches, slow, swap]: [Signal; 3],
    ) {
        m.comment("Anything but a plain hit starts a transfer, and changes the set at its finish.");
        let (held, update) = (pipe.held, pipe.update);
        let every = (!held.has_address()).named("held_flush_set").repeat(victim.width());
        let unmatched = (victim.gate(held.accesses()) | every).named("unmatched_choice");
        self.chosen.set_if(self.is("idle"), mux(matches.any(), matches, unmatched));
        self.entered.set(slow);
        self.go_if(slow, "choose");
        if pipe.shape.swaps {
            self.swapping.set_if(self.is("idle"), swap);
            self.go_if(slow & swap, "swap");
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
    bus: Leaving,
}

impl Compare<'_> {
    /// Runs the transfers. Returns what they read, all that is written, and their events.
    pub(super) fn transfers(&self, m: &Builder) -> (Bulk, Writing, Events) {
        let (shape, held, transfer) = (self.pipe.shape, self.pipe.held, &self.transfer);
        let (sizes, bus) = (shape.sizes, shape.bus());
        let strobes = m.reg("held_strobes", if shape.writes { sizes.word_bits / 8 } else { 0 });
        let back = self.write_back(m, strobes);

        m.comment("Refill. A store's bytes are merged in as its word passes.");
        let ready = (transfer.is("choose") & !back.pending).named("written_back");
        let start = (ready & held.accesses()).named("refill_start");
        let beat = bus.read(m, start, sizes.join(held.set, held.tag));
        let asked = beat.word.eq(held.word).named("refill_asked");
        let (refilling, finishing) = (transfer.is("refill"), transfer.is("finish"));
        net!(merges = held.store & asked & !shape.writes_through);
        let bytes = (0..sizes.word_bits / 8).map(|i| {
            let own = if shape.writes { !refilling | merges & strobes.bit(i) } else { lit(1, 0) };
            let byte = mux(
                own.named(format!("own_byte{i}")),
                transfer.word.slice(8 * i, 8),
                beat.data.slice(8 * i, 8),
            );
            if shape.writes { byte.named(format!("write_byte{i}")) } else { byte }
        });
        let value = cat(bytes).named("write_data");
        let [kept, new] = [transfer.word, value].map(|word| parts(word, bus.lanes()));
        let gathered = (0..bus.lanes()).map(|i| mux(beat.lanes.bit(i), new[i], kept[i]));
        transfer.word.set_if(beat.valid & asked, cat(gathered));
        if shape.writes {
            // A load has no use for these, so they need not wait for its comparison.
            let vacant = transfer.is("idle") & self.room & !(self.pipe.comparing & held.store);
            m.when(vacant.named("data_vacant"), || {
                transfer.word.set(self.pipe.store_data[0]);
                strobes.set(self.pipe.store_data[1]);
            });
        }
        transfer.failed.set_if(beat.error, 1);
        transfer.failed.set_if(transfer.is("idle"), 0);
        transfer.faulted.set_if(beat.error | back.bus.error, 1);
        transfer.faulted.set_if(finishing & held.last, 0);

        // A swap reads the tags on its first clock, and writes them with its last read of data.
        let early = transfer.entered & (sizes.words() == 1);
        net!(swap_read = transfer.is("swap") & self.room & !early);
        let swap = Swap::new(m, sizes.words(), swap_read);
        let pair = transfer.chosen | lit(sizes.ways, 1);
        transfer.go_if(transfer.is("choose") & back.pending, "open");
        transfer.go_if(transfer.is("open"), "write");
        transfer.go_if(back.bus.done, "choose");
        transfer.go_if(start, "refill");
        transfer.go_if(ready & !held.accesses() | beat.done | swap.done, "finish");
        transfer.go_if(finishing, "idle");

        let back_word = if shape.swaps {
            mux(transfer.swapping, swap.read_word, back.bus.word)
        } else {
            back.bus.word
        };
        let bulk = Bulk {
            tags: back.way.gate(transfer.is("open"))
                | pair.gate(transfer.entered & transfer.swapping)
                | transfer.chosen.gate(transfer.entered & shape.names_victims),
            data: (back.way.gate(back.bus.fetch) | pair.gate(swap_read)).named("bulk_reads"),
            word: back_word,
        };
        let stored = self.matches.gate(self.room & held.store).named("stored_way");
        let lanes = match shape.writes {
            true => {
                let bytes =
                    beat.lanes.bits().into_iter().map(|lane| lane.repeat(bus.data_bits / 8));
                mux(refilling, cat(bytes), strobes | swap.write.repeat(strobes.width()))
            }
            false => beat.lanes,
        };
        let word = mux(refilling, beat.word, mux(swap.write, swap.write_word, held.word));
        let data = stored | transfer.chosen.gate(beat.valid) | pair.gate(swap.write);
        let writing = Writing {
            tags: (transfer.chosen.gate(beat.done) | pair.gate(swap.done)).named("tag_writes"),
            set: held.set,
            tag: held.tag.split(shape.split_bits).1,
            data: data.named("data_writes"),
            word: word.named("write_word"),
            lanes: lanes.named("write_lanes"),
            value,
        };
        let twice = |event: Signal| if shape.swaps { event.repeat(2) } else { lit(0, 0) };
        let events = vec![
            (Event::Writebacks, transfer.is("open") & back.way.any()),
            (Event::Fills, self.pipe.update.filled),
            (Event::BulkReads, cat([back.bus.fetch, twice(swap_read)])),
            (Event::BulkWrites, cat([beat.valid & beat.lanes.msb(), twice(swap.write)])),
            (Event::DataWrites, stored),
            (Event::Swaps, self.pipe.update.swapped),
        ];
        (bulk, writing, events)
    }

    fn write_back(&self, m: &Builder, strobes: Signal) -> WriteBack {
        let (shape, held, transfer) = (self.pipe.shape, self.pipe.held, &self.transfer);
        let (sizes, no) = (shape.sizes, lit(1, 0));
        if !shape.writes {
            let bus =
                Leaving { fetch: no, word: lit(clog2(sizes.words()), 0), done: no, error: no };
            return WriteBack { pending: no, way: lit(sizes.ways, 0), bus };
        }
        m.comment("Write back each chosen line that is dirty, and wait for the bus's response.");
        let through = if shape.writes_through { m.reg("through", 1) } else { no };
        let (way, cleaned) = (m.reg("back_way", sizes.ways), m.reg("cleaned", sizes.ways));
        let dirty = (transfer.chosen & self.pipe.held_lines.dirty & !cleaned).named("unclean");
        way.set_if(transfer.is("choose"), lowest(m, "first_unclean", dirty).gate(!through));
        let low =
            m.capture("back_low_tag", transfer.is("open"), granted(way, &self.steering.split_tags));
        let tag = cat([low, self.ways.tag(way)]).named("back_tag");
        let own = cat([lit(clog2(sizes.word_bits / 8), 0), held.word, held.set, held.tag]);
        let out = Outgoing {
            start: transfer.is("open"),
            address: mux(through, own, sizes.join(held.set, tag)),
            single: through,
            data: (self.ways.word(way) | transfer.word.gate(through)).named("back_data"),
            strobes: mux(through, strobes.resize(shape.bus_bits / 8), !lit(shape.bus_bits / 8, 0)),
        };
        let bus = shape.bus().write(m, &out);
        cleaned.set_if(bus.done, cleaned | way);
        cleaned.set_if(transfer.is("idle"), 0);
        if shape.writes_through {
            through.set_if(bus.done, 0);
            through.set_if(transfer.is("idle"), held.store);
        }
        WriteBack { pending: (dirty.any() | through).named("must_write"), way, bus }
    }
}
