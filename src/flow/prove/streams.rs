//! Rules for valid/ready streams.

use super::checker::Checker;
use crate::netlist::ir::Direction;
use crate::netlist::{Signal, count_bits, mux};

/// A beat that did not move is there again on the next clock, unless it is cancelled. The design
/// must see to that on the `chosen` outputs, and may count on it at its inputs.
pub(super) fn handshakes(checker: &mut Checker, chosen: fn(&str) -> bool) {
    let m = checker.m;
    for side in checker.streams() {
        let stalled = m.reg_reset(format!("{}_stalled", side.name), 1, 0);
        stalled.set(side.valid & !side.ready & !side.cancel);
        let same = side.word().eq(m.delay(format!("{}_before", side.name), side.word()));
        let (when, stays) = (stalled & !side.cancel, side.valid & same);
        match side.direction {
            Direction::In => checker.assume(when, stays),
            Direction::Out if chosen(&side.name) => {
                checker.rule(format!("{}_stays_while_stalled", side.name), when, stays)
            }
            Direction::Out => {}
        }
    }
}

/// `out` gives one beat for each beat of `in`, within `latency` clocks of the one before, and at
/// most `capacity` wait between them. Returns how many wait.
pub(super) fn queue(checker: &mut Checker, capacity: usize, latency: usize) -> Signal {
    let (input, output) = (checker.side("in"), checker.side("out"));
    let waiting = checker.tally("waiting", count_bits(capacity + 1), input.fire(), output.fire());
    checker.rule("no_beat_is_repeated", output.valid, waiting.any() | input.fire());
    checker.rule("no_beat_is_overwritten", waiting.any(), waiting.le(capacity));
    let silent = checker.m.reg_reset("silent", count_bits(latency + 1), 0);
    silent.set(mux(waiting.any() & !output.valid, silent + 1, 0));
    checker.rule("no_beat_is_dropped", waiting.any(), silent.le(latency));
    waiting
}

/// A beat that the solver chooses comes out in its turn, as `expected` of it.
pub(super) fn in_order(checker: &mut Checker, waiting: Signal, expected: Signal) {
    let (m, input, output) = (checker.m, checker.side("in"), checker.side("out"));
    let following = m.reg_reset("following", 1, 0);
    let start = m.input("choose_this_beat", 1) & input.fire() & !following;
    let (ahead, value) = (m.reg("ahead", waiting.width()), m.capture("chosen", start, expected));
    let now_ahead = mux(following, ahead, waiting);
    let is_next = (following | start) & now_ahead.eq(0);
    following.set((following | start) & !(is_next & output.fire()));
    ahead.set(now_ahead - output.fire().resize(ahead.width()));
    let unchanged = output.word().eq(mux(following, value, expected));
    checker.rule("no_beat_is_changed", is_next & output.valid, unchanged);
}
