//! The switches, and the vectors that they make of the elements.

use super::{NearestMemory, cycle};
use crate::blocks::constant::times_constant;
use crate::netlist::{
    Bits, Builder, Collision, Memory, Signal, StateMachine, Stream, cat, count_bits, index_bits,
    lit, mux, net,
};

pub(super) struct Chains {
    /// A bit for each element: it is chained to the next.
    pub switches: Signal,
    /// A bit for each element: it is the last of a vector.
    pub ends: Signal,
    pub length: Signal,
    pub groups: Signal,
    /// The walk is at the last switch.
    pub walked: Signal,
    /// Each vector's last element, unless the chains are fixed.
    last_elements: Option<Memory>,
}

impl Chains {
    pub fn new(
        core: &NearestMemory,
        m: &Builder,
        state: &StateMachine,
        cfg: Option<&Stream>,
    ) -> Self {
        let (count, width) = (core.elements(), count_bits(core.elements()));
        let Some(cfg) = cfg else {
            let ends = Bits::from_fn(count, |e| (e + 1).is_multiple_of(core.chain_len));
            return Self {
                switches: m.constant("switches", count, core.switches(core.chain_len)),
                ends: m.constant("ends", count, ends),
                length: lit(width, core.chain_len),
                groups: lit(width, count / core.chain_len),
                walked: lit(1, 1),
                last_elements: None,
            };
        };

        m.comment(
            "The walk turns the switches round once. The vectors are the leading chains that \
                   are as long as the first.",
        );
        let walking = state.is("walk");
        let switches = m.reg_reset("switches", count, core.switches(core.chain_len));
        let (element, walked) = cycle(m, "walked", count, walking);
        let (ends, length) = (m.reg("ends", count), m.reg("length", width));
        let (span, groups) = (m.reg_reset("span", width, 1), m.reg_reset("groups", width, 0));
        let regular = m.reg_reset("regular", 1, 1);
        net!(closes = walking & !switches.bit(0));
        let first = groups.eq(0);
        net!(fits = regular & (first | span.eq(length)));
        m.when(walking, || {
            switches.set(switches.rotate_left(count - 1));
            ends.set(cat([ends.split(1).1, closes & fits]));
            span.set(mux(closes, 1, span + 1));
            length.set_if(first, span);
        });
        regular.set_if(closes, fits);
        groups.set_if(closes & fits, groups + 1);
        let last_elements = m.memory("last_elements", element.width(), count, Collision::Undefined);
        last_elements.write(closes & fits, groups.resize(index_bits(count)), element);

        m.when(cfg.fire().named("configure"), || {
            switches.set(cfg.field("sr").resize(count - 1).resize(count));
            groups.set(0);
            regular.set(1);
        });
        Self { switches, ends, length, groups, walked, last_elements: Some(last_elements) }
    }

    /// The last element of the vector `group`, a clock later.
    pub fn last_element(&self, core: &NearestMemory, m: &Builder, group: Signal) -> Signal {
        let width = index_bits(core.elements());
        let group = group.resize(width);
        match self.last_elements {
            Some(table) => table.read(m, "last_element", lit(1, 1), group),
            None => {
                let first = times_constant("group", group, core.chain_len as u32, width);
                m.delay("last_element", first + (core.chain_len - 1))
            }
        }
    }

    pub fn status(&self, core: &NearestMemory, m: &Builder) {
        if core.reconfigurable {
            m.output("chain_len", self.length);
            m.output("groups", self.groups);
            m.output("sr", self.switches);
        }
    }
}
