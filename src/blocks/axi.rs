//! An AXI4 master (Arm IHI 0022) that moves one line at a time, as one INCR burst.

use super::decode;
use super::one_hot::parts;
use crate::netlist::{Builder, Signal, clog2, lit, mux, select};

const INCR: u32 = 1;
/// Normal memory that may be buffered.
const CACHE: u32 = 0b0011;

/// How lines travel. A line is made of words, and a word of one or more beats.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bus {
    pub data_bits: usize,
    pub word_bits: usize,
    pub line_bits: usize,
    /// Whether reads are marked as instruction fetches.
    pub instructions: bool,
}

/// A beat of a read burst.
pub(crate) struct Arriving {
    /// 1 when a beat moves.
    pub valid: Signal,
    /// Its word of the line, and a bit for each part of a word, with its own set.
    pub word: Signal,
    pub lanes: Signal,
    /// A whole word, with the beat in every part.
    pub data: Signal,
    /// These are 0 unless a beat moves.
    pub done: Signal,
    pub error: Signal,
}

/// What a write burst sends. All of it must hold from the clock after `start`.
pub(crate) struct Outgoing {
    pub start: Signal,
    pub address: Signal,
    /// Sends one beat in place of a line.
    pub single: Signal,
    /// The word that was last asked for.
    pub data: Signal,
    pub strobes: Signal,
}

/// The progress of a write burst.
pub(crate) struct Leaving {
    /// Asks for `word` of the line, to come on the next clock.
    pub fetch: Signal,
    pub word: Signal,
    /// 1 with the write response.
    pub done: Signal,
    pub error: Signal,
}

impl Bus {
    pub fn beats(self) -> usize {
        self.line_bits / self.data_bits
    }

    pub fn lanes(self) -> usize {
        self.word_bits / self.data_bits
    }

    /// The values of an address beat, other than `addr` and `len`.
    pub fn attributes(self) -> [(&'static str, usize, u32); 5] {
        let (size, prot) = (clog2(self.data_bits / 8) as u32, u32::from(self.instructions) << 2);
        [
            ("size", 3, size),
            ("burst", 2, INCR),
            ("cache", 4, CACHE),
            ("prot", 3, prot),
            ("id", 1, 0),
        ]
    }

    /// Offers an address from the clock after `start` until it is taken.
    fn request(self, m: &Builder, channel: &str, start: Signal, address: Signal, length: Signal) {
        let valid = m.reg_reset(format!("{channel}_valid"), 1, 0);
        let fixed = self.attributes().map(|(name, width, value)| (name, lit(width, value)));
        let stream = m.stream(channel, valid, &[("addr", address), ("len", length)]).plus(fixed);
        valid.set(start | valid & !stream.ready);
        m.output_stream(&format!("m_axi_{channel}"), &stream);
    }

    /// Reads the line at `address`, which must hold from the clock after `start`.
    pub fn read(self, m: &Builder, start: Signal, address: Signal) -> Arriving {
        m.document(&[("m_axi_rlast", "not used: beats are counted")]);
        self.request(m, "ar", start, address, lit(8, self.beats() - 1));
        let fields = [("data", self.data_bits), ("resp", 2), ("last", 1), ("id", 1)];
        let beats = m.input_stream("m_axi_r", &fields);
        let (open, count) = (m.reg_reset("r_open", 1, 0), m.reg("r_count", clog2(self.beats())));
        beats.ready.drive(open);
        let valid = beats.fire().named("r_moves");
        let done = (valid & count.all()).named("r_done");
        open.set(start | open & !done);
        count.set_if(valid, count.incremented());
        count.set_if(!open, 0);
        let (lane, word) = count.split(clog2(self.lanes()));
        Arriving {
            valid,
            word,
            lanes: decode(lane, self.lanes()).named("r_lanes"),
            data: beats.field("data").repeat(self.lanes()),
            done,
            error: (valid & beats.field("resp").msb()).named("r_error"),
        }
    }

    /// Writes a line or a beat. Neither of the address and the data waits for the other.
    pub fn write(self, m: &Builder, out: &Outgoing) -> Leaving {
        let length = mux(out.single, 0, lit(8, self.beats() - 1));
        self.request(m, "aw", out.start, out.address, length);
        let valid = m.reg_reset("w_valid", 1, 0);
        // The word to ask for next. It wraps to 0 when the last one has been asked for.
        let word = m.reg_reset("w_word", clog2(self.line_bits / self.word_bits), 0);
        let lane = m.reg_reset("w_lane", clog2(self.lanes()), 0);
        let last = (lane.all() & !word.any()).named("w_last");
        let data = select(lane, &parts(out.data, self.lanes()));
        let beats = m.stream("w", valid, &[("data", data), ("strb", out.strobes), ("last", last)]);
        m.output_stream("m_axi_w", &beats);
        let moves = beats.fire().named("w_moves");
        let fetch = (out.start & !out.single | moves & lane.all() & !last).named("w_fetch");
        valid.set(out.start | valid & !(moves & last));
        word.set_if(fetch, word.incremented());
        lane.set_if(moves, lane.incremented());

        let response = m.input_stream("m_axi_b", &[("resp", 2), ("id", 1)]);
        let open = m.reg_reset("b_open", 1, 0);
        response.ready.drive(open);
        let done = response.fire().named("b_done");
        open.set(out.start | open & !done);
        Leaving { fetch, word, done, error: done & response.field("resp").msb() }
    }
}
