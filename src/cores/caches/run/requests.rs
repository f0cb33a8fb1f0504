//! Running a trace on a cache that takes requests.

use super::{Feed, Stats, Workload, count, model_counters, read_counters};
use crate::cores::caches::driver::Driver;
use crate::cores::caches::memory::scramble;
use crate::cores::caches::model::Model;
use crate::cores::caches::{Fault, Op, Request};
use crate::design::Listed;
use crate::run::Player;
use crate::{Error, Result};

/// What takes a trace's requests: the model alone, or a driver with its model.
trait Server {
    fn model(&self) -> &Model;

    fn serve(&mut self, request: Request) -> Result<()>;
}

impl Server for Model {
    fn model(&self) -> &Model {
        self
    }

    fn serve(&mut self, request: Request) -> Result<()> {
        self.access(request);
        Ok(())
    }
}

impl Server for Driver<'_> {
    fn model(&self) -> &Model {
        self.model()
    }

    fn serve(&mut self, request: Request) -> Result<()> {
        self.send(request);
        self.forget_old_lines();
        self.ports.vectors.may_send()
    }
}

/// Each access becomes a request for each word that it touches, and a store's data is a hash of the
/// request's number. Returns the number of loads and stores.
fn send_all(server: &mut impl Server, work: &Workload, feed: Feed) -> Result<u64> {
    let shape = server.model().shape;
    let (bytes, mut accesses) = (shape.data_bits as u64 / 8, 0u64);
    let (listing, shift) = (work.disassembly.as_ref(), bytes.ilog2());
    work.each(feed, !shape.writes, |access| {
        let last = access.address + (access.size - 1);
        if !access.op.is_access() {
            let lines = server.model().policy.directory().lines_in(access.address..=last);
            let request = |line| Request::new(access.op, line).core(access.core);
            return lines.into_iter().try_for_each(|line| server.serve(request(line)));
        }
        let offset = listing.map_or(0, |listing| listing.displacement(access.pc));
        for word in access.address >> shift..=last >> shift {
            let address = word << shift;
            let (low, high) = (access.address.saturating_sub(address), last - address);
            let strobes = (2u32 << high.min(bytes - 1)) - (1 << low);
            let base = (address + low).wrapping_sub(offset);
            let data = scramble(!accesses) >> (128 - shape.data_bits);
            accesses += 1;
            server.serve(Request {
                op: access.op,
                address,
                data: if access.op == Op::Store { data } else { 0 },
                strobes: strobes as u16,
                pc: access.pc,
                handle: (base ^ offset) & u64::MAX >> (64 - shape.sizes.addr_bits),
                core: access.core,
                fault: Fault::None,
            })?;
        }
        Ok(())
    })?;
    if accesses == 0 {
        let kind = if shape.writes { "loads or stores" } else { "instruction fetches" };
        let error = Error::input(format!("the trace has no {kind}")).at("--trace");
        return Err(error.with_help("record it with `valgrind --tool=lackey --trace-mem=yes`"));
    }
    Ok(accesses)
}

/// The counters before the closing flush.
pub(crate) fn play<C: Listed>(
    core: &C,
    mut model: Model,
    player: &mut Player,
    work: &Workload,
    feed: Feed,
) -> Result<Stats> {
    let (shape, bank) = (model.shape, model.system.bank.clone());
    let (sizes, mut accesses) = (shape.sizes, 0);
    let mut stats = if player.is_model() {
        accesses = send_all(&mut model, work, feed)?;
        model_counters(&model.policy.directory().tally, &bank)
    } else {
        let log = player.stream(core, &["ctr_rdata"], |vectors| {
            let mut driver = Driver::new(model, vectors);
            accesses = send_all(&mut driver, work, feed)?;
            driver.read_counters();
            driver.close().then_some(()).ok_or_else(|| Error::check("the model has lost a store"))
        })?;
        read_counters(&log, &bank)?
    };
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
