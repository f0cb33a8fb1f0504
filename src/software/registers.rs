//! A register map word by word, for the datasheet, SystemRDL and JSON.

use serde::Serialize;

use crate::design::interface::Access;
use crate::host::WORD;
use crate::host::map::{
    CONTROL, Control, ERROR_BIT, ERRORS, IDENTITY, Map, Piece, Refusal, STATUS, Window,
};
use crate::netlist::Code;

/// The name of the status bit, and of the interrupt's cause, for errors.
pub(super) const ERROR_CAUSE: &str = "host_error";

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Register {
    pub name: String,
    /// In bytes.
    pub offset: usize,
    #[serde(serialize_with = "crate::base::choice::by_name")]
    pub access: Access,
    pub about: String,
    /// Whether the value only ever changes by a write, and is 0 after reset.
    #[serde(skip)]
    pub is_stored: bool,
    /// The channel that the word belongs to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub channel: Option<String>,
    pub fields: Vec<Field>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Field {
    pub name: String,
    pub low: usize,
    pub width: usize,
    pub about: String,
}

impl Field {
    fn bit(name: impl Into<String>, low: usize, about: impl Into<String>) -> Self {
        Self { name: name.into(), low, width: 1, about: about.into() }
    }

    /// Like `7:0`, or `3`.
    pub fn range(&self) -> String {
        match self.width {
            1 => self.low.to_string(),
            _ => format!("{}:{}", self.low + self.width - 1, self.low),
        }
    }
}

impl Register {
    fn new(name: &str, address: usize, access: Access, about: &str, fields: Vec<Field>) -> Self {
        let (name, offset, about) = (name.to_owned(), address * WORD / 8, about.to_owned());
        Self { name, offset, access, about, is_stored: false, channel: None, fields }
    }
}

/// Every word of `map` that holds something, by rising address.
pub(crate) fn list(map: &Map) -> Vec<Register> {
    let about = format!("Always {:#010x}.", map.identity);
    let identity = vec![Field { width: WORD, ..Field::bit("identity", 0, about) }];
    let mut control = bits::<Control>();
    control.truncate(if map.has_core_reset { 2 } else { 1 });
    let mut registers = vec![
        Register::new(
            "host_identity",
            IDENTITY,
            Access::Read,
            "Tells this design from others.",
            identity,
        ),
        Register::new("host_control", CONTROL, Access::ReadWrite, "Commands.", control),
        Register::new(
            "host_errors",
            ERRORS,
            Access::Read,
            "Why accesses were refused.",
            bits::<Refusal>(),
        ),
    ];
    let status = status(map);
    let cause =
        |bit: &Field| Field { about: format!("Lets `{}` raise `irq`.", bit.name), ..bit.clone() };
    let causes: Vec<Field> = status[..map.causes()].iter().map(cause).collect();
    registers.extend(words(
        "host_status",
        STATUS,
        Access::Read,
        "The state of the queues.",
        &status,
    ));
    let mask = words(
        "host_irq_enable",
        map.irq_enable(),
        Access::ReadWrite,
        "The interrupt's mask.",
        &causes,
    );
    registers.extend(mask.into_iter().map(|word| Register { is_stored: true, ..word }));
    registers.extend(map.windows.iter().flat_map(of_window));
    registers
}

fn bits<C: Code>() -> Vec<Field> {
    C::ALL.iter().map(|bit| Field::bit(bit.name(), bit.value() as usize, bit.about())).collect()
}

/// The bits of all the status words, in order.
fn status(map: &Map) -> Vec<Field> {
    let ready = |Window { name, ready_bit, .. }: &Window, is_input| {
        let about =
            format!("A beat of `{name}` can be {}.", if is_input { "sent" } else { "taken" });
        Some(Field::bit(format!("{name}_ready"), (*ready_bit)?, about))
    };
    let empty = |Window { name, empty_bit, .. }: &Window| {
        let about = format!("The core has taken every beat of `{name}`.");
        Some(Field::bit(format!("{name}_empty"), (*empty_bit)?, about))
    };
    let error = Field::bit(ERROR_CAUSE, ERROR_BIT, "A bit of `host_errors` is set.");
    let ready = map.windows.iter().filter_map(|window| ready(window, window.is_input()));
    [error].into_iter().chain(ready).chain(map.windows.iter().filter_map(empty)).collect()
}

/// `name`, with the number of one of `count` parts if there are several.
fn numbered(name: &str, part: usize, count: usize) -> String {
    if count > 1 { format!("{name}_{part}") } else { name.to_owned() }
}

fn words(name: &str, address: usize, access: Access, about: &str, bits: &[Field]) -> Vec<Register> {
    let word = |(number, own): (usize, &[Field])| {
        let fields = own.iter().map(|bit| Field { low: bit.low % WORD, ..bit.clone() }).collect();
        let name = numbered(name, number, bits.len().div_ceil(WORD));
        Register::new(&name, address + number, access, about, fields)
    };
    bits.chunks(WORD).enumerate().map(word).collect()
}

pub(super) fn of_window(window: &Window) -> Vec<Register> {
    let (name, count) = (&window.name, window.words.len());
    let field = |piece: &Piece| {
        let whole = &window.fields[piece.field];
        let (parts, first) = (whole.width.div_ceil(WORD), piece.part * WORD);
        let about = match piece.part {
            0 if parts == 1 => whole.about.clone(),
            0 => format!("bits 31:0 of `{}`: {}", whole.name, whole.about),
            _ => format!("bits {}:{first} of `{}`", first + piece.width - 1, whole.name),
        };
        Field {
            name: numbered(&whole.name, piece.part, parts),
            low: piece.low,
            width: piece.width,
            about,
        }
    };
    let word = |(number, pieces): (usize, &Vec<Piece>)| {
        let (access, about) = match (window.is_stream(), window.is_input(), number + 1 == count) {
            (true, true, true) => (Access::Write, format!("Writing it sends a beat of `{name}`.")),
            (true, true, false) => (Access::Write, format!("A part of the next beat of `{name}`.")),
            (true, false, true) => (Access::Read, format!("Reading it takes a beat of `{name}`.")),
            (true, false, false) => {
                (Access::Read, format!("A part of the first beat of `{name}`."))
            }
            (false, true, true) => (Access::ReadWrite, format!("Writing it sets `{name}`.")),
            (false, true, false) => {
                (Access::ReadWrite, format!("A part of the next value of `{name}`."))
            }
            (false, false, _) if number == 0 => {
                (Access::Read, format!("Reading it samples `{name}`."))
            }
            (false, false, _) => (Access::Read, format!("A part of the last sample of `{name}`.")),
        };
        let (address, fields) = (window.address + number, pieces.iter().map(field).collect());
        Register {
            is_stored: access == Access::ReadWrite,
            channel: Some(name.clone()),
            ..Register::new(&numbered(name, number, count), address, access, &about, fields)
        }
    };
    window.words.iter().enumerate().map(word).collect()
}
