//! Way hints: set-and-way prediction (Powell and others, section 2.3), the way-predicting BTB and
//! way footprints (Tang and others). All three store the way of a packet's successor; they differ
//! in where, and in when they write it.

use super::btb::{Btb, Entry, Partition};
use super::bypass::Bypassed;
use super::choice::Choice;
use super::front::Front;
use super::queue::Queue;
use crate::blocks::apart::apart;
use crate::blocks::one_hot::parts;
use crate::blocks::{decode, one_hot_index};
use crate::cores::caches::fetch_cache::{Branch, FetchCache, Source, WayPolicy};
use crate::cores::caches::{Event, Events, Write};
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

/// What hints are made from.
#[derive(Clone, Copy)]
pub(super) struct Inputs<'a> {
    pub front: Front,
    pub queue: &'a Queue,
    pub btb: &'a Btb,
    /// The hint on top of the return stack.
    pub return_hint: Signal,
    /// The live packet came by a refill.
    pub missed: Signal,
}

/// Something for each of a packet's successors: on falling through, and at the target.
#[derive(Clone, Copy)]
struct Both<T> {
    fall: T,
    target: T,
}

/// What is known of the successors of the live packet, for each way of the BTB.
struct Sides(Both<Vec<Signal>>);

impl Sides {
    /// Tables beside the BTB. The enables of `writes` are masks of ways.
    fn new(core: &FetchCache, m: &Builder, front: Front, name: &str, writes: Both<Write>) -> Self {
        let table = |side: &str, write: Write| {
            let name = format!("{side}_{name}");
            write.enables.named(format!("{name}_ways"));
            write.data.named(format!("{name}_value"));
            let zero = Bits::zero(core.btb_ways * write.data.width());
            let lookup = front.lookup(|pc| core.btb_set(pc));
            let word = Bypassed::at_issue(m, &name, front.init, zero, lookup, write);
            parts(front.for_live(m, &format!("live_{name}"), word), core.btb_ways)
        };
        Self(Both { fall: table("fall", writes.fall), target: table("target", writes.target) })
    }

    fn of(&self, entry: &Entry) -> Both<Signal> {
        Both { fall: self.0.fall[entry.way], target: self.0.target[entry.way] }
    }
}

/// What is said of the next fetch when no entry of the BTB says it.
struct Fallback {
    on_btb_miss: Signal,
    on_reset: Signal,
    on_squash: Signal,
}

impl Hint {
    pub fn new(core: &FetchCache, m: &Builder, inputs: Inputs, events: &mut Events) -> Self {
        let Inputs { front, queue, btb, return_hint, .. } = inputs;
        let (policy, resolved, learnt) = (core.way_policy, queue.resolved, btb.learnt);
        let every = !lit(core.btb_ways, 0);
        if !core.trains() {
            let mask = !lit(core.ways, 0);
            return Self {
                mask,
                choice: Choice::fixed(front, mask),
                source: lit(2, 0),
                btb_ways: every,
            };
        }
        let (hints, untagged) = train(core, m, inputs, events);

        m.comment("The hint for the next fetch. While no packet is live, a register holds it.");
        // What an entry's `sides` say of the next fetch, and what is left of them after a redirect.
        let predicted = |sides: &Sides, entry: &Entry| {
            let Both { fall, target } = sides.of(entry);
            mux(entry.taken, target, fall).gate(entry.follows)
        };
        let redirected = |name: &str, sides: &Sides| {
            let none = lit(2 * sides.0.fall[0].width(), 0);
            let both = |entry: &Entry| {
                let Both { fall, target } = sides.of(entry);
                cat([fall, target])
            };
            let seen = queue.recall(m, name, btb.choice(name, both, none).build(m, name));
            let (fall, target) = seen.split(seen.width() / 2);
            mux(resolved.taken, target.gate(learnt.saw_target), fall)
                .gate(!front.restart)
                .named(format!("redirect_{name}"))
        };
        let hold = |name: &str,
                    each: &dyn Fn(&Entry) -> Signal,
                    Fallback { on_btb_miss, on_reset, on_squash }| {
            let held = m.reg_reset(format!("next_{name}"), on_reset.width(), on_reset);
            let choice = btb.choice(
                name,
                each,
                mux(front.live, on_btb_miss, held).named(format!("usual_{name}")),
            );
            let value = choice.build(m, name);
            held.set_if(front.live, value);
            held.set_if(front.squash, on_squash);
            (value, choice)
        };

        let none = lit(1 + clog2(core.ways), 0);
        let after = if policy == WayPolicy::WpBtb { redirected("hints", &hints) } else { none };
        let hint = |entry: &Entry| {
            let Both { fall, target } = hints.of(entry);
            let target = if policy == WayPolicy::WpBtb {
                target
            } else {
                mux(entry.returns, return_hint, target)
            };
            let mask = |side: &'static str, hint: Signal| {
                (side, mask_of(hint.named(format!("entry{}_{side}_hint", entry.way))))
            };
            let sides = [mask("fall", untagged.unwrap_or(fall)), mask("target", target)];
            let side = |[taken, follows, fall, target]: [Signal; 4]| {
                mux(taken, target, fall) | (!follows).repeat(core.ways)
            };
            let inputs = [("taken", entry.taken), ("follows", entry.follows), sides[0], sides[1]];
            if front.looks_ahead {
                return side(inputs.map(|(_, input)| input));
            }
            let about = ("side", "the ways that an entry of the BTB names for the next fetch.");
            let name = format!("entry{}_side", entry.way);
            apart(m, &name, about, inputs, side)
        };
        let fallback = Fallback {
            on_btb_miss: mask_of(untagged.unwrap_or(none)),
            on_reset: mask_of(none),
            on_squash: mask_of(after),
        };
        let (mut mask, mut choice) = hold("mask", &hint, fallback);
        if front.looks_ahead {
            // Only a packet that falls through has the next fetch right behind it.
            let fall = |entry: &Entry| mask_of(untagged.unwrap_or(hints.of(entry).fall));
            choice = btb.choice("fall_mask", fall, choice.otherwise);
            mask = choice.build(m, "first_ways");
        }
        let [fall, target, stack] =
            [Source::Fall, Source::Target, Source::Stack].map(|s| lit(2, s as u32));
        let returns = if policy == WayPolicy::WpBtb { target } else { stack };
        let source = |entry: &Entry| mux(entry.returns, returns, mux(entry.taken, target, fall));
        let on_squash = mux(resolved.taken, target, fall);
        let (source, _) =
            hold("source", &source, Fallback { on_btb_miss: fall, on_reset: fall, on_squash });
        if core.btb_branch_ways == 0 {
            return Self { mask, choice, source, btb_ways: every };
        }

        let classes = classes(core, m, front, queue, btb);
        let unknown = lit(2, 0);
        let fallback = Fallback {
            on_btb_miss: unknown,
            on_reset: unknown,
            on_squash: redirected("classes", &classes),
        };
        let (class, _) = hold("class", &|entry| predicted(&classes, entry), fallback);
        let Partition { branch_ways, plain_ways } = core.btb_parts();
        Self {
            mask,
            choice,
            source,
            btb_ways: branch_ways.gate(!class.bit(1)) | plain_ways.gate(!class.bit(0)),
        }
    }
}

/// The hints beside the BTB, and the one from `sawp`'s untagged table.
fn train(
    core: &FetchCache,
    m: &Builder,
    Inputs { front, queue, btb, missed, .. }: Inputs,
    events: &mut Events,
) -> (Sides, Option<Signal>) {
    m.comment("A resolved packet learns its successor's way, or waits for it to be delivered.");
    let (policy, resolved, learnt) = (core.way_policy, btb.learnt.packet, btb.learnt);
    net!(successor_queued = queue.waiting.any());
    net!(successor_seen = (successor_queued | front.delivered) & !front.squash);
    // Looking ahead, the BTB trains a clock later, when the successor may have left the queue.
    let (starts, was_seen) = if front.looks_ahead {
        let starts = m.reg_reset("starts_training", 1, 0);
        starts.set(queue.resolved.valid & !front.restart);
        (starts, starts & m.delay("successor_was_seen", successor_seen))
    } else {
        (resolved.valid, successor_queued & !front.squash)
    };
    let successor = |name: &str, value: Signal| {
        let seen = mux(successor_queued, queue.carry(m, name, value), value);
        let known = match front.looks_ahead {
            true => mux(was_seen, m.delay(format!("seen_{name}"), seen), value),
            false => seen,
        };
        known.named(format!("successor_{name}"))
    };
    let kept = |name: &str, value: Signal| {
        let pending = m.capture(format!("pending_{name}"), resolved.valid, value);
        mux(resolved.valid, value, pending).named(format!("training_{name}"))
    };
    let pending = m.reg_reset("pending", 1, 0);
    net!(training = starts | pending);
    net!(successor_known = was_seen | front.delivered & !front.squash);
    pending.set(training & !successor_known & !front.restart);
    let worthwhile = match policy == WayPolicy::Footprint && !core.footprint_repair {
        true => {
            kept("forced", resolved.mispredicted | learnt.allocates) | successor("missed", missed)
        }
        false => lit(1, 1),
    };
    net!(trains = training & successor_known & worthwhile);
    let (way, hint) =
        (kept("way", learnt.way), successor("way", stored_hint(front.way).named("way_hint")));
    let [falls, jumps] = [!resolved.taken, resolved.taken].map(|side| trains & side);
    let set = core.btb_set(resolved.pc);
    // A write that trains nothing clears the hint.
    let written = |trains: Signal| cat([hint.bit(0) & trains, hint.split(1).1]);
    let allocated = learnt.way.gate(learnt.allocates);
    let writes = Both {
        fall: Write { enables: way.gate(falls) | allocated, address: set, data: written(falls) },
        target: Write {
            enables: way.gate(jumps) | allocated | learnt.retargeted,
            address: set,
            data: written(jumps),
        },
    };
    let sides = Sides::new(core, m, front, "hints", writes);
    let sawp = policy == WayPolicy::Sawp;
    events.push((Event::HintWrites, trains & way.any() | falls & sawp));
    events.push((Event::HintTableReads, front.issue));
    let untagged = sawp.then(|| {
        let index = |address| core.split(address).1.resize(clog2(core.sawp_entries));
        let lookup = front.lookup(index);
        let write = Write { enables: falls, address: index(resolved.pc), data: hint };
        let found =
            Bypassed::at_issue(m, "sawp", front.init, Bits::zero(hint.width()), lookup, write);
        front.for_live(m, "sawp_hint", found)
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
    let plain = resolved.kind.eq(Branch::None);
    net!(resolved_class = cat([!plain, plain]));
    let write = |side: Signal| Write {
        enables: way.gate(resolved.valid & (side | new)),
        address: set,
        data: resolved_class.gate(side),
    };
    let writes = Both { fall: write(!taken), target: write(taken) };
    Sides::new(core, m, front, "classes", writes)
}
