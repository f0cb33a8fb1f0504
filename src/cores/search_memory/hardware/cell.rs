//! A cell's byte of the open column: its comparator and its write logic.

use super::SearchMemory;
use crate::netlist::{Builder, Module, cat, mux, net};

/// The inputs that are the controls of the same names.
pub(super) fn controls(core: &SearchMemory) -> Vec<&'static str> {
    let parity: &[&str] = if core.parity { &["alone", "fresh", "corrupt"] } else { &[] };
    [&["data", "mask", "move", "mark"], parity].concat()
}

pub(super) fn define(core: &SearchMemory, m: &Builder) -> Module {
    let width = core.byte_bits;
    m.define("cell", |m| {
        m.about("one word's byte of the open column, its comparator and its write logic.");
        m.document(&[
            ("stored", "the next operation's byte, from the RAM"),
            ("near", "the next operation takes this one's result instead"),
            ("far", "it takes the last one's"),
            ("selected", "writes the bits of the mask"),
            ("move", "writes the last result, not the data"),
            ("mark", "writes new_mark as the top bit"),
            ("alone", "the first column of a scan"),
            ("fresh", "the scan replaces the whole word"),
            ("corrupt", "leaves the parity bit alone"),
            ("wrong", "what this byte adds to a check of the parity"),
        ]);
        let [stored, data, mask] = ["stored", "data", "mask"].map(|port| m.input(port, width));
        let [near, far, selected, moves, mark, new_mark] =
            ["near", "far", "selected", "move", "mark", "new_mark"].map(|port| m.input(port, 1));
        let (open, previous) = (m.reg("open", width), m.reg("previous", width));
        net!(source = mux(moves, previous, data));
        net!(written = mask.gate(selected));
        let (low, top) = (open & !written | source & written).named("merged").split(width - 1);
        let result = cat([low, mux(mark, new_mark, top)]);
        open.set(mux(near, result, mux(far, previous, stored)));
        previous.set(result);
        m.output("value", open);
        m.output("equal", ((open ^ data) & mask).eq(0));
        m.output("result", result);
        if core.parity {
            m.comment("The parity bit follows each change of the word.");
            let [alone, fresh, corrupt] =
                ["alone", "fresh", "corrupt"].map(|port| m.input(port, 1));
            let parity = m.reg("parity", 1);
            net!(changed = (result ^ open.gate(!fresh)).parity());
            parity.set_if((selected | mark) & !corrupt, (parity & !(fresh & alone)) ^ changed);
            m.output("wrong", open.parity() ^ (parity & alone));
        }
    })
}
