//! The `mem` stream: words, and the flags that let vectors compete.

use super::super::{ENABLE, READ, WRITE};
use super::{Chains, Controls, NearestMemory};
use crate::blocks::constant::divide_constant;
use crate::blocks::decode;
use crate::netlist::{Builder, Signal, StateMachine, Stream, cat, mux};

/// An access is taken, waits a clock while its element is found, and then goes to the array.
pub(super) struct Access {
    /// One is waiting. It has the `word` and `data` that the array needs on the next clock.
    pub pending: Signal,
    pub word: Signal,
    pub data: Signal,
    /// A bit for each element.
    pub selected: Signal,
    pub controls: Controls,
}

impl Access {
    /// `read_word` is the selected element's word, three clocks after `pending`.
    pub fn new(
        p: &NearestMemory,
        m: &Builder,
        state: &StateMachine,
        mem: &Stream,
        chains: &Chains,
        read_word: Signal,
    ) -> Self {
        m.comment("Find the element of an access.");
        let pending = m.reg_reset("pending", 1, 0);
        pending.set(mem.fire());
        let [op, address] = ["op", "addr"].map(|field| m.delay(field, mem.field(field)));
        let data = m.delay("wdata", mem.field("wdata").gate(mem.field("op").eq(WRITE)));
        let (element, word) = divide_constant("place", address, p.dims_per_element);
        let last_element = chains.last_element(p, m, mem.field("addr"));
        let flags = op.ge(ENABLE).named("is_flag");
        let width = element.width().max(last_element.width());
        let element = mux(flags, last_element.resize(width), element.resize(width));
        let element = m.capture("element", pending, element);

        let (store, flag) = (m.reg_reset("store", 1, 0), m.reg_reset("flag", 1, 0));
        store.set(pending & op.eq(WRITE));
        let width = address.width().max(chains.groups.width());
        flag.set(pending & flags & address.resize(width).lt(chains.groups.resize(width)));
        let enable = m.delay("enable", op.eq(ENABLE));

        m.comment("A word is read as its difference from 0, through the array's pipeline.");
        let (reading, shown) = (m.reg_reset("reading", 3, 0), m.reg_reset("shown", 1, 0));
        state.go_if(mem.fire() & mem.field("op").eq(READ), "read");
        reading.set(cat([pending & op.eq(READ), reading]).resize(3));
        let reply =
            m.stream("reply", shown, &[("data", m.capture("reply", reading.msb(), read_word))]);
        shown.set(reading.msb() | shown & !reply.ready);
        state.go_if(reply.fire(), "idle");
        m.output_stream("rd", &reply);
        Self {
            pending,
            word: word.resize(p.word_index_bits()),
            data,
            selected: decode(element, p.elements()).named("selected"),
            controls: vec![("store", store), ("flag", flag), ("enable", enable)],
        }
    }
}
