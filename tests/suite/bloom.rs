//! The Bloom cores on real keys, and their clock counts.

use coreloom::cores::bloom_filter::Driver;
use coreloom::cores::{
    BloomFilter, BloomFilterBuilder, BloomIndex, BloomStorage, FnvHash, HashArch,
};
use coreloom::{Core, Design, Log, Simulator, Vectors};
use serde_json::Value;

use crate::support::Sandbox;

/// The rate of hits among keys that were not inserted. The inserted ones must all hit.
fn false_positives(inserted: &[String], others: &[String]) -> f64 {
    let sandbox = Sandbox::new();
    sandbox.write("a", inserted.join("\n")).write("b", [inserted, others].concat().join("\n"));
    let run =
        sandbox.run("run bloom_filter --set filter_bits=10240 --insert a --query b --json").json();
    assert_eq!(run["stats"]["simulator"], "verilator");
    let (own, rest) = run["results"].as_array().unwrap().split_at(inserted.len());
    assert!(own.iter().all(|result| result["hit"] == true));
    assert_eq!(rest.len(), others.len());
    rest.iter().filter(|result| result["hit"] == true).count() as f64 / rest.len() as f64
}

#[test]
fn false_positives_follow_the_formula() {
    let words = std::fs::read_to_string("/usr/share/dict/american-english").expect("wamerican");
    let words: Vec<String> = words.lines().map(str::to_owned).collect();
    let spread: Vec<String> = words.iter().step_by(100).take(1024).cloned().collect();
    let chosen: std::collections::HashSet<_> = spread.iter().collect();
    let rest: Vec<String> = words.iter().filter(|word| !chosen.contains(word)).cloned().collect();
    let numbers = |stride: usize| (0..50_000).map(|i| (i * stride).to_string()).collect::<Vec<_>>();
    let (sequential, strided) = (numbers(1), numbers(4096));
    for (inserted, others) in
        [(&spread[..], &rest[..]), sequential.split_at(1024), strided.split_at(1024)]
    {
        let rate = false_positives(inserted, others);
        assert!((0.0065..0.0100).contains(&rate), "{rate} after {:?}", &inserted[..3]);
    }
}

#[test]
fn lanes_and_storages_give_the_model_image() {
    let sandbox = Sandbox::new();
    let keys: Vec<String> = (0..23).map(|i| format!("key {i}")).collect();
    sandbox.write("a", keys.join("\n"));
    for storage in [BloomStorage::Ram, BloomStorage::Reg, BloomStorage::Banked] {
        let sets = format!("--set filter_bits=448 --set lanes=3 --set storage={storage}");
        let run = sandbox.run(&format!(
            "run bloom_filter {sets} --insert a --query a --image i --sim builtin --json"
        ));
        assert_eq!(run.json()["stats"]["hits"], 23);
        let mut model =
            BloomFilter::builder().filter_bits(448).storage(storage).build().unwrap().model();
        for key in &keys {
            model.insert(key.as_bytes());
        }
        let words: String = model.words().iter().map(|word| format!("{word:08x}\n")).collect();
        assert_eq!(sandbox.read("i"), format!("// coreloom bloom_filter image 1\n{words}"));
    }
    sandbox.run("run bloom_filter --insert a --image a --sim builtin").exits(2);
    assert_eq!(sandbox.read("a"), keys.join("\n"));
}

fn described(settings: &str) -> (Value, String) {
    let sandbox = Sandbox::new();
    let notes = sandbox.run(&format!("generate bloom_filter {settings}")).exits(0).err;
    let file: toml::Table =
        sandbox.read("generated/bloom_filter/bloom_filter.toml").parse().unwrap();
    (serde_json::to_value(&file["design"]["bloom_filter"]).unwrap(), notes)
}

#[test]
fn sizes_follow_from_capacity_and_rate() {
    for (settings, bits, hashes) in [
        ("--set capacity=1000 --set false_positive_rate=0.01", 9600, 7),
        ("--set capacity=1000 --set false_positive_rate=0.01 --set storage=banked", 9632, 7),
        ("--set capacity=1000 --set false_positive_rate=0.01 --set num_hashes=2", 19008, 2),
        ("--set capacity=1000 --set filter_bits=4096", 4096, 3),
    ] {
        let (design, notes) = described(settings);
        assert_eq!([&design["filter_bits"], &design["num_hashes"]], [bits, hashes], "{settings}");
        assert!(!notes.contains("warning"));
    }
    assert!(
        described("--set capacity=1000 --set false_positive_rate=1e-9").1.contains("out of reach")
    );
}

fn steady(core: impl Core + 'static, stimulus: impl Fn(&mut Vectors)) -> Log {
    let design = Design::new("dut", core);
    let test = design.test().simulator(Simulator::Builtin).steady();
    let outcome = test.play(|vectors| {
        stimulus(vectors);
        Ok(())
    });
    outcome.unwrap().log
}

/// Five keys of two bytes. Returns the clocks between results, and from the first key to its result.
fn pace(core: impl Core + 'static, output: &str) -> (u64, u64) {
    let log = steady(core, |vectors| {
        for i in 0..10u8 {
            vectors
                .beat("key")
                .set("data", i)
                .set("count", 1u8)
                .set("last", i % 2)
                .set_optional("op", 1u8);
        }
        (0..5).for_each(|_| _ = vectors.beat(output).skip_rest());
    });
    let (keys, results) = (log.all("key").unwrap(), log.all(output).unwrap());
    (results[4].cycle() - results[3].cycle(), results[0].cycle() - keys[1].cycle())
}

#[test]
fn stages_are_the_latency_at_the_same_rate() {
    for stages in 1..=8 {
        let hash = FnvHash::builder().stages(stages).build().unwrap();
        assert_eq!(pace(hash, "hash"), (2, stages as u64));
    }
    for stages in [4, 5, 6, 7, 13, 16] {
        let index = BloomIndex::builder().filter_bits(96).stages(stages).build().unwrap();
        assert_eq!(pace(index, "result"), (2, stages as u64));
        for storage in [BloomStorage::Banked, BloomStorage::Reg] {
            let filter = BloomFilter::builder().filter_bits(448).storage(storage).stages(stages);
            assert_eq!(pace(filter.build().unwrap(), "result"), (2, stages as u64), "{storage}");
        }
    }
}

#[test]
fn with_more_stages_commands_go_a_byte_at_a_time() {
    for (op, clocks) in [(0u8, 448 / 8 + 6), (2, 10)] {
        let log =
            steady(BloomFilter::builder().filter_bits(448).stages(7).build().unwrap(), |vectors| {
                vectors.beat("cmd").set("op", op).skip_rest();
                vectors.beat("rsp").set("data", 0u8);
            });
        assert_eq!(log.all("rsp").unwrap()[0].cycle() - log.all("cmd").unwrap()[0].cycle(), clocks);
    }
}

#[test]
fn stages_out_of_reach_are_refused() {
    for (args, words) in [
        ("fnv_hash --set stages=9", ["stages = 9", "8 or fewer"]),
        ("fnv_hash --set stages=2 --set hash_arch=serial", ["stages = 2", "parallel"]),
        ("bloom_index --set stages=1", ["too few", "2 or more"]),
        ("bloom_filter --set stages=3", ["too few", "4 or more"]),
    ] {
        Sandbox::new().run(&format!("generate {args}")).refuses(&words);
    }
}

/// The banks have eight bytes each, so inserts often meet in one while both are on their way.
#[test]
fn at_a_key_a_clock_a_query_sees_the_inserts_just_before_it() {
    for stages in [5, 6, 12] {
        let filter = BloomFilter::builder().storage(BloomStorage::Banked).stages(stages);
        let filter = filter.filter_bits(128).num_hashes(2).build().unwrap();
        let log = steady(filter.clone(), |vectors| {
            let mut driver = Driver::new(&filter, vectors);
            for (number, distance) in (0..12u8).zip([1, 2, 3].into_iter().cycle()) {
                let keys = (0..distance).map(|i| [3 * number + i]);
                keys.clone().for_each(|key| _ = driver.insert(0, &key).unwrap());
                keys.for_each(|key| assert!(driver.query(0, &key).unwrap()));
            }
        });
        let results = log.all("result").unwrap();
        assert_eq!((results.len(), results[47].cycle() - results[0].cycle()), (48, 47));
    }
}

#[test]
fn clock_counts() {
    let serial =
        |bits| FnvHash::builder().hash_bits(bits).hash_arch(HashArch::Serial).build().unwrap();
    assert_eq!(pace(FnvHash::builder().build().unwrap(), "hash"), (2, 1));
    assert_eq!([32, 64, 128, 256].map(|bits| pace(serial(bits), "hash").0), [10, 12, 12, 10]);
    assert_eq!(pace(BloomIndex::builder().build().unwrap(), "result"), (2, 2));
    assert_eq!(pace(BloomIndex::builder().filter_bits(96).build().unwrap(), "result"), (2, 3));
    let filter = |storage| BloomFilter::builder().filter_bits(448).storage(storage);
    let paced = |filter: BloomFilterBuilder| pace(filter.build().unwrap(), "result");
    assert_eq!(paced(filter(BloomStorage::Ram)), (7, 11));
    assert_eq!(paced(filter(BloomStorage::Banked)), (2, 4));
    assert_eq!(paced(filter(BloomStorage::Reg)), (2, 4));
    for (storage, clocks) in
        [(BloomStorage::Ram, 18), (BloomStorage::Banked, 18), (BloomStorage::Reg, 2)]
    {
        let log = steady(filter(storage).build().unwrap(), |vectors| {
            vectors.beat("cmd").skip_rest();
            vectors.beat("rsp").set("data", 0u8);
        });
        assert_eq!(log.all("rsp").unwrap()[0].cycle() - log.all("cmd").unwrap()[0].cycle(), clocks);
    }
}
