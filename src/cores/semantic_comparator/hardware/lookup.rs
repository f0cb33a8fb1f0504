//! Looking candidates up in the CAM, several a clock.

use super::front::Front;
use super::{Matches, SemanticComparator};
use crate::blocks::scheduler::{arbiter, schedule};
use crate::netlist::{Builder, Instance, Signal, Stream, cat, clog2, select};

pub(super) fn build(
    core: &SemanticComparator,
    m: &Builder,
    front: &Front,
    stores: &[Instance],
) -> Matches {
    m.comment("Deal the candidates to the CAM's ports.");
    let (dealt, words) =
        schedule(m, "deal", core.scheduler, core.cam_units, &front.batches, &front.candidates);
    let ports = || 0..core.cam_units;
    let parts = words.iter().enumerate().flat_map(|(j, word)| {
        let (id, coeff) = word.split(core.hash_bits);
        [(format!("id{j}"), id), (format!("coeff{j}"), coeff)]
    });
    let searching = dealt.plus(parts).register(m, "searching");
    let field = |stream: &Stream, name: &str, j: usize| stream.field(&format!("{name}{j}"));
    for store in stores {
        store.connect("search_context", searching.field("context"));
        ports().for_each(|j| _ = store.connect(&format!("search{j}"), field(&searching, "id", j)));
    }

    m.comment("Put the hits in the order of the rows, so that the lowest row wins.");
    let lane_bits = clog2(core.lanes);
    let hits = ports().map(|j| {
        let lanes: Vec<Signal> =
            stores.iter().map(|store| store.output(&format!("hits{j}"))).collect();
        let slot = |s| cat(lanes.iter().map(|hits| hits.bit(s))).resize(1 << lane_bits);
        (format!("hits{j}"), cat((0..core.slots()).map(slot)))
    });
    let compared = searching.clone().plus(hits).register(m, "compared");
    let encoder = arbiter(m, "first_row", core.slots() << lane_bits, false);
    let (mut found, mut places) = (Vec::new(), Vec::new());
    for j in ports() {
        let unit = m.instance(format!("first{j}"), &encoder);
        unit.connect("request", field(&compared, "hits", j));
        let (lane, slot) = unit.output("index").split(lane_bits);
        found.push(unit.output("found"));
        places.extend([
            (format!("lane{j}"), lane),
            (format!("slot{j}"), slot.resize(core.slot_bits())),
        ]);
    }
    let request = cat(found) & compared.field("request");
    let placed = compared.with(&compared.except(&["request"])).plus([("request", request)]);
    let placed = placed.plus(places).register(m, "placed");

    m.comment("Every store reads that slot's weight, and the lane picks one.");
    for store in stores {
        store.connect("fetch", placed.ready).connect("fetch_context", placed.field("context"));
        ports()
            .for_each(|j| _ = store.connect(&format!("fetch_slot{j}"), field(&placed, "slot", j)));
    }
    let fetched = placed.register(m, "fetched");
    let pair = |j| {
        let weights: Vec<Signal> =
            stores.iter().map(|store| store.output(&format!("weight{j}"))).collect();
        let stored =
            select(field(&fetched, "lane", j), &weights).named(format!("stored_weight{j}"));
        cat([field(&fetched, "coeff", j), stored])
    };
    let beats = fetched.with(&["request", "close"].map(|name| (name, fetched.field(name))));
    Matches { beats, weights: ports().map(pair).collect() }
}
