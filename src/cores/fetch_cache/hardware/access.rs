//! The main cache: the live packet's probes, its refill and its swap.

use super::Front;
use super::bypass::Bypassed;
use super::filter::Filter;
use super::hints::Hint;
use crate::blocks::lru::{Lru, exchange};
use crate::blocks::one_hot::{equal_to, fields, parts};
use crate::blocks::{decode, one_hot_index};
use crate::cores::caching::hot_lines::Heating;
use crate::cores::caching::ways::{Crossing, Reading, Swap, Ways, Writing};
use crate::cores::caching::{Event, Events};
use crate::cores::fetch_cache::{FetchCache, SOURCES, WayPolicy};
use crate::netlist::{Bits, Builder, Signal, StateMachine, cat, clog2, lit, mux, select};

/// Masks have a bit for each way.
pub(super) struct Access {
    /// The live packet is here, in this way, with this block.
    pub found: Signal,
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
    /// The ways that are read for the fetch being issued, and for the live packet; `again` says
    /// that the RAMs' address is the live packet's.
    first: Signal,
    later: Signal,
    after_filter: Signal,
    again: Signal,
    miss: Signal,
    matches: Signal,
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
        let fetched = mux(retried, !held_mask, held_mask).named("fetched");
        let looked = if policy == WayPolicy::Sawp { !lit(count, 0) } else { fetched };
        let equal = equal_to(&ways.tags, sizes.split(front.pc)[2]).named("equal_tags");
        matches.drive(equal & (looked & set.valid).gate(probing).named("candidates"));
        let hit = (matches & fetched).any().named("hit");
        let left = match policy {
            WayPolicy::Sawp => matches & !fetched,
            _ => (!held_mask).gate(!retried),
        }
        .named("unread_ways");
        let unmatched = (probing & !front.squash & !hit).named("unmatched");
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
        let row = ways.word(way).named("row");
        Self {
            found: hit | ready,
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
            first: mask.gate(starts).named("first_reads"),
            later,
            after_filter: held_mask.gate(filter_miss),
            again: (!state.is("idle") & !ready | filter_miss | probing & !hit & hinted)
                .named("again"),
            state,
            miss,
            matches,
            chosen,
            failed,
            source: m.capture("source", front.issue, hint.source),
        }
    }

    /// Adds the bus and connects the way RAMs.
    pub fn finish(&self, core: &FetchCache, m: &Builder, events: &mut Events) {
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

        let first = self.first | self.after_filter;
        let data_reads = (first | self.later).named("data_reads");
        let tag_reads =
            if core.way_policy == WayPolicy::Sawp { every.gate(first.any()) } else { data_reads };
        let [next_word, next_set, _] = sizes.split(front.address);
        let held_address = cat([mux(swapping, swap.read_word, word), set]);
        let address =
            mux(self.again, held_address, cat([next_word, next_set])).named("read_address");
        let reading = Reading {
            tags: tag_reads | pair.gate(swap.done),
            set: address.split(word.width()).1,
            data: (data_reads | chosen.gate(installing) | pair.gate(swapping))
                .named("data_enables"),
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

        let served = self.matches.gate(front.delivered).named("served");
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

/// The state of the live packet's set.
struct Set {
    valid: Signal,
    victim: Signal,
    swaps: Signal,
    /// It is rewritten, with this order.
    commit: Signal,
    next_order: Lru,
}

impl Set {
    fn new(
        core: &FetchCache,
        m: &Builder,
        front: Front,
        state: &StateMachine,
        [matches, chosen, failed]: [Signal; 3],
    ) -> Self {
        m.comment("For each set, from bit 0: the valid bits, the LRU order and any hit counts.");
        let (sizes, ways) = (core.sizes(), core.ways);
        let (order, heat_bits) =
            (Lru::initial(ways), if core.holiswap { core.hot_lines().bits(ways) } else { 0 });
        let widths = [ways, order.width(), heat_bits];
        let initial = Bits::concat([Bits::zero(ways), order, Bits::zero(heat_bits)]);
        let (commit, next) = (m.wire("commit", 1), m.wire("next_lines", initial.width()));
        let index = sizes.split(front.pc)[1];
        let lookup = front.lookup(|address| sizes.split(address)[1]);
        let lines = Bypassed::new(m, "lines", front.wipe, initial, lookup, [commit, index, next]);
        let [valid, order, heat] = fields(lines.word().named("live_lines"), widths);
        let (valid, lru) = (valid.named("valid"), Lru::new(m, "order", ways, order));

        let settling = if core.holiswap { state.is("settle") } else { lit(1, 0) };
        let (cleared, swapped) =
            (chosen.gate(state.is("install")).named("replaced"), chosen.gate(settling));
        let filled = cleared.gate(!failed).named("filled");
        let used = (matches | filled | swapped).named("used_way");
        let (next_valid, next_order) =
            (valid & !cleared | filled, lru.touch(m, "next_order", used));
        let (hot, next_valid, next_order, next_heat) = if core.holiswap {
            let (hot, heat) =
                core.hot_lines().build(m, heat, &Heating { commit, used, cleared, swapped });
            (
                hot,
                cat(exchange(&next_valid.named("filled_valid").bits(), swapped)),
                next_order.exchange(m, "moved_order", swapped),
                heat,
            )
        } else {
            (lit(ways, 0), next_valid, next_order, heat)
        };
        next.drive(cat([next_valid, next_order.word, next_heat]));
        commit.drive(front.delivered & (matches & !hot).any() | state.is("install") | settling);
        let victim = lru.victim(m, valid, !lit(ways, 0)).named("victim");
        Self { valid, victim, swaps: (matches & hot).any().named("swaps"), commit, next_order }
    }

    /// The most recent way of the set of the fetch being issued.
    fn most_recent(&self, core: &FetchCache, m: &Builder, front: Front) -> Signal {
        let sizes = core.sizes();
        let [held, asked] = [front.pc, front.address].map(|address| sizes.split(address)[1]);
        let newest = one_hot_index(self.next_order.newest(1)).named("newest_way");
        let ram = front.wipe.ram(
            m,
            "recent",
            sizes.sets,
            Bits::zero(newest.width()),
            [self.commit, held, newest],
        );
        decode(mux(self.commit & held.eq(asked), newest, ram.read_now(asked)), core.ways)
            .named("recent_way")
    }
}
