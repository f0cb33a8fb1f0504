//! The main cache: the live packet's probes, its refill and its swap.

use super::Front;
use super::choice::Choice;
use super::filter::Filter;
use super::hints::Hint;
use super::set::Set;
use crate::blocks::apart::{self, Late};
use crate::blocks::decode;
use crate::blocks::one_hot::parts;
use crate::cores::caches::fetch_cache::{FetchCache, SOURCES, WayPolicy};
use crate::cores::caches::ways::{Crossing, Reading, Swap, Ways, Writing};
use crate::cores::caches::{Event, Events};
use crate::netlist::{Builder, Signal, StateMachine, cat, clog2, lit, mux, net, select};

/// Masks have a bit for each way.
pub(super) struct Access {
    /// The live packet is here, in this way, with this block.
    pub found: Signal,
    pub hit: Late,
    pub way: Signal,
    pub block: Signal,
    /// It came by a refill, which perhaps failed; it took a second probe; and its hint's mask.
    pub missed: Signal,
    pub error: Signal,
    pub second: Signal,
    pub mask: Signal,
    /// Its line goes to way 0 once it has left.
    pub swaps: Signal,
    /// There is no refill or swap.
    pub idle: Signal,
    front: Front,
    ways: Ways,
    state: StateMachine,
    /// The fetch being issued reads the ways that it wants.
    starts: Signal,
    wanted: Signal,
    wanted_choice: Choice,
    /// The ways that are read for the live packet; and whether the RAMs' address is its own in any
    /// case, or unless it hits.
    later: Signal,
    after_filter: Signal,
    again: [Signal; 2],
    miss: Signal,
    matches: Signal,
    /// The matches whose data has been read.
    answering: Signal,
    chosen: Signal,
    failed: Signal,
    source: Signal,
}

impl Access {
    pub fn new(
        core: &FetchCache,
        m: &Builder,
        front: Front,
        hint: &Hint,
        filter: Option<&Filter>,
    ) -> Self {
        m.comment("The cache. A refill or a swap runs to its end, even after a squash.");
        let (sizes, count, policy) = (core.sizes(), core.ways, core.way_policy);
        let ways = Ways::new(m, sizes, sizes.tag_bits(), core.bus().lanes(), false);
        let states = ["idle", "refill", "install", "ready", "swap", "settle"];
        let state = m.state_machine("state", &states[..if core.holiswap { 6 } else { 4 }]);
        let (chosen, failed) = (m.reg("chosen", count), m.reg("failed", 1));
        let probing = m.reg_reset("probing", 1, 0);
        let matches = m.wire("matching", count);
        let set = Set::new(core, m, front, &state, [matches, chosen, failed]);

        m.comment("Compare the tags. Unless the hint was right, read what it left out.");
        let mask =
            if policy == WayPolicy::Mru { set.most_recent(core, m, front) } else { hint.mask };
        let hinted = policy != WayPolicy::Parallel;
        let held_mask = if hinted { m.capture("mask", front.issue, mask) } else { mask };
        let retried = if hinted { m.reg("retried", 1) } else { lit(1, 0) };
        net!(fetched = mux(retried, !held_mask, held_mask));
        let looked = if policy == WayPolicy::Sawp { !lit(count, 0) } else { fetched };
        let (candidates, tag) =
            (looked.gate(probing).named("candidates"), sizes.split(front.pc)[2]);
        matches.drive(cat(ways.tags.iter().enumerate().map(|(way, &stored)| {
            let [late, early] = set.lines.factors(way);
            let compared = [cat([late, stored]), cat([lit(1, 1), tag])];
            let gates = [candidates.bit(way) & early, lit(1, 0)];
            apart::equal(m, &format!("match{way}"), compared, gates)
        })));
        let answering = if policy == WayPolicy::Sawp { matches & fetched } else { matches };
        let late = Late::any(m, "hit", answering.named("answering"));
        let hit = late.bit;
        let left = match policy {
            WayPolicy::Sawp => matches & !fetched,
            _ => (!held_mask).gate(!retried),
        }
        .named("unread_ways");
        net!(unmatched = probing & !front.squash & !hit);
        let (later, miss) =
            (left.gate(unmatched).named("later_reads"), (unmatched & !left.any()).named("miss"));
        let [tries, filter_miss] =
            filter.map_or([lit(1, 0); 2], |filter| [filter.tries, filter.miss]);
        let starts = (front.issue & !tries).named("probes");
        probing.set(starts | filter_miss | probing & !front.squash & !front.delivered & !miss);
        if hinted {
            retried.set_if(later.any(), 1);
            retried.set_if(front.issue, 0);
        }
        chosen.set_if(state.is("idle"), mux(hit & core.holiswap, matches, set.victim));

        let ready = state.is("ready");
        let way = (matches | chosen.gate(ready & !failed)).named("cache_way");
        let blocks = sizes.word_bits / (8 * core.fetch_bytes);
        net!(row = ways.word(way));
        Self {
            found: hit | ready,
            hit: late,
            way,
            block: select(core.split(front.pc).1.resize(clog2(blocks)), &parts(row, blocks)),
            missed: ready,
            error: ready & failed,
            second: retried,
            mask: held_mask,
            swaps: set.swaps,
            idle: state.is("idle"),
            front,
            ways,
            starts,
            wanted: mask,
            wanted_choice: if policy == WayPolicy::Mru {
                Choice::fixed(mask)
            } else {
                hint.choice.clone()
            },
            later,
            after_filter: held_mask.gate(filter_miss),
            again: [(!state.is("idle") & !ready | filter_miss).named("again"), probing & hinted],
            answering,
            state,
            miss,
            matches,
            chosen,
            failed,
            source: m.capture("source", front.issue, hint.source),
        }
    }

    /// The word and the set of the `next` fetch, or the `held` ones.
    fn read_address(&self, core: &FetchCache, m: &Builder, next: &Choice, held: Signal) -> Signal {
        let [again, may_retry] = self.again;
        let next = next.map("read_address", |pc| cat(core.sizes().split(pc).into_iter().take(2)));
        let more = [
            ("held", held),
            ("again", again),
            ("may_retry", may_retry),
            ("matching", self.answering),
        ];
        let about = "; or the live packet's, if that needs the RAMs again";
        next.build_with(
            m,
            "read_address",
            ("read_address", about),
            more,
            |next, [held, again, may_retry, ways]| mux(again | may_retry & !ways.any(), held, next),
        )
    }

    /// The ways that are `wanted`, if a fetch starts, and the cache's `own`.
    fn enables(&self, m: &Builder, name: &str, wanted: &Choice, own: Signal) -> Signal {
        let own_name = format!("own_{name}");
        let more =
            [("starts", self.starts), ("own", self.hit.picks(m, &own_name, own.named(&own_name)))];
        let about = ("enables", ", for a fetch that starts; and the ways for the cache's own work");
        wanted.build_with(m, name, about, more, |ways, [starts, own]| ways.gate(starts) | own)
    }

    /// Adds the bus, and connects the way RAMs to it and to the `next` address.
    pub fn finish(&self, core: &FetchCache, m: &Builder, next: &Choice, events: &mut Events) {
        m.comment("A refill writes the line, and then reads the packet's block back.");
        let Self { front, chosen, failed, ref state, .. } = *self;
        let (sizes, every) = (core.sizes(), !lit(core.ways, 0));
        let [word, set, tag] = sizes.split(front.pc);
        let beat = core.bus().read(m, self.miss, sizes.join(set, tag));
        failed.set_if(beat.error, 1);
        failed.set_if(self.idle, 0);
        let [swapping, settling] =
            ["swap", "settle"].map(|name| if core.holiswap { state.is(name) } else { lit(1, 0) });
        let swap = Swap::new(m, sizes.words(), swapping);
        let (installing, pair) = (state.is("install"), chosen | lit(core.ways, 1));
        state.go_if(self.miss, "refill");
        state.go_if(beat.done, "install");
        state.go_if(installing, "ready");
        state.go_if(state.is("ready") & (front.delivered | !front.live) | settling, "idle");
        if core.holiswap {
            state.go_if(front.delivered & self.swaps, "swap");
            state.go_if(swap.done, "settle");
        }

        let first = self.wanted.gate(self.starts).named("first_reads") | self.after_filter;
        net!(data_reads = first | self.later);
        let tag_reads =
            if core.way_policy == WayPolicy::Sawp { every.gate(first.any()) } else { data_reads };
        let held = cat([mux(swapping, swap.read_word, word), set]).named("held_address");
        let address = self.read_address(core, m, next, held);
        let enables = |name: &str, reads: Signal, own: Signal| {
            let wanted =
                if reads.is(data_reads) { &self.wanted_choice } else { &Choice::fixed(every) };
            self.enables(m, name, wanted, reads.given(self.starts, false, "own") | own)
        };
        let reading = Reading {
            tags: enables("tag_enables", tag_reads, pair.gate(swap.done)),
            set: address.split(word.width()).1,
            data: enables(
                "data_enables",
                data_reads,
                chosen.gate(installing) | pair.gate(swapping),
            ),
            addresses: vec![address; core.ways],
        };
        let writing = Writing {
            tags: (chosen.gate(installing) | pair.gate(settling)).named("tag_writes"),
            set,
            tag,
            data: (chosen.gate(beat.valid) | pair.gate(swap.write)).named("data_writes"),
            word: mux(swap.write, swap.write_word, beat.word),
            lanes: beat.lanes | swap.write.repeat(beat.lanes.width()),
            value: beat.data.named("beat_data"),
        };
        self.ways.connect(&reading, &writing, Crossing { active: swap.write, other: chosen });

        net!(served = self.matches.gate(front.delivered));
        let hinted = !self.mask.all().named("unhinted");
        let (hit, missed) = (served.any().named("served_hit"), front.delivered & self.missed);
        let right = (hit & hinted & !self.second).named("hint_right");
        events.extend(
            SOURCES.into_iter().zip(
                decode(self.source, SOURCES.len()).gate(right).named("right_by_source").bits(),
            ),
        );
        events.extend([
            (Event::Misses, self.miss),
            (Event::TagReads, tag_reads),
            (Event::DataReads, data_reads),
            (Event::Served, served),
            (Event::Swaps, chosen.gate(settling)),
            (Event::AllWay, (hit | missed) & !hinted),
            (Event::HintRight, right),
            (Event::HintWrong, hit & self.second),
            (Event::HintOnMiss, missed & hinted),
            (Event::StallHint, self.later.any()),
            (Event::StallMiss, self.miss | state.is("refill") | installing),
            (Event::StallSwap, front.delivered & self.swaps | swapping | settling),
        ]);
    }
}
