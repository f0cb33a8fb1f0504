use super::Driver;
use super::{Flag, Instruction, Op, Program, Reply, SearchMemory};
use crate::netlist::Code;
use crate::{Design, Log, Simulator};

fn simulate(core: &SearchMemory, write: impl FnOnce(&mut Driver)) -> Log {
    let design = Design::new("dut", core.clone());
    let outcome = design.test().simulator(Simulator::Builtin).steady().play(|vectors| {
        write(&mut Driver::new(core, vectors));
        Ok(())
    });
    outcome.unwrap().log
}

/// Loads `image` and runs `program` on the hardware, which must give the replies that come back.
pub(super) fn play(core: &SearchMemory, image: &[u32], program: &Program) -> (Vec<Reply>, Log) {
    let mut replies = Vec::new();
    let log = simulate(core, |driver| {
        driver.load(0, image.iter().copied()).unwrap();
        replies = driver.run(program).unwrap();
    });
    (replies, log)
}

#[test]
fn a_string_spans_cells_only_when_they_are_linked() {
    let core = SearchMemory::builder().cells(2).depth(4).build().unwrap();
    for (flags, marked) in [(1 << Flag::Link as u16, &[3, 5][..]), (0, &[3])] {
        let mut program = Program::default();
        for it in Program::find(&core, b"ABA").instructions() {
            program.push(Instruction { flags, ..it.clone() });
        }
        let (replies, _) = play(&core, &b"ABABABC".map(u32::from), &program);
        assert_eq!(
            replies[3].bytes.iter().map(|byte| 4 * byte.0 + byte.1).collect::<Vec<_>>(),
            marked
        );
    }
}

#[test]
fn the_sources_mask_ignores_the_middle_bits() {
    let mut bank = SearchMemory::builder().cells(3).depth(2).build().unwrap().model();
    bank.load([0b1000_0010, 0, 0b1011_1110, 0, 0b1001_0111]);
    assert_eq!(
        bank.execute(&Instruction::on(Op::C, 0, [(0b1001_0110, 0b1100_0011)])).matched,
        [0, 1]
    );
}

/// The clocks for which each of `instructions` keeps the next one waiting, with every cell matched.
fn clocks(core: &SearchMemory, instructions: &[Instruction]) -> Vec<u64> {
    let mut program = Program::default();
    for it in instructions {
        program.push(Instruction::on(Op::C, 0, [(0, 0)]));
        program.push(it.clone());
    }
    let responses = play(core, &[], &program).1.all("rsp").unwrap();
    responses[1..].chunks(2).map(|pair| pair[1].cycle() - pair[0].cycle()).collect()
}

#[test]
fn instructions_take_the_stated_clocks_at_any_number_of_cells() {
    let (depth, n) = (12, 5);
    let range = |op| Instruction { dst: 3, ..Instruction::on(op, 1, vec![(0, 0); n as usize]) };
    let character = |op| Instruction { args: vec![(0, 1); 2], ..Instruction::new(op) };
    for (cells, stages) in [(2, 1), (33, 1), (256, 1), (9, 0), (9, 3)] {
        let core = SearchMemory::builder()
            .cells(cells)
            .depth(depth as usize)
            .priority_stages(stages as usize);
        let (instructions, expected): (Vec<_>, Vec<u64>) = [
            (Instruction::new(Op::Nop), 1),
            (Instruction::on(Op::Mw, 0, [(1, 1)]), 1),
            (range(Op::Co), n),
            (range(Op::C).with(Flag::Down), n + 1),
            (range(Op::C).with(Flag::Prior), n + 4 + stages),
            (range(Op::Write), n + 3 + stages),
            (range(Op::Out), n + 4 + stages),
            (range(Op::Move), 2 * n),
            (character(Op::Char), depth + 2),
            (character(Op::Extend), 2 * depth + 2),
            (character(Op::CharWrite), 2 * depth + 3 + stages.max(1)),
        ]
        .into_iter()
        .unzip();
        assert_eq!(clocks(&core.build().unwrap(), &instructions), expected, "{cells} cells");
    }
}

#[test]
fn a_second_bank_loads_while_the_first_is_searched() {
    let core = SearchMemory::builder().preset("streaming").cells(4).depth(16).build().unwrap();
    let (text, program) = ([u32::from(b'a'); 64], Program::find(&core, b"ab"));
    let log = simulate(&core, |driver| {
        driver.load(0, text).unwrap();
        driver.run(&program).unwrap();
        driver.swap();
    });
    let (loads, responses) = (log.all("load3").unwrap(), log.all("rsp").unwrap());
    assert!(loads[0].cycle() < responses[1].cycle() && responses[3].cycle() < loads[15].cycle());
    assert!(responses[4].cycle() > loads[15].cycle());
}

/// The clock of each beat of `channels`, and its `data` or else its `count`, under the core's own
/// stimulus. The run also holds every field to the model of one memory with all the cells.
fn traffic(core: &SearchMemory, channels: &[&str]) -> Vec<Vec<[u64; 2]>> {
    let design = Design::new("dut", core.clone());
    let log = design.test().simulator(Simulator::Builtin).count(60).verify().unwrap().log;
    let ops: Vec<u64> = log.all(channels[0]).unwrap().iter().map(|it| it.number("op")).collect();
    assert!(Op::ALL.iter().all(|&op| ops.contains(&(op as u64))), "an instruction is not tested");
    let beats = |&name: &&str| {
        let field = if ["cmd", "rsp"].contains(&name) { "count" } else { "data" };
        log.all(name).unwrap().iter().map(|it| [it.cycle(), it.number(field)]).collect()
    };
    channels.iter().map(beats).collect()
}

#[test]
fn chained_memories_equal_a_whole_one_on_every_instruction_and_clock() {
    let core = SearchMemory::builder().depth(3).byte_bits(4).parity(true).pruning(true);
    for (cells, instances, banks) in [(3, 2, 1), (2, 3, 2)] {
        let [chained, whole] =
            [(cells, instances), (cells * instances, 1)].map(|(cells, instances)| {
                let core = core.clone().cells(cells).instances(instances).banks(banks);
                traffic(&core.build().unwrap(), &["cmd", "arg", "load", "rsp", "out", "unload"])
            });
        assert_eq!(chained, whole);
    }
}
