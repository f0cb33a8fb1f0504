//! The caches beside real processors and other people's masters, and the clocks of their ports.

use coreloom::cores::data_cache::{
    CpuPort, DataCache, DataCacheBuilder, Driver, Request, WritePolicy,
};
use coreloom::{Design, Log, Simulator, Vectors, Verdict};

use crate::support::{ROOT, Sandbox};

/// Builds tests/systems/`top`.sv around the generated designs, and runs it. Returns its lines, sorted.
fn run_system(sandbox: &Sandbox, top: &str, cpus: usize) -> Vec<String> {
    let (folder, mut image) = (format!("{ROOT}/tests/systems"), String::new());
    let run = |program: &str, args: String| {
        sandbox.tool("", program, &args.split_whitespace().collect::<Vec<_>>()).exits(0).out
    };
    for cpu in 0..cpus {
        let (start, shared) = (cpu << 17, if cpus > 1 { "-DSHARED" } else { "" });
        let layout = format!(
            "--defsym=__flash={start},--defsym=__flash_size=0x8000,--defsym=__ram={},--defsym=__ram_size=0x8000",
            start + 0x8000
        );
        let target = "-march=rv32i -mabi=ilp32 --specs=picolibc.specs -O2 -Igenerated";
        run(
            "riscv64-unknown-elf-gcc",
            format!("{target} -DCPU={cpu} {shared} -Wl,{layout} {folder}/firmware.c -o firmware"),
        );
        run("riscv64-unknown-elf-objcopy", "-O binary firmware firmware.bin".into());
        image += &format!("@{:x}\n{}", start / 4, run("od", "-An -v -tx4 -w4 firmware.bin".into()));
    }
    sandbox.write("firmware.hex", image);
    let locate = "import pythondata_cpu_picorv32 as it; print(it.data_location)";
    let processor = sandbox.tool("", "python3", &["-c", locate]).exits(0).out;
    let designs: String =
        run("ls", "generated".into()).lines().map(|it| format!(" -y generated/{it}")).collect();
    let flags = "--cc --exe --build --top-module system -Wno-PINMISSING -MAKEFLAGS VM_PARALLEL_BUILDS=0 \
        -MAKEFLAGS OPT_FAST=-Og -MAKEFLAGS OPT_GLOBAL=-O0";
    let sources = format!(
        "{folder}/{top}.sv {folder}/memory.sv {}/picorv32.v {ROOT}/examples/picorv32/simulate.cpp",
        processor.trim()
    );
    run("verilator", format!("{flags} -I{folder} {designs} {sources}"));
    let out = run(&sandbox.path("obj_dir/Vsystem").to_string_lossy(), String::new());
    let mut lines: Vec<String> =
        out.lines().filter(|it| it.contains(": ")).map(str::to_owned).collect();
    lines.sort();
    lines
}

#[test]
fn picorv32_runs_behind_each_cache_with_wires_alone() {
    for cache in ["data_cache --set size_bytes=512", "cam_cache --set sets=2 --set ways=6"] {
        let sandbox = Sandbox::new();
        let keys =
            "--set cpu_port=wishbone --set uncached=[[0x10000000,0x1000]] --set counters=false";
        sandbox.run(&format!("generate {cache} --name l1 {keys}")).exits(0);
        assert_eq!(run_system(&sandbox, "one_cache", 1), ["0: crc ok", "0: sort ok"]);
    }
}

#[test]
fn two_processors_share_an_l2_and_maintain_their_l1s() {
    let sandbox = Sandbox::new();
    sandbox.write("coreloom.toml", include_str!("../systems/shared.toml")).run("generate").exits(0);
    let first = ["code", "crc", "dma", "error", "sort"].map(|what| format!("0: {what} ok"));
    assert_eq!(
        run_system(&sandbox, "shared", 2),
        [&first[..], &["1: crc ok".into(), "1: sort ok".into()]].concat()
    );
}

fn cocotbext_axi_agrees(keys: &str) {
    let sandbox = Sandbox::new();
    let ports =
        "--set cpu_port=axi4 --set cpu_ports=2 --set uncached=[[0x300,0x200]] --set counters=false";
    sandbox.run(&format!("generate {keys} --name l2 --set addr_bits=16 {ports}")).exits(0);
    let script = format!("{ROOT}/tests/cocotb/cache_ports.py");
    let out = sandbox.tool("", "python3", &[&script, "generated/l2"]).exits(0).out;
    assert!(out.contains("PASS=1 FAIL=0"), "{out}");
}

#[test]
fn cocotbext_axi_drives_every_kind_of_burst() {
    cocotbext_axi_agrees("data_cache --set size_bytes=512 --set ways=2 --set bus_bits=64");
}

#[test]
#[ignore = "slow"]
fn cocotbext_axi_drives_the_other_policies() {
    cocotbext_axi_agrees("data_cache --set size_bytes=512 --set write_policy=through");
    cocotbext_axi_agrees("data_cache --set size_bytes=512 --set lookup=wadd");
    cocotbext_axi_agrees("cam_cache --set sets=2 --set ways=5");
}

fn small() -> DataCacheBuilder {
    DataCache::builder().size_bytes(256).ways(2).addr_bits(16).counters(false)
}

/// The steady pass of `script`, which follows a load that brings in the line at 0.
fn played(cache: DataCacheBuilder, script: impl FnOnce(&DataCache, &mut Vectors)) -> Log {
    let cache = cache.build().unwrap();
    let design = Design::new("cache", cache.clone());
    let play = |vectors: &mut Vectors| {
        script(&cache, vectors);
        Ok(())
    };
    design.test().simulator(Simulator::Builtin).steady().play(play).unwrap().log
}

/// The clocks from each beat of `channel` to the next.
fn gaps(log: &Log, channel: &str) -> Vec<u64> {
    log.all(channel).unwrap().windows(2).map(|pair| pair[1].cycle() - pair[0].cycle()).collect()
}

#[test]
fn writing_through_takes_a_store_on_every_clock() {
    let log = played(small().write_policy(WritePolicy::Through), |cache, vectors| {
        let mut driver = Driver::new(cache, vectors);
        driver.send(Request::load(0));
        (0..16).for_each(|i| _ = driver.send(Request::store(i % 8 * 4, i.into(), 0xf)));
        assert_eq!(driver.send(Request::load(0)), 8);
    });
    assert_eq!(gaps(&log, "rsp")[1..], [1; 16]);
}

#[test]
fn bursts_that_hit_take_a_beat_a_clock() {
    let line = |cache: &DataCache, vectors: &mut Vectors| {
        let mut driver = Driver::new(cache, vectors);
        (0..8).map(|word| driver.send(Request::load(4 * word))).collect::<Vec<u128>>()
    };
    let log = played(small().cpu_port(CpuPort::Wishbone), |cache, vectors| {
        for (word, data) in line(cache, vectors).into_iter().enumerate() {
            vectors
                .beat("cpu_wb")
                .set("adr", word)
                .set("cti", if word < 7 { 2u8 } else { 7 })
                .skip_rest();
            vectors.beat("cpu_wb_rsp").set("dat_r", data).set("err", false);
        }
    });
    assert_eq!(gaps(&log, "cpu_wb"), [[3; 8].as_slice(), &[1; 7]].concat());
    let log = played(small().cpu_port(CpuPort::Axi4), |cache, vectors| {
        let words = line(cache, vectors);
        vectors.beat("s_axi_ar").set("len", 7u8).set("size", 2u8).set("burst", 1u8).skip_rest();
        words
            .into_iter()
            .for_each(|data| _ = vectors.beat("s_axi_r").set("data", data).skip_rest());
    });
    assert_eq!(gaps(&log, "s_axi_r")[1..], [1; 14]);
}

#[test]
fn the_rules_of_the_ports_are_proved() {
    let tiny = || small().size_bytes(64).line_bytes(8).uncached(vec![vec![0x100, 0x100]]);
    for (cache, claims) in [
        (
            tiny().cpu_port(CpuPort::Wishbone).write_policy(WritePolicy::Through),
            ["wishbone", "axi"],
        ),
        (tiny().cpu_port(CpuPort::Axi4).id_bits(1), ["handshakes", "axi"]),
    ] {
        let proofs = Design::new("cache", cache.build().unwrap()).prove().unwrap();
        let found: Vec<_> = proofs.into_iter().map(|it| (it.claim, it.verdict)).collect();
        assert_eq!(found, claims.map(|claim| (claim, Verdict::Complete)));
    }
}

#[test]
fn bad_ranges_and_mixes_are_refused_with_the_reason() {
    let sandbox = Sandbox::new();
    for (keys, words) in [
        (
            "uncached=[[0x1000,0x1000],[0x1fe0,0x40]]",
            &["[0x1fe0, 0x40] overlaps [0x1000, 0x1000]"][..],
        ),
        ("uncached=[[0x1010,0x20]]", &["[0x1010, 0x20] is not aligned", "32"]),
        ("uncached=[[0xffffffe0,0x40]]", &["[0xffffffe0, 0x40] reaches beyond addr_bits = 32"]),
        ("uncached=[[0x1000,0]]", &["is empty"]),
        ("uncached=[0x1000,0x20]", &["not a base and a size"]),
        ("cpu_ports=2", &["needs cpu_port"]),
        ("ways=1 --set lookup=mru", &["no way to choose"]),
        ("l0_bytes=64 --set uncached=[[0,32]]", &["the L0 keeps every load"]),
        ("bus_bits=256 --set line_bytes=16", &["less than a word of 256 bits"]),
        ("counted=[load_mises]", &["did you mean `load_misses`"]),
    ] {
        sandbox.run(&format!("generate data_cache --set {keys}")).refuses(words);
    }
}

#[test]
fn a_trace_cleans_and_invalidates_ranges_of_any_size() {
    let sandbox = Sandbox::new();
    // Two dirty lines, one operation, and a load of each line.
    for (record, writebacks, load_misses) in [
        ("c 1000 4", 1, 0),
        ("c 0 0 all lines, kept", 2, 0),
        ("v 1000 4", 0, 1),
        ("v 1020 ffffffffffff0000", 0, 1),
        ("v 0 0", 0, 2),
        ("5 0", 2, 2),
    ] {
        sandbox.write("t", format!("w 1000 4\nw 8000 4\n{record}\nr 1000 4\nr 8000 4\n"));
        let run =
            "run data_cache --set size_bytes=256 --set lookup=mru --trace t --sim builtin --json";
        let stats = &sandbox.run(run).exits(0).json()["stats"];
        assert_eq!(
            (&stats["writebacks"], &stats["load_misses"]),
            (&writebacks.into(), &load_misses.into()),
            "{record}"
        );
    }
}

#[test]
#[ignore = "slow"]
fn the_dram_cache_beats_the_l2_of_litex() {
    let sandbox = Sandbox::new();
    sandbox.run("generate data_cache --name l2 --set preset=dram --litex").exits(0);
    let script = format!("{ROOT}/examples/litex_dram/system.py");
    let out = sandbox.tool("", "timeout", &["1800", "python3", &script, "compare"]).exits(0).out;
    let mean: f64 = out.rsplit("mean: ").next().unwrap().trim().parse().unwrap();
    assert!(mean <= 0.9, "{out}");
}
