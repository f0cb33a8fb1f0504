//! `--compare`: several designs on one trace, as a table and a chart.

use std::path::PathBuf;

use serde_json::Value as Json;
use toml::Table;

use super::{COMPARE, Needs, PLOT, Stats, Traced, rounded, total};
use crate::params::rules;
use crate::plot::{self, Bars};
use crate::run::Job;
use crate::{Error, Result};

const MOST_DESIGNS: usize = 32;
const COLUMNS: [&str; 8] = [
    "design",
    "accesses",
    "misses",
    "miss_rate",
    "reads_per_access",
    "stall_cycles",
    "energy_per_access",
    "relative_energy",
];

/// The designs of a run, each with its label and its settings.
pub(super) struct Entries {
    designs: Vec<(String, Table)>,
    compared: bool,
    plot: Option<PathBuf>,
}

impl Entries {
    /// Checks all that can be checked before the trace is read.
    pub fn new<C: Traced>(job: &Job) -> Result<Self> {
        let (list, plot) = (job.text(COMPARE.flag)?, job.optional_path(PLOT.flag));
        plot.as_deref().map_or(Ok(()), |path| plot::SVG.check(path))?;
        let mut entries = Self { designs: Vec::new(), compared: list.is_some(), plot };
        let Some(list) = list else {
            entries.designs.push((C::NAME.to_owned(), job.settings.clone()));
            return Ok(entries);
        };
        for label in list.split(',').map(str::trim).filter(|label| !label.is_empty()) {
            let mut settings = job.settings.clone();
            for word in label.split('+') {
                let (key, text) = word.split_once('=').unwrap_or(("preset", word));
                let value = text.trim().parse().unwrap_or_else(|_| text.trim().into());
                settings.insert(key.trim().to_owned(), value);
            }
            rules::resolve::<C>(&settings).map_err(|error| entries.blame(label, error))?;
            entries.designs.push((label.to_owned(), settings));
        }
        if !(1..=MOST_DESIGNS).contains(&entries.designs.len()) {
            let error = Error::input(format!("--compare names {} designs", entries.designs.len()));
            return Err(error.with_help(format!("name 1 to {MOST_DESIGNS}, with commas between")));
        }
        Ok(entries)
    }

    /// The designs, with the settings that the user left open as the traces need them.
    pub fn fit<C: Traced>(&self, job: &mut Job, needs: &Needs) -> Result<Vec<C>> {
        let fit = |(label, settings): &(String, Table)| {
            job.settings = settings.clone();
            C::fit(job, needs).and_then(|()| job.core()).map_err(|error| self.blame(label, error))
        };
        self.designs.iter().map(fit).collect()
    }

    fn blame(&self, label: &str, error: Error) -> Error {
        if self.compared { error.at(format!("--compare {}", label.escape_debug())) } else { error }
    }

    pub fn report(&self, job: &mut Job, results: Vec<Stats>, unit: &str) -> Result<()> {
        if let Some(path) = &self.plot {
            let panel = |title: &str, unit: &str, name: &str, scale: f64| {
                let value = |stats| scale * total(stats, name) / total(stats, "accesses");
                let values = results.iter().map(value).collect();
                Bars { title: title.into(), unit: unit.into(), values }
            };
            let mut panels = vec![
                panel("Modelled energy", &format!("{unit} per access"), "energy", 1.0),
                panel("Data ways read", "per access", "data_reads", 1.0),
                panel("Misses", "% of accesses", "misses", 100.0),
                panel("Stalls", "clocks per access", "stall_cycles", 1.0),
            ];
            // The model alone knows no stalls.
            panels.retain(|panel| !panel.values.iter().any(|value| value.is_nan()));
            let labels: Vec<&str> = self.designs.iter().map(|(label, _)| &**label).collect();
            plot::bars(path, &labels, &panels)?;
        }
        if !self.compared {
            results.into_iter().flatten().for_each(|(name, value)| job.stat(&name, value));
            return Ok(());
        }
        job.columns(COLUMNS);
        let first = total(&results[0], "energy_per_access");
        for ((label, _), stats) in self.designs.iter().zip(results) {
            let relative = rounded(total(&stats, "energy_per_access") / first);
            let mut row = Stats::from_iter([("design".to_owned(), label.as_str().into())]);
            row.extend(stats.into_iter().chain([("relative_energy".to_owned(), relative)]));
            let cells: Json = COLUMNS.iter().map(|&column| row[column].clone()).collect();
            job.result_with_row(&Json::Object(row), &cells)?;
        }
        Ok(())
    }
}
