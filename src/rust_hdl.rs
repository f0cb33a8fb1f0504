//! What the blocks from `coreloom generate --rust-hdl` run on: the interpreter in RustHDL's
//! simulator, and the Verilog in its output. `examples/rust_hdl` shows such blocks in a design.

use rust_hdl::prelude::{Bits as HdlBits, Verilog, Wrapper};

use crate::bench::Subject;
use crate::catalogue;
use crate::netlist::{Bits, Interpreter};
use crate::{Design, Result};

/// The inside of one generated block.
pub struct Engine {
    subject: Subject,
    sim: Interpreter,
}

/// The type of a port: `Bit` or `Bits<N>`.
pub trait Word: sealed::Convert {}

mod sealed {
    pub trait Convert {
        fn to_bits(self) -> super::Bits;
        fn from_bits(bits: &super::Bits) -> Self;
    }
}

impl Word for bool {}
impl sealed::Convert for bool {
    fn to_bits(self) -> Bits {
        self.into()
    }

    fn from_bits(bits: &Bits) -> Self {
        bits.bit(0)
    }
}

impl<const N: usize> Word for HdlBits<N> {}
impl<const N: usize> sealed::Convert for HdlBits<N> {
    fn to_bits(self) -> Bits {
        Bits::from_fn(N, |i| self.get_bit(i))
    }

    fn from_bits(bits: &Bits) -> Self {
        bits.set_bits().fold(Self::default(), |word, i| word.replace_bit(i, true))
    }
}

impl Engine {
    /// The design `name` of a catalogue `core`, whose other keys are the TOML `settings`.
    ///
    /// # Errors
    /// If these are no legal design.
    pub fn new(name: &str, core: &str, settings: &str) -> Result<Self> {
        let settings = settings.parse().map_err(|error| crate::Error::input(format!("{error}")))?;
        let subject = Design::configured(name, catalogue::find(core)?, &settings)?.0.subject()?;
        Ok(Self { sim: Interpreter::new(&subject.module), subject })
    }

    /// Sets an input.
    ///
    /// # Panics
    /// If the design has no such input.
    pub fn set(&mut self, port: &str, value: impl Word) {
        self.sim.set(port, value.to_bits()).expect("the block matches its design");
    }

    /// Reads an output.
    ///
    /// # Panics
    /// If the design has no such output.
    pub fn get<W: Word>(&mut self, port: &str) -> W {
        W::from_bits(&self.sim.get(port).expect("the block matches its design"))
    }

    /// Applies the clock's rising `edge`, if there is one, and the `level` of the reset port.
    pub fn clock(&mut self, edge: bool, level: bool) {
        let style = self.subject.style.reset;
        if edge {
            self.sim.tick();
        }
        if level != style.is_low() && (edge || style.is_async()) {
            self.sim.hold_reset();
        }
    }

    /// An instance of the core, and its modules. RustHDL prints those once for each instance, so
    /// they have an include guard.
    pub fn hdl(&self) -> Verilog {
        let name = self.subject.name();
        let ports = self.subject.ports().into_iter().map(|(port, ..)| port);
        let code = crate::verilog::instance(name, ports);
        let files = self.subject.rtl_files().into_iter().filter(|file| file.path.ends_with(".v"));
        let cores = crate::verilog::guarded(name, &files.map(|file| file.text).collect::<String>());
        Verilog::Wrapper(Wrapper { code, cores })
    }
}
