//! `coreloom run` on the caches: traces, energy models and comparisons.

use serde_json::{Value, json};

use crate::support::Sandbox;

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
