//! The `q` stream: a query goes to all elements, a word a clock.

use super::access::Access;
use super::{Controls, Distance, Metric, NearestMemory, cycle};
use crate::netlist::{Builder, Signal, StateMachine, Stream, cat, lit, mux, net};

pub(super) struct Loader {
    /// A query's first beat moves. `wanted` is its `k`, clamped.
    pub started: Signal,
    pub wanted: Signal,
    /// Its last beat moves.
    pub last_beat: Signal,
    /// From the next clock on, the query's bound.
    pub limit: Signal,
    /// A clock after `started`.
    pub clear: Signal,
    /// The elements take a word, and their last one.
    pub take: Signal,
    pub loaded: Signal,
    pub controls: Controls,
}

impl Loader {
    pub fn new(
        core: &NearestMemory,
        m: &Builder,
        state: &StateMachine,
        query: &Stream,
        length: Signal,
        access: &Access,
    ) -> Self {
        m.comment("Count the query's words, and send each to the whole array.");
        net!(beat = query.fire());
        net!(started = beat & state.is("idle"));
        let (word, word_last) = cycle(m, "word", core.dims_per_element, beat);
        net!(turn = beat & word_last);
        let ends_query = if core.reconfigurable {
            let position = m.reg_reset("position", length.width(), 1);
            net!(position_last = position.eq(length));
            position.set_if(turn, mux(position_last, 1, position + 1));
            turn & position_last
        } else {
            turn & cycle(m, "position", core.chain_len, turn).1
        };
        net!(last_beat = ends_query);
        let address = m.delay("address", mux(access.pending, access.word, word));
        let data = m.delay("data", mux(access.pending, access.data, query.field("data")));
        let clear = m.reg_reset("clear", 1, 0);
        clear.set(started);

        let limit = m.capture("limit", started, query.field("limit"));
        let k = query.field("k");
        net!(wanted = mux(k.eq(0), 1, mux(k.gt(core.max_k), core.max_k, k)));
        let squared = match core.metric {
            Metric::Both => {
                m.capture("squared", started, query.field("metric").eq(Distance::Euclidean))
            }
            _ => lit(0, 0),
        };

        let depth = if core.counts() { 2 } else { 4 };
        m.comment(format!("An element has worked out what a word costs {depth} clocks later."));
        let [take, turn, loaded] =
            [("take", beat), ("turn", turn), ("loaded", last_beat)].map(|(name, now)| {
                let line = m.reg_reset(name, depth, 0);
                line.set(cat([now, line]).resize(depth));
                line.msb()
            });
        let mut controls = vec![
            ("address", address),
            ("data", data),
            ("squared", squared),
            ("clear", clear),
            ("take", take),
            ("turn", turn),
        ];
        if core.counts() {
            controls.push(("taken_word", m.delay("taken_word", address)));
        } else {
            let first = m.reg("first_word", 1);
            first.set_if(take, turn);
            first.set_if(clear, 1);
            controls.push(("first_word", first));
        }
        Self { started, wanted, last_beat, limit, clear, take, loaded, controls }
    }
}
