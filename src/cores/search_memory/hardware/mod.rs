//! The ports, and the banks behind them.

mod array;
mod bank;
mod cell;
mod chain;
mod command;
mod crossbar;
mod micro;
mod neighbours;
mod outputs;
mod sequencer;
mod stripes;

use self::bank::Bank;
use super::instruction::FLAG_BITS;
use super::{Flag, Op, SearchMemory};
use crate::netlist::{Builder, Code, Stream, count_bits};

const NOTES: &[(&str, &str)] = &[
    ("cmd_col", "the lowest column of the range"),
    ("cmd_count", "the columns of the range"),
    ("cmd_dst", "where MOVE writes; with several loaders, the one to use"),
    ("cmd_reverse", "scans the range from its top"),
    ("arg_data", "a byte to compare or to write"),
    ("arg_mask", "1 where a bit is compared or written"),
    ("load_data", "a byte to store, in address order"),
    ("load_deleted", "the byte is dropped"),
    ("load_last", "1 on a transfer's last beat"),
    ("out_data", "a byte that was read; for MATCHES, some of the match bits"),
    ("out_col", "the byte's column"),
    ("out_cell", "the byte's cell; for MATCHES, the beat's number"),
    ("out_last", "1 on an instruction's last beat"),
    ("rsp_any", "a cell is matched"),
    ("rsp_first", "the first matched cell, or 0"),
    ("rsp_count", "the number of matched cells"),
    ("rsp_spill", "a match or a mark fell off an end, or a load did not fit"),
    ("rsp_error", "the instruction was illegal: it did nothing and took no argument"),
    ("unload_data", "a stored byte, in address order"),
    ("unload_last", "1 on a transfer's last beat"),
];

fn document(m: &Builder) {
    m.document(&[("cmd_op", &Op::legend()), ("cmd_flags", &format!("by bit: {}", Flag::legend()))]);
    m.document(NOTES);
}

/// The streams from a host.
struct Host {
    cmd: Stream,
    arg: Stream,
}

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

fn fields(core: &SearchMemory, stream: &str) -> Vec<(&'static str, usize)> {
    match stream {
        "cmd" => vec![
            ("op", Op::width()),
            ("flags", FLAG_BITS),
            ("col", core.col_bits()),
            ("count", count_bits(core.depth)),
            ("dst", core.dst_bits()),
            ("reverse", 1),
        ],
        "arg" => vec![("data", core.byte_bits), ("mask", core.byte_bits)],
        _ => vec![("data", core.byte_bits), ("deleted", 1), ("last", 1)],
    }
}

pub(super) fn build(core: &SearchMemory, m: &Builder) {
    let banks = if core.banks == 1 { String::new() } else { format!("{} banks of ", core.banks) };
    let (cells, depth) = (core.built_cells(), core.depth);
    m.about(format!("a searchable memory of {banks}{cells} words of {depth} bytes."));
    document(m);
    if cells > core.cells {
        let one = SearchMemory { chain_ports: true, ..core.clone() };
        return chain::build(core, m, &m.define("instance", |m| build(&one, m)));
    }
    stripes::document(core, m);
    let host = |host| {
        let stream = |name| m.input_stream(&core.host_stream(name, host), &fields(core, name));
        Host { cmd: stream("cmd"), arg: stream("arg") }
    };
    let hosts: Vec<Host> = (0..core.hosts).map(host).collect();
    let loads: Vec<Stream> =
        (0..core.loaders).map(|loader| stripes::gather(core, m, loader)).collect();
    let seats = if core.banks == 1 {
        let (cmd, arg) = (hosts[0].cmd.clone(), hosts[0].arg.clone());
        vec![Bank::new(core, m, &Inputs { cmd, arg, load: loads[0].clone() }).outputs]
    } else {
        crossbar::build(core, m, &hosts, &loads)
    };
    for (seat, Outputs { out, rsp, unload }) in seats.iter().enumerate() {
        for (name, stream) in [("out", out), ("rsp", rsp)] {
            match seat < core.hosts {
                true => m.output_stream(&core.host_stream(name, seat), stream),
                false => stream.ready.drive(true),
            }
        }
        match (0..core.loaders).find(|&loader| core.seat_of_loader(loader) == seat) {
            Some(loader) => stripes::scatter(core, m, loader, unload),
            None => unload.ready.drive(true),
        }
    }
}
