//! A Wishbone B4 slave: classic cycles, and incrementing bursts with registered feedback.
//!
//! In a burst the master shows an address only once the one before is answered. So the port asks
//! ahead, to the end of the line or to where the burst wraps, and drops what it did not need. A store
//! to cached memory is acknowledged as soon as the engine has taken it.

use super::{Asked, IN_FLIGHT, Port, Site};
use crate::netlist::{Signal, Stream, cat, clog2, count_bits, lit, mux, net, select};

/// The value of `cti` for a beat that another follows, at the next address.
const INCREMENTING: u8 = 0b010;

const NOTES: [(&str, &str); 11] = [
    ("cyc", "a cycle is open"),
    ("stb", "an access is asked for"),
    ("we", "1 writes, and 0 reads"),
    ("adr", "the address of a word"),
    ("sel", "the bytes to write, or to read if uncached; none reads the whole word"),
    ("dat_w", "the word to write"),
    ("cti", "010 if a beat at the next address follows; tie it to 0 for classic cycles"),
    ("bte", "a burst is linear if 0, and else wraps at 4, 8 or 16 words"),
    ("dat_r", "the word that was read"),
    ("ack", "the access is done"),
    ("err", "in place of `ack`: the memory gave an error, or the cache takes no writes"),
];

pub(super) fn port(site: Site, number: usize) -> Port {
    let (Site { m, shape, .. }, name) = (site, site.system.port_name(number));
    let own = {
        let name = name.clone();
        move |signal: &str| format!("{name}_{signal}")
    };
    NOTES.iter().for_each(|(signal, note)| m.document(&[(&own(signal), note)]));
    let (bytes, byte_bits) = (shape.data_bits / 8, clog2(shape.data_bits / 8));
    let [cyc, stb, we] = ["cyc", "stb", "we"].map(|signal| m.input(&own(signal), 1));
    let adr = m.input(&own("adr"), shape.sizes.addr_bits - byte_bits);
    let (sel, data) = (m.input(&own("sel"), bytes), m.input(&own("dat_w"), shape.data_bits));
    let (cti, bte) = (m.input(&own("cti"), 3), m.input(&own("bte"), 2));

    m.comment(format!("The Wishbone port `{name}`."));
    let stem = name.trim_end_matches("_wb").to_owned();
    let (ask, state) = m.scope(&stem, || {
        let state = State {
            requested: (cyc & stb).named("requested"),
            open: m.reg_reset("open", count_bits(IN_FLIGHT), 0),
            stale: m.reg_reset("stale", count_bits(IN_FLIGHT), 0),
            is_ahead: m.reg_reset("is_ahead", 1, 0),
            is_posted: m.reg_reset("is_posted", 1, 0),
            goes_on: cti.eq(INCREMENTING).named("goes_on"),
            ready: m.wire("ready", 1),
        };
        let (shown, line) = adr.split(clog2(shape.sizes.line_bytes / bytes));
        let next = m.reg("next_word", shown.width());
        net!(word = mux(state.is_ahead, next, shown));
        net!(is_new = state.open.eq(state.stale) & !state.is_posted);
        net!(valid = state.requested & (state.is_ahead | is_new) & (!we | shape.writes));
        if word.width() > 0 {
            next.set_if(valid & state.ready, word + 1);
        }
        let ends = [word.width(), 2, 3, 4].map(|bits| word.resize(bits.min(word.width())).all());
        net!(is_at_end = select(bte, &ends));
        ((valid, cat([lit(byte_bits, 0), word, line]), is_at_end), state)
    });
    let (valid, address, is_at_end) = ask;
    let asked = site.access(number, we, address);
    let is_cached = !asked.is_uncached;
    let continues =
        (state.goes_on & !we & is_cached & !is_at_end).named(format!("{stem}_continues"));
    let asked = Asked {
        data: data.resize(site.store_bits()),
        strobes: sel.resize(site.strobe_bits()),
        continues,
        ..asked
    };

    let respond = Box::new(move |responses: &Stream| {
        m.comment(format!(
            "The answers of `{name}`. Those to posted stores, or past a burst's end, are stale."
        ));
        let State { requested, open, stale, is_ahead, is_posted, goes_on, ready } = state;
        let [ack, err] = m.scope(&stem, || {
            net!(is_stale = stale.any());
            net!(is_answered = requested & responses.valid & !is_stale);
            net!(is_taken = requested & is_posted);
            net!(ack = is_answered & !responses.field("error") | is_taken & shape.writes);
            net!(err = is_answered & responses.field("error") | is_taken & !shape.writes);
            responses.ready.drive(is_stale | requested);

            net!(asks = valid & ready);
            // Without stores, a write is refused as soon as it is seen.
            net!(
                posts =
                    if shape.writes { asks & we & is_cached } else { requested & we & !is_posted }
            );
            let in_burst = m.reg_reset("in_burst", 1, 0);
            net!(is_over = !cyc | !stb & !in_burst | err | ack & !goes_on);
            let step = |happens: Signal| happens.resize(open.width());
            net!(next_open = open + step(asks) - step(responses.fire()));
            open.set(next_open);
            stale.set(mux(is_over | posts, next_open, stale - step(is_stale & responses.valid)));
            in_burst.set(!is_over & (in_burst | ack));
            is_ahead.set(!is_over & mux(asks, continues, is_ahead));
            is_posted.set(posts);
            [ack, err]
        });
        m.output(&own("dat_r"), responses.field("rdata"));
        m.output(&own("ack"), ack);
        m.output(&own("err"), err);
    });
    Port { valid, ready: state.ready, asked, respond }
}

#[derive(Clone, Copy)]
struct State {
    requested: Signal,
    /// The requests that the engine has yet to answer, and how many of the first of them nobody wants.
    open: Signal,
    stale: Signal,
    /// The next request is for a word that the master has not shown yet.
    is_ahead: Signal,
    /// The write on the bus was dealt with on the clock before.
    is_posted: Signal,
    /// The master says that another beat follows this one.
    goes_on: Signal,
    ready: Signal,
}
