//! The link and priority ports, by which an instance acts as a part of a longer memory.
//!
//! All instances get the same inputs, so their sequencers stay in step. Nothing that goes down a
//! chain depends on what comes up it, and no port has a register, so a chain takes no more clocks
//! than one instance. An input of 0 means that there is no neighbour.

use super::SearchMemory;
use crate::netlist::{Builder, Instance, Signal, cat, count_bits, index_bits, lit};

/// Each is an input, `_in`, and an output, `_out`. Down is away from cell 0.
pub(super) const DOWN: [&str; 2] = ["link_down", "priority_down"];
pub(super) const UP: [&str; 2] = ["link_up", "priority_up"];

const NOTES: &[(&str, &str)] = &[
    ("link_down_in", "link_down_out of the instance before; 0 for the first"),
    ("link_down_out", "a match that shifts down, a mark, and the next instance's number"),
    ("priority_down_in", "priority_down_out of the instance before; 0 for the first"),
    ("priority_down_out", "whether a cell so far is matched, and whether the byte read is marked"),
    ("link_up_in", "link_up_out of the instance after; 0 for the last"),
    ("link_up_out", "a match that shifts up, and a 1 to show that this instance is there"),
    ("priority_up_in", "priority_up_out of the instance after; 0 for the last"),
    ("priority_up_out", "the response and the byte read, of the cells from this instance on"),
];

/// What a port carries for one bank, from bit 0 up.
fn fields(core: &SearchMemory, bus: &str) -> Vec<(&'static str, usize)> {
    let cells = core.chain_cells();
    match bus {
        "link_down" => vec![("falling", 1), ("mark", 1), ("position", index_bits(core.instances))],
        "priority_down" => vec![("any_above", 1), ("marked", 1)],
        "link_up" => vec![("rising", 1), ("present", 1)],
        _ => vec![
            ("any_below", 1),
            ("first", index_bits(cells)),
            ("count", count_bits(cells)),
            ("spill", 1),
            ("byte", core.byte_bits),
        ],
    }
}

/// The bits of a port, for one bank.
pub(super) fn width(core: &SearchMemory, bus: &str) -> usize {
    fields(core, bus).iter().map(|field| field.1).sum()
}

struct Wires {
    name: &'static str,
    incoming: Signal,
    outgoing: Option<Signal>,
}

/// A bank's side of the ports. Without `chain_ports`, it hears only zeros.
pub(super) struct Neighbours(Vec<Wires>);

impl Neighbours {
    pub fn new(core: &SearchMemory, m: &Builder) -> Self {
        let buses = DOWN.into_iter().chain(UP);
        if !core.chain_ports {
            let absent = |(name, bits)| Wires { name, incoming: lit(bits, 0), outgoing: None };
            return Self(buses.flat_map(|bus| fields(core, bus)).map(absent).collect());
        }
        m.document(NOTES);
        m.comment("What the instances before and after this one say, and what it passes on.");
        let mut wires = Vec::new();
        for bus in buses {
            let (mut rest, start) = (m.input(&format!("{bus}_in"), width(core, bus)), wires.len());
            for (name, bits) in fields(core, bus) {
                let own;
                (own, rest) = rest.split(bits);
                let incoming = own.named(format!("chain_{name}_in"));
                let outgoing = Some(m.wire(format!("chain_{name}_out"), bits));
                wires.push(Wires { name, incoming, outgoing });
            }
            m.output(
                &format!("{bus}_out"),
                cat(wires[start..].iter().flat_map(|own| own.outgoing)),
            );
        }
        let own = Self(wires);
        own.pass_on("position", own.incoming("position") + 1);
        own.pass_on("present", lit(1, 1));
        own
    }

    fn find(&self, field: &str) -> &Wires {
        self.0.iter().find(|own| own.name == field).expect("a port has this field")
    }

    pub fn incoming(&self, field: &str) -> Signal {
        self.find(field).incoming
    }

    pub fn pass_on(&self, field: &str, value: Signal) {
        self.find(field).outgoing.inspect(|wire| wire.drive(value));
    }

    pub fn is_first(&self) -> Signal {
        self.incoming("position").eq(0)
    }

    pub fn is_last(&self) -> Signal {
        !self.incoming("present")
    }
}

/// Makes the ports of several `banks` those of `m`, side by side.
pub(super) fn gather(core: &SearchMemory, m: &Builder, banks: &[Instance]) {
    m.document(NOTES);
    for bus in DOWN.into_iter().chain(UP) {
        let ([input, output], bits) =
            (["in", "out"].map(|end| format!("{bus}_{end}")), width(core, bus));
        let parts = m.input(&input, bits * banks.len()).chunks(bits);
        banks.iter().zip(parts).for_each(|(bank, part)| _ = bank.connect(&input, part));
        m.output(&output, cat(banks.iter().map(|bank| bank.output(&output))));
    }
}
