//! The encoders with the least logic: they select first, and encode at the root or just below it.

use super::{EncoderStyle, PriorityEncoder};
use crate::netlist::{Signal, any, cat, lit, mux};

/// Some neighbouring requests: a group of four, four such groups, and so on.
#[derive(Clone, Copy)]
struct Group {
    any: Signal,
    /// Three bits for each level below: whether the first, second and third part of the winner's
    /// group there has a request. An empty group's is 0, so that selecting a bit takes two LUTs.
    trail: Signal,
}

impl PriorityEncoder {
    pub(super) fn compact(self, request: Signal) -> (Signal, Signal) {
        let Group { any, trail } = self.groups(request, 1)[0];
        (any, cat(trail.chunks(3).into_iter().map(|parts| self.digit(parts, any))).named("digits"))
    }

    /// Each quarter encodes its own trail, in LUTs whose fourth input says whether it has the
    /// winner. The root is then an OR, where `compact` takes two levels to select.
    pub(super) fn packed(self, request: Signal) -> (Signal, Signal) {
        let mut quarters = self.groups(request, 4);
        quarters.resize(4, Group { any: lit(1, 0), trail: lit(quarters[0].trail.width(), 0) });
        let quarters = self.ranked(quarters);
        let has: Vec<Signal> = quarters.iter().map(|quarter| quarter.any).collect();
        let encode = |(rank, quarter): (usize, &Group)| {
            let wins = quarter.any & !any(has[..rank].iter().copied());
            let wins =
                if rank == 0 { quarter.any } else { wins.kept(format!("quarter{rank}_wins")) };
            let digit = |parts| self.digit(parts, lit(1, 1));
            let digits = cat(quarter.trail.chunks(3).into_iter().map(digit));
            digits.gate(wins).kept(format!("quarter{rank}_digits"))
        };
        let low = quarters.iter().enumerate().map(encode).reduce(|all, next| all | next);
        let top = self.digit(cat(has[..3].iter().copied()), has[3]);
        (any(has), cat(low.into_iter().chain([top])).named("digits"))
    }

    /// Joins the requests four by four, until at most so many groups are left.
    fn groups(self, request: Signal, most: usize) -> Vec<Group> {
        let single = |any| Group { any, trail: lit(0, 0) };
        let mut groups: Vec<Group> = request.bits().into_iter().map(single).collect();
        let mut span = 1;
        while groups.len() > most {
            span *= 4;
            let empty = Group { any: lit(1, 0), trail: lit(groups[0].trail.width(), 0) };
            groups.resize(groups.len().next_multiple_of(4), empty);
            let join = |(g, parts): (usize, &[Group])| {
                let last = (span * (g + 1)).min(request.width()) - 1;
                self.join(&format!("{last}_{}", span * g), &self.ranked(parts.to_vec()))
            };
            groups = groups.chunks(4).enumerate().map(join).collect();
        }
        groups
    }

    /// The group of four `parts`, which are in order of rank.
    fn join(self, name: &str, parts: &[Group]) -> Group {
        let lut = |value: Signal, role: &str| match self.style {
            EncoderStyle::Packed => value.kept(format!("{role}_{name}")),
            _ => value.named(format!("{role}_{name}")),
        };
        let [first, second, third, fourth] = [0, 1, 2, 3].map(|rank| parts[rank]);
        let later = lut((third.trail | fourth.trail.gate(!third.any)).gate(!second.any), "later");
        let chosen = lut(first.trail | (second.trail | later).gate(!first.any), "trail");
        Group {
            any: lut(first.any | second.any | third.any | fourth.any, "any"),
            trail: cat([chosen, first.any, second.any, third.any]),
        }
    }

    /// The position of the first part with a request, given the first three `parts` and the last.
    fn digit(self, parts: Signal, last: Signal) -> Signal {
        let ranked = parts.bits().into_iter().chain([last]).zip(self.ranked(vec![0, 1, 2, 3]));
        let ranked: Vec<(Signal, usize)> = ranked.collect();
        ranked.iter().rev().fold(lit(2, 0), |rest, &(set, place)| mux(set, place, rest))
    }
}
