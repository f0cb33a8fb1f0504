//! The matrix system's wide results, vector operations and DMA.

use coreloom::cores::matrix_system::Format::{self, E2m1, E4m3, Fp16, Fp32, Int4, Int8, Int32};
use coreloom::cores::matrix_system::{
    Accumulator, Command, Driver, Matrix, MatrixSystem, MatrixSystemBuilder, Subnormals, Tile,
};
use coreloom::netlist::Bits;
use coreloom::{Design, Simulator};

use crate::support::{ROOT, Sandbox};

fn system(formats: &[Format], devices: usize, words: usize) -> MatrixSystemBuilder {
    let system = MatrixSystem::builder().formats(formats.to_vec()).devices(devices).words(words);
    system.accumulate(Some(Accumulator::Fp32)).stages(3)
}

fn vector(format: Format, values: &[f64]) -> Bits {
    Bits::concat(values.iter().map(|&value| Bits::new(format.bits(), format.encode(value).into())))
}

fn matrix(
    format: Format,
    (rows, columns): (usize, usize),
    value: impl Fn(usize, usize) -> f64,
) -> Matrix {
    let element = |i| format.encode(value(i / columns, i % columns));
    Matrix::new(columns, (0..rows * columns).map(element).collect()).unwrap()
}

fn random_programs(count: usize) {
    let narrow = Some(Accumulator::Bf16);
    for system in [
        system(&[Fp16, Int8, Int4], 1, 32).vector_ops(true),
        system(&[Fp32, Fp16], 1, 32).accumulate(narrow).vector_ops(true).dma(true).stages(1),
        system(&[Fp16], 4, 64).accumulate(None).dma(true).stages(9),
        system(&[Int8, E2m1], 2, 128).block_scale(true).vector_ops(true).dma(true),
        system(&[E4m3], 2, 16).accumulate(narrow).vector_ops(true).subnormals(Subnormals::Flush),
    ] {
        let design = Design::new("simd", system.build().unwrap());
        design.test().simulator(Simulator::Builtin).count(count).verify().unwrap();
    }
}

#[test]
fn random_programs_match_the_model() {
    random_programs(30);
}

#[test]
#[ignore = "five configurations at length"]
fn random_programs_match_the_model_at_length() {
    random_programs(2000);
}

#[test]
fn the_model_compares_and_converts_as_the_manual_says() {
    let system = system(&[Fp32, Int8], 1, 16).vector_ops(true).build().unwrap();
    let answer = |format, [a, c]: [&[f64]; 2], command: Command| {
        let result = if format == Int8 { Int32 } else { Fp32 };
        let write = |(d, &value)| Command::Write { d, data: vector(result, &[value]) };
        let writes = (0..).zip(a).chain((4..).zip(c)).map(write);
        let commands = [Command::SetMode(format), command, Command::Read { a: 8 }];
        let response = system.model(writes.chain(commands)).unwrap().remove(0);
        (response.data, response.flags.overflow)
    };
    let (d, a, c) = (8, 0, 4);
    for (values, most, least) in
        [([-3.0, 2.0], 2.0, -3.0), ([0.0, -0.0], 0.0, -0.0), ([1.0, f64::NAN], f64::NAN, f64::NAN)]
    {
        let values = [&values[..1], &values[1..]];
        assert_eq!(answer(Fp32, values, Command::Maximum { d, a, c }).0, vector(Fp32, &[most]));
        assert_eq!(answer(Fp32, values, Command::Minimum { d, a, c }).0, vector(Fp32, &[least]));
    }
    let convert = Command::Convert { d, c, factor: Format::Bf16.encode(0.25) as u16 };
    let converted = answer(Int8, [&[], &[10.0, -14.0, 510.0, -512.0]], convert);
    assert_eq!(converted, (vector(Int8, &[2.0, -4.0, 127.0, -128.0]), true));
}

#[test]
fn commands_that_the_system_lacks_or_that_do_not_fit_are_refused() {
    let plain = system(&[Fp16], 1, 32);
    let load = |rows| Command::Load { d: 0, tile: Tile { address: 0, stride: 0, length: 1, rows } };
    for (system, command, cause) in [
        (plain.clone(), Command::Maximum { d: 0, a: 0, c: 0 }, "vector_ops = true"),
        (plain.clone(), load(1), "dma = true"),
        (plain.clone().dma(true), load(0), "1 to 32"),
        (plain.clone().dma(true), load(33), "1 to 32"),
        (
            plain,
            Command::Scaled { command: Command::LoadMatrix { a: 0 }.into(), scales: vec![1] },
            "no scales",
        ),
    ] {
        let error = system.build().unwrap().model([command]).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    let error = system(&[E2m1], 1, 128).dma(true).build().unwrap_err().to_string();
    assert!(error.contains("a byte or more"), "{error}");
}

/// Multiplies whole numbers on the hardware, and returns the clocks that it takes.
fn multiply(
    system: &MatrixSystem,
    [rows, inner, columns]: [usize; 3],
    c_rows: usize,
    simulator: Simulator,
) -> u64 {
    let (a, b) =
        (|i, k| ((3 * i + 5 * k) % 7) as f64 - 3.0, |k, j| ((k * k + 2 * j) % 5) as f64 - 2.0);
    let c = |i: usize, j: usize| if c_rows > 0 { (i % c_rows + 2 * j) as f64 } else { 0.0 };
    let d = |i, j| (0..inner).map(|k| a(i, k) * b(k, j)).sum::<f64>() + c(i, j);
    let outcome =
        Design::new("simd", system.clone()).test().simulator(simulator).steady().play(|vectors| {
            let (a, b) = (matrix(Fp16, (rows, inner), a), matrix(Fp16, (inner, columns), b));
            let c = (c_rows > 0).then(|| matrix(Fp32, (c_rows, columns), c));
            let product = Driver::new(system, vectors).multiply(Fp16, &a, &b, c.as_ref())?;
            assert_eq!(product, matrix(Fp32, (rows, columns), d));
            Ok(())
        });
    outcome.unwrap().cycles
}

#[test]
fn products_of_any_shape_go_through_any_banks() {
    for (words, dma) in [(8, false), (64, false), (32, true), (256, true)] {
        let system = system(&[Fp16], 2, words).dma(dma).build().unwrap();
        for (shape, c_rows) in [([1, 1, 1], 0), ([19, 5, 7], 19), ([3, 9, 21], 1)] {
            multiply(&system, shape, c_rows, Simulator::Builtin);
        }
    }
}

#[test]
fn transfers_and_preloads_hide_behind_arithmetic() {
    let system = system(&[Fp16], 2, 512).dma(true).build().unwrap();
    let (operations, cycles) = (32 * 24 * 4, multiply(&system, [32, 48, 8], 0, Simulator::Builtin));
    assert!(operations * 100 > cycles * 85, "{cycles}");
}

#[test]
#[ignore = "a long Verilator build"]
fn a_layer_of_minilm_keeps_nine_tenths_of_the_multipliers_busy() {
    let system = MatrixSystem::builder().accumulate(Some(Accumulator::Fp32)).dma(true);
    let cycles = multiply(&system.build().unwrap(), [64, 384, 384], 1, Simulator::Verilator);
    assert!(64 * 48 * 48 * 10 >= cycles * 9, "{cycles}");
}

#[test]
fn two_layers_run_from_cocotbext_axis_ram_and_its_errors_are_reported() {
    let sandbox = Sandbox::new();
    let keys = "formats=fp16 accumulate=fp32 devices=2 words=128 stages=3 vector_ops=true dma=true";
    sandbox.run(&format!("generate matrix_system --set {}", keys.replace(' ', " --set "))).exits(0);
    let script = format!("{ROOT}/tests/cocotb/matrix_dma.py");
    let out = sandbox.tool("", "python3", &[&script, "generated/matrix_system"]).exits(0).out;
    assert!(out.contains("PASS=2 FAIL=0"), "{out}");
}

#[test]
fn the_c_function_compiles_for_any_modes_and_only_with_its_streams() {
    let sandbox = Sandbox::new();
    let generate =
        "generate matrix_system --name simd --set host=wishbone --set dma=true --set devices=1";
    sandbox.write(
        "main.c",
        "#include \"generated/simd/simd.h\"\nint main(void) { return !simd_multiply; }\n",
    );
    let strict =
        "-std=c99 -Wall -Wextra -Werror -pedantic -Wconversion -Wshadow -Wno-address -c main.c";
    for (keys, status) in [
        ("", 0),
        ("--set formats=[fp16,e2m1] --set accumulate=fp32 --set block_scale=true", 0),
        ("--set host_channels=cmd", 1),
    ] {
        sandbox.run(&format!("{generate} {keys}")).exits(0);
        sandbox.tool("", "gcc", &strict.split(' ').collect::<Vec<_>>()).exits(status);
    }
}

#[test]
#[ignore = "a Verilator build"]
fn the_c_function_multiplies_matrices_in_memory() {
    let sandbox = Sandbox::new();
    let keys = "formats=int8 devices=2 words=128 stages=2 dma=true host=wishbone";
    sandbox
        .run(&format!("generate matrix_system --name simd --set {}", keys.replace(' ', " --set ")))
        .exits(0);
    let build = format!(
        "--cc --exe --build -F generated/simd/simd.f --top-module simd -CFLAGS -I../generated/simd \
         -MAKEFLAGS OPT_FAST=-O0 -MAKEFLAGS OPT_GLOBAL=-O0 {ROOT}/tests/driver/matrix.cpp"
    );
    sandbox.tool("", "verilator", &build.split_whitespace().collect::<Vec<_>>()).exits(0);
    let program = sandbox.path("obj_dir/Vsimd");
    assert_eq!(sandbox.tool("", &program.to_string_lossy(), &[]).exits(0).out, "done\n");
}
