//! Looking candidates up without a CAM: a few are held, and the stored rows stream past them.

use super::SemanticComparator;
use super::front::Front;
use crate::blocks::scheduler::schedule;
use crate::netlist::{Builder, Instance, Signal, Stream, all, cat, mux, net};

/// The row that the sweep reads from every shelf.
pub(super) struct Reading {
    pub active: Signal,
    pub context: Signal,
    pub slot: Signal,
}

/// Gathers candidates, one a clock, until there are `cam_units` or the command closes.
fn gather(p: &SemanticComparator, m: &Builder, front: &Front) -> (Stream, Vec<Signal>) {
    m.comment("Gather candidates for the next sweep.");
    let (single, words) = schedule(m, "deal", p.scheduler, 1, &front.batches, &front.candidates);
    let (filled, closed) =
        (m.reg_reset("filled", p.cam_units, 0), m.reg_reset("gathered_close", 1, 0));
    net!(adds = single.fire() & single.field("request"));
    let context = m.capture("gathered_context", adds, single.field("context"));
    let fields = [("request", filled), ("close", closed), ("context", context)];
    let gathered = m.stream("gathered", filled.msb() | closed, &fields);
    single.ready.drive(!gathered.valid);
    filled.set_if(adds, filled << 1 | 1);
    closed.set_if(single.fire(), single.field("close"));
    [filled, closed].iter().for_each(|register| register.set_if(gathered.fire(), 0));
    let mut word = words[0];
    let shift = |j| {
        word = m.capture(format!("gathered{j}"), adds, word);
        word
    };
    (gathered, (0..p.cam_units).map(shift).collect())
}

/// Beats of `request` and `close`, and for each bit of `request` the two weights of a match.
pub(super) fn describe(
    p: &SemanticComparator,
    m: &Builder,
    front: &Front,
    shelves: &[Instance],
) -> (Stream, Vec<Signal>, Reading) {
    let (gathered, words) = gather(p, m, front);
    m.comment("Read a slot of every shelf a clock.");
    let state = m.state_machine("sweep", &["idle", "read", "drain", "offer"]);
    gathered.ready.drive(state.is("idle"));
    let starts = gathered.fire().named("sweep_starts");
    let [asked, close, context] = ["request", "close", "context"]
        .map(|name| m.capture(format!("swept_{name}"), starts, gathered.field(name)));
    let (slot, passing) = (m.reg("slot", p.slot_bits()), m.reg_reset("passing", 3, 0));
    if p.slots() > 1 {
        slot.set(mux(state.is("read"), slot + 1, 0));
    }
    passing.set(cat([state.is("read"), passing]).resize(3));
    state.go_if(starts, "offer");
    state.go_if(starts & gathered.field("request").bit(0), "read");
    state.go_if(
        state.is("read") & all(shelves.iter().map(|shelf| shelf.output("read_last"))),
        "drain",
    );
    state.go_if(state.is("drain") & !passing.resize(2).any(), "offer");

    m.comment(
        "Compare each row with each candidate. A candidate keeps the first weight that it meets.",
    );
    let row = |(i, shelf): (usize, &Instance)| {
        let (id, weight) =
            m.delay(format!("passing_row{i}"), shelf.output("row")).split(p.hash_bits);
        (id, m.delay(format!("passed_weight{i}"), weight))
    };
    let rows: Vec<_> = shelves.iter().enumerate().map(row).collect();
    let stored =
        m.delay("passing_stored", cat(shelves.iter().map(|shelf| shelf.output("row_stored"))));
    let (mut matched, mut pairs) = (Vec::new(), Vec::new());
    for (j, &word) in words.iter().enumerate() {
        m.scope(format!("candidate{j}"), || {
            let (id, coeff) = m.capture("row", starts, word).split(p.hash_bits);
            let hits = m.delay("hits", cat(rows.iter().map(|row| row.0.eq(id))) & stored);
            let first = (0..p.lanes - 1)
                .rev()
                .fold(rows[p.lanes - 1].1, |rest, i| mux(hits.bit(i), rows[i].1, rest));
            let found = m.reg("found", 1);
            found.set(!starts & (found | passing.msb() & hits.any()));
            matched.push(found);
            pairs.push(cat([coeff, m.capture("weight", !found, first)]));
        });
    }
    let swept = m.stream(
        "swept",
        state.is("offer"),
        &[("request", cat(matched) & asked), ("close", close)],
    );
    state.go_if(swept.fire(), "idle");
    (swept, pairs, Reading { active: state.is("read"), context, slot })
}
