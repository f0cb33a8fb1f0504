//! The types that a parameter can have, and their TOML.

use toml::Value as Toml;

use crate::base::choice::Choice;
use crate::base::error::suggest;
use crate::{Error, Result};

/// A parameter's type, as users see it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kind {
    Bool,
    Integer,
    Number,
    Text,
    Choice(Vec<&'static str>),
    List(Box<Kind>),
}

impl Kind {
    pub fn describe(&self) -> String {
        match self {
            Self::Bool => "true or false".into(),
            Self::Integer => "a whole number".into(),
            Self::Number => "a number".into(),
            Self::Text => "a string".into(),
            Self::Choice(names) => format!("one of {}", names.join(", ")),
            Self::List(item) => format!("a list, each {}", item.describe()),
        }
    }

    /// The error for a value of another kind.
    fn refuse(&self, value: &Toml) -> Error {
        let quoted = value.is_str() && matches!(self, Self::Bool | Self::Integer | Self::Number);
        let help =
            format!("write {}{}", self.describe(), if quoted { ", without quotes" } else { "" });
        Error::input(format!("is not {}", self.describe())).with_help(help)
    }
}

pub(crate) trait Value: Sized {
    fn kind() -> Kind;

    /// An error's message completes "`key = value` ...".
    fn from_toml(value: &Toml) -> Result<Self>;

    /// `None` leaves the key out.
    fn to_toml(&self) -> Option<Toml>;
}

macro_rules! integer_values {
    ($($int:ty),+) => {$(
        impl Value for $int {
            fn kind() -> Kind {
                Kind::Integer
            }

            fn from_toml(value: &Toml) -> Result<Self> {
                let number = value.as_integer().ok_or_else(|| Kind::Integer.refuse(value))?;
                number.try_into().map_err(|_| {
                    Error::input("is out of range").with_help(format!("use {} to {}", Self::MIN, Self::MAX))
                })
            }

            fn to_toml(&self) -> Option<Toml> {
                // A number too large for TOML stays out of every range.
                Some(i64::try_from(*self).map_or(Toml::Float(*self as f64), Toml::Integer))
            }
        }
    )+};
}
integer_values!(usize, u32, u64, i32, i64);

macro_rules! plain_values {
    ($($type:ty: $kind:ident, $read:expr;)+) => {$(
        impl Value for $type {
            fn kind() -> Kind {
                Kind::$kind
            }

            fn from_toml(value: &Toml) -> Result<Self> {
                let read: fn(&Toml) -> Option<Self> = $read;
                read(value).ok_or_else(|| Kind::$kind.refuse(value))
            }

            fn to_toml(&self) -> Option<Toml> {
                Some(self.clone().into())
            }
        }
    )+};
}
plain_values! {
    bool: Bool, Toml::as_bool;
    f64: Number, |value| value.as_float().or(value.as_integer().map(|n| n as f64)).filter(|x| x.is_finite());
    String: Text, |value| value.as_str().map(str::to_owned);
}

impl<T: Choice> Value for T {
    fn kind() -> Kind {
        Kind::Choice(T::names())
    }

    fn from_toml(value: &Toml) -> Result<Self> {
        let name = value.as_str().map_or_else(|| value.to_string(), |name| name.trim().to_owned());
        T::from_name(&name)
            .ok_or_else(|| Self::kind().refuse(value).with_help(suggest(&name, T::names())))
    }

    fn to_toml(&self) -> Option<Toml> {
        Some(self.name().into())
    }
}

impl<T: Value> Value for Option<T> {
    fn kind() -> Kind {
        T::kind()
    }

    fn from_toml(value: &Toml) -> Result<Self> {
        T::from_toml(value).map(Some)
    }

    fn to_toml(&self) -> Option<Toml> {
        self.as_ref()?.to_toml()
    }
}

impl<T: Value> Value for Vec<T> {
    fn kind() -> Kind {
        Kind::List(Box::new(T::kind()))
    }

    /// A single value is a list of one.
    fn from_toml(value: &Toml) -> Result<Self> {
        let item = |item: &Toml| {
            T::from_toml(item).map_err(|error| match value.is_array() {
                true => error.prefixed(format!("holds {item}, which")),
                false => error,
            })
        };
        value
            .as_array()
            .map_or(std::slice::from_ref(value), Vec::as_slice)
            .iter()
            .map(item)
            .collect()
    }

    fn to_toml(&self) -> Option<Toml> {
        Some(Toml::Array(self.iter().filter_map(T::to_toml).collect()))
    }
}
