use super::CamCache;
use crate::Result;
use crate::cores::caches::run::{
    self, Feed, Needs, Stats, Traced, Traces, Workload, count, requests,
};
use crate::run::{Input, Job, Player, Runnable};

impl Runnable for CamCache {
    const INPUTS: &'static [Input] =
        &[run::TRACE, run::COMPARE, run::PLOT, run::ENERGY, run::EXTRAPOLATE];

    fn run(job: &mut Job) -> Result<()> {
        run::run::<Self>(job)
    }
}

impl Traced for CamCache {
    const ENERGY_MODELS: &'static [&'static str] = &["okabe"];
    const MOST_ADDR_BITS: usize = 64;

    type Study = ();

    fn study(_: &mut Traces) -> Result<()> {
        Ok(())
    }

    fn fit(job: &mut Job, needs: &Needs) -> Result<()> {
        let core: Self = job.core()?;
        run::fit(job, needs, core.counters, core.addr_bits, false)
    }

    /// The source counts a tag and a line for each candidate, of a store too.
    fn play(&self, player: &mut Player, work: &Workload, _: &(), feed: Feed) -> Result<Stats> {
        let core = self.for_traces(work.needs.maintains());
        let mut stats = requests::play(&core, core.model(), player, work, feed)?;
        let sum =
            |names: &[&str]| names.iter().map(|name| count(&stats, name) as usize).sum::<usize>();
        let (reads, misses) =
            (sum(&["gen1_reads", "gen2_reads"]), sum(&["cam_misses", "sram_misses"]));
        let line_bits = 8 * self.line_bytes;
        let words = if self.latency == 2 { reads } else { sum(&["gen1_hits", "gen2_hits"]) };
        let derived = [
            ("misses", misses),
            ("data_reads", reads),
            ("cam_bits_searched", sum(&["accesses"]) * self.ways * self.cam_bits),
            ("tag_bits_read", reads * (self.sizes().tag_bits() - self.cam_bits)),
            ("line_bits_read", reads * line_bits),
            ("data_bits_read", words * self.data_bits + sum(&["writebacks"]) * line_bits),
            ("data_bits_written", sum(&["stores"]) * self.data_bits + misses * line_bits),
        ];
        stats.extend(derived.map(|(name, value)| (name.to_owned(), value.into())));
        Ok(stats)
    }
}
