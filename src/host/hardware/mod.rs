//! The top module of a design with a host: a bus port, registers, queues, and the core.

mod bus;
mod memory_port;
mod queues;
mod registers;
mod wrapped;

use self::bus::Port;
use self::registers::{Registers, numbered};
use self::wrapped::Wrapped;
use super::map::{CONTROL, Control, ERRORS, IDENTITY, Map, STATUS, Window};
use super::{WORD, is_memory};
use crate::netlist::ir::Direction;
use crate::netlist::{Builder, Module, Signal, cat, lit, net};

/// Describes the design: `core` behind the bus of `map`.
pub(crate) fn attach(m: &Builder, core: &Module, map: &Map) {
    m.about(format!("{} Software drives it over {}.", core.0.about, map.bus.title()).trim());
    let port = Port::new(m, map);
    let mut registers = Registers::new(m, &port);

    m.comment("Control.");
    registers.readable("identity", IDENTITY, m.constant("identity", WORD, map.identity));
    let writing = registers.writable("control", CONTROL).bytes.bit(0);
    let asks = |bit: Control| writing & port.write_data.bit(bit as usize);
    net!(clear_errors = asks(Control::ClearErrors));
    let has_memory_port = map.exposed.iter().any(|channel| is_memory(&channel.name));
    let reset = CoreReset::new(m, map, has_memory_port, asks(Control::ResetCore));
    registers.readable("control", CONTROL, cat([lit(1, 0), reset.pending]));

    let core = Wrapped::new(m, core);
    let (mut ready, mut empty) = (Vec::new(), Vec::new());
    for window in &map.windows {
        m.comment(heading(window));
        match (window.is_stream(), window.direction) {
            (true, Direction::In) => {
                let queue = queues::inward(m, &mut registers, window, map.depth, reset);
                core.feed(&window.name, &queue.beats);
                ready.push(queue.has_room);
                empty.push(queue.is_empty);
            }
            (true, Direction::Out) => {
                let beats = core.stream(&window.name);
                ready.push(queues::outward(m, &mut registers, window, map.depth, reset, &beats));
            }
            (false, Direction::In) => core.connect(&window.name, registers.setting(window)),
            (false, Direction::Out) => registers.reading(window, core.output(&window.name)),
        }
    }
    port.hold_reads(m, registers.sets_input);

    m.comment("The core.");
    let (memory, others): (Vec<_>, Vec<_>) =
        map.exposed.iter().partition(|channel| reset.is_idle.is_some() && is_memory(&channel.name));
    others.into_iter().for_each(|channel| core.expose(channel));
    if let Some(is_idle) = reset.is_idle {
        is_idle.drive(memory_port::expose(m, &core, &memory, reset.pending));
    }

    core.reset_while(reset.now);

    m.comment("Status, and the interrupt.");
    let errors = m.reg_reset("errors", registers::REFUSALS, 0);
    net!(status = cat([errors.any()].into_iter().chain(ready).chain(empty)));
    registers.readable("errors", ERRORS, errors);
    for (number, word) in status.chunks(WORD).into_iter().enumerate() {
        let name = numbered("status", number, status.width().div_ceil(WORD));
        registers.readable(&name, STATUS + number, word);
    }
    let enabled = registers.stored("irq_enable", map.irq_enable(), map.causes());
    let irq = m.reg_reset("irq", 1, 0);
    irq.set((status.resize(map.causes()) & enabled).any());
    m.document(&[("irq", "1 while a bit is set in both `host_status` and `host_irq_enable`")]);
    m.output("irq", irq);

    errors.set(errors.gate(!clear_errors) | registers.respond());
}

fn heading(window: &Window) -> String {
    let kind = if window.is_stream() { "stream" } else { "port" };
    let (first, last) = (window.address, window.last());
    let words =
        if first == last { format!("word {first}") } else { format!("words {first} to {last}") };
    format!("The {} {kind} `{}`, at {words}.", window.direction, window.name)
}

/// The reset of the core and its queues that software can ask for.
#[derive(Clone, Copy)]
struct CoreReset {
    /// 1 for the one clock that resets them.
    now: Signal,
    /// 1 from the request until then.
    pending: Signal,
    /// With a memory port, a wire to drive: no transaction is open.
    is_idle: Option<Signal>,
}

impl CoreReset {
    fn new(m: &Builder, map: &Map, has_memory_port: bool, request: Signal) -> Self {
        if !map.has_core_reset {
            return Self { now: lit(1, 0), pending: lit(1, 0), is_idle: None };
        }
        let now = m.reg_reset("core_reset", 1, 0);
        if !has_memory_port {
            now.set(request);
            return Self { now, pending: now, is_idle: None };
        }
        let (pending, is_idle) = (m.reg_reset("stopping", 1, 0), m.wire("memory_is_idle", 1));
        pending.set(request | pending & !now);
        now.set(pending & is_idle & !now);
        Self { now, pending, is_idle: Some(is_idle) }
    }
}
