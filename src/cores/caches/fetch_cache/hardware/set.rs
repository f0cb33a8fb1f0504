//! What the main cache knows of each set: its valid lines, their order and their heat.

use super::Front;
use super::bypass::Bypassed;
use crate::blocks::lru::{Lru, exchange};
use crate::blocks::one_hot::fields;
use crate::blocks::{decode, one_hot_index};
use crate::cores::caches::fetch_cache::FetchCache;
use crate::cores::caches::hot_lines::Heating;
use crate::netlist::{Bits, Builder, Signal, StateMachine, cat, lit, mux, net};

/// The state of the live packet's set.
pub(super) struct Set {
    /// Its word, which starts with the valid bits.
    pub lines: Bypassed,
    pub victim: Signal,
    pub swaps: Signal,
    /// It is rewritten, with this order.
    commit: Signal,
    next_order: Lru,
}

impl Set {
    pub fn new(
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
        let lines =
            Bypassed::posted(m, "lines", front.wipe, initial, lookup, [commit, index, next]);
        let [valid, order, heat] = fields(lines.word().named("live_lines"), widths);
        let (valid, lru) = (valid.named("valid"), Lru::new(m, "order", ways, order));

        let settling = if core.holiswap { state.is("settle") } else { lit(1, 0) };
        let (cleared, swapped) =
            (chosen.gate(state.is("install")).named("replaced"), chosen.gate(settling));
        net!(filled = cleared.gate(!failed));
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
        net!(victim = lru.victim(m, valid, !lit(ways, 0)));
        Self { lines, victim, swaps: (matches & hot).any().named("swaps"), commit, next_order }
    }

    /// The most recent way of the set of the fetch being issued.
    pub fn most_recent(&self, core: &FetchCache, m: &Builder, front: Front) -> Signal {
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
