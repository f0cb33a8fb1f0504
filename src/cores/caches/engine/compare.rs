//! The compare stage: it answers the held request or starts a transfer, and lets the next one probe.

use super::data_check::DataCheck;
use super::early_data::EarlyData;
use super::tag_check::TagCheck;
use super::transfer::{Bulk, Context, Start, Transfer};
use super::write_buffer::WriteBuffer;
use super::{Pipeline, Reads, Steering};
use crate::cores::caches::ways::{Reading, Sharing, Ways};
use crate::cores::caches::{Event, Events};
use crate::netlist::{Builder, Signal, Stream, cat, lit, mux, net};

/// How a load or a store went. All of it is meaningful while `answered` is 1.
#[derive(Clone, Copy)]
pub(crate) struct Outcome {
    pub answered: Signal,
    pub hit: Signal,
    /// The way that was hit, or chosen for the refill.
    pub way: Signal,
    /// It took more than one probe.
    pub second: Signal,
    /// A swap follows.
    pub swap: Signal,
}

/// The held request's way through the engine. Masks have a bit for each way.
pub(crate) struct Compare<'a> {
    pipe: &'a Pipeline,
    steering: &'a Steering,
    ways: Ways,
    transfer: Transfer,
    tags: TagCheck,
    data: DataCheck,
    pub outcome: Outcome,
    /// The ways whose tags a first probe reads on this clock, and a later probe.
    pub first_reads: Signal,
    pub later_reads: Signal,
    /// The held request has had a gated probe after its first.
    pub retried: Signal,
    /// The pipeline's `advance`, as logic that reads the hit.
    advances: Signal,
    /// No response is left waiting after this clock, so the RAMs' outputs may change.
    response_free: Signal,
    /// That, and the write buffer has room if the held request needs it.
    may_go: Signal,
    /// A load or a store hits, and may go.
    served: Signal,
    /// That, or it is a store that goes to the write buffer.
    is_settled: Signal,
    /// The held request's response is on offer without a register.
    is_immediate: Signal,
    buffer: Option<WriteBuffer>,
    early: Option<EarlyData>,
    answer_valid: Signal,
    answer_ready: Signal,
    stalls: Events,
}

impl<'a> Compare<'a> {
    pub fn new(m: &Builder, pipe: &'a Pipeline, steering: &'a Steering) -> Self {
        let (shape, held, stages) = (pipe.shape, pipe.held, pipe.stages);
        m.comment("The way RAMs.");
        let tag_bits = shape.sizes.tag_bits() - shape.split_bits;
        let lanes = if shape.writes { shape.sizes.word_bits / 8 } else { shape.bus().lanes() };
        let sharing = match shape.reads {
            Reads::Serial => Sharing::All,
            _ if shape.registers_hits => Sharing::Data,
            _ => Sharing::None,
        };
        let ways = Ways::new(m, shape.sizes, tag_bits, lanes, sharing);
        let transfer = Transfer::new(m, pipe);

        m.comment("Compare the tags that were read.");
        let (answer_valid, answer_ready) =
            (m.reg_reset("answer_valid", 1, 0), m.wire("answer_ready", 1));
        net!(response_free = !answer_valid | answer_ready);
        let (buffer, storing) =
            (shape.buffers.then(|| WriteBuffer::new(m)), stages.comparing & held.store);
        let has_room = buffer.map_or(lit(1, 1), |buffer| buffer.has_room);
        net!(may_go = response_free & (has_room | !storing));
        let tags = TagCheck::new(m, pipe, steering, &ways, may_go);
        let data = DataCheck::new(m, pipe, tags, steering.hot, may_go);
        let TagCheck { matching, hit, retry, .. } = tags;
        net!(served = hit & may_go & held.accesses());
        net!(swap = (matching & steering.hot).any() & held.accesses());
        let probes = stages.advance | retry;
        if shape.registers_hits {
            pipe.looking.set(probes);
        }
        let has_probed = if shape.registers_hits { pipe.looking } else { probes };
        stages.comparing.set(has_probed | stages.comparing & !may_go);
        let posts = buffer.map_or(lit(1, 0), |buffer| {
            buffer.posts.drive(storing & may_go & !retry);
            buffer.posts
        });

        m.comment("The next request probes behind a load whose word is on its way out.");
        let is_stored = if shape.buffers { storing & has_room } else { hit & held.store };
        net!(fast_store = is_stored & shape.has_fast_stores);
        let early =
            shape.reads_early().then(|| EarlyData::new(m, pipe, posts | served & held.store));
        let [needs_store, is_stale] =
            early.map_or([lit(1, 0); 2], |it| [it.needs_store, it.is_stale]);
        net!(fast_hit = (data.word_ready_unswapped | fast_store & !needs_store) & answer_ready);
        net!(held_empty = !stages.comparing & !pipe.looking & transfer.is("idle") & response_free);
        net!(may_advance = held_empty | fast_hit | data.overlapped_read);
        net!(advances = pipe.waiting & !steering.hazard & !is_stale & may_advance);
        stages.advance.drive(tags.late_hit.picks(m, "advance", advances));
        stages.enter.drive(tags.late_hit.picks(m, "enter", !pipe.waiting | advances));

        net!(starts_transfer = stages.comparing & may_go & !retry & !(served & !swap) & !posts);
        let start = Start { now: starts_transfer, swap, matching, victim: steering.victim };
        transfer.begin(m, pipe, start);
        let (busy, finishing) = (!transfer.is("idle"), transfer.is("finish"));
        pipe.update.commit.drive(served & !swap | finishing);
        net!(way = matching | transfer.chosen.gate(finishing));
        pipe.update.used.drive(way.gate(held.accesses() & !transfer.fails()));
        let is_settled = served | posts;
        net!(answered = is_settled | finishing & held.accesses() & !transfer.swapping);
        let (second, first_reads) = match shape.is_gated() {
            true => (tags.retried, tags.first_tags.gate(advances)),
            false => (
                held.load & hit & !data.word_ready,
                (pipe.accept & pipe.offered.has_address()).repeat(shape.sizes.ways),
            ),
        };

        let reads_late = served & held.load & !data.word_ready & !swap & !data.overlapped_read;
        let is_slow = !(fast_store & !needs_store);
        let stalls_store =
            is_settled & held.store & !swap & is_slow | storing & !has_room | is_stale;
        let causes = [
            (Event::StallProbe, retry | reads_late | pipe.looking),
            (Event::StallStore, stalls_store),
            (Event::StallSwap, served & swap | busy & transfer.swapping),
            (Event::StallMiss, starts_transfer & !swap | busy & !transfer.swapping),
            (Event::StallHazard, may_advance & steering.hazard),
        ];
        Self {
            pipe,
            steering,
            ways,
            transfer,
            tags,
            data,
            outcome: Outcome { answered, hit, way, second: second.named("second"), swap },
            first_reads,
            later_reads: tags.later_reads,
            retried: tags.retried,
            advances,
            response_free,
            may_go,
            served,
            is_settled,
            is_immediate: data.word_ready | fast_store,
            buffer,
            early,
            answer_valid,
            answer_ready,
            stalls: causes.map(|(event, cause)| (event, cause & pipe.waiting)).into(),
        }
    }

    /// The responses, with `info` for a load or a store and zeros for a flush.
    pub fn respond(&self, m: &Builder, info: Signal) -> Stream {
        m.comment("A fast hit answers at once. Any other answer, or a stalled one, waits here.");
        let (held, transfer, waits) = (self.pipe.held, &self.transfer, self.answer_valid);
        let finishing = transfer.is("finish");
        let answers = self.is_settled & !(self.is_immediate & self.answer_ready)
            | finishing & !transfer.swapping & held.last;
        waits.set_if(self.response_free, answers);
        let keep =
            |name: &str, value| m.capture(format!("answer_{name}"), self.response_free, value);
        net!(info = info);
        let way = keep("way", (self.tags.matching | self.pipe.update.filled_way).gate(held.load));
        let is_uncached = match self.pipe.shape.bypasses {
            true => keep("is_uncached", transfer.has_loaded(self.pipe)),
            false => lit(1, 0),
        };
        let error = keep("error", finishing & transfer.faulted);
        let kept_info = keep("info", info.gate(held.accesses()));
        // A cache that never has the word at once needs no path round these registers.
        let is_kept = waits | lit(1, self.is_immediate.as_constant().is_some());
        let hit_way = self.tags.matching.gate(held.load | !self.pipe.shape.has_fast_stores);
        net!(answering_way = mux(is_kept, way, hit_way));
        let select = answering_way | transfer.leaving_way;
        transfer.way_word.drive(match self.early {
            Some(early) => early.word(m, &self.ways, select),
            None => self.ways.quick_word(m, select),
        });
        let data = transfer.way_word | transfer.word.gate(is_kept & is_uncached);
        let fields = [
            ("rdata", data.named("answer_rdata")),
            ("error", is_kept & error),
            ("info", mux(is_kept, kept_info, info)),
        ];
        let response = m.stream("response", waits | self.is_immediate, &fields);
        self.answer_ready.drive(response.ready);
        response
    }

    /// During a refill, the tag of the line that was in `way`; see [`Shape::names_victims`].
    ///
    /// [`Shape::names_victims`]: super::Shape::names_victims
    pub fn tag_of(&self, way: Signal) -> Signal {
        self.ways.tag(way)
    }

    /// The ways that a miss, a flush or a swap is about to change, and a strobe before it does.
    pub fn changing(&self) -> (Signal, Signal) {
        let Transfer { chosen, swapping, entered, .. } = self.transfer;
        (chosen | swapping.resize(chosen.width()), entered & !self.pipe.held.keeps)
    }

    /// Adds the bus and connects the way RAMs. Returns the engine's events.
    pub fn finish(self, m: &Builder) -> Events {
        let (pipe, held, outcome) = (self.pipe, self.pipe.held, self.outcome);
        let is_stored = if pipe.shape.buffers || pipe.shape.has_fast_stores {
            self.is_settled
        } else {
            lit(1, 0)
        };
        let context = Context {
            pipe,
            ways: &self.ways,
            split_tags: &self.steering.split_tags,
            matching: self.tags.matching,
            may_go: self.may_go,
            keeps_data: pipe.looking
                | pipe.stages.comparing & (held.store & !is_stored | held.is_uncached()),
            buffer: self.buffer,
        };
        let (bulk, writing, mut events) = self.transfer.build(m, &context);

        m.comment("The RAMs read for the probing request, unless the held one needs them again.");
        net!(tag_reads = self.first_reads | self.later_reads);
        net!(data_reads = self.tags.first_data.gate(self.advances) | self.data.reads);
        let ways = pipe.shape.sizes.ways;
        let (data_enables, addresses) = match self
            .early
            .map(|it| it.reading(pipe, &self.transfer, &bulk))
        {
            Some((reads, address)) => (reads.repeat(ways), vec![address; ways]),
            None => ((data_reads | bulk.data).named("data_enables"), self.data_addresses(m, &bulk)),
        };
        let tags = tag_reads | bulk.tags;
        let mut reading = match pipe.shape.is_gated() {
            true => self.gated_reading(m, tags, data_enables, addresses),
            false => self.early_reading(tags, data_enables, addresses),
        };
        if pipe.shape.registers_hits {
            let (transfer, finishing) = (&self.transfer, self.transfer.is("finish"));
            reading.addresses.fill(self.held_address(&bulk));
            reading.data = self.tags.found
                | mux(finishing, transfer.chosen, bulk.way.gate(!transfer.is("idle")));
            reading.any_data = (pipe.looking | finishing) & held.load | bulk.writes_back;
        }
        self.ways.connect(&reading, &writing, self.transfer.crossing());

        let missed = outcome.answered & !outcome.hit;
        events.extend([
            (Event::Cycles, !pipe.stages.init.active),
            (Event::Accesses, outcome.answered),
            (Event::Loads, outcome.answered & held.load),
            (Event::Stores, outcome.answered & held.store),
            (Event::LoadMisses, missed & held.load),
            (Event::StoreMisses, missed & held.store),
            (Event::TagReads, tag_reads),
            (Event::DataReads, data_reads),
            (Event::Served, self.tags.matching.gate(self.served).named("served_way")),
            (Event::SecondProbes, outcome.answered & outcome.second),
        ]);
        events.extend(self.stalls);
        events
    }

    /// The word and the set that the held request reads, or its transfer.
    fn held_address(&self, bulk: &Bulk) -> Signal {
        let held = self.pipe.held;
        cat([mux(self.transfer.is("idle"), held.word, bulk.word), held.set]).named("held_address")
    }

    /// For each way's data RAM, the word and the set to read.
    fn data_addresses(&self, m: &Builder, bulk: &Bulk) -> Vec<Signal> {
        let Pipeline { shape, probe, .. } = *self.pipe;
        net!(busy = !self.transfer.is("idle"));
        let held_address = self.held_address(bulk);
        net!(probe_address = cat([probe.word, probe.set]));
        let address = |way| mux(busy | self.data.claims.bit(way), held_address, probe_address);
        if shape.reads == Reads::All || shape.is_gated() {
            net!(read_address = address(0));
            return vec![
                self.tags.late_hit.picks(m, "read_address", read_address);
                shape.sizes.ways
            ];
        }
        (0..shape.sizes.ways)
            .map(|way| address(way).named(format!("way{way}_read_address")))
            .collect()
    }

    /// Gated tags are read with their data, and the late hit decides which.
    fn gated_reading(
        &self,
        m: &Builder,
        tags: Signal,
        data: Signal,
        addresses: Vec<Signal>,
    ) -> Reading {
        net!(tag_enables = tags);
        net!(read_set = addresses[0].split(self.pipe.held.word.width()).1);
        Reading {
            tags: self.tags.late_hit.picks(m, "tag_enables", tag_enables),
            set: read_set,
            any_data: self.tags.late_hit.picks(m, "reads_data", data.any()),
            data: self.tags.late_hit.picks(m, "data_enables", data),
            addresses,
        }
    }

    /// Other tags are read a stage before the data. A transfer may change those that the request
    /// behind it has read, so that one reads them again.
    fn early_reading(&self, tags: Signal, data: Signal, addresses: Vec<Signal>) -> Reading {
        let Pipeline { shape, addressed_set, probe, held, waiting, .. } = *self.pipe;
        let (busy, finishing) = (!self.transfer.is("idle"), self.transfer.is("finish"));
        net!(replay = finishing & waiting & probe.has_address());
        net!(tag_enables = tags | replay.repeat(tags.width()));
        // Only a line that leaves needs the tags of the held request's set again.
        let rereads = shape.has_dirty_lines() || shape.names_victims;
        let own_set = mux(finishing | !rereads, probe.set, held.set);
        net!(read_set = mux(busy, own_set, addressed_set));
        Reading { tags: tag_enables, set: read_set, any_data: data.any(), data, addresses }
    }
}
