//! One stream of keys: hash, positions, and the test of their bits.

use crate::blocks::apart::or_bus;
use crate::blocks::bloom::{BYTE_BITS, WORD_BITS, bank, pipelined_bank};
use crate::blocks::{decode, occupancy};
use crate::cores::bloom_filter::{BloomFilter, Op, Storage};
use crate::netlist::{Builder, Module, Signal, Stream, all, cat, clog2, index_bits, lit, mux, net};

/// The fields of keys that come hashed, if they do.
pub(super) type Hashed<'a> = Option<&'a [(&'a str, usize)]>;

/// Declares a stream of keys.
pub(super) fn input(core: &BloomFilter, m: &Builder, name: &str, hashed: Hashed) -> Stream {
    match hashed {
        Some(fields) => m.input_stream(name, &[fields, &[("op", 1)]].concat()),
        None => core.indexer().input(m, name, &[("op", 1)]),
    }
}

pub(super) fn define(core: &BloomFilter, m: &Builder, hashed: Hashed) -> Module {
    let indexer = core.deepened_indexer();
    m.define("lane", |m| {
        m.about("one stream of keys into the filter.");
        m.document(&[("hold", "lets no new key start"), ("quiet", "no key is in flight")]);
        let offered = input(core, m, "key", hashed);
        m.comment("A command holds off new keys, but lets a started one finish.");
        let open = if hashed.is_some() { lit(1, 0) } else { m.reg_reset("open", 1, 0) };
        net!(admit = open | !m.input("hold", 1));
        let key = m.stream("admitted", offered.valid & admit, &offered.except(&[]));
        offered.ready.drive(key.ready & admit);
        let (seeds, whole) = if hashed.is_some() {
            (key.clone(), lit(1, 1))
        } else {
            open.set_if(key.fire(), !indexer.is_last(&key));
            let seeds = indexer.seeds(m, &key);
            (seeds.with(&seeds.except(&["id"])), indexer.is_last(&key))
        };

        let positions = positions(core, m, &seeds);
        let (tested, found) = match core.storage {
            Storage::Reg => test_registers(core, m, &positions),
            _ if core.bank_stages() > 0 => test_pipelined_banks(core, m, &positions),
            _ => test_banks(core, m, &positions),
        };

        m.comment("A key hits when all its bits were set.");
        let (last, so_far) = (tested.field("last"), m.reg_reset("so_far", 1, 1));
        let found = if is_serial(core) { so_far & found } else { found };
        so_far.set_if(tested.fire(), last | found);
        let hit = if core.lanes == 1 { found } else { found & tested.field("op").eq(Op::Query) };
        let verdict = m.stream("verdict", tested.valid & last, &[("hit", hit)]);
        let carried = hashed.into_iter().flatten().filter(|field| field.0 != "seeds");
        let verdict = verdict.plus(carried.map(|&(name, _)| (name, tested.field(name))));
        tested.ready.drive(verdict.ready);
        let result = verdict.register(m, "answer");
        // A stall then starts from a register, and has the whole clock to reach every stage.
        let result = if core.spare_stages() > 0 { result.skid(m, "held") } else { result };
        m.output_stream("result", &result);

        m.comment("Count the keys in flight: no more than the registers on their way.");
        let (enters, leaves) = (key.fire() & whole, result.fire());
        let in_flight = occupancy(m, "in_flight", 7.max(core.stages + 1), enters, leaves);
        m.output("quiet", !open & !in_flight.any());
    })
}

fn is_serial(core: &BloomFilter) -> bool {
    core.storage == Storage::Ram && core.num_hashes > 1
}

/// Beats of `last`, and `position0` and up: all of a key's at once, or one at a time. The fields
/// other than `seeds` go along.
fn positions(core: &BloomFilter, m: &Builder, seeds: &Stream) -> Stream {
    let indexer = core.deepened_indexer();
    m.comment("Combine the folds, and scale each value to the filter.");
    let source =
        if is_serial(core) { indexer.one_by_one(m, seeds) } else { seeds.register(m, "folded") };
    indexer.positions(m, &source, "position", core.bank_bits())
}

/// The beats of `positions` a clock later, and whether their bits were set.
fn test_banks(core: &BloomFilter, m: &Builder, positions: &Stream) -> (Stream, Signal) {
    let (banks, words) = (core.banks(), core.words() / core.banks());
    m.comment("Test the bits, and set them for an insert.");
    let tested = positions.register(m, "tested");
    net!(test = positions.fire());
    net!(mark = tested.valid & tested.field("op").eq(Op::Insert));
    let (fetch, store) = (m.input("fetch", banks), m.input("store", banks));
    let shared = [
        ("fetch_address", index_bits(words)),
        ("store_address", index_bits(words)),
        ("store_data", WORD_BITS),
        ("store_keep", 1),
    ]
    .map(|(port, width)| (port, m.input(port, width)));
    let (module, mut found, mut fetched) = (bank(m, words), Vec::new(), lit(WORD_BITS, 0));
    for i in 0..banks {
        let unit = m.instance(format!("bank{i}"), &module);
        unit.connect("test", test).connect("position", positions.field(&format!("position{i}")));
        unit.connect("mark", mark).connect("fetch", fetch.bit(i)).connect("store", store.bit(i));
        for (port, value) in shared {
            unit.connect(port, value);
        }
        found.push(unit.output("found"));
        fetched |= unit.output("fetched");
    }
    m.output("fetched", fetched);
    (if is_serial(core) { tested } else { tested.plus([("last", lit(1, 1))]) }, all(found))
}

/// The same, two or three clocks later.
fn test_pipelined_banks(core: &BloomFilter, m: &Builder, positions: &Stream) -> (Stream, Signal) {
    let (banks, bytes) = (core.banks(), core.bank_bits() / BYTE_BITS);
    m.comment("Test the bits, and set them for an insert. A bank's stages move together.");
    let valid = m.reg_reset("testing", 2, 0);
    let tested = m.stream("tested", valid.msb(), &[]);
    net!(advance = !tested.valid | tested.ready);
    positions.ready.drive(advance);
    valid.set_if(advance, cat([positions.valid, valid.bit(0)]));
    let tested = tested.plus(positions.fields().map(|(name, value)| {
        let reading = m.capture(format!("reading_{name}"), advance, value);
        (name, m.capture(format!("tested_{name}"), advance, reading))
    }));
    net!(mark = positions.valid & positions.field("op").eq(Op::Insert));
    let (fetch, store) = (m.input("fetch", banks), m.input("store", banks));
    let shared =
        [("fetch_address", index_bits(bytes)), ("store_data", BYTE_BITS), ("store_keep", 1)]
            .map(|(port, width)| (port, m.input(port, width)));
    let (module, mut found, mut fetched) = (pipelined_bank(m, bytes), vec![], lit(BYTE_BITS, 0));
    for i in 0..banks {
        let unit = m.instance(format!("bank{i}"), &module);
        unit.connect("advance", advance).connect("mark", mark);
        unit.connect("position", positions.field(&format!("position{i}")));
        unit.connect("fetch", fetch.bit(i)).connect("store", store.bit(i));
        for (port, value) in shared {
            unit.connect(port, value);
        }
        found.push(unit.output("found"));
        fetched |= unit.output("fetched");
    }
    m.output("fetched", fetched);
    let tested = if is_serial(core) { tested } else { tested.plus([("last", lit(1, 1))]) };
    let tested = tested.plus([("found", cat(found))]);
    let tested = if core.bank_stages() > 1 { tested.register(m, "gathered") } else { tested };
    let found = tested.field("found").all();
    (tested, found)
}

/// Testing the decoded positions, which an insert needs anyway, spares a multiplexer for each.
fn test_registers(core: &BloomFilter, m: &Builder, positions: &Stream) -> (Stream, Signal) {
    m.comment("Test the bits, and set them for an insert.");
    let filter = m.input("filter", core.filter_bits);
    // Yosys builds one wide decoder from several times the LUTs of rows and columns.
    let decoded = |i: usize| {
        let (column, row) = positions.field(&format!("position{i}")).split(clog2(WORD_BITS));
        let rows = decode(row, core.words()).named(format!("rows{i}"));
        (rows, decode(column, WORD_BITS).named(format!("columns{i}")))
    };
    let (rows, columns): (Vec<_>, Vec<_>) = (0..core.num_hashes).map(decoded).unzip();
    let word = |row: usize| {
        let in_row = cat(rows.iter().map(|rows| rows.bit(row)));
        m.scope(format!("word{row}"), || or_bus(m, "wanted", in_row, &columns))
    };
    net!(wanted = cat((0..core.words()).map(word)));
    net!(mark = positions.fire() & positions.field("op").eq(Op::Insert));
    m.output("marks", mux(mark, wanted, 0));
    (positions.clone().plus([("last", lit(1, 1))]), !(wanted & !filter).any())
}
