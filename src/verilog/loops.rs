//! The text that stands for a loop's ports inside it.

use super::expression::{Expressions, literal};
use crate::netlist::Bits;
use crate::netlist::ir::{Child, Feed, Repeat};

/// For each port of the loop `child`, the part of its module's net that lane `index` has.
pub(super) fn ports(
    text: &Expressions,
    child: &Child,
    repeat: &Repeat,
    index: &str,
) -> Vec<String> {
    let ports = child.module.0.ports.iter().zip(child.pins.iter().flatten());
    let port = |((port, &pin), feed): ((&crate::netlist::ir::Port, _), &Feed)| {
        let at_zero = |low: usize, stride: isize| low as isize - stride * repeat.first as isize;
        match *feed {
            Feed::Whole => text.value(pin),
            Feed::Part { low, stride: 0 } => text.part(pin, low, port.width),
            Feed::Part { low, stride } => {
                let (bus, place) =
                    (&text.nets.names[pin], linear(stride, index, at_zero(low, stride)));
                match port.width {
                    1 => format!("{bus}[{place}]"),
                    width => format!("{bus}[{place}+:{width}]"),
                }
            }
            Feed::Counted { low, stride } => {
                counted(port.width, stride, index, at_zero(low, stride))
            }
        }
    };
    ports.zip(&repeat.feeds).map(port).collect()
}

/// `stride * index + offset`, as short as it goes.
fn linear(stride: isize, index: &str, offset: isize) -> String {
    let term =
        if stride.abs() == 1 { index.to_owned() } else { format!("{}*{index}", stride.abs()) };
    match offset {
        _ if stride < 0 => format!("{offset}-{term}"),
        0 => term,
        _ => format!("{term}{offset:+}"),
    }
}

/// The same as a value of `width` bits.
fn counted(width: usize, stride: isize, index: &str, offset: isize) -> String {
    let number = |value: isize| literal(&Bits::new(width, value.unsigned_abs() as u128));
    let index = format!("{index}[{}:0]", width - 1);
    let term = if stride == 1 { index.clone() } else { format!("{}*{index}", number(stride)) };
    match offset {
        0 if stride == 1 => index,
        0 => format!("({term})"),
        _ => format!("({term} {} {})", if offset < 0 { '-' } else { '+' }, number(offset)),
    }
}
