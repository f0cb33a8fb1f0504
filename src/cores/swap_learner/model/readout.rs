//! The golden model of the supervised readout.

use super::{Event, low_bits};
use crate::blocks::config_port::Address;
use crate::cores::swap_learner::SwapLearner;
use crate::cores::swap_learner::registers::{CLASSES_PER_WORD, LABEL, REGISTERS, WEIGHTS};

#[derive(Clone, Debug)]
pub struct Readout {
    /// For each event type, a weight for each class.
    weights: Vec<Vec<i8>>,
    pop: usize,
    /// 0, or one more than the class.
    pub label: u32,
    frame: Vec<usize>,
}

impl Readout {
    pub fn new(core: &SwapLearner) -> Self {
        let weights = vec![vec![0; core.classes]; core.readout_inputs()];
        Self { weights, pop: core.top_pop(), label: 0, frame: Vec::new() }
    }

    pub fn hear(&mut self, event: Event) -> Vec<Event> {
        let inputs = self.weights.len();
        if event.pop != self.pop {
            return Vec::new();
        }
        if !event.mark {
            self.frame
                .extend((event.addr < inputs && self.frame.len() < inputs).then_some(event.addr));
            return Vec::new();
        }
        let (frame, classes) = (std::mem::take(&mut self.frame), self.weights[0].len());
        let sum = |&class: &usize| frame.iter().map(|&e| i32::from(self.weights[e][class])).sum();
        let best = (0..classes).rev().max_by_key::<i32, _>(sum).filter(|class| sum(class) > 0);
        if let Some(label) = (self.label as usize).checked_sub(1).filter(|&label| label < classes) {
            for &spike in &frame {
                for (class, weight) in self.weights[spike].iter_mut().enumerate() {
                    *weight = weight.saturating_add(if class == label { 2 } else { -1 });
                }
            }
        }
        let mark = Event { addr: 0, pop: self.pop + 1, mark: true };
        best.map(|class| Event::new(class, self.pop + 1)).into_iter().chain([mark]).collect()
    }

    pub fn read(&self, at: Address) -> u32 {
        match (at.table, self.weights.get(at.row)) {
            (REGISTERS, _) if (at.row, at.word) == (LABEL, 0) => self.label,
            (WEIGHTS, Some(row)) => {
                let word = row.chunks(CLASSES_PER_WORD).nth(at.word).unwrap_or_default();
                word.iter().rev().fold(0, |high, &weight| high << 8 | u32::from(weight as u8))
            }
            _ => 0,
        }
    }

    pub fn write(&mut self, at: Address, data: u32) {
        let label_bits = crate::netlist::count_bits(self.weights[0].len());
        match (at.table, self.weights.get_mut(at.row)) {
            (REGISTERS, _) if (at.row, at.word) == (LABEL, 0) => {
                self.label = low_bits(data, label_bits);
            }
            (WEIGHTS, Some(row)) => {
                let word = row.iter_mut().skip(at.word * CLASSES_PER_WORD);
                word.zip(data.to_le_bytes()).for_each(|(weight, byte)| *weight = byte as i8);
            }
            _ => {}
        }
    }
}
