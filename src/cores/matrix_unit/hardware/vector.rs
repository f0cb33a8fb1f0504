//! Unpacked vectors of operands, and how they pass between modules.

use crate::blocks::float::{Subnormals, Unpacked, unpack};
use crate::blocks::modal::{by_mode, overlay};
use crate::cores::matrix_unit::plan::{Mode, Plan};
use crate::netlist::{Builder, Instance, Signal, any, cat};

/// All of a vector but its significands. The classes are those of [`Unpacked`].
#[derive(Clone, Debug)]
pub(crate) struct Heads {
    /// A bit for each element, as are the next two.
    pub sign: Signal,
    pub special: Signal,
    pub nonzero: Signal,
    /// 1 if any element is a signalling NaN.
    pub signalling: Signal,
    pub exponents: Vec<Signal>,
    /// A scale for each block. It has no bits where no mode has scales.
    pub scales: Signal,
}

/// The widths of the [`Heads`] of whichever of some modes is active.
pub(crate) struct HeadWidths {
    exponents: Vec<usize>,
    scales: usize,
}

impl HeadWidths {
    pub fn of(modes: &[Mode]) -> Self {
        let most = |size: &dyn Fn(&Mode) -> usize| modes.iter().map(size).max().unwrap_or(0);
        let exponent = |i| most(&|mode| if i < mode.terms { mode.exponent_bits() } else { 0 });
        let exponents = (0..most(&|mode| mode.terms)).map(exponent).collect();
        Self { exponents, scales: most(&Mode::scale_bits) }
    }
}

/// An unpacked vector of one format.
#[derive(Clone, Debug)]
pub(crate) struct Vector {
    pub heads: Heads,
    pub significands: Vec<Signal>,
}

impl Vector {
    /// Unpacks `numbers` through an instance called `name`. `mode` takes what it needs of `scales`.
    pub fn unpack(
        m: &Builder,
        name: &str,
        numbers: Signal,
        scales: Signal,
        mode: &Mode,
        plan: &Plan,
    ) -> Self {
        let (format, subnormals) = (mode.input, plan.subnormals);
        // Without infinities, `special` alone marks a NaN, and `nonzero` can be simpler.
        let goes_by_significand = subnormals == Subnormals::Keep
            && !format.is_integer()
            && plan.modes.iter().all(|mode| !mode.input.has_infinity());
        let module = m.define(&format!("unpack_{format}"), |m| {
            m.about(format!("takes {format} numbers apart."));
            document(m);
            let numbers = m.input("numbers", numbers.width()).chunks(format.bits());
            let one = |(i, number)| m.scope(format!("n{i}"), || unpack(number, format, subnormals));
            let parts: Vec<Unpacked> = numbers.into_iter().enumerate().map(one).collect();
            let each =
                |name, field: fn(&Unpacked) -> Signal| m.output(name, cat(parts.iter().map(field)));
            each("sign", |part| part.sign);
            each("special", |part| part.special);
            each(
                "nonzero",
                if goes_by_significand {
                    |part| part.significand.any()
                } else {
                    |part| part.nonzero
                },
            );
            m.output("signalling", any(parts.iter().map(|part| part.signalling)));
            each("exponent", |part| part.exponent);
            each("significand", |part| part.significand);
        });
        let instance = m.instance(name, &module);
        instance.connect("numbers", numbers);
        let field = |field: &str, width| match field {
            "scale" => scales.resize(width),
            _ => instance.output(field),
        };
        Self::from_fields(mode, field)
    }

    fn from_fields(mode: &Mode, mut field: impl FnMut(&str, usize) -> Signal) -> Self {
        let (count, exponent) = (mode.terms, mode.exponent_bits());
        let significand = mode.input.significand_bits();
        let significands = field("significand", count * significand).chunks(significand);
        let heads = Heads {
            exponents: field("exponent", count * exponent).chunks(exponent),
            nonzero: field("nonzero", count),
            special: field("special", count),
            sign: field("sign", count),
            signalling: field("signalling", 1),
            scales: field("scale", mode.scale_bits()),
        };
        Self { heads, significands }
    }

    /// The vector as one word, to be stored. A word of zeros is a vector of +0.
    pub fn word(&self) -> Signal {
        let Heads { sign, special, nonzero, signalling, ref exponents, scales } = self.heads;
        let (significands, exponents) = (cat(self.significands.clone()), cat(exponents.clone()));
        cat([significands, exponents, nonzero, special, sign, signalling, scales])
    }

    /// The width of [`word`](Self::word) for a column of `B`.
    pub fn word_bits(mode: &Mode) -> usize {
        let element = mode.input.significand_bits() + mode.exponent_bits() + 3;
        mode.terms * element + 1 + mode.scale_bits()
    }

    /// The inverse of [`word`](Self::word). The fields are named `<name>_<field>`.
    pub fn from_word(name: &str, mut word: Signal, mode: &Mode) -> Self {
        let next = |field: &str, width| {
            let value;
            (value, word) = word.split(width);
            value.named(format!("{name}_{field}"))
        };
        Self::from_fields(mode, next)
    }
}

impl Heads {
    /// Those of the active mode, as `<name>_<field>`. Elements that it lacks hold anything.
    pub fn select(name: &str, choices: &[(Signal, Heads)]) -> Self {
        // A value that only one mode has keeps its own name.
        let named = |field: &str, value: Signal, sources: usize| match sources {
            1 => value,
            _ => value.named(format!("{name}_{field}")),
        };
        let flags = |field: &str, of: fn(&Heads) -> Signal| {
            named(field, overlay(choices.iter().map(|(on, heads)| (*on, of(heads)))), choices.len())
        };
        let count = choices.iter().map(|(_, heads)| heads.exponents.len()).max().unwrap_or(0);
        let exponent = |i: usize| {
            let own = choices.iter().filter_map(|(on, h)| Some((*on, *h.exponents.get(i)?)));
            named(&format!("exponent{i}"), by_mode(own.clone()), own.count())
        };
        Self {
            sign: flags("sign", |heads| heads.sign),
            special: flags("special", |heads| heads.special),
            nonzero: flags("nonzero", |heads| heads.nonzero),
            signalling: flags("signalling", |heads| heads.signalling),
            exponents: (0..count).map(exponent).collect(),
            scales: overlay(choices.iter().map(|(on, heads)| (*on, heads.scales))),
        }
    }

    /// The input ports `<name>_<field>`.
    pub fn input(m: &Builder, name: &str, widths: &HeadWidths) -> Self {
        let (scale_bits, widths) = (widths.scales, &widths.exponents);
        let input = |field: &str, width| m.input(&format!("{name}_{field}"), width);
        Self {
            sign: input("sign", widths.len()),
            special: input("special", widths.len()),
            nonzero: input("nonzero", widths.len()),
            signalling: input("signalling", 1),
            exponents: pieces(input("exponent", widths.iter().sum()), widths),
            scales: input("scale", scale_bits),
        }
    }

    /// Drives the ports that [`input`](Self::input) made.
    pub fn connect(&self, instance: &Instance, name: &str, widths: &HeadWidths) {
        let (scale_bits, widths) = (widths.scales, &widths.exponents);
        let connect = |field: &str, value: Signal| {
            instance.connect(&format!("{name}_{field}"), value);
        };
        connect("sign", self.sign.resize(widths.len()));
        connect("special", self.special.resize(widths.len()));
        connect("nonzero", self.nonzero.resize(widths.len()));
        connect("signalling", self.signalling);
        connect("exponent", cat(self.exponents.iter().zip(widths).map(|(e, &w)| e.resize(w))));
        connect("scale", self.scales.resize(scale_bits));
    }
}

/// Explains the ports of vectors, with or without a prefix.
pub(super) fn document(m: &Builder) {
    let notes = [
        ("special", "infinity or NaN"),
        ("nonzero", "not zero; beside special, infinite in a format that can be"),
        ("signalling", "some element is a signalling NaN"),
        ("exponent", "biased, element 0 lowest"),
        ("scale", "E8M0, block 0 lowest"),
    ];
    for (prefix, (field, note)) in ["", "a_", "b_"].iter().flat_map(|p| notes.map(|n| (p, n))) {
        m.document(&[(&format!("{prefix}{field}"), note)]);
    }
}

/// `word` cut into pieces of the given widths, the first lowest.
pub(super) fn pieces(mut word: Signal, widths: &[usize]) -> Vec<Signal> {
    let next = |&width: &usize| {
        let piece;
        (piece, word) = word.split(width);
        piece
    };
    widths.iter().map(next).collect()
}
