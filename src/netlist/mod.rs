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

mod aiger;
mod axis;
mod bits;
mod builder;
mod check;
mod cofactor;
mod delay;
mod draft;
pub(crate) mod estimate;
mod eval;
pub(crate) mod fault;
mod flatten;
mod fold;
mod holding;
mod instance;
mod interpreter;
pub(crate) mod ir;
mod memory;
mod miter;
mod operators;
mod options;
mod pipeline;
mod schedule;
mod signal;
mod state;
mod stream;

pub use bits::Bits;
pub use builder::Builder;
pub use instance::Instance;
pub use interpreter::Interpreter;
pub use ir::Module;
pub use memory::{Collision, Memory};
pub use operators::Operand;
pub(crate) use options::Options;
pub use options::{Optimize, StreamPorts, Target};
pub use signal::{Signal, all, any, cat, lit, mux, select};
pub use state::StateMachine;
pub use stream::Stream;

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
