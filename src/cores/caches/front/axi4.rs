//! An AXI4 subordinate (Arm IHI 0022, chapter A3). It serves one burst at a time, a request for each
//! beat, so all its responses are in order.

use super::{Asked, IN_FLIGHT, Port, Site};
use crate::blocks::fifo;
use crate::cores::caches::Shape;
use crate::netlist::{Builder, Signal, Stream, cat, clog2, codes, lit, mux, net, select};

/// No burst crosses a multiple of 4 KiB.
const PAGE_BITS: usize = 12;

codes! {
    /// The values of `AxBURST` that change the address.
    enum Burst: "burst" {
        /// Each beat follows the one before.
        Incr = 1,
        /// The same, within an aligned block of the burst's size.
        Wrap = 2,
    }
}

const ADDRESS_NOTES: [(&str, &str); 7] = [
    ("addr", "the burst's first byte"),
    ("len", "its beats, less one"),
    ("size", "a beat has 2 to this power of bytes"),
    ("burst", "FIXED, INCR or WRAP"),
    ("cache", "not used: `uncached` decides"),
    ("prot", "not used"),
    ("id", "comes back with the response"),
];

const DATA_NOTES: [(&str, &str); 9] = [
    ("wdata", "the word to write"),
    ("wstrb", "its bytes that count"),
    ("wlast", "not used: beats are counted"),
    ("bresp", "OKAY, or SLVERR if any beat failed"),
    ("bid", "the burst's ID"),
    ("rdata", "the word that holds the beat's bytes"),
    ("rresp", "OKAY, or SLVERR if the memory gave an error"),
    ("rlast", "1 on the burst's last beat"),
    ("rid", "the burst's ID"),
];

pub(super) fn port(site: Site, number: usize) -> Port {
    let (Site { m, shape, system, .. }, name) = (site, site.system.port_name(number));
    for (field, note) in ADDRESS_NOTES {
        m.document(&[(&format!("{name}_ar{field}"), note), (&format!("{name}_aw{field}"), note)]);
    }
    DATA_NOTES.iter().for_each(|(field, note)| m.document(&[(&format!("{name}_{field}"), note)]));
    let (addr_bits, bytes) = (shape.sizes.addr_bits, shape.data_bits / 8);
    let fields = [
        ("addr", addr_bits),
        ("len", 8),
        ("size", 3),
        ("burst", 2),
        ("cache", 4),
        ("prot", 3),
        ("id", system.id_bits),
    ];
    let [ar, aw] =
        ["ar", "aw"].map(|channel| m.input_stream(&format!("{name}_{channel}"), &fields));
    let w = m.input_stream(
        &format!("{name}_w"),
        &[("data", shape.data_bits), ("strb", bytes), ("last", 1)],
    );

    m.comment(format!("The AXI4 port `{name}`: the burst that is being served."));
    let stem = name.replace("_axi", "_burst");
    let (burst, beats, valid, ready) = m.scope(&stem, || {
        let ready = m.wire("ready", 1);
        let steps = m.wire("steps", 1);
        let burst = Current::new(m, [&ar, &aw], bytes, steps);
        let fields = [("is_write", burst.is_write), ("last", burst.is_last), ("id", burst.id)];
        let beat = m.stream("beat", steps, &fields);
        // A write to a cache without stores needs no request.
        net!(is_refused = burst.is_write & !shape.writes);
        net!(may_step = burst.is_open & beat.ready);
        net!(has_data = !burst.is_write | w.valid);
        w.ready.drive(may_step & burst.is_write & (ready | is_refused));
        steps.drive(may_step & has_data & (ready | is_refused));
        burst.reads.drive(may_step & !burst.is_write & ready);
        (burst, fifo(m, "beats", &beat, IN_FLIGHT + 1), may_step & has_data & !is_refused, ready)
    });
    let strobes =
        mux(burst.is_write, w.field("strb"), burst.bytes(bytes)).resize(site.strobe_bits());
    let asked = Asked {
        data: w.field("data").resize(site.store_bits()),
        strobes,
        continues: !burst.is_last,
        ..site.access(number, burst.is_write, burst.address)
    };

    let respond = Box::new(move |responses: &Stream| {
        m.comment(format!("The responses of `{name}`."));
        let [r, b] = m.scope(&stem, || answer(m, &beats, responses, shape));
        m.output_stream(&format!("{name}_r"), &r);
        m.output_stream(&format!("{name}_b"), &b);
    });
    Port { valid, ready, asked, respond }
}

/// The burst that is being served.
#[derive(Clone, Copy)]
struct Current {
    is_open: Signal,
    is_write: Signal,
    is_last: Signal,
    id: Signal,
    /// Of the next beat.
    address: Signal,
    /// A one for each bit of an address that lies within a beat.
    within: Signal,
    /// A wire to drive: a beat of a read `steps` on this clock. It follows no input of this port.
    reads: Signal,
}

impl Current {
    fn new(m: &Builder, [ar, aw]: [&Stream; 2], bytes: usize, steps: Signal) -> Self {
        let (is_open, takes_write) =
            (m.reg_reset("is_open", 1, 0), m.reg_reset("takes_write", 1, 0));
        let (left, reads) = (m.reg("left", 8), m.wire("reads", 1));
        net!(is_last = !left.any());
        net!(is_free = !is_open | reads & is_last);
        ar.ready.drive(is_free & !takes_write);
        aw.ready.drive(is_free & takes_write);
        net!(starts = ar.fire() | aw.fire());
        // Reads and writes alternate while both wait.
        let [own, other] =
            [(aw, ar), (ar, aw)].map(|(yes, no)| mux(takes_write, yes.valid, no.valid));
        takes_write.set_if(other & (starts | !own), !takes_write);
        is_open.set(starts | is_open & !(steps & is_last));

        let field = |name: &str| {
            mux(takes_write, aw.field(name), ar.field(name)).named(format!("new_{name}"))
        };
        let (size, kind) = (field("size"), field("burst"));
        let address = m.reg("address", ar.field("addr").width());
        let (in_page, page) = address.split(address.width().min(PAGE_BITS));
        let sizes = 0..=clog2(bytes);
        let new_within =
            select(size, &sizes.map(|size| lit(clog2(bytes), (1 << size) - 1)).collect::<Vec<_>>());
        let within = m.capture("within", is_free, new_within);
        // A burst that wraps has 2, 4, 8 or 16 beats.
        let wraps = field("len").resize(4).resize(in_page.width()) << size
            | new_within.resize(in_page.width());
        let moving = mux(kind.eq(Burst::Wrap), wraps, kind.eq(Burst::Incr).repeat(in_page.width()));
        let moving = m.capture("moving_bits", is_free, moving);
        net!(following = (in_page | within.resize(in_page.width())) + 1);
        address.set_if(steps, cat([following & moving | in_page & !moving, page]));
        address.set_if(is_free, field("addr"));
        left.set_if(steps, left - 1);
        left.set_if(is_free, field("len"));
        let (is_write, id) =
            (m.capture("is_write", is_free, takes_write), m.capture("id", is_free, field("id")));
        Self { is_open, is_write, is_last, id, address, within, reads }
    }

    /// The bytes of the word that the next beat is of: from its address to the end of its size.
    fn bytes(self, bytes: usize) -> Signal {
        if bytes == 1 {
            return lit(1, 1);
        }
        let first = self.address.resize(clog2(bytes));
        let every = !lit(bytes, 0);
        (every << first) & (every >> !(first | self.within))
    }
}

/// The channels R and B, from the engine's `responses` to `beats`.
fn answer(m: &Builder, beats: &Stream, responses: &Stream, shape: Shape) -> [Stream; 2] {
    // A word straight from a RAM goes to a register first. Then `rready` must not reach the engine.
    let responses = responses.with(&["rdata", "error"].map(|name| (name, responses.field(name))));
    let responses = if shape.reads_early() { responses } else { responses.register(m, "response") };
    let responses = responses.skid(m, "response_buffer");
    let [is_write, last, id] = ["is_write", "last", "id"].map(|name| beats.field(name));
    net!(is_refused = is_write & !shape.writes);
    net!(is_answered = beats.valid & (responses.valid | is_refused));
    net!(error = is_refused | responses.field("error"));
    // OKAY is 0, and SLVERR is 2.
    let resp = |error: Signal| ("resp", cat([lit(1, 0), error]));
    let r = m.stream(
        "r",
        is_answered & !is_write,
        &[("data", responses.field("rdata")), resp(error), ("last", last), ("id", id)],
    );

    let (has_failed, is_written) =
        (m.reg_reset("has_failed", 1, 0), m.reg_reset("is_written", 1, 0));
    net!(has_room = beats.valid & mux(is_write, !is_written, r.ready));
    net!(writes = is_answered & is_write & !is_written);
    let failed = m.capture("write_failed", !is_written, has_failed | error);
    let b = m.stream(
        "b",
        is_written,
        &[resp(failed), ("id", m.capture("written_id", !is_written, id))],
    );
    has_failed.set_if(writes, (has_failed | error) & !last);
    is_written.set(mux(is_written, !b.ready, writes & last));
    beats.ready.drive(is_answered & has_room);
    responses.ready.drive(has_room & !is_refused);
    [r, b]
}
