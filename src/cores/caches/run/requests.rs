//! Running a trace on a cache that takes requests.

use super::{Stats, Workload, count, read_counters};
use crate::cores::caches::driver::Driver;
use crate::cores::caches::memory::scramble;
use crate::cores::caches::model::Model;
use crate::cores::caches::{Fault, Op, Request};
use crate::design::Listed;
use crate::run::Job;
use crate::{Error, Result};

/// The written-back bytes that the memory remembers, which bounds a run's own memory.
const REMEMBERED: u64 = 1 << 15;

/// The counters before the closing flush. Each access becomes a request for each word that it
/// touches, and a store's data is a hash of the request's number. `inclusive` says that nothing in
/// the cache outlives the write-back of its line.
pub(crate) fn play<C: Listed>(
    core: &C,
    model: Model,
    job: &mut Job,
    work: &Workload,
    inclusive: bool,
) -> Result<Stats> {
    let (shape, bank) = (model.shape, model.system.bank.clone());
    let (sizes, bytes) = (shape.sizes, shape.data_bits as u64 / 8);
    let mut accesses = 0u64;
    let outcome = job.simulate(core, &["ctr_rdata"], |vectors| {
        let mut driver = Driver::new(model, vectors);
        driver.remembers = if inclusive { REMEMBERED } else { u64::MAX };
        work.each(!shape.writes, |access| {
            let listing = work.disassembly.as_ref();
            let offset = listing.map_or(0, |listing| listing.displacement(access.pc));
            let last = access.address + (access.size - 1);
            if !access.op.is_access() {
                for line in driver.model().policy.directory().lines_in(access.address..=last) {
                    driver.send(Request::new(access.op, line).core(access.core));
                }
                return;
            }
            for word in access.address / bytes..=last / bytes {
                let address = word * bytes;
                let (low, high) = (access.address.saturating_sub(address), last - address);
                let strobes = (2u32 << high.min(bytes - 1)) - (1 << low);
                let base = (address + low).wrapping_sub(offset);
                let data = scramble(!accesses) >> (128 - shape.data_bits);
                accesses += 1;
                driver.send(Request {
                    op: access.op,
                    address,
                    data: if access.op == Op::Store { data } else { 0 },
                    strobes: strobes as u16,
                    pc: access.pc,
                    handle: (base ^ offset) & u64::MAX >> (64 - sizes.addr_bits),
                    core: access.core,
                    fault: Fault::None,
                });
            }
        })?;
        if accesses == 0 {
            let kind = if shape.writes { "loads or stores" } else { "instruction fetches" };
            let error = Error::input(format!("the trace has no {kind}")).at("--trace");
            return Err(error.with_help("record it with `valgrind --tool=lackey --trace-mem=yes`"));
        }
        driver.read_counters();
        driver.close().then_some(()).ok_or_else(|| Error::check("the model has lost a store"))
    })?;
    let mut stats = read_counters(&outcome, &bank)?;
    let sum = |names: &[&str]| names.iter().map(|name| count(&stats, name)).sum::<u64>();
    let [tag_bits, word_bits] =
        [sizes.tag_bits() - shape.split_bits, sizes.word_bits].map(|bits| bits as u64);
    let derived = [
        ("accesses", accesses),
        ("misses", sum(&["load_misses", "store_misses"])),
        ("tag_bits_read", tag_bits * sum(&["tag_reads"])),
        ("data_bits_read", word_bits * sum(&["data_reads", "bulk_reads", "l0_hits", "l0_misses"])),
        ("data_bits_written", word_bits * sum(&["data_writes", "bulk_writes", "l0_misses"])),
    ];
    stats.extend(derived.map(|(name, value)| (name.to_owned(), value.into())));
    Ok(stats)
}
