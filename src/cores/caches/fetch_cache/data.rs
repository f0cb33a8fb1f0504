use super::driver::Driver;
use super::packets::{self, Branches};
use super::{CpuPort, FetchCache};
use crate::Result;
use crate::cores::caches::run::{
    self, Feed, Needs, Stats, Traced, Traces, Workload, count, model_counters, read_counters,
    rounded,
};
use crate::run::{Input, Job, Player, Runnable};

/// The clocks that the publications charge for a misprediction.
const REDIRECT_CLOCKS: u64 = 7;

impl Runnable for FetchCache {
    const INPUTS: &'static [Input] =
        &[run::TRACE, run::DISASSEMBLY, run::COMPARE, run::PLOT, run::ENERGY, run::EXTRAPOLATE];

    fn run(job: &mut Job) -> Result<()> {
        run::run::<Self>(job)
    }
}

impl Traced for FetchCache {
    const ENERGY_MODELS: &'static [&'static str] = &["sawp", "wp_btb", "footprint", "filter"];
    const MOST_ADDR_BITS: usize = 48;

    type Study = Branches;

    fn study(traces: &mut Traces) -> Result<Branches> {
        let found = traces.share([Branches::find].into_iter(), None, |_| true)?;
        traces.rewind().map(|()| found.into_iter().flatten().next().unwrap_or_default())
    }

    fn fit(job: &mut Job, needs: &Needs) -> Result<()> {
        let core: Self = job.core()?;
        run::fit(job, needs, core.counters, core.addr_bits, true)
    }

    fn play(
        &self,
        player: &mut Player,
        work: &Workload,
        branches: &Branches,
        feed: Feed,
    ) -> Result<Stats> {
        // A trace plays on the streams, and is priced by every counter, whole.
        let (cpu_port, uncached, maintenance) = (CpuPort::Stream, Vec::new(), false);
        let core = &Self {
            cpu_port,
            uncached,
            maintenance,
            counter_bits: 48,
            counted: None,
            ..self.clone()
        };
        let (listing, bytes) = (work.disassembly.as_ref(), self.fetch_bytes as u64);
        // The restart comes during initialisation, so nothing is fetched from `reset_pc`.
        let mut stats = if player.is_model() {
            let mut model = core.model();
            packets::each(feed, branches, listing, bytes, |start, truth| {
                start.inspect(|&pc| model.restart(pc, false));
                while model.fetch().is_some() {}
                model.resolve(truth);
                Ok(())
            })?;
            while model.fetch().is_some() {}
            model_counters(model.tally(), &core.bank())
        } else {
            let log = player.stream(core, &["ctr_rdata"], |vectors| {
                let mut driver = Driver::before_fetching(core, vectors);
                packets::each(feed, branches, listing, bytes, |start, truth| {
                    start.inspect(|&pc| driver.restart(pc, false));
                    driver.resolve(truth);
                    driver.ports.vectors.may_send()
                })?;
                driver.read_counters();
                Ok(())
            })?;
            read_counters(&log, &core.bank())?
        };
        let sum = |names: &[&str]| names.iter().map(|name| count(&stats, name)).sum::<u64>();
        // The bench holds each resolve until the queue is full, so the other stalls are its own.
        let stalls = (!player.is_model()).then(|| {
            sum(&["stall_hint", "stall_filter", "stall_miss", "stall_swap", "predicted_taken"])
                + REDIRECT_CLOCKS * sum(&["redirects"])
        });
        let estimated_cycles = stalls.map(|stalls| sum(&["resolves"]) + stalls);
        let fetches = sum(&["fetches"]);
        let sizes = self.sizes();
        let [tag_bits, word_bits, block_bits, line_bits] =
            [sizes.tag_bits(), sizes.word_bits, 8 * self.fetch_bytes, 8 * self.line_bytes]
                .map(|bits| bits as u64);
        let filter_reads = sum(&["filter_hits", "filter_misses"]);
        let swapped = 2 * line_bits * sum(&["swaps"]);
        let whole_reads = rounded(sum(&["data_reads"]) as f64 / self.ways as f64);
        let derived = [
            ("tag_bits_read", tag_bits * sum(&["tag_reads"])),
            (
                "data_bits_read",
                word_bits * sum(&["data_reads", "misses"]) + block_bits * filter_reads + swapped,
            ),
            (
                "data_bits_written",
                line_bits * sum(&["misses"]) + block_bits * sum(&["filter_fills"]) + swapped,
            ),
            ("btb_branch_reads", self.btb_ways as u64 * sum(&["btb_lookups_branch"])),
        ];
        stats.insert("accesses".into(), fetches.into());
        stats.insert("stall_cycles".into(), stalls.into());
        stats.insert("estimated_cycles".into(), estimated_cycles.into());
        stats.extend(derived.map(|(name, value)| (name.to_owned(), value.into())));
        stats.insert("whole_reads".into(), whole_reads);
        let source = if work.disassembly.is_some() { "disassembly" } else { "inferred" };
        stats.insert("branch_kinds".into(), source.into());
        Ok(stats)
    }
}
