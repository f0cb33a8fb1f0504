//! The model of one learner.

use fixedbitset::FixedBitSet;

use super::{Event, low_bits};
use crate::blocks::config_port::{Address, WORD};
use crate::blocks::xorshift32_after;
use crate::cores::swap_learner::SwapLearner;
use crate::cores::swap_learner::registers::{
    Command, REGISTERS, Register, SWAP_COUNT_BIT, WEIGHTS,
};

/// A set of event types.
pub type EventSet = FixedBitSet;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Neuron {
    pub weights: EventSet,
    pub threshold: usize,
    pub swaps: usize,
}

impl Neuron {
    /// Moves up to `count` weights onto the packet, scanning round from `start`. Returns how many.
    pub fn swap(&mut self, packet: &EventSet, count: usize, start: usize) -> usize {
        let from_start = |set: &EventSet, without: &EventSet| {
            let mut events: Vec<usize> = set.difference(without).collect();
            let before = events.partition_point(|&event| event < start);
            events.rotate_left(before);
            events
        };
        let (unused, missing) =
            (from_start(&self.weights, packet), from_start(packet, &self.weights));
        let pairs: Vec<_> = unused.into_iter().zip(missing).take(count).collect();
        for &(old, new) in &pairs {
            self.weights.remove(old);
            self.weights.insert(new);
        }
        pairs.len()
    }
}

/// One learner.
#[derive(Clone, Debug)]
pub struct Learner {
    pub core: SwapLearner,
    pub neurons: Vec<Neuron>,
    registers: Vec<u32>,
    packet: EventSet,
    to_skip: usize,
}

impl Learner {
    pub fn new(core: SwapLearner) -> Self {
        let registers = Register::all().map(|register| register.reset_value(&core)).collect();
        let packet = EventSet::with_capacity(core.event_types);
        let mut learner = Self { core, neurons: Vec::new(), registers, packet, to_skip: 0 };
        learner.init();
        learner
    }

    pub fn get(&self, register: Register) -> usize {
        self.registers[register as usize] as usize
    }

    fn add(&mut self, counter: Register, amount: usize) {
        let counter = &mut self.registers[counter as usize];
        *counter = counter.wrapping_add(amount as u32);
    }

    fn draw(&mut self) -> usize {
        let state = &mut self.registers[Register::Generator as usize];
        *state = xorshift32_after(*state);
        self.core.drawn(*state)
    }

    fn init(&mut self) {
        let (threshold, swaps) = (self.get(Register::TlMin), self.get(Register::SwapInit));
        let mut state = self.registers[Register::Generator as usize];
        let neuron = |_| {
            let (mut weights, mut count) = (EventSet::with_capacity(self.core.event_types), 0);
            while count < self.core.weights {
                state = xorshift32_after(state);
                count += usize::from(!weights.put(self.core.drawn(state)));
            }
            Neuron { weights, threshold, swaps }
        };
        self.neurons = (0..self.core.neurons).map(neuron).collect();
        self.registers[Register::Generator as usize] = state;
        for register in Register::COUNTERS.into_iter().chain([Register::RecycleNext]) {
            self.registers[register as usize] = 0;
        }
        self.resync();
    }

    fn resync(&mut self) {
        self.packet.clear();
        self.to_skip = self.get(Register::SkipEvents);
    }

    pub fn hear(&mut self, event: Event) -> Vec<Event> {
        if event.mark
            || event.pop != self.get(Register::PopIn)
            || event.addr >= self.core.event_types
        {
            return Vec::new();
        }
        match self.to_skip.checked_sub(1) {
            Some(left) => self.to_skip = left,
            None => self.packet.insert(event.addr),
        }
        self.process_if_full()
    }

    /// Whether an event of this type would complete the packet.
    pub fn is_completed_by(&self, event_type: usize) -> bool {
        let is_new = self.to_skip == 0 && !self.packet.contains(event_type);
        is_new && self.packet.count_ones(..) + 1 >= self.get(Register::PacketSize)
    }

    fn process_if_full(&mut self) -> Vec<Event> {
        if self.packet.count_ones(..) < self.get(Register::PacketSize) {
            return Vec::new();
        }
        let packet = self.packet.clone();
        self.packet.clear();
        let (pop, learning) = (self.get(Register::PopOut), self.get(Register::LearnEn) == 1);
        let mut beats = Vec::new();
        for index in 0..self.core.neurons {
            let potential = self.neurons[index].weights.intersection_count(&packet);
            if potential >= self.get(Register::TFire) {
                beats.push(Event::new(self.core.out_base + index, pop));
            }
            if learning && potential >= self.neurons[index].threshold {
                self.learn(index, potential, &packet);
            }
        }
        self.add(Register::Packets, 1);
        self.add(Register::Spikes, beats.len());
        if learning && self.core.recycle {
            self.recycle();
        }
        beats.push(Event { addr: self.core.out_base, pop, mark: true });
        beats
    }

    fn learn(&mut self, index: usize, potential: usize, packet: &EventSet) {
        let mut neuron = self.neurons[index].clone();
        let proportional = self.get(Register::Proportional) == 1;
        let steps = if proportional { potential - neuron.threshold } else { 1 };
        let lowered = neuron.swaps.saturating_sub(steps * self.get(Register::SwapDec));
        let lowered = lowered.max(self.get(Register::SwapMin));
        let count = if proportional { lowered } else { neuron.swaps };
        let made = neuron.swap(packet, count, self.draw());
        (neuron.threshold, neuron.swaps) = (potential.min(self.get(Register::TlMax)), lowered);
        self.neurons[index] = neuron;
        self.add(Register::LearningEvents, 1);
        self.add(Register::Swaps, made);
    }

    fn recycle(&mut self) {
        let index = self.get(Register::RecycleNext);
        if self.neurons[index].threshold < self.get(Register::TlMax) {
            self.neurons[index].threshold = self.get(Register::TlMin);
            self.neurons[index].swaps = self.get(Register::SwapInit);
        }
        self.registers[Register::RecycleNext as usize] = ((index + 1) % self.core.neurons) as u32;
    }

    pub fn read(&self, at: Address) -> u32 {
        match (at.table, self.neurons.get(at.row)) {
            (REGISTERS, _) if at.word == 0 => self.registers.get(at.row).copied().unwrap_or(0),
            (WEIGHTS, Some(neuron)) if at.word == self.core.rows() => {
                (neuron.swaps << SWAP_COUNT_BIT | neuron.threshold) as u32
            }
            (WEIGHTS, Some(neuron)) => {
                let set = (0..WORD).filter(|bit| neuron.weights.contains(at.word * WORD + bit));
                set.map(|bit| 1 << bit).sum()
            }
            _ => 0,
        }
    }

    /// Returns the beats of a packet that a smaller packet size completes.
    pub fn write(&mut self, at: Address, data: u32) -> Vec<Event> {
        match (at.table, Register::all().nth(at.row), self.neurons.get(at.row).cloned()) {
            (REGISTERS, Some(register), _) if at.word == 0 => self.write_register(register, data),
            (WEIGHTS, _, Some(mut neuron)) => {
                if at.word == self.core.rows() {
                    let low = |word: u32| low_bits(word, self.core.weight_count_bits()) as usize;
                    (neuron.threshold, neuron.swaps) = (low(data), low(data >> SWAP_COUNT_BIT));
                }
                for event in at.word * WORD..self.core.event_types.min((at.word + 1) * WORD) {
                    neuron.weights.set(event, data >> (event % WORD) & 1 == 1);
                }
                self.neurons[at.row] = neuron;
            }
            _ => {}
        }
        self.process_if_full()
    }

    fn write_register(&mut self, register: Register, data: u32) {
        let value = low_bits(data, register.bits(&self.core));
        match register {
            Register::Command if data & Command::Init as u32 != 0 => self.init(),
            Register::Command if data & Command::Resync as u32 != 0 => self.resync(),
            Register::PacketSize | Register::Generator if value == 0 => {}
            Register::RecycleNext if value as usize >= self.core.neurons => {}
            counter if Register::COUNTERS.contains(&counter) => {}
            _ => self.registers[register as usize] = value,
        }
    }
}
