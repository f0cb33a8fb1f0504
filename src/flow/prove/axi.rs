//! Rules for an AXI4 manager's port (Arm IHI 0022, chapter A3).

use super::checker::{Checker, Side};
use crate::netlist::{Signal, any, mux};

/// The bits of a count of open bursts.
const OPEN: usize = 3;

/// The subordinate is taken to answer only what was asked, with bursts of the right length.
/// It is taken to open two bursts at most in each direction, and those of one length.
pub(super) fn manager(checker: &mut Checker) {
    let (m, streams) = (checker.m, checker.streams());
    let channel = |name: &str| streams.iter().find(|side| side.name == format!("m_axi_{name}"));
    let field = |side: &Side, name: &str| side.field(name).expect("an AXI4 channel has this field");

    let fresh = m.reg_reset("fresh", 1, 1);
    fresh.set(0);
    let sent = ["ar", "aw", "w"].into_iter().filter_map(channel);
    checker.rule("axi_is_idle_after_reset", fresh, !any(sent.map(|side| side.valid)));

    for side in ["ar", "aw"].into_iter().filter_map(channel) {
        let [address, length, size] =
            ["addr", "len", "size"].map(|name| field(side, name).resize(16));
        let last = (address & 0xfff) + (length << size);
        let rule = format!("{}_burst_stays_in_4_kib", side.name);
        checker.rule(rule, side.valid & field(side, "burst").eq(1), last.le(0xfff));
    }
    // Whether a data channel's beat is due to be the last of a burst of `length`.
    let ends = |name: &str, data: &Side, length: Signal| {
        let beat = m.reg_reset(name, length.width(), 0);
        beat.set_if(data.fire(), mux(beat.eq(length), 0, beat + 1));
        field(data, "last").eq(beat.eq(length))
    };
    // A known first value keeps the search from ranging over lengths that never occur.
    let last_length = |name: &str, request: &Side| {
        let length = m.reg_reset(name, 8, 0);
        length.set_if(request.fire(), field(request, "len"));
        length
    };
    if let (Some(ar), Some(r)) = (channel("ar"), channel("r")) {
        let open = checker.tally("reads", OPEN, ar.fire(), r.fire() & field(r, "last"));
        let length = last_length("read_length", ar);
        checker.assume(r.valid, open.any() & ends("read_beat", r, length));
        checker.assume(ar.fire() & open.any(), open.eq(1) & field(ar, "len").eq(length));
    }
    if let (Some(aw), Some(w), Some(b)) = (channel("aw"), channel("w"), channel("b")) {
        let addresses = checker.tally("addresses", OPEN, aw.fire(), b.fire());
        let bursts = checker.tally("bursts", OPEN, w.fire() & field(w, "last"), b.fire());
        let announced = last_length("write_length", aw);
        let length = mux(addresses.gt(bursts), announced, field(aw, "len"));
        checker.assume(b.valid, addresses.any() & bursts.any());
        checker.rule("wlast_ends_each_burst", w.valid, ends("write_beat", w, length));
        checker
            .assume(aw.fire() & addresses.any(), addresses.eq(1) & field(aw, "len").eq(announced));
        checker.assume(w.fire(), bursts.lt(2));
    }
}
