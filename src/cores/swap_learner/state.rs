//! The learned state, between configuration words and its file.

use std::path::Path;

use super::registers::{CLASSES_PER_WORD, Register, SWAP_COUNT_BIT, WEIGHTS};
use super::{Driver, SwapLearner};
use crate::Result;

use crate::blocks::config_port::{Address, WORD};
use crate::data::state::{Reader, Writer};
use crate::params::rules::Keyed;

/// The registers that learning changes, apart from the counters.
const REGISTERS: [Register; 2] = [Register::Generator, Register::RecycleNext];

fn shape(core: &SwapLearner) -> [(&'static str, usize); 7] {
    [
        ("event_types", core.event_types),
        ("neurons", core.neurons),
        ("weights", core.weights),
        ("twin", core.twin.into()),
        ("layers", core.layers),
        ("classes", core.classes),
        ("out_base", core.out_base),
    ]
}

fn readout_rows(core: &SwapLearner) -> std::ops::Range<usize> {
    0..if core.classes > 0 { core.readout_inputs() } else { 0 }
}

/// Reads every word that [`save`] needs.
pub(super) fn read_out(core: &SwapLearner, driver: &mut Driver) {
    let learners = core.learners();
    for (unit, own) in learners.iter().enumerate() {
        REGISTERS.iter().for_each(|register| _ = driver.read_word(register.address(unit)));
        (0..core.neurons).for_each(|row| _ = driver.read_row(unit, row, own.rows() + 1));
    }
    let words = core.classes.div_ceil(CLASSES_PER_WORD);
    readout_rows(core).for_each(|row| _ = driver.read_row(learners.len(), row, words));
}

/// Writes the file from the words that [`read_out`] asked for.
pub(super) fn save(
    core: &SwapLearner,
    path: &Path,
    mut word: impl FnMut() -> Result<u32>,
) -> Result<()> {
    let mut file = Writer::new(SwapLearner::NAME, &shape(core));
    let mut words = |count: usize| (0..count).map(|_| word()).collect::<Result<Vec<u32>>>();
    for (unit, own) in core.learners().iter().enumerate() {
        let name = core.unit_name(unit);
        file.line(&format!("{name} generator"), words(REGISTERS.len())?);
        for neuron in 0..core.neurons {
            let (weights, counts) = (words(own.rows())?, words(1)?[0] as usize);
            let is_set = |event: &usize| weights[event / WORD] >> (event % WORD) & 1 == 1;
            let events: Vec<usize> = (0..own.event_types).filter(is_set).collect();
            let head = [counts % (1 << SWAP_COUNT_BIT), counts >> SWAP_COUNT_BIT, events.len()];
            file.line(&format!("{name} neuron {neuron}"), head.into_iter().chain(events));
        }
    }
    for row in readout_rows(core) {
        let bytes =
            words(core.classes.div_ceil(CLASSES_PER_WORD))?.into_iter().flat_map(u32::to_le_bytes);
        file.line(&format!("readout input {row}"), bytes.take(core.classes).map(|byte| byte as i8));
    }
    file.finish(path)
}

/// Writes a file's state to the hardware.
pub(super) fn load(core: &SwapLearner, path: &Path, driver: &mut Driver) -> Result<()> {
    let (mut file, learners) =
        (Reader::open(path, SwapLearner::NAME, &shape(core))?, core.learners());
    let most = (1 << core.weight_count_bits()) - 1;
    for (unit, own) in learners.iter().enumerate() {
        let (name, types) = (core.unit_name(unit), own.event_types as i64);
        let state =
            file.line(&format!("{name} generator"))?.number("the state", 1..=u32::MAX.into())?;
        let next = file.number("the next neuron to recycle", 0..=core.neurons as i64 - 1)?;
        for (register, value) in REGISTERS.iter().zip([state, next]) {
            driver.write_word(register.address(unit), value as u32);
        }
        for neuron in 0..core.neurons {
            file.line(&format!("{name} neuron {neuron}"))?;
            let threshold = file.number("the learning threshold", 0..=most)? as usize;
            let swaps = file.number("the swap count", 0..=most)? as usize;
            let mut events: Vec<usize> = Vec::new();
            for _ in 0..file.number("the number of weights", 0..=types)? {
                let event = file.number("an event type", 0..=types - 1)? as usize;
                if events.last().is_some_and(|&before| before >= event) {
                    return Err(file.fault(format!("event type {event} is out of ascending order")));
                }
                events.push(event);
            }
            let words = own.neuron_words(unit, neuron, &events, threshold, swaps);
            words.for_each(|(at, word)| driver.write_word(at, word));
        }
    }
    for row in readout_rows(core) {
        file.line(&format!("readout input {row}"))?;
        let weights = (0..core.classes).map(|_| file.number("a class's weight", -128..=127));
        for (word, four) in
            weights.collect::<Result<Vec<_>>>()?.chunks(CLASSES_PER_WORD).enumerate()
        {
            let data =
                four.iter().rev().fold(0, |high, &weight| high << 8 | u32::from(weight as u8));
            driver.write_word(Address { unit: learners.len(), table: WEIGHTS, row, word }, data);
        }
    }
    file.finish()
}

/// The `event_types` of the core that saved the file.
pub(super) fn event_types(path: &Path) -> Result<usize> {
    Reader::first_size(path, "swap_learner", "event_types")
}
