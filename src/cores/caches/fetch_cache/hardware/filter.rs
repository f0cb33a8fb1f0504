//! The filter cache (Tang, Gupta and Nicolau): a few blocks in LUT RAM, and when to try them.

use super::front::Front;
use crate::blocks::one_hot::fields;
use crate::blocks::{decode, one_hot_index};
use crate::cores::caches::fetch_cache::{FetchCache, FilterPolicy, WINDOW};
use crate::cores::caches::{Event, Events, Write};
use crate::netlist::{Bits, Builder, Collision, Signal, cat, clog2, count_bits, lit, mux, net};

/// The live packet: whether it is there, its way as a mask, and its block.
#[derive(Clone, Copy)]
pub(super) struct Fetched {
    pub found: Signal,
    pub way: Signal,
    pub block: Signal,
}

pub(super) struct Filter {
    /// The fetch being issued tries the filter, and leaves the main cache alone.
    pub tries: Signal,
    /// The live packet is in the filter; or it is not, and reads the main cache now.
    pub hit: Signal,
    pub miss: Signal,
    front: Front,
    tried: Signal,
    /// Whether a packet from the main cache goes into the filter.
    admits: Signal,
    /// Wires for such a packet.
    fill: Fetched,
    /// Of the filter's line.
    way: Signal,
    block: Signal,
}

impl Filter {
    /// `conditional` and `strong` are the predictions for the live packet.
    pub fn new(
        core: &FetchCache,
        m: &Builder,
        front: Front,
        conditional: Signal,
        strong: Signal,
    ) -> Self {
        m.comment("The filter cache.");
        m.scope("filter", || {
            let (lines, block_bits) = (core.filter_lines(), 8 * core.fetch_bytes);
            let (index, tag) = core.split(front.pc).1.split(clog2(lines));
            net!(index = index);
            net!(tag = tag);
            let fill = Fetched {
                found: m.wire("fill", 1),
                way: m.wire("new_way", core.ways),
                block: m.wire("new_block", block_bits),
            };
            let label = cat([lit(1, 1), tag, one_hot_index(fill.way)]);
            let labels = front.invalidation.ram(
                m,
                "labels",
                lines,
                Bits::zero(label.width()),
                Write { enables: fill.found, address: index, data: label },
            );
            let blocks = m.memory("blocks", block_bits, lines, Collision::Old);
            blocks.write(fill.found, index, fill.block);
            net!(label = labels.read_now(index));
            let [valid, own_tag, way] = fields(label, [1, tag.width(), clog2(core.ways)]);

            let trying = m.reg_reset("trying", 1, 0);
            net!(hit = trying & valid & own_tag.eq(tag));
            net!(miss = trying & !hit & !front.squash);
            let go = m.reg_reset("go", 1, 0);
            let (next, resting) = match core.filter {
                FilterPolicy::Nfp => predict(core, m, front, index, tag),
                _ => (mux(conditional, strong, go), lit(1, 0)),
            };
            go.set_if(front.delivered, next);
            net!(tries = mux(front.live, next, go) | (core.filter == FilterPolicy::Con));
            trying.set(front.issue & tries | hit & !front.delivered & !front.squash);
            let tried = m.capture("tried", front.issue, tries);
            let admits = if core.filter == FilterPolicy::Cep { tried } else { !resting };
            let way = decode(way, core.ways);
            net!(block = blocks.read_now(index));
            Self { tries, hit, miss, front, tried, admits, fill, way, block }
        })
    }

    /// The live packet, given what the main cache has of it.
    pub fn serve(&self, Fetched { found, way, block }: Fetched, events: &mut Events) -> Fetched {
        let delivered = self.front.delivered;
        let fills = delivered & way.any() & self.admits;
        self.fill.found.drive(fills);
        self.fill.way.drive(way);
        self.fill.block.drive(block);
        events.extend([
            (Event::FilterHits, delivered & self.hit),
            (Event::FilterMisses, self.miss),
            (Event::Bypasses, delivered & !self.tried),
            (Event::FilterFills, fills),
            (Event::StallFilter, self.miss),
        ]);
        Fetched {
            found: self.hit | found,
            way: mux(self.hit, self.way, way),
            block: mux(self.hit, self.block, block),
        }
    }
}

/// Next-fetch prediction: whether the next fetch tries the filter, and whether the filter rests.
fn predict(
    core: &FetchCache,
    m: &Builder,
    front: Front,
    index: Signal,
    tag: Signal,
) -> (Signal, Signal) {
    m.comment("A hit is predicted if the fetch that last followed this line had this one's tag.");
    let (low, previous) = (tag.resize(core.np_bits), m.reg_reset("last_line", index.width(), 0));
    previous.set_if(front.delivered, index);
    let write = Write { enables: front.delivered, address: previous, data: low };
    let table =
        front.init.ram(m, "successors", core.filter_lines(), Bits::zero(core.np_bits), write);
    net!(predicts_hit = table.read_now(index).eq(low));
    if !core.filter_auto_off {
        return (predicts_hit, lit(1, 0));
    }
    let (seen, doubts) =
        (m.reg_reset("seen", clog2(WINDOW), 0), m.reg_reset("doubts", count_bits(WINDOW), 0));
    let resting = m.reg_reset("resting", 1, 0);
    net!(counted = mux(predicts_hit, doubts, doubts + 1));
    net!(rests = mux(seen.all(), counted.gt(WINDOW / 4 * 3), resting));
    m.when(front.delivered, || {
        seen.set(seen + 1);
        doubts.set(counted.gate(!seen.all()));
        resting.set(rests);
    });
    (predicts_hit & !rests, resting)
}
