//! Whether a load that hits has read its word yet, in each of the ways to read data.

use super::tag_check::TagCheck;
use super::{Pipeline, Reads};
use crate::netlist::{Builder, Signal, lit, net};

/// For the held request. Masks have a bit for each way.
#[derive(Clone, Copy)]
pub(super) struct DataCheck {
    /// It is a load whose word is on the RAMs' outputs; and also, no swap follows.
    pub word_ready: Signal,
    pub word_ready_unswapped: Signal,
    /// It reads its word on this clock, while the probing request reads only tags.
    pub overlapped_read: Signal,
    /// The data ways that it reads on this clock.
    pub reads: Signal,
    /// The data RAMs whose address is its own, and not that of the probing request.
    pub claims: Signal,
}

impl DataCheck {
    /// A hit in one of the `hot` ways is swapped. The RAMs may read while `response_free` is 1.
    pub fn new(
        m: &Builder,
        pipe: &Pipeline,
        tags: TagCheck,
        hot: Signal,
        response_free: Signal,
    ) -> Self {
        let unswapped = tags.matching & !hot;
        let every = !lit(hot.width(), 0);
        match pipe.shape.reads {
            Reads::All => Self::with_tags(pipe, tags, unswapped),
            Reads::Gated | Reads::Serial => {
                net!(may_retry = pipe.stages.comparing & !tags.hit);
                // With a clock for looking, only the way that is found needs to be read.
                let wanted = if pipe.shape.registers_hits { tags.found } else { tags.later_reads };
                Self {
                    reads: wanted.gate(pipe.held.load),
                    claims: may_retry.repeat(hot.width()),
                    ..Self::with_tags(pipe, tags, unswapped)
                }
            }
            Reads::After => {
                Self { claims: every, ..Self::phased(m, pipe, tags, unswapped, response_free) }
            }
            Reads::Predicted { overlaps: true } => {
                Self::phased(m, pipe, tags, unswapped, response_free)
            }
            Reads::Predicted { overlaps: false } => Self {
                overlapped_read: lit(1, 0),
                ..Self::phased(m, pipe, tags, unswapped, response_free)
            },
        }
    }

    /// A way's data is read whenever its tag is, so every load that hits has its word.
    fn with_tags(pipe: &Pipeline, tags: TagCheck, unswapped: Signal) -> Self {
        let (load, none) = (pipe.held.load, lit(unswapped.width(), 0));
        let hit_in = |ways: Signal| if pipe.shape.swaps { ways.any() } else { tags.hit };
        net!(word_ready = hit_in(tags.matching) & load);
        let word_ready_unswapped = hit_in(unswapped) & load;
        Self {
            word_ready,
            word_ready_unswapped,
            overlapped_read: lit(1, 0),
            reads: none,
            claims: none,
        }
    }

    /// Only the first ways' data is read with the tags. A hit in another way reads that one next.
    fn phased(
        m: &Builder,
        pipe: &Pipeline,
        tags: TagCheck,
        unswapped: Signal,
        response_free: Signal,
    ) -> Self {
        let (load, fetched) = (pipe.held.load, pipe.for_held(m, "fetched", tags.first_data));
        net!(word_ready = (tags.matching & fetched).any());
        net!(unread_hit = (tags.matching & !fetched).gate(load));
        let may_overlap = load & response_free & !tags.first_data.any();
        net!(overlapped_read = (unswapped & !fetched).any() & may_overlap);
        Self {
            word_ready,
            word_ready_unswapped: (unswapped & fetched).any(),
            overlapped_read,
            reads: unread_hit.gate(response_free),
            claims: unread_hit,
        }
    }
}
