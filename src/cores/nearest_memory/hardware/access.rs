//! The `mem` stream: words, and the flags that let vectors compete.

use super::super::Op;
use super::{Chains, Controls, NearestMemory};
use crate::blocks::constant::divide_constant;
use crate::blocks::decode;
use crate::netlist::{Builder, Signal, Stream, cat, mux, net};

/// An access is taken, waits a clock while its element is found, and then goes to the array.
pub(super) struct Access {
    /// One is waiting. It has the `word` and `data` that the array needs on the next clock.
    pub pending: Signal,
    pub word: Signal,
    pub data: Signal,
    /// A bit for each element.
    pub selected: Signal,
    /// A read's word leaves.
    pub replied: Signal,
    pub controls: Controls,
}

impl Access {
    /// `read_word` is the selected element's word, three clocks after `pending`.
    pub fn new(
        core: &NearestMemory,
        m: &Builder,

        mem: &Stream,
        chains: &Chains,
        read_word: Signal,
    ) -> Self {
        m.comment("Find the element of an access.");
        let pending = m.reg_reset("pending", 1, 0);
        pending.set(mem.fire());
        let [op, address] = ["op", "addr"].map(|field| m.delay(field, mem.field(field)));
        let data = m.delay("wdata", mem.field("wdata").gate(mem.field("op").eq(Op::Write)));
        let (element, word) = divide_constant("place", address, core.dims_per_element);
        let last_element = chains.last_element(core, m, mem.field("addr"));
        net!(is_flag = op.ge(Op::Enable));
        let width = element.width().max(last_element.width());
        let element = mux(is_flag, last_element.resize(width), element.resize(width));
        let element = m.capture("element", pending, element);

        let (store, flag) = (m.reg_reset("store", 1, 0), m.reg_reset("flag", 1, 0));
        store.set(pending & op.eq(Op::Write));
        let width = address.width().max(chains.groups.width());
        flag.set(pending & is_flag & address.resize(width).lt(chains.groups.resize(width)));
        let enable = m.delay("enable", op.eq(Op::Enable));

        m.comment("A word is read as its difference from 0, through the array's pipeline.");
        let (reading, shown) = (m.reg_reset("reading", 3, 0), m.reg_reset("shown", 1, 0));

        reading.set(cat([pending & op.eq(Op::Read), reading]).resize(3));
        let reply =
            m.stream("reply", shown, &[("data", m.capture("reply", reading.msb(), read_word))]);
        shown.set(reading.msb() | shown & !reply.ready);

        m.output_stream("rd", &reply);
        Self {
            pending,
            word: word.resize(core.word_index_bits()),
            data,
            selected: decode(element, core.elements()).named("selected"),
            replied: reply.fire(),
            controls: vec![("store", store), ("flag", flag), ("enable", enable)],
        }
    }
}
