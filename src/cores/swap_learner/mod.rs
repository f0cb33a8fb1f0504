//! Neurons with binary weights that learn, without labels, which event types keep occurring together.
//!
//! The [`Model`] answers in software. The [`Driver`] sends the same events to the hardware, and
//! checks its spikes and its [`Register`]s against the model.
//!
//! ```
//! use coreloom::cores::swap_learner::{Driver, Event, Register, SwapLearner};
//! use coreloom::{Design, Simulator};
//!
//! let core = SwapLearner::builder().preset("small").neurons(2).build()?;
//! let design = Design::new("patterns", core.clone());
//! design.test().simulator(Simulator::Builtin).steady().play(|vectors| {
//!     let mut driver = Driver::new(&core, vectors);
//!     for addr in 0..core.packet_size() {
//!         driver.event(Event::new(addr, core.pop_in()));
//!     }
//!     assert_eq!(driver.read(0, Register::Packets)?, 1);
//!     Ok(())
//! })?;
//! # Ok::<(), coreloom::Error>(())
//! ```

#[cfg(feature = "cli")]
mod data;
mod driver;
mod hardware;
mod model;
#[cfg(feature = "cli")]
mod recording;
mod registers;
mod replay;
mod sensor;
mod sizes;
mod state;
mod stimulus;
#[cfg(test)]
mod tests;

pub use self::driver::Driver;
pub use self::model::{Event, Model};
pub use self::registers::{Command, Register, Table};
use crate::base::choice::choice;
use crate::design::{Interface, Listed};
use crate::netlist::Builder;
use crate::params::parameters;
use crate::params::rules::{Keyed, Preset, Rules, refuse};
use crate::{Log, Random, Result, Vectors};

const MOST_EVENT_TYPES: usize = 4096;

choice! {
    /// How a lesson lowers a neuron's swap count.
    pub enum Decay {
        /// By `swap_dec`, after the swaps.
        Constant = "constant",
        /// By `swap_dec` for each point above the learning threshold, before the swaps.
        Proportional = "proportional",
    }
}

parameters! {
    /// Detects repeating patterns in a stream of events, and learns them on chip without labels.
    pub struct SwapLearner, SwapLearnerBuilder {
        /// The number of event types. With a sensor and unless set, it is the sensor's.
        event_types: usize = 1024, 8..=MOST_EVENT_TYPES;
        /// The neurons of each learner.
        neurons: usize = 1024, 1..=4096;
        /// The distinct events that make a packet.
        packet_size: usize = 64, 1..=4095;
        /// The event types that each neuron has a weight on.
        weights: usize = 32, 1..=4096;
        /// The potential at which a fresh neuron learns.
        tl_min: usize = 7, 1..=4095;
        /// The most that a neuron's learning threshold rises to.
        tl_max: usize = 12, 1..=4095;
        /// The potential at which a neuron fires.
        t_fire: usize = 12, 1..=4095;
        /// The swaps of a fresh neuron's first lesson. Unless set, it is `weights`.
        swap_init: usize = 32, 0..=4096;
        /// What a lesson takes from the swap count. Unless set, it is a quarter of `weights`.
        swap_dec: usize = 8, 0..=4096;
        /// The least swap count.
        swap_min: usize = 0, 0..=4096;
        /// How a lesson lowers the swap count.
        decay: Decay = Decay::Constant;
        /// Keeps making immature neurons plastic again, so that noise cannot use them up.
        recycle: bool = false;
        /// The bits of a population number.
        pop_bits: usize = 6, 1..=8;
        /// The population of the input events.
        pop_in: usize = 1, 0..=255;
        /// The population of the first layer's spikes. Each later layer, and the readout, adds 1.
        pop_out: usize = 2, 0..=255;
        /// The events dropped after `init` or `resync`.
        skip_events: usize = 0, 0..=4094;
        /// Added to a neuron's number in `out_addr`.
        out_base: usize = 0, 0..=4095;
        /// The random generator's state after reset.
        seed: u32 = 1, 1..=u32::MAX;
        /// The depth of the input queue, a power of two.
        in_fifo: usize = 256, 2..=65536;
        /// The depth of the queue of lessons, a power of two.
        learn_fifo: usize = 16, 2..=4096;
        /// Adds a second learner to the first layer, whose packets start half a packet later.
        twin: bool = false;
        /// The layers of learners. Each takes the spikes of the one below as its events.
        layers: usize = 1, 1..=4;
        /// `packet_size` above the first layer. Unless set, it is the same.
        upper_packet_size: usize = 64, 1..=4095;
        /// `tl_min` above the first layer. Unless set, it is the same.
        upper_tl_min: usize = 7, 1..=4095;
        /// `t_fire` above the first layer, which also caps `tl_max` there. Unless set, it is the same.
        upper_t_fire: usize = 12, 1..=4095;
        /// The classes of a supervised readout on the last layer; 0 builds none.
        classes: usize = 0, 0..=64;
        /// The columns of an event camera. With them the input is a pixel, not an event type.
        sensor_width: Option<usize> = None, 1..=65536;
        /// The camera's rows.
        sensor_height: Option<usize> = None, 1..=65536;
        /// Pixels merge in squares whose side is 2 to this power.
        sensor_shift: usize = 0, 0..=16;
        /// The pixels that are kept, as `[x, y, width, height]`. An empty list keeps all.
        sensor_crop: Vec<usize> = Vec::new(), 0..=65536;
        /// Gives a pixel's on and off events a type each.
        sensor_polarity: bool = true;
        /// Takes events by a four-phase AER handshake from any clock, in place of `in`.
        aer_in: bool = false;
        /// Sends the last population's events by such a handshake, in place of `out`.
        aer_out: bool = false;
    }
}

impl Keyed for SwapLearner {
    const NAME: &'static str = "swap_learner";
    const PRESETS: &'static [Preset] = &[
        Preset {
            name: "software",
            about: "The source's software experiment, which learns sooner and fires falsely more",
            values: "tl_max = 9\nt_fire = 9\nswap_min = 1\ndecay = 'proportional'",
        },
        Preset {
            name: "small",
            about: "256 neurons and 256 event types",
            values: "event_types = 256\nneurons = 256\npacket_size = 32\nweights = 16\n\
                     tl_min = 6\ntl_max = 10\nt_fire = 10",
        },
        Preset {
            name: "layered",
            about: "The source's system: a learner and its twin, a second layer and a readout",
            values: "twin = true\nlayers = 2\nclasses = 64",
        },
        Preset {
            name: "classifier",
            about: "That system, with a second layer that answers within each showing of a pattern",
            values: "twin = true\nlayers = 2\nclasses = 8\nneurons = 512\ntl_min = 6\ntl_max = 10\n\
                     t_fire = 11\nupper_packet_size = 4\nupper_tl_min = 2\nupper_t_fire = 3\nin_fifo = 16",
        },
    ];
    const SAMPLES: &'static [&'static str] = &[
        "event_types = 70\nneurons = 12\npacket_size = 8\nweights = 8\ntl_min = 2\ntl_max = 4\n\
         t_fire = 5\nin_fifo = 4\nlearn_fifo = 2",
        "event_types = 20\nneurons = 40\npacket_size = 4\nweights = 4\ntl_min = 1\ntl_max = 3\n\
         t_fire = 3\nrecycle = true\ndecay = 'proportional'\nin_fifo = 32",
        "event_types = 32\nneurons = 9\npacket_size = 6\nweights = 6\ntl_min = 1\ntl_max = 2\n\
         t_fire = 2\ntwin = true\nlayers = 2\nupper_packet_size = 4\nclasses = 5\nin_fifo = 2",
        "sensor_width = 13\nsensor_height = 9\nsensor_shift = 1\nsensor_crop = [2, 1, 9, 6]\n\
         neurons = 6\npacket_size = 4\nweights = 6\ntl_min = 1\ntl_max = 2\nt_fire = 2\nin_fifo = 2",
        "sensor_width = 11\nsensor_height = 7\nsensor_shift = 1\nneurons = 4\npacket_size = 4\n\
         weights = 4\ntl_min = 1\ntl_max = 2\nt_fire = 2\ntwin = true\nclasses = 2\nin_fifo = 2\n\
         aer_in = true\naer_out = true",
    ];

    fn resolve(&mut self, rules: &mut Rules) -> Result<()> {
        let upper = ["upper_packet_size", "upper_tl_min", "upper_t_fire"];
        rules.only_if(self.layers > 1, "layers = 2 or more", &upper)?;
        self.resolve_sensor(rules)?;
        for (key, value, usual) in [
            ("swap_init", &mut self.swap_init, self.weights),
            ("swap_dec", &mut self.swap_dec, self.weights.div_ceil(4)),
            ("upper_packet_size", &mut self.upper_packet_size, self.packet_size),
            ("upper_tl_min", &mut self.upper_tl_min, self.tl_min),
            ("upper_t_fire", &mut self.upper_t_fire, self.t_fire),
        ] {
            if !rules.given(key) {
                *value = usual;
            }
        }
        self.check_sizes()?;
        self.check_system()?;
        if self.packet_size > self.event_types / 8 {
            rules.warn("packet_size is above an eighth of event_types, so noise will often match");
        }
        Ok(())
    }
}

impl Listed for SwapLearner {
    const ABOUT: &'static str = "Learns repeating patterns in an event stream, without labels";
    const SOURCE: &'static str =
        "PCT/EP2017/079767 (Thorpe, Masquelier, Martin, Yousefzadeh, Linares-Barranco)";
    const DIAGRAM: &'static str = include_str!("diagram.txt");

    fn hardware(&self, m: &Builder) {
        hardware::build(self, m);
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        stimulus::write(self, vectors, random, count);
    }

    fn timing(&self) -> String {
        format!(
            "One event a clock while a packet fills; a packet takes {} clocks, plus any lessons \
             that outlast the scan. A random packet brings a neuron to tl_min with chance {:.2e}, \
             and to t_fire with chance {:.2e}.",
            self.packet_clocks(),
            self.chance(self.tl_min),
            self.chance(self.t_fire)
        )
    }

    /// Enough for `init`, or for a packet from which every neuron learns.
    fn patience(&self) -> u64 {
        let clocks = |core: &Self| {
            let draws =
                (0..core.weights).map(|set| core.event_types.div_ceil(core.event_types - set));
            core.neurons * (40 + core.rows() + 8 * draws.sum::<usize>())
        };
        (1000 + self.learners().iter().map(clocks).sum::<usize>() + 6 * self.readout_inputs())
            as u64
    }

    fn interface(&self) -> Interface {
        registers::interface(self)
    }

    fn judge(&self, log: &Log) -> Result<()> {
        if self.is_replayed() { replay::replay(self, log, |_, _| Ok(())) } else { Ok(()) }
    }
}

/// Refuses `key` if its value is above `limit`, which `bound` explains.
fn at_most((key, value): (&str, usize), bound: &str, limit: usize) -> Result<()> {
    if value <= limit {
        return Ok(());
    }
    let cause = format!("{key} = {value} is above {bound}, which is {limit}");
    refuse(key, cause, format!("lower {key}, or raise the bound"))
}

impl SwapLearner {
    /// The golden model, as reset leaves the hardware.
    pub fn model(&self) -> Model {
        Model::new(self)
    }

    /// The chance that a packet of random events gives a neuron at least this potential.
    pub fn chance(&self, potential: usize) -> f64 {
        let ways = |n: usize, k: usize| {
            (0..k).map(|i| ((n - i) as f64 / (k - i) as f64).ln()).sum::<f64>()
        };
        let (others, size) = (self.event_types - self.weights, self.packet_size);
        let all = ways(self.event_types, size);
        let hits = potential.max(size.saturating_sub(others))..=size.min(self.weights);
        hits.map(|k| (ways(self.weights, k) + ways(others, size - k) - all).exp()).sum()
    }

    fn check_sizes(&self) -> Result<()> {
        let (packet, t_fire) = (self.packet_size, ("t_fire", self.t_fire));
        at_most(("packet_size", packet), "event_types - 1", self.event_types - 1)?;
        at_most(("weights", self.weights), "event_types", self.event_types)?;
        at_most(t_fire, "packet_size", packet)?;
        at_most(t_fire, "weights", self.weights)?;
        at_most(("tl_max", self.tl_max), "t_fire", self.t_fire)?;
        at_most(("tl_min", self.tl_min), "tl_max", self.tl_max)?;
        at_most(("swap_init", self.swap_init), "weights", self.weights)?;
        at_most(("swap_dec", self.swap_dec), "weights", self.weights)?;
        at_most(("swap_min", self.swap_min), "swap_init", self.swap_init)?;
        let (room, bound) = match self.twin {
            true => (packet - packet / 2, "what the twin's offset leaves of a packet"),
            false => (packet, "packet_size - 1"),
        };
        at_most(("skip_events", self.skip_events), bound, room - 1)?;
        for (key, depth) in [("in_fifo", self.in_fifo), ("learn_fifo", self.learn_fifo)] {
            if !depth.is_power_of_two() {
                let help = format!("use {}", depth.next_power_of_two());
                return refuse(key, format!("{key} = {depth} is not a power of two"), help);
            }
        }
        Ok(())
    }

    fn check_system(&self) -> Result<()> {
        let last = self.last_pop();
        if last.max(self.pop_in) >> self.pop_bits != 0 {
            let (bits, most) = (self.pop_bits, last.max(self.pop_in));
            let cause = format!("pop_bits = {bits} cannot hold population {most}");
            return refuse("pop_bits", cause, "raise pop_bits, or lower pop_in and pop_out");
        }
        if (self.pop_out..=last).contains(&self.pop_in) {
            let cause = format!("pop_in = {} is a population that the core sends", self.pop_in);
            let help =
                format!("choose one outside {} to {last}: a loop can deadlock", self.pop_out);
            return refuse("pop_in", cause, help);
        }
        for upper in self.learners().iter().filter(|learner| learner.pop_in != self.pop_in) {
            let (types, size) = (upper.event_types, ("upper_packet_size", upper.packet_size));
            if !(8..=MOST_EVENT_TYPES).contains(&types) {
                let cause = format!(
                    "a layer sends {types} event types, but the next takes 8 to {MOST_EVENT_TYPES}"
                );
                return refuse("layers", cause, "change neurons or out_base, or set layers = 1");
            }
            at_most(size, "the event types of an upper layer - 1", types - 1)?;
            at_most(("weights", self.weights), "the event types of an upper layer", types)?;
            let key = if upper.t_fire == self.t_fire { "t_fire" } else { "upper_t_fire" };
            at_most((key, upper.t_fire), size.0, size.1)?;
            at_most((key, upper.t_fire), "weights", self.weights)?;
            at_most(("upper_tl_min", upper.tl_min), "tl_max above the first layer", upper.tl_max)?;
        }
        Ok(())
    }
}
