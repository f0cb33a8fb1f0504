//! The flags of `run` that settle how its tables are read.

use std::collections::BTreeMap;

use crate::base::choice::{Choice, choice};
use crate::base::error::{shown, suggest};
use crate::data::table::{Dialect, Radix};
use crate::{Error, Result};

#[derive(clap::Args)]
pub(super) struct TableFlags {
    /// Whether a table's first row is a header; INPUT=yes is for the table of that flag alone
    #[arg(long, value_name = "yes|no")]
    header: Vec<String>,
    /// Whether a table's first column is an index, and not data; or INPUT=yes
    #[arg(long, value_name = "yes|no")]
    index: Vec<String>,
    /// The base of a table's numbers that have no 0x or 0b; or INPUT=16
    #[arg(long, value_name = "2|10|16")]
    radix: Vec<String>,
}

choice! {
    enum Answer {
        Yes = "yes",
        No = "no",
    }
}

impl TableFlags {
    /// What these flags say about each of the run's `tables`.
    pub fn dialects(&self, tables: &[&'static str]) -> Result<BTreeMap<&'static str, Dialect>> {
        let header = Setting::<Answer>::parse("--header", &self.header, tables)?;
        let index = Setting::<Answer>::parse("--index", &self.index, tables)?;
        let radix = Setting::<Radix>::parse("--radix", &self.radix, tables)?;
        let dialect = |table: &str| Dialect {
            header: header.of(table).map(|answer| answer == Answer::Yes),
            insists: tables.len() == 1 || header.own.contains_key(table),
            index: index.of(table).map(|answer| answer == Answer::Yes),
            radix: radix.of(table),
        };
        Ok(tables.iter().map(|&table| (table, dialect(table))).collect())
    }
}

/// A flag's value for all tables, and for those that have their own.
struct Setting<'a, T> {
    common: Option<T>,
    own: BTreeMap<&'a str, T>,
}

impl<'a, T: Choice> Setting<'a, T> {
    fn parse(flag: &str, values: &'a [String], tables: &[&str]) -> Result<Self> {
        let mut setting = Self { common: None, own: BTreeMap::new() };
        for text in values {
            let (table, word) =
                text.split_once('=').map_or((None, &**text), |it| (Some(it.0), it.1));
            let value = T::from_name(word.trim()).ok_or_else(|| {
                let error = Error::input(format!("`{}` is not a value of {flag}", shown(word)));
                error.with_help(format!("choose from {}", T::names().join(", ")))
            })?;
            match table {
                None => setting.common = Some(value),
                Some(table) if tables.contains(&table) => drop(setting.own.insert(table, value)),
                Some(table) => {
                    let error = Error::input(format!("this run has no table `{}`", shown(table)));
                    return Err(error.at(flag).with_help(suggest(table, tables.iter().copied())));
                }
            }
        }
        Ok(setting)
    }

    fn of(&self, table: &str) -> Option<T> {
        self.own.get(table).copied().or(self.common)
    }
}
