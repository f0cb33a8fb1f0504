//! The model against the source's examples and rates, and the hardware at the source's size.

use std::collections::BTreeSet;

use super::model::learner::Neuron;
use super::registers::Register;
use super::{Driver, Event, Model, SwapLearner, SwapLearnerBuilder};
use crate::{Design, Random, Simulator};

#[test]
fn swaps_follow_the_sources_tables() {
    let after = |count, start| {
        let mut neuron =
            Neuron { weights: [0, 2, 4, 11, 15].into_iter().collect(), ..Neuron::default() };
        neuron.swap(&[2, 4, 9, 11].into_iter().collect(), count, start);
        Vec::from_iter(neuron.weights.ones())
    };
    assert_eq!(after(1, 0), [2, 4, 9, 11, 15]);
    assert_eq!(after(1, 5), [0, 2, 4, 9, 11]);
    assert_eq!(after(2, 0), after(1, 0));
}

#[test]
fn seed_one_gives_the_known_neurons() {
    let tiny = SwapLearner::builder().event_types(20).neurons(2).packet_size(4).weights(4);
    let model = tiny.tl_min(1).tl_max(2).t_fire(2).build().unwrap().model();
    assert_eq!([0, 1].map(|n| Vec::from_iter(model.weights(n))), [[0, 1, 11, 12], [2, 3, 9, 13]]);
}

#[test]
fn chances_are_hypergeometric() {
    let core = SwapLearner::builder().build().unwrap();
    for (potential, chance) in [(0, 1.0), (7, 2.59e-3), (9, 7.40e-5), (12, 1.07e-7), (18, 4.42e-15)]
    {
        assert!((core.chance(potential) / chance - 1.0).abs() < 0.005, "{potential}");
    }
}

/// Uniform noise with bursts of patterns, through the model.
struct Trial {
    model: Model,
    random: Random,
}

impl Trial {
    fn new(core: SwapLearnerBuilder, seed: u32) -> Self {
        Self { model: core.seed(seed).build().unwrap().model(), random: Random::new(seed.into()) }
    }

    fn pattern(&mut self) -> Vec<usize> {
        let mut events = BTreeSet::new();
        while events.len() < 16 {
            events.insert(self.random.below(1024));
        }
        events.into_iter().collect()
    }

    /// Sends `events`, then noise until a packet ends. Returns whether a neuron fired.
    fn packet(&mut self, events: &[usize]) -> bool {
        let mut beats = Vec::new();
        events.iter().for_each(|&event| beats.extend(self.model.event(Event::new(event, 1))));
        while !beats.last().is_some_and(|beat| beat.mark) {
            beats.extend(self.model.event(Event::new(self.random.below(1024), 1)));
        }
        beats.len() > 1
    }

    /// Whether 7 of the last 10 of 20 presentations of a new pattern are detected.
    fn learns(&mut self) -> bool {
        let pattern = self.pattern();
        let found: Vec<bool> = (0..20).map(|_| self.packet(&pattern)).collect();
        found[10..].iter().filter(|&&found| found).count() >= 7
    }
}

#[test]
fn only_recycling_keeps_learning_after_long_noise() {
    let learned = |recycle, noise| {
        let mut trial = Trial::new(SwapLearner::builder().recycle(recycle), 1);
        (0..noise).for_each(|_| _ = trial.packet(&[]));
        (0..20).filter(|_| trial.learns()).count()
    };
    assert_eq!([learned(false, 0), learned(false, 10_000), learned(true, 10_000)], [20, 0, 20]);
}

#[test]
fn seven_presentations_suffice_for_the_software_preset() {
    for seed in 1..=10 {
        let mut trial = Trial::new(SwapLearner::builder().preset("software"), seed);
        let pattern = trial.pattern();
        (0..7).for_each(|_| _ = trial.packet(&pattern));
        let learner = &trial.model.learners[0];
        let selective = |neuron: &Neuron| {
            let own = pattern.iter().filter(|event| neuron.weights.contains(**event)).count();
            own >= 8 && neuron.threshold == learner.get(Register::TlMax)
        };
        assert!(learner.neurons.iter().any(selective), "seed {seed}");
    }
}

fn send(driver: &mut Driver, events: impl Iterator<Item = usize>) {
    events.for_each(|addr| _ = driver.event(Event::new(addr, 1)));
}

#[test]
fn at_the_sources_size_every_spike_and_weight_equals_the_model_under_stalls() {
    let core = SwapLearner::builder().build().unwrap();
    let mut trial = Trial::new(SwapLearner::builder(), 1);
    let patterns = [(); 3].map(|()| trial.pattern());
    let design = Design::new("swap_learner", core.clone());
    let outcome = design.test().simulator(Simulator::Verilator).play(|vectors| {
        let mut driver = Driver::new(&core, vectors);
        for pattern in patterns.iter().cycle().take(60) {
            send(&mut driver, pattern.iter().copied());
            send(&mut driver, (0..150).map(|_| trial.random.below(1024)));
        }
        Register::all().try_for_each(|register| driver.read(0, register).map(drop))?;
        (0..core.neurons).try_for_each(|neuron| driver.read_neuron(0, neuron).map(drop))?;
        Ok(())
    });
    let beats = outcome.unwrap().log.all("out").unwrap();
    assert!(beats.iter().filter(|beat| beat.number("mark") == 0).count() > 60);
}

#[test]
fn a_packet_without_lessons_takes_the_stated_clocks() {
    let core = SwapLearner::builder().preset("small").tl_min(10).build().unwrap();
    let design = Design::new("scan", core.clone());
    let outcome = design.test().simulator(Simulator::Builtin).steady().play(|vectors| {
        send(&mut Driver::new(&core, vectors), (0..4 * 32).map(|i| i * 7 % 256));
        Ok(())
    });
    let log = outcome.unwrap().log;
    let gaps = |channel| {
        let beats = log.all(channel).unwrap();
        beats
            .windows(2)
            .map(|pair| (pair[1].cycle() - pair[0].cycle()) as usize)
            .collect::<Vec<_>>()
    };
    assert_eq!(gaps("out"), [core.packet_clocks(); 3]);
    assert!(core.packet_clocks() <= core.neurons + 16);
    assert_eq!(gaps("in"), [1; 127]);
}

#[test]
fn a_lone_learner_does_not_hear_its_own_spikes() {
    let tiny = SwapLearner::builder().event_types(8).neurons(1).packet_size(1).weights(1);
    let core = tiny.tl_min(1).tl_max(1).t_fire(1).swap_init(0).swap_dec(0).build().unwrap();
    let design = Design::new("lone", core.clone());
    let outcome = design.test().simulator(Simulator::Builtin).play(|vectors| {
        let mut driver = Driver::new(&core, vectors);
        driver.write(0, Register::PopOut, core.pop_in as u32)?;
        send(&mut driver, 0..8);
        Ok(())
    });
    // A mark for each packet, and one spike.
    assert_eq!(outcome.unwrap().log.all("out").unwrap().len(), 8 + 1);
}
