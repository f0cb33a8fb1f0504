//! Pipelining: a datapath is written without registers, and cut afterwards.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::holding::{is_wiring, sliced, whole_until};
use super::retime::retime;
use super::schedule::{Plan, balance};
use crate::netlist::describe::draft::{self, fail};
use crate::netlist::describe::operand::{apply, constant};
use crate::netlist::ir::{Checked, Direction, Id, Item, Module, Op};
use crate::netlist::{Builder, Collision, Instance, Memory, Signal, Stream, cat};

/// The input that clocks a pipelined module's registers.
const ADVANCE: &str = "advance";
/// What stands before a stage's number in its heading.
pub(crate) const STAGE_HEADING: &str = "Stage ";

/// The length of a pipeline.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Depth {
    pub stages: usize,
    /// How many of them need not shorten the clock. They go where they take the fewest flip-flops.
    pub idle: usize,
}

impl Builder {
    /// Sends `input` through `datapath`, a module without registers, in `stages` clocks at one beat
    /// a clock. The datapath's inputs are the fields of that name; its outputs become the fields of
    /// the result.
    ///
    /// The last stage ends in the output register. The other cuts balance the estimated delay for the
    /// [`target`](Self::target), cross few bits, run through instances, and sit directly around multipliers and ROMs
    /// when there are stages enough. A stall stops all stages at once; follow with
    /// [`Stream::skid`] to take that decision from a register.
    #[track_caller]
    pub fn pipeline(&self, name: &str, datapath: &Module, stages: usize, input: &Stream) -> Stream {
        self.pipeline_to(name, datapath, Depth { stages, idle: 0 }, input)
    }

    /// As [`pipeline`](Self::pipeline), where some stages may be idle.
    #[track_caller]
    pub(crate) fn pipeline_to(
        &self,
        name: &str,
        datapath: &Module,
        depth: Depth,
        input: &Stream,
    ) -> Stream {
        let (instance, stages) =
            (self.instance(name, &self.pipelined_to(datapath, depth)), depth.stages);
        let ports = |direction| datapath.0.ports.iter().filter(move |p| p.direction == direction);
        for port in ports(Direction::In) {
            instance.connect(&port.name, input.field(&port.name));
        }
        let fields: Vec<_> =
            ports(Direction::Out).map(|port| (&*port.name, instance.output(&port.name))).collect();
        if stages == 0 {
            return input.with(&fields);
        }
        let valid = self.reg_reset(format!("{name}_valid"), stages, 0);
        let output = self.stream(name, valid.msb(), &fields);
        let advance = (!output.valid | output.ready).named(format!("{name}_{ADVANCE}"));
        valid.set_if(advance, cat([input.valid, valid]).resize(stages));
        instance.connect(ADVANCE, advance);
        input.ready.drive(advance);
        output
    }

    /// `datapath` cut as by [`pipeline`](Self::pipeline), without the handshake. Unless `stages`
    /// is 0 it gains the input `advance`, and moves on clocks where that is 1.
    #[track_caller]
    pub fn pipelined(&self, datapath: &Module, stages: usize) -> Module {
        self.pipelined_to(datapath, Depth { stages, idle: 0 })
    }

    /// As [`pipelined`](Self::pipelined), where some stages may be idle.
    #[track_caller]
    pub(crate) fn pipelined_to(&self, datapath: &Module, Depth { stages, idle }: Depth) -> Module {
        if stages == 0 {
            return datapath.clone();
        }
        let module = &datapath.0;
        if module.clocked {
            fail(format!("`{}` has registers, so it cannot be pipelined", module.name));
        } else if let Some((plan, clock)) = balance(module, stages - idle, self.target()) {
            let plan = retime(module, &plan, clock, stages).unwrap_or(plan);
            return cut(self, datapath, &plan, Some(stages), &mut FxHashMap::default());
        } else {
            fail(format!(
                "an instance in `{}` feeds itself, so it cannot be pipelined",
                module.name
            ));
        }
        datapath.clone()
    }
}

/// Modules already cut, by the address of their plan.
type Done = FxHashMap<*const Plan, Module>;

/// Rebuilds `source` with registers. Each port is in the stage that `plan` gives it, except that
/// `latency`, if given, is the stage of all outputs.
fn cut(
    m: &Builder,
    original: &Module,
    plan: &Plan,
    latency: Option<usize>,
    done: &mut Done,
) -> Module {
    let source = &*original.0;
    let mut children = FxHashMap::default();
    for (index, child) in source.live_children() {
        let (inner, _) = plan.children[index].as_ref().expect("live instances are scheduled");
        if !done.contains_key(&Rc::as_ptr(inner)) {
            let module = cut(m, &child.module, inner, None, done);
            done.insert(Rc::as_ptr(inner), module);
        }
        children.insert(index, done[&Rc::as_ptr(inner)].clone());
    }
    let stage = |id: Id| plan.times[id].stage;
    let last = latency.unwrap_or(plan.order.iter().map(|&id| stage(id)).max().unwrap_or(0));
    if last == 0 && children.values().all(|child| !child.0.clocked) {
        return original.clone();
    }
    m.define(&source.name, |m| {
        m.about(&source.about);
        draft::with(|draft| draft.module.stages = Some(last));
        m.document(&[(ADVANCE, "the pipeline moves on clocks where this is 1")]);
        let mut cutter = Cutter::new(m, source, plan, children, latency);
        let mut by_stage = vec![Vec::new(); last + 1];
        plan.order.iter().for_each(|&id| by_stage[stage(id)].push(id));
        let (comments, mut shown) = (comments(source), None);
        for (now, ids) in by_stage.iter().enumerate() {
            m.comment(format!("{STAGE_HEADING}{now}."));
            for &arg in ids.iter().flat_map(|&id| &source.nodes[id].args) {
                if stage(arg) < now {
                    cutter.at(arg, now);
                }
            }
            let mut heading = None;
            for &id in ids {
                let hidden = is_wiring(source, id)
                    || sliced(source, id).is_some()
                    || matches!(source.nodes[id].op, Op::Input | Op::Const(_));
                if !hidden && comments[id] > heading {
                    heading = comments[id];
                    if std::mem::replace(&mut shown, heading) != heading {
                        heading.iter().for_each(|&(_, text)| m.comment(text));
                    }
                }
                cutter.copy(id);
            }
            cutter.connect_instances();
        }
        if latency.is_some() {
            m.comment("Output registers.");
        }
        for port in source.ports.iter().filter(|port| port.direction == Direction::Out) {
            let value = cutter.at(port.node, latency.unwrap_or(stage(port.node)));
            cutter.outputs[&port.node].drive(value);
        }
    })
}

/// For each node, the comment that it was described under, and that comment's position.
fn comments(source: &Checked) -> Vec<Option<(usize, &str)>> {
    let (mut comments, mut current) = (vec![None; source.nodes.len()], None);
    for (position, item) in source.body.iter().enumerate() {
        match item {
            Item::Comment(text) => current = Some((position, text.as_str())),
            Item::Node(id) => comments[*id] = current,
            _ => {}
        }
    }
    comments
}

struct Cutter<'a> {
    m: &'a Builder,
    source: &'a Checked,
    plan: &'a Plan,
    advance: Signal,
    names: Vec<String>,
    /// For each node, its value in its own stage and then in each later one so far.
    values: Vec<Vec<Signal>>,
    /// Wiring that has been made again in a later stage, by node and stage.
    rewired: FxHashMap<(Id, usize), Signal>,
    whole_until: Vec<usize>,
    outputs: FxHashMap<Id, Signal>,
    children: FxHashMap<usize, Module>,
    instances: FxHashMap<usize, Instance>,
    unconnected: Vec<usize>,
    roms: FxHashMap<usize, Memory>,
}

impl<'a> Cutter<'a> {
    fn new(
        m: &'a Builder,
        source: &'a Checked,
        plan: &'a Plan,
        children: FxHashMap<usize, Module>,
        latency: Option<usize>,
    ) -> Self {
        let mut values = vec![Vec::new(); source.nodes.len()];
        let mut outputs = FxHashMap::default();
        for port in &source.ports {
            let own = plan.times[port.node].stage;
            let stage = latency.filter(|_| port.direction == Direction::Out).unwrap_or(own);
            let note = format!(
                "stage {stage}{}{}",
                if port.note.is_empty() { "" } else { ": " },
                port.note
            );
            m.document(&[(&port.name, &note)]);
            let (signal, _) = m.port(&port.name, port.direction, port.width);
            match port.direction {
                Direction::In => values[port.node].push(signal),
                Direction::Out => drop(outputs.insert(port.node, signal)),
            }
        }
        let rom = |(index, array): (usize, &crate::netlist::ir::Array)| {
            let rom = m.memory(&array.name, array.width, array.depth, Collision::Old);
            (index, rom.preload(array.contents.clone().unwrap_or_default()))
        };
        let roms = source.live_memories().map(rom).collect();
        Self {
            m,
            source,
            plan,
            advance: m.input(ADVANCE, 1),
            names: source.role_names(),
            values,
            rewired: FxHashMap::default(),
            whole_until: whole_until(source, plan, latency),
            outputs,
            children,
            instances: FxHashMap::default(),
            unconnected: Vec::new(),
            roms,
        }
    }

    /// The value of `id` in `stage`, through as many registers as that takes.
    fn at(&mut self, id: Id, stage: usize) -> Signal {
        let first = self.values[id][0];
        if first.as_constant().is_some() {
            return first;
        }
        let (node, own) = (&self.source.nodes[id], self.plan.times[id].stage);
        if stage > own && is_wiring(self.source, id) {
            if let Some(&known) = self.rewired.get(&(id, stage)) {
                return known;
            }
            let args: Vec<Signal> = node.args.iter().map(|&arg| self.at(arg, stage)).collect();
            let value = match node.op {
                Op::Wire => args[0],
                ref op => apply(op.clone(), &args, node.width),
            };
            self.rewired.insert((id, stage), value);
            return value;
        }
        let mut name = self.names[id].clone();
        if let Some((word, low)) = sliced(self.source, id) {
            let shared = self.whole_until[word].min(stage);
            if shared == stage {
                return self.at(word, stage).slice(low, node.width);
            }
            if own + self.values[id].len() <= shared {
                // Stages up to `shared` return above, so only the last of these is ever read.
                let part = self.at(word, shared).slice(low, node.width);
                self.values[id].resize(shared - own + 1, part);
            }
            name = match node.width {
                1 => format!("{}_bit{low}", self.names[word]),
                width => format!("{}_{}to{low}", self.names[word], low + width - 1),
            };
        }
        self.hold(id, &name, stage);
        self.values[id][stage - own]
    }

    /// Adds the registers that carry `id` on to `stage`. A long wait is one shift register.
    fn hold(&mut self, id: Id, name: &str, stage: usize) {
        let (own, values) = (self.plan.times[id].stage, &mut self.values[id]);
        let next = own + values.len();
        let latest = values[values.len() - 1];
        // A word leaves it through a register of its own, whose slices are easier to read.
        let end = if latest.width() == 1 { stage + 1 } else { stage };
        if end >= next + 2 {
            let width = latest.width() * (end - next);
            let line = self.m.reg(format!("{name}_s{next}_to_s{}", end - 1), width);
            line.set_if(self.advance, cat([latest, line]).resize(width));
            values.extend(line.chunks(latest.width()));
        }
        while own + values.len() <= stage {
            let name = format!("{name}_s{}", own + values.len());
            values.push(self.m.capture(name, self.advance, values[values.len() - 1]));
        }
    }

    fn copy(&mut self, id: Id) {
        let (node, stage) = (&self.source.nodes[id], self.plan.times[id].stage);
        let args: Vec<Signal> = node.args.iter().map(|&arg| self.at(arg, stage)).collect();
        let value = match node.op {
            Op::Input => return,
            Op::Const(ref value) => match &node.name {
                Some(name) => self.m.constant(name, node.width, (**value).clone()),
                None => constant((**value).clone()),
            },
            Op::Wire => args[0],
            Op::Read { memory } => self.roms[&memory].read_now(args[0]),
            Op::Pin { instance, port } => self.instance(instance).pin(port),
            ref op => apply(op.clone(), &args, node.width),
        };
        if let Some(name) = node.name.as_ref().filter(|_| !self.outputs.contains_key(&id)) {
            if node.kept {
                value.kept(name)
            } else {
                value.named(name)
            };
        }
        self.values[id].push(value);
    }

    /// The instance, made when its first output is reached. Its inputs may lie in later stages.
    fn instance(&mut self, index: usize) -> &Instance {
        if !self.instances.contains_key(&index) {
            let (child, module) = (&self.source.children[index], &self.children[&index]);
            let instance = self.m.instance(&child.name, module);
            if module.0.ports.len() > child.pins.len() {
                instance.connect(ADVANCE, self.advance);
            }
            self.instances.insert(index, instance);
            self.unconnected.push(index);
            self.connect_instances();
        }
        &self.instances[&index]
    }

    /// Connects each instance whose inputs all exist by now, which fixes its place in the Verilog.
    fn connect_instances(&mut self) {
        for index in std::mem::take(&mut self.unconnected) {
            let child = &self.source.children[index];
            if child.inputs().any(|driver| self.values[driver].is_empty()) {
                self.unconnected.push(index);
                continue;
            }
            let (plan, base) = self.plan.children[index].as_ref().expect("scheduled");
            for (number, port) in child.module.0.ports.iter().enumerate() {
                if let (Direction::In, Some(driver)) = (port.direction, child.pins[number]) {
                    let value = self.at(driver, base + plan.times[port.node].stage);
                    self.instances[&index].attach(number, value);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::netlist::ir::Op;
    use crate::netlist::{Builder, Interpreter, Module, cat, lit, mux};

    /// Words that wait whole, in slices and as wiring, beside a long chain through instances.
    fn datapath(m: &Builder) -> Module {
        let step = m.define("step", |m| {
            let (x, y) = (m.input("x", 16), m.input("y", 16));
            m.output("early", y.slice(3, 5));
            m.output("late", (x + y.rotate_left(3)) ^ x.msb().repeat(16));
        });
        m.define("datapath", |m| {
            let (a, b) = (m.input("a", 16), m.input("b", 16));
            let mut chain = a;
            for i in 0..8 {
                let other = cat([b.slice(i, 16 - 2 * i), !a.slice(0, 2 * i)]);
                let instance = m.instance(format!("step{i}"), &step);
                instance.connect("x", chain).connect("y", other);
                chain = instance.output("late") + instance.output("early").resize(16);
            }
            m.output("result", cat([chain ^ mux(b.bit(0), lit(16, 9), 77), b.slice(2, 3)]));
        })
    }

    /// A byte is spread to 64 bits, which only the end of a long chain reads.
    #[test]
    fn a_value_waits_where_it_is_narrow() {
        let top = Module::build("top", |m| {
            let datapath = m.define("datapath", |m| {
                let (byte, seed) = (m.input("byte", 8), m.input("seed", 8));
                let wide = cat((0..8).map(|i| byte.rotate_left(i))).named("wide") + 5;
                let chain = (0..12).fold(seed, |sum, _| sum + sum.rotate_left(3));
                m.output("result", (wide ^ chain.repeat(8)).parity());
            });
            let input = m.input_stream("in", &[("byte", 8), ("seed", 8)]);
            m.output_stream("out", &m.pipeline("pipe", &datapath, 8, &input));
        });
        let top = top.unwrap();
        let registers =
            top.hierarchy()[1].live_nodes().filter(|(_, node)| matches!(node.op, Op::Reg { .. }));
        let bits: usize = registers.map(|(_, node)| node.width).sum();
        assert!(bits < 7 * 16 + 2 * 64, "{bits}");
    }

    #[test]
    fn any_number_of_stages_only_delays_the_result() {
        let run = |stages: usize| {
            let top = Module::build("top", |m| {
                let input = m.input_stream("in", &[("a", 16), ("b", 16)]);
                m.output_stream("out", &m.pipeline("pipe", &datapath(m), stages, &input));
            });
            let mut sim = Interpreter::new(&top.unwrap());
            sim.reset();
            sim.set("in_valid", true).unwrap();
            sim.set("out_ready", true).unwrap();
            let clock = |i: u64| {
                sim.set("in_a", i * 40_503 % 65_536).unwrap();
                sim.set("in_b", i * i * 7_919 % 65_536).unwrap();
                let result = sim.get("out_result").unwrap();
                sim.tick();
                result
            };
            (0..50 + stages as u64).map(clock).skip(stages).collect::<Vec<_>>()
        };
        for stages in 1..24 {
            assert_eq!(run(stages), run(0), "{stages} stages");
        }
    }
}
