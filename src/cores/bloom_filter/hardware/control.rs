//! The command stream: clear, merge, and access to words.

use crate::blocks::bloom::{BYTE_BITS, WORD_BITS};
use crate::blocks::decode;
use crate::cores::bloom_filter::{BloomFilter, Command};
use crate::netlist::{
    Builder, Code, Signal, StateMachine, Stream, cat, clog2, index_bits, lit, mux, net, select,
};

/// The command being carried out. After reset it is a clear that nobody asked for.
struct Current {
    op: Signal,
    address: Signal,
    /// The word to write, and in the end the response.
    data: Signal,
    /// The next command is on offer, and is taken.
    offered: Signal,
    taken: Signal,
    /// The response may leave.
    rsp_ready: Signal,
}

impl Current {
    /// Takes commands while `state` is idle, and answers while it is respond.
    fn new(core: &BloomFilter, m: &Builder, state: &StateMachine) -> Self {
        let fields =
            [("op", Command::width()), ("addr", index_bits(core.words())), ("data", WORD_BITS)];
        let cmd: Stream = m.input_stream("cmd", &fields);
        let [op, address, data] = fields.map(|(name, width)| m.reg_reset(name, width, 0));
        cmd.ready.drive(state.is("idle"));
        net!(taken = cmd.fire());
        net!(has_address = cmd.field("op").gt(Command::Merge));
        m.when(taken, || {
            op.set(cmd.field("op"));
            address.set(mux(has_address, cmd.field("addr"), 0));
            data.set(mux(has_address, cmd.field("data"), 0));
        });
        let rsp = m.stream("response", state.is("respond"), &[("data", data)]);
        m.output_stream("rsp", &rsp);
        Self { op, address, data, offered: cmd.valid, taken, rsp_ready: rsp.ready }
    }

    fn is(&self, command: Command) -> Signal {
        self.op.eq(command).named(format!("is_{}", command.name()))
    }

    /// Whether any command has come since reset.
    fn asked(&self, m: &Builder) -> Signal {
        let asked = m.reg_reset("asked", 1, 0);
        asked.set_if(self.taken, 1);
        asked
    }

    /// Whether the address is the command's last, of so many `words`.
    fn is_at_last(&self, m: &Builder, words: usize, is_for_all: Signal) -> Signal {
        m.comment(
            "A command waits for the keys in flight. A clear or a merge goes through every word.",
        );
        (!is_for_all | self.address.eq(words - 1)).named("last_word")
    }

    /// Takes the RAMs' `state` through a command.
    fn sequence(&self, m: &Builder, state: &StateMachine, progress: Progress) {
        let Progress { asked, quiet, is_last, is_settled } = progress;
        m.when(state.is("idle"), || state.go_if(self.offered, "drain"));
        m.when(state.is("drain"), || state.go_if(quiet, "fetch"));
        m.when(state.is("fetch"), || state.go_if(is_last, "settle"));
        m.when(state.is("settle"), || {
            state.go_if(is_settled, "idle");
            state.go_if(is_settled & asked, "respond");
        });
        m.when(state.is("respond"), || state.go_if(self.rsp_ready, "idle"));
    }
}

const RAM_STATES: [&str; 5] = ["fetch", "settle", "respond", "idle", "drain"];

/// What ends the states of a command on RAMs.
struct Progress {
    /// The command is not the clear of reset, and so gets a response.
    asked: Signal,
    /// No key is in flight.
    quiet: Signal,
    /// This is the last fetch.
    is_last: Signal,
    /// No store comes after this clock.
    is_settled: Signal,
}

/// Runs commands on the lanes' RAMs, in three steps a word: fetch, OR the copies, store. Returns
/// the lanes' inputs by name. `quiet` and `fetched` come from all lanes.
pub(super) fn for_rams(
    core: &BloomFilter,
    m: &Builder,
    quiet: Signal,
    fetched: Signal,
) -> Vec<(&'static str, Signal)> {
    m.comment("Commands. Reset starts a clear, which gets no response.");
    let state = m.state_machine("state", &RAM_STATES);
    let current = Current::new(core, m, &state);
    let Current { address, data, .. } = current;
    let [clear, merge, read, write, or] =
        [Command::Clear, Command::Merge, Command::Read, Command::Write, Command::Or]
            .map(|op| current.is(op));
    let asked = current.asked(m);
    address.set_if(state.is("fetch"), address + 1);

    m.comment("A word is fetched, then ORed over the copies, then stored.");
    let Location { banks, offset } = Location::new(core, address);
    net!(fetch = banks.gate(state.is("fetch")));
    let (joining, store) =
        (m.reg_reset("joining", banks.width(), 0), m.reg_reset("store", banks.width(), 0));
    let fetching = m.reg_reset("fetching", 1, 0);
    fetching.set(state.is("fetch"));
    joining.set(fetch);
    store.set(joining.gate(clear | merge | write | or));
    data.set_if(fetching & (read | merge), fetched);
    net!(done = state.is("settle") & !fetching);
    data.set_if(done & !read, 0);

    let last_word = current.is_at_last(m, core.words(), clear | merge);
    current.sequence(
        m,
        &state,
        Progress { asked, quiet, is_last: last_word, is_settled: !fetching },
    );
    vec![
        ("hold", (!state.is("idle")).named("hold")),
        ("fetch", fetch),
        ("fetch_address", offset),
        ("store", store),
        ("store_address", m.delay("store_address", m.delay("join_address", offset))),
        ("store_data", data),
        ("store_keep", or),
    ]
}

/// The same on pipelined banks, whose words are bytes: a byte is located, fetched in two clocks,
/// ORed over the copies, and stored.
pub(super) fn for_pipelined_rams(
    core: &BloomFilter,
    m: &Builder,
    quiet: Signal,
    fetched: Signal,
) -> Vec<(&'static str, Signal)> {
    m.comment("Commands, a byte at a time. Reset starts a clear, which gets no response.");
    let state = m.state_machine("state", &RAM_STATES);
    let current = Current::new(core, m, &state);
    let Current { address, data, .. } = current;
    let [clear, merge, read, write, or] =
        [Command::Clear, Command::Merge, Command::Read, Command::Write, Command::Or]
            .map(|op| current.is(op));
    let asked = current.asked(m);
    let byte = m.reg_reset("byte", clog2(WORD_BITS / BYTE_BITS), 0);
    byte.set_if(state.is("fetch"), byte + 1);
    address.set_if(byte.all(), address + 1);

    m.comment("A byte is located, fetched in two clocks, ORed over the copies, and stored.");
    let Location { banks, offset } = Location::new(core, address);
    let in_flight = m.reg_reset("in_flight", 3, 0);
    in_flight.set(cat([state.is("fetch"), in_flight]).resize(3));
    let [fetch, reading, joining, store] =
        ["fetch", "reading", "joining", "store"].map(|name| m.reg_reset(name, banks.width(), 0));
    fetch.set(banks.gate(state.is("fetch")));
    reading.set(fetch);
    joining.set(reading);
    store.set(joining.gate(clear | merge | write | or));
    let (lowest, rest) = data.split(BYTE_BITS);
    data.set_if(in_flight.msb(), cat([rest, fetched.gate(read)]));
    let store_data = m.delay("store_data", mux(merge, fetched, lowest));

    let last_word = current.is_at_last(m, core.words(), clear | merge);
    let (is_last, is_settled) = (last_word & byte.all(), !in_flight.any());
    current.sequence(m, &state, Progress { asked, quiet, is_last, is_settled });
    let fetch_address = cat([byte, offset]).resize(index_bits(core.bank_bits() / BYTE_BITS));
    vec![
        ("hold", (!state.is("idle")).named("hold")),
        ("fetch", fetch),
        ("fetch_address", m.delay("fetch_address", fetch_address)),
        ("store", store),
        ("store_data", store_data),
        ("store_keep", m.delay("store_keep", or)),
    ]
}

/// Where a word is.
struct Location {
    /// One-hot, and none past the end.
    banks: Signal,
    /// Its address in that bank.
    offset: Signal,
}

impl Location {
    fn new(core: &BloomFilter, address: Signal) -> Self {
        let (words, width) = (core.words() / core.banks(), address.width());
        // Comparisons would limit the clock of pipelined banks.
        if core.bank_stages() > 0 && words.is_power_of_two() && core.banks() > 1 {
            let (offset, bank) = address.split(clog2(words));
            net!(banks = decode(bank, core.banks()));
            return Self { banks, offset: offset.resize(index_bits(words)) };
        }
        let reaches = |bank: usize| match bank * words {
            0 => lit(1, 1),
            base if base >> width > 0 => lit(1, 0),
            base => address.ge(base).named(format!("reaches_bank{bank}")),
        };
        net!(banks = cat((0..core.banks()).map(|bank| reaches(bank) & !reaches(bank + 1))));
        let bits = index_bits(words);
        let base = (1..core.banks()).fold(lit(bits, 0), |base, bank| {
            mux(reaches(bank), lit(bits, bank * words % (1 << bits)), base)
        });
        net!(offset = address.resize(bits) - base);
        Self { banks, offset }
    }
}

/// Holds the filter in flip-flops and runs commands on it. Returns the lanes' inputs by name.
/// `quiet` and `marks` come from all lanes.
pub(super) fn for_registers(
    core: &BloomFilter,
    m: &Builder,
    quiet: Signal,
    marks: Signal,
) -> Vec<(&'static str, Signal)> {
    m.comment("Commands. There is one copy of the filter, so a merge has nothing to do.");
    let state = m.state_machine("state", &["idle", "drain", "respond"]);
    let current = Current::new(core, m, &state);
    let Current { address, data, .. } = current;
    net!(executes = state.is("drain") & quiet);
    let words: Vec<Signal> =
        (0..core.words()).map(|i| m.reg_reset(format!("word{i}"), WORD_BITS, 0)).collect();
    m.when(executes, || {
        let readable = current.is(Command::Read) & address.le(core.words() - 1);
        data.set(select(address, &words).named("addressed").gate(readable));
    });
    m.when(state.is("idle"), || state.go_if(current.offered, "drain"));
    m.when(state.is("drain"), || state.go_if(quiet, "respond"));
    m.when(state.is("respond"), || state.go_if(current.rsp_ready, "idle"));

    m.comment("The filter.");
    net!(clear = executes & current.is(Command::Clear));
    net!(write = executes & current.is(Command::Write));
    net!(store = write | executes & current.is(Command::Or));
    for (i, (&word, marks)) in words.iter().zip(marks.chunks(WORD_BITS)).enumerate() {
        word.set(word | marks);
        word.set_if(store & address.eq(i), word.gate(!write) | data);
        word.set_if(clear, 0);
    }
    vec![("hold", (!state.is("idle")).named("hold")), ("filter", cat(words).named("filter"))]
}
