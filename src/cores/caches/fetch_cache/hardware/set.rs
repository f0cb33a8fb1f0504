//! What the main cache knows of each set: its valid lines, their order and their heat.

use super::bypass::Bypassed;
use super::front::Front;
use crate::blocks::lru::{Lru, exchange};
use crate::blocks::one_hot::fields;
use crate::blocks::{decode, one_hot_index};
use crate::cores::caches::Write;
use crate::cores::caches::engine::Stages;
use crate::cores::caches::fetch_cache::{FetchCache, WayPolicy};
use crate::cores::caches::heat_counters::Heating;
use crate::netlist::{Bits, Builder, Signal, cat, lit, mux, net};

/// The state of the live packet's set.
pub(super) struct Set {
    pub lines: Lines,
    pub victim: Signal,
    pub swaps: Signal,
    /// It is rewritten, with this order.
    commit: Signal,
    next_order: Lru,
}

/// A set's word, which starts with the valid bits.
pub(super) enum Lines {
    /// Of the live packet.
    Live(Bypassed),
    /// Of the fetch that has been looked up, and waits to be issued.
    Ahead(Signal),
}

/// What the live packet does in its set. Masks have a bit for each way.
pub(super) struct Usage {
    pub matches: Signal,
    /// The way of a refill or a swap; and the refill had an error.
    pub chosen: Signal,
    pub failed: Signal,
    /// 1 on the clock on which a refill takes effect, or a swap.
    pub installing: Signal,
    pub settling: Signal,
}

impl Set {
    pub fn new(
        core: &FetchCache,
        m: &Builder,
        front: Front,
        Usage { matches, chosen, failed, installing, settling }: Usage,
    ) -> Self {
        m.comment("For each set, from bit 0: the valid bits, the LRU order and any hit counts.");
        let (sizes, ways) = (core.sizes(), core.ways);
        let (order, heat_bits) =
            (Lru::initial(ways), if core.holiswap { core.hot_lines().bits(ways) } else { 0 });
        let widths = [ways, order.width(), heat_bits];
        let initial = Bits::concat([Bits::zero(ways), order, Bits::zero(heat_bits)]);
        let (commit, next) = (m.wire("commit", 1), m.wire("next_lines", initial.width()));
        let (init, lookup) = (front.invalidation, front.lookup(|address| sizes.split(address).set));
        let (word, lines) = if front.looks_ahead {
            let forwards = core.way_policy == WayPolicy::Mru;
            let stages = Stages {
                init,
                enter: front.look,
                advance: front.issue,
                comparing: commit,
                forwards,
            };
            let about =
                ("lines", "for each set, from bit 0: the valid bits, the order and any hit counts");
            let table = stages.table(m, about, initial, front.look, lookup.index);
            table.write(commit, next);
            (table.held, Lines::Ahead(table.probe))
        } else {
            let write = Write { enables: commit, address: lookup.held_index, data: next };
            let lines = Bypassed::posted(m, "lines", init, initial, lookup, write);
            (lines.word(), Lines::Live(lines))
        };
        let [valid, order, heat] = fields(word.named("live_lines"), widths);
        net!(valid = valid);
        let lru = Lru::new(m, "order", ways, order);

        net!(cleared = chosen.gate(installing));
        let swapped = chosen.gate(settling);
        net!(filled = cleared.gate(!failed));
        net!(used_way = matches | filled | swapped);
        let (next_valid, next_order) =
            (valid & !cleared | filled, lru.touch(m, "next_order", used_way));
        let (hot, next_valid, next_order, next_heat) = if core.holiswap {
            let (hot, heat) = core.hot_lines().build(
                m,
                heat,
                &Heating { commit, used: used_way, cleared, swapped },
            );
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
        commit.drive(front.delivered & (matches & !hot).any() | installing | settling);
        net!(victim = lru.victim(m, valid, !lit(ways, 0)));
        Self { lines, victim, swaps: (matches & hot).any().named("swaps"), commit, next_order }
    }

    /// The most recent way of the set of the fetch being issued.
    pub fn most_recent(&self, core: &FetchCache, m: &Builder, front: Front) -> Signal {
        if let Lines::Ahead(word) = self.lines {
            let order = word.slice(core.ways, self.next_order.word.width());
            return Lru::new(m, "ahead_order", core.ways, order).newest(1).named("recent_way");
        }
        let sizes = core.sizes();
        let [held, asked] = [front.pc, front.address].map(|address| sizes.split(address).set);
        net!(newest_way = one_hot_index(self.next_order.newest(1)));
        let ram = front.invalidation.ram(
            m,
            "recent",
            sizes.sets,
            Bits::zero(newest_way.width()),
            Write { enables: self.commit, address: held, data: newest_way },
        );
        decode(mux(self.commit & held.eq(asked), newest_way, ram.read_now(asked)), core.ways)
            .named("recent_way")
    }
}
