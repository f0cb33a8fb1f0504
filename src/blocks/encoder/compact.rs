//! The encoder with the least logic: it selects first, and encodes once, at the root.

use super::PriorityEncoder;
use crate::netlist::{Signal, cat, lit, mux};

impl PriorityEncoder {
    /// Groups of four. A group's *trail* has three bits for each level below it: whether the first,
    /// second and third part of the winner's group there has a request. An empty group's is 0, so
    /// that selecting a bit takes two LUTs.
    pub(super) fn compact(self, request: Signal) -> (Signal, Signal) {
        let mut nodes: Vec<_> = request.bits().into_iter().map(|bit| (bit, lit(0, 0))).collect();
        let mut span = 1;
        while nodes.len() > 1 {
            span *= 4;
            nodes.resize(nodes.len().next_multiple_of(4), (lit(1, 0), lit(nodes[0].1.width(), 0)));
            let merge = |(g, group): (usize, &[(Signal, Signal)])| {
                let name = format!("{}_{}", (span * (g + 1)).min(request.width()) - 1, span * g);
                let (any, trail): (Vec<_>, Vec<_>) =
                    self.ranked(group.to_vec()).into_iter().unzip();
                let pair = |i: usize| trail[i] | trail[i + 1].gate(!any[i]);
                let below = pair(0) | pair(2).gate(!(any[0] | any[1]));
                (
                    (any[0] | any[1] | any[2] | any[3]).named(format!("any_{name}")),
                    cat([below, any[0], any[1], any[2]]).named(format!("trail_{name}")),
                )
            };
            nodes = nodes.chunks(4).enumerate().map(merge).collect();
        }
        let (found, trail) = nodes[0];
        let digit = |parts: Signal| {
            let ranked = parts.bits().into_iter().chain([found]).zip(self.ranked(vec![0, 1, 2, 3]));
            let ranked: Vec<(Signal, usize)> = ranked.collect();
            ranked.iter().rev().fold(lit(2, 0), |rest, &(set, place)| mux(set, place, rest))
        };
        (found, cat(trail.chunks(3).into_iter().map(digit)).named("digits"))
    }
}
