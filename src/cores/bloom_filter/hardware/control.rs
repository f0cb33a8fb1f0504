//! The command stream: clear, merge, and access to words.

use crate::blocks::bloom::WORD_BITS;
use crate::cores::bloom_filter::{BloomFilter, Command};
use crate::netlist::{
    Builder, Signal, StateMachine, Stream, cat, index_bits, lit, mux, net, select,
};

/// The command being carried out. After reset it is a clear that nobody asked for.
struct Current {
    op: Signal,
    address: Signal,
    /// The word to write, and in the end the response.
    data: Signal,
    taken: Signal,
}

impl Current {
    /// Takes commands while `state` is idle, goes on to drain, and answers while it is respond.
    fn new(core: &BloomFilter, m: &Builder, state: &StateMachine) -> Self {
        let fields = [("op", 3), ("addr", index_bits(core.words())), ("data", WORD_BITS)];
        let cmd: Stream = m.input_stream("cmd", &fields);
        let [op, address, data] = fields.map(|(name, width)| m.reg_reset(name, width, 0));
        cmd.ready.drive(state.is("idle"));
        net!(taken = cmd.fire());
        net!(has_address = cmd.field("op").gt(Command::Merge as u32));
        m.when(taken, || {
            op.set(cmd.field("op"));
            address.set(mux(has_address, cmd.field("addr"), 0));
            data.set(mux(has_address, cmd.field("data"), 0));
            state.go("drain");
        });
        let rsp = m.stream("response", state.is("respond"), &[("data", data)]);
        state.go_if(rsp.fire(), "idle");
        m.output_stream("rsp", &rsp);
        Self { op, address, data, taken }
    }

    fn is(&self, command: Command) -> Signal {
        self.op.eq(command as u32).named(format!("is_{command:?}").to_lowercase())
    }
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
    let state = m.state_machine("state", &["fetch", "settle", "respond", "idle", "drain"]);
    let current = Current::new(core, m, &state);
    let Current { address, data, .. } = current;
    let [clear, merge, read, write, or] =
        [Command::Clear, Command::Merge, Command::Read, Command::Write, Command::Or]
            .map(|op| current.is(op));
    let asked = m.reg_reset("asked", 1, 0);
    asked.set_if(current.taken, 1);
    state.go_if(state.is("drain") & quiet, "fetch");
    m.when(state.is("fetch"), || {
        address.set(address + 1);
        state.go_if(!(clear | merge) | address.eq(core.words() - 1), "settle");
    });

    m.comment("A word is fetched, then ORed over the copies, then stored.");
    let (banks, offset) = locate(core, address);
    net!(fetch = banks.gate(state.is("fetch")));
    let (joining, store) =
        (m.reg_reset("joining", banks.width(), 0), m.reg_reset("store", banks.width(), 0));
    let fetching = m.reg_reset("fetching", 1, 0);
    fetching.set(state.is("fetch"));
    joining.set(fetch);
    store.set(joining.gate(clear | merge | write | or));
    data.set_if(fetching & (read | merge), fetched);
    m.when((state.is("settle") & !fetching).named("done"), || {
        data.set_if(!read, 0);
        state.go("idle");
        state.go_if(asked, "respond");
    });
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

/// The bank that holds a word, one-hot and none past the end, and the word's address there.
fn locate(core: &BloomFilter, address: Signal) -> (Signal, Signal) {
    let (words, width) = (core.words() / core.banks(), address.width());
    let reaches = |bank: usize| match bank * words {
        0 => lit(1, 1),
        base if base >> width > 0 => lit(1, 0),
        base => address.ge(base).named(format!("reaches_bank{bank}")),
    };
    let banks = cat((0..core.banks()).map(|bank| reaches(bank) & !reaches(bank + 1)));
    let bits = index_bits(words);
    let base = (1..core.banks()).fold(lit(bits, 0), |base, bank| {
        mux(reaches(bank), lit(bits, bank * words % (1 << bits)), base)
    });
    (banks.named("banks"), (address.resize(bits) - base).named("offset"))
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
    net!(act = state.is("drain") & quiet);
    let words: Vec<Signal> =
        (0..core.words()).map(|i| m.reg_reset(format!("word{i}"), WORD_BITS, 0)).collect();
    m.when(act, || {
        let readable = current.is(Command::Read) & address.le(core.words() - 1);
        data.set(select(address, &words).named("addressed").gate(readable));
        state.go("respond");
    });

    m.comment("The filter.");
    net!(clear = act & current.is(Command::Clear));
    net!(write = act & current.is(Command::Write));
    net!(store = write | act & current.is(Command::Or));
    for (i, (&word, marks)) in words.iter().zip(marks.chunks(WORD_BITS)).enumerate() {
        word.set(word | marks);
        word.set_if(store & address.eq(i), word.gate(!write) | data);
        word.set_if(clear, 0);
    }
    vec![("hold", (!state.is("idle")).named("hold")), ("filter", cat(words).named("filter"))]
}
