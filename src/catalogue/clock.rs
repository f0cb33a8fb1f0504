//! `clock_mhz`: choosing `stages` for a clock.

use toml::Table;

use super::Entry;
use crate::netlist::timing::estimate::Estimate;
use crate::params::rules::refuse;
use crate::params::spec::{Spec, read};
use crate::{Design, Error, Result, Target};

pub(crate) const KEY: &str = "clock_mhz";
const RANGE: Option<(f64, f64)> = Some((1.0, 2000.0));
/// The search ends after this many more stages have gained nothing.
const PATIENCE: usize = 6;
/// An estimate is less exact than this, so the best one is taken if it has this part of the clock.
const NEAR_ENOUGH: f64 = 0.97;

impl Entry {
    /// The core's own keys in a design file: its parameters, and `clock_mhz` if it has a latency key.
    pub fn keys(&self) -> Vec<Spec> {
        let doc = "In place of `stages`: takes the fewest that reach this clock on `target`, by estimate.";
        let clock = self.latency_key.map(|_| Spec::new::<f64>(KEY, doc, RANGE));
        (self.specs)().into_iter().chain(clock).collect()
    }

    /// The latency key, and its greatest value.
    fn most_stages(&self) -> Option<(&'static str, usize)> {
        let stages = (self.specs)().into_iter().find(|spec| Some(spec.key) == self.latency_key)?;
        stages.range.map(|(_, most)| (stages.key, most as usize))
    }
}

/// Takes the clock that `settings` ask for out of them.
pub(super) fn take(entry: &Entry, settings: &mut Table) -> Result<Option<f64>> {
    if !settings.contains_key(KEY) {
        return Ok(None);
    }
    let Some(key) = entry.latency_key else {
        let cause = format!("{} has no key `{KEY}`, because it has no latency key", entry.name);
        return refuse(KEY, cause, "remove it; `coreloom synth --route` measures the clock");
    };
    if settings.contains_key(key) {
        return refuse(KEY, format!("`{KEY}` and `{key}` are both set"), "remove one");
    }
    let mhz = read(settings, KEY, RANGE);
    settings.remove(KEY);
    mhz
}

/// Why the estimate for `target` deserves less trust.
pub(super) fn warning(target: Target) -> Option<String> {
    match target {
        Target::Ice40 | Target::Ecp5 => None,
        Target::Generic => Some("`clock_mhz` without a `target` is estimated for ecp5".into()),
        _ => Some(format!("`clock_mhz` on {target} rests on delays that no router has checked")),
    }
}

impl Design {
    /// The same core with the fewest `stages`, one at least, whose estimated clock is `mhz` or more.
    /// If none is, the fastest is taken if it is within 3%.
    /// Set the [`target`](Self::target) and [`optimize`](Self::optimize) first.
    ///
    /// ```
    /// use coreloom::{Design, Target, cores::Popcount};
    ///
    /// let design = Design::new("ones", Popcount::builder().width(256).build()?);
    /// let piped = design.target(Target::Ice40).clock_mhz(100.0)?;
    /// assert!(piped.verilog()?.contains("stages=2"));
    /// # Ok::<(), coreloom::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the core has no `stages`, or no number of them is enough.
    pub fn clock_mhz(self, mhz: f64) -> Result<Self> {
        let listed = self.core.recipe().and_then(|recipe| {
            let entry = super::find(recipe.core).ok()?;
            Some((entry, entry.most_stages()?, recipe.values))
        });
        let (entry, (key, most), mut values) = listed
            .ok_or_else(|| Error::input("the core has no latency key, so no `stages` to choose"))?;
        let target = self.common.options.target;
        let mut deepest = 0;
        let mut best: Option<(usize, Estimate, _, _)> = None;
        for stages in 1..=most {
            values.insert(key.into(), (stages as i64).into());
            let design = match (entry.build)(&values) {
                // The core's other keys may call for more stages, or allow no more.
                Err(error) if error.key() == Some(key) => continue,
                built => Self { core: built?.0, ..self.clone() },
            };
            deepest = stages;
            let module = design.module()?;
            let estimate = Estimate::of(&module, target);
            match &best {
                _ if estimate.mhz() >= mhz => return Ok(design),
                Some((fewest, fastest, ..)) if estimate.mhz() <= fastest.mhz() => {
                    if stages >= fewest + PATIENCE {
                        break;
                    }
                }
                _ => best = Some((stages, estimate, module, design)),
            }
        }
        let (stages, estimate, module, design) = best.expect("a core with `stages` can have one");
        if estimate.mhz() >= NEAR_ENOUGH * mhz {
            return Ok(design);
        }
        let limit = match stages == deepest {
            true => "the most stages that the core takes".to_owned(),
            false => estimate.limit(&module),
        };
        let cause = format!(
            "{KEY} = {mhz} is out of reach on {target}: the best is about {} MHz, with stages = {stages}, limited by {limit}",
            estimate.mhz()
        );
        refuse(KEY, cause, format!("ask for {} or less, or choose a smaller core", estimate.mhz()))
    }
}
