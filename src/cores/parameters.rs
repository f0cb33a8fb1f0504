//! Declaring a core's parameters once, for its builder, design files, `--set` and the docs.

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

/// What [`parameters!`] implements.
pub(crate) trait Parameters: Clone + Send + Sync + 'static {
    fn specs() -> Vec<Spec>;

    /// Each value checked on its own, with defaults for those not in `table`.
    fn read(table: &Table) -> Result<Self>;

    fn table(&self) -> Table;
}

/// Declares a core's struct and its builder. A parameter is `key: Type = default;`, or
/// `key: Type = default, low..=high;`. Its doc comment is what users read about it.
macro_rules! parameters {
    (
        $(#[$meta:meta])*
        pub struct $core:ident, $builder:ident {
            $($(#[doc = $doc:literal])+ $key:ident: $type:ty = $default:expr $(, $low:literal ..= $high:expr)?;)+
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq)]
        pub struct $core {
            $(pub(crate) $key: $type,)+
        }

        #[doc = concat!("Chooses the parameters of a [`", stringify!($core), "`].")]
        #[derive(Clone, Debug, Default)]
        #[must_use]
        pub struct $builder(toml::Table);

        impl $core {
            /// Starts from the defaults.
            pub fn builder() -> $builder {
                $builder::default()
            }
        }

        impl $builder {
            $(
                $(#[doc = $doc])+
                pub fn $key(mut self, value: $type) -> Self {
                    self.0.remove(stringify!($key));
                    let value = $crate::cores::value::Value::to_toml(&value);
                    self.0.extend(value.map(|value| (stringify!($key).to_owned(), value)));
                    self
                }
            )+

            /// Takes the values of a named preset for the parameters that are not set here.
            pub fn preset(mut self, name: &str) -> Self {
                self.0.insert("preset".to_owned(), name.into());
                self
            }

            /// Checks the parameters.
            ///
            /// # Errors
            /// If one is out of range, or they do not go together.
            pub fn build(self) -> $crate::Result<$core> {
                $crate::cores::rules::resolve(&self.0).map(|(core, _)| core)
            }
        }

        impl $crate::cores::parameters::Parameters for $core {
            fn specs() -> Vec<$crate::cores::parameters::Spec> {
                vec![$($crate::cores::parameters::Spec::new::<$type>(
                    stringify!($key),
                    concat!($($doc),+),
                    $crate::cores::parameters::parameters!(@range $($low, $high)?),
                )),+]
            }

            fn read(table: &toml::Table) -> $crate::Result<Self> {
                Ok(Self {$(
                    $key: match $crate::cores::parameters::read(
                        table,
                        stringify!($key),
                        $crate::cores::parameters::parameters!(@range $($low, $high)?),
                    )? {
                        Some(value) => value,
                        None => $default,
                    },
                )+})
            }

            fn table(&self) -> toml::Table {
                let values = [$((stringify!($key), $crate::cores::value::Value::to_toml(&self.$key))),+];
                values.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
            }
        }
    };
    (@range) => { None };
    (@range $low:literal, $high:expr) => { Some(($low as f64, $high as f64)) };
}
pub(crate) use parameters;
