//! A design's clock, estimated without tools.

use super::delay::{Arrival, Delay, Delays};
use crate::netlist::flatten::Flat;
use crate::netlist::ir::{Direction, Id, Op};
use crate::netlist::{Module, Target, clog2};

/// The slowest path between registers, with the ports taken as registers.
pub(crate) struct Estimate {
    period: Delay,
    /// The slowest operation on it; `None` if the stall signal is slower than any logic.
    limit: Option<Id>,
}

/// What placing and routing add to a path's [`Delays`], fitted to nextpnr's results.
struct Routing {
    /// Clock to output, setup, and one route.
    register: Delay,
    /// The part of the path's delay that counts, in hundredths, and how that grows with each
    /// doubling of the design.
    scale: (Delay, Delay),
    /// The period that one stall signal allows, and how it grows with each doubling of the registers.
    stall: (Delay, Delay),
    /// Clock to output of a block RAM.
    ram: Delay,
}

impl Routing {
    fn of(target: Target) -> Self {
        match target {
            Target::Ice40 => Self { register: 1700, scale: (95, 0), stall: (2500, 200), ram: 1600 },
            _ => Self { register: 1600, scale: (60, 5), stall: (1200, 370), ram: 5300 },
        }
    }
}

impl Estimate {
    pub fn of(module: &Module, target: Target) -> Self {
        let (flat, delays, routing) = (Flat::new(module), Delays::of(target), Routing::of(target));
        let (nodes, order) = (&flat.nodes, flat.order());
        let costs = delays.costs(nodes, &order, flat.written());
        let is_ram = |id: Id| matches!(nodes[id].op, Op::Read { memory } if flat.memories[memory].depth > 64);
        let mut times = vec![Arrival::default(); nodes.len()];
        let mut ends: Vec<Id> = flat.written().collect();
        let (mut logic, mut registers) = (0, 0);
        for &id in &order {
            let node = &nodes[id];
            times[id] = match node.op {
                Op::Reg { .. } => {
                    registers += node.width;
                    let start = |&arg: &Id| if is_ram(arg) { nodes[arg].args[0] } else { arg };
                    ends.extend(node.args.iter().map(start));
                    Arrival::at(if is_ram(node.args[1]) { routing.ram } else { 0 })
                }
                _ => delays.through(nodes, id, costs[id].delay, |arg| times[arg]),
            };
            logic += node.width * (costs[id].delay / (delays.lut / 2)).min(2) as usize / 2;
        }
        let ports = module.0.ports.iter().zip(&flat.ports);
        ends.extend(ports.filter(|(port, _)| port.direction == Direction::Out).map(|(_, &id)| id));
        let latest = |ids: &[Id]| ids.iter().copied().max_by_key(|&id| times[id]);
        let earlier = |&id: &Id| match nodes[id].op {
            Op::Reg { .. } => None,
            _ => latest(&nodes[id].args),
        };
        let path = std::iter::successors(latest(&ends), earlier);
        let delay = latest(&ends).map_or(0, |id| times[id].last);
        let scale = routing.scale.0 + routing.scale.1 * clog2(logic + registers) as Delay;
        let through_logic = routing.register + (u64::from(delay) * u64::from(scale) / 100) as Delay;
        let stall = routing.stall.0 + routing.stall.1 * clog2(registers) as Delay;
        let limit = path.max_by_key(|&id| costs[id].delay).filter(|_| through_logic > stall);
        Self { period: through_logic.max(stall), limit }
    }

    /// Rounded down to a tenth.
    pub fn mhz(&self) -> f64 {
        f64::from(10_000_000 / self.period) / 10.0
    }

    /// What holds the clock back, in `module`, the one that was estimated.
    pub fn limit(&self, module: &Module) -> String {
        let Some(id) = self.limit else {
            return "the stall signal, which reaches every register".to_owned();
        };
        let flat = Flat::new(module);
        let node = &flat.nodes[id];
        let width = |i: usize| flat.nodes[node.args[i]].width;
        let what = match node.op {
            Op::Mul { .. } => format!("the {} x {} bit product", width(0), width(1)),
            Op::Add | Op::Sub | Op::Lt { .. } => format!("the {}-bit carry chain of", width(0)),
            _ => "the logic of".to_owned(),
        };
        format!("{what} `{}`", Flat::name(module, id))
    }
}
