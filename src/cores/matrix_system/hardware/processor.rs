//! An element processor: a bank of memory, a place in the ring, and a multiply-add unit.

use super::Shape;
use super::bank::Bank;
use crate::cores::matrix_unit::elementwise;
use crate::netlist::{Builder, Module, cat, mux, net};

pub(super) fn define(shape: &Shape, m: &Builder) -> Module {
    m.define("processor", |m| {
        m.about(
            "an element processor: one bank of memory, one place in the ring, one multiply-add.",
        );
        let (plan, bits) = (&shape.plan, shape.word_bits());
        let input = |name: &str, width: usize, note: &str| {
            m.document(&[(name, note)]);
            m.input(name, width)
        };
        let bank = Bank::new(shape, m);

        m.comment("Fetch.");
        let fetched = bank.fetch();
        m.document(&[("c", "this bank's words of the addend")]);
        m.output("c", fetched.c);

        m.comment("The ring.");
        let enter = input("enter", 1, "the fetched word enters the ring");
        let from_host = input("from_host", 1, "data enters instead");
        let own = mux(from_host, input("data", bits, ""), fetched.a);
        let ring = m.reg("ring", bits);
        ring.set_if(input("turn", 1, "rotate the ring"), input("neighbour", bits, "its word"));
        ring.set_if(enter, own);
        m.document(&[("word", "this processor's place in the ring")]);
        m.output("word", ring);

        m.comment("Element-wise work, with the latency of the matrix unit.");
        let factor = m.capture("factor", input("keep", 1, "the word is the next factor"), ring);
        let own = m.instance("own", &m.pipelined_to(&elementwise::define(plan, m), shape.depth));
        own.connect("mode", input("mode", plan.mode_bits(), "of the word in the ring"));
        own.connect("a", ring).connect("b", factor).connect("advance", true);
        own.connect("c", input("addend", plan.c_bits() / plan.devices, "for the word's numbers"));
        m.output("d", own.output("d"));
        m.output("flags", own.output("flags"));

        m.comment("Write back.");
        let result = input("result", fetched.c.width(), "this bank's words of a result");
        let (first, others) = result.split(bits);
        net!(written = mux(input("from_result", 1, "else the word in the ring"), first, ring));
        bank.write(cat([written, others]));
    })
}
