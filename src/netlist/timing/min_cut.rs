//! The minimum cut of a directed graph, by the push-relabel method (A. V. Goldberg and R. E. Tarjan,
//! "A new approach to the maximum-flow problem", 1988).

use std::collections::VecDeque;

pub(super) type Capacity = u64;

/// The height of a vertex that cannot reach the sink.
const CUT_OFF: usize = usize::MAX;

#[derive(Clone, Copy)]
struct Edge {
    to: usize,
    /// What it can still carry. Its reverse is the edge whose number differs in the last bit.
    room: Capacity,
}

#[derive(Default)]
pub(super) struct Network {
    edges: Vec<Edge>,
    leaving: Vec<Vec<usize>>,
}

impl Network {
    pub fn vertex(&mut self) -> usize {
        self.leaving.push(Vec::new());
        self.leaving.len() - 1
    }

    /// A cut that has `from` on the source's side and `to` on the sink's costs `capacity`.
    pub fn edge(&mut self, from: usize, to: usize, capacity: Capacity) {
        for (from, to, room) in [(from, to, capacity), (to, from, 0)] {
            self.leaving[from].push(self.edges.len());
            self.edges.push(Edge { to, room });
        }
    }

    /// For each vertex, whether it is on the source's side of the cheapest cut. Of equal cuts, this
    /// is the one nearest the sink.
    pub fn cut(mut self, source: usize, sink: usize) -> Vec<bool> {
        let mut excess = vec![0; self.leaving.len()];
        for edge in self.leaving[source].clone() {
            let Edge { to, room } = self.edges[edge];
            self.push(edge, room);
            excess[to] += room;
        }
        loop {
            let (mut heights, mut reached) = self.distances_to(sink, source);
            reached.retain(|&vertex| vertex != sink && excess[vertex] > 0);
            if reached.is_empty() {
                return heights.iter().map(|&height| height == CUT_OFF).collect();
            }
            self.discharge(reached.into_iter().rev().collect(), &mut heights, &mut excess);
        }
    }

    fn push(&mut self, edge: usize, flow: Capacity) {
        self.edges[edge].room -= flow;
        self.edges[edge ^ 1].room += flow;
    }

    /// The distances over edges that have room, and the vertices that have one, nearest first.
    fn distances_to(&self, sink: usize, source: usize) -> (Vec<usize>, Vec<usize>) {
        let (mut distances, mut reached) = (vec![CUT_OFF; self.leaving.len()], vec![sink]);
        distances[sink] = 0;
        let mut next = 0;
        while let Some(&vertex) = reached.get(next) {
            for &edge in &self.leaving[vertex] {
                let other = self.edges[edge].to;
                if distances[other] == CUT_OFF && self.edges[edge ^ 1].room > 0 && other != source {
                    distances[other] = distances[vertex] + 1;
                    reached.push(other);
                }
            }
            next += 1;
        }
        (distances, reached)
    }

    /// Moves the excess of the `active` vertices downhill, until so many have been lifted that the
    /// heights are better measured again.
    fn discharge(
        &mut self,
        mut active: VecDeque<usize>,
        heights: &mut [usize],
        excess: &mut [Capacity],
    ) {
        let mut lifts = 0;
        while let Some(vertex) = active.pop_front().filter(|_| lifts <= heights.len() / 2) {
            let mut lowest = CUT_OFF;
            for index in 0..self.leaving[vertex].len() {
                let edge = self.leaving[vertex][index];
                let Edge { to, room } = self.edges[edge];
                let flow = if heights[to] < heights[vertex] { room.min(excess[vertex]) } else { 0 };
                if flow > 0 {
                    active.extend((excess[to] == 0 && heights[to] > 0).then_some(to));
                    self.push(edge, flow);
                    excess[vertex] -= flow;
                    excess[to] += flow;
                }
                if room > flow {
                    lowest = lowest.min(heights[to]);
                }
            }
            if excess[vertex] > 0 {
                (heights[vertex], lifts) = (lowest.saturating_add(1), lifts + 1);
                active.extend((lowest != CUT_OFF).then_some(vertex));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn no_cut_is_cheaper(edges in prop::collection::vec((0..7usize, 0..7usize, 1..9u64), 0..24)) {
            let mut network = Network::default();
            (0..7).for_each(|_| _ = network.vertex());
            edges.iter().for_each(|&(from, to, capacity)| network.edge(from, to, capacity));
            let cost = |near: &dyn Fn(usize) -> bool| -> u64 {
                edges.iter().filter(|edge| near(edge.0) && !near(edge.1)).map(|edge| edge.2).sum()
            };
            let least = (0..32).map(|set| cost(&|vertex| (2 * set + 1) >> vertex & 1 == 1)).min();
            let sides = network.cut(0, 6);
            prop_assert!(sides[0] && !sides[6]);
            prop_assert_eq!(Some(cost(&|vertex| sides[vertex])), least);
        }
    }
}
