mod control;
mod lane;

use super::{BloomFilter, Command, Op, Storage};
use crate::netlist::{Builder, Code, Instance, Signal, all, net};

pub(super) fn build(core: &BloomFilter, m: &Builder) {
    build_with(core, m, None);
}

pub(super) fn build_with(core: &BloomFilter, m: &Builder, hashed: lane::Hashed) {
    m.about(format!(
        "a Bloom filter of {} bits, {} for each key.",
        core.filter_bits, core.num_hashes
    ));
    let insert = if core.lanes == 1 { "for an insert, before it" } else { "0 for an insert" };
    m.document(&[
        ("key_op", &format!("{}; read on the last beat", Op::legend())),
        ("result_hit", &format!("all the key's bits are set; {insert}")),
        ("cmd_op", &Command::legend()),
        ("cmd_addr", "word a holds bits 32a and up"),
        ("cmd_data", "the word to write, or to OR in"),
        ("rsp_data", "the word that a read asked for, else 0"),
    ]);
    let module = lane::define(core, m, hashed);
    let lane = |i: usize| {
        let key = lane::input(core, m, &core.channel("key", i), hashed);
        let lane = m.instance(core.channel("lane", i), &module);
        lane.feed("key", &key);
        m.output_stream(&core.channel("result", i), &lane.stream(m, "result"));
        lane
    };
    let lanes: Vec<Instance> = (0..core.lanes).map(lane).collect();
    let outputs = |port| lanes.iter().map(|lane| lane.output(port)).collect::<Vec<_>>();
    net!(quiet = all(outputs("quiet")));
    let inputs = match core.storage {
        Storage::Reg => {
            control::for_registers(core, m, quiet, or_tree("marks", &outputs("marks"), 0))
        }
        _ if core.bank_stages() > 0 => {
            control::for_pipelined_rams(core, m, quiet, or_tree("fetched", &outputs("fetched"), 0))
        }
        _ => control::for_rams(core, m, quiet, or_tree("fetched", &outputs("fetched"), 0)),
    };
    for lane in &lanes {
        for &(port, value) in &inputs {
            lane.connect(port, value);
        }
    }
}

/// The OR of the `words` of the lanes from `first` on.
fn or_tree(name: &str, words: &[Signal], first: usize) -> Signal {
    if let [only] = words {
        return *only;
    }
    let size = words.len().div_ceil(4);
    let parts =
        words.chunks(size).enumerate().map(|(i, part)| or_tree(name, part, first + i * size));
    let joined = parts.reduce(|all, next| all | next).expect("there is a lane");
    joined.named(format!("{name}_{}_{first}", first + words.len() - 1))
}
