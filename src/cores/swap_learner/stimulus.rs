use std::collections::BTreeSet;

use super::registers::{INIT, LABEL, REGISTERS, RESYNC, Register, WEIGHTS};
use super::{Event, Model, SwapLearner};
use crate::bench::config_host::Host;
use crate::blocks::config_port::Address;
use crate::blocks::xorshift32_after;
use crate::{Random, Vectors};

/// Writes beats and the model's answers. A system's answers are recorded, and judged afterwards.
pub(super) struct Script<'a> {
    p: &'a SwapLearner,
    model: Model,
    host: Host<'a>,
    random: &'a mut Random,
}

pub(super) fn write(p: &SwapLearner, vectors: &mut Vectors, random: &mut Random, count: usize) {
    let mut script = Script::new(p, vectors, random);
    script.host.vectors.beat("busy").set("busy", true);
    script.read_registers(0);
    script.read_row(0, p.neurons - 1);
    script.thresholds();
    script.swap_limits();
    script.commands();
    script.stream(count / 4);
    // A beat for each neuron would swamp a short test of a large core.
    if 8 * count >= p.neurons {
        script.crowds(count / 8);
        script.flood();
        script.accesses(count);
    }
    for unit in 0..p.address_map().0.unit {
        script.read_registers(unit);
        (0..p.neurons.min(count / 8)).for_each(|row| script.read_row(unit, row));
    }
    script.host.vectors.barrier("busy");
    script.host.vectors.poll("busy");
    script.host.vectors.beat("busy").set("busy", false);
}

impl<'a> Script<'a> {
    pub fn new(p: &'a SwapLearner, vectors: &'a mut Vectors, random: &'a mut Random) -> Self {
        if p.is_system() {
            vectors.record("out");
        }
        Self { p, model: p.model(), host: p.host(vectors), random }
    }

    fn expect(&mut self, beats: Vec<Event>) {
        for Event { addr, pop, mark } in beats.into_iter().filter(|_| !self.p.is_system()) {
            self.host.vectors.beat("out").set("addr", addr).set("pop", pop).set("mark", mark);
        }
    }

    fn beat(&mut self, event: Event) {
        self.host.send().set("addr", event.addr).set("pop", event.pop).set("mark", event.mark);
        let beats = self.model.event(event);
        self.expect(beats);
    }

    pub fn events(&mut self, events: impl IntoIterator<Item = usize>) {
        let pop = self.model.learners[0].get(Register::PopIn);
        events.into_iter().for_each(|addr| self.beat(Event::new(addr, pop)));
    }

    fn write(&mut self, at: Address, data: u32) {
        self.host.write(at, data);
        let beats = self.model.write(at, data);
        self.expect(beats);
    }

    pub fn set(&mut self, register: Register, value: usize) {
        self.write(register.address(0), value as u32);
    }

    fn read(&mut self, at: Address) {
        self.host.read(at, (!self.p.is_system()).then(|| self.model.read(at)));
    }

    pub fn read_registers(&mut self, unit: usize) {
        Register::all().for_each(|register| self.read(register.address(unit)));
    }

    pub fn read_row(&mut self, unit: usize, row: usize) {
        let words = 0..self.p.address_map().0.word;
        words.for_each(|word| self.read(Address { unit, table: WEIGHTS, row, word }));
    }

    /// A whole packet that gives `neuron` this potential, or the nearest that is possible.
    fn packet(&mut self, neuron: usize, potential: usize) -> Vec<usize> {
        let own: BTreeSet<usize> = self.model.weights(neuron).collect();
        let mut others: Vec<usize> = (0..self.p.event_types).filter(|e| !own.contains(e)).collect();
        for i in (1..others.len()).rev() {
            others.swap(i, self.random.below(i + 1));
        }
        let (hits, spare) = (own.iter().take(potential), own.iter().skip(potential));
        hits.chain(&others).chain(spare).copied().take(self.p.packet_size).collect()
    }

    /// The last neuron, in consecutive packets, at and one below each threshold.
    fn thresholds(&mut self) {
        let p = self.p;
        self.events(vec![0; p.skip_events]);
        for potential in [p.tl_min - 1, p.tl_min, p.t_fire - 1, p.t_fire] {
            let packet = self.packet(p.neurons - 1, potential);
            self.events([packet[0]].into_iter().filter(|_| p.packet_size > 1).chain(packet));
        }
        self.read_row(0, p.neurons - 1);
    }

    /// Neuron 0 with nothing to clear, nothing to set, no swaps or fewer than `swap_dec`, and with
    /// the walk starting at either end.
    fn swap_limits(&mut self) {
        let (p, packet) = (self.p, self.packet(0, 0));
        let (few, all) = (packet[..1].to_vec(), (0..p.event_types).collect());
        let mixed: Vec<usize> =
            (0..p.event_types).filter(|e| e % 5 < 2 || *e == packet[0]).collect();
        let last = p.event_types - 1;
        for (weights, swaps, start) in [
            (&few, p.weights, 0),
            (&all, 1, 0),
            (&mixed, 0, 0),
            (&mixed, 1, last),
            (&mixed, p.weights, 0),
        ] {
            for (at, word) in p.neuron_words(0, 0, weights, 1, swaps) {
                if self.model.read(at) != word {
                    self.write(at, word);
                }
            }
            let starts_there = |&state: &u32| p.drawn(xorshift32_after(state)) == start;
            let state =
                std::iter::successors(Some(1), |&s| Some(xorshift32_after(s))).find(starts_there);
            self.set(Register::Generator, state.unwrap_or(1) as usize);
            self.events(packet.iter().copied());
            self.read_row(0, 0);
        }
    }

    fn commands(&mut self) {
        let (p, packet) = (self.p, self.packet(0, self.p.weights));
        self.set(Register::LearnEn, 0);
        self.events(packet.iter().copied());
        self.set(Register::LearnEn, 1);
        self.events(packet[1..].iter().copied());
        self.set(Register::SkipEvents, 1);
        self.set(Register::Command, RESYNC as usize);
        self.events(packet.iter().take(3).copied());
        let others = self.packet(0, 0);
        for skipped in [0, p.packet_size, 2] {
            self.set(Register::SkipEvents, skipped);
            self.set(Register::Command, RESYNC as usize);
            self.events(others.iter().take(skipped).chain(&packet).copied());
            self.read(Register::Packets.address(0));
            self.read_row(0, 0);
        }
        self.set(Register::SkipEvents, 1);
        self.events(packet.iter().take(2).copied());
        // A smaller size completes the packet in hand.
        self.set(Register::PacketSize, 1);
        self.set(Register::PacketSize, p.packet_size);
    }

    /// Two patterns in noise, among beats that must be dropped.
    fn stream(&mut self, packets: usize) {
        let p = self.p;
        let patterns = [0, p.neurons / 2].map(|neuron| self.packet(neuron, p.tl_min));
        for _ in 0..packets {
            let (class, noise) = (self.random.below(2), self.random.within(0..=p.packet_size));
            if p.classes > 0 && self.random.chance(0.5) {
                let at =
                    Address { unit: p.learners().len(), table: REGISTERS, row: LABEL, word: 0 };
                let label = self.random.within(0..=p.classes);
                self.write(at, label as u32);
            }
            self.events(patterns[class][..p.packet_size.div_ceil(2)].iter().copied());
            for _ in 0..noise {
                let mut event = Event::new(self.random.below(1 << p.event_bits()), p.pop_in);
                event.mark = self.random.chance(0.05);
                let pop = self.random.below(1 << p.pop_bits);
                // The log does not order the input against the units, so it stays out of their way.
                if self.random.chance(0.1)
                    && !(p.is_system() && (p.pop_out..=p.top_pop()).contains(&pop))
                {
                    event.pop = pop;
                }
                self.beat(event);
            }
        }
    }

    /// Packets and neurons of any density, for the high bits of the potential. Neuron 0 then learns,
    /// from any threshold, with any number of swaps. The next few have their hits close together, and
    /// show their potentials as their new thresholds.
    fn crowds(&mut self, rounds: usize) {
        let (p, largest) = (self.p, (1 << self.p.weight_count_bits()) - 1);
        let rows = p.neurons.min(6);
        self.set(Register::SkipEvents, 0);
        self.set(Register::TlMax, largest);
        for round in 0..rounds {
            let mut some = |chance: f64| -> Vec<usize> {
                (0..p.event_types).filter(|_| self.random.chance(chance)).collect()
            };
            let density = [0.25, 0.5, 0.75, 1.0];
            let (mut packet, weights) = (some(density[round % 4]), some(density[round / 4 % 4]));
            packet.truncate((1 << p.event_bits()) - 1);
            let potential = weights.iter().filter(|e| packet.binary_search(e).is_ok()).count();
            let [threshold, swaps] =
                [potential.min(largest), largest].map(|most| self.random.within(0..=most));
            p.neuron_words(0, 0, &weights, threshold, swaps)
                .for_each(|(at, word)| self.write(at, word));
            for row in 1..rows {
                let start = self.random.below(packet.len() + 1).saturating_sub(largest / 2);
                let density = density[self.random.within(1..=3)];
                let near = packet[start..].iter().copied().filter(|_| self.random.chance(density));
                let near: Vec<usize> = near.take(largest - row % 2).collect();
                p.neuron_words(0, row, &near, 0, 1).for_each(|(at, word)| self.write(at, word));
            }
            self.set(Register::Proportional, round % 2);
            self.set(Register::SwapDec, round % 3);
            self.set(Register::TFire, (potential + round % 2).min(largest));
            self.set(Register::Command, RESYNC as usize);
            self.set(Register::PacketSize, packet.len());
            self.events(packet);
            (0..rows).for_each(|row| self.read_row(0, row));
        }
        self.set(Register::TlMax, p.tl_max);
        self.set(Register::PacketSize, p.packet_size);
    }

    /// Every neuron learns and fires, which fills every queue and the bus.
    fn flood(&mut self) {
        for unit in 0..self.p.learners().len() {
            for (register, value) in
                [(Register::TFire, 0), (Register::TlMin, 0), (Register::Command, INIT)]
            {
                self.write(register.address(unit), value);
            }
        }
        self.stream(3);
        for unit in 0..self.p.learners().len() {
            self.write(Register::TFire.address(unit), self.p.t_fire as u32);
        }
    }

    /// Any word of the address map, with any value, between packets.
    fn accesses(&mut self, count: usize) {
        let map = self.p.address_map();
        for round in 0..count {
            let mut at = map.parts(self.random.below(1 << map.bits()));
            if self.random.chance(0.4) {
                at = Register::NAMED[self.random.within(1..=Register::NAMED.len() - 1)]
                    .0
                    .address(at.unit);
            }
            let rewires =
                [Register::PopIn, Register::PopOut].iter().any(|r| r.address(at.unit) == at);
            if !(rewires && self.p.is_system()) {
                let data = self.random.corner(32).to_u64() as u32;
                self.write(at, data);
            }
            self.read(at);
            if round % 8 == 7 {
                self.stream(2);
                self.set(Register::PopIn, self.p.pop_in);
                self.set(Register::PacketSize, self.p.packet_size);
            }
        }
    }
}
