//! `coreloom run` for the caches: a trace in; counters and modelled energy out.

mod compare;
mod energy;
pub(crate) mod requests;
mod traces;
mod workload;

use serde_json::{Map, Value as Json};

use super::{Bank, Tally};
use crate::base::progress;
use crate::design::Listed;
use crate::params::rules::refuse;
use crate::run::{Input, Job, Player};
use crate::{Log, Result};
pub(crate) use traces::{Feed, Traces};
pub(crate) use workload::{Needs, Workload};

pub(crate) const TRACE: Input =
    Input::required("trace", "FILE", "A valgrind lackey or Dinero trace, plain or gzip");
pub(crate) const COMPARE: Input = Input::optional(
    "compare",
    "A,B,...",
    "Designs to put side by side: each is a preset, KEY=VALUE, or several of those joined by +",
);
pub(crate) const PLOT: Input =
    Input::optional("plot", "FILE", "Draws the comparison as an SVG chart");
pub(crate) const ENERGY: Input =
    Input::optional("energy", "MODEL", "The energy model: a name, or a file of coefficients");
pub(crate) const EXTRAPOLATE: Input =
    Input::optional("extrapolate", "", "Uses that model on a design that it does not cover");
pub(crate) const DISASSEMBLY: Input = Input::optional(
    "disassembly",
    "FILE",
    "The output of `objdump -d` or `llvm-objdump -d` for the traced program, which must be static x86 and not PIE",
);

/// Counters and what follows from them, by name. A counter of each way is a list.
pub(crate) type Stats = Map<String, Json>;

/// A cache that can run a trace.
pub(crate) trait Traced: Listed {
    /// The energy models that may cover it, the preferred one first.
    const ENERGY_MODELS: &'static [&'static str];
    /// The widest address that it takes.
    const MOST_ADDR_BITS: usize;

    /// What it must learn from all the records before it can play the first.
    type Study: Sync;

    fn study(traces: &mut Traces) -> Result<Self::Study>;

    /// Changes the settings that the user left open to what the traces need.
    fn fit(job: &mut Job, needs: &Needs) -> Result<()>;

    /// Simulates. The result has `accesses`, `misses` and `data_reads`.
    fn play(
        &self,
        player: &mut Player,
        work: &Workload,
        study: &Self::Study,
        feed: Feed,
    ) -> Result<Stats>;
}

/// The designs are fitted to the start of the traces, and play while the rest is read. If that
/// proves to need other designs, they start again.
pub(crate) fn run<C: Traced>(job: &mut Job) -> Result<()> {
    let entries = compare::Entries::new::<C>(job)?;
    let asked = energy::asked::<C>(job)?;
    let mut work = Workload::new(job)?;
    let mut traces = Traces::open(job, C::MOST_ADDR_BITS)?;
    let study = C::study(&mut traces)?;
    let (played, tables, model) = loop {
        work.needs = Needs::of(&traces.surveys());
        let fitted: Vec<C> = match entries.fit(job, &work.needs) {
            // A refusal names what the whole trace needs.
            Err(error) if error.key() == Some("addr_bits") && !traces.is_surveyed() => {
                traces.rewind()?;
                continue;
            }
            fitted => fitted?,
        };
        let tables: Vec<_> = fitted.iter().map(C::table).collect();
        let model = energy::choose::<C>(asked.clone(), &tables, job.switch(EXTRAPOLATE.flag))?;
        let widths = tables.iter().filter_map(|table| table["addr_bits"].as_integer());
        let (addr_bits, work, study) = (widths.min().unwrap_or(0) as usize, &work, &study);
        let designs = fitted.iter().map(|core| {
            let mut player = job.player();
            move |feed| Ok((core.play(&mut player, work, study, feed)?, player))
        });
        let fits = |surveys: &[_]| work.needs.cover(Needs::of(surveys), addr_bits);
        if let Some(played) = traces.share(designs, work.disassembly.as_ref(), fits)? {
            break (played, tables, model);
        }
        progress::note("note: later lines of the trace need more of the design; starting again");
        traces.rewind()?;
    };
    if work.disassembly.is_some() {
        traces.judge_listing();
    }
    let mut results = Vec::new();
    for ((mut stats, player), table) in played.into_iter().zip(&tables) {
        job.count(player);
        let accesses = total(&stats, "accesses");
        for (name, of) in [("miss_rate", "misses"), ("reads_per_access", "data_reads")] {
            stats.insert(name.into(), rounded(total(&stats, of) / accesses));
        }
        stats.insert("instructions".into(), traces.instructions.into());
        model.price(table, &mut stats);
        results.push(stats);
    }
    model.describe(job);
    entries.report(job, results, &model.unit)
}

/// Refuses a design without counters, widens its addresses, and, if it `uses_pc`, lets it see every
/// bit of the trace's instruction addresses.
pub(crate) fn fit(
    job: &mut Job,
    needs: &Needs,
    counters: bool,
    addr_bits: usize,
    uses_pc: bool,
) -> Result<()> {
    if !counters {
        let cause = "counters = false leaves nothing to report on a trace";
        return refuse("counters", cause, "remove `counters`");
    }
    let needed = needs.addr_bits;
    if needed > addr_bits {
        // Rounding up lets traces of different programs share one Verilator build.
        let own = job.settings.contains_key("addr_bits");
        let needed = if own { needed } else { needed.next_multiple_of(8) };
        job.raise("addr_bits", addr_bits, needed, "the trace's addresses")?;
    }
    if uses_pc && needs.pc_shift < 2 && !job.settings.contains_key("pc_shift") {
        let shift = needs.pc_shift;
        progress::note(format!("note: pc_shift set to {shift} for the trace's instructions"));
        job.settings.insert("pc_shift".into(), (shift as i64).into());
    }
    Ok(())
}

/// The counters as the hardware gave them on their first reading.
pub(crate) fn read_counters(log: &Log, bank: &Bank) -> Result<Stats> {
    let values = log.all("ctr_rdata")?;
    Ok(named(bank, values.iter().map(|beat| Some(beat.number("ctr_rdata")))))
}

/// The counters of a model. Those that count clocks are null.
pub(crate) fn model_counters(tally: &Tally, bank: &Bank) -> Stats {
    named(bank, bank.counters().map(|counter| bank.value(tally, counter)))
}

/// The `values` of the counters by name, and the sum of the stalls.
fn named(bank: &Bank, values: impl Iterator<Item = Option<u64>>) -> Stats {
    let (mut stats, mut stalls) = (Stats::new(), Some(0));
    for ((event, _), value) in bank.counters().zip(values) {
        if event.is_stall() {
            stalls = stalls.zip(value).map(|(sum, value)| sum + value);
        }
        let empty = if event.is_per_way() { Json::Array(Vec::new()) } else { Json::Null };
        match stats.entry(event.to_string()).or_insert(empty) {
            Json::Array(ways) => ways.push(value.into()),
            single => *single = value.into(),
        }
    }
    stats.insert("stall_cycles".into(), stalls.into());
    stats
}

/// The sum over the ways of a statistic that the model knows; 0 if this design lacks it.
pub(crate) fn count(stats: &Stats, name: &str) -> u64 {
    total(stats, name) as u64
}

fn total(stats: &Stats, name: &str) -> f64 {
    by_way(stats, name).sum()
}

/// A statistic that is null is not a number, and so is all that is worked out from it.
fn by_way<'a>(stats: &'a Stats, name: &str) -> impl Iterator<Item = f64> + use<'a> {
    let listed =
        |value: &'a Json| value.as_array().map_or(std::slice::from_ref(value), |ways| ways);
    stats.get(name).into_iter().flat_map(listed).map(|value| value.as_f64().unwrap_or(f64::NAN))
}

/// To six decimal places; null if it is not a number.
pub(crate) fn rounded(value: f64) -> Json {
    ((value * 1e6).round() / 1e6).into()
}
