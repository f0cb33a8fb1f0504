//! Legal parameters for any core, from its declarations and samples.

use toml::{Table, Value as Toml};

use super::{design, samples};
use crate::Random;
use crate::catalogue::Entry;
use crate::params::common::common_specs;
use crate::params::spec::Spec;
use crate::params::value::Kind;

/// Values to try for `spec`: the least, odd ones, and those around its value in `base`.
pub(super) fn neighbours(entry: &Entry, base: &Table, spec: &Spec) -> Vec<Toml> {
    let settings = design(entry, base).unwrap().settings();
    let tables = [&settings, base, &(entry.defaults)()];
    let own = tables.into_iter().find_map(|table| table.get(spec.key).cloned());
    let elsewhere = samples(entry).filter_map(|sample| sample.get(spec.key).cloned());
    let mut values = around(&spec.kind, spec.range, own.as_ref());
    values.extend(elsewhere.filter(|_| {
        matches!(spec.kind, Kind::Text | Kind::List(_) | Kind::Number) || own.is_none()
    }));
    values
}

fn around(kind: &Kind, range: Option<(f64, f64)>, own: Option<&Toml>) -> Vec<Toml> {
    let (low, high) = range.unwrap_or((0.0, f64::MAX));
    match kind {
        Kind::Bool => vec![false.into(), true.into()],
        Kind::Text => Vec::new(),
        Kind::Choice(names) => names.iter().map(|&name| name.into()).collect(),
        Kind::Integer => {
            let (least, own) = (low as i64, own.and_then(Toml::as_integer).unwrap_or(low as i64));
            let near = [own + 1, own - 1, 2 * own, own / 2, own + own / 2, least, least + 1, 3, 6];
            near.into_iter()
                .filter(|&n| (low..=high).contains(&(n as f64)))
                .map(Toml::from)
                .collect()
        }
        Kind::Number => {
            let own = own.and_then(Toml::as_float).unwrap_or(low.midpoint(high.min(low + 1.0)));
            [own / 2.0, own * 2.0]
                .into_iter()
                .filter(|x| (low..=high).contains(x))
                .map(Toml::from)
                .collect()
        }
        Kind::List(item) => {
            let own = own.and_then(Toml::as_array).cloned().unwrap_or_default();
            let items = around(item, range, own.first());
            let longer = items.iter().map(|item| [&own[..], std::slice::from_ref(item)].concat());
            items.iter().map(|item| vec![item.clone()]).chain(longer).map(Toml::Array).collect()
        }
    }
}

/// Sets `key` if the result is legal.
fn attempt(entry: &Entry, settings: &mut Table, key: &str, value: Toml) -> bool {
    let mut changed = settings.clone();
    changed.insert(key.into(), value);
    design(entry, &changed).map(|_| *settings = changed).is_ok()
}

/// A sample with about half of its keys changed, the common ones too.
pub(super) fn varied(entry: &Entry, random: &mut Random) -> Table {
    let mut settings = random.pick(&samples(entry).collect::<Vec<_>>()).clone();
    // A bus makes a simulation ten times as long, and has tests of its own.
    let common = common_specs().into_iter().filter(|spec| !spec.key.starts_with("host"));
    let mut specs: Vec<Spec> = (entry.specs)().into_iter().chain(common).collect();
    while !specs.is_empty() {
        let spec = specs.swap_remove(random.below(specs.len()));
        let values = neighbours(entry, &settings, &spec);
        if !values.is_empty() && random.chance(0.5) {
            attempt(entry, &mut settings, spec.key, random.pick(&values).clone());
        }
    }
    settings
}

/// The first sample with every number as low as it will go.
pub(super) fn smallest(entry: &Entry) -> Table {
    let (mut settings, specs) = (samples(entry).next().unwrap(), (entry.specs)());
    for spec in specs.iter().chain(&specs).filter(|spec| spec.kind == Kind::Integer) {
        let mut values = neighbours(entry, &settings, spec);
        values.sort_by_key(Toml::as_integer);
        let own =
            design(entry, &settings).unwrap().settings().get(spec.key).and_then(Toml::as_integer);
        values
            .into_iter()
            .filter(|value| value.as_integer() < own)
            .any(|value| attempt(entry, &mut settings, spec.key, value));
    }
    settings
}
