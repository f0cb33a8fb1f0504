//! Laying a stream's fields out as AXI4-Stream signals (Arm IHI 0051).
//!
//! A one-bit `last` is `tlast`. In a stream of byte strings `data` is `tdata`, `count` is `tkeep`
//! and the rest is packed into `tuser`. In any other stream every field starts on a byte of `tdata`,
//! so that DMA engines and width converters carry all of it.

use super::draft;
use crate::netlist::ir::{Direction, Field};
use crate::netlist::{Builder, Signal, cat, count_bits, lit, mux};

/// A stream at the edge of a module, before it has ports.
pub(super) struct Shape<'a> {
    pub name: &'a str,
    pub direction: Direction,
    pub fields: &'a [(&'a str, usize)],
    /// Whether `count` says how many bytes of `data` are in use.
    pub counts_bytes: bool,
}

/// Declares the ports, and returns each field of `shape` with its place in them.
pub(super) fn ports(m: &Builder, prefix: &str, shape: &Shape) -> Vec<(Signal, Option<Field>)> {
    let home = |&(name, width): &(&str, usize)| match name {
        "last" if width == 1 => "last",
        "count" if shape.counts_bytes => "keep",
        _ if shape.counts_bytes && name != "data" => "user",
        _ => "data",
    };
    let mut placed = vec![(lit(0, 0), None); shape.fields.len()];
    for signal in ["data", "keep", "last", "user"] {
        let members: Vec<usize> =
            (0..placed.len()).filter(|&i| home(&shape.fields[i]) == signal).collect();
        let room = |i: usize| match signal {
            "data" => shape.fields[i].1.next_multiple_of(8),
            "keep" => shape.fields[0].1 / 8,
            _ => shape.fields[i].1,
        };
        let total = members.iter().map(|&i| room(i)).sum();
        let (word, Some(port)) = m.port(&format!("{prefix}{signal}"), shape.direction, total)
        else {
            continue;
        };
        let (mut low, mut parts, mut layout) = (0, Vec::new(), Vec::new());
        for i in members.into_iter().filter(|&i| room(i) > 0) {
            let (name, width) = shape.fields[i];
            let (wire, unary) = (format!("{}_{name}", shape.name), signal == "keep");
            let value = match shape.direction {
                Direction::In if unary => kept_bytes(word).named(wire),
                Direction::In => word.slice(low, width).named(wire),
                Direction::Out => m.wire(wire, width),
            };
            let width = if unary { total } else { width };
            parts.push(value.resize(room(i)));
            layout.push(format!("{name} at bit {low} ({width} wide)"));
            placed[i] = (value, Some(Field { name: name.to_owned(), port, low, width, unary }));
            low += room(i);
        }
        if shape.direction == Direction::Out {
            word.drive(cat(parts));
        }
        let note = match signal {
            "keep" => "bytes in use, from byte 0 up without a gap".to_owned(),
            "last" => "1 on a packet's last beat".to_owned(),
            _ => layout.join(", "),
        };
        draft::with(|draft| draft.module.ports[port].note = note);
    }
    placed
}

/// The number of bytes up to the last one kept.
fn kept_bytes(keep: Signal) -> Signal {
    let none = lit(count_bits(keep.width()), 0);
    keep.bits().into_iter().enumerate().fold(none, |count, (i, kept)| mux(kept, i + 1, count))
}
