//! Results as a NumPy array: a matrix if they are all numbers, and otherwise a record for each.

use std::io::{self, Write};

use serde_json::Value as Json;

use crate::{Error, Result};

/// The narrowest type that holds a column exactly.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Type {
    /// Whole numbers from 0 to 2^63 - 1, which either sign of integer holds.
    Natural,
    Signed,
    Unsigned,
    Float,
    Text,
}

/// A value, as the number that it stands for if it does.
enum Value {
    Whole(i128),
    Real(f64),
    Text,
}

/// Columns of users' own text, which may look like numbers.
const TEXT_COLUMNS: [&str; 3] = ["key", "document", "design"];

impl Value {
    fn of(json: &Json) -> Self {
        let text = json.as_str().unwrap_or_default();
        let pattern =
            text.strip_prefix("0x").and_then(|digits| u64::from_str_radix(digits, 16).ok());
        let unsigned =
            json.as_u64().or(pattern).or(text.parse().ok()).or(json.as_bool().map(u64::from));
        match (json, unsigned.map(i128::from).or(json.as_i64().map(i128::from))) {
            (_, Some(whole)) => Self::Whole(whole),
            (Json::Null, _) => Self::Real(f64::NAN),
            (Json::Number(number), _) => Self::Real(number.as_f64().unwrap_or(f64::NAN)),
            _ if ["inf", "-inf", "NaN"].contains(&text) => {
                Self::Real(text.parse().unwrap_or(f64::NAN))
            }
            _ => Self::Text,
        }
    }
}

impl Type {
    fn of(json: &Json) -> Self {
        match Value::of(json) {
            Value::Whole(..0) => Self::Signed,
            Value::Whole(whole) if whole > i64::MAX.into() => Self::Unsigned,
            Value::Whole(_) => Self::Natural,
            Value::Real(_) => Self::Float,
            Value::Text => Self::Text,
        }
    }

    fn holding(self, other: Self) -> Self {
        match (self, other) {
            (Self::Natural, any) | (any, Self::Natural) => any,
            (Self::Signed, Self::Float) | (Self::Float, Self::Signed) => Self::Float,
            _ if self == other => self,
            _ => Self::Text,
        }
    }
}

struct Column {
    kind: Type,
    /// In characters, as text.
    longest: usize,
}

impl Column {
    fn descr(&self) -> String {
        match self.kind {
            Type::Natural | Type::Signed => "'<i8'".into(),
            Type::Unsigned => "'<u8'".into(),
            Type::Float => "'<f8'".into(),
            Type::Text => format!("'<U{}'", self.longest),
        }
    }

    fn write(&self, out: &mut impl Write, json: &Json) -> io::Result<()> {
        match (self.kind, Value::of(json)) {
            (Type::Text, _) | (_, Value::Text) => {
                let text = as_text(json);
                let mut padded = text.chars().chain(std::iter::repeat('\0')).take(self.longest);
                padded.try_for_each(|letter| out.write_all(&u32::from(letter).to_le_bytes()))
            }
            (Type::Float, Value::Whole(whole)) => out.write_all(&(whole as f64).to_le_bytes()),
            (_, Value::Whole(whole)) => out.write_all(&(whole as u64).to_le_bytes()),
            (_, Value::Real(real)) => out.write_all(&real.to_le_bytes()),
        }
    }
}

fn as_text(json: &Json) -> String {
    match json {
        Json::String(text) => text.clone(),
        Json::Null => String::new(),
        other => other.to_string(),
    }
}

pub(super) struct Array {
    names: Vec<String>,
    columns: Vec<Column>,
    rows: u64,
}

impl Array {
    pub fn new(names: Vec<String>) -> Self {
        let column = |name: &String| {
            let kind =
                if TEXT_COLUMNS.contains(&name.as_str()) { Type::Text } else { Type::Natural };
            Column { kind, longest: 1 }
        };
        Self { columns: names.iter().map(column).collect(), names, rows: 0 }
    }

    /// Widens the types to hold `row`.
    pub fn measure(&mut self, row: &[Json]) -> Result<()> {
        if self.rows == 0 && self.names.is_empty() {
            *self = Self::new((0..row.len()).map(|column| format!("f{column}")).collect());
        }
        if row.len() != self.columns.len() {
            let error = Error::input("the results differ in length, so they make no array");
            return Err(error.with_help("write CSV, or run each length by itself"));
        }
        for (column, json) in self.columns.iter_mut().zip(row) {
            column.kind = column.kind.holding(Type::of(json));
            column.longest = column.longest.max(as_text(json).chars().count());
        }
        self.rows += 1;
        Ok(())
    }

    /// Writes the `rows` that were measured, in version 2.0 of the format.
    pub fn write(
        mut self,
        out: &mut impl Write,
        rows: impl Iterator<Item = io::Result<Vec<Json>>>,
    ) -> io::Result<()> {
        let common =
            self.columns.iter().map(|column| column.kind).fold(Type::Natural, Type::holding);
        let (descr, shape) = if common == Type::Text {
            let field =
                |(name, column): (&String, &Column)| format!("('{name}', {})", column.descr());
            let fields: Vec<String> = self.names.iter().zip(&self.columns).map(field).collect();
            (format!("[{}]", fields.join(", ")), format!("({},)", self.rows))
        } else {
            self.columns.iter_mut().for_each(|column| column.kind = common);
            (
                Column { kind: common, longest: 0 }.descr(),
                format!("({}, {})", self.rows, self.columns.len()),
            )
        };
        let header = format!("{{'descr': {descr}, 'fortran_order': False, 'shape': {shape}}}");
        // The data starts at a multiple of 64 bytes, after 12 of magic, version and length.
        let length = (12 + header.len() + 1).next_multiple_of(64) - 12;
        out.write_all(b"\x93NUMPY\x02\0")?;
        out.write_all(&(length as u32).to_le_bytes())?;
        writeln!(out, "{header}{}", " ".repeat(length - 1 - header.len()))?;
        for row in rows {
            self.columns
                .iter()
                .zip(&row?)
                .try_for_each(|(column, json)| column.write(out, json))?;
        }
        Ok(())
    }
}
