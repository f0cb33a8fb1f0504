//! An element processor: a bank of memory, a place in the ring, and a multiply-add unit.

use super::Shape;
use crate::blocks::modal::by_mode;
use crate::cores::matrix_unit::{ModeDecoder, elementwise};
use crate::netlist::{Builder, Collision, Module, lit, mux, net};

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
        let row = |name, note| input(name, shape.row_bits(), note);
        let bank = m.memory("bank", bits, shape.words, Collision::Undefined);

        m.comment("Fetch.");
        let fetch = input("fetch", 1, "read the bank");
        let a = bank.read(m, "fetched_a", fetch, row("a_row", "of this bank's word of the vector"));
        let c = bank.read(m, "fetched_c", fetch, row("c_row", ""));

        m.comment("The ring. Without c, the addend is -0, which changes no sum.");
        let enter = input("enter", 1, "the fetched words enter the ring");
        let own = mux(input("from_host", 1, "data enters instead"), input("data", bits, ""), a);
        let ring = m.reg("ring", bits);
        ring.set_if(input("turn", 1, "rotate the ring"), input("neighbour", bits, "its word"));
        ring.set_if(enter, own);
        let active =
            ModeDecoder::new(plan, m).decode("entering", input("enter_mode", plan.mode_bits(), ""));
        let zeros = active.into_iter().zip(&plan.modes).map(|(on, mode)| {
            (on, lit(mode.input.bits(), mode.input.sign_bit()).repeat(1 << mode.level))
        });
        let addend = mux(input("with_c", 1, "the fetched c enters too"), c, by_mode(zeros));
        let addend = m.capture("addend", enter, addend);
        m.document(&[("word", "this processor's place in the ring")]);
        m.output("word", ring);
        m.output("c", addend);

        m.comment("Element-wise work, with the latency of the matrix unit.");
        let factor = m.capture("factor", input("keep", 1, "the word is the next factor"), ring);
        let own = m.instance("own", &m.pipelined(&elementwise::define(plan, m), shape.stages));
        own.connect("mode", input("mode", plan.mode_bits(), "of the word in the ring"));
        own.connect("a", ring).connect("b", factor).connect("c", addend).connect("advance", true);
        m.output("flags", own.output("flags"));

        m.comment("Write back.");
        let shared = input("shared", bits, "this processor's part of the matrix unit's result");
        net!(result = mux(input("from_own", 1, "else shared"), own.output("d"), shared));
        let written = mux(input("from_result", 1, "else the word in the ring"), result, ring);
        bank.write(input("write", 1, "write the bank"), row("d_row", ""), written.named("written"));
    })
}
