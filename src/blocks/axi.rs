//! An AXI4 master (Arm IHI 0022) that moves a line as one INCR burst, or a single beat.

use super::decode;
use super::one_hot::parts;
use crate::netlist::{Builder, Signal, Stream, clog2, lit, mux, net, select};

const INCR: u32 = 1;
/// Normal memory that may be buffered.
const CACHE: u32 = 0b0011;

/// The fields of both address channels.
pub(crate) const ADDRESS_NOTES: [(&str, &str); 7] = [
    ("addr", "the burst's first byte"),
    ("len", "its beats, less one"),
    ("size", "a beat is as wide as the bus"),
    ("burst", "always INCR"),
    ("cache", "always 0011: normal memory that may be buffered"),
    ("prot", "100 for instruction fetches, else 000"),
    ("id", "always 0"),
];

/// How lines travel. A line is made of words, and a word of one or more beats.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bus {
    pub data_bits: usize,
    pub word_bits: usize,
    pub line_bits: usize,
    /// Whether reads are marked as instruction fetches.
    pub instructions: bool,
}

/// What an address channel asks for: a line, or one beat.
#[derive(Clone, Copy)]
pub(crate) struct Burst {
    pub address: Signal,
    pub is_single: Signal,
    /// The value of `AxSIZE`.
    pub size: Signal,
    /// Nothing on the way may buffer, merge or repeat it.
    pub is_device: Signal,
}

/// A beat of a read burst.
#[derive(Clone, Copy)]
pub(crate) struct ReadBeat {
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
pub(crate) struct WriteBurst {
    pub start: Signal,
    pub burst: Burst,
    /// The word that was last asked for.
    pub data: Signal,
    pub strobes: Signal,
}

/// The progress of a write burst.
pub(crate) struct WriteProgress {
    /// Asks for `word` of the line, to come on the next clock.
    pub fetch: Signal,
    pub word: Signal,
    /// 1 with the write response.
    pub done: Signal,
    pub error: Signal,
}

impl Bus {
    /// A bus for data, on which a beat is a whole word.
    pub fn of_words(bits: usize) -> Self {
        Self { data_bits: bits, word_bits: bits, line_bits: bits, instructions: false }
    }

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

    /// The whole line at `address`.
    pub fn line(self, address: Signal) -> Burst {
        let size = lit(3, clog2(self.data_bits / 8));
        Burst { address, is_single: lit(1, 0), size, is_device: lit(1, 0) }
    }

    /// Adds the address channel `channel`, which offers `burst` while `valid`.
    pub fn address_channel(
        self,
        m: &Builder,
        channel: &str,
        valid: Signal,
        burst: &Burst,
    ) -> Stream {
        for (field, note) in ADDRESS_NOTES {
            m.document(&[(&format!("m_axi_{channel}{field}"), note)]);
        }
        let length = mux(burst.is_single, 0, lit(8, self.beats() - 1));
        let attribute = |(name, width, value)| match name {
            "size" => (name, burst.size),
            "cache" => (name, mux(burst.is_device, 0, lit(width, value))),
            _ => (name, lit(width, value)),
        };
        let stream = m.stream(channel, valid, &[("addr", burst.address), ("len", length)]);
        let stream = stream.plus(self.attributes().map(attribute));
        m.output_stream(&format!("m_axi_{channel}"), &stream);
        stream
    }

    /// Offers an address from the clock after `start` until it is taken.
    fn request(self, m: &Builder, channel: &str, start: Signal, burst: &Burst) {
        let valid = m.reg_reset(format!("{channel}_valid"), 1, 0);
        valid.set(start | valid & !self.address_channel(m, channel, valid, burst).ready);
    }

    /// Reads `burst`, which must hold from the clock after `start`.
    pub fn read(self, m: &Builder, start: Signal, burst: &Burst) -> ReadBeat {
        m.document(&[
            ("m_axi_rdata", "a part of the line, the lowest first"),
            ("m_axi_rresp", "SLVERR and DECERR fail the refill"),
            ("m_axi_rlast", "not used: beats are counted"),
            ("m_axi_rid", "not used"),
        ]);
        self.request(m, "ar", start, burst);
        let fields = [("data", self.data_bits), ("resp", 2), ("last", 1), ("id", 1)];
        let beats = m.input_stream("m_axi_r", &fields);
        let (open, count) = (m.reg_reset("r_open", 1, 0), m.reg("r_count", clog2(self.beats())));
        beats.ready.drive(open);
        net!(r_moves = beats.fire());
        net!(r_done = r_moves & (count.all() | burst.is_single));
        open.set(start | open & !r_done);
        count.set_if(r_moves, count.incremented());
        count.set_if(!open, 0);
        let (lane, word) = count.split(clog2(self.lanes()));
        ReadBeat {
            valid: r_moves,
            word,
            lanes: decode(lane, self.lanes()).named("r_lanes"),
            data: beats.field("data").repeat(self.lanes()),
            done: r_done,
            error: (r_moves & beats.field("resp").msb()).named("r_error"),
        }
    }

    /// Adds the write data channel, which carries `beats`. Returns the responses.
    pub fn data_channels(self, m: &Builder, beats: &Stream) -> Stream {
        m.document(&[
            ("m_axi_wdata", "a part of the line, the lowest first; or one stored word"),
            ("m_axi_wstrb", "the bytes to write"),
            ("m_axi_wlast", "1 on the burst's last beat"),
            ("m_axi_bresp", "SLVERR and DECERR are errors"),
            ("m_axi_bid", "not used"),
        ]);
        m.output_stream("m_axi_w", beats);
        m.input_stream("m_axi_b", &[("resp", 2), ("id", 1)])
    }

    /// Writes a line or a beat. Neither of the address and the data waits for the other.
    pub fn write(self, m: &Builder, out: &WriteBurst) -> WriteProgress {
        self.request(m, "aw", out.start, &out.burst);
        let valid = m.reg_reset("w_valid", 1, 0);
        // The word to ask for next. It wraps to 0 when the last one has been asked for.
        let word = m.reg_reset("w_word", clog2(self.line_bits / self.word_bits), 0);
        let lane = m.reg_reset("w_lane", clog2(self.lanes()), 0);
        net!(w_last = lane.all() & !word.any());
        let data = select(lane, &parts(out.data, self.lanes()));
        let beats =
            m.stream("w", valid, &[("data", data), ("strb", out.strobes), ("last", w_last)]);
        let response = self.data_channels(m, &beats);
        net!(w_moves = beats.fire());
        net!(w_fetch = out.start & !out.burst.is_single | w_moves & lane.all() & !w_last);
        valid.set(out.start | valid & !(w_moves & w_last));
        word.set_if(w_fetch, word.incremented());
        lane.set_if(w_moves, lane.incremented());

        let open = m.reg_reset("b_open", 1, 0);
        response.ready.drive(open);
        net!(b_done = response.fire());
        open.set(out.start | open & !b_done);
        WriteProgress {
            fetch: w_fetch,
            word,
            done: b_done,
            error: b_done & response.field("resp").msb(),
        }
    }
}
