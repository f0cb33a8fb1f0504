//! The files for software, as compilers and other people's tools read them.

use coreloom::{Design, Host};

use crate::host::Awkward;
use crate::support::{self, ROOT, Ran, Sandbox};

const STRICT: &str = "-Wall -Wextra -Werror -pedantic -Wconversion -Wshadow -O1";

/// Every core behind a bus, and a user's own. Returns their names.
fn generate_all(sandbox: &Sandbox) -> Vec<String> {
    sandbox.run(&format!("generate '{ROOT}/coreloom.toml' --set host=axi4_lite")).exits(0);
    Design::new("awkward", Awkward).host(Host::Wishbone).write(sandbox.path("")).unwrap();
    sandbox.tool("generated", "ls", &[]).exits(0).out.lines().map(str::to_owned).collect()
}

#[test]
fn all_headers_compile_in_one_program_and_agree_with_systemrdl() {
    let sandbox = Sandbox::new();
    let names = generate_all(&sandbox);
    assert_eq!(names.len(), 20);
    let includes = |name: &String| format!("#include \"generated/{name}/{name}.h\"\n");
    let mut program: String = names.iter().chain(&names).map(includes).collect();
    for (core, inputs) in [("cam", "--table keys --keys keys"), ("fnv_hash", "--keys keys")] {
        let args =
            format!("run {core} --set host=wishbone --sim model {inputs} --export {core}_job.h");
        sandbox.write("keys", "1\n2\n").run(&args).exits(0);
        program += &format!("#include \"{core}_job.h\"\n");
    }
    sandbox
        .write("main.c", program + "int main(void) { return CAM_IDENTITY != CAM_JOB_IDENTITY; }\n");
    // Keeping every function has the optimiser look at it too.
    let board = "-march=rv32i -mabi=ilp32 -ffreestanding -fkeep-inline-functions -c";
    for (compiler, flags) in [
        ("gcc", "-std=c99 -o program"),
        ("g++", "-std=c++11 -x c++ -c"),
        ("riscv64-unknown-elf-gcc", &format!("-std=c99 {board}")),
        ("riscv64-unknown-elf-g++", &format!("-std=c++20 -x c++ {board}")),
    ] {
        let args = format!("{STRICT} {flags} main.c");
        sandbox.tool("", compiler, &args.split(' ').collect::<Vec<_>>()).exits(0);
    }
    sandbox.tool("", &sandbox.path("program").to_string_lossy(), &[]).exits(0);

    let script = format!("{ROOT}/tests/python/check_maps.py");
    let checked = sandbox.tool("", "python3", &[&script, "generated"]).exits(0);
    assert_eq!((checked.out.lines().count(), &*checked.err), (names.len(), ""));
    assert!(sandbox.read("generated/cam/cam.core").contains("cam.h: {file_type: cSource"));
    assert!(sandbox.read("generated/cam/README.md").contains("| 0x14 | `cmd_0` | write |"));
}

#[test]
fn the_driver_runs_against_the_verilog() {
    let sandbox = Sandbox::new();
    sandbox
        .write("coreloom.toml", include_str!("../driver/coreloom.toml"))
        .run("generate")
        .exits(0);
    let build = format!(
        "--cc --exe --build --top-module board -y generated/hash -y generated/rules -y generated/cache \
         -Wno-PINMISSING -CFLAGS -I../generated -MAKEFLAGS VM_PARALLEL_BUILDS=0 -MAKEFLAGS OPT_FAST=-O0 \
         -MAKEFLAGS OPT_GLOBAL=-O0 {ROOT}/tests/driver/board.v {ROOT}/tests/driver/main.cpp"
    );
    sandbox.tool("", "verilator", &build.split_whitespace().collect::<Vec<_>>()).exits(0);
    assert_eq!(
        sandbox.tool("", &sandbox.path("obj_dir/Vboard").to_string_lossy(), &[]).exits(0).out,
        "done\n"
    );
}

#[test]
fn an_export_needs_a_host_and_replaces_no_other_file() {
    let sandbox = Sandbox::new();
    let run = |flags: &str| sandbox.run(&format!("run fnv_hash --keys keys --sim model {flags}"));
    sandbox.write("keys", "word\n").write("mine.h", "int mine;\n");
    run("--export job.h").refuses(&["needs a design with a host"]);
    run("--set host=wishbone --export mine.h").refuses(&["not an exported job"]);
    run("--set host=wishbone --export job.h --output job.h").refuses(&["one file"]);
    assert_eq!(sandbox.files(), ["./keys", "./mine.h"]);
    let plain = run("").exits(0).out;
    for _ in 0..2 {
        assert_eq!(run("--set host=wishbone --export job.h").exits(0).out, plain);
    }
    assert!(sandbox.read("job.h").contains("word 0, bits 7:0: data, the first byte lowest"));
    sandbox.run("run cam --table keys").refuses(&["--keys"]);
}

#[test]
fn the_picorv32_example_answers_as_run_does() {
    let (sandbox, example) = (Sandbox::new(), format!("{ROOT}/examples/picorv32"));
    let build = format!("BUILD={}", sandbox.path("build").display());
    let coreloom = format!("CORELOOM={}", env!("CARGO_BIN_EXE_coreloom"));
    let out = sandbox.tool("", "make", &["-s", "-C", &example, &build, &coreloom]).exits(0).out;
    let numbers = |row: &str| -> Vec<String> {
        let cell = |cell: &str| cell.parse::<f32>().map_or(cell.to_owned(), |it| it.to_string());
        row.split(',').map(cell).collect()
    };
    for (lead, run) in [
        ("word ", "bloom_filter --insert data/stored_words.txt --query data/asked_words.txt"),
        (
            "digit ",
            "neural_array --network neural_array/digits.toml --inputs neural_array/drawn.csv",
        ),
        ("row ", "matrix_system --mode fp32 --a matrix/a.csv --b matrix/b.csv"),
    ] {
        let args = format!("run {run} --from picorv32/coreloom.toml --sim model");
        let ran = Ran::of(&mut support::coreloom(format!("{ROOT}/examples").as_ref(), &args));
        let expected: Vec<_> = ran.exits(0).out.lines().skip(1).map(numbers).collect();
        let printed: Vec<_> =
            out.lines().filter_map(|line| line.strip_prefix(lead)).map(numbers).collect();
        assert!(printed == expected && printed.len() == 3, "{printed:?} {expected:?}");
    }
    assert!(out.contains("answers that differ from the model's: 0\n"), "{out}");
}

#[test]
#[ignore = "slow"]
fn a_litex_system_gains_a_core() {
    for bus in ["wishbone", "axi4_lite"] {
        let sandbox = Sandbox::new();
        sandbox
            .run(&format!("generate bloom_filter --name seen --set host={bus} --litex"))
            .exits(0);
        let script = format!("{ROOT}/examples/litex/system.py");
        let out = sandbox.tool("", "timeout", &["900", "python3", &script]).exits(0).out;
        assert!(out.contains("kick: yes\nlook: no\ninterrupts: 4\n"), "{out}");
    }
}

#[test]
#[ignore = "slow"]
fn every_litex_module_connects_every_port() {
    for flags in
        ["", "--set host=none --set reset=async_low", "--set host=wishbone --set stream_ports=axis"]
    {
        let sandbox = Sandbox::new();
        sandbox
            .run(&format!("generate '{ROOT}/coreloom.toml' --set host=axi4_lite --litex {flags}"))
            .exits(0);
        let script = format!("{ROOT}/tests/python/check_litex.py");
        assert_eq!(
            sandbox.tool("", "python3", &[&script, "generated"]).exits(0).out.lines().count(),
            19
        );
    }
}
