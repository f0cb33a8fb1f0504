//! The addresses of the next fetch, and when it is looked up and issued.

use super::access::Access;
use super::btb::{Btb, Entry};
use super::choice::Choice;
use super::front::Front;
use super::queue::Queue;
use crate::cores::caches::fetch_cache::FetchCache;
use crate::netlist::{Builder, Signal, Stream, cat, lit, mux, net};

pub(super) struct Next {
    /// Where the live packet is predicted to lead.
    pub predicted: Signal,
    /// The addresses of the next lookup, and of the next fetch to be issued.
    pub looked_up: Choice,
    pub issued: Choice,
    /// Looking ahead: the next fetch has been looked up; and a wire, 1 while that is repeated.
    ahead: Option<(Signal, Signal)>,
}

/// What lets the next fetch start.
pub(super) struct Leave {
    /// No table is being cleared, and nothing is squashed.
    pub open: Signal,
    /// The live stage is free for it.
    pub may_issue: Signal,
}

impl Next {
    pub fn new(
        core: &FetchCache,
        m: &Builder,
        front: Front,
        queue: &Queue,
        btb: &Btb,
        return_address: Signal,
        ctl: &Stream,
    ) -> Self {
        m.comment(match front.looks_ahead {
            true => {
                "The address after the live packet's block, or after a jump or a squash its own."
            }
            false => "The next address. While no packet is live, a register holds it.",
        });
        let next = m.reg_reset("next", core.addr_bits, core.reset_pc);
        let target = |entry: &Entry| mux(entry.returns, return_address, entry.target);
        let unless_taken = |address| btb.choice_among("next", |entry| entry.taken, target, address);
        let this = if front.looks_ahead {
            let (looked, replays) = (m.reg_reset("looked", 1, 0), m.wire("looks_again", 1));
            // The tags wait for the lower bits, and a few LUTs are quicker than a carry chain.
            let (offset, block) = core.split(next);
            let (index, tag) = block.split(block.width() - core.sizes().tag_bits());
            let (index, tag) = (index.incremented(), tag + index.all().resize(tag.width()));
            net!(following = cat([lit(offset.width(), 0), index, tag]));
            net!(target = btb.choice("jump", target, lit(core.addr_bits, 0)).build(m, "jump"));
            net!(predicted = mux(btb.taken, target, next));
            net!(straight_on = mux(looked & !replays, following, next));
            front.address.drive(next);
            front.look_address.drive(mux(btb.taken, target, straight_on));
            front.looked_address.drive(next);
            next.set_if(
                front.issue | front.delivered & btb.taken,
                mux(btb.taken, target, following),
            );
            let [looked_up, issued] = [front.look_address, next].map(|it| Choice::fixed(front, it));
            Self { predicted, looked_up, issued, ahead: Some((looked, replays)) }
        } else {
            net!(following = core.following(front.pc));
            let choice = unless_taken(mux(front.live, following, next).named("untaken"));
            front.address.drive(choice.build(m, "next"));
            next.set_if(front.live & !front.squash, front.address);
            Self {
                predicted: front.address,
                looked_up: choice.clone(),
                issued: choice,
                ahead: None,
            }
        };
        next.set_if(queue.resolved.mispredicted & !front.restart, queue.resolved.next);
        next.set_if(ctl.valid, ctl.field("pc"));
        queue.predicted.drive(queue.carry(m, "next", this.predicted));
        this
    }

    /// Drives the lookup and the issue. Returns whether only a full queue holds them back.
    pub fn start(
        &self,
        m: &Builder,
        front: Front,
        queue: &Queue,
        btb: &Btb,
        access: &Access,
        Leave { open, may_issue }: Leave,
    ) -> Signal {
        let is_held_back = open & !queue.has_space & may_issue;
        let Some((looked, replays)) = self.ahead else {
            net!(issues = open & queue.has_space & may_issue);
            front.issue.drive(access.hit.picks(m, "issue", issues));
            return is_held_back;
        };
        m.comment(
            "A lookup is made only for a fetch that will have room. A taken branch drops it.",
        );
        replays.drive(access.replays);
        front.issue.drive(open & looked & !btb.taken & may_issue & !access.replays);
        net!(jumps = front.delivered & btb.taken);
        net!(
            is_due = mux(btb.taken, front.delivered, !looked) | front.issue & queue.has_more_space
        );
        front.look.drive(open & access.may_look & queue.has_space & is_due);
        looked.set(front.look | looked & !front.issue & !jumps & !front.squash);
        is_held_back
    }
}
