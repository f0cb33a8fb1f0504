//! The golden model: sets of event types, with no notion of time.

use fixedbitset::FixedBitSet;

use super::SwapLearner;
use super::readout::Readout;
use super::registers::{INIT, REGISTERS, RESYNC, Register, SWAP_COUNT_BIT, WEIGHTS};
use crate::blocks::config_port::{Address, WORD};
use crate::blocks::xorshift32_after;

/// A set of event types.
pub(super) type EventSet = FixedBitSet;

/// A beat of the event bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// The event type, the neuron plus `out_base`, or the readout's class.
    pub addr: usize,
    /// The population, which says who sent the event and who listens to it.
    pub pop: usize,
    /// Whether this closes a packet and carries no event.
    pub mark: bool,
}

impl Event {
    /// An event of type `addr` in population `pop`.
    pub fn new(addr: usize, pop: usize) -> Self {
        Self { addr, pop, mark: false }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Neuron {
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
pub(super) struct Learner {
    pub p: SwapLearner,
    pub neurons: Vec<Neuron>,
    registers: Vec<u32>,
    packet: EventSet,
    to_skip: usize,
}

impl Learner {
    pub fn new(p: SwapLearner) -> Self {
        let registers = Register::all().map(|register| register.reset_value(&p)).collect();
        let packet = EventSet::with_capacity(p.event_types);
        let mut learner = Self { p, neurons: Vec::new(), registers, packet, to_skip: 0 };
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
        self.p.drawn(*state)
    }

    fn init(&mut self) {
        let (threshold, swaps) = (self.get(Register::TlMin), self.get(Register::SwapInit));
        let mut state = self.registers[Register::Generator as usize];
        let neuron = |_| {
            let (mut weights, mut count) = (EventSet::with_capacity(self.p.event_types), 0);
            while count < self.p.weights {
                state = xorshift32_after(state);
                count += usize::from(!weights.put(self.p.drawn(state)));
            }
            Neuron { weights, threshold, swaps }
        };
        self.neurons = (0..self.p.neurons).map(neuron).collect();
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
        if event.mark || event.pop != self.get(Register::PopIn) || event.addr >= self.p.event_types
        {
            return Vec::new();
        }
        match self.to_skip.checked_sub(1) {
            Some(left) => self.to_skip = left,
            None => self.packet.insert(event.addr),
        }
        self.process_if_full()
    }

    fn process_if_full(&mut self) -> Vec<Event> {
        if self.packet.count_ones(..) < self.get(Register::PacketSize) {
            return Vec::new();
        }
        let packet = self.packet.clone();
        self.packet.clear();
        let (pop, learning) = (self.get(Register::PopOut), self.get(Register::LearnEn) == 1);
        let mut beats = Vec::new();
        for index in 0..self.p.neurons {
            let potential = self.neurons[index].weights.intersection_count(&packet);
            if potential >= self.get(Register::TFire) {
                beats.push(Event::new(self.p.out_base + index, pop));
            }
            if learning && potential >= self.neurons[index].threshold {
                self.learn(index, potential, &packet);
            }
        }
        self.add(Register::Packets, 1);
        self.add(Register::Spikes, beats.len());
        if learning && self.p.recycle {
            self.recycle();
        }
        beats.push(Event { addr: self.p.out_base, pop, mark: true });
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
        self.add(Register::Lessons, 1);
        self.add(Register::Swaps, made);
    }

    fn recycle(&mut self) {
        let index = self.get(Register::RecycleNext);
        if self.neurons[index].threshold < self.get(Register::TlMax) {
            self.neurons[index].threshold = self.get(Register::TlMin);
            self.neurons[index].swaps = self.get(Register::SwapInit);
        }
        self.registers[Register::RecycleNext as usize] = ((index + 1) % self.p.neurons) as u32;
    }

    fn read(&self, at: Address) -> u32 {
        match (at.table, self.neurons.get(at.row)) {
            (REGISTERS, _) if at.word == 0 => self.registers.get(at.row).copied().unwrap_or(0),
            (WEIGHTS, Some(neuron)) if at.word == self.p.rows() => {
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
    fn write(&mut self, at: Address, data: u32) -> Vec<Event> {
        match (at.table, Register::all().nth(at.row), self.neurons.get(at.row).cloned()) {
            (REGISTERS, Some(register), _) if at.word == 0 => self.write_register(register, data),
            (WEIGHTS, _, Some(mut neuron)) => {
                if at.word == self.p.rows() {
                    let low = |word: u32| low_bits(word, self.p.weight_count_bits()) as usize;
                    (neuron.threshold, neuron.swaps) = (low(data), low(data >> SWAP_COUNT_BIT));
                }
                for event in at.word * WORD..self.p.event_types.min((at.word + 1) * WORD) {
                    neuron.weights.set(event, data >> (event % WORD) & 1 == 1);
                }
                self.neurons[at.row] = neuron;
            }
            _ => {}
        }
        self.process_if_full()
    }

    fn write_register(&mut self, register: Register, data: u32) {
        let value = low_bits(data, register.width(&self.p));
        match register {
            Register::Command if data & INIT != 0 => self.init(),
            Register::Command if data & RESYNC != 0 => self.resync(),
            Register::PacketSize | Register::Generator if value == 0 => {}
            Register::RecycleNext if value as usize >= self.p.neurons => {}
            counter if Register::COUNTERS.contains(&counter) => {}
            _ => self.registers[register as usize] = value,
        }
    }
}

pub(super) fn low_bits(word: u32, bits: usize) -> u32 {
    (u64::from(word) % (1 << bits)) as u32
}

/// The golden model of a [`SwapLearner`], as reset leaves it.
#[derive(Clone, Debug)]
pub struct Model {
    pub(super) learners: Vec<Learner>,
    pub(super) readout: Option<Readout>,
}

impl Model {
    pub(super) fn new(p: &SwapLearner) -> Self {
        let readout = (p.classes > 0).then(|| Readout::new(p));
        Self { learners: p.learners().into_iter().map(Learner::new).collect(), readout }
    }

    /// Feeds one event, and returns every beat that it causes.
    ///
    /// Each unit's beats are those of the hardware. Where twins feed one unit, the hardware's bus
    /// may interleave their packets, and this takes one packet at a time.
    pub fn event(&mut self, event: Event) -> Vec<Event> {
        // A lone learner has no bus, so it never hears itself.
        if let ([only], None) = (&mut self.learners[..], &self.readout) {
            return only.hear(event);
        }
        let (mut beats, mut next) = (vec![event], 0);
        while let Some(&beat) = beats.get(next) {
            beats.extend(self.broadcast(beat).into_iter().flatten());
            next += 1;
        }
        beats.split_off(1)
    }

    /// Sets the class that the readout learns from now on, or stops it learning.
    pub fn label(&mut self, class: Option<usize>) {
        if let Some(readout) = &mut self.readout {
            readout.label = class.map_or(0, |class| class.saturating_add(1).min(255) as u32);
        }
    }

    /// The event types that a neuron of the first learner has weights on.
    pub fn weights(&self, neuron: usize) -> impl Iterator<Item = usize> + '_ {
        self.learners[0].neurons.get(neuron).into_iter().flat_map(|n| n.weights.ones())
    }

    /// Puts one beat on the bus, and returns each unit's answer without passing it on.
    pub(super) fn broadcast(&mut self, event: Event) -> Vec<Vec<Event>> {
        let learners = self.learners.iter_mut().map(|learner| learner.hear(event));
        learners.chain(self.readout.as_mut().map(|readout| readout.hear(event))).collect()
    }

    pub(super) fn read(&self, at: Address) -> u32 {
        match (self.learners.get(at.unit), &self.readout) {
            (Some(learner), _) => learner.read(at),
            (None, Some(readout)) if at.unit == self.learners.len() => readout.read(at),
            _ => 0,
        }
    }

    /// Returns the beats that the written unit sends in answer.
    pub(super) fn write(&mut self, at: Address, data: u32) -> Vec<Event> {
        let is_readout = at.unit == self.learners.len();
        match (self.learners.get_mut(at.unit), &mut self.readout) {
            (Some(learner), _) => return learner.write(at, data),
            (None, Some(readout)) if is_readout => readout.write(at, data),
            _ => {}
        }
        Vec::new()
    }
}
