//! `always` blocks: register updates and memory writes.

use super::Reset;
use super::expression::{Expressions, literal, select};
use super::layout::Page;
use crate::netlist::ir::{Id, Op};

/// Updates `registers`: one block for those with a reset and one for the rest.
pub(super) fn registers(page: &mut Page, text: &Expressions, reset: Reset, registers: &[Id]) {
    let initial = |id: Id| match &text.module.nodes[id].op {
        Op::Reg { reset } => reset.as_deref(),
        _ => None,
    };
    let (with, without): (Vec<Id>, Vec<Id>) =
        registers.iter().partition(|&&id| initial(id).is_some());
    if !with.is_empty() {
        let (edge, not) = if reset.is_low() { ("negedge", "!") } else { ("posedge", "") };
        let also =
            if reset.is_async() { format!(" or {edge} {}", reset.port()) } else { String::new() };
        page.gap();
        page.open(&format!("always @(posedge clk{also}) begin"));
        page.open(&format!("if ({not}{}) begin", reset.port()));
        for (id, value) in with.iter().filter_map(|&id| Some((id, initial(id)?))) {
            page.line(&format!("{} <= {};", text.value(id), literal(value)));
        }
        page.depth -= 1;
        page.open("end else begin");
        updates(page, text, &with);
        page.close("end");
        page.close("end");
    }
    if !without.is_empty() {
        page.gap();
        page.open("always @(posedge clk) begin");
        updates(page, text, &without);
        page.close("end");
    }
}

/// Neighbours with one and the same enable share an `if`.
fn updates(page: &mut Page, text: &Expressions, registers: &[Id]) {
    let args = |id: Id| &text.module.nodes[id].args[..];
    let always = |condition: Id| text.module.nodes[condition].constant().is_some_and(|c| c.bit(0));
    let assignment = |id: Id, value: Id| format!("{} <= {};", text.value(id), text.value(value));
    let alike =
        |&a: &Id, &b: &Id| matches!((args(a), args(b)), ([x, _], [y, _]) if x == y && !always(*x));
    for group in registers.chunk_by(alike) {
        if let [id] = *group {
            for (i, pair) in args(id).chunks(2).rev().enumerate() {
                let otherwise = if i > 0 { "else " } else { "" };
                let test = match always(pair[0]) {
                    true => String::new(),
                    false => format!("if ({}) ", text.value(pair[0])),
                };
                page.line(&format!("{otherwise}{test}{}", assignment(id, pair[1])));
            }
        } else {
            page.open(&format!("if ({}) begin", text.value(args(group[0])[0])));
            group.iter().for_each(|&id| page.line(&assignment(id, args(id)[1])));
            page.close("end");
        }
    }
}

/// All writes to one memory, in the shape that synthesis knows as a RAM's write port.
pub(super) fn writes(page: &mut Page, text: &Expressions, memory: usize) {
    let array = &text.module.memories[memory];
    page.gap();
    page.open("always @(posedge clk) begin");
    for write in &array.writes {
        let lane = select(write.low, text.module.nodes[write.data].width, array.width);
        let [enable, address, data] =
            [write.enable, write.address, write.data].map(|id| text.value(id));
        page.line(&format!(
            "if ({enable}) {}[{address}]{lane} <= {data};",
            text.nets.memories[memory]
        ));
    }
    page.close("end");
}
