//! One module's file, in the order in which the module was described.

use rustc_hash::FxHashMap;

use super::expression::{Expressions, braces, literal, range};
use super::layout::Page;
use super::nets::{self, Nets};
use super::{Source, Style, clocked, loops};
use crate::netlist::ir::{Checked, Direction, Id, Item, Op, Repeat};
use crate::netlist::{Bits, STAGE_HEADING};

/// Verilator refuses to unroll a loop of over 1,024 iterations.
const MOST_ITERATIONS: usize = 512;
const KEEP: &str = "(* keep = \"true\" *)";

pub(super) struct Context<'a> {
    pub top: &'a str,
    /// Module names by fingerprint.
    pub modules: &'a FxHashMap<u64, String>,
    pub style: &'a Style,
}

pub(super) fn write(context: &Context, module: &Checked, is_top: bool) -> Source {
    let name = &context.modules[&module.fingerprint];
    let nets = Nets::new(module, context.top);
    let mut writer = Writer::new(context, module, &nets, Page::default());
    // A clocked top always has a reset port, so that its interface does not depend on its insides.
    let has_reset = module.resets || is_top && module.clocked;
    writer.head(name, is_top);
    writer.ports(name, has_reset);
    writer.body();
    writer.sink(has_reset && !module.resets);
    writer.page.close("endmodule");
    writer.page.line("`default_nettype wire");
    Source { module: name.clone(), text: writer.page.text }
}

/// Whether `heading` starts a stage of a pipeline.
fn is_stage(heading: &str) -> bool {
    heading.starts_with(STAGE_HEADING)
}

struct Writer<'a> {
    context: &'a Context<'a>,
    text: Expressions<'a>,
    page: Page,
    has_genvar: bool,
    declared: Vec<bool>,
    /// Headings that wait for a first statement.
    comments: Vec<&'a str>,
    /// What the current section updates at its end.
    registers: Vec<Id>,
    memories: Vec<usize>,
}

impl<'a> Writer<'a> {
    fn new(context: &'a Context, module: &'a Checked, nets: &'a Nets, page: Page) -> Self {
        let mut declared = vec![false; module.nodes.len()];
        module.ports.iter().for_each(|port| declared[port.node] = true);
        let (comments, registers, memories) = Default::default();
        let text = Expressions { module, nets };
        Self { context, text, page, has_genvar: false, declared, comments, registers, memories }
    }

    fn head(&mut self, name: &str, is_top: bool) {
        let (style, about) = (self.context.style, &self.text.module.about);
        self.page.comment(&crate::base::marker::line(&format!("{name}.v")));
        if !about.is_empty() {
            self.page.comment(&format!("{name}: {about}"));
        }
        style.header.iter().filter(|_| is_top).for_each(|text| self.page.comment(text));
        if let Some(timescale) = &style.timescale {
            self.page.line(&format!("`timescale {timescale}"));
        }
        self.page.line("`default_nettype none");
    }

    fn ports(&mut self, name: &str, has_reset: bool) {
        let (module, reset) = (self.text.module, self.context.style.reset);
        let clock = module.clocked.then(|| (Direction::In, 1, "clk", String::new()));
        let reset = has_reset.then(|| (Direction::In, 1, reset.port(), reset.note()));
        let own = module.ports.iter().filter(|port| !port.is_local_reset()).map(|port| {
            (port.direction, port.width, &*self.text.nets.names[port.node], port.note.clone())
        });
        let ports: Vec<_> = clock.into_iter().chain(reset).chain(own).collect();
        let ranges = ports.iter().map(|port| range(port.1).len()).max().unwrap_or(0);
        let code =
            |(i, (direction, width, name, _)): (usize, &(Direction, usize, &str, String))| {
                let comma = if i + 1 < ports.len() { "," } else { "" };
                format!("{direction:6} wire {:>ranges$}{name}{comma}", range(*width))
            };
        let lines: Vec<String> = ports.iter().enumerate().map(code).collect();
        let column = lines.iter().map(String::len).max().unwrap_or(0);
        if module.apart {
            self.page.line("(* keep_hierarchy = \"yes\" *)");
        }
        self.page.open(&format!("module {name} ("));
        for (line, port) in lines.iter().zip(&ports) {
            self.page.remarked(line, column, &port.3);
        }
        self.page.depth -= 1;
        self.page.open(");");
    }

    fn body(&mut self) {
        let module = self.text.module;
        let last: FxHashMap<&Item, usize> = module
            .body
            .iter()
            .enumerate()
            .filter(|(_, item)| !matches!(item, Item::Node(_)))
            .map(|(i, item)| (item, i))
            .collect();
        self.constants();
        let mut described = false;
        for (position, item) in module.body.iter().enumerate() {
            match *item {
                Item::Comment(ref text) => {
                    self.end_section();
                    // A heading over logic that all proved dead goes with it.
                    if std::mem::take(&mut described) || module.stages.is_some() && is_stage(text) {
                        self.comments.clear();
                    }
                    self.comments.push(text);
                    continue;
                }
                Item::Node(id) if module.live[id] => self.node(id),
                Item::Node(_) => {}
                _ if last[item] != position => {}
                Item::Assign(id) if module.live[id] => self.assign(id),
                Item::Memory(index) if module.live_memories[index] => self.memory(index),
                Item::Write(index) if module.live_memories[index] => self.memories.push(index),
                Item::Instance(index) if module.live_children[index] => self.instance(index),
                _ => {}
            }
            described |= !matches!(*item, Item::Node(id) if module.nodes[id].constant().is_some());
        }
        self.end_section();
    }

    /// The named constants stand first, those of one prefix together and by value.
    fn constants(&mut self) {
        let (module, names) = (self.text.module, &self.text.nets.names);
        let named = module.live_nodes().filter(|(id, _)| !names[*id].is_empty());
        let mut constants: Vec<_> =
            named.filter_map(|(id, node)| Some((&names[id], node.constant()?, id))).collect();
        constants.sort_by_key(|(name, value, _)| (name.split('_').next(), value.to_u128()));
        for &(name, value, id) in &constants {
            let top = value.width() - 1;
            self.page.line(&format!("localparam [{top}:0] {name} = {};", literal(value)));
            self.declared[id] = true;
        }
        if !constants.is_empty() {
            self.page.gap();
        }
    }

    /// Makes way for a statement: the waiting headings, or a gap after a block.
    fn begin(&mut self) {
        if !self.comments.is_empty()
            || [" );\n", " endgenerate\n"].iter().any(|end| self.page.text.ends_with(end))
        {
            self.page.gap();
        }
        std::mem::take(&mut self.comments).iter().for_each(|text| self.page.comment(text));
    }

    fn statement(&mut self, text: &str) {
        self.begin();
        self.page.line(text);
    }

    /// Declares the wires that `id` refers to ahead of their drivers.
    fn introduce(&mut self, id: Id) {
        let (node, name) = (&self.text.module.nodes[id], &self.text.nets.names[id]);
        if name.is_empty() {
            node.args.iter().for_each(|&arg| self.introduce(arg));
        } else if matches!(node.op, Op::Reg { .. }) {
            self.node(id);
        } else if self.text.nets.drives[id].is_none()
            && !std::mem::replace(&mut self.declared[id], true)
        {
            self.declare(&format!("wire {}", range(node.width)), name);
        }
    }

    fn declare(&mut self, kind: &str, name: &str) {
        self.begin();
        self.page.declare(kind, name);
    }

    fn node(&mut self, id: Id) {
        let (node, name) = (&self.text.module.nodes[id], &self.text.nets.names[id]);
        let range = range(node.width);
        match node.op {
            _ if name.is_empty() => return,
            Op::Input | Op::Wire | Op::Pin { .. } | Op::Const(_) => return,
            Op::Reg { .. } if self.declared[id] => return,
            Op::Reg { reset: None } if self.context.style.keeps_registers && self.may_shift(id) => {
                self.statement(&format!("{KEEP} reg {range}{name};"));
            }
            Op::Reg { .. } => self.declare(&format!("reg {range}"), name),
            _ => self.define(id),
        }
        self.declared[id] = true;
    }

    /// Whether the register `id` may prove to be a copy of another. Those of RAMs and multipliers
    /// cannot, and must stay free to move into those cells.
    fn may_shift(&self, id: Id) -> bool {
        let nodes = &self.text.module.nodes;
        let mut values = nodes[id].args.chunks(2).map(|pair| &nodes[pair[1]].op);
        !values.all(|op| matches!(op, Op::Read { .. } | Op::Mul { .. }))
    }

    fn define(&mut self, id: Id) {
        let (node, name) = (&self.text.module.nodes[id], &self.text.nets.names[id]);
        node.args.iter().for_each(|&arg| self.introduce(arg));
        let mut exists =
            std::mem::replace(&mut self.declared[id], true) || self.text.nets.drives[id].is_some();
        // Icarus takes no attribute on a declaration that also assigns.
        if node.kept && !std::mem::replace(&mut exists, true) {
            self.statement(&format!("{KEEP} wire {}{name};", range(node.width)));
        }
        let lead =
            if exists { "assign ".to_owned() } else { format!("wire {}", range(node.width)) };
        self.statement(&format!("{lead}{name} = {};", self.text.definition(id)));
    }

    fn assign(&mut self, id: Id) {
        let node = &self.text.module.nodes[id];
        if node.op != Op::Wire {
            self.registers.push(id);
        } else if self.text.nets.drives[node.args[0]] != Some(id)
            && !self.text.nets.names[id].is_empty()
        {
            self.define(id);
        }
    }

    fn memory(&mut self, index: usize) {
        let (array, name) = (&self.text.module.memories[index], &self.text.nets.memories[index]);
        // Yosys and Quartus otherwise add logic to define a read that collides with a write.
        let loose = if array.loose {
            "(* no_rw_check = \"true\", ramstyle = \"no_rw_check\" *) "
        } else {
            ""
        };
        self.statement(&format!(
            "{loose}reg {}{name} [0:{}];",
            range(array.width),
            array.depth - 1
        ));
        let Some(contents) = &array.contents else { return };
        let counter = (contents.len() < array.depth).then(|| &self.text.nets.counters[index]);
        counter.iter().for_each(|i| self.page.line(&format!("integer {i};")));
        self.page.open("initial begin");
        for (address, word) in contents.iter().enumerate() {
            self.page.line(&format!("{name}[{address}] = {};", literal(word)));
        }
        if let Some(i) = counter {
            let (first, end, zero) =
                (contents.len(), array.depth, literal(&Bits::zero(array.width)));
            self.page.line(&format!(
                "for ({i} = {first}; {i} < {end}; {i} = {i} + 1) {name}[{i}] = {zero};"
            ));
        }
        self.page.close("end");
    }

    fn instance(&mut self, index: usize) {
        let child = &self.text.module.children[index];
        let (inner, reset) = (&*child.module.0, self.context.style.reset);
        let pins = child.pins.iter().flatten();
        pins.clone().for_each(|&pin| self.introduce(pin));
        if let Some(repeat) = &child.repeat {
            return self.generate(index, repeat);
        }
        let (mut reset_pin, mut own) = (reset.port().to_owned(), Vec::new());
        let names = nets::ports(inner, self.context.top).0;
        for ((port, name), &pin) in inner.ports.iter().zip(names).zip(pins) {
            let value = self.text.value(pin);
            match port.is_local_reset() {
                true if reset.is_low() => reset_pin += &format!(" & ~{value}"),
                true => reset_pin += &format!(" | {value}"),
                false => own.push(format!(".{name}({value})")),
            }
        }
        let clock = inner.clocked.then(|| ".clk(clk)".to_owned());
        let reset = inner.resets.then(|| format!(".{}({reset_pin})", reset.port()));
        let links: Vec<String> = clock.into_iter().chain(reset).chain(own).collect();
        let module = match inner.is_external {
            true => &inner.name,
            false => &self.context.modules[&inner.fingerprint],
        };
        let head = format!("{module} {} (", self.text.nets.instances[index]);
        self.begin();
        let list = links.join(", ");
        if self.page.fits(&format!("{head}{list});")) {
            return self.page.line(&format!("{head}{list});"));
        }
        self.page.open(&head);
        self.page.list(&links);
        self.page.close(");");
    }

    fn generate(&mut self, index: usize, repeat: &Repeat) {
        let (child, Nets { index: i, instances, .. }) =
            (&self.text.module.children[index], self.text.nets);
        if !std::mem::replace(&mut self.has_genvar, true) {
            self.statement(&format!("genvar {i};"));
        }
        self.begin();
        self.page.open("generate");
        let nets = Nets::of_loop(
            &child.module.0,
            loops::ports(&self.text, child, repeat, i),
            self.text.nets,
        );
        let end = repeat.first + repeat.count;
        for first in (repeat.first..end).step_by(MOST_ITERATIONS) {
            let (end, label) = (end.min(first + MOST_ITERATIONS), &instances[index]);
            let from = if first > repeat.first { format!("_from{first}") } else { String::new() };
            self.page.open(&format!(
                "for ({i} = {first}; {i} < {end}; {i} = {i} + 1) begin : {label}{from}"
            ));
            let mut lane =
                Writer::new(self.context, &child.module.0, &nets, std::mem::take(&mut self.page));
            lane.body();
            lane.sink(false);
            self.page = lane.page;
            self.page.close("end");
        }
        self.page.close("endgenerate");
    }

    fn end_section(&mut self) {
        let module = self.text.module;
        let (registers, memories) =
            (std::mem::take(&mut self.registers), std::mem::take(&mut self.memories));
        if registers.is_empty() && memories.is_empty() {
            return;
        }
        let written = memories.iter().flat_map(|&index| module.memories[index].inputs());
        let assigned = registers.iter().flat_map(|&id| module.nodes[id].args.iter().copied());
        written.chain(assigned).for_each(|id| self.introduce(id));
        self.begin();
        memories.iter().for_each(|&index| clocked::writes(&mut self.page, &self.text, index));
        clocked::registers(&mut self.page, &self.text, self.context.style.reset, &registers);
    }

    /// Gathers the bits that nothing reads in a net whose name tells linters that this is meant.
    fn sink(&mut self, idle_reset: bool) {
        let request = self.text.module.ports.iter().find(|port| port.is_local_reset());
        let unread = self.text.nets.unread.iter();
        let unread = unread.filter(|run| request.is_none_or(|port| port.node != run.0));
        let unread = unread.map(|&(id, low, width)| self.text.part(id, low, width));
        let reset = idle_reset.then(|| self.context.style.reset.port().to_owned());
        let parts: Vec<String> = reset.into_iter().chain(unread).collect();
        if !parts.is_empty() {
            let parts = braces(["1'b0".to_owned()].into_iter().chain(parts));
            self.page.gap();
            self.page.line(&format!("wire {} = &{parts};", self.text.nets.sink));
        }
    }
}
