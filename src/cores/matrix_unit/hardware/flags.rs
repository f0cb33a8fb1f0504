//! The flags of a number, as a word.

use crate::cores::matrix_unit::Flag;
use crate::netlist::{Code, Signal, cat, lit};

impl Flag {
    pub fn word(invalid: Signal, overflow: Signal, inexact: Signal) -> Signal {
        let bit = |flag: &Self| match flag {
            Self::Invalid => invalid,
            Self::Overflow => overflow,
            Self::Inexact => inexact,
        };
        cat(Self::ALL.iter().map(bit))
    }

    /// Those that any of several numbers has raised.
    pub fn merged(words: Signal) -> Signal {
        words.chunks(Self::BITS).into_iter().fold(lit(Self::BITS, 0), |either, next| either | next)
    }
}
