//! The minimum cut of a directed graph, by Dinic's maximum flow.

use std::collections::VecDeque;

pub(super) type Capacity = u64;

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
        loop {
            let distances = self.distances_to(sink);
            if distances[source].is_none() {
                return distances.iter().map(Option::is_none).collect();
            }
            self.fill_shortest_paths(source, sink, &distances);
        }
    }

    /// Over edges that have room.
    fn distances_to(&self, sink: usize) -> Vec<Option<usize>> {
        let mut distances = vec![None; self.leaving.len()];
        distances[sink] = Some(0);
        let mut queue = VecDeque::from([(sink, 0)]);
        while let Some((vertex, distance)) = queue.pop_front() {
            for &edge in &self.leaving[vertex] {
                let other = self.edges[edge].to;
                if self.edges[edge ^ 1].room > 0 && distances[other].is_none() {
                    distances[other] = Some(distance + 1);
                    queue.push_back((other, distance + 1));
                }
            }
        }
        distances
    }

    fn fill_shortest_paths(&mut self, source: usize, sink: usize, distances: &[Option<usize>]) {
        let (mut tried, mut path) = (vec![0; self.leaving.len()], Vec::<usize>::new());
        loop {
            let vertex = path.last().map_or(source, |&edge| self.edges[edge].to);
            if vertex == sink {
                let flow = path.iter().map(|&edge| self.edges[edge].room).min().unwrap_or(0);
                for edge in path.drain(..) {
                    self.edges[edge].room -= flow;
                    self.edges[edge ^ 1].room += flow;
                }
            } else if let Some(&edge) = self.leaving[vertex].get(tried[vertex]) {
                let Edge { to, room } = self.edges[edge];
                if room > 0 && distances[to].map(|rest| rest + 1) == distances[vertex] {
                    path.push(edge);
                } else {
                    tried[vertex] += 1;
                }
            } else if let Some(edge) = path.pop() {
                tried[self.edges[edge ^ 1].to] += 1;
            } else {
                return;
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
