//! Test traffic: packets at each threshold, the limits of a swap, commands, floods and accesses.

use std::collections::BTreeSet;

use super::registers::{Command, Register, label_address};
use super::sensor::Pixel;
use super::{Driver, Event, SwapLearner};
use crate::blocks::config_port::Address;
use crate::blocks::xorshift32_after;
use crate::netlist::{Code, index_bits};
use crate::{Random, Vectors};

struct Traffic<'a> {
    core: &'a SwapLearner,
    driver: Driver<'a>,
    random: &'a mut Random,
}

pub(super) fn write(core: &SwapLearner, vectors: &mut Vectors, random: &mut Random, count: usize) {
    let mut traffic = Traffic { core, driver: Driver::new(core, vectors), random };
    if !traffic.driver.vectors.is_through_bus() {
        traffic.driver.vectors.beat("busy").set("busy", true);
    }
    traffic.read_registers(0);
    traffic.read_row(0, core.neurons - 1);
    traffic.thresholds();
    traffic.swap_limits();
    traffic.pixels(count);
    // Without a log to judge, the units must not hear of a packet that an access completes.
    let may_resize = !(core.aer_out && core.is_system());
    if may_resize {
        traffic.commands();
    }
    traffic.stream(count / 4);
    // A beat for each neuron would swamp a short test of a large core.
    if 8 * count >= core.neurons && may_resize {
        traffic.dense_packets(count / 8);
        traffic.flood();
        traffic.accesses(count);
    }
    for unit in 0..core.address_map().0.unit {
        traffic.read_registers(unit);
        (0..core.neurons.min(count / 8)).for_each(|row| traffic.read_row(unit, row));
    }
    traffic.driver.vectors.barrier("busy");
    traffic.driver.vectors.poll("busy");
    traffic.driver.vectors.beat("busy").set("busy", false);
}

impl Traffic<'_> {
    fn events(&mut self, events: impl IntoIterator<Item = usize>) {
        let pop = self.driver.model.learners[0].get(Register::PopIn);
        events.into_iter().for_each(|addr| self.event(Event::new(addr, pop)));
    }

    fn event(&mut self, event: Event) {
        if !self.is_race(event.addr) {
            self.driver.event(event);
        }
    }

    /// Whether the event would start both twins at once, with no log to show which goes first.
    fn is_race(&self, event_type: usize) -> bool {
        let mut twins = self.driver.model.learners.iter().take(2);
        self.core.aer_out && self.core.twin && twins.all(|it| it.is_completed_by(event_type))
    }

    /// Any pixels that the ports can name, and often those at the edges of the crop.
    fn pixels(&mut self, count: usize) {
        let Some(sensor) = self.core.sensor() else { return };
        for _ in 0..4 * count {
            let [x, y] = [sensor.x, sensor.y].map(|axis| {
                let (span, end) = (1 << index_bits(axis.pixels), axis.first + axis.kept);
                let edge = *self.random.pick(&[axis.first + span - 1, axis.first, end - 1, end]);
                if self.random.chance(0.3) { edge % span } else { self.random.below(span) }
            });
            let pixel = Pixel { x, y, on: self.random.chance(0.5) };
            if !sensor.event_type(pixel).is_some_and(|addr| self.is_race(addr)) {
                self.driver.send_pixel(pixel);
            }
        }
    }

    fn write(&mut self, at: Address, data: u32) {
        self.driver.write_word(at, data);
    }

    fn set(&mut self, register: Register, value: usize) {
        self.write(register.address(0), value as u32);
    }

    fn read_registers(&mut self, unit: usize) {
        Register::all().for_each(|register| _ = self.driver.read_word(register.address(unit)));
    }

    /// Every word of a row, and those after its end.
    fn read_row(&mut self, unit: usize, row: usize) {
        self.driver.read_row(unit, row, self.core.address_map().0.word);
    }

    /// A whole packet that gives `neuron` this potential, or the nearest that is possible.
    fn packet(&mut self, neuron: usize, potential: usize) -> Vec<usize> {
        let own: BTreeSet<usize> = self.driver.model.weights(neuron).collect();
        let mut others: Vec<usize> =
            (0..self.core.event_types).filter(|e| !own.contains(e)).collect();
        for i in (1..others.len()).rev() {
            others.swap(i, self.random.below(i + 1));
        }
        let (hits, spare) = (own.iter().take(potential), own.iter().skip(potential));
        hits.chain(&others).chain(spare).copied().take(self.core.packet_size).collect()
    }

    /// The last neuron, in consecutive packets, at and one below each threshold.
    fn thresholds(&mut self) {
        let core = self.core;
        self.events(vec![0; core.skip_events]);
        for potential in [core.tl_min - 1, core.tl_min, core.t_fire - 1, core.t_fire] {
            let packet = self.packet(core.neurons - 1, potential);
            self.events([packet[0]].into_iter().filter(|_| core.packet_size > 1).chain(packet));
        }
        self.read_row(0, core.neurons - 1);
    }

    /// Neuron 0 with nothing to clear, nothing to set, no swaps or fewer than `swap_dec`, and with
    /// the walk starting at either end.
    fn swap_limits(&mut self) {
        let (core, packet) = (self.core, self.packet(0, 0));
        let (few, all) = (packet[..1].to_vec(), (0..core.event_types).collect());
        let mixed: Vec<usize> =
            (0..core.event_types).filter(|e| e % 5 < 2 || *e == packet[0]).collect();
        let last = core.event_types - 1;
        for (weights, swaps, start) in [
            (&few, core.weights, 0),
            (&all, 1, 0),
            (&mixed, 0, 0),
            (&mixed, 1, last),
            (&mixed, core.weights, 0),
        ] {
            for (at, word) in core.neuron_words(0, 0, weights, 1, swaps) {
                if self.driver.model.read(at) != word {
                    self.write(at, word);
                }
            }
            let starts_there = |&state: &u32| core.drawn(xorshift32_after(state)) == start;
            let state =
                std::iter::successors(Some(1), |&s| Some(xorshift32_after(s))).find(starts_there);
            self.set(Register::Generator, state.unwrap_or(1) as usize);
            self.events(packet.iter().copied());
            self.read_row(0, 0);
        }
    }

    fn commands(&mut self) {
        let (core, packet) = (self.core, self.packet(0, self.core.weights));
        self.set(Register::LearnEn, 0);
        self.events(packet.iter().copied());
        self.set(Register::LearnEn, 1);
        self.events(packet[1..].iter().copied());
        self.set(Register::SkipEvents, 1);
        self.set(Register::Command, Command::Resync as usize);
        self.events(packet.iter().take(3).copied());
        let others = self.packet(0, 0);
        for skipped in [0, core.packet_size, 2] {
            self.set(Register::SkipEvents, skipped);
            self.set(Register::Command, Command::Resync as usize);
            self.events(others.iter().take(skipped).chain(&packet).copied());
            self.driver.read_word(Register::Packets.address(0));
            self.read_row(0, 0);
        }
        self.set(Register::SkipEvents, 1);
        self.events(packet.iter().take(2).copied());
        // A smaller size completes the packet in hand.
        self.set(Register::PacketSize, 1);
        self.set(Register::PacketSize, core.packet_size);
    }

    /// Two patterns in noise, among beats that must be dropped.
    fn stream(&mut self, packets: usize) {
        let core = self.core;
        let patterns = [0, core.neurons / 2].map(|neuron| self.packet(neuron, core.tl_min));
        for _ in 0..packets {
            let (class, noise) = (self.random.below(2), self.random.within(0..=core.packet_size));
            if core.classes > 0 && self.random.chance(0.5) {
                let label = self.random.within(0..=core.classes);
                self.write(label_address(core), label as u32);
            }
            self.events(patterns[class][..core.packet_size.div_ceil(2)].iter().copied());
            for _ in 0..noise {
                let mut event = Event::new(self.random.below(1 << core.event_bits()), core.pop_in);
                event.mark = self.random.chance(0.05);
                let pop = self.random.below(1 << core.pop_bits);
                // The log does not order the input against the units, so it stays out of their way.
                if self.random.chance(0.1)
                    && !(core.is_system() && (core.pop_out..=core.top_pop()).contains(&pop))
                {
                    event.pop = pop;
                }
                self.event(event);
            }
        }
    }

    /// Packets and neurons of any density, for the high bits of the potential. Neuron 0 then learns,
    /// from any threshold, with any number of swaps. The next few have their hits close together, and
    /// show their potentials as their new thresholds.
    fn dense_packets(&mut self, rounds: usize) {
        let (core, largest) = (self.core, (1 << self.core.weight_count_bits()) - 1);
        let rows = core.neurons.min(6);
        self.set(Register::SkipEvents, 0);
        self.set(Register::TlMax, largest);
        for round in 0..rounds {
            let mut some = |chance: f64| -> Vec<usize> {
                (0..core.event_types).filter(|_| self.random.chance(chance)).collect()
            };
            let density = [0.25, 0.5, 0.75, 1.0];
            let (mut packet, weights) = (some(density[round % 4]), some(density[round / 4 % 4]));
            packet.truncate((1 << core.event_bits()) - 1);
            let potential = weights.iter().filter(|e| packet.binary_search(e).is_ok()).count();
            let [threshold, swaps] =
                [potential.min(largest), largest].map(|most| self.random.within(0..=most));
            core.neuron_words(0, 0, &weights, threshold, swaps)
                .for_each(|(at, word)| self.write(at, word));
            for row in 1..rows {
                let start = self.random.below(packet.len() + 1).saturating_sub(largest / 2);
                let density = density[self.random.within(1..=3)];
                let near = packet[start..].iter().copied().filter(|_| self.random.chance(density));
                let near: Vec<usize> = near.take(largest - row % 2).collect();
                core.neuron_words(0, row, &near, 0, 1).for_each(|(at, word)| self.write(at, word));
            }
            self.set(Register::Proportional, round % 2);
            self.set(Register::SwapDec, round % 3);
            self.set(Register::TFire, (potential + round % 2).min(largest));
            self.set(Register::Command, Command::Resync as usize);
            self.set(Register::PacketSize, packet.len());
            self.events(packet);
            (0..rows).for_each(|row| self.read_row(0, row));
        }
        self.set(Register::TlMax, core.tl_max);
        self.set(Register::PacketSize, core.packet_size);
    }

    /// Every neuron learns and fires, which fills every queue and the bus.
    fn flood(&mut self) {
        for unit in 0..self.core.learners().len() {
            for (register, value) in [
                (Register::TFire, 0),
                (Register::TlMin, 0),
                (Register::Command, Command::Init as u32),
            ] {
                self.write(register.address(unit), value);
            }
        }
        self.stream(3);
        for unit in 0..self.core.learners().len() {
            self.write(Register::TFire.address(unit), self.core.t_fire as u32);
        }
    }

    /// Any word of the address map, with any value, between packets.
    fn accesses(&mut self, count: usize) {
        let map = self.core.address_map();
        for round in 0..count {
            let mut at = map.parts(self.random.below(1 << map.bits()));
            if self.random.chance(0.4) {
                at =
                    Register::ALL[self.random.within(1..=Register::ALL.len() - 1)].address(at.unit);
            }
            let rewires =
                [Register::PopIn, Register::PopOut].iter().any(|r| r.address(at.unit) == at);
            if !(rewires && self.core.is_system()) {
                let data = self.random.corner(32).to_u64() as u32;
                self.write(at, data);
            }
            self.driver.read_word(at);
            if round % 8 == 7 {
                self.stream(2);
                self.set(Register::PopIn, self.core.pop_in);
                self.set(Register::PacketSize, self.core.packet_size);
            }
        }
    }
}
