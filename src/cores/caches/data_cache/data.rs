use super::{CpuPort, DataCache, Lookup};
use crate::Result;
use crate::cores::caches::run::{self, Feed, Needs, Stats, Traced, Traces, Workload, requests};
use crate::run::{Input, Job, Player, Runnable};

impl Runnable for DataCache {
    const INPUTS: &'static [Input] = &[
        run::TRACE,
        Input::optional("", "TRACE", "The traces of further cores"),
        Input::optional("l1", "", "Sends only the misses and write-backs of model L1 caches"),
        run::DISASSEMBLY,
        run::COMPARE,
        run::PLOT,
        run::ENERGY,
        run::EXTRAPOLATE,
    ];

    fn run(job: &mut Job) -> Result<()> {
        run::run::<Self>(job)
    }
}

impl Traced for DataCache {
    const ENERGY_MODELS: &'static [&'static str] =
        &["holiswap", "selective_dm", "embedded_way", "wadd"];
    const MOST_ADDR_BITS: usize = 48;

    type Study = ();

    fn study(_: &mut Traces) -> Result<()> {
        Ok(())
    }

    fn fit(job: &mut Job, needs: &Needs) -> Result<()> {
        let core: Self = job.core()?;
        if core.lookup == Lookup::Wadd && core.cpu_port != CpuPort::Stream {
            job.raise("cpu_ports", core.cpu_ports, needs.cores(), "a trace for each port")?;
        } else if core.lookup == Lookup::Wadd {
            job.raise("cores", core.cores, needs.cores(), "a trace for each core")?;
        }
        run::fit(job, needs, core.counters, core.addr_bits, core.uses_pc())
    }

    fn play(&self, player: &mut Player, work: &Workload, _: &(), feed: Feed) -> Result<Stats> {
        let core = self.for_traces(work.needs.maintains());
        let mut stats = requests::play(&core, core.model(), player, work, feed)?;
        if self.uses_pc() && !work.needs.has_instructions.contains(&true) {
            crate::base::progress::note(
                "warning: the trace has no instructions, so every req_pc is 0",
            );
        }
        if self.lookup == Lookup::Xor {
            let known = work.disassembly.is_some();
            let source = if known { "disassembly" } else { "the address itself: an upper bound" };
            stats.insert("xor_handle".into(), source.into());
        }
        Ok(stats)
    }
}
