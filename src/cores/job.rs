//! One `coreloom run`: the user's inputs and settings in, a simulation, and rows of results out.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;

use serde_json::{Map, Value as Json};
use toml::Table;

use super::contract::Listed;
use super::design::{Common, Design};
use super::rules;
use crate::bench::{Outcome, Simulator, Vectors};
use crate::data::table::{self, Dialect};
use crate::error::IoContext;
use crate::{Error, Result, progress};

/// Something that `run` takes for a core: `--flag VALUE`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Input {
    /// Empty for the arguments without a flag, of which there may be many.
    pub flag: &'static str,
    /// What help calls the value; empty for a switch.
    pub value: &'static str,
    pub help: &'static str,
    pub required: bool,
    /// Whether it names a table of numbers, which [`Job::table`] reads.
    pub is_table: bool,
}

impl Input {
    pub const fn required(flag: &'static str, value: &'static str, help: &'static str) -> Self {
        Self { flag, value, help, required: true, is_table: false }
    }

    pub const fn optional(flag: &'static str, value: &'static str, help: &'static str) -> Self {
        Self { flag, value, help, required: false, is_table: false }
    }

    pub const fn table(self) -> Self {
        Self { is_table: true, ..self }
    }
}

pub(crate) struct Job {
    name: String,
    common: Common,
    /// The core's own keys, as the user set them.
    pub settings: Table,
    /// The clocks without a beat to allow, where the user's data needs more than the stimulus.
    pub patience: Option<u64>,
    /// Whether the settings are those of a design in a file.
    pub is_from_file: bool,
    /// Makes [`raise`](Self::raise) refuse, because the run exports for the design as it is.
    pub keeps_sizes: bool,
    /// What the user has said about each table, by flag.
    pub dialects: BTreeMap<&'static str, Dialect>,
    /// By flag. A switch that is on has no values.
    inputs: BTreeMap<&'static str, Vec<OsString>>,
    simulator: Simulator,
    json: bool,
    columns: Vec<String>,
    /// Results wait on disk, so that a run that fails prints none and a long one needs no memory.
    spool: BufWriter<File>,
    rows: u64,
    stats: Map<String, Json>,
    warned: RefCell<BTreeSet<String>>,
}

impl Job {
    pub fn new(
        name: &str,
        settings: &Table,
        inputs: BTreeMap<&'static str, Vec<OsString>>,
        simulator: Simulator,
        json: bool,
    ) -> Result<Self> {
        let (common, settings) = Common::split(settings)?;
        let spool =
            BufWriter::new(tempfile::tempfile().or_cannot("write in", &std::env::temp_dir())?);
        let (name, columns, stats) = (name.to_owned(), Vec::new(), Map::new());
        Ok(Self {
            name,
            common,
            settings,
            patience: None,
            is_from_file: false,
            keeps_sizes: false,
            dialects: BTreeMap::new(),
            inputs,
            simulator,
            json,
            columns,
            spool,
            rows: 0,
            stats,
            warned: RefCell::default(),
        })
    }

    /// Every value of an input; with `""`, the arguments without a flag.
    pub fn paths(&self, flag: &str) -> Vec<PathBuf> {
        self.inputs.get(flag).into_iter().flatten().map(PathBuf::from).collect()
    }

    /// The value of an optional input.
    pub fn optional_path(&self, flag: &str) -> Option<PathBuf> {
        self.paths(flag).pop()
    }

    /// The value of an input that is needed now.
    pub fn path(&self, flag: &str) -> Result<PathBuf> {
        self.optional_path(flag)
            .ok_or_else(|| Error::input(format!("--{flag} is missing")).with_help("see `--help`"))
    }

    /// The reader of an optional table.
    pub fn optional_table(&self, flag: &str) -> Option<table::Reader> {
        self.table(flag).ok()
    }

    /// The reader of a table that is needed now.
    pub fn table(&self, flag: &str) -> Result<table::Reader> {
        let dialect = self.dialects.get(flag).copied().unwrap_or_default();
        Ok(table::Reader::new(self.path(flag)?, dialect))
    }

    /// The value of an input that is a word or a phrase.
    pub fn text(&self, flag: &str) -> Result<Option<String>> {
        let text = |path: PathBuf| {
            path.into_os_string()
                .into_string()
                .map_err(|_| Error::input(format!("--{flag} is not UTF-8")))
        };
        self.optional_path(flag).map(text).transpose()
    }

    /// The value of an input that is a whole number in `range`.
    pub fn number(&self, flag: &str, range: RangeInclusive<u64>) -> Result<Option<u64>> {
        let parse = |text: String| {
            text.trim().parse().ok().filter(|number| range.contains(number)).ok_or_else(|| {
                let (low, high) = (range.start(), range.end());
                Error::input(format!("--{flag} {} is not a number that fits", text.escape_debug()))
                    .with_help(format!("give a whole number from {low} to {high}"))
            })
        };
        self.text(flag)?.map(parse).transpose()
    }

    /// Whether a switch is on.
    pub fn switch(&self, flag: &str) -> bool {
        self.inputs.contains_key(flag)
    }

    /// Raises the size `key` from `current` to what the data needs, and says so; `why` names that
    /// need. A size that the user set is refused instead.
    pub fn raise(&mut self, key: &str, current: usize, needed: usize, why: &str) -> Result<()> {
        if needed > current && self.keeps_sizes {
            let cause =
                format!("{key} = {current} is too small for {why}, and an export raises no size");
            return rules::refuse(
                key,
                cause,
                format!("set {key} = {needed} or more in the design"),
            );
        }
        if needed > current && self.settings.contains_key(key) {
            let cause = format!("{key} = {current} is too small for {why}");
            return rules::refuse(
                key,
                cause,
                format!("set {key} to {needed} or more, or leave it out"),
            );
        }
        if needed > current {
            progress::note(format!("note: {key} raised from {current} to {needed} for {why}"));
            self.settings.insert(key.to_owned(), (needed as i64).into());
        }
        Ok(())
    }

    /// The checked core. Each warning goes to the user once.
    pub fn core<C: Listed>(&self) -> Result<C> {
        let (core, rules) = rules::resolve(&self.settings)?;
        let mut warned = self.warned.borrow_mut();
        for text in rules.warnings.into_iter().filter(|text| warned.insert(text.clone())) {
            progress::note(format!("warning: {text}"));
        }
        Ok(core)
    }

    /// Plays the vectors that `stimulus` writes, once and without stalls. Only the `logged` channels
    /// are in the outcome's log. The clocks add to the `cycles` statistic.
    pub fn simulate<C: Listed>(
        &mut self,
        core: &C,
        logged: &[&str],
        stimulus: impl FnOnce(&mut Vectors) -> Result<()>,
    ) -> Result<Outcome> {
        let design = Design {
            name: self.name.clone(),
            core: Arc::new(core.clone()),
            common: self.common.clone(),
        };
        let mut test = design.test().simulator(self.simulator).steady();
        test.patience = self.patience;
        test.plan.logged = Some(logged.iter().map(|&name| name.to_owned()).collect());
        let outcome = test.play(stimulus)?;
        let earlier = self.stats.get("cycles").and_then(Json::as_u64).unwrap_or(0);
        self.stat("cycles", earlier + outcome.cycles);
        self.stat("simulator", outcome.simulator.to_string());
        Ok(outcome)
    }

    /// The CSV's header. Without one, and without results, the statistics are the CSV.
    pub fn columns<S: ToString>(&mut self, names: impl IntoIterator<Item = S>) {
        self.columns = names.into_iter().map(|name| name.to_string()).collect();
    }

    /// Adds a result, a JSON object. Its CSV row is its values in order, with lists spread out.
    pub fn result(&mut self, result: &Json) -> Result<()> {
        self.result_with_row(result, result)
    }

    /// Adds a result whose CSV row comes from `row`.
    pub fn result_with_row(&mut self, result: &Json, row: &Json) -> Result<()> {
        self.rows += 1;
        let written = match self.json {
            true => write!(self.spool, "{}\n{result}", if self.rows > 1 { "," } else { "" }),
            false => write_row(&mut self.spool, row),
        };
        written.or_cannot("write in", &std::env::temp_dir())
    }

    /// Sets a statistic of the whole run.
    pub fn stat(&mut self, name: &str, value: impl Into<Json>) {
        self.stats.insert(name.to_owned(), value.into());
    }

    /// Prints the results to `out`. Beside CSV, the statistics are notes.
    pub fn print(self, out: &mut impl Write) -> io::Result<()> {
        let mut spool = self.spool.into_inner()?;
        spool.rewind()?;
        if self.json {
            write!(out, "{{\"results\": [")?;
            io::copy(&mut spool, out)?;
            return writeln!(out, "\n], \"stats\": {}}}", Json::Object(self.stats));
        }
        if self.columns.is_empty() && self.rows == 0 {
            let heads = |(name, value): (&String, &Json)| match value {
                Json::Array(items) => (0..items.len()).map(|i| format!("{name}_{i}")).collect(),
                _ => Json::from(name.as_str()),
            };
            write_row(out, &self.stats.iter().map(heads).collect())?;
            return write_row(out, &Json::Object(self.stats));
        }
        if !self.columns.is_empty() {
            write_row(out, &self.columns.into())?;
        }
        io::copy(&mut spool, out)?;
        out.flush()?;
        for (name, value) in &self.stats {
            progress::note(format!(
                "{name}: {}",
                value.as_str().map_or_else(|| value.to_string(), str::to_owned)
            ));
        }
        Ok(())
    }
}

pub(crate) fn write_row(out: &mut impl Write, row: &Json) -> io::Result<()> {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
    writer.write_record(cells(row))?;
    out.write_all(&writer.into_inner().map_err(csv::IntoInnerError::into_error)?)
}

fn cells(value: &Json) -> Vec<String> {
    match value {
        Json::Array(items) => items.iter().flat_map(cells).collect(),
        Json::Object(fields) => fields.values().flat_map(cells).collect(),
        Json::Null => vec![String::new()],
        // A spreadsheet would run such text as a formula.
        Json::String(text)
            if text.starts_with(['=', '+', '-', '@', '\t', '\r'])
                && text.parse::<f64>().is_err() =>
        {
            vec![format!("'{text}")]
        }
        Json::String(text) => vec![text.clone()],
        other => vec![other.to_string()],
    }
}
