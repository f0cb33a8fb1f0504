//! Finding the held request's line, in each of the three ways to read tags.

use super::{Pipeline, Reads, Steering};
use crate::blocks::apart::{self, Late};
use crate::blocks::one_hot::{equal_to, lowest, parts};
use crate::cores::caches::ways::Ways;
use crate::netlist::{Builder, Signal, cat, lit, net};

/// Masks have a bit for each way.
#[derive(Clone, Copy)]
pub(super) struct TagCheck {
    /// The ways whose tags, and whose data, the probing request will read.
    pub first_tags: Signal,
    pub first_data: Signal,
    /// The way that holds the held request's line, and whether there is one.
    pub matching: Signal,
    pub hit: Signal,
    /// With a clock for looking, the way that will be `matching` on the next.
    pub found: Signal,
    /// The hit again, for what must not wait for it.
    pub late_hit: Late,
    /// The held request probes again on this clock, in these ways; and it has done so before.
    pub retry: Signal,
    pub later_reads: Signal,
    pub retried: Signal,
}

impl TagCheck {
    /// The RAMs' outputs may change while `response_free` is 1.
    pub fn new(
        m: &Builder,
        pipe: &Pipeline,
        steering: &Steering,
        ways: &Ways,
        response_free: Signal,
    ) -> Self {
        match pipe.shape.reads {
            Reads::All | Reads::After | Reads::Predicted { .. } => {
                Self::early(m, pipe, steering, ways, response_free)
            }
            Reads::Gated => Self::gated(m, pipe, steering, ways, response_free),
            Reads::Serial => Self::serial(m, pipe, steering, ways, response_free),
        }
    }

    /// Every tag is compared in the probe stage, so the hit comes from a register.
    fn early(
        m: &Builder,
        pipe: &Pipeline,
        steering: &Steering,
        ways: &Ways,
        response_free: Signal,
    ) -> Self {
        let (probe, count, no) = (pipe.probe, pipe.shape.sizes.ways, lit(1, 0));
        net!(first_tags = probe.has_address().repeat(count));
        net!(first_data = steering.first.gate(probe.load));
        net!(equal_tags = equal_to(&ways.tags, probe.tag.split(pipe.shape.split_bits).1));
        let matching = m.reg_reset("matching", count, 0);
        let found = equal_tags & (first_tags & pipe.probe_lines.valid);
        matching.set_if(response_free, found.gate(pipe.stages.advance));
        net!(hit = matching.any());
        let later_reads = lit(count, 0);
        Self {
            first_tags,
            first_data,
            matching,
            hit,
            found: lit(count, 0),
            late_hit: Late::in_time(hit),
            retry: no,
            later_reads,
            retried: no,
        }
    }

    /// The first ways are read together. If none of them hits, so are the rest.
    fn gated(
        m: &Builder,
        pipe: &Pipeline,
        steering: &Steering,
        ways: &Ways,
        response_free: Signal,
    ) -> Self {
        let unread = m.reg("unread", steering.rest.width());
        let probes = Probes { first: steering.first, unread, next: unread };
        let check = probes.check(m, pipe, ways, response_free);
        unread.set_if(pipe.stages.advance, steering.rest.gate(pipe.probe.has_address()));
        unread.set_if(check.retry, 0);
        check
    }

    /// One way is read on each clock, from the lowest: the first ways, and then the rest.
    fn serial(
        m: &Builder,
        pipe: &Pipeline,
        steering: &Steering,
        ways: &Ways,
        response_free: Signal,
    ) -> Self {
        let first = lowest(m, "first_way", steering.first);
        // The first ways are its lower half, and the rest its upper.
        let unread = m.reg("unread", 2 * steering.rest.width());
        let next_unread = lowest(m, "next_unread", unread);
        let halves = parts(next_unread, 2);
        net!(next_way = halves[0] | halves[1]);
        let check = Probes { first, unread, next: next_way }.check(m, pipe, ways, response_free);
        let others = cat([steering.first & !check.first_tags, steering.rest]);
        unread.set_if(pipe.stages.advance, others.gate(pipe.probe.has_address()));
        unread.set_if(check.retry, unread & !next_unread);
        check
    }
}

/// The order in which gated ways are read.
struct Probes {
    /// For the probing request.
    first: Signal,
    /// For the held request: not zero while ways are left, and those that a retry would read.
    unread: Signal,
    next: Signal,
}

impl Probes {
    /// Compares the tags in the held stage, as they leave the RAMs. If the pipeline has a clock for
    /// `looking`, the result goes to a register.
    fn check(&self, m: &Builder, pipe: &Pipeline, ways: &Ways, response_free: Signal) -> TagCheck {
        let (probe, stages) = (pipe.probe, pipe.stages);
        net!(first_tags = self.first.gate(probe.has_address()));
        net!(first_data = self.first.gate(probe.load & !pipe.shape.registers_hits));
        let looked = m.reg("looked", self.first.width());
        let wanted = pipe.held.tag.split(pipe.shape.split_bits).1;
        let compare = |(way, &stored): (usize, &Signal)| {
            let (enable, forced) = (looked.bit(way) & stages.comparing, lit(1, 0));
            apart::equal(m, &format!("match{way}"), apart::Match { stored, wanted, enable, forced })
        };
        let (found, matching, late_hit) = if pipe.shape.registers_hits {
            net!(found = equal_to(&ways.tags, wanted) & looked.gate(pipe.looking));
            let (matching, hit) =
                (m.reg_reset("matching", found.width(), 0), m.reg_reset("hit", 1, 0));
            m.when(pipe.looking | response_free, || {
                matching.set(found);
                hit.set(found.any());
            });
            (found, matching, Late::in_time(hit))
        } else {
            net!(matching = cat(ways.tags.iter().enumerate().map(compare)));
            (lit(matching.width(), 0), matching, Late::any(m, "hit", matching))
        };
        net!(hit = late_hit.bit);

        net!(retry = stages.comparing & response_free & !hit & self.unread.any());
        net!(later_reads = self.next.gate(retry));
        let retried = m.reg("retried", 1);
        m.when(stages.advance, || {
            looked.set(first_tags & pipe.probe_lines.valid);
            retried.set(0);
        });
        m.when(retry, || {
            looked.set(self.next & pipe.held_lines.valid);
            retried.set(1);
        });
        TagCheck {
            first_tags,
            first_data,
            matching,
            hit,
            found,
            late_hit,
            retry,
            later_reads,
            retried,
        }
    }
}
