//! Energy models: prices for a run's counters. `docs/caches.md` defines their files.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;
use toml::{Table, Value as Toml};

use super::{ENERGY, Stats, Traced, by_way, rounded, total};
use crate::base::choice::Choice;
use crate::base::error::suggest;
use crate::base::progress;
use crate::cores::caches::Event;
use crate::data::text;
use crate::params::spec::{Spec, assignment};
use crate::params::value::Kind;
use crate::run::Job;
use crate::{Error, Result};

macro_rules! models {
    ($($name:literal),+) => {
        &[$(($name, include_str!(concat!("../../../../energy/", $name, ".toml")))),+]
    };
}
const MODELS: &[(&str, &str)] = models!(
    "holiswap",
    "selective_dm",
    "embedded_way",
    "wadd",
    "okabe",
    "sawp",
    "wp_btb",
    "footprint",
    "filter",
    "bits"
);
/// It covers every design.
const FALLBACK: &str = "bits";
const LARGEST_FILE: usize = 1 << 16;
/// What a core works out from its counters and its sizes.
const DERIVED: [&str; 9] = [
    "instructions",
    "stall_cycles",
    "tag_bits_read",
    "data_bits_read",
    "data_bits_written",
    "cam_bits_searched",
    "line_bits_read",
    "whole_reads",
    "btb_branch_reads",
];

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct EnergyModel {
    #[serde(skip)]
    name: String,
    pub unit: String,
    /// The designs that the prices hold for.
    #[serde(default)]
    covers: Table,
    energy: Vec<Prices>,
    #[serde(default)]
    delay: Vec<Prices>,
}

#[derive(Clone, Debug, Deserialize)]
struct Prices {
    /// The designs that this group applies to.
    #[serde(default)]
    when: Table,
    #[serde(flatten)]
    each: BTreeMap<String, Toml>,
}

fn listed(value: &Toml) -> &[Toml] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

fn number(value: &Toml) -> Option<f64> {
    value.as_float().or(value.as_integer().map(|n| n as f64)).filter(|x| x.is_finite())
}

/// The first of `conditions` that `design` does not meet. Each is a key with one value or a list.
fn unmet<'a>(conditions: &'a Table, design: &Table) -> Option<(&'a String, &'a Toml)> {
    let same = |a: &Toml, b: &Toml| a.to_string().eq_ignore_ascii_case(&b.to_string());
    conditions.iter().find(|(key, allowed)| {
        !design.get(*key).is_some_and(|own| listed(allowed).iter().any(|value| same(value, own)))
    })
}

/// How to mend a condition on `spec`'s key, if it has a value of the wrong kind or no legal one.
fn never_met(spec: &Spec, allowed: &Toml) -> Option<String> {
    let fault = |value: &Toml| match (&spec.kind, value) {
        (Kind::Bool, Toml::Boolean(_)) | (Kind::Integer, Toml::Integer(_)) => None,
        (Kind::Choice(names), Toml::String(name)) => {
            let is_known = names.iter().any(|known| known.eq_ignore_ascii_case(name));
            (!is_known).then(|| suggest(name, names.iter().copied()))
        }
        (kind, _) => Some(format!("write {}", kind.describe())),
    };
    let in_range = |value: &Toml| {
        spec.range
            .zip(number(value))
            .is_none_or(|((low, high), number)| (low..=high).contains(&number))
    };
    let values = listed(allowed);
    values
        .iter()
        .find_map(fault)
        .or_else(|| (!values.iter().any(in_range)).then(|| format!("use {}", spec.legal())))
}

impl EnergyModel {
    fn parse<C: Traced>(name: &str, text: &str) -> Result<Self> {
        let model: Self = toml::from_str(text).map_err(|cause| {
            let line = cause.span().map_or(1, |span| text[..span.start].split('\n').count());
            let error = Error::input(format!("this is no energy model: {}", cause.message()));
            error.at(format!("{name}:{line}")).with_help("start from a copy of a file in energy/")
        })?;
        let wrong = |cause: String, help: String| Err(Error::input(cause).at(name).with_help(help));
        let groups = || model.energy.iter().chain(&model.delay);
        let keys: Vec<&str> = C::specs().iter().map(|spec| spec.key).collect();
        let mut conditions =
            model.covers.keys().chain(groups().flat_map(|group| group.when.keys()));
        if let Some(key) = conditions.find(|key| !keys.contains(&key.as_str())) {
            let cause = format!("{} has no key `{}`", C::NAME, key.escape_debug());
            return wrong(cause, suggest(key, keys));
        }
        let specs = C::specs();
        for (key, allowed) in groups().flat_map(|group| &group.when) {
            let spec = specs.iter().find(|spec| spec.key == key).expect("the keys are checked");
            if let Some(help) = never_met(spec, allowed) {
                return wrong(
                    format!("no design meets `when` with {}", assignment(key, allowed)),
                    help,
                );
            }
        }
        let known: Vec<&str> = Event::names().into_iter().chain(DERIVED).collect();
        for (counter, price) in groups().flat_map(|group| &group.each) {
            if !known.contains(&counter.as_str()) {
                let cause = format!("there is no counter `{}`", counter.escape_debug());
                return wrong(cause, suggest(counter, known));
            }
            let per_way = Event::from_name(counter).is_some_and(Event::is_per_way);
            let numbers = listed(price).iter().all(|price| number(price).is_some());
            if !numbers || listed(price).is_empty() || price.is_array() && !per_way {
                let help = "write a number; a counter of each way also takes a list of numbers";
                return wrong(format!("{} is no price", assignment(counter, price)), help.into());
            }
        }
        Ok(Self { name: name.to_owned(), ..model })
    }

    fn built_in<C: Traced>(name: &str) -> Option<Result<Self>> {
        let mut own = C::ENERGY_MODELS.iter().chain([&FALLBACK]);
        let name = own.find(|own| own.eq_ignore_ascii_case(name))?;
        MODELS.iter().find(|model| model.0 == *name).map(|model| Self::parse::<C>(name, model.1))
    }

    /// Adds the modelled `energy`, and `delay` if the model has one.
    pub fn price(&self, design: &Table, stats: &mut Stats) {
        for (name, groups) in [("energy", &self.energy), ("delay", &self.delay)] {
            let groups: Vec<_> =
                groups.iter().filter(|g| unmet(&g.when, design).is_none()).collect();
            // Ways past the end of a list of prices take its last.
            let cost = |(counter, price): (&String, &Toml)| {
                let prices = listed(price).iter().chain(listed(price).last().into_iter().cycle());
                by_way(stats, counter)
                    .zip(prices.filter_map(number))
                    .map(|(n, p)| n * p)
                    .sum::<f64>()
            };
            let sum: f64 = groups.iter().flat_map(|group| &group.each).map(cost).sum();
            if name == "energy" || !groups.is_empty() {
                let each = rounded(sum / total(stats, "accesses"));
                stats.extend([
                    (name.to_owned(), rounded(sum)),
                    (format!("{name}_per_access"), each),
                ]);
            }
        }
    }

    pub fn describe(&self, job: &mut Job) {
        job.stat("energy_model", self.name.as_str());
        job.stat("energy_unit", self.unit.as_str());
        progress::note(format!("note: energy is the model `{}`, not FPGA power", self.name));
    }
}

/// The model that `--energy` names.
pub(super) fn asked<C: Traced>(job: &Job) -> Result<Option<EnergyModel>> {
    let Some(name) = job.text(ENERGY.flag)? else { return Ok(None) };
    let from_file = || {
        if !Path::new(&name).exists() {
            let names = C::ENERGY_MODELS.iter().copied().chain([FALLBACK]);
            let cause = format!("`{name}` is neither a file nor an energy model of {}", C::NAME);
            return Err(Error::input(cause).at("--energy").with_help(suggest(&name, names)));
        }
        EnergyModel::parse::<C>(&name, &text::read(Path::new(&name), LARGEST_FILE)?)
    };
    EnergyModel::built_in::<C>(&name).unwrap_or_else(from_file).map(Some)
}

/// The `asked` model, or else the first that covers all `designs`.
pub(super) fn choose<C: Traced>(
    asked: Option<EnergyModel>,
    designs: &[Table],
    extrapolate: bool,
) -> Result<EnergyModel> {
    let gap = |model: &EnergyModel| {
        let unmet = designs.iter().find_map(|design| unmet(&model.covers, design));
        unmet.map(|(key, allowed)| assignment(key, allowed))
    };
    let Some(mut model) = asked else {
        if extrapolate {
            return Err(Error::input("--extrapolate needs --energy").with_help("name a model"));
        }
        let names = C::ENERGY_MODELS.iter().chain([&FALLBACK]);
        let mut models = names.filter_map(|name| EnergyModel::built_in::<C>(name));
        let covering = models.find(|model| !model.as_ref().is_ok_and(|model| gap(model).is_some()));
        return covering.expect("the last model covers every design");
    };
    match gap(&model) {
        Some(_) if extrapolate => model.name += " (extrapolated)",
        Some(needs) => {
            let cause = format!("the energy model `{}` holds only for {needs}", model.name);
            let help = "change the design, choose another model, or add --extrapolate";
            return Err(Error::input(cause).at("--energy").with_help(help));
        }
        None => {}
    }
    Ok(model)
}
