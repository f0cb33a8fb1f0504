//! The harness finds each kind of fault, and serves each kind of interface, in every simulator.

use coreloom::blocks::fifo;
use coreloom::netlist::{Builder, mux};
use coreloom::{Core, Design, ErrorKind, Random, Reset, Simulator, Vectors};

use crate::support::Sandbox;

const SIMULATORS: [Simulator; 3] = [Simulator::Builtin, Simulator::Icarus, Simulator::Verilator];

/// A register stage whose plain input `fault` makes it misbehave.
struct Faulty;

impl Core for Faulty {
    fn hardware(&self, m: &Builder) {
        let fault = m.input("fault", 3);
        let input = m.input_stream("in", &[("value", 8)]);
        let (valid, value) = (m.reg_reset("valid", 1, 0), m.reg("value", 8));
        let (arriving, forgotten) = (input.field("value"), m.reg("forgotten", 8));
        forgotten.set_if(input.fire(), 0);
        let output = m.stream("result", valid, &[("value", value)]);
        let stalled = valid & !output.ready;
        input.ready.drive(!stalled);
        valid.set_if(!stalled, input.valid & !(fault.eq(1) & arriving.eq(39)));
        value.set_if(!stalled, arriving ^ mux(fault.eq(2), forgotten, 0));
        value.set_if(fault.eq(3) & stalled, value + 1);
        valid.set_if(fault.eq(4) & stalled, 0);
        valid.set_if(fault.eq(5) & valid & value.eq(39), 1);
        m.output_stream("out", &output);
    }

    fn stimulus(&self, _: &mut Vectors, _: &mut Random, _: usize) {}
}

#[test]
fn each_fault_is_named() {
    let design = Design::new("faulty", Faulty);
    for simulator in SIMULATORS {
        let play = |fault: usize| {
            design.test().simulator(simulator).play(|vectors| {
                vectors.beat("fault").set("fault", fault);
                vectors.wait("in", "fault");
                for value in 0..40u8 {
                    vectors.beat("in").set("value", value);
                    vectors.beat("out").set("value", value);
                }
                Ok(())
            })
        };
        play(0).unwrap();
        for (fault, words) in [
            (1, "never came"),
            (2, "expected 0x0"),
            (3, "changed"),
            (4, "withdr"),
            (5, "one too many"),
        ] {
            let error = play(fault).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Check);
            let text = error.to_string();
            assert!(
                text.contains(words) && text.contains("seed 1"),
                "{simulator}, {fault}: {text}"
            );
        }
    }
}

/// Counts without end from each `start`, which withdraws the beat on offer.
struct Counter;

impl Core for Counter {
    fn hardware(&self, m: &Builder) {
        let start = m.input_stream("start", &[("from", 8)]);
        let (running, count) = (m.reg_reset("running", 1, 0), m.reg_reset("count", 8, 0));
        let output =
            m.stream("counted", running & !start.valid, &[("count", count), ("noise", !count)]);
        start.ready.drive(1);
        count.set_if(output.fire(), count + 1);
        count.set_if(start.valid, start.field("from"));
        running.set_if(start.valid, 1);
        m.output_stream("out", &output);
        m.output_cancel("out", "squash", start.valid);
        m.output("busy", running);
    }

    fn stimulus(&self, vectors: &mut Vectors, _: &mut Random, count: usize) {
        vectors.beat("busy").set("busy", false);
        for from in (0..count).map(|i| 10 * i) {
            vectors.barrier("start");
            vectors.delay("start", 2);
            vectors.beat("start").set("from", from);
            vectors.wait("out", "start");
            for step in 0..3 {
                vectors.beat("out").set("count", from + step).skip("noise");
            }
        }
        vectors.poll("busy");
        vectors.beat("busy").set("busy", true);
        vectors.endless("out");
    }
}

#[test]
fn cancelled_and_endless_streams_take_the_same_clocks_everywhere() {
    let design = Design::new("counter", Counter);
    let clocks = SIMULATORS.map(|simulator| {
        let log = design.test().simulator(simulator).count(5).verify().unwrap().log;
        let beats = log.all("out").unwrap();
        assert_eq!(beats[4].number("noise"), 255 - 11);
        beats[..15].iter().map(|beat| beat.cycle()).collect::<Vec<_>>()
    });
    assert!(clocks.iter().all(|own| *own == clocks[0]), "{clocks:?}");
}

struct Queue(usize);

impl Core for Queue {
    fn hardware(&self, m: &Builder) {
        let queued = fifo(m, "queue", &m.input_stream("in", &[("value", 9)]), self.0);
        m.output_stream("out", &queued.skid(m, "skid"));
    }

    /// The first beats all go in before one may come out.
    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        vectors.wait_for("out", "in", self.0 as u64);
        for value in (0..count).map(|_| random.bits(9)) {
            vectors.beat("in").set("value", &value);
            vectors.beat("out").set("value", value);
        }
    }
}

#[test]
fn fifos_hold_their_depth_under_every_reset_style() {
    let resets = [Reset::SyncHigh, Reset::SyncLow, Reset::AsyncHigh, Reset::AsyncLow];
    for (depth, reset) in [0, 1, 2, 3, 16, 17, 32, 96].into_iter().zip(resets.into_iter().cycle()) {
        let design = Design::new("my_queue", Queue(depth)).reset(reset);
        for simulator in [Simulator::Builtin, Simulator::Icarus] {
            let outcome = design.test().simulator(simulator).count(300).verify().unwrap();
            assert!(outcome.cycles <= 304 + depth as u64, "depth {depth}: {}", outcome.cycles);
        }
    }
    let design = Design::new("my_queue", Queue(3)).reset(Reset::AsyncLow);
    design.test().simulator(Simulator::Verilator).verify().unwrap();
}

#[test]
fn recorded_beats_reach_the_log() {
    for simulator in [Simulator::Builtin, Simulator::Icarus] {
        let design = Design::new("my_queue", Queue(2));
        let outcome = design.test().simulator(simulator).play(|vectors| {
            for value in [5u8, 7, 9] {
                vectors.beat("in").set("value", value);
            }
            vectors.record("out");
            Ok(())
        });
        let beats = outcome.unwrap().log.all("out").unwrap();
        assert_eq!(beats.iter().map(|beat| beat.number("value")).collect::<Vec<_>>(), [5, 7, 9]);
    }
}

#[test]
fn make_tests_the_verilog_on_disk_without_rust() {
    let sandbox = Sandbox::new();
    sandbox.run("generate fnv_hash --name h --set hash_bits=32").exits(0);
    // Cargo is not on this PATH.
    let make = |goal| {
        sandbox.tool("testbenches/h", "env", &["PATH=/usr/local/bin:/usr/bin:/bin", "make", goal])
    };
    // Vector files survive a Windows editor.
    let vectors = sandbox.read("testbenches/h/vectors/hash.txt");
    sandbox.write(
        "testbenches/h/vectors/hash.txt",
        format!("\u{feff}{}\r\n", vectors.replace('\n', "\r\n")),
    );
    for goal in ["test", "icarus"] {
        assert!(make(goal).exits(0).out.contains("PASS h"));
    }
    let verilog = sandbox.read("generated/h/h.v");
    sandbox.write("generated/h/h.v", verilog.replace("32'h811c9dc5", "32'h811c9dc4"));
    for goal in ["test", "icarus"] {
        let out = make(goal).exits(2).out;
        assert!(out.contains("value: expected 0x811c9dc5, got 0x811c9dc4"), "{out}");
    }
}
