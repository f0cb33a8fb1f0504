//! The main cache: the live packet's probes, its refill and its swap.

use super::bypass::Factors;
use super::choice::Choice;
use super::filter::Filter;
use super::front::Front;
use super::hints::Hint;
use super::set::{Lines, Set, Usage};
use crate::blocks::apart::{self, Late};
use crate::blocks::axi::{Burst, ReadBeat};
use crate::blocks::decode;
use crate::blocks::one_hot::{equal_to, parts};
use crate::cores::caches::fetch_cache::{FetchCache, SOURCES, WayPolicy};
use crate::cores::caches::front::is_uncached;
use crate::cores::caches::geometry::Fields;
use crate::cores::caches::ways::{Crossing, Reading, Sharing, Swap, Ways, Writing};
use crate::cores::caches::{Event, Events};
use crate::netlist::{Builder, Signal, StateMachine, cat, clog2, lit, mux, net, select};

/// A read of one beat that a bus port wants. It starts only while no packet is live.
#[derive(Clone, Copy)]
pub(super) struct UncachedRead {
    pub starts: Signal,
    pub burst: Burst,
}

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
    /// Looking ahead: the tag RAMs are free for a lookup; and they repeat the last one, since a
    /// refill or a swap has changed them.
    pub may_look: Signal,
    pub replays: Signal,
    front: Front,
    ways: Ways,
    state: StateMachine,
    /// The fetch being issued reads the ways that it wants.
    starts: Signal,
    wanted: Signal,
    wanted_choice: Choice,
    /// The ways that are read for the live packet: after a wrong hint, and after a filter miss.
    later_reads: Signal,
    after_filter: Signal,
    /// The RAMs' address is the live packet's: in any case, or unless it hits.
    again: Signal,
    may_retry: Signal,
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
        let ways = Ways::new(m, sizes, sizes.tag_bits(), core.bus().lanes(), Sharing::None);
        let states = ["idle", "refill", "install", "ready", "swap", "settle"];
        let state = m.state_machine("state", &states[..if core.holiswap { 6 } else { 4 }]);
        let (chosen, failed) = (m.reg("chosen", count), m.reg("failed", 1));
        let probing = m.reg_reset("probing", 1, 0);
        let matches = m.wire("matching", count);
        let settling = if core.holiswap { state.is("settle") } else { lit(1, 0) };
        let usage = Usage { matches, chosen, failed, installing: state.is("install"), settling };
        let about = "the valid lines of each set, and their order.";
        let set = m.submodule("sets", about, || Set::new(core, m, front, usage));

        m.comment("Compare the tags. Unless the hint was right, read what it left out.");
        let mask =
            if policy == WayPolicy::Mru { set.most_recent(core, m, front) } else { hint.mask };
        let hinted = policy != WayPolicy::Parallel;
        let held_mask = if hinted { m.capture("mask", front.issue, mask) } else { mask };
        let retried = if hinted { m.reg("retried", 1) } else { lit(1, 0) };
        net!(fetched = mux(retried, !held_mask, held_mask));
        let all_tags = core.reads_all_tags();
        net!(candidates = (fetched | lit(1, all_tags).repeat(count)).gate(probing));
        matches.drive(compare(core, m, front, &ways, &set.lines, candidates));
        net!(answering = if all_tags { matches & fetched } else { matches });
        let late = match front.looks_ahead {
            true => Late::in_time(answering.any().named("hit")),
            false => Late::any(m, "hit", answering),
        };
        let hit = late.bit;
        net!(unread_ways = if all_tags { matches & !fetched } else { (!held_mask).gate(!retried) });
        net!(unmatched = probing & !front.squash & !hit);
        net!(later_reads = unread_ways.gate(unmatched));
        net!(miss = unmatched & !unread_ways.any());
        let [tries, filter_miss] =
            filter.map_or([lit(1, 0); 2], |filter| [filter.tries, filter.miss]);
        net!(probes = front.issue & !tries);
        probing.set(probes | filter_miss | probing & !front.squash & !front.delivered & !miss);
        if hinted {
            retried.set_if(later_reads.any(), 1);
            retried.set_if(front.issue, 0);
        }
        chosen.set_if(state.is("idle"), mux(hit & core.holiswap, matches, set.victim));

        let ready = state.is("ready");
        let replays = if front.looks_ahead { m.reg_reset("replays", 1, 0) } else { lit(1, 0) };
        net!(cache_way = matches | chosen.gate(ready & !failed));
        let blocks = sizes.word_bits / (8 * core.fetch_bytes);
        net!(row = ways.word(cache_way));
        Self {
            found: hit | ready,
            hit: late,
            way: cache_way,
            block: select(core.split(front.pc).1.resize(clog2(blocks)), &parts(row, blocks)),
            missed: ready,
            error: ready & failed,
            second: retried,
            mask: held_mask,
            swaps: set.swaps,
            idle: state.is("idle"),
            may_look: (state.is("idle") | ready) & !replays,
            replays,
            front,
            ways,
            starts: probes,
            wanted: mask,
            wanted_choice: if policy == WayPolicy::Mru {
                Choice::fixed(front, mask)
            } else {
                hint.choice.clone()
            },
            later_reads,
            after_filter: held_mask.gate(filter_miss),
            again: (!state.is("idle") & !ready | filter_miss).named("again"),
            may_retry: probing & hinted,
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
        let Self { again, may_retry, .. } = *self;
        let next = next.map("read_address", |pc| {
            let Fields { word, set, .. } = core.sizes().split(pc);
            cat([word, set])
        });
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

    /// Adds the bus, and connects the way RAMs to it and to the `next` address. Returns the beats of
    /// any `uncached` read.
    pub fn finish(
        &self,
        core: &FetchCache,
        m: &Builder,
        next: &Choice,
        uncached: Option<UncachedRead>,
        events: &mut Events,
    ) -> ReadBeat {
        m.comment("A refill writes the line, and then reads the packet's block back.");
        let Self { front, chosen, failed, ref state, .. } = *self;
        let (sizes, every) = (core.sizes(), !lit(core.ways, 0));
        let Fields { word, set, tag } = sizes.split(front.pc);
        // A packet in an uncached range fails at once. Nobody will ask for it.
        let is_refused = is_uncached(&core.system(), "pc", front.pc);
        let (refills, line) = (self.miss & !is_refused, sizes.join(set, tag));
        let any_beat = match uncached {
            Some(UncachedRead { starts, burst }) => {
                let address = mux(burst.is_single, burst.address, line);
                let size = mux(burst.is_single, burst.size, core.bus().line(line).size);
                core.bus().read(m, refills | starts, &Burst { address, size, ..burst })
            }
            None => core.bus().read(m, refills, &core.bus().line(line)),
        };
        let is_own = uncached.map_or(lit(1, 1), |read| !read.burst.is_single);
        let beat =
            ReadBeat { valid: any_beat.valid & is_own, done: any_beat.done & is_own, ..any_beat };
        failed.set_if(beat.error, 1);
        failed.set_if(self.idle, is_refused);
        let [swapping, settling] =
            ["swap", "settle"].map(|name| if core.holiswap { state.is(name) } else { lit(1, 0) });
        let swap = Swap::new(m, sizes.words(), swapping);
        let (installing, pair) = (state.is("install"), chosen | lit(core.ways, 1));
        state.go_if(refills, "refill");
        if uncached.is_some() {
            state.go_if(self.miss & is_refused, "ready");
        }
        state.go_if(beat.done, "install");
        m.when(installing, || state.go("ready"));
        m.when(state.is("ready"), || state.go_if(front.delivered | !front.live, "idle"));
        if core.holiswap {
            m.when(settling, || state.go("idle"));
            state.go_if(front.delivered & self.swaps, "swap");
            m.when(swapping, || state.go_if(swap.done, "settle"));
        }

        let first = self.wanted.gate(self.starts).named("first_reads") | self.after_filter;
        net!(data_reads = first | self.later_reads);
        let tag_reads = match core.way_policy {
            _ if front.looks_ahead => every.gate(front.issue),
            WayPolicy::Sawp => every.gate(first.any()),
            _ => data_reads,
        };
        net!(held_address = cat([mux(swapping, swap.read_word, word), set]));
        let address = self.read_address(core, m, next, held_address);
        // `issue` comes late, so the reads for the live packet are worked out without it.
        let enables = |name: &str, reads: Signal, own: Signal| {
            let wanted = if reads.is(data_reads) {
                &self.wanted_choice
            } else {
                &Choice::fixed(front, every)
            };
            self.enables(m, name, wanted, reads.given(self.starts, false, "own") | own)
        };
        let (tags, tag_set) = if front.looks_ahead {
            self.replays.set(beat.done | settling);
            net!(tag_enables = every.gate(front.look | self.replays) | pair.gate(swap.done));
            (tag_enables, mux(swap.done, set, sizes.split(front.look_address).set))
        } else {
            (enables("tag_enables", tag_reads, pair.gate(swap.done)), address.split(word.width()).1)
        };
        let names_line = if front.looks_ahead { beat.done } else { installing };
        let reading = Reading {
            tags,
            set: tag_set,
            data: enables(
                "data_enables",
                data_reads,
                chosen.gate(installing) | pair.gate(swapping),
            ),
            any_data: lit(1, 0),
            addresses: vec![address; core.ways],
        };
        let writing = Writing {
            tags: (chosen.gate(names_line) | pair.gate(settling)).named("tag_writes"),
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
        net!(hint_right = hit & hinted & !self.second);
        events.extend(SOURCES.into_iter().zip(
            decode(self.source, SOURCES.len()).gate(hint_right).named("right_by_source").bits(),
        ));
        events.extend([
            (Event::Misses, refills),
            (Event::TagReads, tag_reads),
            (Event::DataReads, data_reads),
            (Event::Served, served),
            (Event::Swaps, chosen.gate(settling)),
            (Event::AllWay, (hit | missed) & !hinted),
            (Event::HintRight, hint_right),
            (Event::HintWrong, hit & self.second),
            (Event::HintOnMiss, missed & hinted),
            (Event::StallHint, self.later_reads.any()),
            (Event::StallMiss, self.miss | state.is("refill") | installing),
            (Event::StallSwap, front.delivered & self.swaps | swapping | settling),
        ]);
        any_beat
    }
}

/// The ways among `candidates` that hold the live packet's line.
fn compare(
    core: &FetchCache,
    m: &Builder,
    front: Front,
    ways: &Ways,
    lines: &Lines,
    candidates: Signal,
) -> Signal {
    let tag = core.sizes().split(front.looked_address).tag;
    match lines {
        Lines::Ahead(word) => {
            let found = equal_to(&ways.tags, tag) & word.resize(core.ways);
            front.for_live(m, "found_way", found) & candidates
        }
        Lines::Live(lines) => cat(ways.tags.iter().enumerate().map(|(way, &stored)| {
            let Factors { late, early } = lines.factors(way);
            // The valid bit is compared with 1, as one more bit of the tag.
            let (stored, wanted) = (cat([late, stored]), cat([lit(1, 1), tag]));
            let (enable, forced) = (candidates.bit(way) & early, lit(1, 0));
            apart::equal(m, &format!("match{way}"), apart::Match { stored, wanted, enable, forced })
        })),
    }
}
