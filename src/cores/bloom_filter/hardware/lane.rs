//! One stream of keys: hash, positions, and the test of their bits.

use crate::blocks::bloom::{WORD_BITS, bank};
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
    let indexer = core.indexer();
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
        m.output_stream("result", &result);

        m.comment("Count the keys in flight: no more than the registers on their way.");
        let (enters, leaves) = (key.fire() & whole, result.fire());
        let in_flight = occupancy(m, "in_flight", 7, enters, leaves);
        m.output("quiet", !open & !in_flight.any());
    })
}

fn is_serial(core: &BloomFilter) -> bool {
    core.storage == Storage::Ram && core.num_hashes > 1
}

/// Beats of `last`, and `position0` and up: all of a key's at once, or one at a time. The fields
/// other than `seeds` go along.
fn positions(core: &BloomFilter, m: &Builder, seeds: &Stream) -> Stream {
    let (indexer, range) = (core.indexer(), core.filter_bits / core.banks());
    m.comment("Combine the folds, and scale each value to the filter.");
    let (source, values, last) = if is_serial(core) {
        let walk = indexer.one_by_one(m, seeds);
        let (value, last) = (walk.field("value"), walk.field("last"));
        (walk, vec![value], last)
    } else {
        let folded = seeds.register(m, "folded");
        let values = indexer.values(folded.field("seeds"));
        (folded, values, lit(1, 1))
    };
    let scaled = values.into_iter().enumerate().map(|(i, value)| {
        let name = format!("position{i}");
        let position = indexer.scale(&name, value, range);
        (name, position)
    });
    let positions = source.with(&source.except(&["seeds", "value", "last"])).plus(scaled);
    let positions = if is_serial(core) { positions.plus([("last", last)]) } else { positions };
    let deep = indexer.adds() || !range.is_power_of_two();
    if deep { positions.register(m, "scaled") } else { positions }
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

/// Testing the decoded positions, which an insert needs anyway, spares a multiplexer for each.
fn test_registers(core: &BloomFilter, m: &Builder, positions: &Stream) -> (Stream, Signal) {
    m.comment("Test the bits, and set them for an insert.");
    let (bits, filter) = (core.filter_bits, m.input("filter", core.filter_bits));
    let decoded = (0..core.num_hashes).map(|i| {
        // Yosys builds one wide decoder from several times the LUTs of rows and columns.
        let (column, row) = positions.field(&format!("position{i}")).split(clog2(WORD_BITS));
        let columns = decode(column, WORD_BITS).named(format!("columns{i}"));
        let rows = lit(bits, u32::MAX) << cat([lit(column.width(), 0), row]);
        columns.repeat(bits / WORD_BITS) & rows.named(format!("rows{i}"))
    });
    net!(wanted = decoded.reduce(|all, next| all | next).expect("k is at least 1"));
    net!(mark = positions.fire() & positions.field("op").eq(Op::Insert));
    m.output("marks", mux(mark, wanted, 0));
    (positions.clone().plus([("last", lit(1, 1))]), !(wanted & !filter).any())
}
