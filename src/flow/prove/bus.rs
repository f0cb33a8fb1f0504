//! Rules for a host's port: AXI4-Lite (Arm IHI 0022, chapters A3 and B1) and Wishbone B4.

use super::checker::Checker;
use super::streams;
use crate::netlist::{Signal, any, lit, mux};

/// The bits of a count of clocks or of open accesses.
const COUNT: usize = 3;

/// The clocks in a row, before this one, on which `waits` was 1.
fn waited(checker: &Checker, name: &str, waits: Signal) -> Signal {
    let clocks = checker.m.reg_reset(name, COUNT, 0);
    clocks.set(mux(waits, clocks + 1, 0));
    clocks
}

/// The rules of the Wishbone slave `port`, whose master may do anything. Returns whether an access is
/// asked for, and whether it is answered.
pub(super) fn wishbone_answers(checker: &mut Checker, port: &str) -> (Signal, Signal) {
    let [cyc, stb, ack, err] =
        ["cyc", "stb", "ack", "err"].map(|name| checker.side(&format!("{port}_{name}")).word());
    let (asks, answers) = (cyc & stb, ack | err);
    checker.rule(format!("{port}_answers_only_an_access"), answers, asks);
    checker.rule(format!("{port}_gives_ack_or_err"), ack, !err);
    (asks, answers)
}

/// A host's port. An answer takes at most `latency` clocks after the first.
pub(super) fn wishbone(checker: &mut Checker, latency: usize) {
    let (asks, answers) = wishbone_answers(checker, "host_wb");
    let clocks = waited(checker, "waited", asks & !answers);
    checker.rule("an_access_is_answered_once", answers, clocks.any());
    checker.rule("an_access_is_answered_in_time", lit(1, 1), clocks.le(latency));
}

/// The manager is taken to keep its handshakes, and may send address and data in any order.
pub(super) fn axi4_lite(checker: &mut Checker) {
    const LATENCY: usize = 2;
    streams::handshakes(checker, |name| name.starts_with("s_axil_"));
    let fresh = checker.m.reg_reset("fresh", 1, 1);
    fresh.set(0);
    for (access, requests, response) in [("write", &["aw", "w"][..], "b"), ("read", &["ar"], "r")] {
        let response = checker.side(&format!("s_axil_{response}"));
        let (mut is_asked, mut is_taken, mut excess) = (lit(1, 1), lit(1, 1), Vec::new());
        for name in requests {
            let request = checker.side(&format!("s_axil_{name}"));
            let open =
                checker.tally(&format!("open_{name}"), COUNT, request.fire(), response.fire());
            is_asked &= request.valid | open.any();
            is_taken &= open.any();
            excess.push(open.gt(1));
        }
        let clocks = waited(checker, &format!("{access}_waited"), is_asked & !response.valid);
        let is_exclusive = response.field("resp").map_or(lit(1, 1), |resp| resp.bit(0));
        checker.rule(format!("no_{access}_is_answered_after_reset"), fresh, !response.valid);
        checker.rule(format!("a_{access}_is_answered_once_it_is_taken"), response.valid, is_taken);
        checker.rule(format!("one_{access}_is_open_at_most"), lit(1, 1), !any(excess));
        checker.rule(format!("a_{access}_is_answered_in_time"), lit(1, 1), clocks.le(LATENCY));
        checker.rule(format!("a_{access}_gets_okay_or_slverr"), response.valid, !is_exclusive);
    }
}
