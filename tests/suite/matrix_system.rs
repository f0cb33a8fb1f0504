use coreloom::cores::Format::{self, Bf16, E4m3, Fp16, Fp32, Fp64};
use coreloom::cores::{Command, Matrix, MatrixSystem, MatrixSystemBuilder, Subnormals, Window};
use coreloom::netlist::Bits;
use coreloom::{Design, Simulator};

fn system(formats: &[Format], devices: usize, words: usize) -> MatrixSystemBuilder {
    MatrixSystem::builder().formats(formats.to_vec()).devices(devices).words(words)
}

fn vector(format: Format, values: &[f64]) -> Bits {
    Bits::concat(values.iter().map(|&value| Bits::new(format.bits(), format.encode(value).into())))
}

#[test]
fn random_programs_match_the_model() {
    for (system, count) in [
        (system(&[Fp16], 1, 4).stages(1), 200),
        (system(&[Fp16, E4m3], 4, 32).stages(5), 120),
        (system(&[Bf16], 8, 32).stages(2).subnormals(Subnormals::Flush), 80),
        (system(&[Fp32, Fp16, Bf16], 2, 64).window(Window::Narrow), 60),
        (system(&[Fp64, Fp32, Fp16], 1, 16).stages(3), 60),
    ] {
        let design = Design::new("simd", system.build().unwrap());
        design.test().simulator(Simulator::Builtin).count(count).verify().unwrap();
    }
}

#[test]
fn unwritten_memory_reaches_no_response_in_icarus() {
    let system = system(&[Fp16, E4m3], 2, 64).stages(3).build().unwrap();
    Design::new("simd", system).test().simulator(Simulator::Icarus).count(16).verify().unwrap();
}

#[test]
#[ignore = "minutes in Verilator"]
fn the_patents_system_runs_a_long_program() {
    let design = Design::new("simd", MatrixSystem::builder().preset("patent").build().unwrap());
    design.test().simulator(Simulator::Verilator).count(30_000).verify().unwrap();
}

#[test]
fn the_model_does_what_each_command_says() {
    let system = system(&[Fp32, Fp16], 2, 16).build().unwrap();
    let write = |d, values: &[f64]| Command::Write { d, data: vector(Fp32, values) };
    let mut commands = vec![write(0, &[1.0, 2.0]), write(1, &[3.0, 4.0]), write(15, &[0.5, 0.1])];
    commands.push(Command::LoadMatrix { a: 0 });
    let cases = [
        (Command::Multiply { d: 2, a: 1 }, [2.0 + 3.0 * 2.0, 2.0 * 3.0 + 3.0 * 4.0]),
        (Command::Accumulate { d: 2, a: 0, c: 1 }, [5.0 + 3.0, 11.0 + 4.0]),
        (Command::Elementwise { d: 2, a: 0, b: 1, c: 1 }, [2.0 + 3.0, 6.0 + 4.0]),
        (Command::Rotate { d: 2, a: 31, count: 1 }, [1.0, 0.1]),
    ];
    commands
        .extend(cases.iter().flat_map(|(command, _)| [command.clone(), Command::Read { a: 4 }]));
    let data: Vec<Bits> =
        system.model(commands).unwrap().into_iter().map(|response| response.data).collect();
    assert_eq!(data, cases.map(|(_, values)| vector(Fp32, &values)));
    let error = system.model([Command::Read { a: 7 }]).unwrap_err();
    assert!(error.to_string().contains("word 7 is read before it is written"), "{error}");
}

/// The clocks between the `accumulate` commands that `step` gives as `(a, c, d)`, once in stride.
fn stride(step: impl Fn(usize) -> (usize, usize, usize)) -> u64 {
    let design = Design::new("simd", system(&[Fp16], 4, 64).stages(6).build().unwrap());
    let outcome = design.test().simulator(Simulator::Builtin).steady().play(|vectors| {
        for (a, c, d) in (0..30).map(step) {
            let mut beat = vectors.beat("cmd");
            beat.set("op", 5u8).set("a", a).set("c", c).set("d", d).skip_rest();
        }
        Ok(())
    });
    let commands = outcome.unwrap().log.all("cmd").unwrap();
    (commands[29].cycle() - commands[9].cycle()) / 20
}

#[test]
fn commands_wait_only_for_the_ring_and_for_their_operands() {
    assert_eq!(stride(|i| (0, 2 + i, 2 + i)), 1);
    assert_eq!(stride(|i| (3, 2 + i, 2 + i)), 1 + 3);
    assert_eq!(stride(|_| (0, 2, 2)), 6 + 3);
}

#[test]
fn a_read_answers_on_the_clock_that_the_manual_shows() {
    let design = Design::new("simd", system(&[Fp16], 2, 16).stages(2).build().unwrap());
    let outcome = design.test().simulator(Simulator::Builtin).steady().play(|vectors| {
        for (op, a, d) in [(4u8, 0u8, 2u8), (4, 0, 3), (1, 6, 0)] {
            vectors.beat("cmd").set("op", op).set("a", a).set("d", d).skip_rest();
        }
        vectors.beat("rsp").skip_rest();
        Ok(())
    });
    let log = outcome.unwrap().log;
    assert_eq!(log.all("rsp").unwrap()[0].cycle(), log.all("cmd").unwrap()[0].cycle() + 9);
}

#[test]
fn tiling_multiplies_any_shape_in_any_memory() {
    let matrix = |rows: usize, columns: usize, value: &dyn Fn(usize, usize) -> f64| {
        Matrix::new(
            columns,
            (0..rows * columns).map(|i| Fp16.encode(value(i / columns, i % columns))).collect(),
        )
        .unwrap()
    };
    let a_value = |i: usize, k: usize| ((3 * i + 5 * k) % 7) as f64 - 3.0;
    let b_value = |k: usize, j: usize| ((k * k + 2 * j) % 5) as f64 - 2.0;
    for words in [16, 64, 1024] {
        let system = system(&[Fp32, Fp16], 2, words).build().unwrap();
        for (rows, inner, columns) in [(1, 1, 1), (4, 4, 4), (37, 9, 23), (3, 50, 70)] {
            let (a, b) = (matrix(rows, inner, &a_value), matrix(inner, columns, &b_value));
            let c = matrix(rows, columns, &|i, j| (i + 2 * j) as f64);
            let tiling = system.tile(Fp16, &a, &b, Some(&c)).unwrap();
            let responses = system.model(tiling.commands()).unwrap();
            let dot = |i, j| (0..inner).map(|k| a_value(i, k) * b_value(k, j)).sum::<f64>();
            let expected = matrix(rows, columns, &|i, j| dot(i, j) + (i + 2 * j) as f64);
            assert_eq!(
                tiling.gather(responses.into_iter().map(|response| response.data)).unwrap(),
                expected
            );
        }
    }
}

#[test]
fn sizes_that_cannot_be_addressed_are_refused() {
    for (system, cause) in [
        (system(&[Fp16], 3, 64), "devices = 3 is not a power of two"),
        (system(&[Fp16], 4, 100), "use 64 or 128"),
        (system(&[Fp32, Fp16], 4, 16), "use 32 or more"),
    ] {
        let error = system.build().unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
