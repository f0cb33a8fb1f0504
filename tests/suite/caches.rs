//! The caches' hardware: every combination of policies, clock counts, and an outside AXI model.

use std::collections::BTreeMap;

use coreloom::cores::{
    BtbAlloc, CamCache, CamProbe, CamScheme, DataCache, DataCacheBuilder, FetchCache, FetchFilter,
    Lookup, WayPolicy, WriteMiss,
};
use coreloom::cores::{cam_cache, data_cache, fetch_cache};
use coreloom::{Core, Design, Simulator};
use rayon::prelude::*;

use crate::support::{ROOT, Sandbox};

/// Each of `builders` with each of `values`.
fn cross<B: Clone, V: Copy>(builders: Vec<B>, values: &[V], set: fn(B, V) -> B) -> Vec<B> {
    let each = |builder: B| values.iter().map(move |&value| set(builder.clone(), value));
    builders.into_iter().flat_map(each).collect()
}

/// Verifies every `stride`th core under stalls, bus errors and a reset. Each counter must count in
/// one of them at least, so that its agreement with the model says something.
fn verify_all<C: Core + Clone + std::fmt::Debug + 'static>(
    cores: &[C],
    stride: usize,
    names: fn(&C) -> Vec<String>,
) {
    let verify = |(seed, core): (usize, &C)| {
        let design = Design::new("dut", core.clone());
        let test = design.test().simulator(Simulator::Builtin).seed(seed as u32).count(150);
        let log = test.verify().unwrap_or_else(|error| panic!("{core:?}\n{error}")).log;
        let counts = log.all("ctr_rdata").unwrap().into_iter().map(|beat| beat.number("ctr_rdata"));
        names(core).into_iter().cycle().zip(counts).collect::<Vec<_>>()
    };
    let counts: Vec<_> = cores.par_iter().enumerate().step_by(stride).flat_map(verify).collect();
    let mut totals = BTreeMap::<String, u64>::new();
    for (name, count) in counts {
        let event = name.trim_end_matches(|c: char| c.is_ascii_digit());
        *totals.entry(event.to_owned()).or_default() += count;
    }
    totals.retain(|_, total| *total == 0);
    assert!(totals.is_empty(), "never counted: {totals:?}");
}

fn data_caches() -> Vec<DataCache> {
    use Lookup::*;
    let small = |lookup| DataCache::builder().size_bytes(256).line_bytes(16).lookup(lookup);
    let mut all = [Parallel, Sequential, Mru, Static0, WayHalt].map(small).to_vec();
    all.extend([Pc, Xor].map(|lookup| small(lookup).table_entries(16)));
    all.extend([small(WayHalt).halt_mru(true), small(Wadd).cores(3)]);
    all.extend([true, false].map(|on| small(PartialTag).partial_bits(2).inhibit(on)));
    let all = cross(all, &[false, true], |b, on| if on { b.gate_tags(true) } else { b });
    let all = cross(all, &[false, true], |b, on| if on { b.holiswap(true).epoch(8) } else { b });
    let all = cross(all, &[false, true], DataCacheBuilder::selective_dm);
    let all = cross(all, &[0, 64], DataCacheBuilder::l0_bytes);
    let built = all.into_iter().map(|builder| builder.build().map_err(|error| error.to_string()));
    let reasons = ["cannot go with", "needs a prediction"];
    let legal = |built: Result<DataCache, String>| {
        built.inspect_err(|why| assert!(reasons.iter().any(|r| why.contains(r)), "{why}")).ok()
    };
    let mut cores: Vec<DataCache> = Vec::new();
    for core in built.filter_map(legal) {
        cores.extend((!cores.contains(&core)).then_some(core));
    }
    // 17 lookups, gated or not, with and without swaps; 5 with selective_dm; all with an L0 or not.
    assert_eq!(cores.len(), (17 * 2 + 5) * 2);
    cores
}

fn fetch_caches() -> Vec<FetchCache> {
    use WayPolicy::*;
    let small = FetchCache::builder().size_bytes(1024).btb_entries(16).direction_entries(64);
    let with = |policy| small.clone().ras_entries(2).queue_depth(4).way_policy(policy);
    let mut all = [Parallel, Mru, WpBtb, Footprint].map(with).to_vec();
    all.extend([with(Sawp).sawp_entries(16), with(Footprint).footprint_repair(true)]);
    all.extend([Parallel, Mru].map(|policy| with(policy).holiswap(true).epoch(8)));
    let allocs = [BtbAlloc::AnyFetch, BtbAlloc::AnyBranch, BtbAlloc::Taken];
    let mut all = cross(all, &allocs, |builder, alloc| builder.btb_alloc(alloc));
    all.extend([1, 2, 3].map(|ways| with(WpBtb).btb_branch_ways(ways)));
    let filters = [FetchFilter::None, FetchFilter::Con, FetchFilter::Cep, FetchFilter::Nfp];
    let all = cross(all, &filters, |builder, filter| builder.filter(filter));
    all.into_iter().map(|builder| builder.build().unwrap()).collect()
}

#[test]
fn some_policy_combinations_equal_the_model() {
    verify_all(&data_caches(), 4, DataCache::counter_names);
    verify_all(&fetch_caches(), 13, FetchCache::counter_names);
}

#[test]
#[ignore = "slow"]
fn every_policy_combination_equals_the_model() {
    verify_all(&data_caches(), 1, DataCache::counter_names);
    verify_all(&fetch_caches(), 1, FetchCache::counter_names);
}

#[test]
fn every_cam_combination_equals_the_model() {
    let small = CamCache::builder().sets(2).ways(5).line_bytes(8).addr_bits(12);
    let mut all = vec![small.clone().gen1_ways(2), small.clone().scheme(CamScheme::FullCam)];
    all.push(small.scheme(CamScheme::Lphac).cam_bits(3));
    let all = cross(all, &[CamProbe::Parallel, CamProbe::Serial], |b, probe| b.probe(probe));
    let writes = [Some(WriteMiss::Allocate), Some(WriteMiss::ThroughAllocate), None];
    let all =
        cross(all, &writes, |b, on| on.map_or(b.clone().read_only(true), |m| b.write_miss(m)));
    let cores: Vec<_> = all.into_iter().map(|builder| builder.build().unwrap()).collect();
    verify_all(&cores, 1, CamCache::counter_names);
}

#[test]
fn refusals_say_why() {
    for (args, words) in [
        ("data_cache ways=3", "not a power of two"),
        ("data_cache size_bytes=128", "less than two sets"),
        ("data_cache lookup=wadd gate_tags=false", "which gates them"),
        ("data_cache selective_dm=true holiswap=true", "where a line lives"),
        ("data_cache holiswap=true epoch=8 hot_threshold=8", "not below epoch"),
        ("data_cache cores=2", "needs lookup = \"wadd\""),
        ("cam_cache sets=256 cam_bits=3", "the limit is 16384"),
        ("cam_cache gen1_ways=33", "more than the ways"),
        ("cam_cache addr_bits=8", "no bit for the tag"),
        ("fetch_cache holiswap=true", "spoil the hints"),
        ("fetch_cache btb_branch_ways=1 btb_alloc=taken", "an entry for every packet"),
        ("fetch_cache btb_branch_ways=4", "leaves no other way"),
        ("fetch_cache footprint_repair=true", "needs way_policy = \"footprint\""),
        ("fetch_cache filter=con filter_auto_off=true", "needs filter = \"nfp\""),
    ] {
        let args = format!("generate {}", args.replace(' ', " --set "));
        Sandbox::new().run(&args).refuses(&[words, "help:"]);
    }
}

/// Fills the first four ways of a set of 4-byte lines, or of 16-byte ones in two sets, and then
/// sends `requests` as an op and a way. Returns the clock of each response, from the first request.
fn answers(core: impl Core + 'static, beats: u64, requests: &[(u8, u64)]) -> Vec<u64> {
    let design = Design::new("dut", core);
    let outcome = design.test().simulator(Simulator::Builtin).steady().play(|vectors| {
        for (i, &(op, way)) in [(0, 0), (0, 1), (0, 2), (0, 3)].iter().chain(requests).enumerate() {
            if i < 4 {
                vectors.beat("m_axi_ar").skip_rest();
                vectors.wait("m_axi_r", "m_axi_ar");
                (0..beats).for_each(|_| _ = vectors.beat("m_axi_r").skip_rest());
            }
            if i <= 4 {
                vectors.wait("req", "rsp");
            }
            vectors.beat("req").set("op", op).set("addr", 32 * way).skip_rest();
            vectors.beat("rsp").skip_rest();
        }
        Ok(())
    });
    let log = outcome.unwrap().log;
    let [sent, answered] = ["req", "rsp"].map(|channel| log.all(channel).unwrap());
    let memory = 1 + beats;
    assert!(answered[0].cycle() - sent[0].cycle() <= memory + 6, "a miss is slow");
    answered[4..].iter().map(|beat| beat.cycle() - sent[4].cycle()).collect()
}

#[test]
fn clock_counts() {
    let small = |lookup| DataCache::builder().size_bytes(128).line_bytes(16).lookup(lookup);
    let data = |builder: DataCacheBuilder, requests: &[(u8, u64)]| {
        answers(builder.counters(false).build().unwrap(), 4, requests)
    };
    let (each, again) = ([0, 1, 2, 3].map(|way| (0, way)), [(0, 3); 4]);
    assert_eq!(data(small(Lookup::Parallel), &each), [2, 3, 4, 5]);
    assert_eq!(data(small(Lookup::Sequential), &each), [3, 4, 5, 6]);
    assert_eq!(data(small(Lookup::Parallel), &[(1, 0), (0, 0), (1, 1)]), [3, 4, 6]);
    for lookup in [Lookup::Pc, Lookup::Xor, Lookup::Mru, Lookup::PartialTag, Lookup::WayHalt] {
        assert_eq!(data(small(lookup), &again), [2, 3, 4, 5], "{lookup}");
    }
    for gated in [false, true] {
        let requests = [(0, 0), (0, 0), (0, 1), (0, 1)];
        assert_eq!(data(small(Lookup::Mru).gate_tags(gated), &requests), [3, 4, 6, 7]);
    }
    assert_eq!(data(small(Lookup::Wadd), &again), [2, 4, 6, 8]);
    let swapping = small(Lookup::Parallel).holiswap(true).epoch(4).log_counters(false);
    assert_eq!(data(swapping, &[(0, 2); 4]), [2, 3, 10, 11]);

    let cam = CamCache::builder().sets(1).ways(4).line_bytes(4).gen1_ways(2).counters(false);
    let requests = [(0, 3), (0, 2), (0, 3), (0, 0)];
    assert_eq!(answers(cam.clone().build().unwrap(), 1, &requests), [2, 3, 4, 6]);
    assert_eq!(answers(cam.probe(CamProbe::Serial).build().unwrap(), 1, &requests), [3, 5, 7, 11]);
}

fn cocotb(core: &str, settings: &str, test: &str) {
    let sandbox = Sandbox::new();
    let sets = format!(" counters=false addr_bits=16 {settings}").replace(' ', " --set ");
    sandbox.run(&format!("generate {core}{sets}")).exits(0);
    let (script, folder) = (format!("{ROOT}/tests/cocotb/caches.py"), format!("generated/{core}"));
    let out = sandbox.tool("", "python3", &[&script, &folder, test]).exits(0).out;
    assert!(
        out.contains("PASS=1 FAIL=0"),
        "{settings}: {}",
        &out[out.len().saturating_sub(3000)..]
    );
}

const SMALL_FETCH: &str = "size_bytes=1024 btb_entries=32 direction_entries=64";

#[test]
fn cocotbext_axi_serves_each_cache() {
    cocotb("data_cache", "size_bytes=512 table_entries=16", "requests");
    cocotb("cam_cache", "sets=2 ways=5", "requests");
    cocotb("fetch_cache", SMALL_FETCH, "free_running");
}

#[test]
fn the_fetch_unit_delivers_a_packet_a_clock() {
    cocotb(
        "fetch_cache",
        &format!("{SMALL_FETCH} way_policy=footprint queue_depth=4"),
        "full_speed",
    );
    cocotb("fetch_cache", SMALL_FETCH, "full_speed");
}

#[test]
#[ignore = "slow"]
fn cocotbext_axi_serves_other_policies() {
    for settings in ["lookup=wadd holiswap=true epoch=4", "l0_bytes=64", "data_bits=128"] {
        cocotb("data_cache", &format!("size_bytes=512 {settings}"), "requests");
    }
    cocotb("cam_cache", "sets=2 ways=5 data_bits=8 probe=serial write_miss=allocate", "requests");
    for settings in [
        "way_policy=sawp sawp_entries=16 filter=nfp",
        "way_policy=footprint filter=con queue_depth=1",
        "way_policy=mru holiswap=true epoch=4 filter=cep",
        "btb_branch_ways=2 fetch_bytes=4 bus_bits=128",
    ] {
        cocotb("fetch_cache", &format!("{SMALL_FETCH} {settings}"), "free_running");
    }
}

/// The counters that a log's first reading shows, by name.
fn counters_read(log: &coreloom::Log, names: Vec<String>) -> BTreeMap<String, u64> {
    let values = log.all("ctr_rdata").unwrap().into_iter().map(|beat| beat.number("ctr_rdata"));
    names.into_iter().zip(values).collect()
}

#[test]
fn the_public_model_follows_a_dirty_line_out() {
    use data_cache::{Op, Request};
    let cache = DataCache::builder().size_bytes(64).ways(2).line_bytes(16).build().unwrap();
    let mut model = cache.model();
    let stored = model.access(Request::store(0x24, 7, 1));
    assert_eq!((stored.hit, stored.way, stored.refilled), (false, Some(0), true));
    let mut fork = model.clone();
    assert_eq!(model.access(Request::load(0x40)).way, Some(1));
    assert_eq!(model.access(Request::load(0x60)).written_back, [0x20]);
    // The address wraps round, and a hint without a port changes nothing.
    assert!(fork.access(Request::load(1 << 32 | 0x20).core(5)).hit);
    assert_eq!(fork.access(Request::new(Op::FlushAll, 0)).written_back, [0x20]);
    let counters = ["load_misses", "tag_reads_1", "stall_miss", "unknown"];
    assert_eq!(counters.map(|name| model.counter(name)), [Some(2), Some(3), None, None]);
}

#[test]
fn the_public_driver_plays_requests_and_refuses_what_does_not_fit() {
    use cam_cache::{Driver, Op, Request};
    let cache = CamCache::builder().sets(1).ways(2).addr_bits(12).build().unwrap();
    let design = Design::new("dut", cache.clone());
    let test = design.test().simulator(Simulator::Builtin);
    let outcome = test.clone().play(|vectors| {
        let mut driver = Driver::new(&cache, vectors);
        driver.send(Request::store(0x100, 0x1122_3344, 0b1111));
        driver.send(Request::store(0x100, 0xff00, 0b0010));
        driver.send(Request::new(Op::FlushLine, 0x100));
        assert_eq!(driver.send(Request::load(0x100)), 0x1122_ff44);
        assert_eq!(driver.model().counter("writebacks"), Some(1));
        driver.read_counters();
        Ok(())
    });
    assert_eq!(counters_read(&outcome.unwrap().log, cache.counter_names())["accesses"], 3);
    let refused = test.play(|vectors| {
        Driver::new(&cache, vectors).send(Request::load(0x1000));
        Ok(())
    });
    assert!(refused.unwrap_err().to_string().contains("12-bit `addr`"));
}

#[test]
fn the_public_driver_teaches_the_fetch_unit_a_loop() {
    use fetch_cache::{Branch, Driver, Resolution};
    let small = FetchCache::builder().size_bytes(1024).btb_entries(16).direction_entries(64);
    let cache = small.queue_depth(2).reset_pc(0x200).build().unwrap();
    let mut model = cache.model();
    assert_eq!([(); 3].map(|()| model.fetch().map(|it| it.pc)), [Some(0x200), Some(0x210), None]);
    let design = Design::new("dut", cache.clone());
    let outcome = design.test().simulator(Simulator::Builtin).play(|vectors| {
        let mut driver = Driver::new(&cache, vectors);
        for _ in 0..5 {
            assert_eq!(driver.oldest().pc, 0x200);
            driver.resolve(Resolution { kind: Branch::Jump, taken: true, last: 15, next: 0x200 });
        }
        driver.read_counters();
        Ok(())
    });
    let counters = counters_read(&outcome.unwrap().log, cache.counter_names());
    assert_eq!((counters["resolves"], counters["redirects"]), (5, 1));
}

#[test]
fn the_model_alone_prices_and_plots_no_clocks() {
    let sandbox = Sandbox::new();
    sandbox.write("stalls.toml", "unit = 'pJ'\n[[energy]]\ndata_reads = 1\nstall_cycles = 2\n");
    for core in ["data_cache", "cam_cache", "fetch_cache"] {
        let trace = format!("{ROOT}/examples/caches/transpose.trace");
        let run = |args: &str| {
            sandbox.run(&format!("run {core} --trace {trace} --sim model --json {args}")).json()
        };
        let stats = &run("--energy stalls.toml")["stats"];
        for name in ["cycles", "stall_miss", "stall_cycles", "energy", "energy_per_access"] {
            assert!(stats.get(name).is_some_and(|value| value.is_null()), "{core} {name}");
        }
        let rows = &run("--compare ways=4,ways=8 --plot chart.svg")["results"];
        assert_eq!(rows[0]["relative_energy"], 1.0);
        let chart = sandbox.read("chart.svg");
        assert!(chart.contains("Misses") && !chart.contains("Stalls"), "{core}");
    }
}

#[test]
fn describe_lists_the_codes_and_counters() {
    let described = Sandbox::new().run("describe data_cache --json").json().to_string();
    let names = DataCache::builder().build().unwrap().counter_names();
    for name in names.iter().map(String::as_str).chain(["flush_all", "second_probe"]) {
        assert!(described.contains(&format!("\"{name}\"")), "{name}");
    }
}
