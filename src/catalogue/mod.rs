//! The list of cores, and their types erased for the command line.

pub(crate) mod clock;
mod configured;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use toml::Table;

use crate::base::error::suggest;
use crate::cores;
use crate::design::Core;
#[cfg(not(feature = "cli"))]
use crate::design::Listed as Catalogued;
use crate::params::rules::{self, Preset};
use crate::params::spec::Spec;
#[cfg(feature = "cli")]
use crate::run::{Input, Job, Runnable as Catalogued};
use crate::{Error, Result};

pub(crate) static CATALOGUE: &[Entry] = &[
    Entry::of::<cores::PriorityEncoder>(),
    Entry::of::<cores::MaxTree>(),
    Entry::of::<cores::Popcount>(),
    Entry::of::<cores::FnvHash>(),
    Entry::of::<cores::BloomIndex>(),
    Entry::of::<cores::BloomFilter>(),
    Entry::of::<cores::Multiplier>(),
    Entry::of::<cores::MatrixUnit>(),
    Entry::of::<cores::MatrixSystem>(),
    Entry::of::<cores::SwapLearner>(),
    Entry::of::<cores::NeuralArray>(),
    Entry::of::<cores::DataGenerator>(),
    Entry::of::<cores::Cam>(),
    Entry::of::<cores::SemanticComparator>(),
    Entry::of::<cores::NearestMemory>(),
    Entry::of::<cores::SearchMemory>(),
    Entry::of::<cores::DataCache>(),
    Entry::of::<cores::CamCache>(),
    Entry::of::<cores::FetchCache>(),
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
    #[cfg(feature = "cli")]
    pub inputs: &'static [Input],
    pub specs: fn() -> Vec<Spec>,
    /// Every key that has a default, whether or not it acts in the default core.
    pub defaults: fn() -> Table,
    pub build: fn(&Table) -> Result<Built>,
    #[cfg(feature = "cli")]
    pub run: fn(&mut Job) -> Result<()>,
}

impl Entry {
    const fn of<C: Catalogued>() -> Self {
        Self {
            name: C::NAME,
            about: C::ABOUT,
            source: C::SOURCE,
            presets: C::PRESETS,
            samples: C::SAMPLES,
            latency_key: C::LATENCY_KEY,
            #[cfg(feature = "cli")]
            inputs: C::INPUTS,
            specs: C::specs,
            defaults: || {
                rules::resolve::<C>(&Table::new()).map(|(core, _)| core.table()).unwrap_or_default()
            },
            build: |settings| {
                rules::resolve::<C>(settings)
                    .map(|(core, rules)| (Arc::new(core) as _, rules.warnings))
            },
            #[cfg(feature = "cli")]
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
