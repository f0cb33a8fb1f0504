//! The filter cache (Tang, Gupta and Nicolau): a few blocks in LUT RAM, and when to try them.

use super::Front;
use crate::blocks::one_hot::fields;
use crate::blocks::{decode, one_hot_index};
use crate::cores::caches::fetch_cache::{FetchCache, FilterPolicy, WINDOW};
use crate::cores::caches::{Event, Events};
use crate::netlist::{Bits, Builder, Collision, Signal, cat, clog2, count_bits, lit, mux, net};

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
    /// Wires for that: it does, its way and its block.
    fill: [Signal; 3],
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
            let (index, tag) = (index.named("index"), tag.named("tag"));
            let fill = [("fill", 1), ("new_way", core.ways), ("new_block", block_bits)];
            let fill = fill.map(|(name, width)| m.wire(name, width));
            let label = cat([lit(1, 1), tag, one_hot_index(fill[1])]);
            let labels = front.wipe.ram(
                m,
                "labels",
                lines,
                Bits::zero(label.width()),
                [fill[0], index, label],
            );
            let blocks = m.memory("blocks", block_bits, lines, Collision::Old);
            blocks.write(fill[0], index, fill[2]);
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
            let (way, block) = (decode(way, core.ways), blocks.read_now(index).named("block"));
            Self { tries, hit, miss, front, tried, admits, fill, way, block }
        })
    }

    /// The live packet's way, its block and whether it is there, given those of the main cache.
    pub fn serve(&self, [way, block, found]: [Signal; 3], events: &mut Events) -> [Signal; 3] {
        let delivered = self.front.delivered;
        let fills = delivered & way.any() & self.admits;
        self.fill.iter().zip([fills, way, block]).for_each(|(wire, value)| wire.drive(value));
        events.extend([
            (Event::FilterHits, delivered & self.hit),
            (Event::FilterMisses, self.miss),
            (Event::Bypasses, delivered & !self.tried),
            (Event::FilterFills, fills),
            (Event::StallFilter, self.miss),
        ]);
        [mux(self.hit, self.way, way), mux(self.hit, self.block, block), self.hit | found]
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
    let write = [front.delivered, previous, low];
    let table =
        front.sweep.ram(m, "successors", core.filter_lines(), Bits::zero(core.np_bits), write);
    net!(promising = table.read_now(index).eq(low));
    if !core.filter_auto_off {
        return (promising, lit(1, 0));
    }
    let (seen, doubts) =
        (m.reg_reset("seen", clog2(WINDOW), 0), m.reg_reset("doubts", count_bits(WINDOW), 0));
    let resting = m.reg_reset("resting", 1, 0);
    net!(counted = mux(promising, doubts, doubts + 1));
    net!(rests = mux(seen.all(), counted.gt(WINDOW / 4 * 3), resting));
    m.when(front.delivered, || {
        seen.set(seen + 1);
        doubts.set(counted.gate(!seen.all()));
        resting.set(rests);
    });
    (promising & !rests, resting)
}
