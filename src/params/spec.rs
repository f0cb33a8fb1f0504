//! A declared key, and reading its value.

use toml::{Table, Value as Toml};

use super::value::{Kind, Value};
use crate::{Error, Result};

/// One parameter, as declared.
#[derive(Clone, Debug)]
pub(crate) struct Spec {
    pub key: &'static str,
    pub doc: String,
    pub kind: Kind,
    /// For a list, the range of each item.
    pub range: Option<(f64, f64)>,
}

impl Spec {
    pub fn new<T: Value>(key: &'static str, doc: &str, range: Option<(f64, f64)>) -> Self {
        Self {
            key,
            doc: doc.split_whitespace().collect::<Vec<_>>().join(" "),
            kind: T::kind(),
            range,
        }
    }

    /// The values that it takes, in words.
    pub fn legal(&self) -> String {
        match (&self.kind, self.range) {
            (Kind::List(_), Some((low, high))) => format!("a list, each {low} to {high}"),
            (_, Some((low, high))) => format!("{low} to {high}"),
            (Kind::Choice(names), _) => names.join(", "),
            (kind, _) => kind.describe(),
        }
    }
}

/// The value of `key` in `table`, checked; `None` if it is not there.
pub(crate) fn read<T: Value>(
    table: &Table,
    key: &str,
    range: Option<(f64, f64)>,
) -> Result<Option<T>> {
    let Some(value) = table.get(key) else { return Ok(None) };
    let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    let mut numbers = items.iter().filter_map(|item| f64::from_toml(item).ok());
    let result = match range {
        Some((low, high)) if numbers.any(|number| number < low || number > high) => {
            Err(Error::input("is out of range").with_help(format!("use {low} to {high}")))
        }
        _ => T::from_toml(value),
    };
    result.map(Some).map_err(|error| error.prefixed(assignment(key, value)).about(key))
}

/// `key = value`, cut short for a message.
pub(crate) fn assignment(key: &str, value: &Toml) -> String {
    let text = value.as_str().map_or_else(|| value.to_string(), |text| format!("{text:?}"));
    let cut = text.char_indices().nth(60).map(|(end, _)| format!("{}...", &text[..end]));
    format!("{key} = {}", cut.unwrap_or(text))
}

/// What [`parameters!`](super::parameters) implements.
pub(crate) trait Parameters: Clone + Send + Sync + 'static {
    fn specs() -> Vec<Spec>;

    /// Each value checked on its own, with defaults for those not in `table`.
    fn read(table: &Table) -> Result<Self>;

    fn table(&self) -> Table;

    fn keep_warnings(&mut self, warnings: Vec<String>);
}

/// What the user should know about a core. Equal parameters are equal whatever was said of them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Warnings(pub Vec<String>);

impl PartialEq for Warnings {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}
