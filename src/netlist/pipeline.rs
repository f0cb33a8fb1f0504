//! Pipelining: a datapath is written without registers, and cut afterwards.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::draft::fail;
use super::ir::{Checked, Direction, Id, Item, Module, Op};
use super::schedule::{Plan, balance};
use super::signal::{apply, constant};
use super::{Builder, Collision, Instance, Memory, Signal, Stream, cat};

/// The input that clocks a pipelined module's registers.
const ADVANCE: &str = "advance";

impl Builder {
    /// Sends `input` through `datapath`, a module without registers, in `stages` clocks at one beat
    /// a clock. The datapath's inputs are the fields of that name; its outputs become the fields of
    /// the result.
    ///
    /// The last stage ends in the output register. The other cuts balance the estimated delay for the
    /// [`target`](Self::target), run through instances, and sit directly around multipliers and ROMs
    /// when there are stages enough. A stall stops all stages at once; follow with
    /// [`Stream::skid`] to take that decision from a register.
    #[track_caller]
    pub fn pipeline(&self, name: &str, datapath: &Module, stages: usize, input: &Stream) -> Stream {
        let instance = self.instance(name, &self.pipelined(datapath, stages));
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
        if stages == 0 {
            return datapath.clone();
        }
        let module = &datapath.0;
        if module.clocked {
            fail(format!("`{}` has registers, so it cannot be pipelined", module.name));
        } else if let Some(plan) = balance(module, stages, self.target()) {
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
        m.document(&[(ADVANCE, "the pipeline moves on clocks where this is 1")]);
        let mut cutter = Cutter::new(m, source, plan, children);
        let mut by_stage = vec![Vec::new(); last + 1];
        plan.order.iter().for_each(|&id| by_stage[stage(id)].push(id));
        let comments = comments(source);
        let last_title = latency.map_or(format!("Stage {last}."), |_| "Output registers.".into());
        for (now, ids) in by_stage.iter().enumerate() {
            m.comment(if now == last { last_title.clone() } else { format!("Stage {now}.") });
            let mut heading = None;
            for &id in ids {
                if comments[id] > heading {
                    heading = comments[id];
                    m.comment(heading.map_or("", |(_, text)| text));
                }
                cutter.copy(id);
            }
        }
        cutter.connect_instances();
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
            Item::Node(id) if !source.nodes[*id].args.is_empty() => comments[*id] = current,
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
    outputs: FxHashMap<Id, Signal>,
    children: FxHashMap<usize, Module>,
    instances: FxHashMap<usize, Instance>,
    roms: FxHashMap<usize, Memory>,
}

impl<'a> Cutter<'a> {
    fn new(
        m: &'a Builder,
        source: &'a Checked,
        plan: &'a Plan,
        children: FxHashMap<usize, Module>,
    ) -> Self {
        let mut values = vec![Vec::new(); source.nodes.len()];
        let mut outputs = FxHashMap::default();
        for port in &source.ports {
            m.document(&[(&port.name, &port.note)]);
            let (signal, _) = m.port(&port.name, port.direction, port.width);
            match port.direction {
                Direction::In => values[port.node].push(signal),
                Direction::Out => drop(outputs.insert(port.node, signal)),
            }
        }
        let rom = |(index, array): (usize, &super::ir::Array)| {
            let rom = m.memory(&array.name, array.width, array.depth, Collision::Old);
            (index, rom.preload(array.contents.clone().unwrap_or_default()))
        };
        let roms = source.live_memories().map(rom).collect();
        let (advance, names, instances) =
            (m.input(ADVANCE, 1), source.role_names(), FxHashMap::default());
        Self { m, source, plan, advance, names, values, outputs, children, instances, roms }
    }

    /// The value of `id` in `stage`, through as many registers as that takes.
    fn at(&mut self, id: Id, stage: usize) -> Signal {
        let first = self.values[id][0];
        if first.as_constant().is_some() {
            return first;
        }
        let (node, own) = (&self.source.nodes[id], self.plan.times[id].stage);
        // An output's wire and an unnamed word of parts share the registers of what they are made of.
        if stage > own && (node.op == Op::Wire || node.name.is_none() && node.op == Op::Concat) {
            return cat(node.args.iter().map(|&arg| self.at(arg, stage)).collect::<Vec<_>>());
        }
        while own + self.values[id].len() <= stage {
            let (values, name) = (&mut self.values[id], &self.names[id]);
            let name = format!("{name}_s{}", own + values.len());
            values.push(self.m.capture(name, self.advance, values[values.len() - 1]));
        }
        self.values[id][stage - own]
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
            value.named(name);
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
        }
        &self.instances[&index]
    }

    fn connect_instances(&mut self) {
        for (index, child) in self.source.live_children() {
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
