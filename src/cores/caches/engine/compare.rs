//! Hits: the probes, the comparison of tags and the response.

use super::transfer::Transfer;
use super::{Pipeline, Reads, Steering};
use crate::blocks::apart::{self, Late};
use crate::blocks::one_hot::{equal_to, lowest, parts};
use crate::cores::caches::ways::{Reading, Ways};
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
    pub(super) pipe: &'a Pipeline,
    pub(super) steering: &'a Steering,
    pub(super) ways: Ways,
    pub(super) transfer: Transfer,
    pub outcome: Outcome,
    /// The ways whose tags a first probe reads on this clock, and a later probe.
    pub first_reads: Signal,
    pub later_reads: Signal,
    /// The held request has had a gated probe after its first.
    pub retried: Signal,
    /// The hit, if it comes late in the clock; and [`Pipeline::advance`] as logic that reads it.
    late_hit: Option<Late>,
    advance: Signal,
    pub(super) matches: Signal,
    /// No response is left waiting after this clock, so the RAMs' outputs may change.
    pub(super) room: Signal,
    /// It hits, and there is room; and its word is already on the outputs.
    pub(super) served: Signal,
    direct: Signal,
    /// The data ways that a first probe reads, and the ways whose data the held request has read.
    first_data: Signal,
    fetched: Signal,
    answer_valid: Signal,
    answer_ready: Signal,
    stalls: Events,
}

impl<'a> Compare<'a> {
    pub fn new(m: &Builder, pipe: &'a Pipeline, steering: &'a Steering) -> Self {
        let (shape, held, count) = (pipe.shape, pipe.held, pipe.shape.sizes.ways);
        m.comment("The way RAMs.");
        let tag_bits = shape.sizes.tag_bits() - shape.split_bits;
        let lanes = if shape.writes { shape.sizes.word_bits / 8 } else { shape.bus().lanes() };
        let ways = Ways::new(m, shape.sizes, tag_bits, lanes, shape.reads == Reads::Serial);
        let transfer = Transfer::new(m, shape);

        m.comment("Compare the tags that were read.");
        let (answer_valid, answer_ready) =
            (m.reg_reset("answer_valid", 1, 0), m.wire("answer_ready", 1));
        net!(room = !answer_valid | answer_ready);
        let (tags, first_data) = first_probe(m, pipe, steering);
        let wanted = |tag: Signal| tag.split(shape.split_bits).1;
        let valid = tags & pipe.probe_lines.valid;
        let looked = if shape.is_gated() {
            m.reg("looked", count)
        } else {
            m.reg_reset("matching", count, 0)
        };
        let (matches, hit, late_hit) = if shape.is_gated() {
            looked.set_if(pipe.advance, valid);
            let found = cat(ways.tags.iter().enumerate().map(|(way, &tag)| {
                let gates = [looked.bit(way) & pipe.comparing, lit(1, 0)];
                apart::equal(m, &format!("match{way}"), [tag, wanted(held.tag)], gates)
            }));
            let hit = Late::any(m, "hit", found.named("matching"));
            (found, hit.bit, Some(hit))
        } else {
            pipe.barred.drive(!transfer.is("idle"));
            let equal = equal_to(&ways.tags, wanted(pipe.probe.tag)).named("equal_tags");
            looked.set_if(room, (equal & valid).gate(pipe.advance));
            (looked, looked.any(), None)
        };
        let (matches, hit) = (matches.named("matching"), hit.named("hit"));
        net!(acts = pipe.comparing & room);
        net!(served = hit & room & held.accesses());
        let partial = matches!(shape.reads, Reads::After | Reads::Predicted { .. });
        let fetched =
            if partial { pipe.for_held(m, "fetched", first_data) } else { held.load.repeat(count) };
        let has_data = |ways: Signal| match partial {
            true => (ways & fetched).any(),
            false if shape.swaps => ways.any() & held.load,
            false => hit & held.load,
        };
        net!(direct = has_data(matches));
        net!(swap = (matches & steering.hot).any() & held.accesses());
        let (later_reads, retry, retried) = match shape.is_gated() {
            true => later_probes(m, pipe, steering, [tags, looked], acts & !hit),
            false => (lit(count, 0), lit(1, 0), lit(1, 0)),
        };
        pipe.comparing.set(pipe.advance | pipe.comparing & !room | retry);

        m.comment("The next request probes behind a load whose word is on its way out.");
        let staying = matches & !steering.hot;
        net!(quick = has_data(staying) & answer_ready);
        let overlaps = matches!(shape.reads, Reads::After | Reads::Predicted { overlaps: true });
        let may_overlap = lit(1, overlaps) & held.load & room & !first_data.any();
        net!(flows = (staying & !fetched).any() & may_overlap);
        net!(free = !pipe.comparing & transfer.is("idle") & room);
        net!(clear = free | quick | flows);
        let advance = (pipe.waiting & !steering.hazard & clear).named("advances");
        pipe.advance.drive(hurried(m, late_hit, "advance", advance));
        pipe.enter.drive(hurried(m, late_hit, "enter", !pipe.waiting | advance));

        net!(slow = acts & !retry & !(served & !swap));
        transfer.begin(m, pipe, steering.victim, [matches, slow, swap]);
        pipe.update.commit.drive(served & !swap | transfer.is("finish"));
        net!(way = matches | transfer.chosen.gate(transfer.is("finish")));
        pipe.update.used.drive(way.gate(held.accesses() & !transfer.fails()));
        let answered = served | transfer.is("finish") & held.accesses() & !transfer.swapping;
        let second = if shape.is_gated() { retried } else { held.load & hit & !direct };
        let outcome = Outcome {
            answered: answered.named("answered"),
            hit,
            way,
            second: second.named("second"),
            swap,
        };

        let busy = !transfer.is("idle");
        let causes = [
            (Event::StallProbe, retry | served & held.load & !direct & !swap & !flows),
            (Event::StallStore, served & held.store & !swap),
            (Event::StallSwap, served & swap | busy & transfer.swapping),
            (Event::StallMiss, slow & !swap | busy & !transfer.swapping),
            (Event::StallHazard, clear & steering.hazard),
        ];
        Self {
            pipe,
            steering,
            ways,
            transfer,
            outcome,
            first_reads: match shape.is_gated() {
                true => tags.gate(advance),
                false => (pipe.accept & pipe.offered.has_address()).repeat(count),
            },
            later_reads,
            retried,
            late_hit,
            advance,
            matches,
            room,
            served,
            direct,
            first_data,
            fetched,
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
        let answers = self.served & !(self.direct & self.answer_ready)
            | finishing & !transfer.swapping & held.last;
        waits.set_if(self.room, answers);
        let keep = |name: &str, value| m.capture(format!("answer_{name}"), self.room, value);
        net!(info = info);
        let way = keep("way", self.matches.gate(held.load));
        let refilled = keep("refilled", self.pipe.update.filled & held.load);
        let error = keep("error", finishing & transfer.faulted);
        let kept_info = keep("info", info.gate(held.accesses()));
        let is_kept = waits | lit(1, self.direct.as_constant().is_some());
        let way = mux(is_kept, way, self.matches).named("answering_way");
        let data = self.ways.word(way) | transfer.word.gate(is_kept & refilled);
        let fields = [
            ("rdata", data.named("answer_rdata")),
            ("error", is_kept & error),
            ("info", mux(is_kept, kept_info, info)),
        ];
        let response = m.stream("response", waits | self.direct, &fields);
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
        (chosen | swapping.resize(chosen.width()), entered)
    }

    /// Adds the bus and connects the way RAMs. Returns the engine's events.
    pub fn finish(self, m: &Builder) -> Events {
        let (pipe, held, outcome) = (self.pipe, self.pipe.held, self.outcome);
        let (bulk, writing, mut events) = self.transfers(m);

        m.comment("The RAMs read for the probing request, unless the held one needs them again.");
        let late = (self.matches & !self.fetched).gate(held.load);
        let (again, second_data) = match pipe.shape.reads {
            Reads::All => (lit(late.width(), 0), lit(late.width(), 0)),
            Reads::After => (!lit(late.width(), 0), late.gate(self.room)),
            Reads::Predicted { .. } => (late.named("unread_hit"), late.gate(self.room)),
            Reads::Gated | Reads::Serial => {
                let again = (pipe.comparing & !outcome.hit).named("looks_again");
                (again.repeat(late.width()), self.later_reads.gate(held.load))
            }
        };
        net!(busy = !self.transfer.is("idle"));
        net!(tag_reads = self.first_reads | self.later_reads);
        net!(data_reads = self.first_data.gate(self.advance) | second_data);
        net!(held_address = cat([mux(busy, bulk.word, held.word), held.set]));
        net!(probe_address = cat([pipe.probe.word, pipe.probe.set]));
        let hurried = |name, value| hurried(m, self.late_hit, name, value);
        let address = |way: usize| mux(busy | again.bit(way), held_address, probe_address);
        let addresses = if pipe.shape.reads == Reads::All || pipe.shape.is_gated() {
            vec![hurried("read_address", address(0).named("read_address")); late.width()]
        } else {
            let own = |way| address(way).named(format!("way{way}_read_address"));
            (0..late.width()).map(own).collect()
        };
        let (replay, set) = if pipe.shape.is_gated() {
            (lit(1, 0), addresses[0].split(held.word.width()).1)
        } else {
            // A transfer may change the tags that the request behind it has read.
            let finishing = self.transfer.is("finish");
            net!(replay = finishing & pipe.waiting & pipe.probe.has_address());
            (replay, mux(busy, mux(finishing, pipe.probe.set, held.set), pipe.offered.set))
        };
        let tags = (tag_reads | bulk.tags | replay.repeat(late.width())).named("tag_enables");
        let reading = Reading {
            tags: hurried("tag_enables", tags),
            set: set.named("read_set"),
            data: hurried("data_enables", (data_reads | bulk.data).named("data_enables")),
            addresses,
        };
        self.ways.connect(&reading, &writing, self.transfer.crossing());

        let missed = outcome.answered & !outcome.hit;
        events.extend([
            (Event::Cycles, !pipe.sweep.active),
            (Event::Accesses, outcome.answered),
            (Event::Loads, outcome.answered & held.load),
            (Event::Stores, outcome.answered & held.store),
            (Event::LoadMisses, missed & held.load),
            (Event::StoreMisses, missed & held.store),
            (Event::TagReads, tag_reads),
            (Event::DataReads, data_reads),
            (Event::Served, self.matches.gate(self.served).named("served_way")),
            (Event::SecondProbes, outcome.answered & outcome.second),
        ]);
        events.extend(self.stalls);
        events
    }
}

/// The ways whose tags, and whose data, the probing request will read.
fn first_probe(m: &Builder, pipe: &Pipeline, steering: &Steering) -> (Signal, Signal) {
    let (probe, every) = (pipe.probe, !lit(pipe.shape.sizes.ways, 0));
    let (tags, data) = match pipe.shape.reads {
        Reads::Gated => (steering.first, steering.first),
        Reads::Serial => [lowest(m, "first_way", steering.first); 2].into(),
        _ => (every, steering.first),
    };
    (tags.gate(probe.has_address()).named("first_tags"), data.gate(probe.load).named("first_data"))
}

/// The probes after a gated first one, which read `tags`. Returns the ways that one reads on this
/// clock, whether there is one, and whether there has been.
fn later_probes(
    m: &Builder,
    pipe: &Pipeline,
    steering: &Steering,
    [tags, looked]: [Signal; 2],
    unmatched: Signal,
) -> (Signal, Signal, Signal) {
    let serial = pipe.shape.reads == Reads::Serial;
    let rest = if serial { cat([steering.first & !tags, steering.rest]) } else { steering.rest };
    let left = m.reg("left", rest.width());
    net!(retry = unmatched & left.any());
    let (next, ways) = match serial {
        true => {
            let next = lowest(m, "next_left", left);
            let halves = parts(next, 2);
            (next, (halves[0] | halves[1]).named("next_way"))
        }
        false => (left, left),
    };
    let retried = m.reg("retried", 1);
    m.when(pipe.advance, || {
        left.set(rest.gate(pipe.probe.has_address()));
        retried.set(0);
    });
    m.when(retry, || {
        left.set(if serial { left & !next } else { lit(left.width(), 0) });
        looked.set(ways & pipe.held_lines.valid);
        retried.set(1);
    });
    (ways.gate(retry).named("later_reads"), retry, retried)
}

/// `value`, which the hit picks if it comes late.
fn hurried(m: &Builder, late_hit: Option<Late>, name: &str, value: Signal) -> Signal {
    late_hit.map_or(value, |hit| hit.picks(m, name, value))
}
