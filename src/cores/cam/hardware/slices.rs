//! Keys in RAM. Each slice of a key addresses a row, whose bit for an entry says whether that entry
//! accepts this value of the slice. An entry matches if all the rows say so.

use crate::blocks::decode;
use crate::cores::cam::Cam;
use crate::netlist::{Builder, Collision, Signal, Stream, cat, count_bits, lit, mux, net};

/// Rewrites one entry's bit in some rows: a row is read, changed, and stored two clocks later.
struct Rewriter {
    /// Reset empties every row.
    clearing: Signal,
    step: Signal,
    reading: Signal,
    /// The RAMs are the rewriter's, so no command may enter.
    busy: Signal,
    /// The held command may move on.
    passes: Signal,
}

impl Rewriter {
    fn new(core: &Cam, m: &Builder, held: &Stream, rows_free: Signal) -> Self {
        let (rows, rewritten) = (1_usize << core.slice_width(), core.rows_rewritten());
        let clearing = m.reg_reset("clearing", 1, 1);
        let (step, storing) = (m.reg_reset("step", count_bits(rows), 0), m.reg_reset("tail", 2, 0));
        net!(updates = held.field("writes") | held.field("erases"));
        net!(busy = clearing | held.valid & updates);
        net!(active = busy & rows_free);
        net!(reading = active & !storing.any());
        net!(
            last_read =
                reading & step.eq(mux(clearing, lit(step.width(), rows - 1), rewritten - 1))
        );
        step.set_if(reading, mux(last_read, 0, step + 1));
        storing.set(cat([last_read, storing.bit(0)]));
        clearing.set_if(storing.msb(), 0);
        net!(passes = !updates | storing.msb());
        Self { clearing, step, reading, busy, passes }
    }
}

/// The beats of `cmd` two clocks later, and the entries that match their keys. A block RAM answers
/// late, so a key goes to it at once, and its rows go straight to registers.
pub(super) fn search(core: &Cam, m: &Builder, cmd: &Stream) -> (Stream, Signal) {
    let open = m.wire("open", 1);
    let admitted = m.stream("admitted", cmd.valid & open, &cmd.except(&[]));
    cmd.ready.drive(admitted.ready & open);
    let held = &admitted.register(m, "held");

    m.comment("A write or an erase waits here while it rewrites rows. Reset clears them all.");
    let rows_free = m.wire("rows_free", 1);
    let Rewriter { clearing, step, reading, busy, passes } =
        Rewriter::new(core, m, held, rows_free);
    open.drive(!busy);
    let passing = m.stream("passing", held.valid & passes, &held.except(&[]));
    held.ready.drive(passing.ready & passes);
    let searched = passing.register(m, "searched");
    rows_free.drive(passing.ready);

    let width = core.slice_width();
    let sliced = |key: Signal| key.resize(core.key_bits.next_multiple_of(width)).chunks(width);
    let (keys, masks) = (sliced(held.field("key")), sliced(held.field("mask")));
    let wanted = sliced(cmd.field("key"));
    let old = (!core.ternary).then(|| sliced(old_key(core, m, cmd, held, reading & !clearing)));
    m.comment("A rewritten row is read, registered, and then stored with its change.");
    let (changing, storing) = (m.reg_reset("changing", 1, 0), m.reg_reset("storing", 1, 0));
    changing.set(reading);
    storing.set(changing);
    let chosen = decode(held.field("index"), core.entries) | clearing.repeat(core.entries);
    let chosen = m.delay("chosen", chosen);
    net!(sets = held.field("writes") & !clearing);
    net!(read = !held.valid | passing.ready);

    let module = m.define("slice", |m| slice(core, m));
    let hits = keys.iter().zip(masks).enumerate().map(|(i, (&key, mask))| {
        let row = step.resize(width);
        let (address, accepts) = match &old {
            Some(old) => (mux(clearing, row, mux(step.bit(0), key, old[i])), step.bit(0)),
            None => (row, ((row ^ key) & mask).eq(0)),
        };
        let unit = m.instance(format!("slice{i}"), &module);
        unit.connect("read", read)
            .connect("address", mux(busy, address, wanted[i]).named(format!("address{i}")));
        unit.connect("accepts", sets & accepts).connect("chosen", chosen).connect("store", storing);
        unit.connect("advance", passing.ready);
        unit.output("row")
    });
    (searched, hits.reduce(|all, row| all & row).expect("a key has a slice").named("hits"))
}

/// The key that the held command's entry had.
fn old_key(core: &Cam, m: &Builder, cmd: &Stream, held: &Stream, rewriting: Signal) -> Signal {
    m.comment("An entry's old key names the rows to clear. If it had none, any rows will do.");
    let keys = m.memory("keys", core.key_bits, core.entries, Collision::Undefined);
    keys.write(rewriting, held.field("index"), held.field("key"));
    keys.read(m, "old_key", cmd.ready, cmd.field("index"))
}

fn slice(core: &Cam, m: &Builder) {
    let (width, entries) = (core.slice_width(), core.entries);
    m.about(format!("for each value of {width} key bits, the entries that accept it."));
    m.document(&[
        ("accepts", "with read: the new bit of the chosen entries"),
        ("advance", "a clock after read: registers the row, which a block RAM gives late"),
        ("chosen", "two clocks after read: the entries to change"),
        ("store", "two clocks after read: keeps the changed row"),
    ]);
    let (read, address) = (m.input("read", 1), m.input("address", width));
    let accepts = m.delay("store_accepts", m.delay("change_accepts", m.input("accepts", 1)));
    let rows = m.memory("rows", entries, 1 << width, Collision::Undefined);
    let row = m.capture("row", m.input("advance", 1), rows.read(m, "stored", read, address));
    let chosen = m.input("chosen", entries);
    net!(changed = row & !chosen | chosen.gate(accepts));
    let store_address = m.delay("store_address", m.delay("change_address", address));
    rows.write(m.input("store", 1), store_address, changed);
    m.output("row", row);
}
