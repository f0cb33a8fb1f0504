//! Way hints: set-and-way prediction (Powell and others, section 2.3), the way-predicting BTB and
//! way footprints (Tang and others). All three store the way of a packet's successor; they differ
//! in where, and in when they write it.

use super::btb::{Btb, Entry};
use super::bypass::Bypassed;
use super::choice::Choice;
use super::queue::Queue;
use super::{Front, is};
use crate::blocks::apart::apart;
use crate::blocks::one_hot::parts;
use crate::blocks::{decode, one_hot_index};
use crate::cores::caches::fetch_cache::{FetchCache, Source, WayPolicy};
use crate::cores::caches::{Event, Events};
use crate::data::disassembly::Branch;
use crate::netlist::{Bits, Builder, Signal, cat, clog2, lit, mux, net};

/// For the fetch being issued.
pub(super) struct Hint {
    /// The ways of the cache to read first; all if there is no hint.
    pub mask: Signal,
    pub choice: Choice,
    pub source: Signal,
    pub btb_ways: Signal,
}

/// A one-hot `way` as it is stored: a valid bit, and its number.
pub(super) fn stored_hint(way: Signal) -> Signal {
    cat([way.any(), one_hot_index(way)])
}

fn mask_of(hint: Signal) -> Signal {
    let (valid, way) = hint.split(1);
    decode(way, 1 << way.width()) | (!valid).repeat(1 << way.width())
}

/// Something for each way of the BTB, for falling through and for the target.
struct Sides([Vec<Signal>; 2]);

impl Sides {
    /// Tables beside the BTB. Each of `writes` is a mask of ways, a set and a value.
    fn new(
        core: &FetchCache,
        m: &Builder,
        front: Front,
        name: &str,
        writes: [[Signal; 3]; 2],
    ) -> Self {
        let ways = core.btb_ways;
        Self([("fall", writes[0]), ("target", writes[1])].map(|(side, [mask, set, value])| {
            let name = format!("{side}_{name}");
            let write =
                [mask.named(format!("{name}_ways")), set, value.named(format!("{name}_value"))];
            let (zero, lookup) =
                (Bits::zero(ways * value.width()), front.lookup(|pc| core.btb_set(pc)));
            let word = Bypassed::posted(m, &name, front.sweep, zero, lookup, write).word();
            parts(word.named(format!("live_{name}")), ways)
        }))
    }

    fn of(&self, entry: &Entry) -> [Signal; 2] {
        [0, 1].map(|side| self.0[side][entry.way])
    }
}

pub(super) fn build(
    core: &FetchCache,
    m: &Builder,
    front: Front,
    queue: &Queue,
    btb: &Btb,
    [top_hint, missed]: [Signal; 2],
    events: &mut Events,
) -> Hint {
    let (policy, resolved, learnt) = (core.way_policy, queue.resolved, btb.learnt);
    let every = !lit(core.btb_ways, 0);
    if !core.trains() {
        let mask = !lit(core.ways, 0);
        return Hint { mask, choice: Choice::fixed(mask), source: lit(2, 0), btb_ways: every };
    }
    let (hints, untagged) = train(core, m, front, queue, btb, missed, events);

    m.comment("The hint for the next fetch. While no packet is live, a register holds it.");
    // What an entry's `sides` say of the next fetch, and what is left of them after a redirect.
    let predicted = |sides: &Sides, entry: &Entry| {
        let [fall, target] = sides.of(entry);
        mux(entry.taken, target, fall).gate(entry.follows)
    };
    let redirected = |name: &str, sides: &Sides| {
        let none = lit(2 * sides.0[0][0].width(), 0);
        let seen = queue.recall(
            m,
            name,
            btb.choice(name, |entry| cat(sides.of(entry)), none).build(m, name),
        );
        let (fall, target) = seen.split(seen.width() / 2);
        mux(resolved.taken, target.gate(learnt.saw_target), fall)
            .gate(!front.restart)
            .named(format!("redirect_{name}"))
    };
    let hold = |name: &str,
                each: &dyn Fn(&Entry) -> Signal,
                [missing, none, after]: [Signal; 3]| {
        let held = m.reg_reset(format!("next_{name}"), none.width(), none);
        let choice =
            btb.choice(name, each, mux(front.live, missing, held).named(format!("usual_{name}")));
        let value = choice.build(m, name);
        held.set_if(front.live, value);
        held.set_if(front.squash, after);
        (value, choice)
    };

    let none = lit(1 + clog2(core.ways), 0);
    let after = if policy == WayPolicy::WpBtb { redirected("hints", &hints) } else { none };
    let hint = |entry: &Entry| {
        let [fall, target] = hints.of(entry);
        let target =
            if policy == WayPolicy::WpBtb { target } else { mux(entry.returns, top_hint, target) };
        let mask = |side: &'static str, hint: Signal| {
            (side, mask_of(hint.named(format!("entry{}_{side}_hint", entry.way))))
        };
        let sides = [mask("fall", untagged.unwrap_or(fall)), mask("target", target)];
        let inputs = [("taken", entry.taken), ("follows", entry.follows), sides[0], sides[1]];
        let about = ("side", "the ways that an entry of the BTB names for the next fetch.");
        let name = format!("entry{}_side", entry.way);
        apart(m, &name, about, inputs, |[taken, follows, fall, target]| {
            mux(taken, target, fall) | (!follows).repeat(core.ways)
        })
    };
    let (mask, choice) = hold("mask", &hint, [untagged.unwrap_or(none), none, after].map(mask_of));
    let [fall, target, stack] =
        [Source::Fall, Source::Target, Source::Stack].map(|s| lit(2, s as u32));
    let returns = if policy == WayPolicy::WpBtb { target } else { stack };
    let source = |entry: &Entry| mux(entry.returns, returns, mux(entry.taken, target, fall));
    let (source, _) = hold("source", &source, [fall, fall, mux(resolved.taken, target, fall)]);
    if core.btb_branch_ways == 0 {
        return Hint { mask, choice, source, btb_ways: every };
    }

    let classes = classes(core, m, front, queue, btb);
    let unknown = lit(2, 0);
    let after = redirected("classes", &classes);
    let (class, _) = hold("class", &|entry| predicted(&classes, entry), [unknown, unknown, after]);
    let [branch_ways, plain_ways] = core.btb_parts();
    Hint {
        mask,
        choice,
        source,
        btb_ways: branch_ways.gate(!class.bit(1)) | plain_ways.gate(!class.bit(0)),
    }
}

/// The hints beside the BTB, and the one from `sawp`'s untagged table.
fn train(
    core: &FetchCache,
    m: &Builder,
    front: Front,
    queue: &Queue,
    btb: &Btb,
    missed: Signal,
    events: &mut Events,
) -> (Sides, Option<Signal>) {
    m.comment("A resolved packet learns its successor's way, or waits for it to be delivered.");
    let (policy, resolved, learnt) = (core.way_policy, queue.resolved, btb.learnt);
    let queued = queue.waiting.any().named("successor_queued");
    let successor = |name: &str, value: Signal| {
        mux(queued, queue.carry(m, name, value), value).named(format!("successor_{name}"))
    };
    let kept = |name: &str, value: Signal| {
        let pending = m.capture(format!("pending_{name}"), resolved.valid, value);
        mux(resolved.valid, value, pending).named(format!("training_{name}"))
    };
    let pending = m.reg_reset("pending", 1, 0);
    let asks = (resolved.valid | pending).named("training");
    let known = ((queued | front.delivered) & !front.squash).named("successor_known");
    pending.set(asks & !known & !front.restart);
    let worthwhile = match policy == WayPolicy::Footprint && !core.footprint_repair {
        true => {
            kept("forced", resolved.mispredicted | learnt.allocates) | successor("missed", missed)
        }
        false => lit(1, 1),
    };
    net!(trains = asks & known & worthwhile);
    let (way, hint) =
        (kept("way", learnt.way), successor("way", stored_hint(front.way).named("way_hint")));
    let [falls, jumps] = [!resolved.taken, resolved.taken].map(|side| trains & side);
    let set = core.btb_set(resolved.pc);
    // A write that trains nothing clears the hint.
    let written = |trains: Signal| cat([hint.bit(0) & trains, hint.split(1).1]);
    let writes = [
        [way.gate(falls) | learnt.way.gate(learnt.allocates), set, written(falls)],
        [
            way.gate(jumps) | learnt.way.gate(learnt.allocates) | learnt.retargeted,
            set,
            written(jumps),
        ],
    ];
    let sides = Sides::new(core, m, front, "hints", writes);
    let sawp = policy == WayPolicy::Sawp;
    events.push((Event::HintWrites, trains & way.any() | falls & sawp));
    events.push((Event::HintTableReads, front.issue));
    let untagged = sawp.then(|| {
        let index = |address| core.split(address).1.resize(clog2(core.sawp_entries));
        let (lookup, write) = (front.lookup(index), [falls, index(resolved.pc), hint]);
        Bypassed::posted(m, "sawp", front.sweep, Bits::zero(hint.width()), lookup, write)
            .word()
            .named("sawp_hint")
    });
    (sides, untagged)
}

/// For a partitioned BTB, whether each successor has a branch (bit 0), has none (bit 1), or is not
/// known. Both sides of a new entry are written when its successor resolves.
fn classes(core: &FetchCache, m: &Builder, front: Front, queue: &Queue, btb: &Btb) -> Sides {
    m.comment("A resolved packet tells the one before it which part of the BTB it is in.");
    let resolved = queue.resolved;
    let way = m.reg_reset("previous_way", core.btb_ways, 0);
    way.set_if(resolved.valid, btb.learnt.way);
    way.set_if(front.restart, 0);
    let [set, taken, new] = [
        ("set", core.btb_set(resolved.pc)),
        ("taken", resolved.taken),
        ("new", btb.learnt.allocates),
    ]
    .map(|(name, value)| m.capture(format!("previous_{name}"), resolved.valid, value));
    let plain = is(resolved.kind, Branch::None);
    let class = cat([!plain, plain]).named("resolved_class");
    let writes = [!taken, taken]
        .map(|side| [way.gate(resolved.valid & (side | new)), set, class.gate(side)]);
    Sides::new(core, m, front, "classes", writes)
}
