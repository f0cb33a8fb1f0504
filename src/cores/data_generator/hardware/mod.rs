//! The lanes, the winner circuit, the token scan and the weighted average, under one controller.

mod average;
mod controller;
mod lane;
mod neighbourhood;
mod settings;

use self::controller::{ACCESS_CLOCKS, Controller, Findings, Steps, Writes};
use self::settings::Settings;
use super::registers::Register;
use super::{DataGenerator, Metric};
use crate::blocks::config_port::{ConfigPort, WORD};
use crate::blocks::{MaxTree, MaxTreeStyle, decode, granted, thermometer};
use crate::netlist::{Builder, Instance, Signal, Stream, cat, clog2, count_bits, lit, mux, select};

pub(super) fn describe(m: &Builder, p: &DataGenerator) {
    m.about("learns rules from scored examples, and answers by fuzzy interpolation.");
    let command = command_stream(m, p);
    let open = m.wire("open", 1);
    let port = ConfigPort::new(m, p.address_map(), open, lit(1, 1));
    let settings = Settings::new(m, p, port.access);

    let control = Controller::new(m, p);
    open.drive(control.idle);
    let found = Findings {
        distance: m.wire("nearest_distance", p.distance_bits()),
        lane: m.wire("nearest_lane", clog2(p.lanes)),
        waiting: m.wire("waiting", 1),
    };
    let steps = control.run(m, p, &command, &found);
    let writes = control.writes(m, p, port.access);
    let lanes = lanes(m, p, &command, &settings, &control, &steps, &writes);
    let each = |port: &str| lanes.iter().map(|lane| lane.output(port)).collect::<Vec<_>>();
    nearest(m, p, &each("distance"), &found);

    m.comment("Token scan: each active unit has the bus for a clock, lowest first.");
    let pending = m.reg_reset("pending", p.lanes, 0);
    let rest = (pending & (pending - 1)).named("still_pending");
    pending.set(mux(steps.scan, cat(each("active")), rest));
    found.waiting.drive(pending.any());
    let pointed = decode(control.lane, p.lanes).named("pointed_lane");
    let token = m.delay("token", mux(found.waiting, pending ^ rest, pointed));
    let turns = m.reg_reset("turns", 2, 0);
    turns.set(cat([found.waiting, turns.bit(0)]));
    let bus = |port: &str| m.delay(format!("bus_{port}"), granted(token, &each(port)));
    let active = m.reg("active_units", count_bits(p.units));
    active.set_if(turns.bit(0), active + 1);
    active.set_if(command.fire(), 0);

    let orders = average::Orders {
        clear: command.fire(),
        valid: turns.bit(1),
        distance: bus("distance"),
        outputs: bus("u"),
        reach: settings[Register::WidthLog2],
        divide: steps.divide,
        miss: steps.miss,
    };
    let y = average::describe(m, p, &orders);
    let rule = bus("stored").resize(WORD).gate(writes.at_rule);
    port.answer_after(m, ACCESS_CLOCKS, rule | settings.read);

    m.comment("The response holds until it is taken. Configuration goes before a command.");
    let answered = m.reg_reset("answered", 1, 0);
    let fields = [("y", y), ("miss", steps.miss), ("active", active), ("winner", control.winner)];
    let response = m.stream("response", answered, &fields);
    answered.set((answered & !response.ready) | steps.finish);
    let configuring = port.offered | port.pending;
    command.ready.drive(control.idle & !configuring & (!answered | response.ready));
    m.output_stream("rsp", &response);
    m.output("busy", !control.idle | port.pending);
}

fn command_stream(m: &Builder, p: &DataGenerator) -> Stream {
    m.document(&[
        ("cmd_op", "0 infers, 1 learns, 2 initialises"),
        ("cmd_x", "the input, component 0 lowest"),
        ("cmd_y", "the example's output"),
        ("cmd_eval_zero", "the example's score is 0"),
        ("cmd_eval_neg", "the example is bad"),
        ("cmd_eval_shift", "the score's size is 2 to the minus this"),
        ("cmd_eval_gain", "the score's size in 256ths; more than 256 counts as 256"),
        ("rsp_y", "the inferred output"),
        ("rsp_miss", "no rule was within reach, so `rsp_y` is the nearest one's"),
        ("rsp_active", "the number of rules within reach"),
        ("rsp_winner", "the nearest rule"),
        ("busy", "a command or an access is under way"),
    ]);
    let learning = usize::from(p.learning);
    let (size, size_bits) = p.score_field();
    let fields = [
        ("op", 2),
        ("x", p.input_dim * p.data_width),
        ("y", p.output_dim * p.data_width * learning),
        ("eval_zero", learning),
        ("eval_neg", learning),
        (size, size_bits * learning),
    ];
    m.input_stream("cmd", &fields)
}

fn lanes(
    m: &Builder,
    p: &DataGenerator,
    command: &Stream,
    settings: &Settings,
    control: &Controller,
    steps: &Steps,
    writes: &Writes,
) -> Vec<Instance> {
    m.comment("What every lane is told.");
    let reach = thermometer(settings[Register::WidthLog2], p.distance_bits());
    let mut shared = vec![
        ("pass", control.pass),
        ("write_pass", m.delay("write_pass", control.pass)),
        ("component", control.component),
        ("goal", control.goal),
        ("restart", steps.restart),
        ("measure", steps.measure),
        ("beyond", m.delay("beyond", !reach)),
        ("writes", writes.components),
        ("loaded", writes.loaded),
    ];
    if p.metric == Metric::MahalanobisDiag {
        let scales: Vec<_> = (0..p.components()).map(|k| settings[Register::Scale(k)]).collect();
        shared.push(("scale", m.delay("scale", select(control.component, &scales))));
    }
    let mut chosen = decode(control.lane, p.lanes);
    if p.learning {
        let negative = m.capture("repelling", control.idle, command.field("eval_neg"));
        let size = m.capture("score_size", control.idle, command.field(p.score_field().0));
        shared.extend([
            ("loading", m.delay("loading", writes.load)),
            ("repelling", negative),
            ("repel_shift", settings[Register::RepelShift]),
            ("rate", settings.rate(m, p, negative, size)),
        ]);
        settings.run_schedule(m, p, steps.learned, writes.initialising);
        let radius = m.delay("radius", settings.staged(p, Register::Radius));
        let near =
            neighbourhood::describe(m, p, control.winner, radius, control.pass, control.base);
        chosen = mux(writes.load, chosen, near);
    }
    let chosen = m.delay("chosen", chosen);

    m.comment("The lanes.");
    let module = m.define("lane", |m| lane::describe(m, p));
    let lane = |number: usize| {
        let lane = m.instance(format!("lane{number}"), &module);
        for &(port, value) in &shared {
            lane.connect(port, value);
        }
        lane.connect("chosen", chosen.bit(number));
        lane
    };
    (0..p.lanes).map(lane).collect()
}

/// The winner circuit.
fn nearest(m: &Builder, p: &DataGenerator, distances: &[Signal], found: &Findings) {
    m.comment("Winner circuit: a tree of comparators, a clock for each level.");
    let tree = m.define("nearest", |m| {
        m.about("The least distance, and the first lane that has it.");
        let distances = m.input("distances", p.lanes * p.distance_bits()).chunks(p.distance_bits());
        let finder = MaxTree::default().minimum(true).style(MaxTreeStyle::Compare);
        let best = finder.build(m, "tree", &distances);
        m.output("least", best.value);
        m.output("lane", best.index.resize(clog2(p.lanes)));
    });
    let tree = m.instance("nearest", &m.pipelined(&tree, clog2(p.lanes)));
    tree.connect("distances", cat(distances.iter().copied()));
    found.distance.drive(tree.output("least"));
    if p.lanes > 1 {
        tree.connect("advance", true);
        found.lane.drive(tree.output("lane"));
    }
}
