//! From the keys that a user set to a checked core: presets, derived values and conflicts.

use toml::Table;

use super::common::common_specs;
use super::spec::{Parameters, assignment};
use crate::base::error::suggest;
use crate::{Error, Result};

/// A named set of values, such as a publication's configuration.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Preset {
    pub name: &'static str,
    pub about: &'static str,
    /// TOML.
    pub values: &'static str,
}

/// The parameter half of a catalogue core.
pub(crate) trait Keyed: Parameters {
    const NAME: &'static str;
    const PRESETS: &'static [Preset] = &[];
    /// Small configurations as TOML, which the catalogue's tests start from and vary. Between them
    /// they must make every key act, and each should simulate in a fraction of a second.
    const SAMPLES: &'static [&'static str];
    /// The key that only sets the depth of the pipeline, which `clock_mhz` may then choose.
    const LATENCY_KEY: Option<&'static str> = None;

    /// Derives values and refuses combinations. On its own result it must change nothing.
    fn resolve(&mut self, rules: &mut Rules) -> Result<()>;
}

/// What [`Keyed::resolve`] asks and reports.
#[derive(Debug, Default)]
pub(crate) struct Rules {
    /// What the user set, and that over the preset's values.
    own: Table,
    merged: Table,
    /// Whether the values are those of a core that was built already.
    is_resolved: bool,
    omitted: Vec<&'static str>,
    pub warnings: Vec<String>,
}

impl Rules {
    /// Whether the user or the preset set `key`. If not, a core may derive its value.
    pub fn given(&self, key: &str) -> bool {
        self.merged.contains_key(key)
    }

    /// Whether the user set `key`. If not, a core may fit a default or a preset's value to its size.
    pub fn set_by_user(&self, key: &str) -> bool {
        self.own.contains_key(key)
    }

    /// Declares that `keys` act only when `active`, as `needs` puts it: `"scan = false"`. Otherwise it
    /// is an error for the user to set one, and the design's resolved file leaves them out.
    pub fn only_if(&mut self, active: bool, needs: &str, keys: &[&'static str]) -> Result<()> {
        for &key in keys.iter().filter(|_| !active) {
            if let Some(value) = self.own.get(key) {
                let error = Error::input(format!(
                    "{} has no effect: it needs {needs}",
                    assignment(key, value)
                ));
                return Err(error.with_help(format!("remove `{key}`, or set {needs}")).about(key));
            }
            self.omitted.push(key);
        }
        Ok(())
    }

    /// Declares that `keys` only serve to derive others, which the resolved file has in their place.
    /// Returns whether that is still to be done.
    pub fn derives_from(&mut self, keys: &[&'static str]) -> bool {
        self.omitted.extend(keys);
        !self.is_resolved
    }

    /// Tells the user of a legal choice that will disappoint.
    pub fn warn(&mut self, text: impl Into<String>) {
        self.warnings.push(text.into());
    }
}

/// An error that blames the parameter `key`.
pub(crate) fn refuse<T>(key: &str, cause: impl Into<String>, help: impl Into<String>) -> Result<T> {
    Err(Error::input(cause).with_help(help).about(key))
}

/// Checks `settings`, which hold a core's own keys and perhaps `preset`.
pub(crate) fn resolve<C: Keyed>(settings: &Table) -> Result<(C, Rules)> {
    let mut own = settings.clone();
    let mut merged = match own.remove("preset") {
        None => Table::new(),
        Some(name) => {
            let text = name.as_str().unwrap_or_default();
            match C::PRESETS.iter().find(|preset| preset.name.eq_ignore_ascii_case(text)) {
                Some(preset) => {
                    preset.values.parse().expect("the catalogue's tests parse every preset")
                }
                None => {
                    let cause =
                        format!("{} is not a preset of {}", assignment("preset", &name), C::NAME);
                    return refuse(
                        "preset",
                        cause,
                        suggest(text, C::PRESETS.iter().map(|preset| preset.name)),
                    );
                }
            }
        }
    };
    let specs = C::specs();
    if let Some(key) = own.keys().find(|key| specs.iter().all(|spec| spec.key != *key)) {
        let common = common_specs();
        let known = specs.iter().chain(&common).map(|spec| spec.key);
        return refuse(
            key,
            format!("{} has no key `{}`", C::NAME, key.escape_debug()),
            suggest(key, known),
        );
    }
    merged.extend(own.clone());
    let mut core = C::read(&merged)?;
    let mut rules = Rules { own, merged, ..Rules::default() };
    core.resolve(&mut rules)?;
    core.keep_warnings(rules.warnings.clone());
    Ok((core, rules))
}

/// The keys that rebuild `core` exactly, whatever the defaults are.
pub(crate) fn resolved<C: Keyed>(core: &C) -> Table {
    let mut rules = Rules { merged: core.table(), is_resolved: true, ..Rules::default() };
    // It passed these rules when it was built; this run only collects the keys that are idle.
    core.clone().resolve(&mut rules).ok();
    rules.merged.into_iter().filter(|(key, _)| !rules.omitted.contains(&key.as_str())).collect()
}
