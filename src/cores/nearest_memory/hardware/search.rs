//! Running the array until its next match.

use super::loader::Loader;
use super::{Controls, NearestMemory, Reports, cycle};
use crate::blocks::unit_step;
use crate::netlist::{Builder, Signal, cat, count_bits, lit, net};

pub(super) struct Search {
    /// The rows capture the nearest vectors that are left.
    pub found: Signal,
    /// None is left within the limit.
    pub exhausted: Signal,
    /// Of the captured vectors, until the search resumes.
    pub distance: Signal,
    pub controls: Controls,
}

impl Search {
    pub fn new(
        core: &NearestMemory,
        m: &Builder,
        loader: &Loader,
        rows: &Reports,
        resume: Signal,
    ) -> Self {
        net!(go = loader.loaded | resume);
        if core.counts() {
            Self::count(core, m, loader, rows, go)
        } else {
            Self::bitwise(core, m, loader, rows, go)
        }
    }

    fn count(
        core: &NearestMemory,
        m: &Builder,
        loader: &Loader,
        rows: &Reports,
        go: Signal,
    ) -> Self {
        m.comment(
            "The timer starts below 0 by a clock for each word and two for the OR tree, so it \
                   stops at the distance.",
        );
        let width = core.dist_bits().max(count_bits(core.words() + 2)) + 1;
        let (timer, running) = (m.reg("timer", width), m.reg_reset("running", 1, 0));
        let begin = m.reg("begin", 1);
        timer.set_if(running | loader.take, timer + unit_step(loader.take, width));
        timer.set_if(loader.clear, !lit(width, 1));
        begin.set_if(running | loader.clear, loader.clear);
        net!(at_limit = timer.eq(loader.limit.resize(width)));
        net!(exhausted = running & (at_limit | !rows.waiting.any()));
        net!(found = running & rows.hit.any() & !exhausted);
        running.set(go | running & !found & !exhausted);
        let controls = vec![("run", running), ("launch", begin), ("capture", running)];
        Self { found, exhausted, distance: timer.resize(core.dist_bits()), controls }
    }

    fn bitwise(
        core: &NearestMemory,
        m: &Builder,
        loader: &Loader,
        rows: &Reports,
        go: Signal,
    ) -> Self {
        m.comment(
            "Three clocks a bit: each row looks for a 0, the rows are ORed, and the vectors \
                   with a 1 drop out.",
        );
        let width = core.dist_bits();
        let (phase, decided) = (m.reg_reset("phase", 3, 0), m.reg_reset("decided", 1, 0));
        net!(sift = phase.msb());
        let (_, last_bit) = cycle(m, "place", width, sift);
        phase.set(cat([go | sift & !last_bit, phase]).resize(3));
        decided.set(sift & last_bit);
        let zero = m.delay("zero", rows.hit.any());
        let distance = m.reg("distance", width);
        distance.set_if(sift, cat([!zero, distance]).resize(width));
        net!(in_reach = rows.waiting.any() & distance.le(loader.limit));
        Self {
            found: (decided & in_reach).named("found"),
            exhausted: (decided & !in_reach).named("exhausted"),
            distance,
            controls: vec![("enter", go), ("sift", sift), ("zero", zero), ("capture", decided)],
        }
    }
}
