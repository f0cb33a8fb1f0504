//! Declaring a module's ports, wires and registers.

use std::marker::PhantomData;
use std::panic::Location;

use super::draft::{self, fail};
use super::signal::guarded;
use crate::Result;
use crate::netlist::ir::{Args, Direction, Item, LOCAL_RESET, Module, Op, Port};
use crate::netlist::{Bits, Operand, Optimize, Options, Signal, StreamPorts, Target, lit};

/// Adds things to the module being built.
#[derive(Debug)]
pub struct Builder(PhantomData<*const ()>);

impl Module {
    /// Builds and checks a module.
    ///
    /// # Errors
    /// Unequal widths, a wire or instance input without a driver, a register never set, a loop
    /// without a register, or two ports of one name.
    pub fn build(name: &str, describe: impl FnOnce(&Builder)) -> Result<Module> {
        Self::build_with(name, Options::default(), describe)
    }

    pub(crate) fn build_with(
        name: &str,
        options: Options,
        describe: impl FnOnce(&Builder),
    ) -> Result<Module> {
        draft::build(name, options, || describe(&Builder(PhantomData)))
    }
}

impl Builder {
    /// The FPGA family to choose structures for.
    pub fn target(&self) -> Target {
        draft::with(|draft| draft.options.target)
    }

    /// Whether to favour speed or area.
    pub fn optimize(&self) -> Optimize {
        draft::with(|draft| draft.options.optimize)
    }

    /// Whether this module is a core that software will drive through a bus.
    pub(crate) fn has_host(&self) -> bool {
        draft::with(|draft| draft.options.has_host)
    }

    /// Builds a module to instantiate here, any number of times. In the Verilog it is called
    /// `<top>_<role>`; equal definitions become one module.
    #[track_caller]
    pub fn define(&self, role: &str, describe: impl FnOnce(&Builder)) -> Module {
        let place = Location::caller();
        let options = draft::with(|draft| draft.options);
        let options = Options { stream_ports: StreamPorts::Plain, has_host: false, ..options };
        Module::build_with(role, options, describe).unwrap_or_else(|error| {
            draft::with(|draft| draft.fail(error, place));
            Module::build(role, |_| ()).expect("an empty module has no mistakes")
        })
    }

    /// Has the logic that `describe` adds written as a module of its own, `<top>_<role>`, of which
    /// `about` says what it does. Signals cross its edge freely, and become its ports.
    pub(crate) fn submodule<T>(&self, role: &str, about: &str, describe: impl FnOnce() -> T) -> T {
        self.part(Item::Begin { role: role.into(), about: about.into(), apart: false }, describe)
    }

    /// A [`submodule`](Self::submodule) that synthesis maps by itself.
    pub(crate) fn submodule_apart<T>(
        &self,
        role: &str,
        about: &str,
        describe: impl FnOnce() -> T,
    ) -> T {
        self.part(Item::Begin { role: role.into(), about: about.into(), apart: true }, describe)
    }

    fn part<T>(&self, begin: Item, describe: impl FnOnce() -> T) -> T {
        draft::with(|draft| draft.module.body.push(begin));
        let result = describe();
        draft::with(|draft| draft.module.body.push(Item::End));
        result
    }

    /// Says in one sentence what this module does, for the head of its file.
    pub fn about(&self, text: impl Into<String>) {
        draft::with(|draft| draft.module.about = text.into());
    }

    /// Makes synthesis map this module by itself.
    pub(crate) fn keep_apart(&self) {
        draft::with(|draft| draft.module.apart = true);
    }

    /// Lets whoever instantiates this module reset it, with [`Instance::reset_while`].
    ///
    /// [`Instance::reset_while`]: crate::netlist::Instance::reset_while
    pub(crate) fn allow_local_reset(&self) {
        self.input(LOCAL_RESET, 1);
    }

    /// Starts a section of the Verilog with a comment.
    pub fn comment(&self, text: impl Into<String>) {
        draft::with(|draft| draft.module.body.push(Item::Comment(text.into())));
    }

    /// Explains ports, as pairs of a name and a few words. Call it before declaring streams.
    /// Ports that do not exist are passed over, and `key_data` also covers `key0_data`.
    pub fn document(&self, notes: &[(&str, &str)]) {
        let notes = notes.iter().map(|&(port, note)| (port.to_owned(), note.to_owned()));
        draft::with(|draft| draft.notes.extend(notes));
    }

    /// Puts `name_` before every name given inside `describe`.
    pub fn scope<T>(&self, name: impl AsRef<str>, describe: impl FnOnce() -> T) -> T {
        let outer = draft::with(|draft| {
            let inner = format!("{}_", draft.scoped(name.as_ref()));
            std::mem::replace(&mut draft.prefix, inner)
        });
        let result = describe();
        draft::with(|draft| draft.prefix = outer);
        result
    }

    /// Makes the register assignments and memory writes inside `describe` depend on `condition`.
    #[track_caller]
    pub fn when<T>(&self, condition: Signal, describe: impl FnOnce() -> T) -> T {
        let inner = guarded(condition);
        let outer = draft::with(|draft| draft.condition.replace(inner));
        let result = describe();
        draft::with(|draft| draft.condition = outer);
        result
    }

    /// An input port.
    #[track_caller]
    pub fn input(&self, name: &str, width: usize) -> Signal {
        self.port(name, Direction::In, width).0
    }

    /// An output port.
    #[track_caller]
    pub fn output(&self, name: &str, value: Signal) {
        self.port(name, Direction::Out, value.width()).0.drive(value);
    }

    /// A port and its number. With no bits there is no port.
    #[track_caller]
    pub(in crate::netlist) fn port(
        &self,
        name: &str,
        direction: Direction,
        width: usize,
    ) -> (Signal, Option<usize>) {
        let op = if direction == Direction::In { Op::Input } else { Op::Wire };
        let signal = declare(op, name.to_owned(), width);
        let port =
            Port { name: name.into(), direction, width, node: signal.id, note: String::new() };
        let number = (width > 0).then(|| {
            draft::with(|draft| {
                draft.module.ports.push(port);
                draft.module.ports.len() - 1
            })
        });
        (signal, number)
    }

    /// A signal to use now and [`drive`](Signal::drive) later.
    #[track_caller]
    pub fn wire(&self, name: impl AsRef<str>, width: usize) -> Signal {
        declare(Op::Wire, scoped(name.as_ref()), width)
    }

    /// A register without reset, called `name_q`. Give it values with [`set`](Signal::set).
    #[track_caller]
    pub fn reg(&self, name: impl AsRef<str>, width: usize) -> Signal {
        declare(Op::Reg { reset: None }, scoped(name.as_ref()) + "_q", width)
    }

    /// A register that reset sets to the constant `value`.
    #[track_caller]
    pub fn reg_reset(&self, name: impl AsRef<str>, width: usize, value: impl Operand) -> Signal {
        let reset = Some(Box::new(known(lit(width, value))));
        declare(Op::Reg { reset }, scoped(name.as_ref()) + "_q", width)
    }

    /// A register that takes `value` on clocks where `enable` is 1.
    #[track_caller]
    pub fn capture(&self, name: impl AsRef<str>, enable: Signal, value: Signal) -> Signal {
        let register = self.reg(name, value.width());
        register.set_if(enable, value);
        register.signed_if(value.signed)
    }

    /// `value`, one clock later.
    #[track_caller]
    pub fn delay(&self, name: impl AsRef<str>, value: Signal) -> Signal {
        self.capture(name, lit(1, 1), value)
    }

    /// A constant that keeps its name in the Verilog, in capitals.
    #[track_caller]
    pub fn constant(&self, name: impl AsRef<str>, width: usize, value: impl Operand) -> Signal {
        let value = Box::new(known(lit(width, value)));
        declare(Op::Const(value), scoped(name.as_ref()).to_uppercase(), width)
    }
}

pub(super) fn scoped(name: &str) -> String {
    draft::with(|draft| draft.scoped(name))
}

#[track_caller]
fn known(signal: Signal) -> Bits {
    signal.as_constant().unwrap_or_else(|| {
        fail("this value must be a constant");
        Bits::zero(signal.width())
    })
}

#[track_caller]
pub(super) fn declare(op: Op, name: String, width: usize) -> Signal {
    if width == 0 {
        return lit(0, 0);
    }
    let place = Location::caller();
    draft::with(|draft| {
        let id = draft.push(op, Args::new(), width, Some(name));
        draft.declared.insert(id, place);
        draft.signal(id)
    })
}
