//! The matrix unit: the store of `B`, an operand register, and devices that share `a`.

mod device;
mod dot;
pub(crate) mod elementwise;
mod flags;
mod mode;
mod store;
mod vector;

pub(crate) use self::mode::{ModeDecoder, mode_input, mode_word};
use self::vector::{HeadWidths, Heads, Vector};
use super::plan::{Mode, Plan};
use super::{Flag, MatrixUnit};
use crate::blocks::modal::{by_mode, overlay};
use crate::netlist::{Builder, Depth, Instance, Module, Signal, cat, net};

/// Up to this latency the first clock is too precious to spend on a register of operands. A
/// multiplexer on `B` then lets an operation see the matrix that it swaps in.
const MOST_STAGES_WITH_BYPASS: usize = 6;

pub(crate) fn build(core: &MatrixUnit, m: &Builder) {
    let (plan, stages) = (&core.pipelined_plan(), core.stages);
    let bypass = stages != 1 && stages <= MOST_STAGES_WITH_BYPASS;
    m.about("d = a x B + c, with each element of d rounded once.");
    let modes = plan.mode_legend();
    m.document(&[
        ("load_mode", &format!("{modes}; read with a matrix's first column")),
        ("load_column", "the next column of B, element 0 lowest"),
        ("load_scale", "that column's E8M0 scales, block 0 lowest"),
        ("op_mode", &modes),
        ("op_swap", "first wait for a loaded matrix, and put it in use"),
        ("op_a", "element 0 lowest"),
        ("op_c", "the vector to add"),
        ("op_scale", "the E8M0 scales of a, block 0 lowest"),
        ("result_d", "a x B + c"),
        ("result_flags", &format!("for each element, {}", Flag::note())),
    ]);
    let load = m.input_stream("load", &store::load_fields(plan));
    let fields = [
        ("mode", plan.mode_bits()),
        ("swap", 1),
        ("a", plan.a_bits()),
        ("c", plan.c_bits()),
        ("scale", plan.scale_bits()),
    ];
    let op = m.input_stream("op", &fields);

    m.comment("An operation that swaps waits until the spare matrix is complete.");
    let store = m.instance("store", &store::define(plan, m, bypass));
    net!(allowed = !op.field("swap") | store.output("loaded"));
    let operands = ["mode", "a", "c", "scale"].map(|name| (name, op.field(name)));
    let mut issue = m.stream("issue", op.valid & allowed, &operands);
    op.ready.drive(issue.ready & allowed);
    net!(swapping = issue.valid & op.field("swap"));
    store.feed("load", &load).connect("swap", swapping & issue.ready);
    store.connect("preview", op.field("swap").resize(usize::from(bypass)));

    if !bypass {
        m.comment("The operands reach the datapath together with the matrix that they swapped in.");
        issue = issue.register(m, "operands");
    }
    let names: Vec<String> = plan.modes.iter().map(|mode| format!("b_{}", mode.input)).collect();
    let matrices = names.iter().map(|name| (name.as_str(), store.output(name)));
    let fields: Vec<(&str, Signal)> = issue.fields().chain(matrices).collect();
    let datapath = datapath(plan, m);
    let depth = Depth { stages: stages - usize::from(!bypass), idle: core.idle_stages() };
    let mut result = m.pipeline_to("datapath", &datapath, depth, &issue.with(&fields));
    if stages > 1 {
        m.comment("The pipeline stalls on a register, not on the consumer's ready.");
        result = result.skid(m, "skid");
    }
    m.output_stream("result", &result);
}

fn datapath(plan: &Plan, m: &Builder) -> Module {
    m.define("datapath", |m| {
        m.about("computes a x B + c on devices that share a.");
        m.document(&[("mode", &plan.mode_legend()), ("flags", &Flag::note())]);
        let active = ModeDecoder::new(plan, m).decode("is", m.input("mode", plan.mode_bits()));
        let modes = || active.iter().copied().zip(&plan.modes);
        let (a, c) = (m.input("a", plan.a_bits()), m.input("c", plan.c_bits()));
        let scales = m.input("scale", plan.scale_bits());

        m.comment("Unpack a in every format, and select by mode.");
        let unpack = |(on, mode): (Signal, &Mode)| {
            let name = format!("a_{}", mode.input);
            let a = Vector::unpack(m, &name, a, scales, mode, plan);
            let words = device::words(plan, mode, &a.significands).named(format!("{name}_words"));
            ((on, a.heads), (on, words))
        };
        let (heads, significands): (Vec<_>, Vec<_>) = modes().map(unpack).unzip();
        let (heads, significands) =
            (Heads::select("a", &heads), by_mode(significands).named("a_significand"));

        let matrix = |mode: &Mode| {
            let bits = Vector::word_bits(mode) * mode.columns;
            m.input(&format!("b_{}", mode.input), bits).chunks(bits / plan.devices)
        };
        let matrices: Vec<Vec<Signal>> = plan.modes.iter().map(matrix).collect();
        let (module, one_hot) = (device::define(plan, m), mode_word(&active).named("one_hot_mode"));
        let d_bits = |mode: &Mode| mode.output.bits() << mode.level;
        let place = |number: usize| {
            m.comment(format!("Device {number}."));
            let device = m.instance(format!("device{number}"), &module);
            device.connect("mode", one_hot).connect("a_significand", significands);
            heads.connect(&device, "a", &HeadWidths::of(&plan.modes));
            for (mode, matrix) in plan.modes.iter().zip(&matrices) {
                device.connect(&format!("b_{}", mode.input), matrix[number]);
            }
            let own = |(on, mode)| (on, c.slice(number * d_bits(mode), d_bits(mode)));
            device.connect("c", overlay(modes().map(own)).named(format!("device{number}_c")));
            device
        };
        let devices: Vec<Instance> = (0..plan.devices).map(place).collect();

        m.comment("Gather the results, element 0 lowest.");
        let gather = |port: &str, bits: &dyn Fn(&Mode) -> usize| {
            let word = |mode: &Mode| {
                let parts = devices.iter().map(|device| device.output(port).resize(bits(mode)));
                cat(parts).named(format!("{port}_{}", mode.input))
            };
            m.output(port, by_mode(modes().map(|(on, mode)| (on, word(mode)))));
        };
        gather("d", &d_bits);
        gather("flags", &|mode| Flag::BITS << mode.level);
    })
}
