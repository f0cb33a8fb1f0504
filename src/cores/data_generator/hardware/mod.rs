//! The lanes, the winner circuit, the token scan and the weighted average, under one controller.

mod average;
mod controller;
mod lane;
mod neighbourhood;
mod settings;
pub(super) mod sphere;

use self::controller::{ACCESS_CLOCKS, Controller, Controls, LaneStatus, Writes};
use self::settings::Settings;
use super::registers::{Op, Register};
use super::{DataGenerator, Metric};
use crate::blocks::apart::or_bus;
use crate::blocks::config_port::{ConfigPort, WORD};
use crate::blocks::{MaxTree, MaxTreeStyle, decode, thermometer};
use crate::netlist::{
    Builder, Code, Instance, Signal, Stream, cat, clog2, count_bits, lit, mux, net, select,
};

pub(super) fn build(core: &DataGenerator, m: &Builder) {
    m.about("learns rules from scored examples, and answers by fuzzy interpolation.");
    let command = command_stream(core, m);
    let open = m.wire("open", 1);
    let port = ConfigPort::new(m, core.address_map(), open, lit(1, 1));
    let settings = Settings::new(core, m, port.access);

    let control = Controller::new(core, m);
    open.drive(control.idle);
    let found = LaneStatus {
        distance: m.wire("nearest_distance", core.distance_bits()),
        lane: m.wire("nearest_lane", clog2(core.lanes)),
        waiting: m.wire("waiting", 1),
    };
    let steps = control.run(core, m, &command, &found);
    let writes = control.writes(core, m, port.access);
    let lanes = lanes(core, m, &command, &settings, &control, &steps, &writes);
    let each = |port: &str| lanes.iter().map(|lane| lane.output(port)).collect::<Vec<_>>();
    nearest(core, m, &each("distance"), &found);

    m.comment("Token scan: each active unit has the bus for a clock, lowest first.");
    let pending = m.reg_reset("pending", core.lanes, 0);
    // Subtracting 1 clears the lowest bit that is set.
    net!(still_pending = pending & (pending - 1));
    pending.set(mux(steps.scan, cat(each("active")), still_pending));
    found.waiting.drive(pending.any());
    net!(pointed_lane = decode(control.lane, core.lanes));
    let token = m.delay("token", mux(found.waiting, pending ^ still_pending, pointed_lane));
    let turns = m.reg_reset("turns", 2, 0);
    turns.set(cat([found.waiting, turns.bit(0)]));
    let bus = |port: &str| {
        m.delay(format!("bus_{port}"), or_bus(m, &format!("{port}_bus"), token, &each(port)))
    };
    let active = m.reg("active_units", count_bits(core.units));
    active.set_if(turns.bit(0), active + 1);
    active.set_if(command.fire(), 0);

    let inputs = average::Inputs {
        clear: command.fire(),
        valid: turns.bit(1),
        distance: bus("distance"),
        outputs: bus("u"),
        reach: settings[Register::WidthLog2],
        divide: steps.divide,
        miss: steps.miss,
    };
    let y = average::build(core, m, &inputs);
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

fn command_stream(core: &DataGenerator, m: &Builder) -> Stream {
    m.document(&[
        ("cmd_op", &Op::legend()),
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
    let learning = usize::from(core.learning);
    let (size, size_bits) = core.score_field();
    let fields = [
        ("op", Op::width()),
        ("x", core.input_dim * core.data_width),
        ("y", core.output_dim * core.data_width * learning),
        ("eval_zero", learning),
        ("eval_neg", learning),
        (size, size_bits * learning),
    ];
    m.input_stream("cmd", &fields)
}

fn lanes(
    core: &DataGenerator,
    m: &Builder,
    command: &Stream,
    settings: &Settings,
    control: &Controller,
    steps: &Controls,
    writes: &Writes,
) -> Vec<Instance> {
    m.comment("What every lane is told.");
    let reach = thermometer(settings[Register::WidthLog2], core.distance_bits());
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
    if core.metric == Metric::MahalanobisDiag {
        let scales: Vec<_> = (0..core.components()).map(|k| settings[Register::Scale(k)]).collect();
        shared.push(("scale", m.delay("scale", select(control.component, &scales))));
    }
    let mut chosen = decode(control.lane, core.lanes);
    if core.learning {
        let negative = m.capture("repelling", control.idle, command.field("eval_neg"));
        let size = m.capture("score_size", control.idle, command.field(core.score_field().0));
        let kept = thermometer(settings[Register::RepelShift], core.distance_bits());
        shared.extend([
            ("far_bits", m.delay("far", !kept << count_bits(core.stored_bits()))),
            ("loading", m.delay("loading", writes.load)),
            ("repelling", negative),
            ("repel_shift", settings[Register::RepelShift]),
            ("rate", settings.rate(core, m, negative, size)),
        ]);
        settings.run_schedule(core, m, steps.learned, writes.initialising);
        let radius = m.delay("radius", settings.staged(core, Register::Radius));
        let near =
            neighbourhood::build(core, m, control.winner, radius, control.pass, control.base);
        chosen = mux(writes.load, chosen, near);
    }
    let chosen = m.delay("chosen", chosen);

    m.comment("The lanes.");
    let module = m.define("lane", |m| lane::build(core, m));
    let lane = |number: usize| {
        let lane = m.instance(format!("lane{number}"), &module);
        for &(port, value) in &shared {
            lane.connect(port, value);
        }
        lane.connect("chosen", chosen.bit(number));
        lane
    };
    (0..core.lanes).map(lane).collect()
}

/// The winner circuit.
fn nearest(core: &DataGenerator, m: &Builder, distances: &[Signal], found: &LaneStatus) {
    m.comment("Winner circuit: a tree of comparators, a clock for each level.");
    let tree = m.define("nearest", |m| {
        m.about("The least distance, and the first lane that has it.");
        let distances =
            m.input("distances", core.lanes * core.distance_bits()).chunks(core.distance_bits());
        let finder = MaxTree::default().minimum(true).style(MaxTreeStyle::Compare);
        let best = finder.build(m, "tree", &distances);
        m.output("least", best.value);
        m.output("lane", best.index.resize(clog2(core.lanes)));
    });
    let tree = m.instance("nearest", &m.pipelined(&tree, clog2(core.lanes)));
    tree.connect("distances", cat(distances.iter().copied()));
    found.distance.drive(tree.output("least"));
    if core.lanes > 1 {
        tree.connect("advance", true);
        found.lane.drive(tree.output("lane"));
    }
}
