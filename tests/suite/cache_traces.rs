//! `coreloom run` on the caches: traces, energy models and comparisons.

use serde_json::{Value, json};

use crate::support::Sandbox;

const BINARY: &str = env!("CARGO_BIN_EXE_coreloom");
const SMALL: &str = "--sim builtin --set size_bytes=512 --set line_bytes=16";

fn stats(sandbox: &Sandbox, args: &str) -> Value {
    sandbox.run(&format!("run {args} --json")).json()["stats"].take()
}

/// Loads of the lines of one set, by tag.
fn loads(tags: &[u64]) -> String {
    tags.iter().map(|tag| format!("I  400,4\n L {:x},4\n", tag << 12)).collect()
}

#[test]
fn every_format_gives_the_same_counts() {
    let sandbox = Sandbox::new();
    let lackey = "==7== Lackey\nI  00400000,4\n L 1000,4\nI  00400004,4\n M 2000,4\n L 1002,4\n";
    let windows: Vec<u8> = format!("\u{feff}{}", lackey.replace('\n', "\r\n\r\n").to_lowercase())
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    sandbox.write("lackey", lackey).write("windows", windows).write("packed", lackey);
    sandbox.write("din", "2 400000\n0 1000\n2 400004\n0 2000\n1 2000\n0 1000\n0 1004\n");
    sandbox.write("extended", "i 400000 4\nr 1000 4\ni 400004 4\nr 2000 4\nw 2000 4\nr 1002 4\n");
    sandbox.tool("", "gzip", &["packed"]).exits(0);
    let run =
        |file| stats(&sandbox, &format!("data_cache {SMALL} --set lookup=mru --trace {file}"));
    let first = run("lackey");
    let counts = ["loads", "stores", "misses", "instructions", "writebacks"].map(|key| &first[key]);
    assert_eq!(counts, [4, 1, 2, 2, 0]);
    assert_eq!(first["data_reads"], json!([4, 1, 0, 0]));
    for file in ["windows", "packed.gz", "din", "extended"] {
        assert_eq!(run(file), first, "{file}");
    }
}

/// Loads and stores all over `span` bytes, each after the fetch of an instruction in a loop.
fn scattered(accesses: u64, span: u64) -> String {
    let access = |i: u64| {
        let (pc, address) = (0x400 + 4 * (i * i % 301), (i.wrapping_mul(0x9e37_79b9) >> 7) % span);
        format!(
            "I  {pc:x},4\n {} {:x},4\n",
            if i.is_multiple_of(3) { "S" } else { "L" },
            address & !3
        )
    };
    (0..accesses).map(access).collect()
}

/// The statistics without those that tell the simulators apart.
fn anonymous(mut stats: Value) -> Value {
    stats["simulator"].take();
    stats
}

/// Icarus gets its vectors as files, and the others in batches.
#[test]
fn batches_take_the_same_clocks_as_files_and_no_disk() {
    let sandbox = Sandbox::new();
    sandbox.write("t", scattered(700, 2048) + "4 0\n" + &scattered(100, 512));
    let design = "data_cache --set size_bytes=512 --set line_bytes=64 --set ways=2";
    let run = |sim| anonymous(stats(&sandbox, &format!("{design} --trace t --sim {sim}")));
    let whole = run("icarus");
    assert!(whole["misses"].as_u64() > Some(400), "{whole}");
    assert_eq!([run("builtin"), run("verilator")], [whole.clone(), whole]);

    // With the model built, a longer run needs no file of more than 32 KiB.
    sandbox.write("t", scattered(20_000, 2048));
    let script = format!("ulimit -f 64 && \"$0\" run {design} --trace t --sim verilator --json");
    let limited = sandbox.tool("", "sh", &["-c", &script, BINARY]).json();
    assert_eq!(limited["stats"]["accesses"], 20_000);
}

#[test]
#[ignore = "slow"]
fn every_cache_streams_as_it_plays_files() {
    let sandbox = Sandbox::new();
    sandbox.write("t", scattered(3000, 1 << 16) + "c 0 0\nv 40 400\n" + &scattered(100, 512));
    for design in ["cam_cache", "fetch_cache", "fetch_cache --set latency=2 --set reset=async_low"]
    {
        let run = |sim| anonymous(stats(&sandbox, &format!("{design} --trace t --sim {sim}")));
        assert_eq!(run("verilator"), run("icarus"), "{design}");
    }
}

/// The run forgets what has left the cache, many times over, and every load is still compared.
#[test]
#[ignore = "slow"]
fn a_long_run_of_stores_passes_with_any_write_policy() {
    let sandbox = Sandbox::new();
    sandbox.write("t", scattered(200_000, 1 << 19));
    let designs = "write_policy=back,write_policy=through,l0_bytes=1024";
    let results =
        sandbox.run(&format!("run data_cache --trace t --compare {designs} --json")).json();
    assert!(results["results"].as_array().unwrap().iter().all(|row| row["accesses"] == 200_000));
}

/// A design is fitted to the first 65,536 records, and the order of these lines changes no count.
#[test]
fn a_late_need_starts_the_run_again() {
    let sandbox = Sandbox::new();
    let body = "I  400,4\n L 1000,4\n".repeat(36_000);
    for (line, same) in [(" L 1ffefffd70,4\n", "tag_bits_read"), ("I  401,1\nc 40 4\n", "energy")] {
        sandbox.write("early", line.to_owned() + &body).write("late", body.clone() + line);
        let args = "run data_cache --sim model --json --trace";
        let [early, late] = ["early", "late"].map(|file| sandbox.run(&format!("{args} {file}")));
        assert!(!early.err.contains("starting again") && late.err.contains("starting again"));
        let piped = sandbox.tool("", "sh", &["-c", &format!("cat late | \"$0\" {args} -"), BINARY]);
        let [early, late, piped] = [early, late, piped].map(|run| run.json()["stats"].take());
        assert_eq!((&late[same], &late["accesses"]), (&early[same], &early["accesses"]));
        assert_eq!(piped, late);
    }
    sandbox.write("wider", format!(" L 1ffffffff,1\n{body} L 1fffffffff,1\n"));
    sandbox.run("run data_cache --trace wider --set addr_bits=32").refuses(&["37 or more"]);
    sandbox.write("torn", format!("{} L 1x,4\r\n", body.replace('\n', "\r\n")));
    sandbox.run("run data_cache --trace torn --sim model").refuses(&["torn:72001"]);
}

#[test]
fn compared_designs_count_as_they_do_alone() {
    let sandbox = Sandbox::new();
    sandbox.write("t", scattered(9000, 1 << 15));
    for (core, designs) in
        [("data_cache", ["ways=2", "ways=8"]), ("fetch_cache", ["ways=2", "ways=4"])]
    {
        let args =
            format!("run {core} --sim model --json --trace - --compare {}", designs.join(","));
        let piped =
            sandbox.tool("", "sh", &["-c", &format!("cat t | \"$0\" {args}"), BINARY]).json();
        for (row, design) in designs.into_iter().enumerate() {
            let alone = stats(&sandbox, &format!("{core} --sim model --trace t --set {design}"));
            for key in ["accesses", "misses", "data_reads", "instructions"] {
                assert_eq!(piped["results"][row][key], alone[key], "{core} {design} {key}");
            }
        }
    }
    let args = "run cam_cache --sim model --trace t --compare read_only=false,read_only=true";
    sandbox.write("t", " L 40,4\n".repeat(50_000)).run(args).refuses(&["no instruction fetches"]);
}

#[test]
fn bad_input_is_named() {
    let sandbox = Sandbox::new();
    sandbox
        .write("good", loads(&[1]))
        .write("torn", " L 10,4\n\n L 1x,4\n")
        .write("empty", "# no\n");
    sandbox.write("cut.gz", b"\x1f\x8b\x08\0\0\0\0\0\0\x03\x01").write("wide", " L 1ffefffd78,8");
    sandbox.write("prices", "unit = \"J\"\n[[energy]]\nlods = 1");
    for (args, words) in [
        ("data_cache --trace torn", &["torn:3", "`L 1x,4`", "address"][..]),
        ("data_cache --trace empty", &["no accesses"]),
        ("data_cache --trace cut.gz", &["cannot read cut.gz"]),
        ("data_cache --trace wide --set addr_bits=32", &["addr_bits = 32", "37 or more"]),
        ("data_cache --trace good --set counters=false", &["nothing to report"]),
        ("data_cache --trace good --compare wadd,holliswap", &["did you mean `holiswap`"]),
        ("data_cache --trace good --energy wadd", &["only for size_bytes = 4194304"]),
        ("data_cache --trace good --energy prices", &["did you mean `loads`"]),
        ("data_cache --trace good --plot good", &["in the way"]),
        ("data_cache --trace good --disassembly good", &["objdump -d"]),
        ("cam_cache --trace wide --set read_only=true", &["no instruction fetches"]),
        ("fetch_cache --trace wide", &["too few instruction fetches"]),
    ] {
        sandbox.run(&format!("run {args} --sim builtin")).refuses(words);
    }
}

/// The modelled energy that one more load of each of `tags` adds after loads of `warm`.
fn prices(args: &str, warm: &[u64], tags: &[u64]) -> Vec<f64> {
    let energy = |tags: &[u64]| {
        let sandbox = Sandbox::new();
        sandbox.write("t", loads(&[warm, tags].concat()));
        stats(&sandbox, &format!("{args} --trace t --extrapolate"))["energy"].as_f64().unwrap()
    };
    let base = energy(&[]);
    tags.iter().map(|&tag| ((energy(&[tag]) - base) * 100.0).round() / 100.0).collect()
}

#[test]
fn the_publications_own_prices_follow() {
    let holiswap = |lookup| format!("data_cache {SMALL} --set lookup={lookup} --energy holiswap");
    let ways = [0, 1, 2, 3];
    assert_eq!(prices(&holiswap("sequential"), &ways, &ways), [5.7, 8.8, 10.9, 14.0]);
    assert_eq!(prices(&holiswap("parallel"), &ways, &ways), [18.0, 21.1, 23.2, 26.3]);
    let wadd =
        |lookup| format!("data_cache {SMALL} --set ways=16 --set lookup={lookup} --energy wadd");
    assert_eq!(prices(&wadd("parallel"), &[1], &[1]), [145.0]);
    assert_eq!(prices(&wadd("wadd"), &[1, 2, 3, 1, 1], &[1, 2]), [100.78, 146.28]);
}

#[test]
fn a_comparison_is_a_table_and_a_chart() {
    let sandbox = Sandbox::new();
    sandbox.write("t", loads(&[1, 2, 2, 2, 2, 2]));
    let designs = "conventional,lookup=mru,holiswap+epoch=4";
    let args = format!("run data_cache {SMALL} --trace t --compare {designs} --plot c.svg");
    let table = sandbox.run(&args).exits(0).out;
    let rows: Vec<Vec<&str>> = table.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(rows[0][..5], ["design", "accesses", "misses", "miss_rate", "reads_per_access"]);
    assert_eq!([1, 2, 3].map(|row| rows[row][4]), ["4.0", "1.0", "0.666667"]);
    assert_eq!(rows[1].last(), Some(&"1.0"));
    assert!(designs.split(',').all(|design| sandbox.read("c.svg").contains(design)));
}

#[test]
fn cores_take_turns_behind_their_first_level_caches() {
    let sandbox = Sandbox::new();
    // Nine lines of one set overflow an 8-way L1, and the first of them is dirty.
    sandbox.write("t", format!(" S 0,4\n{}", loads(&[1, 2, 3, 4, 5, 6, 7, 8, 8])));
    let stats = stats(&sandbox, &format!("data_cache {SMALL} --set lookup=wadd --trace t t --l1"));
    assert_eq!([&stats["loads"], &stats["stores"], &stats["load_misses"]], [20, 2, 20]);
}

#[test]
fn a_disassembly_gives_the_true_xor() {
    let sandbox = Sandbox::new();
    // Base 0xf8 plus 8 carries, so its XOR is 0xf0: the index of a load in another way.
    sandbox.write("t", "I  404,4\n L 70,4\nI  400,4\n L 100,4\nI  404,4\n L f0,4\n".repeat(5));
    sandbox.write("d", " 400:\t8b 47 08 \tmov    0x8(%rdi),%eax\n");
    let args = format!("data_cache {SMALL} --set lookup=xor --set table_entries=64 --trace t");
    let (bound, known) =
        (stats(&sandbox, &args), stats(&sandbox, &format!("{args} --disassembly d")));
    assert!(bound["xor_handle"].as_str().unwrap().contains("upper bound"));
    assert_eq!([&bound["mispredicts"], &known["mispredicts"]], [0, 8]);
}

#[test]
#[ignore = "slow"]
fn an_idle_filter_rests() {
    let sandbox = Sandbox::new();
    // Two blocks with different tags never predict each other; then one block loops.
    let hopping = "I  1000,2\nI  1110,2\n".repeat(2100);
    sandbox.write("t", hopping + &"I  2000,2\nI  2002,2\n".repeat(9000));
    let fills = |on| {
        let sets = format!("--set filter=nfp --set filter_auto_off={on} --set queue_depth=1");
        let stats = stats(&sandbox, &format!("fetch_cache {sets} --trace t"));
        ["filter_fills", "filter_hits"].map(|key| stats[key].as_u64().unwrap())
    };
    let (awake, resting) = (fills(false), fills(true));
    assert!(
        resting[0] < awake[0] && (3900..4100).contains(&(awake[1] - resting[1])),
        "{resting:?}"
    );
}

#[test]
#[ignore = "slow"]
fn a_real_program_runs_on_each_cache() {
    let sandbox = Sandbox::new();
    let record =
        ["--tool=lackey", "--trace-mem=yes", "--vex-guest-chase=no", "--log-file=t", "true"];
    sandbox.tool("", "valgrind", &record).exits(0);
    for (core, reads) in
        [("data_cache", 0.5..1.5), ("cam_cache", 1.0..5.0), ("fetch_cache", 1.0..3.0)]
    {
        let stats = stats(&sandbox, &format!("{core} --trace t"));
        let number = |key: &str| stats[key].as_f64().unwrap();
        assert!(stats["simulator"] == "verilator" && number("accesses") > 20_000.0, "{stats}");
        assert!(
            number("miss_rate") < 0.15 && reads.contains(&number("reads_per_access")),
            "{stats}"
        );
    }
}
