//! The controller, and the array that it drives.

mod access;
mod chains;
mod element;
mod loader;
mod readout;
mod row;
mod search;

use super::{Metric, NearestMemory};
use crate::netlist::{Builder, Signal, StateMachine, cat, count_bits, index_bits, lit, mux};
use chains::Chains;

/// Signals that go to every row, by the names of their ports.
type Controls = Vec<(&'static str, Signal)>;

/// What the rows report, a bit for each.
struct Reports {
    hit: Signal,
    waiting: Signal,
}

const STATES: &[&str] =
    &["walk", "idle", "read", "load", "search", "shift", "emit", "next", "miss"];

pub(super) fn build(p: &NearestMemory, m: &Builder) {
    describe(p, m);
    let (elements, word) = (p.elements(), p.word_bits);
    let cfg = p.reconfigurable.then(|| m.input_stream("cfg", &[("sr", elements)]));
    let mem = m.input_stream("mem", &[("op", 2), ("addr", index_bits(p.words())), ("wdata", word)]);
    let metric_bits = usize::from(p.metric == Metric::Both);
    let fields = [
        ("data", word),
        ("k", count_bits(p.max_k)),
        ("metric", metric_bits),
        ("limit", p.dist_bits()),
    ];
    let query = m.input_stream("q", &fields);

    m.comment("One thing at a time: configuration first, then access, then a query.");
    let state = &m.state_machine("state", STATES);
    let (idle, accessing) = (state.is("idle"), m.wire("accessing", 1));
    let no_cfg = !cfg.as_ref().map_or(lit(1, 0), |cfg| cfg.valid);
    cfg.iter().for_each(|cfg| cfg.ready.drive(idle & !accessing));
    mem.ready.drive(idle & no_cfg);
    query.ready.drive(idle & no_cfg & !mem.valid & !accessing | state.is("load"));

    let chains = Chains::new(p, m, state, cfg.as_ref());
    let read_word = m.wire("read_word", word);
    let access = access::Access::new(p, m, state, &mem, &chains, read_word);
    accessing.drive(access.pending);
    let loader = loader::Loader::new(p, m, state, &query, chains.length, &access);

    let reports = Reports { hit: m.wire("hits", p.rows), waiting: m.wire("waiting", p.rows) };
    let resume = m.wire("resume", 1);
    let search = search::Search::new(p, m, &loader, &reports, resume);
    let shifting = readout::Shifting::new(p, m, state, search.found);
    state.go_if(search.exhausted, "miss");

    let mut controls = [loader.controls, access.controls, search.controls].concat();
    controls.extend([
        ("forget", state.is("walk")),
        ("shift", state.is("shift")),
        ("shifts", shifting.count),
    ]);
    let rows = row::array(p, m, &controls, &chains, access.selected);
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
    let out = results.emit(p, m, state, shifting.done, resume);
    m.output_stream("r", &out);
    m.output("busy", !idle | accessing | out.valid);
    chains.status(p, m);
}

fn describe(p: &NearestMemory, m: &Builder) {
    let (rows, cols, dims) = (p.rows, p.cols, p.dims_per_element);
    m.about(format!("a nearest-match memory of {rows} x {cols} elements of {dims} words."));
    m.document(&[
        ("cfg_sr", "bit e chains element e to the next"),
        ("mem_op", "0 write, 1 read, 2 enable, 3 disable"),
        ("mem_addr", "a word; for enable and disable, a vector"),
        ("rd_data", "the word that a read asked for"),
        ("q_data", "the query, a word a beat"),
        ("q_k", "first beat: the results wanted"),
        ("q_metric", "first beat: 0 Euclidean, 1 Manhattan"),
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

/// Leaves `from` for `to` on clocks where `condition` is 1.
fn advance(state: &StateMachine, from: &str, condition: Signal, to: &str) {
    state.go_if(state.is(from) & condition, to);
}
