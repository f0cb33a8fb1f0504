//! `always` blocks: register updates and memory writes.

use super::Reset;
use super::expression::{Expressions, literal, select};
use super::layout::Page;
use crate::netlist::ir::{Id, Machine, Op, Write};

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
        page.open(&format!("always @(posedge clk{also}) begin"));
        let resets = with.iter().filter_map(|&id| {
            let state = machine(text, id).map(|machine| text.value(machine.states[0].code));
            Some(format!("{} <= {};", text.value(id), state.or(initial(id).map(literal))?))
        });
        let (test, resets) = (format!("if ({not}{})", reset.port()), resets.collect::<Vec<_>>());
        match with[..] {
            [id] if machine(text, id).is_none() => {
                page.line(&format!("{test} {}", resets[0]));
                let lines = chain(text, id, text.module.nodes[id].args.chunks(2));
                for line in lines {
                    page.line(&format!("else {}", line.strip_prefix("else ").unwrap_or(&line)));
                }
            }
            _ => {
                page.open(&format!("{test} begin"));
                resets.iter().for_each(|line| page.line(line));
                page.depth -= 1;
                page.open("end else begin");
                updates(page, text, &with);
                page.close("end");
            }
        }
        page.close("end");
    }
    if !without.is_empty() {
        match shared_enable(text, &without) {
            Some(enable) => {
                let head = format!("always @(posedge clk) if ({})", text.value(enable));
                page.block(&head, |page| loads(page, text, &without));
            }
            None => page.block("always @(posedge clk)", |page| updates(page, text, &without)),
        }
    }
}

fn machine<'a>(text: &Expressions<'a>, register: Id) -> Option<&'a Machine> {
    text.module.machines.iter().find(|machine| machine.register == register)
}

fn always(text: &Expressions, condition: Id) -> bool {
    text.module.nodes[condition].constant().is_some_and(|value| value.bit(0))
}

/// The one condition on which all of `registers` load, if there is one.
fn shared_enable(text: &Expressions, registers: &[Id]) -> Option<Id> {
    let enable = |&id: &Id| match text.module.nodes[id].args[..] {
        [enable, _] if !always(text, enable) && machine(text, id).is_none() => Some(enable),
        _ => None,
    };
    enable(&registers[0]).filter(|&first| registers.iter().all(|id| enable(id) == Some(first)))
}

fn loads(page: &mut Page, text: &Expressions, registers: &[Id]) {
    for &id in registers {
        let value = text.module.nodes[id].args[1];
        page.line(&format!("{} <= {};", text.value(id), text.value(value)));
    }
}

/// Neighbours with one and the same enable share an `if`.
fn updates(page: &mut Page, text: &Expressions, registers: &[Id]) {
    let args = |id: Id| &text.module.nodes[id].args[..];
    for group in registers.chunk_by(|&a, &b| shared_enable(text, &[a, b]).is_some()) {
        match (group, machine(text, group[0])) {
            (_, Some(machine)) => transitions(page, text, machine),
            (&[id], _) => {
                chain(text, id, args(id).chunks(2)).iter().for_each(|line| page.line(line))
            }
            _ => {
                let test = format!("if ({})", text.value(args(group[0])[0]));
                page.block(&test, |page| loads(page, text, group));
            }
        }
    }
}

/// `if` and `else` for `pairs` of a condition and a value, of which the last that applies wins.
fn chain<'a>(
    text: &Expressions,
    register: Id,
    pairs: impl DoubleEndedIterator<Item = &'a [Id]>,
) -> Vec<String> {
    let mut lines = Vec::new();
    for pair in pairs.rev() {
        let otherwise = if lines.is_empty() { "" } else { "else " };
        let assignment = format!("{} <= {};", text.value(register), text.value(pair[1]));
        lines.push(match always(text, pair[0]) {
            true => format!("{otherwise}{assignment}"),
            false => format!("{otherwise}if ({}) {assignment}", text.value(pair[0])),
        });
    }
    lines
}

/// A `case` for the transitions that leave one state. Those from any state stand before it if it
/// overrides them, and after it if they override it.
fn transitions(page: &mut Page, text: &Expressions, machine: &Machine) {
    let register = machine.register;
    let all: Vec<_> = machine.arms.iter().zip(text.module.nodes[register].args.chunks(2)).collect();
    for run in all.chunk_by(|a, b| a.0.is_some() == b.0.is_some()) {
        let lines = |arm: Option<usize>| {
            chain(text, register, run.iter().filter(|it| *it.0 == arm).map(|it| it.1))
        };
        if run[0].0.is_none() {
            lines(None).iter().for_each(|line| page.line(line));
            continue;
        }
        page.open(&format!("case ({})", text.value(register)));
        let mut arms = 0;
        for (number, state) in machine.states.iter().enumerate() {
            let lines = lines(Some(number));
            arms += usize::from(!lines.is_empty());
            match &lines[..] {
                [] => {}
                [only] => page.line(&format!("{}: {only}", text.value(state.code))),
                _ => {
                    page.open(&format!("{}:", text.value(state.code)));
                    lines.iter().for_each(|line| page.line(line));
                    page.depth -= 1;
                }
            }
        }
        if arms < 1 << text.module.nodes[register].width {
            page.line("default: ;");
        }
        page.close("endcase");
    }
}

/// All writes to one memory, in the shape that synthesis knows as a RAM's write port.
pub(super) fn writes(page: &mut Page, text: &Expressions, memory: usize) {
    let array = &text.module.memories[memory];
    let statement = |write: &Write| {
        let lane = select(write.low, text.module.nodes[write.data].width, array.width);
        let [enable, address, data] =
            [write.enable, write.address, write.data].map(|id| text.value(id));
        format!("if ({enable}) {}[{address}]{lane} <= {data};", text.nets.memories[memory])
    };
    page.block("always @(posedge clk)", |page| {
        array.writes.iter().for_each(|write| page.line(&statement(write)));
    });
}
