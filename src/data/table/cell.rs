//! One number of a table, exactly as it was written.

use std::fmt;

use num_bigint::{BigInt, BigUint, Sign};

use crate::base::choice::choice;
use crate::base::error::shown;
use crate::netlist::Bits;
use crate::{Error, Result};

/// Parsing a long number is quadratic. The widest word of any core has fewer bits than this.
const MOST_DIGITS: usize = 1 << 13;
/// Up to here an `f64` holds every whole number.
const EXACT_FLOATS: f64 = (1u64 << 53) as f64;

choice! {
    /// The base of numbers that have no `0x` or `0b`.
    pub(crate) enum Radix {
        Decimal = "10",
        Binary = "2",
        Hexadecimal = "16",
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
    /// An empty cell, which is how pandas writes NaN.
    Empty,
    Whole(i64),
    /// The nearest `f64`. It may be infinite or NaN.
    Real(f64),
    /// Written in binary or hexadecimal; the core says what the bits mean.
    Pattern(u64),
    WideWhole(Box<BigInt>),
    WidePattern(Box<BigUint>),
}

impl Cell {
    /// A comma is a decimal mark here.
    pub(super) fn parse(text: &str, radix: Radix) -> Result<Self> {
        Self::quick(text, radix).map_or_else(|| Self::thorough(text, radix), Ok)
    }

    /// The forms that fill long files.
    fn quick(text: &str, radix: Radix) -> Option<Self> {
        if let Some(digits) = text.strip_prefix("0x") {
            return u64::from_str_radix(digits, 16)
                .ok()
                .filter(|_| !digits.starts_with('+'))
                .map(Self::Pattern);
        }
        match text.parse::<i64>() {
            _ if radix != Radix::Decimal => None,
            Ok(number) if number != 0 || text.len() == 1 => Some(Self::Whole(number)),
            _ => {
                text.parse().ok().filter(|number: &f64| number.abs() < EXACT_FLOATS).map(Self::Real)
            }
        }
    }

    fn thorough(text: &str, radix: Radix) -> Result<Self> {
        let fault = |cause: &str, help: &str| {
            Err(Error::input(format!("`{}` {cause}", shown(text))).with_help(help))
        };
        let plain = text.to_lowercase().replace('_', "").replace(',', ".");
        let plain = plain.replace('\u{2212}', "-").replace('∞', "inf");
        let (sign, size) = match plain.split_at_checked(1) {
            Some(("-", size)) => (Sign::Minus, size),
            Some(("+", size)) => (Sign::Plus, size),
            _ => (Sign::Plus, &*plain),
        };
        let (base, digits) = match (radix, size.split_at_checked(2)) {
            (_, Some(("0x", digits))) => (16, digits),
            (Radix::Hexadecimal, _) => (16, size),
            (_, Some(("0b", digits))) => (2, digits),
            (Radix::Binary, _) => (2, size),
            _ => match size.split_once('.') {
                Some((whole, fraction)) if fraction.bytes().all(|b| b == b'0') => (10, whole),
                _ => (10, size),
            },
        };
        if !digits.is_empty() && digits.chars().all(|digit| digit.is_digit(base)) {
            let digits = digits.trim_start_matches('0');
            if digits.len() > MOST_DIGITS {
                return fault(&format!("has over {MOST_DIGITS} digits"), "mend the value");
            }
            let size = BigUint::parse_bytes(digits.as_bytes(), base).unwrap_or_default();
            return Ok(match (base, sign) {
                (10, Sign::Minus) if size.bits() == 0 => Self::Real(-0.0),
                (10, _) | (_, Sign::Minus) => Self::whole(BigInt::from_biguint(sign, size)),
                _ => u64::try_from(&size)
                    .map_or_else(|_| Self::WidePattern(size.into()), Self::Pattern),
            });
        }
        match (&*plain, plain.parse::<f64>()) {
            _ if text.is_empty() => Ok(Self::Empty),
            _ if radix != Radix::Decimal => fault(
                &format!("is not a number in base {radix}"),
                "mend it; x and z have no value, and --radix gives the base",
            ),
            ("true" | "false", _) => Ok(Self::Whole((plain == "true").into())),
            (_, Ok(number)) if number.is_infinite() && plain.contains(char::is_numeric) => {
                fault("is too large for a 64-bit float", "mend the value, or write inf")
            }
            (_, Ok(number)) => Ok(Self::Real(number)),
            _ if is_hexadecimal(text) => fault(
                "is not a number",
                "if it is hexadecimal, write 0x before it or add --radix 16",
            ),
            _ => fault(
                "is not a number",
                "write numbers like 12, -1.5, 2e-3 or 0x3c00, without units, colons or thousands separators",
            ),
        }
    }

    pub(super) fn whole(number: BigInt) -> Self {
        i64::try_from(&number).map_or_else(|_| Self::WideWhole(number.into()), Self::Whole)
    }

    /// The nearest `f64`. A pattern is a natural number.
    pub fn number(&self) -> f64 {
        match *self {
            Self::Empty => f64::NAN,
            Self::Whole(number) => number as f64,
            Self::Real(number) => number,
            Self::Pattern(bits) => bits as f64,
            Self::WideWhole(ref number) => number.to_string().parse().unwrap_or(f64::NAN),
            Self::WidePattern(ref bits) => bits.to_string().parse().unwrap_or(f64::NAN),
        }
    }

    /// The number in `width` bits. Only a `signed` one may be negative, and a pattern may use the
    /// sign bit.
    pub fn bits(&self, width: usize, signed: bool) -> Result<Bits> {
        let is_pattern = matches!(self, Self::Pattern(_) | Self::WidePattern(_));
        let room = width - usize::from(signed && !is_pattern);
        let narrow = |number: i128| {
            let size = if number < 0 { !number } else { number };
            let fits = (signed || number >= 0) && 128 - size.leading_zeros() as usize <= room;
            fits.then(|| Bits::signed(width, number))
        };
        let bits = match *self {
            Self::Empty => return Err(empty_cell()),
            Self::Whole(number) => narrow(number.into()),
            Self::Pattern(bits) => narrow(bits.into()),
            Self::Real(number) if number.fract() != 0.0 => {
                let error = Error::input(format!("`{self}` is not a whole number"));
                return Err(error.with_help("round the data, and fill in what is missing"));
            }
            Self::Real(number) if number.abs() > EXACT_FLOATS => {
                let error = Error::input(format!("`{self}` is a float, and may have lost digits"));
                return Err(error.with_help("save whole numbers: numpy.savetxt takes fmt=\"%d\""));
            }
            Self::Real(number) => narrow(number as i128),
            Self::WidePattern(ref bits) => {
                (bits.bits() as usize <= room).then(|| Bits::from_big(width, bits))
            }
            Self::WideWhole(ref number) => {
                let is_negative = number.sign() == Sign::Minus;
                let size = number.magnitude() - u8::from(is_negative);
                let wrapped = &**number + (BigInt::from(1) << width);
                let fits = (signed || !is_negative) && size.bits() as usize <= room;
                fits.then(|| Bits::from_big(width, wrapped.magnitude()))
            }
        };
        bits.ok_or_else(|| {
            let sign = if signed { "signed" } else { "unsigned" };
            Error::input(format!("`{self}` does not fit {width} {sign} bits"))
                .with_help("mend the value, or raise the parameter for its width")
        })
    }
}

pub(super) fn empty_cell() -> Error {
    Error::input("the cell is empty").with_help("fill in the missing value")
}

/// Whether `text` has hexadecimal digits alone, as in a file for `$readmemh`.
pub(super) fn is_hexadecimal(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b'_')
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&shown(&match self {
            Self::Empty => String::new(),
            Self::Whole(number) => number.to_string(),
            Self::Real(number) if number.is_nan() => "nan".into(),
            Self::Real(number) if number.abs() >= 1e15 => format!("{number:e}"),
            Self::Real(number) => number.to_string(),
            Self::Pattern(bits) => format!("{bits:#x}"),
            Self::WideWhole(number) => number.to_string(),
            Self::WidePattern(bits) => format!("{:#x}", **bits),
        }))
    }
}
