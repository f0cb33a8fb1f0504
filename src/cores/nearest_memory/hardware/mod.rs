//! The controller, and the array that it drives.

mod access;
mod chains;
mod element;
mod loader;
mod readout;
mod row;
mod search;
mod states;

use super::{Distance, Metric, NearestMemory, Op};
use crate::netlist::{Builder, Code, Signal, cat, count_bits, index_bits, lit, mux};
use chains::Chains;

/// Signals that go to every row, by the names of their ports.
type Controls = Vec<(&'static str, Signal)>;

/// What the rows report, a bit for each.
struct Reports {
    hit: Signal,
    waiting: Signal,
}

pub(super) fn build(core: &NearestMemory, m: &Builder) {
    document(core, m);
    let (elements, word) = (core.elements(), core.word_bits);
    let cfg = core.reconfigurable.then(|| m.input_stream("cfg", &[("sr", elements)]));
    let mem = m.input_stream(
        "mem",
        &[("op", Op::width()), ("addr", index_bits(core.words())), ("wdata", word)],
    );
    let metric_bits = usize::from(core.metric == Metric::Both);
    let fields = [
        ("data", word),
        ("k", count_bits(core.max_k)),
        ("metric", metric_bits),
        ("limit", core.dist_bits()),
    ];
    let query = m.input_stream("q", &fields);

    m.comment("One thing at a time: configuration first, then access, then a query.");
    let state = &m.state_machine("state", states::STATES);
    let (idle, accessing) = (state.is("idle"), m.wire("accessing", 1));
    let no_cfg = !cfg.as_ref().map_or(lit(1, 0), |cfg| cfg.valid);
    cfg.iter().for_each(|cfg| cfg.ready.drive(idle & !accessing));
    mem.ready.drive(idle & no_cfg);
    query.ready.drive(idle & no_cfg & !mem.valid & !accessing | state.is("load"));

    let chains = Chains::new(core, m, state, cfg.as_ref());
    let read_word = m.wire("read_word", word);
    let access = access::Access::new(core, m, &mem, &chains, read_word);
    accessing.drive(access.pending);
    let loader = loader::Loader::new(core, m, state, &query, chains.length, &access);

    let reports = Reports { hit: m.wire("hits", core.rows), waiting: m.wire("waiting", core.rows) };
    let resume = m.wire("resume", 1);
    let search = search::Search::new(core, m, &loader, &reports, resume);
    let shifting = readout::Shifting::new(core, m, state);

    let mut controls = [loader.controls, access.controls, search.controls].concat();
    controls.extend([
        ("forget", state.is("walk")),
        ("shift", state.is("shift")),
        ("shifts", shifting.count),
    ]);
    let rows = row::build(core, m, &controls, &chains, access.selected);
    let outputs = |port: &str| rows.iter().map(|row| row.output(port)).collect::<Vec<_>>();
    reports.hit.drive(cat(outputs("hit")));
    reports.waiting.drive(cat(outputs("waiting")));
    read_word.drive(outputs("word").into_iter().reduce(|all, next| all | next).expect("a row"));

    let results = readout::Results {
        wanted: loader.wanted,
        started: loader.started,
        distance: search.distance,
        received: outputs("received"),
        groups: outputs("groups"),
    };
    let readout = readout::Readout::new(core, m, state, &results, shifting.done);
    resume.drive(state.is("next") & readout.wants_more);
    m.output_stream("r", &readout.out);
    m.output("busy", !idle | accessing | readout.out.valid);
    chains.status(core, m);

    let events = states::Events {
        walked: chains.walked,
        configures: cfg.map_or(lit(1, 0), |cfg| cfg.fire()),
        reads: mem.fire() & mem.field("op").eq(Op::Read),
        replied: access.replied,
        started: loader.started,
        last_beat: loader.last_beat,
        found: search.found,
        exhausted: search.exhausted,
        last_shift: shifting.last,
        listed: readout.listed,
        wants_more: readout.wants_more,
        result_ready: readout.ready,
    };
    states::build(m, state, &events);
}

fn document(core: &NearestMemory, m: &Builder) {
    let (rows, cols, dims) = (core.rows, core.cols, core.dims_per_element);
    m.about(format!("a nearest-match memory of {rows} x {cols} elements of {dims} words."));
    m.document(&[
        ("cfg_sr", "bit e chains element e to the next"),
        ("mem_op", &Op::legend()),
        ("mem_addr", "a word; for enable and disable, a vector"),
        ("mem_wdata", "the word to write"),
        ("rd_data", "the word that a read asked for"),
        ("q_data", "the query, a word a beat"),
        ("q_k", "first beat: the results wanted"),
        ("q_metric", &format!("first beat: {}", Distance::legend())),
        ("q_limit", "first beat: the greatest distance to report"),
        ("r_index", "the vector"),
        ("r_dist", "its distance; the Euclidean one is squared"),
        ("r_found", "0 on a last beat that says no vector is left"),
        ("r_last", "1 on a query's last result"),
        ("busy", "a configuration, an access or a query is under way"),
        ("chain_len", "the elements of a vector, while not busy"),
        ("groups", "the number of vectors, while not busy"),
        ("sr", "the switches, while not busy"),
    ]);
}

/// A counter from 0 to `count - 1` and round again, and whether it is at its end.
fn cycle(m: &Builder, name: &str, count: usize, step: Signal) -> (Signal, Signal) {
    if count == 1 {
        return (lit(1, 0), lit(1, 1));
    }
    let at = m.reg_reset(name, index_bits(count), 0);
    let last = at.eq(count - 1).named(format!("{name}_last"));
    at.set_if(step, if count.is_power_of_two() { at + 1 } else { mux(last, 0, at + 1) });
    (at, last)
}
