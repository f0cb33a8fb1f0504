//! Joins the engine to each publication's technique, which has a file here. HoLiSwap, which the fetch
//! unit has too, is in `caches::heat_counters`.

mod dominance;
mod l0;
mod partial_tag;
mod selective_dm;
mod way_halt;
mod way_table;

use self::l0::L0;
use self::selective_dm::SelectiveDm;
use self::way_halt::WayHalt;
use super::{DataCache, InfoBit, Lookup};
use crate::blocks::one_hot_index;
use crate::cores::caches::engine::{Compare, Pipeline, Steering};
use crate::cores::caches::front::Front;
use crate::cores::caches::heat_counters::Heating;

use crate::cores::caches::{Event, Events};
use crate::netlist::{Builder, Code, Signal, Stream, cat, clog2, lit, mux, net};

pub(super) fn build(core: &DataCache, m: &Builder) {
    let (shape, ways) = (core.shape().in_module(m), core.ways);
    let system = core.system();
    m.about(format!(
        "a write-{} cache of {} sets of {ways} lines of {} bytes.",
        core.write_policy, shape.sizes.sets, core.line_bytes
    ));
    m.document(&[
        ("req_pc", "a hint: the instruction's address"),
        ("req_handle", "a hint: the base register XOR the offset"),
        ("cpu_pc", "a hint: the address of the instruction that makes the access"),
        ("cpu_handle", "a hint: the base register XOR the offset"),
        ("req_core", "a hint: the requesting core"),
        (
            "rsp_info",
            &format!("by bit: {}; then the way, and the first ways' mask", InfoBit::legend()),
        ),
    ]);
    let width = |needed: bool| if needed { core.addr_bits } else { 0 };
    let hints = [
        ("pc", width(core.uses_pc())),
        ("handle", width(core.lookup == Lookup::Xor)),
        ("core", clog2(core.cores)),
    ];
    let front = Front::new(m, shape, &system, &hints);
    let l0 = (core.l0_bytes > 0).then(|| L0::new(core, m, &front.requests));
    let req = &l0.as_ref().map_or(&front.requests, |l0| &l0.to_main).clone();

    let pipe = Pipeline::new(m, shape, req);
    let mut events = Events::new();
    let pc_index =
        (req.field("pc").resize(core.addr_bits) >> core.pc_shift).resize(clog2(core.table_entries));
    let halt = (core.lookup == Lookup::WayHalt).then(|| WayHalt::new(core, m, &pipe));
    let guess = guess(core, m, &pipe, req, pc_index, halt.as_ref(), &mut events);
    let selective = core.selective_dm.then(|| SelectiveDm::new(core, m, &pipe, pc_index));
    let hot = if core.holiswap { hot_lines(core, m, &pipe) } else { lit(ways, 0) };

    m.comment("The ways to read first, and the way to replace.");
    let probe = pipe.probe;
    let mask = selective.as_ref().map_or(guess.mask, |selective| selective.steer(guess.mask));
    net!(mask = mask.gate(if core.gate_tags { probe.accesses() } else { probe.load }));
    let possible = guess.possible | probe.flush_line.repeat(ways);
    net!(first = if core.gate_tags { mux(mask.any(), mask, possible) } else { mask });
    let victim = pipe.lru_victim(m);
    let steering = Steering {
        first,
        rest: possible & !first,
        hazard: if core.lookup == Lookup::Wadd { pipe.shares_set() } else { lit(1, 0) },
        victim: selective.as_ref().map_or(victim, |selective| selective.place(victim)),
        hot,
        split_tags: vec![lit(0, 0); ways],
    };
    let held_mask = pipe.for_held(m, "mask", mask);
    let held_first = if core.gate_tags { pipe.for_held(m, "first", first) } else { held_mask };

    let compare = Compare::new(m, &pipe, &steering);
    let outcome = compare.outcome;
    let flags = InfoBit::ALL.iter().map(|bit| match bit {
        InfoBit::Hit => outcome.hit,
        InfoBit::SecondProbe => outcome.second,
        InfoBit::Swap => outcome.swap,
        InfoBit::L0Hit => lit(1, 0),
    });
    let mut rsp = compare.respond(m, cat([cat(flags), one_hot_index(outcome.way), held_mask]));
    if let Some(l0) = &l0 {
        rsp = l0.respond(m, &rsp, pipe.stages.init.active, &mut events);
    }
    front.respond(&rsp);
    halt.inspect(|halt| halt.count(m, &pipe, &compare));
    selective.inspect(|selective| selective.learn(m, &pipe, &compare, &mut events));

    m.comment("What the counters see of the prediction.");
    let (answered, hit) = (outcome.answered, outcome.hit);
    let load = answered & pipe.held.load;
    net!(inside = (outcome.way & held_mask).any());
    // Subtracting 1 clears the lowest bit that is set.
    net!(several = (held_first & (held_first - 1)).any());
    net!(probed_all = held_first.all());
    net!(probed_any = held_first.any());
    let (collision, on) = (guess.held_note, guess.held_note);
    events.extend([
        (Event::ProbesAll, load & probed_all),
        (Event::ProbesSome, load & several & !probed_all),
        (Event::ProbesOne, load & !several & probed_any),
        (Event::ProbesNone, load & !probed_any),
        (Event::Mispredicts, answered & hit & outcome.second & probed_any),
        (Event::PredictedUnique, load & hit & inside & !collision),
        (Event::PredictedCollision, load & hit & inside & collision),
        (Event::MispredictCollision, load & hit & !inside),
        (Event::NoPredictMiss, load & !hit & !held_mask.any()),
        (Event::OverPredictMiss, load & !hit & held_mask.any()),
        (Event::WaddOnHits, answered & hit & on),
        (Event::WaddCorrect, answered & hit & on & inside),
    ]);
    events.extend(compare.finish(m));
    system.bank.build(m, &events);
}

/// What `lookup` says about the probing request.
struct Guess {
    mask: Signal,
    /// The ways that can hit.
    possible: Signal,
    /// For the held request: with `partial_tag`, whether several ways matched; with `wadd`, whether
    /// prediction was on.
    held_note: Signal,
}

fn guess(
    core: &DataCache,
    m: &Builder,
    pipe: &Pipeline,
    req: &Stream,
    pc_index: Signal,
    halt: Option<&WayHalt>,
    events: &mut Events,
) -> Guess {
    let (every, newest) = (!lit(core.ways, 0), pipe.probe_lines.lru.newest(1));
    let (mask, held_note) = match core.lookup {
        Lookup::Sequential => (!every, lit(1, 0)),
        Lookup::Mru => (newest, lit(1, 0)),
        Lookup::Static0 => (lit(core.ways, 1), lit(1, 0)),
        Lookup::Pc => (way_table::build(core, m, pipe, pc_index, events), lit(1, 0)),
        Lookup::Xor => {
            let index = (req.field("handle") >> clog2(core.line_bytes)).resize(pc_index.width());
            (way_table::build(core, m, pipe, index, events), lit(1, 0))
        }
        Lookup::PartialTag => partial_tag::build(core, m, pipe),
        Lookup::Wadd => dominance::build(core, m, pipe, req.field("core")),
        Lookup::Parallel | Lookup::WayHalt => (every, lit(1, 0)),
    };
    match halt.map(|halt| halt.candidates) {
        Some(possible) => {
            let narrows = (possible & newest).any() & core.halt_mru;
            Guess { mask: mux(narrows, newest, possible), possible, held_note }
        }
        None => Guess { mask, possible: if core.filters() { mask } else { every }, held_note },
    }
}

/// The ways in which the held request's hit would be swapped.
fn hot_lines(core: &DataCache, m: &Builder, pipe: &Pipeline) -> Signal {
    m.comment("HoLiSwap: a line with many hits in its set's epoch moves to way 0.");
    let (policy, update) = (core.hot_lines(), pipe.update);
    let about = "for each set, from bit 0: the age of its epoch, and each line's hits";
    let table = pipe.set_table(m, "heat", about, policy.bits(core.ways));
    let access = Heating {
        commit: update.commit,
        used: update.used,
        cleared: update.removed | update.filled_way,
        swapped: update.swapped,
    };
    let (hot, next) = policy.build(m, table.held, &access);
    table.write(update.commit, next);
    hot
}
