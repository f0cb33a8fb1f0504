//! The learned state, between configuration words and its file.

use std::path::Path;

use super::SwapLearner;
use super::registers::{CLASSES_PER_WORD, Register, SWAP_COUNT_BIT, WEIGHTS};
use crate::Result;
use crate::bench::config_host::Host;
use crate::blocks::config_port::{Address, WORD};
use crate::data::state::{Reader, Writer};
use crate::params::rules::Keyed;

/// The registers that learning changes, apart from the counters.
const REGISTERS: [Register; 2] = [Register::Generator, Register::RecycleNext];

fn shape(p: &SwapLearner) -> [(&'static str, usize); 7] {
    [
        ("event_types", p.event_types),
        ("neurons", p.neurons),
        ("weights", p.weights),
        ("twin", p.twin.into()),
        ("layers", p.layers),
        ("classes", p.classes),
        ("out_base", p.out_base),
    ]
}

fn readout_rows(p: &SwapLearner) -> std::ops::Range<usize> {
    0..if p.classes > 0 { p.readout_inputs() } else { 0 }
}

/// Reads every word that [`save`] needs.
pub(super) fn read_out(p: &SwapLearner, host: &mut Host) {
    let learners = p.learners();
    let read_row = |host: &mut Host, unit, row, words| {
        (0..words).for_each(|word| host.read(Address { unit, table: WEIGHTS, row, word }, None));
    };
    for (unit, own) in learners.iter().enumerate() {
        REGISTERS.iter().for_each(|register| host.read(register.address(unit), None));
        (0..p.neurons).for_each(|row| read_row(host, unit, row, own.rows() + 1));
    }
    let words = p.classes.div_ceil(CLASSES_PER_WORD);
    readout_rows(p).for_each(|row| read_row(host, learners.len(), row, words));
}

/// Writes the file from the words that [`read_out`] asked for.
pub(super) fn save(
    p: &SwapLearner,
    path: &Path,
    mut word: impl FnMut() -> Result<u32>,
) -> Result<()> {
    let mut file = Writer::new(SwapLearner::NAME, &shape(p));
    let mut words = |count: usize| (0..count).map(|_| word()).collect::<Result<Vec<u32>>>();
    for (unit, own) in p.learners().iter().enumerate() {
        let name = p.unit_name(unit);
        file.line(&format!("{name} generator"), words(REGISTERS.len())?);
        for neuron in 0..p.neurons {
            let (weights, counts) = (words(own.rows())?, words(1)?[0] as usize);
            let is_set = |event: &usize| weights[event / WORD] >> (event % WORD) & 1 == 1;
            let events: Vec<usize> = (0..own.event_types).filter(is_set).collect();
            let head = [counts % (1 << SWAP_COUNT_BIT), counts >> SWAP_COUNT_BIT, events.len()];
            file.line(&format!("{name} neuron {neuron}"), head.into_iter().chain(events));
        }
    }
    for row in readout_rows(p) {
        let bytes =
            words(p.classes.div_ceil(CLASSES_PER_WORD))?.into_iter().flat_map(u32::to_le_bytes);
        file.line(&format!("readout input {row}"), bytes.take(p.classes).map(|byte| byte as i8));
    }
    file.finish(path)
}

/// Writes a file's state to the hardware.
pub(super) fn load(p: &SwapLearner, path: &Path, host: &mut Host) -> Result<()> {
    let (mut file, learners) = (Reader::open(path, SwapLearner::NAME, &shape(p))?, p.learners());
    let most = (1 << p.weight_count_bits()) - 1;
    for (unit, own) in learners.iter().enumerate() {
        let (name, types) = (p.unit_name(unit), own.event_types as i64);
        let state =
            file.line(&format!("{name} generator"))?.number("the state", 1..=u32::MAX.into())?;
        let next = file.number("the next neuron to recycle", 0..=p.neurons as i64 - 1)?;
        for (register, value) in REGISTERS.iter().zip([state, next]) {
            host.write(register.address(unit), value as u32);
        }
        for neuron in 0..p.neurons {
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
            words.for_each(|(at, word)| host.write(at, word));
        }
    }
    for row in readout_rows(p) {
        file.line(&format!("readout input {row}"))?;
        let weights = (0..p.classes).map(|_| file.number("a class's weight", -128..=127));
        for (word, four) in
            weights.collect::<Result<Vec<_>>>()?.chunks(CLASSES_PER_WORD).enumerate()
        {
            let data =
                four.iter().rev().fold(0, |high, &weight| high << 8 | u32::from(weight as u8));
            host.write(Address { unit: learners.len(), table: WEIGHTS, row, word }, data);
        }
    }
    file.finish()
}

/// The `event_types` of the core that saved the file.
pub(super) fn event_types(path: &Path) -> Result<usize> {
    Reader::first_size(path, "swap_learner", "event_types")
}
