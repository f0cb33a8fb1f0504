//! Joins the engine to a CAM of low tag bits, whose matches are read a generation at a time.

use super::{CamCache, Scheme, VERDICTS, Verdict};
use crate::blocks::one_hot_index;
use crate::cores::caches::engine::{Compare, LowTags, Pipeline, Steering};
use crate::cores::caches::front::Front;

use crate::cores::caches::{Event, Events};
use crate::netlist::{Builder, Code, cat, lit, mux, net};

pub(super) fn build(core: &CamCache, m: &Builder) {
    let (shape, system) = (core.shape().in_module(m), core.system());
    m.about(format!(
        "a cache of {} sets of {} lines of {} bytes, with {} bits of each tag in a CAM.",
        core.sets, core.ways, core.line_bytes, core.cam_bits
    ));
    m.document(&[("rsp_info", &format!("the way, above two bits: {}", Verdict::legend()))]);
    let front = Front::new(m, shape, &system, &[]);
    let pipe = Pipeline::new(m, shape, &front.requests);

    m.comment("The CAM names the candidates. Those among the set's newest ways are read first.");
    let cam = LowTags::new(m, &pipe, core.cam_bits);
    let candidates = cam.matches(&pipe);
    net!(generation1 = pipe.probe_lines.lru.newest(core.gen1_ways));
    net!(first = candidates & generation1);
    let held_first = pipe.for_held(m, "first", first);
    let held_candidates = pipe.for_held(m, "candidates", candidates);
    let any_candidate = pipe.for_held(m, "any_candidate", candidates.any());
    let victim = match core.scheme {
        Scheme::Lphac => mux(any_candidate, held_candidates, pipe.lru_victim(m)),
        _ => pipe.lru_victim(m),
    };
    // A hit on the first probe leaves the generations as they are. A later one may not.
    let hazard = m.wire("hazard", 1);
    let steering = Steering {
        first,
        rest: (candidates & !generation1).named("rest"),
        hazard,
        victim,
        hot: lit(core.ways, 0),
        split_tags: cam.held,
    };

    let compare = Compare::new(m, &pipe, &steering);
    let outcome = compare.outcome;
    hazard.drive(pipe.shares_set() & compare.retried);
    let older = mux(outcome.hit, !(outcome.way & held_first).any(), any_candidate);
    // The upper bit tells a miss. The lower tells the second kind of hit, or of miss.
    net!(verdict = cat([older, !outcome.hit]));
    front.respond(&compare.respond(m, cat([verdict, one_hot_index(outcome.way)])));

    let first_reads = compare.first_reads.gate(pipe.probe.accesses());
    let later_reads = compare.later_reads.gate(pipe.held.accesses());
    let verdicts = Verdict::ALL.iter().map(|&code| verdict.eq(code) & outcome.answered);
    let mut events: Events = VERDICTS.into_iter().zip(verdicts).collect();
    events.push((Event::Gen1Reads, first_reads | later_reads & held_first));
    events.push((Event::Gen2Reads, later_reads & !held_first));
    events.extend(compare.finish(m));
    let early = if shape.registers_hits { &[Event::Gen1Reads, Event::Gen2Reads][..] } else { &[] };
    system.bank.build_with_early(m, &events, early);
}
