//! Named values of a field, such as opcodes and register numbers.

use super::builder::declare;
use super::draft::{self, fail};
use super::operand::{Operand, sealed};
use crate::netlist::ir::Op;
use crate::netlist::{Bits, Signal, count_bits};

/// An enum from [`codes!`]. Beside a signal, a value becomes a `localparam`.
pub trait Code: Copy + 'static {
    /// What starts the names in the Verilog, such as `op`.
    const PREFIX: &'static str;
    const ALL: &'static [Self];

    fn value(self) -> u32;

    /// In snake case.
    fn name(self) -> String;

    /// A sentence.
    fn about(self) -> String;

    /// The bits that hold every value.
    fn width() -> usize {
        count_bits(Self::ALL.iter().map(|code| code.value() as usize).max().unwrap_or(0))
    }

    /// Like `0 load, 1 store`, for a port's note.
    fn legend() -> String {
        let entry = |code: &Self| format!("{} {}", code.value(), code.name().replace('_', " "));
        Self::ALL.iter().map(entry).collect::<Vec<_>>().join(", ")
    }

    /// `FlushAll` as `flush_all`.
    fn snake_case(variant: &str) -> String {
        let letter = |(position, letter): (usize, char)| {
            let starts_word = position > 0 && letter.is_uppercase();
            starts_word.then_some('_').into_iter().chain([letter.to_ascii_lowercase()])
        };
        variant.chars().enumerate().flat_map(letter).collect()
    }
}

impl<C: Code> sealed::Sealed for C {}
impl<C: Code> Operand for C {
    fn shape(&self) -> Option<(usize, bool)> {
        None
    }

    fn sized(self, width: usize, _: bool) -> Signal {
        let name = format!("{}_{}", C::PREFIX, self.name()).to_uppercase();
        let value = Bits::new(width, self.value().into());
        if value.to_u64() != u64::from(self.value()) {
            fail(format!("{name} does not fit {width} bits"));
        }
        let key = (name.clone(), width);
        draft::with(|draft| draft.codes.get(&key).copied()).unwrap_or_else(|| {
            let constant = declare(Op::Const(Box::new(value)), name, width);
            draft::with(|draft| draft.codes.insert(key, constant));
            constant
        })
    }
}

/// Declares a field's values once, for the hardware, the driver, the datasheet and `describe`.
///
/// ```text
/// codes! {
///     /// The values of `cmd_op`.
///     pub enum Command: "cmd" {
///         /// Empties the filter.
///         Clear = 0,
///     }
/// }
/// ```
macro_rules! codes {
    ($(#[$meta:meta])* $vis:vis enum $name:ident: $prefix:literal {
        $($(#[doc = $doc:literal])+ $variant:ident = $value:literal),+ $(,)?
    }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[non_exhaustive]
        $vis enum $name { $($(#[doc = $doc])+ $variant = $value),+ }

        impl $crate::netlist::Code for $name {
            const PREFIX: &'static str = $prefix;
            const ALL: &'static [Self] = &[$(Self::$variant),+];

            fn value(self) -> u32 {
                self as u32
            }

            fn name(self) -> String {
                Self::snake_case(match self { $(Self::$variant => stringify!($variant)),+ })
            }

            fn about(self) -> String {
                match self { $(Self::$variant => concat!($($doc),+)),+ }.trim().to_owned()
            }
        }

        impl From<$name> for $crate::netlist::Bits {
            fn from(code: $name) -> Self {
                Self::new(<$name as $crate::netlist::Code>::width(), code as u128)
            }
        }
    };
}
pub(crate) use codes;
