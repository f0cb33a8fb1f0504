//! The addresses of the next fetch, and when it is looked up and issued.

use super::access::Access;
use super::btb::{Btb, Entry};
use super::choice::Choice;
use super::front::Front;
use super::queue::Queue;
use crate::cores::caches::fetch_cache::FetchCache;
use crate::netlist::{Builder, Signal, Stream, cat, clog2, lit, mux, net};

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
        let is_redirected = queue.resolved.mispredicted & !front.restart;
        let this = if front.looks_ahead {
            let (looked, replays) = (m.reg_reset("looked", 1, 0), m.wire("looks_again", 1));
            // The tags wait for the lower bits, so those of the following block have a register too.
            let index_of = |address: Signal| {
                let block = core.split(address).1;
                block.resize(block.width() - core.sizes().tag_bits())
            };
            let first = index_of(lit(core.addr_bits, core.reset_pc)).incremented();
            let (index, tag) = (
                m.reg_reset("following_index", first.width(), first),
                core.sizes().split(next).tag,
            );
            let (offset, carry) = (lit(clog2(core.fetch_bytes), 0), !index.any());
            net!(following = cat([offset, index, tag + carry.resize(tag.width())]));
            net!(target = btb.choice("jump", target, lit(core.addr_bits, 0)).build(m, "jump"));
            net!(predicted = mux(btb.taken, target, next));
            net!(straight_on = mux(looked & !replays, following, next));
            front.address.drive(next);
            front.look_address.drive(mux(btb.taken, target, straight_on));
            front.looked_address.drive(next);
            let redirect = mux(ctl.valid, ctl.field("pc"), queue.resolved.next);
            net!(redirects = ctl.valid | is_redirected);
            net!(coming = mux(redirects, redirect, mux(btb.taken, target, following)));
            m.when(redirects | front.issue | front.delivered & btb.taken, || {
                next.set(coming);
                index.set(index_of(coming).incremented());
            });
            let [looked_up, issued] = [front.look_address, next].map(|it| Choice::fixed(front, it));
            Self { predicted, looked_up, issued, ahead: Some((looked, replays)) }
        } else {
            net!(following = core.following(front.pc));
            let choice = unless_taken(mux(front.live, following, next).named("untaken"));
            front.address.drive(choice.build(m, "next"));
            next.set_if(front.live & !front.squash, front.address);
            next.set_if(is_redirected, queue.resolved.next);
            next.set_if(ctl.valid, ctl.field("pc"));
            Self {
                predicted: front.address,
                looked_up: choice.clone(),
                issued: choice,
                ahead: None,
            }
        };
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
