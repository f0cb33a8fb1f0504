//! A small directed transaction for each core. Its page says in words what happens.

use coreloom::cores::matrix_unit::{Format, Matrix};
use coreloom::cores::*;
use coreloom::netlist::Bits;
use coreloom::{Core, Design, Result, Simulator, Vectors};

use super::waveform::Shown::{self, Binary, Custom, Decimal, Hex, Letter, Named};
use super::waveform::Waveform;

const KEY: [(&str, Shown); 2] = [("data", Letter), ("last", Decimal)];

pub fn of(core: &str) -> Result<Waveform> {
    match core {
        "priority_encoder" => scan(),
        "max_tree" => maxima(),
        "popcount" => counts(),
        "fnv_hash" => hashes(),
        "bloom_index" => positions(),
        "bloom_filter" => membership(),
        "multiplier" => products(),
        "matrix_unit" => dot_products(),
        "matrix_system" => matrix_commands(),
        "swap_learner" => spikes(),
        "neural_array" => inference(),
        "data_generator" => rules(),
        "cam" => look_ups(),
        "semantic_comparator" => comparison(),
        "nearest_memory" => neighbours(),
        "search_memory" => search(),
        "data_cache" => {
            let cache = data_cache::DataCache::builder().size_bytes(128).line_bytes(16);
            let cache = cache.addr_bits(16).lookup(data_cache::Lookup::Parallel).counters(false);
            cache_accesses(cache.build()?, |cache, vectors| data_cache::Driver::new(cache, vectors))
        }
        "cam_cache" => {
            let cache = cam_cache::CamCache::builder().sets(1).ways(4).line_bytes(16);
            let cache = cache.addr_bits(16).counters(false);
            cache_accesses(cache.build()?, |cache, vectors| cam_cache::Driver::new(cache, vectors))
        }
        "fetch_cache" => fetches(),
        _ => panic!("`{core}` has no transaction"),
    }
}

/// Plays `job` without stalls.
fn play<C: Core + Clone + 'static>(
    core: C,
    job: impl FnOnce(&C, &mut Vectors) -> Result<()>,
) -> Result<Waveform> {
    let design = Design::new("dut", core.clone());
    let test = design.test().simulator(Simulator::Builtin).steady();
    Ok(Waveform::new(test.play(|vectors| job(&core, vectors))?.log))
}

/// The elements of a word, from the lowest.
fn elements(word: &Bits, bits: usize, write: impl Fn(u64) -> String) -> String {
    let element = |i| write(word.to_u64() >> (i * bits) & ((1 << bits) - 1));
    (0..word.width() / bits).map(element).collect::<Vec<_>>().join(", ")
}

const NIBBLES: Shown = Custom(|word| elements(word, 4, |it| it.to_string()));
const HALVES: Shown = Custom(|word| elements(word, 16, |it| Format::Fp16.decode(it).to_string()));

fn halves(values: &[f64]) -> Vec<u64> {
    values.iter().map(|&value| Format::Fp16.encode(value)).collect()
}

fn scan() -> Result<Waveform> {
    use priority_encoder::{Driver, PriorityEncoder};
    let waves = play(PriorityEncoder::builder().width(4).scan(true).build()?, |core, vectors| {
        let mut driver = Driver::new(core, vectors);
        [0b1011u8, 0b0000, 0b0100].into_iter().for_each(|word| _ = driver.send(word));
        Ok(())
    })?;
    let out = [("found", Decimal), ("index", Decimal), ("last", Decimal)];
    Ok(waves.stream("in", &[("request", Binary)]).stream("out", &out))
}

fn maxima() -> Result<Waveform> {
    use max_tree::{Driver, MaxTree};
    let core = MaxTree::builder().inputs(3).width(4).index(true).stages(2).build()?;
    let waves = play(core, |core, vectors| {
        let mut driver = Driver::new(core, vectors);
        [[3, 9, 4], [7, 7, 1], [0, 2, 5]].iter().try_for_each(|row| driver.send(row).map(drop))
    })?;
    let out = [("best", Decimal), ("index", Decimal)];
    Ok(waves.stream("in", &[("values", NIBBLES)]).stream("out", &out))
}

fn counts() -> Result<Waveform> {
    use popcount::{Driver, Popcount};
    let waves = play(Popcount::builder().width(8).stages(2).build()?, |core, vectors| {
        let mut driver = Driver::new(core, vectors);
        [0b0000_0101u8, 0b1111_1111, 0].into_iter().for_each(|word| _ = driver.send(word));
        Ok(())
    })?;
    Ok(waves.stream("in", &[("bits", Binary)]).stream("out", &[("count", Decimal)]))
}

fn hashes() -> Result<Waveform> {
    use fnv_hash::{Driver, FnvHash};
    let waves = play(FnvHash::builder().hash_bits(32).build()?, |core, vectors| {
        let mut driver = Driver::new(core, vectors);
        ["foo", "a"].into_iter().for_each(|key| _ = driver.send(key.as_bytes()));
        Ok(())
    })?;
    Ok(waves.stream("key", &KEY).stream("hash", &[("value", Hex)]))
}

fn positions() -> Result<Waveform> {
    use bloom_index::{BloomIndex, Driver};
    let core = BloomIndex::builder().hash_bits(32).filter_bits(256).num_hashes(2).build()?;
    let waves = play(core, |core, vectors| {
        let mut driver = Driver::new(core, vectors);
        ["foo", "a"].into_iter().for_each(|key| _ = driver.send(key.as_bytes()));
        Ok(())
    })?;
    let result = [("id", Hex), ("index0", Decimal), ("index1", Decimal)];
    Ok(waves.stream("key", &KEY).stream("result", &result))
}

fn membership() -> Result<Waveform> {
    use bloom_filter::{BloomFilter, Driver};
    let core = BloomFilter::builder().filter_bits(64).num_hashes(2).build()?;
    let waves = play(core, |core, vectors| {
        let mut driver = Driver::new(core, vectors);
        driver.insert(0, b"cat")?;
        driver.query(0, b"cat")?;
        driver.query(0, b"dog").map(drop)
    })?;
    let key = [KEY[0], KEY[1], ("op", Named(&["query", "insert"]))];
    Ok(waves.stream("key", &key).stream("result", &[("hit", Decimal)]))
}

fn products() -> Result<Waveform> {
    use multiplier::{Driver, Multiplier};
    let waves =
        play(Multiplier::builder().width(8).levels(1).stages(2).build()?, |core, vectors| {
            let mut driver = Driver::new(core, vectors);
            driver.send(0, false, 0x06u8, 0x07u8);
            driver.send(1, false, 0x23u8, 0x6745u16);
            Ok(())
        })?;
    let operands = [("mode", Decimal), ("x", Hex), ("y", Hex)];
    Ok(waves.stream("in", &operands).stream("out", &[("result", Hex)]))
}

fn dot_products() -> Result<Waveform> {
    use matrix_unit::{Driver, MatrixUnit};
    let half = Format::Fp16;
    let core = MatrixUnit::builder().formats(vec![half]).lanes(2).devices(1).stages(3).build()?;
    let waves = play(core, |core, vectors| {
        let mut driver = Driver::new(core, vectors);
        driver.load(half, &Matrix::new(1, halves(&[4.0, -1.0]))?)?;
        for (a, c) in [([1.0, 2.0], 0.0), ([1.5, 2.0], 0.25), ([0.0, 3.0], 10.0)] {
            driver.operate(half, &halves(&a), &halves(&[c]))?;
        }
        Ok(())
    })?;
    let waves = waves.stream("load", &[("column", HALVES)]);
    Ok(waves.stream("op", &[("a", HALVES), ("c", HALVES)]).stream("result", &[("d", HALVES)]))
}

fn matrix_commands() -> Result<Waveform> {
    use matrix_system::{Command, Driver, MatrixSystem};
    let core = MatrixSystem::builder().formats(vec![Format::Fp16]).devices(1).words(8).stages(2);
    let waves = play(core.build()?, |core, vectors| {
        let mut driver = Driver::new(core, vectors);
        let write =
            |d, value| Command::Write { d, data: Bits::new(16, halves(&[value])[0].into()) };
        let (load, multiply) = (Command::LoadMatrix { a: 0 }, Command::Multiply { d: 2, a: 1 });
        let commands = [write(0, 1.5), write(1, 4.0), load, multiply, Command::Read { a: 2 }];
        commands.iter().try_for_each(|command| driver.send(command).map(drop))
    })?;
    let op = Named(&["write", "read", "set_mode", "load_matrix", "multiply"]);
    let command = [("op", op), ("d", Decimal), ("a", Decimal), ("data", HALVES)];
    Ok(waves.stream("cmd", &command).stream("rsp", &[("data", HALVES)]))
}

fn spikes() -> Result<Waveform> {
    use swap_learner::{Driver, Event, SwapLearner};
    let core = SwapLearner::builder().event_types(8).neurons(2).packet_size(3).weights(4);
    let waves = play(core.tl_min(2).tl_max(3).t_fire(3).build()?, |core, vectors| {
        let mut driver = Driver::new(core, vectors);
        [1, 4, 6, 1, 4, 6]
            .into_iter()
            .for_each(|kind| _ = driver.event(Event::new(kind, core.pop_in())));
        Ok(())
    })?;
    let event = [("addr", Decimal), ("mark", Decimal)];
    Ok(waves.stream("in", &event[..1]).stream("out", &event))
}

fn inference() -> Result<Waveform> {
    use neural_array::{Driver, Network, NeuralArray};
    let network = Network::builder(1, 1, 4).thresholds(&[0.5]);
    let network = network.dense(&[1, 1, -1, -1, -1, -1, 1, 1], &[0, 0]).build()?;
    let core = NeuralArray::builder().rows(4).cols(2).cores(1);
    let waves =
        play(core.weight_depth(16).act_depth(16).bias_depth(4).build()?, |core, vectors| {
            let mut driver = Driver::new(core, vectors);
            driver.load(&network)?;
            driver.infer(&[1.0, 1.0, 0.0, 0.0])?;
            driver.infer(&[0.0, 1.0, 1.0, 1.0]).map(drop)
        })?;
    let waves = waves.starting_at("in", 0).stream("in", &[("data", Binary)]);
    Ok(waves.stream("out", &[("data", Binary), ("last", Decimal)]))
}

fn rules() -> Result<Waveform> {
    use data_generator::{DataGenerator, Driver};
    let core = DataGenerator::builder().preset("curve").units(2).frac_bits(0).build()?;
    let waves = play(core, |core, vectors| {
        let mut driver = Driver::new(core, vectors);
        driver.write_rule(0, &[10, 100])?;
        driver.write_rule(1, &[200, 50])?;
        driver.learn(&[10], &[120], 1.0)?;
        driver.infer(&[12]).map(drop)
    })?;
    let command = [("op", Named(&["infer", "learn"])), ("x", Decimal), ("y", Decimal)];
    Ok(waves.stream("cmd", &command).stream("rsp", &[("winner", Decimal), ("y", Decimal)]))
}

fn look_ups() -> Result<Waveform> {
    use cam::{Cam, Driver};
    let waves = play(Cam::builder().entries(4).key_bits(8).build()?, |core, vectors| {
        let mut driver = Driver::new(core, vectors);
        driver.look_up(0x42u8);
        driver.write(3, 0x42u8, 0u8, 0u8);
        driver.look_up(0x42u8);
        Ok(())
    })?;
    let command = [("op", Named(&["look_up", "write"])), ("index", Decimal), ("key", Hex)];
    Ok(waves.stream("cmd", &command).stream("rsp", &[("found", Decimal), ("index", Decimal)]))
}

fn comparison() -> Result<Waveform> {
    use semantic_comparator::{Driver, SemanticComparator};
    let core = SemanticComparator::builder().max_rows(4).lanes(1).hash_bits(32);
    let waves = play(core.filter_bits(64).num_hashes(2).build()?, |core, vectors| {
        let mut driver = Driver::new(core, vectors);
        driver.load(&[("a", 3), ("b", 4)]);
        driver.compare(&[("b", 5), ("c", 6)], false);
        Ok(())
    })?;
    let waves = waves.stream("cmd", &[("op", Named(&["load", "compare"]))]);
    let waves = waves.stream("row", &[("data", Letter), ("coeff", Decimal)]);
    Ok(waves.stream("result", &[("sum", Decimal)]))
}

fn neighbours() -> Result<Waveform> {
    use nearest_memory::{Driver, NearestMemory, Query};
    let core = NearestMemory::builder().rows(2).cols(2).dims_per_element(1).word_bits(3).build()?;
    let waves = play(core, |core, vectors| {
        let mut driver = Driver::new(core, vectors);
        driver.configure(core.switches(2))?;
        driver.store(0, &[0, 4])?;
        driver.store(1, &[2, 3])?;
        driver.query(&[1, 1], Query::nearest(2)).map(drop)
    })?;
    let result = [("index", Decimal), ("dist", Decimal), ("last", Decimal)];
    Ok(waves.stream("q", &[("data", Decimal)]).stream("r", &result))
}

fn search() -> Result<Waveform> {
    use search_memory::{Driver, Op, Program, SearchMemory};
    let waves = play(SearchMemory::builder().cells(2).depth(4).build()?, |core, vectors| {
        let mut driver = Driver::new(core, vectors);
        driver.load(0, b"xABy.AB!".map(u32::from))?;
        driver.run(&Program::find(core, b"AB")).map(drop)
    })?;
    let op = Custom(|op| {
        let named = [Op::C, Op::Ca, Op::Char, Op::CharOut, Op::Shift, Op::Matches, Op::Nop];
        let found = named.into_iter().find(|&it| it as u64 == op.to_u64());
        found.map_or(op.to_u64().to_string(), |op| format!("{op:?}"))
    });
    let waves = waves.starting_at("cmd", 1).stream("cmd", &[("op", op)]);
    Ok(waves
        .stream("arg", &[("data", Letter)])
        .stream("out", &[("cell", Decimal), ("col", Decimal)]))
}

/// A load that misses and one that hits; then a store, and a load of its word.
fn cache_accesses<C: Core + Clone + 'static>(
    cache: C,
    driver: impl for<'a> FnOnce(&C, &'a mut Vectors) -> data_cache::Driver<'a>,
) -> Result<Waveform> {
    use data_cache::Request;
    let waves = play(cache, |cache, vectors| {
        let mut driver = driver(cache, vectors);
        let store = Request::store(0x48, 0xc0de, 0b1111);
        for request in [Request::load(0x40), Request::load(0x44), store, Request::load(0x48)] {
            driver.send(request);
        }
        Ok(())
    })?;
    let low = Custom(|word| format!("{:04x}", word.to_u64() & 0xffff));
    let waves = waves.stream("req", &[("op", Named(&["load", "store"])), ("addr", Hex)]);
    let waves = waves.stream("m_axi_ar", &[("addr", Hex)]).stream("m_axi_r", &[("data", low)]);
    Ok(waves.stream("rsp", &[("rdata", low)]))
}

fn fetches() -> Result<Waveform> {
    use fetch_cache::{Branch, Driver, FetchCache, Resolution};
    let core = FetchCache::builder().size_bytes(1024).line_bytes(16).fetch_bytes(4).addr_bits(16);
    let core = core.btb_entries(16).direction_entries(64).queue_depth(2).reset_pc(0x200);
    let waves = play(core.counters(false).build()?, |core, vectors| {
        let mut driver = Driver::new(core, vectors);
        let jump = Resolution { kind: Branch::Jump, taken: true, last: 3, next: 0x200 };
        (0..2).for_each(|_| driver.resolve(jump));
        Ok(())
    })?;
    let packet = [("pc", Hex), ("taken", Decimal), ("next", Hex)];
    let waves =
        waves.ending_at("pkt", 4).stream("m_axi_ar", &[("addr", Hex)]).stream("m_axi_r", &[]);
    Ok(waves.stream("pkt", &packet).stream("res", &[("next", Hex)]))
}
