//! The ports, and the banks behind them.

mod array;
mod bank;
mod cell;
mod command;
mod crossbar;
mod micro;
mod outputs;
mod sequencer;
mod stripes;

use super::SearchMemory;
use super::instruction::{FLAG_BITS, OP_BITS};
use crate::netlist::{Builder, Stream, count_bits};

const NOTES: &[(&str, &str)] = &[
    ("cmd_op", "the instruction"),
    ("cmd_flags", "from bit 0: hold, up, down, prior, merge, bounded, clear, all, link, corrupt"),
    ("cmd_col", "the lowest column of the range"),
    ("cmd_count", "the columns of the range"),
    ("cmd_dst", "where MOVE writes; with several loaders, the one to use"),
    ("cmd_reverse", "scans the range from its top"),
    ("arg_mask", "1 where a bit is compared or written"),
    ("load_deleted", "the byte is dropped"),
    ("load_last", "1 on a transfer's last beat"),
    ("out_cell", "the byte's cell; for MATCHES, the beat's number"),
    ("out_last", "1 on an instruction's last beat"),
    ("rsp_any", "a cell is matched"),
    ("rsp_first", "the first one, or 0"),
    ("rsp_count", "their number"),
    ("rsp_spill", "a match or a mark fell off an end, or a load did not fit"),
    ("rsp_error", "the instruction was illegal: it did nothing and took no argument"),
    ("unload_last", "1 on a transfer's last beat"),
];

/// The streams into a bank.
struct Inputs {
    cmd: Stream,
    arg: Stream,
    load: Stream,
}

/// The streams out of it.
struct Outputs {
    out: Stream,
    rsp: Stream,
    unload: Stream,
}

fn fields(p: &SearchMemory, stream: &str) -> Vec<(&'static str, usize)> {
    match stream {
        "cmd" => vec![
            ("op", OP_BITS),
            ("flags", FLAG_BITS),
            ("col", p.col_bits()),
            ("count", count_bits(p.depth)),
            ("dst", p.dst_bits()),
            ("reverse", 1),
        ],
        "arg" => vec![("data", p.byte_bits), ("mask", p.byte_bits)],
        _ => vec![("data", p.byte_bits), ("deleted", 1), ("last", 1)],
    }
}

pub(super) fn build(p: &SearchMemory, m: &Builder) {
    let banks = if p.banks == 1 { String::new() } else { format!("{} banks of ", p.banks) };
    m.about(format!("a searchable memory of {banks}{} words of {} bytes.", p.cells, p.depth));
    m.document(NOTES);
    let host = |host| {
        ["cmd", "arg"].map(|name| m.input_stream(&p.host_stream(name, host), &fields(p, name)))
    };
    let hosts: Vec<[Stream; 2]> = (0..p.hosts).map(host).collect();
    let loads: Vec<Stream> = (0..p.loaders).map(|loader| stripes::gather(p, m, loader)).collect();
    let seats = if p.banks == 1 {
        let [cmd, arg] = hosts[0].clone();
        vec![bank::describe(p, m, &Inputs { cmd, arg, load: loads[0].clone() }).0]
    } else {
        crossbar::describe(p, m, &hosts, &loads)
    };
    for (seat, Outputs { out, rsp, unload }) in seats.iter().enumerate() {
        for (name, stream) in [("out", out), ("rsp", rsp)] {
            match seat < p.hosts {
                true => m.output_stream(&p.host_stream(name, seat), stream),
                false => stream.ready.drive(true),
            }
        }
        match (0..p.loaders).find(|&loader| p.seat_of_loader(loader) == seat) {
            Some(loader) => stripes::scatter(p, m, loader, unload),
            None => unload.ready.drive(true),
        }
    }
}
