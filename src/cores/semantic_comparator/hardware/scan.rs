//! Looking candidates up without a CAM: a few are held, and the stored rows stream past them.

use super::front::Front;
use super::{Matches, SemanticComparator};
use crate::blocks::scheduler::schedule;
use crate::netlist::{Builder, Instance, Signal, Stream, all, cat, mux, net};

/// The row that the scan reads from every store.
pub(super) struct Reading {
    pub active: Signal,
    pub context: Signal,
    pub slot: Signal,
}

/// Gathers candidates, one a clock, until there are `cam_units` or the command closes.
fn gather(core: &SemanticComparator, m: &Builder, front: &Front) -> (Stream, Vec<Signal>) {
    m.comment("Gather candidates for the next scan.");
    let (single, words) = schedule(m, "deal", core.scheduler, 1, &front.batches, &front.candidates);
    let (filled, closed) =
        (m.reg_reset("filled", core.cam_units, 0), m.reg_reset("gathered_close", 1, 0));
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
    (gathered, (0..core.cam_units).map(shift).collect())
}

pub(super) struct Scan {
    pub matches: Matches,
    pub reading: Reading,
}

impl Scan {
    pub fn new(core: &SemanticComparator, m: &Builder, front: &Front, stores: &[Instance]) -> Self {
        let (gathered, words) = gather(core, m, front);
        m.comment("Read a slot of every store a clock.");
        let state = m.state_machine("scan", &["idle", "read", "drain", "offer"]);
        gathered.ready.drive(state.is("idle"));
        net!(scan_starts = gathered.fire());
        let [asked, close, context] = ["request", "close", "context"]
            .map(|name| m.capture(format!("scanned_{name}"), scan_starts, gathered.field(name)));
        let (slot, passing) = (m.reg("slot", core.slot_bits()), m.reg_reset("passing", 3, 0));
        if core.slots() > 1 {
            slot.set(mux(state.is("read"), slot + 1, 0));
        }
        passing.set(cat([state.is("read"), passing]).resize(3));

        m.comment(
        "Compare each row with each candidate. A candidate keeps the first weight that it meets.",
    );
        let row = |(i, store): (usize, &Instance)| {
            let (id, weight) =
                m.delay(format!("passing_row{i}"), store.output("row")).split(core.hash_bits);
            (id, m.delay(format!("passed_weight{i}"), weight))
        };
        let rows: Vec<_> = stores.iter().enumerate().map(row).collect();
        let stored =
            m.delay("passing_stored", cat(stores.iter().map(|store| store.output("row_stored"))));
        let (mut matched, mut pairs) = (Vec::new(), Vec::new());
        for (j, &word) in words.iter().enumerate() {
            m.scope(format!("candidate{j}"), || {
                let (id, coeff) = m.capture("row", scan_starts, word).split(core.hash_bits);
                let hits = m.delay("hits", cat(rows.iter().map(|row| row.0.eq(id))) & stored);
                let first = (0..core.lanes - 1)
                    .rev()
                    .fold(rows[core.lanes - 1].1, |rest, i| mux(hits.bit(i), rows[i].1, rest));
                let found = m.reg("found", 1);
                found.set(!scan_starts & (found | passing.msb() & hits.any()));
                matched.push(found);
                pairs.push(cat([coeff, m.capture("weight", !found, first)]));
            });
        }
        let scanned = m.stream(
            "scanned",
            state.is("offer"),
            &[("request", cat(matched) & asked), ("close", close)],
        );

        m.comment(
            "A scan ends with the fullest lane. Without a candidate, there is nothing to read.",
        );
        let has_candidate = gathered.field("request").bit(0);
        net!(last_slot = all(stores.iter().map(|store| store.output("read_last"))));
        m.when(state.is("idle"), || {
            state.go_if(gathered.valid & has_candidate, "read");
            state.go_if(gathered.valid & !has_candidate, "offer");
        });
        m.when(state.is("read"), || state.go_if(last_slot, "drain"));
        m.when(state.is("drain"), || state.go_if(!passing.resize(2).any(), "offer"));
        m.when(state.is("offer"), || state.go_if(scanned.ready, "idle"));
        let reading = Reading { active: state.is("read"), context, slot };
        Self { matches: Matches { beats: scanned, weights: pairs }, reading }
    }
}
