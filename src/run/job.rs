//! What a core's run works with.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;

use serde_json::Value as Json;
use toml::Table;

use super::{Export, Player, Results};
use crate::base::progress;
use crate::bench::{self, Log, Marks, Simulator, Vectors};
use crate::data::table::{self, Dialect};
use crate::design::{Design, Listed};
use crate::params::common::Common;
use crate::params::rules;
use crate::{Error, Host, Result, StreamPorts};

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
    /// Whether it holds samples, which an export of the set-up alone does without.
    pub is_samples: bool,
}

impl Input {
    pub const fn required(flag: &'static str, value: &'static str, help: &'static str) -> Self {
        Self { flag, value, help, required: true, is_table: false, is_samples: false }
    }

    pub const fn optional(flag: &'static str, value: &'static str, help: &'static str) -> Self {
        Self { flag, value, help, required: false, is_table: false, is_samples: false }
    }

    pub const fn samples(self) -> Self {
        Self { is_samples: true, ..self }
    }

    pub const fn table(self) -> Self {
        Self { is_table: true, ..self }
    }
}

/// What gives a run's answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Engine {
    Simulated(Simulator),
    /// The golden model alone.
    Model,
}

/// The beats of a run. With [`Engine::Model`] they are the vectors' own, and have no clocks.
pub(crate) struct Played {
    pub log: Log,
    pub cycles: Option<u64>,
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
    engine: Engine,
    pub results: Results,
    pub export: Option<Export>,
    warned: RefCell<BTreeSet<String>>,
}

impl Job {
    pub fn new(
        name: &str,
        settings: &Table,
        inputs: BTreeMap<&'static str, Vec<OsString>>,
        engine: Engine,
        results: Results,
    ) -> Result<Self> {
        let (mut common, settings) = Common::split(settings)?;
        // A run gives the core's own results and clocks, whatever bus the design has.
        if std::mem::take(&mut common.host).bus != Host::None {
            common.options.stream_ports = StreamPorts::Plain;
        }
        Ok(Self {
            name: name.to_owned(),
            common,
            settings,
            patience: None,
            is_from_file: false,
            keeps_sizes: false,
            dialects: BTreeMap::new(),
            inputs,
            engine,
            results,
            export: None,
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
        if needed > current && (self.keeps_sizes || self.is_export()) {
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

    /// Whether the model answers alone. The vectors must then give every field that is read back.
    pub fn is_model(&self) -> bool {
        self.engine == Engine::Model
    }

    /// Whether the job goes to a C header too. Its vectors must then mark where the set-up ends.
    pub fn is_export(&self) -> bool {
        self.export.is_some()
    }

    /// Lets the model answer alone, whatever simulator was chosen.
    pub fn use_model(&mut self) {
        self.engine = Engine::Model;
    }

    /// Plays the vectors that `stimulus` writes, once and without stalls. Only the `logged` channels
    /// are in the outcome's log. The clocks add to the `cycles` statistic.
    pub fn simulate<C: Listed>(
        &mut self,
        core: &C,
        logged: &[&str],
        stimulus: impl FnOnce(&mut Vectors) -> Result<()>,
    ) -> Result<Played> {
        let design = Design {
            name: self.name.clone(),
            core: Arc::new(core.clone()),
            common: self.common.clone(),
        };
        self.export.iter().try_for_each(|export| export.check(&design))?;
        let mut marks = Marks::default();
        let played = self.play(&design, logged, |vectors| {
            stimulus(vectors).map(|()| marks = std::mem::take(&mut vectors.marks))
        })?;
        self.export.iter_mut().try_for_each(|export| export.record(&played.log, &marks))?;
        Ok(played)
    }

    fn play(
        &mut self,
        design: &Design,
        logged: &[&str],
        stimulus: impl FnOnce(&mut Vectors) -> Result<()>,
    ) -> Result<Played> {
        let Engine::Simulated(simulator) = self.engine else {
            self.count_clocks(None);
            return Ok(Played {
                log: bench::unplayed(&design.subject()?, stimulus)?,
                cycles: None,
            });
        };
        let mut test = design.test().simulator(simulator).steady();
        test.patience = self.patience;
        test.plan.logged = Some(logged.iter().map(|&name| name.to_owned()).collect());
        let outcome = test.play(stimulus)?;
        self.count_clocks(Some((outcome.simulator, outcome.cycles)));
        Ok(Played { log: outcome.log, cycles: Some(outcome.cycles) })
    }

    /// Adds a simulation to the statistics, or says that the model answered alone.
    fn count_clocks(&mut self, played: Option<(Simulator, u64)>) {
        let earlier = self.results.stats.get("cycles").and_then(Json::as_u64).unwrap_or(0);
        self.stat("cycles", played.map(|(_, cycles)| earlier + cycles));
        self.stat(
            "simulator",
            played.map_or("model".into(), |(simulator, _)| simulator.to_string()),
        );
    }

    /// For a job too long for [`simulate`](Self::simulate), or one of several at once.
    pub fn player(&self) -> Player {
        let simulator = match self.engine {
            Engine::Simulated(simulator) => Some(simulator),
            Engine::Model => None,
        };
        Player::new(&self.name, &self.common, simulator)
    }

    /// Adds what `player` has played to the statistics.
    pub fn count(&mut self, player: Player) {
        self.count_clocks(player.played);
    }

    /// The CSV's header. Without one, and without results, the statistics are the CSV.
    pub fn columns<S: ToString>(&mut self, names: impl IntoIterator<Item = S>) {
        self.results.columns = names.into_iter().map(|name| name.to_string()).collect();
    }

    /// Adds a result, a JSON object. Its CSV row is its values in order, with lists spread out.
    pub fn result(&mut self, result: &Json) -> Result<()> {
        self.result_with_row(result, result)
    }

    /// Adds a result whose CSV row comes from `row`.
    pub fn result_with_row(&mut self, result: &Json, row: &Json) -> Result<()> {
        self.results.push(result, row)
    }

    /// Sets a statistic of the whole run.
    pub fn stat(&mut self, name: &str, value: impl Into<Json>) {
        self.results.stats.insert(name.to_owned(), value.into());
    }
}
