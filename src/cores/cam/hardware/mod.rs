mod slices;

use super::{Cam, Op, Style};
use crate::blocks::cam::{Update, matches, several};
use crate::blocks::{Priority, PriorityEncoder, decode};
use crate::netlist::{Builder, Code, Collision, Signal, Stream, index_bits, net};

pub(super) fn build(core: &Cam, m: &Builder) {
    let kind = if core.ternary { "ternary" } else { "binary" };
    m.about(format!("a {kind} CAM of {} keys of {} bits.", core.entries, core.key_bits));
    m.document(&[
        ("cmd_op", &Op::legend()),
        ("cmd_index", "the entry to write or erase"),
        ("cmd_key", "the key to look up, or to store"),
        ("cmd_mask", "stored by a write: 1 where the key counts"),
        ("cmd_value", "stored by a write"),
        ("rsp_found", "an entry matches; if none does, every field is 0"),
        ("rsp_multiple", "more than one entry matches"),
        ("rsp_index", "the lowest entry that matches"),
        ("rsp_value", "that entry's value"),
    ]);
    let fields = [
        ("op", Op::width()),
        ("index", index_bits(core.entries)),
        ("key", core.key_bits),
        ("mask", if core.ternary { core.key_bits } else { 0 }),
        ("value", core.value_bits),
    ];
    let cmd = m.input_stream("cmd", &fields);
    m.comment("Hold the command.");
    let decoded = [("looks", Op::LookUp), ("writes", Op::Write), ("erases", Op::Erase)]
        .map(|(name, op)| (name, cmd.field("op").eq(op)));
    let cmd = cmd.with(&cmd.except(&["op"])).plus(decoded);
    let (searched, hits) = match core.style {
        Style::Registers => in_registers(core, m, cmd.register(m, "held")),
        Style::Ram => slices::search(core, m, &cmd),
    };
    let hits = hits.gate(searched.field("looks"));
    let compared = searched.plus([("hits", hits)]).register(m, "compared");

    m.comment("The lowest match wins.");
    let hits = compared.field("hits");
    let winner = PriorityEncoder::new(Priority::Lsb).build(m, "pick", hits);
    let outcome = [("found", winner.found), ("multiple", several(hits)), ("winner", winner.index)];
    let picked = compared.plus(outcome).register(m, "picked");
    let (answer, value) = match core.value_bits {
        0 => (picked.clone(), picked.field("value")),
        _ => values(core, m, &picked),
    };
    let [found, multiple, index] = ["found", "multiple", "winner"].map(|name| answer.field(name));
    let fields = [("found", found), ("multiple", multiple), ("index", index), ("value", value)];
    m.output_stream("rsp", &answer.with(&fields));
}

fn in_registers(core: &Cam, m: &Builder, held: Stream) -> (Stream, Signal) {
    m.comment("Compare the key with every entry.");
    net!(chosen = decode(held.field("index"), core.entries).gate(held.valid));
    let update = Update {
        write: chosen.gate(held.field("writes")).named("write"),
        erase: chosen.gate(held.field("erases")).named("erase"),
        key: held.field("key"),
        mask: core.ternary.then(|| held.field("mask")),
    };
    net!(hits = matches(m, update, &[held.field("key")])[0]);
    (held, hits)
}

/// The beats of `picked` a clock later, and their winners' values.
fn values(core: &Cam, m: &Builder, picked: &Stream) -> (Stream, Signal) {
    m.comment("Values are written where they are read, which keeps the commands in order.");
    let ram = m.memory("values", core.value_bits, core.entries, Collision::Undefined);
    let answer = picked.register(m, "answer");
    ram.write(picked.valid & picked.field("writes"), picked.field("index"), picked.field("value"));
    let value = ram.read(m, "value", picked.ready, picked.field("winner"));
    let found = answer.field("found");
    (answer, value.gate(found))
}
