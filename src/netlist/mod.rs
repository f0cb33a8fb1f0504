//! Describing hardware: signals with operators, registers, memories, state machines, streams and
//! modules, all with widths chosen at run time.
//!
//! ```
//! use coreloom::netlist::{Bits, Interpreter, Module};
//!
//! let counter = Module::build("counter", |m| {
//!     let step = m.input("step", 1);
//!     let count = m.reg_reset("count", 8, 0);
//!     count.set_if(step, count + 1);
//!     m.output("count", count);
//! })?;
//!
//! let mut sim = Interpreter::new(&counter);
//! sim.reset();
//! sim.set("step", true)?;
//! sim.tick();
//! assert_eq!(sim.get("count")?, Bits::new(8, 1));
//! # Ok::<(), coreloom::Error>(())
//! ```
//!
//! A [`Signal`] belongs to the module whose closure made it. Mistakes (unequal widths, an undriven
//! wire, a loop) do not panic: the first comes back from [`Module::build`] with its source line.

mod bits;
mod check;
mod describe;
mod eval;
pub(crate) mod faults;
mod flatten;
mod interpreter;
pub(crate) mod ir;
mod naming;
mod options;
pub(crate) mod reshape;
pub(crate) mod timing;

pub use bits::Bits;
pub(crate) use bits::push_hex;
pub use describe::builder::Builder;
pub(crate) use describe::code::{Code, codes};
pub use describe::draft::Signal;
pub use describe::instance::Instance;
pub use describe::memory::{Collision, Memory};
pub use describe::operand::{Operand, lit};
pub(crate) use describe::signal::net;
pub use describe::signal::{all, any, cat, mux, select};
pub use describe::state::StateMachine;
pub use describe::stream::Stream;
pub(crate) use describe::stream::axi_port_of;
pub use interpreter::Interpreter;
pub use ir::Module;
pub(crate) use options::Options;
pub use options::{Optimize, StreamPorts, Target};

/// The least `n` with `2^n >= count`; 0 for a count of 0 or 1.
pub fn clog2(count: usize) -> usize {
    count.next_power_of_two().trailing_zeros() as usize
}

/// The width of an index into `count` things: [`clog2`], but at least one bit.
pub fn index_bits(count: usize) -> usize {
    clog2(count).max(1)
}

/// The width that holds every value from 0 to `max`.
pub fn count_bits(max: usize) -> usize {
    index_bits(max + 1)
}
pub(crate) use self::timing::pipeline::{Depth, STAGE_HEADING};
