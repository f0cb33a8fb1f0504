//! Way access dominance detection (Oh and Chung, section IV). After two hits in a row, a core reads
//! only the `n` ways of a set that it has used most, and `n` follows how well that goes.

use crate::blocks::lru::{Lru, exchange};
use crate::blocks::one_hot::{fields, parts};
use crate::blocks::{decode, granted, popcount};
use crate::cores::caches::data_cache::DataCache;
use crate::cores::caches::engine::Pipeline;
use crate::netlist::{Builder, Module, Signal, cat, clog2, count_bits, lit, mux, net, select};

const COUNT_BITS: usize = 2;

/// The ways to read first; and for the held request, whether prediction was on.
pub fn build(
    core: &DataCache,
    m: &Builder,
    pipe: &Pipeline,
    requester: Signal,
) -> (Signal, Signal) {
    m.comment("Way access dominance. A request waits for the one before it in the same set.");
    let (ways, cores, update) = (core.ways, core.cores, pipe.update);
    let about = "for each line, from bit 0: its count, and a mark for each core";
    let lines = pipe.set_table(m, "usage", about, ways * (COUNT_BITS + cores));
    let about = "for each set and core, the state of its prediction";
    let states = pipe.set_table(m, "trends", about, cores * Trend::bits(ways));
    let requester = pipe.for_probe(m, "core", requester);
    let held_requester = pipe.for_held(m, "core", requester);
    let own_marks = |word: Signal, requester: Signal| {
        cat(parts(word, ways)
            .iter()
            .map(|line| select(requester, &line.split(COUNT_BITS).1.bits())))
    };
    let counts =
        |word| parts(word, ways).iter().map(|line| line.resize(COUNT_BITS)).collect::<Vec<_>>();

    net!(probe_marked = own_marks(lines.probe, requester));
    let ranking = m.instance("ranking", &ranking(m, ways));
    ranking.connect("marked", probe_marked).connect("counts", cat(counts(lines.probe)));
    ranking.connect("order", pipe.probe_lines.lru.word);
    let trend =
        Trend::new(select(requester, &parts(states.probe, cores)).named("probe_trend"), ways);
    let within = cat(parts(ranking.output("ahead"), ways)
        .iter()
        .map(|ahead| ahead.resize(trend.n.width()).lt(trend.n)));
    net!(dominant = probe_marked & (within | (!trend.on).repeat(ways)));

    m.comment("A hit counts for its line. A second miss in a row zeroes this core's counts.");
    let ahead = parts(pipe.for_held(m, "ahead", ranking.output("ahead")), ways);
    let inside = (update.used & pipe.for_held(m, "dominant", dominant)).any();
    net!(held_marked = own_marks(lines.held, held_requester));
    net!(held_trend = select(held_requester, &parts(states.held, cores)));
    let (trend, own) =
        (Trend::new(held_trend, ways), decode(held_requester, cores).named("held_mark"));
    net!(trend_resets = update.filled & trend.missed);
    let next_line = |(way, line): (usize, Signal)| {
        let line = line.gate(!update.removed.bit(way)).named(format!("usage{way}"));
        let (count, marks) = line.split(COUNT_BITS);
        let used = cat([mux(count.all(), count, count + 1), marks | own]);
        let unused = cat([count.gate(!(trend_resets & held_marked.bit(way))), marks]);
        mux(update.used.bit(way), used, unused).named(format!("next_usage{way}"))
    };
    let next: Vec<Signal> =
        parts(lines.held, ways).into_iter().enumerate().map(next_line).collect();
    lines.write(update.commit, cat(exchange(&next, update.swapped)));

    let learner = m.instance("learner", &learner(m, ways));
    let counted = cat(counts(lines.held).iter().map(|count| count.any()));
    learner.connect("trend", held_trend).connect("miss", update.filled).connect("inside", inside);
    learner
        .connect("ahead", granted(update.used, &ahead))
        .connect("active", held_marked & counted | update.used);
    net!(trend_trains = own.gate(update.used.any()));
    let each = parts(states.held, cores).into_iter().zip(trend_trains.bits());
    states.write(update.commit, cat(each.map(|(old, own)| mux(own, learner.output("next"), old))));
    (dominant, trend.on)
}

/// What one core remembers of one set.
struct Trend {
    on: Signal,
    n: Signal,
    /// The last access hit, or missed.
    hit: Signal,
    missed: Signal,
    /// It hit with ways to spare, or outside the mask; and the ways that ranked ahead of it.
    slack: Signal,
    wrong: Signal,
    ahead: Signal,
}

impl Trend {
    fn widths(ways: usize) -> [usize; 7] {
        [1, count_bits(ways), 1, 1, 1, 1, clog2(ways)]
    }

    fn bits(ways: usize) -> usize {
        Self::widths(ways).iter().sum()
    }

    fn new(word: Signal, ways: usize) -> Self {
        let [on, n, hit, missed, slack, wrong, ahead] = fields(word, Self::widths(ways));
        Self { on, n, hit, missed, slack, wrong, ahead }
    }
}

fn ranking(m: &Builder, ways: usize) -> Module {
    m.define("ranking", |m| {
        m.about("ranks the marked ways by count, and then by recency. The others come after all.");
        m.document(&[("ahead", "for each way, how many rank before it")]);
        let marked = m.input("marked", ways);
        let counts = parts(m.input("counts", ways * COUNT_BITS), ways);
        let lru = Lru::new(m, "order", ways, m.input("order", Lru::initial(ways).width()));
        let beats = |high: usize, low: usize| {
            let tie = counts[high].eq(counts[low]) & lru.newer(high, low);
            (counts[high].gt(counts[low]) | tie).named(format!("beats_{high}_{low}"))
        };
        let ahead = (0..ways).map(|way| {
            let rivals = (0..ways).filter(|&other| other != way).map(|other| {
                let wins = if other > way { beats(other, way) } else { !beats(way, other) };
                marked.bit(other) & (wins | !marked.bit(way))
            });
            let rivals = cat(rivals).named(format!("rivals{way}"));
            popcount(m, &format!("ahead{way}"), rivals).named(format!("ahead{way}"))
        });
        m.output("ahead", cat(ahead));
    })
}

fn learner(m: &Builder, ways: usize) -> Module {
    m.define("learner", |m| {
        m.about("two slack hits in a row shrink n, and two wrong ones raise it to their rank.");
        m.document(&[
            ("trend", "from bit 0: on, n, hit, missed, slack, wrong, ahead"),
            ("inside", "the hit was in the mask"),
            ("ahead", "the ways that ranked before it"),
            ("active", "the marked ways with a count, after the hit"),
        ]);
        let old = Trend::new(m.input("trend", Trend::bits(ways)), ways);
        let [miss, inside] = ["miss", "inside"].map(|port| m.input(port, 1));
        let (ahead, active) = (m.input("ahead", clog2(ways)), m.input("active", ways));
        net!(n = old.n);
        net!(was_on = old.on);
        let rank = |ahead: Signal| ahead.resize(n.width()) + lit(n.width(), 1);
        net!(judged = was_on & !miss);
        net!(slack = judged & inside & rank(ahead).lt(n));
        net!(wrong = judged & !inside);
        net!(starts = !was_on & !miss & old.hit);
        net!(on = starts | was_on & !(miss & old.missed));
        net!(worst = mux(ahead.gt(old.ahead), ahead, old.ahead));
        let adjusted = mux(wrong & old.wrong, rank(worst), mux(slack & old.slack, n - 1, n));
        let n = mux(starts, popcount(m, "active", active), adjusted.named("adjusted"));
        m.output("next", cat([on, n, !miss, miss, slack & !old.slack, wrong & !old.wrong, ahead]));
    })
}
