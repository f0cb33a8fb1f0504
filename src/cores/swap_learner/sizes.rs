//! The sizes, units and clock counts that follow from the keys.

use super::SwapLearner;
use super::registers::{CLASSES_PER_WORD, Register, SWAP_COUNT_BIT, Table, WEIGHTS};
use super::sensor::Sensor;
use crate::blocks::config_port::{Address, AddressMap, WORD};
use crate::netlist::{Code, clog2, count_bits, index_bits};

impl SwapLearner {
    /// Whether several units share a bus.
    pub(super) fn is_system(&self) -> bool {
        self.twin || self.layers > 1 || self.classes > 0
    }

    /// Whether the order of the output depends on timing, so that only a log can be judged.
    pub(super) fn is_replayed(&self) -> bool {
        self.is_system() && !self.aer_out
    }

    pub(super) fn unit_name(&self, unit: usize) -> String {
        match unit.saturating_sub(self.twin.into()) {
            0 if unit == 1 => "twin".into(),
            layer if layer < self.layers => format!("layer{}", layer + 1),
            _ => "readout".into(),
        }
    }

    /// The unit that sends `addr` in `pop`, while the populations are those of the keys.
    pub(super) fn sender(&self, addr: usize, pop: usize) -> usize {
        let layer = pop - self.pop_out;
        layer + usize::from(self.twin && (layer > 0 || addr >= self.out_base + self.neurons))
    }

    /// The event type that a state of the generator stands for.
    pub(super) fn drawn(&self, state: u32) -> usize {
        ((state as usize >> 16) * self.event_types) >> 16
    }

    /// The pipeline stages that count a potential.
    pub(super) fn count_stages(&self) -> usize {
        clog2(self.event_types).div_ceil(2) + 1
    }

    /// The clocks from one packet to the next, without lessons or stalls.
    pub(super) fn packet_clocks(&self) -> usize {
        (self.neurons + self.count_stages() + 7 + usize::from(self.recycle) * 7)
            .max(self.packet_size + 7)
    }

    /// The words of a neuron with weights on `events`.
    pub(super) fn neuron_words(
        &self,
        unit: usize,
        row: usize,
        events: &[usize],
        threshold: usize,
        swaps: usize,
    ) -> impl Iterator<Item = (Address, u32)> + use<> {
        let mut words = vec![0; self.rows()];
        events.iter().for_each(|event| words[event / WORD] |= 1 << (event % WORD));
        words.push((swaps << SWAP_COUNT_BIT | threshold) as u32);
        (0..).map(move |word| Address { unit, table: WEIGHTS, row, word }).zip(words)
    }

    pub(super) fn event_bits(&self) -> usize {
        index_bits(self.event_types)
    }

    pub(super) fn neuron_bits(&self) -> usize {
        index_bits(self.neurons)
    }

    /// The width of thresholds and swap counts.
    pub(super) fn weight_count_bits(&self) -> usize {
        count_bits(self.weights)
    }

    /// A weight vector is handled in rows of this many bits, each a configuration word.
    pub(super) fn row_bits(&self) -> usize {
        self.event_types.next_power_of_two().min(WORD)
    }

    pub(super) fn rows(&self) -> usize {
        self.event_types.div_ceil(WORD)
    }

    /// The number of addresses that one layer's spikes span, from 0.
    pub(super) fn layer_outputs(&self, layer: usize) -> usize {
        self.out_base + self.neurons * if self.twin && layer == 0 { 2 } else { 1 }
    }

    /// The number of event types that the readout takes.
    pub(super) fn readout_inputs(&self) -> usize {
        self.layer_outputs(self.layers - 1)
    }

    /// The population of the last layer's spikes.
    pub(super) fn top_pop(&self) -> usize {
        self.pop_out + self.layers - 1
    }

    /// The population of the last unit.
    pub(super) fn last_pop(&self) -> usize {
        self.top_pop() + usize::from(self.classes > 0)
    }

    pub(super) fn aer_in_bits(&self) -> usize {
        let of_pixel = |sensor: Sensor| sensor.fields().iter().map(|(_, bits)| bits).sum();
        self.sensor().map_or(self.event_bits(), of_pixel)
    }

    pub(super) fn out_bits(&self) -> usize {
        index_bits(self.layer_outputs(0).max(self.classes))
    }

    /// Each learner on the bus as a core of its own: layer 1, its twin, then the layers above.
    pub(super) fn learners(&self) -> Vec<Self> {
        let first = Self { twin: false, layers: 1, classes: 0, ..self.clone() };
        let twin = self.twin.then(|| Self {
            skip_events: self.skip_events + self.packet_size / 2,
            out_base: self.out_base + self.neurons,
            ..first.clone()
        });
        let upper = (1..self.layers).map(|layer| Self {
            event_types: self.layer_outputs(layer - 1),
            packet_size: self.upper_packet_size,
            tl_min: self.upper_tl_min,
            tl_max: self.tl_max.min(self.upper_t_fire),
            t_fire: self.upper_t_fire,
            pop_in: self.pop_out + layer - 1,
            pop_out: self.pop_out + layer,
            skip_events: 0,
            ..first.clone()
        });
        let mut all: Vec<Self> = [first.clone()].into_iter().chain(twin).chain(upper).collect();
        for (unit, learner) in all.iter_mut().enumerate().skip(1) {
            learner.seed = self.seed.wrapping_mul(2 * unit as u32 + 1);
        }
        all
    }

    /// The learners are units 0 and up, and the readout follows them.
    pub(super) fn address_map(&self) -> AddressMap {
        let learners = self.learners();
        let readout = self.classes > 0;
        let words = learners.iter().map(|learner| learner.rows() + 1);
        let rows = if readout { self.readout_inputs() } else { 0 };
        AddressMap(Address {
            unit: learners.len() + usize::from(readout),
            table: Table::ALL.len(),
            row: rows.max(self.neurons).max(Register::ALL.len()),
            word: words.fold(self.classes.div_ceil(CLASSES_PER_WORD), usize::max),
        })
    }
}
