//! The model against worked examples, and the hardware's clocks and learning.

use super::model::{Score, topology};
use super::{DataGenerator, DataGeneratorBuilder, Driver, Model, Product, Topology};
use crate::netlist::clog2;
use crate::{Design, Log, Random, Simulator};

fn four_rules(product: Product) -> Model {
    let line = DataGenerator::builder().preset("curve").units(4).product(product);
    let core = line.radius(vec![1]).alpha_shift(vec![1]).beta_shift(vec![1]).build().unwrap();
    let mut model = core.model();
    model.rules =
        [[100, 40], [104, 200], [115, 255], [116, 10]].map(|r| vec![r[0] << 4, r[1] << 4]).into();
    model
}

#[test]
fn answers_match_the_worked_examples() {
    for (x, active, y) in [
        (100, 3, [73, 72]),
        (102, 4, [121, 120]),
        (110, 4, [171, 169]),
        (131, 1, [10, 0]),
        (132, 0, [10, 10]),
        (0, 0, [40, 40]),
    ] {
        for (product, y) in [Product::Exact, Product::Truncated].into_iter().zip(y) {
            let answer = four_rules(product).infer(&[x]).unwrap();
            assert_eq!((answer.active, answer.y), (active, vec![y]), "{x}");
        }
    }
}

#[test]
fn learning_matches_the_worked_examples() {
    for (x, y, score, winner, rules) in [
        (108, 190, 0.5, 1, [[1632, 1240], [1680, 3160], [1812, 3820], [1856, 160]]),
        (113, 250, -1.0, 2, [[1600, 640], [1664, 3197], [1856, 4080], [1856, 160]]),
    ] {
        let mut model = four_rules(Product::Exact);
        assert_eq!(model.learn(&[x], &[y], score).unwrap(), winner);
        assert_eq!(model.rules, rules);
    }
}

#[test]
fn each_topology_has_its_neighbours() {
    let links = |topology| {
        topology::links(&DataGenerator::builder().units(16).topology(topology).build().unwrap())
    };
    assert_eq!(links(Topology::Line)[5], [4, 6]);
    assert_eq!(links(Topology::Grid)[5], [0, 1, 2, 4, 6, 8, 9, 10]);
    assert_eq!(links(Topology::Hex)[5], [1, 2, 4, 6, 9, 10]);
    assert!(topology::hops(&links(Topology::Sphere), 0).iter().all(|&hops| hops <= 3));
}

#[test]
fn the_hardwares_sphere_is_the_models() {
    for units in (2..=70).chain([255]) {
        let core = DataGenerator::builder().units(units).topology(Topology::Sphere).build();
        let links = topology::links(&core.unwrap());
        let hops: Vec<_> = (0..units).map(|unit| topology::hops(&links, unit)).collect();
        assert_eq!(super::hardware::sphere::hop_table(units), hops, "{units} units");
    }
}

fn play(core: &DataGenerator, simulator: Simulator, write: impl FnOnce(&mut Driver)) -> Log {
    let design = Design::new("data_generator", core.clone());
    let outcome = design.test().simulator(simulator).steady().play(|vectors| {
        write(&mut Driver::new(core, vectors));
        Ok(())
    });
    outcome.unwrap().log
}

#[test]
fn only_active_units_cost_clocks_and_the_targets_hold() {
    for builder in
        [DataGenerator::builder(), DataGenerator::builder().units(21).input_dim(5).output_dim(3)]
    {
        let core = &builder.build().unwrap();
        let log = play(core, Simulator::Builtin, |driver| {
            driver.init();
            driver.learn_scored(&vec![9; core.components()], Score::default());
            (0..core.units).for_each(|unit| driver.place(unit, 255));
            // Active units appear far apart, and from the last on.
            for active in 0..=core.units {
                assert_eq!(driver.infer(&vec![0; core.input_dim]).unwrap().active, active);
                driver.place((core.units - 1 + 11 * active) % core.units, 1);
            }
        });
        let beats = log.all("cmd").unwrap().into_iter().zip(log.all("rsp").unwrap());
        let clocks: Vec<_> = beats.map(|(cmd, rsp)| (rsp.cycle() - cmd.cycle()) as usize).collect();
        let levels = clog2(core.units);
        assert_eq!(clocks[..2], [core.units * core.components() + 2, core.learn_clocks()]);
        assert!(clocks[1] <= 2 * core.components() + levels + 6);
        for (active, &taken) in clocks[2..].iter().enumerate() {
            assert_eq!(taken, core.infer_clocks(active), "{active} active");
            assert!(taken <= core.input_dim + active.max(levels) + core.data_width + 6);
        }
    }
}

/// Trains the hardware on 20,000 random examples. Every response and final rule is checked against
/// the model, so what `then` measures on the driver's answers holds for the hardware.
fn trained(core: DataGeneratorBuilder, score: fn(&[u32]) -> f64, then: impl FnOnce(&mut Driver)) {
    let (core, mut random) = (&core.build().unwrap(), Random::new(1));
    play(core, Simulator::Verilator, |driver| {
        for _ in 0..20_000 {
            let example: Vec<u32> =
                (0..core.components()).map(|_| random.below(256) as u32).collect();
            driver.learn_scored(&example, Score::new(core, score(&example)).unwrap());
        }
        (0..core.units).for_each(|unit| _ = driver.read_components(unit));
        then(driver);
    });
}

#[test]
fn the_hardware_learns_the_curve() {
    fn curve(x: u32) -> f64 {
        (128.0 + 96.0 * (std::f64::consts::TAU * f64::from(x) / 256.0).sin()).round()
    }
    let score = |example: &[u32]| match (f64::from(example[1]) - curve(example[0])).abs() {
        ..8.0 => 1.0,
        ..16.0 => 0.25,
        ..32.0 => 0.0,
        _ => -1.0,
    };
    trained(DataGenerator::builder().preset("curve"), score, |driver| {
        let square = |x| (f64::from(driver.infer(&[x]).unwrap().y[0]) - curve(x)).powi(2);
        let rms = ((0..256).map(square).sum::<f64>() / 256.0).sqrt();
        assert!(rms < 12.0, "{rms}");
    });
}

/// The pendulum's angle and speed one step after the push `u`.
fn swing((angle, speed): (f64, f64), u: u32) -> (f64, f64) {
    let speed = speed + 0.02 * (9.8 * angle.sin() + 20.0 * (f64::from(u) - 127.5) / 128.0);
    (angle + 0.02 * speed, speed)
}

#[test]
fn the_hardware_balances_the_pendulum_from_all_25_starts() {
    let score = |example: &[u32]| {
        let level = |k: usize| f64::from(example[k]) / 127.5 - 1.0;
        let (state, lean) =
            ((0.5 * level(0), 2.0 * level(1)), |s: (f64, f64)| (4.0 * s.0 + s.1).abs());
        let gain = lean(state) - lean(swing(state, example[2]));
        [(0.2, 1.0), (0.1, 0.5), (0.0, 0.25)]
            .iter()
            .find(|step| gain > step.0)
            .map_or(-1.0, |step| step.1)
    };
    trained(DataGenerator::builder(), score, |driver| {
        let code = |level: f64| ((level + 1.0) * 127.5).round().clamp(0.0, 255.0) as u32;
        for start in 0..25 {
            let mut state = (0.15 * f64::from(start / 5 - 2), 0.4 * f64::from(start % 5 - 2));
            for _ in 0..500 {
                let push = driver.infer(&[code(state.0 / 0.5), code(state.1 / 2.0)]).unwrap().y[0];
                state = swing(state, push);
                assert!(state.0.abs() <= 0.5, "start {start} fell");
            }
            assert!(state.0.abs() < 0.1, "start {start} ends at {}", state.0);
        }
    });
}

#[test]
fn the_default_has_no_multiplier() {
    let design = Design::new("data_generator", DataGenerator::builder().build().unwrap());
    let verilog = design.verilog().unwrap();
    let mut code = verilog.lines().map(|line| line.split("//").next().unwrap());
    assert!(!code.any(|line| line.contains(" * ") || line.contains(" % ")));
}
