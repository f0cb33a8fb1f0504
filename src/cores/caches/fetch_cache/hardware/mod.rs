//! On the clock that a fetch is *issued*, its address goes to the cache, the BTB and the direction
//! predictor. On the next it is the *live* packet, and their outputs make the next address and the
//! next way enables. A packet waits in the queue until its resolve, which trains a clock later.

mod access;
mod btb;
mod bypass;
mod choice;
mod direction;
mod filter;
mod front;
mod hints;
mod queue;
mod set;
mod stack;

use self::filter::Fetched;
use self::front::Front;
use super::{Branch, FetchCache, FilterPolicy, InfoBit};
use crate::blocks::one_hot_index;
use crate::cores::caches::{Event, Events, Init, counter_ports};

use crate::netlist::{Builder, Code, Signal, cat, clog2, lit, mux, net};

impl FetchCache {
    /// The offset in a block, and the block's number.
    fn split(&self, address: Signal) -> (Signal, Signal) {
        address.split(clog2(self.fetch_bytes))
    }

    /// The address of the block after that of `address`.
    fn following(&self, address: Signal) -> Signal {
        let (offset, block) = self.split(address);
        cat([lit(offset.width(), 0), block + 1])
    }
}

pub(super) fn build(core: &FetchCache, m: &Builder) {
    let sizes = core.sizes();
    m.about(format!(
        "fetches blocks of {} bytes through a cache of {} sets of {} lines of {} bytes.",
        core.fetch_bytes, sizes.sets, core.ways, core.line_bytes
    ));
    m.document(&[
        ("ctl_pc", "restarts fetching here"),
        ("ctl_invalidate", "first empties the cache and the filter"),
        ("res_kind", &Branch::legend()),
        ("res_taken", "a branch was taken"),
        ("res_last", "the offset of the last byte used"),
        ("res_next", "the true next address"),
        ("pkt_data", "the aligned block that holds pkt_pc; 0 after an error"),
        ("pkt_pc", "the address that was fetched"),
        ("pkt_taken", "a branch is predicted taken"),
        ("pkt_last", "the offset of the last byte that is predicted to be used"),
        ("pkt_next", "the predicted next address"),
        ("pkt_error", "the bus answered the refill with an error"),
        ("pkt_info", &format!("by bit: {}; then the way, and the hint's mask", InfoBit::legend())),
        ("squash", "drop every packet that is not resolved"),
    ]);
    let ctl = m.input_stream("ctl", &[("pc", core.addr_bits), ("invalidate", 1)]);
    ctl.ready.drive(lit(1, 1));
    let last_bits = clog2(core.fetch_bytes);
    let fields =
        [("kind", Branch::width()), ("taken", 1), ("last", last_bits), ("next", core.addr_bits)];
    let res = m.input_stream("res", &fields);

    let init = Init::after_reset(m, core.deepest());
    let (stale, invalidates) = (m.reg_reset("stale", 1, 0), m.wire("invalidates", 1));
    stale.set(ctl.valid & ctl.field("invalidate") | stale & !invalidates);
    let invalidation = m.scope("cache", || Init::repeatable(m, core.cache_depth(), invalidates));

    m.comment("The live packet.");
    let front = Front {
        init,
        invalidation,
        issue: m.wire("issue", 1),
        address: m.wire("address", core.addr_bits),
        live: m.reg_reset("live", 1, 0),
        pc: m.reg("pc", core.addr_bits),
        way: m.wire("way", core.ways),
        delivered: m.wire("delivered", 1),
        squash: m.reg_reset("squash", 1, 0),
        restart: m.reg_reset("restart", 1, 0),
    };
    let Front { issue, address, live, pc, delivered, squash, .. } = front;
    live.set(issue | live & !delivered & !squash);
    pc.set_if(issue, address);
    front.restart.set(ctl.valid);
    net!(following = core.following(pc));

    let mut events = Events::new();
    let queue = queue::Queue::new(core, m, front, &res);
    let resolved = queue.resolved;
    squash.set(ctl.valid | queue.mispredicts);
    let direction = m.submodule("direction", "predicts whether a branch is taken.", || {
        direction::Direction::new(core, m, front, &queue)
    });
    let return_address = m.wire("return_address", core.addr_bits);
    let btb = m.submodule("btb", "the branch target buffer, and its training.", || {
        btb::Btb::new(core, m, front, &queue, direction.taken, return_address)
    });
    let top = stack::Top::new(core, m, front, &queue, &btb);
    return_address.drive(top.address);

    m.comment("The next address. While no packet is live, a register holds it.");
    let next = m.reg_reset("next", core.addr_bits, core.reset_pc);
    let target = |entry: &btb::Entry| mux(entry.returns, return_address, entry.target);
    net!(untaken = mux(live, following, next));
    let choice = btb.choice_among("next", |entry| entry.taken, target, untaken);
    address.drive(choice.build(m, "next"));
    direction.look_up(core, m, &choice);
    next.set_if(live & !squash, address);
    next.set_if(resolved.mispredicted & !front.restart, resolved.next);
    next.set_if(ctl.valid, ctl.field("pc"));
    queue.predicted.drive(queue.carry(m, "next", address));

    let missed = m.wire("missed", 1);
    let inputs = hints::Inputs { front, queue: &queue, btb: &btb, return_hint: top.hint, missed };
    let hint = m.submodule("hints", "predicts the way of the next fetch.", || {
        hints::Hint::new(core, m, inputs, &mut events)
    });
    btb.read(hint.btb_ways, &mut events);
    let filter = (core.filter != FilterPolicy::None)
        .then(|| filter::Filter::new(core, m, front, btb.conditional, direction.strong));
    let access = access::Access::new(core, m, front, &hint, filter.as_ref());
    missed.drive(access.missed);

    m.comment("The packet. The next fetch is issued as it leaves, if the queue has room.");
    let own = Fetched { found: access.found, way: access.way, block: access.block };
    let Fetched { found, way, block } =
        filter.as_ref().map_or(own, |filter| filter.serve(own, &mut events));
    front.way.drive(way);
    let from_filter = filter.as_ref().map_or(lit(1, 0), |filter| filter.hit);
    let flags = InfoBit::ALL.iter().map(|bit| match bit {
        InfoBit::Miss => access.missed,
        InfoBit::FilterHit => from_filter,
        InfoBit::SecondProbe => access.second,
    });
    let info = cat([cat(flags), one_hot_index(way), access.mask]);
    let fields = [
        ("pc", pc),
        ("data", block),
        ("taken", btb.taken),
        ("last", btb.last | (!btb.taken).repeat(last_bits)),
        ("next", address),
        ("error", access.error),
        ("info", info),
    ];
    let packet = m.stream("packet", live & !squash & found, &fields);
    m.output_stream("pkt", &packet);
    m.output_cancel("pkt", "squash", squash);
    net!(leaves = packet.fire());
    delivered.drive(access.hit.picks(m, "delivered", leaves));
    net!(idle = !live & access.idle);
    invalidates.drive(stale & idle);
    net!(open = !init.active & !invalidation.active & !stale & !squash);
    net!(may_issue = idle | leaves & !access.swaps);
    issue.drive(access.hit.picks(m, "issue", (open & queue.has_space & may_issue).named("issues")));
    let redirecting = m.reg_reset("redirecting", 1, 0);
    redirecting.set(squash | redirecting & !issue);

    access.finish(core, m, &choice, &mut events);
    events.extend([
        (Event::Cycles, !init.active),
        (Event::Fetches, delivered),
        (Event::Squashed, queue.waiting.gate(squash)),
        (Event::Resolves, resolved.valid),
        (Event::Redirects, resolved.mispredicted),
        (Event::StallRedirect, squash | redirecting),
        (Event::StallQueue, open & !queue.has_space & may_issue),
    ]);
    if core.counters {
        counter_ports(m, &core.events(), core.ways, &events);
    }
}
