//! Outside tools: Yosys, nextpnr, FuseSoC, cocotb, and what happens without them.

use crate::support::{ROOT, Ran, Sandbox, coreloom};

#[test]
fn fusesoc_runs_all_three_targets() {
    let sandbox = Sandbox::new();
    sandbox.run("generate fnv_hash --name h --set hash_bits=32").exits(0);
    for (target, core, proof) in
        [("lint", "h", "verilator"), ("synth", "h", "SB_LUT4"), ("sim", "h_tb", "PASS h")]
    {
        let core = format!("coreloom:generated:{core}");
        let ran = sandbox
            .tool("", "fusesoc", &["--cores-root", ".", "run", "--target", target, &core])
            .exits(0);
        let text = ran.out + &ran.err;
        assert!(text.contains(proof), "{text}");
        assert!(!text.to_lowercase().contains("deprecat") && !text.contains("WARNING"), "{text}");
    }
}

#[test]
fn cocotbext_axi_drives_a_bloom_filter() {
    let sandbox = Sandbox::new();
    let sets =
        "--set stream_ports=axis --set bytes_per_cycle=4 --set filter_bits=64 --set num_hashes=3";
    sandbox.run(&format!("generate bloom_filter {sets}")).exits(0);
    let script = format!("{ROOT}/tests/cocotb/bloom_axis.py");
    let out = sandbox.tool("", "python3", &[&script, "generated/bloom_filter"]).exits(0).out;
    assert!(out.contains("PASS=1 FAIL=0"), "{out}");
}

#[test]
fn a_bloom_filter_lands_in_block_ram_on_every_target() {
    for target in ["ice40", "ecp5", "xilinx", "gowin"] {
        let args = format!("synth bloom_filter --set filter_bits=65536 --target {target} --json");
        let cost = &Sandbox::new().run(&args).json()[0];
        let count = |key: &str| cost[key].as_u64().unwrap();
        assert!(count("block_rams") >= 2 && count("flip_flops") < 400, "{cost}");
        assert_eq!((count("lut_rams"), count("multipliers")), (0, 0), "{cost}");
    }
}

#[test]
fn routing_names_the_critical_path() {
    for target in ["ice40", "ecp5"] {
        let args =
            format!("synth fnv_hash --set hash_bits=32 --target {target} --route --seeds 1 --json");
        let routed = &Sandbox::new().run(&args).json()[0];
        assert!(routed["mhz"].as_f64().unwrap() > 20.0);
        assert!(routed["critical_path"].to_string().contains("mixed"), "{routed}");
    }
}

#[test]
fn a_design_that_does_not_fit_says_so() {
    let ran = Sandbox::new()
        .run("synth bloom_filter --target ice40 --route --device hx1k --seeds 1")
        .exits(1);
    assert!(
        ran.err.contains("does not fit the hx1k") && ran.err.contains("32 ICESTORM_RAM of 16"),
        "{}",
        ran.err
    );
    assert!(ran.out.contains("block RAMs"));
}

#[test]
fn missing_and_failing_tools_exit_3() {
    let sandbox = Sandbox::new();
    let run =
        |args: &str| Ran::of(coreloom(&sandbox.path(""), args).env("PATH", sandbox.path("bin")));
    assert!(run("verify popcount").exits(0).out.contains("builtin"));
    let commands = [
        ("yosys", "synth popcount --target ice40"),
        ("verilator", "verify popcount --sim verilator"),
        ("iverilog", "verify popcount --sim icarus"),
    ];
    for (tool, args) in commands {
        let err = run(args).exits(3).err;
        assert!(
            err.contains("not on the PATH") && err.contains(&format!("apt install {tool}")),
            "{err}"
        );
    }
    for (tool, args) in commands {
        sandbox.install(tool, "echo 'out of cheese' >&2\nexit 9");
        let err = run(args).exits(3).err;
        assert!(
            err.contains("out of cheese") && err.contains(&format!("apt install {tool}")),
            "{err}"
        );
    }
}

#[test]
fn odd_folder_names_work_or_are_refused_with_the_reason() {
    let sandbox = Sandbox::new();
    for folder in ["a b", "it's \"$HOME\""] {
        sandbox.write(
            &format!("{folder}/coreloom.toml"),
            "[design.ones]\ncore = \"popcount\"\nwidth = 5",
        );
        for args in ["generate", "verify --sim verilator --waves", "synth --target ice40"] {
            Ran::of(&mut coreloom(&sandbox.path(folder), args)).exits(0);
        }
        assert!(sandbox.read(&format!("{folder}/ones.vcd")).contains("count"));
        let bench = format!("{folder}/testbenches/ones");
        sandbox.tool(&bench, "make", &["icarus"]).exits(0);
        assert!(sandbox.tool(&bench, "make", &[]).exits(2).err.contains("a space in its path"));
    }
    Ran::of(coreloom(&sandbox.path(""), "generate popcount --set width=5 -o").arg("a'\"$b"))
        .exits(0);
    sandbox.tool("a'\"$b/testbenches/popcount", "make", &[]).exits(0);
}

#[test]
fn the_rust_hdl_example_holds_current_blocks() {
    let (sandbox, example) = (Sandbox::new(), format!("{ROOT}/examples/rust_hdl"));
    sandbox.write("coreloom.toml", std::fs::read(format!("{example}/coreloom.toml")).unwrap());
    sandbox.run("generate --rust-hdl").exits(0);
    for name in ["ones", "digest"] {
        let kept = std::fs::read_to_string(format!("{example}/{name}.rs")).unwrap();
        assert_eq!(sandbox.read(&format!("generated/{name}/{name}.rs")), kept);
    }
}
