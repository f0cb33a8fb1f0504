//! Moving a pipeline's cuts to where they cross the fewest bits, without lengthening its clock.
//!
//! This is retiming for least area (C. E. Leiserson and J. B. Saxe, "Retiming synchronous circuitry",
//! 1991). From the earliest plan on, a minimum cut finds the best nodes to delay by a stage, until
//! there are none. Instances that shared a plan still do, so that they stay one module.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::clock::Clock;
use super::delay::{Arrival, Cost};
use super::min_cut::{Capacity, Network};
use super::schedule::{Plan, Time};
use crate::netlist::check::sort;
use crate::netlist::ir::{Checked, Direction, Id, Op};

/// More than the flip-flops of any pipeline.
const NEVER: Capacity = 1 << 40;

/// The instances that have one plan and start in one stage.
struct Group<'a> {
    module: &'a Checked,
    plan: &'a Plan,
    /// The stage that is the plan's stage 0.
    base: usize,
    /// The vertex of node 0.
    first: usize,
    /// For each instance in the module, its group.
    children: Vec<Option<usize>>,
    copies: Capacity,
}

/// A node of a group.
#[derive(Default)]
struct Vertex {
    group: usize,
    id: Id,
    /// The vertices of its arguments, or of what drives it across a port.
    sources: Vec<usize>,
    readers: Vec<usize>,
    /// It is an output of the whole datapath.
    leaves: bool,
}

struct Graph<'a> {
    clock: Clock,
    groups: Vec<Group<'a>>,
    known: FxHashMap<(*const Plan, usize), usize>,
    vertices: Vec<Vertex>,
}

/// A plan for `module` in `stages` that is no slower than `plan`, with the fewest flip-flops;
/// or `None` if instances that share a plan feed each other.
pub(super) fn retime(
    module: &Checked,
    plan: &Plan,
    clock: Clock,
    stages: usize,
) -> Option<Rc<Plan>> {
    let mut graph =
        Graph { clock, groups: Vec::new(), known: FxHashMap::default(), vertices: Vec::new() };
    graph.add(module, plan, 0);
    graph.count_copies(0);
    for port in module.ports.iter().filter(|port| port.direction == Direction::Out) {
        graph.vertices[port.node].leaves = true;
    }
    let sources = |vertex: usize| graph.vertices[vertex].sources.iter().copied().collect();
    let mut order = sort(graph.vertices.len(), sources).ok()?;
    order.retain(|&vertex| graph.is_moving(vertex));

    let overruns = graph.overruns(&order);
    let stages = graph.cheapest_stages(&order, &overruns, stages - 1);
    Some(graph.plan(0, &stages, &mut Plans::default()).0)
}

/// A module's fingerprint, the times of its nodes, and the plan and first stage of each instance.
type Contents = (u64, Vec<Time>, Vec<(*const Plan, usize)>);

/// The new plans, by group and by what they hold.
#[derive(Default)]
struct Plans {
    of_group: FxHashMap<usize, (Rc<Plan>, usize)>,
    distinct: FxHashMap<Contents, Rc<Plan>>,
}

impl<'a> Graph<'a> {
    /// The group of an instance of `module` whose stage 0 is `base`.
    fn add(&mut self, module: &'a Checked, plan: &'a Plan, base: usize) -> usize {
        if let Some(&group) = self.known.get(&(std::ptr::from_ref(plan), base)) {
            return group;
        }
        let (group, first) = (self.groups.len(), self.vertices.len());
        self.known.insert((plan, base), group);
        let children = vec![None; module.children.len()];
        self.groups.push(Group { module, plan, base, first, children, copies: 0 });
        self.vertices.extend((0..module.nodes.len()).map(|id| Vertex {
            group,
            id,
            ..Vertex::default()
        }));
        for &id in plan.order.iter() {
            module.nodes[id].args.iter().for_each(|&arg| self.link(first + arg, first + id));
        }
        for (index, child) in module.live_children() {
            let (inner, start) =
                plan.children[index].as_ref().expect("live instances are scheduled");
            let own = self.add(&child.module.0, inner, base + start);
            self.groups[group].children[index] = Some(own);
            for (port, &pin) in child.module.0.ports.iter().zip(&child.pins) {
                let inside = self.groups[own].first + port.node;
                match (port.direction, pin) {
                    (Direction::In, Some(pin)) => self.link(first + pin, inside),
                    (Direction::Out, Some(pin)) => self.link(inside, first + pin),
                    (_, None) => {}
                }
            }
        }
        group
    }

    fn link(&mut self, source: usize, reader: usize) {
        if self.is_moving(source) && self.is_moving(reader) {
            self.vertices[reader].sources.push(source);
            self.vertices[source].readers.push(reader);
        }
    }

    fn count_copies(&mut self, group: usize) {
        self.groups[group].copies += 1;
        for child in self.groups[group].children.clone().into_iter().flatten() {
            self.count_copies(child);
        }
    }

    fn place(&self, vertex: usize) -> (&Group<'a>, Id) {
        (&self.groups[self.vertices[vertex].group], self.vertices[vertex].id)
    }

    /// Whether it needs a stage: it is in use or a port, and no constant.
    fn is_moving(&self, vertex: usize) -> bool {
        let (Group { module, .. }, id) = self.place(vertex);
        let node = &module.nodes[id];
        (module.live[id] || node.op == Op::Input) && node.constant().is_none()
    }

    fn cost(&self, vertex: usize) -> Cost {
        let (group, id) = self.place(vertex);
        group.plan.costs[id]
    }

    fn crosses_port(&self, vertex: usize) -> bool {
        let (group, id) = self.place(vertex);
        matches!(group.module.nodes[id].op, Op::Input | Op::Pin { .. })
    }

    /// Its stage in the plan where everything runs as early as it can.
    fn earliest(&self, vertex: usize) -> usize {
        let (group, id) = self.place(vertex);
        group.base + group.plan.times[id].stage
    }

    /// When `vertex` is ready, if it fits in a stage in which its sources are at `arrivals`.
    fn fit(&self, vertex: usize, arrivals: &[Option<Arrival>]) -> Option<Arrival> {
        let mut sources = self.vertices[vertex].sources.iter();
        let latest = |so_far: Arrival, &source: &usize| Some(so_far.latest(arrivals[source]?));
        let ready = sources.try_fold(Arrival::default(), latest)?;
        let (group, id) = self.place(vertex);
        let before = |arg: Id| arrivals[group.first + arg].unwrap_or_default();
        match self.crosses_port(vertex) {
            true => Some(ready),
            false => self.clock.fit(&group.module.nodes, id, self.cost(vertex).delay, before),
        }
    }

    /// For each vertex, the nearest ones that cannot share its stage, even if it starts one.
    fn overruns(&self, order: &[usize]) -> Vec<Vec<usize>> {
        let count = self.vertices.len();
        let (mut ranks, mut overruns) = (vec![0; count], vec![Vec::new(); count]);
        order.iter().enumerate().for_each(|(rank, &vertex)| ranks[vertex] = rank);
        let mut arrivals = vec![Some(Arrival::default()); count];
        for &start in order.iter().filter(|&&vertex| self.cost(vertex).delay > 0) {
            let (mut queue, mut visited) = (BinaryHeap::from([Reverse(ranks[start])]), Vec::new());
            while let Some(Reverse(rank)) = queue.pop() {
                let Vertex { sources, readers, .. } = &self.vertices[order[rank]];
                let vertex = order[rank];
                if visited.last() == Some(&vertex) {
                    continue;
                }
                visited.push(vertex);
                arrivals[vertex] = self.fit(vertex, &arrivals);
                if arrivals[vertex].is_some() {
                    queue.extend(readers.iter().map(|&reader| Reverse(ranks[reader])));
                } else if sources.iter().all(|&source| arrivals[source].is_some()) {
                    overruns[start].push(vertex);
                }
            }
            visited.into_iter().for_each(|vertex| arrivals[vertex] = Some(Arrival::default()));
        }
        overruns
    }

    /// The last stage in which each vertex leaves time for all that follows it.
    fn latest(&self, order: &[usize], overruns: &[Vec<usize>], last: usize) -> Vec<usize> {
        let mut latest = vec![0; self.vertices.len()];
        for &vertex in order.iter().rev().filter(|&&it| !self.vertices[it].sources.is_empty()) {
            let readers = self.vertices[vertex].readers.iter().map(|&reader| latest[reader]);
            let later =
                overruns[vertex].iter().map(|&other| usize::saturating_sub(latest[other], 1));
            latest[vertex] = readers.chain(later).fold(last, usize::min);
        }
        (0..latest.len()).map(|vertex| latest[vertex].max(self.earliest(vertex))).collect()
    }

    /// The stage of each vertex in `order`. Where stages cost the same, it is the earliest.
    fn cheapest_stages(
        &self,
        order: &[usize],
        overruns: &[Vec<usize>],
        last: usize,
    ) -> Vec<Option<usize>> {
        let latest = self.latest(order, overruns, last);
        let mut stages: Vec<usize> =
            (0..latest.len()).map(|vertex| self.earliest(vertex)).collect();
        loop {
            let can_wait = order.iter().copied().filter(|&vertex| stages[vertex] < latest[vertex]);
            let delayed =
                self.worth_delaying(&can_wait.collect::<Vec<_>>(), &stages, overruns, last);
            if delayed.is_empty() {
                break;
            }
            delayed.into_iter().for_each(|vertex| stages[vertex] += 1);
        }
        let mut placed = vec![None; stages.len()];
        order.iter().for_each(|&vertex| placed[vertex] = Some(stages[vertex]));
        placed
    }

    /// Those `candidates` that save the most flip-flops by running one stage later.
    fn worth_delaying(
        &self,
        candidates: &[usize],
        stages: &[usize],
        overruns: &[Vec<usize>],
        last: usize,
    ) -> Vec<usize> {
        let mut network = Network::default();
        let (before, after) = (network.vertex(), network.vertex());
        let mut choices = vec![before; stages.len()];
        candidates.iter().for_each(|&vertex| choices[vertex] = network.vertex());
        // On which side a vertex will lie of the cut that ends `stage`.
        let side = |vertex: usize, stage: usize| match stages[vertex].cmp(&stage) {
            Ordering::Less => before,
            Ordering::Equal => choices[vertex],
            Ordering::Greater => after,
        };
        for &vertex in candidates {
            // If it moves, so does what reads it in its stage, and what would overrun the next.
            let readers = self.vertices[vertex].readers.iter().map(|&it| side(it, stages[vertex]));
            let later = overruns[vertex].iter().map(|&it| side(it, stages[vertex] + 1));
            for follower in readers.chain(later).filter(|&follower| follower != after) {
                network.edge(follower, choices[vertex], NEVER);
            }
        }
        for (vertex, Vertex { readers, leaves, .. }) in self.vertices.iter().enumerate() {
            // One register serves all readers, and none goes inside a LUT.
            let (group, id) = self.place(vertex);
            let bits = group.copies * group.module.nodes[id].width as Capacity;
            let price = if self.cost(vertex).inside { NEVER } else { bits };
            let needed =
                readers.iter().map(|&reader| stages[reader]).chain(leaves.then_some(last)).max();
            let Some(needed) = needed else { continue };
            if needed > stages[vertex] && choices[vertex] != before {
                network.edge(choices[vertex], after, price);
            }
            let last_readers = readers.iter().map(|&reader| side(reader, needed));
            let register = match last_readers.filter(|&side| side != before).collect::<Vec<_>>()[..]
            {
                [] => continue,
                [only] => only,
                ref several => {
                    let register = network.vertex();
                    several.iter().for_each(|&reader| network.edge(register, reader, NEVER));
                    register
                }
            };
            network.edge(side(vertex, needed), register, price);
        }
        let is_before = network.cut(before, after);
        candidates.iter().copied().filter(|&vertex| !is_before[choices[vertex]]).collect()
    }

    /// The plan of `group`, and the stage in which it starts.
    fn plan(&self, group: usize, stages: &[Option<usize>], plans: &mut Plans) -> (Rc<Plan>, usize) {
        if let Some(known) = plans.of_group.get(&group) {
            return known.clone();
        }
        let Group { module, plan, first, ref children, .. } = self.groups[group];
        let mut children: Vec<_> =
            children.iter().map(|child| Some(self.plan((*child)?, stages, plans))).collect();
        let mut own = stages[first..first + module.nodes.len()].to_vec();
        for &id in plan.order.iter() {
            if let Op::Pin { instance, port } = module.nodes[id].op {
                let (inner, start) = children[instance].as_ref().expect("its instance is live");
                let node = module.children[instance].module.0.ports[port].node;
                own[id] = Some(start + inner.times[node].stage);
            }
        }
        let starts = children.iter().flatten().map(|child| child.1);
        let base = own.iter().flatten().copied().chain(starts).min().unwrap_or(0);
        children.iter_mut().flatten().for_each(|child| child.1 -= base);
        let time = |stage: &Option<usize>| Time::in_stage(stage.map_or(0, |stage| stage - base));
        let times: Vec<Time> = own.iter().map(time).collect();
        let inner = children.iter().flatten().map(|(plan, start)| (Rc::as_ptr(plan), *start));
        let key = (module.fingerprint, times.clone(), inner.collect());
        let (order, costs) = (plan.order.clone(), plan.costs.clone());
        let plan =
            plans.distinct.entry(key).or_insert(Rc::new(Plan { order, costs, times, children }));
        plans.of_group.insert(group, (plan.clone(), base));
        (plan.clone(), base)
    }
}
