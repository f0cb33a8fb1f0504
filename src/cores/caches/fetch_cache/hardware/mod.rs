//! On the clock that a fetch is *issued*, its address goes to the cache, the BTB and the direction
//! predictor. On the next it is the *live* packet, and their outputs make the next address and the
//! next way enables. A packet waits in the queue until its resolve, which trains a clock later.
//!
//! With `latency = 2` the unit *looks ahead*: it reads the tags and the predictors a clock before the
//! issue, for the block that follows, so that the live packet's hits come from registers.

mod access;
mod address;
mod btb;
mod bypass;
mod choice;
mod direction;
mod filter;
mod front;
mod hints;
mod port;
mod queue;
mod set;
mod stack;

use self::address::{Leave, Next};
use self::filter::Fetched;
use self::front::Front;
use self::port::Port;
use super::{Branch, FetchCache, FilterPolicy, InfoBit};
use crate::blocks::one_hot_index;
use crate::cores::caches::{Event, Events, Init};

use crate::netlist::{Builder, Code, Signal, Stream, cat, clog2, lit, net};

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
    let system = core.system();
    let port = core.has_bus_port().then(|| Port::new(core, m, &system));
    let (ctl, res) = match &port {
        Some(port) => (port.ctl.clone(), port.res.clone()),
        None => consumer(core, m),
    };
    ctl.ready.drive(lit(1, 1));

    let init = Init::after_reset(m, core.deepest());
    let (stale, invalidates) = (m.reg_reset("stale", 1, 0), m.wire("invalidates", 1));
    stale.set(ctl.valid & ctl.field("invalidate") | stale & !invalidates);
    let invalidation = m.scope("cache", || Init::repeatable(m, core.cache_depth(), invalidates));

    m.comment("The live packet.");
    let (issue, address) = (m.wire("issue", 1), m.wire("address", core.addr_bits));
    let (live, pc) = (m.reg_reset("live", 1, 0), m.reg("pc", core.addr_bits));
    let own = |name: &str, plain: Signal| match core.looks_ahead() {
        true => m.wire(name, plain.width()),
        false => plain,
    };
    let front = Front {
        init,
        invalidation,
        look: own("look", issue),
        look_address: own("look_address", address),
        looked_address: own("looked_address", pc),
        looks_ahead: core.looks_ahead(),
        issue,
        address,
        live,
        pc,
        way: m.wire("way", core.ways),
        delivered: m.wire("delivered", 1),
        squash: m.reg_reset("squash", 1, 0),
        restart: m.reg_reset("restart", 1, 0),
    };
    let Front { delivered, squash, .. } = front;
    live.set(issue | live & !delivered & !squash);
    pc.set_if(issue, address);
    front.restart.set(ctl.valid);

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

    let next = Next::new(core, m, front, &queue, &btb, return_address, &ctl);
    direction.look_up(core, m, &next.looked_up);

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
        ("last", btb.last | (!btb.taken).repeat(btb.last.width())),
        ("next", next.predicted),
        ("error", access.error),
        ("info", info),
    ];
    let packet = m.stream("packet", live & !squash & found, &fields);
    if port.is_none() {
        m.output_stream("pkt", &packet);
        m.output_cancel("pkt", "squash", squash);
    }
    net!(leaves = packet.fire());
    delivered.drive(access.hit.picks(m, "delivered", leaves));
    net!(idle = !live & access.idle);
    invalidates.drive(stale & idle);
    net!(open = !init.active & !invalidation.active & !stale & !squash);
    let bypassing = port.as_ref().map_or(lit(1, 0), |port| port.bypassing);
    net!(may_issue = (idle | leaves & !access.swaps) & !bypassing);
    let is_held_back = next.start(m, front, &queue, &btb, &access, Leave { open, may_issue });
    let redirecting = m.reg_reset("redirecting", 1, 0);
    redirecting.set(squash | redirecting & !issue);

    let uncached = port.as_ref().and_then(|port| port.uncached_read(m, idle));
    let beat = access.finish(core, m, &next.issued, uncached, &mut events);
    if let Some(port) = port {
        let uncached = uncached.map(|read| (read, beat));
        port.answer(m, (front, &queue), (&packet, btb.conditional), uncached, &mut events);
    }
    events.extend([
        (Event::Cycles, !init.active),
        (Event::Fetches, delivered),
        (Event::Squashed, queue.waiting.gate(squash)),
        (Event::Resolves, resolved.valid),
        (Event::Redirects, resolved.mispredicted),
        (Event::StallRedirect, squash | redirecting),
        (Event::StallQueue, is_held_back),
        (Event::PredictedTaken, delivered & btb.taken),
    ]);
    core.bank().build(m, &events);
}

/// Adds the streams `ctl` and `res`.
fn consumer(core: &FetchCache, m: &Builder) -> (Stream, Stream) {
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
    let last_bits = clog2(core.fetch_bytes);
    let fields =
        [("kind", Branch::width()), ("taken", 1), ("last", last_bits), ("next", core.addr_bits)];
    (ctl, m.input_stream("res", &fields))
}
