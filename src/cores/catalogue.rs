//! The list of cores, and their types erased for the command line.

use std::sync::Arc;

use toml::Table;

use super::contract::{Core, Listed};
use super::job::{Input, Job};
use super::parameters::Spec;
use super::rules::{self, Preset};
use crate::error::suggest;
use crate::{Error, Result};

pub(crate) static CATALOGUE: &[Entry] = &[
    Entry::of::<super::PriorityEncoder>(),
    Entry::of::<super::MaxTree>(),
    Entry::of::<super::Popcount>(),
    Entry::of::<super::FnvHash>(),
    Entry::of::<super::BloomIndex>(),
    Entry::of::<super::BloomFilter>(),
    Entry::of::<super::Multiplier>(),
    Entry::of::<super::MatrixUnit>(),
    Entry::of::<super::MatrixSystem>(),
    Entry::of::<super::SwapLearner>(),
    Entry::of::<super::NeuralArray>(),
    Entry::of::<super::DataGenerator>(),
    Entry::of::<super::Cam>(),
    Entry::of::<super::SemanticComparator>(),
    Entry::of::<super::NearestMemory>(),
    Entry::of::<super::SearchMemory>(),
    Entry::of::<super::DataCache>(),
    Entry::of::<super::CamCache>(),
    Entry::of::<super::FetchCache>(),
];

/// A checked core, with the warnings about it.
pub(crate) type Built = (Arc<dyn Core>, Vec<String>);

pub(crate) struct Entry {
    pub name: &'static str,
    pub about: &'static str,
    pub source: &'static str,
    pub presets: &'static [Preset],
    #[cfg_attr(not(test), expect(dead_code))]
    pub samples: &'static [&'static str],
    pub latency_key: Option<&'static str>,
    pub inputs: &'static [Input],
    pub specs: fn() -> Vec<Spec>,
    /// Every key that has a default, whether or not it acts in the default core.
    pub defaults: fn() -> Table,
    pub build: fn(&Table) -> Result<Built>,
    pub run: fn(&mut Job) -> Result<()>,
}

impl Entry {
    const fn of<C: Listed>() -> Self {
        Self {
            name: C::NAME,
            about: C::ABOUT,
            source: C::SOURCE,
            presets: C::PRESETS,
            samples: C::SAMPLES,
            latency_key: C::LATENCY_KEY,
            inputs: C::INPUTS,
            specs: C::specs,
            defaults: || {
                rules::resolve::<C>(&Table::new()).map(|(core, _)| core.table()).unwrap_or_default()
            },
            build: |settings| {
                rules::resolve::<C>(settings)
                    .map(|(core, rules)| (Arc::new(core) as _, rules.warnings))
            },
            run: C::run,
        }
    }
}

/// Letter case is ignored.
pub(crate) fn find(name: &str) -> Result<&'static Entry> {
    CATALOGUE.iter().find(|entry| entry.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
        Error::input(format!("there is no core `{}`", name.escape_debug()))
            .with_help(suggest(name, CATALOGUE.iter().map(|entry| entry.name)))
    })
}
