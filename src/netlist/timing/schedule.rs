//! Giving every node of a datapath a pipeline stage.
//!
//! For a given clock period each node runs as early as it can, and moves to the next stage when it
//! would overrun. A binary search then finds the shortest period that the stages allow. Instances
//! are scheduled through, so the hierarchy survives.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::clock::Clock;
use super::delay::{Arrival, Cost, Delay, Delays};
use crate::netlist::Target;
use crate::netlist::check::sort;
use crate::netlist::ir::{Checked, Direction, Id, Op};

/// When a value is ready: in which stage, and how far into its clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Time {
    pub stage: usize,
    arrival: Arrival,
}

impl Time {
    pub fn in_stage(stage: usize) -> Self {
        Self { stage, arrival: Arrival::default() }
    }
}

pub(super) struct Plan {
    /// Live nodes, each after its arguments.
    pub order: Rc<Vec<Id>>,
    pub costs: Rc<Vec<Cost>>,
    pub times: Vec<Time>,
    /// For each instance, its plan and the stage that is its stage 0.
    pub children: Vec<Option<(Rc<Plan>, usize)>>,
}

impl Plan {
    /// The stage in which the last output is ready.
    fn depth(&self, module: &Checked) -> usize {
        module.ports.iter().map(|port| self.times[port.node].stage).max().unwrap_or(0)
    }
}

/// The best plan whose logic lies in stages `0..stages`, and its clock; or `None` if an instance
/// feeds itself.
pub(super) fn balance(
    module: &Checked,
    stages: usize,
    target: Target,
) -> Option<(Rc<Plan>, Clock)> {
    let mut scheduler = Scheduler {
        clock: Clock { delays: Delays::of(target), period: 0, isolate: false },
        layouts: FxHashMap::default(),
        plans: FxHashMap::default(),
    };
    let start = vec![Time::default(); module.ports.len()];
    let mut attempt = |period: Delay, isolate: bool| {
        (scheduler.clock.period, scheduler.clock.isolate) = (period, isolate);
        scheduler.plans.clear();
        scheduler.plan(module, start.clone())
    };
    let endless = Delay::MAX / 4;
    // Multipliers and RAMs get stages of their own, unless that leaves no more than one for the rest.
    let needed = attempt(endless, true)?.depth(module) + 1;
    let isolate = needed < stages || needed == 1;
    let (mut low, mut high) = (0, endless);
    while high - low > 8 {
        // Periods are small numbers: find the magnitude by doubling, then halve the gap.
        let period = (low + (high - low) / 2).min(2 * low + 4000);
        if attempt(period, isolate)?.depth(module) < stages {
            high = period;
        } else {
            low = period;
        }
    }
    Some((attempt(high, isolate)?, scheduler.clock))
}

/// A module's order of nodes, and the cost of each.
type Layout = (Rc<Vec<Id>>, Rc<Vec<Cost>>);

struct Scheduler {
    clock: Clock,
    layouts: FxHashMap<u64, Layout>,
    plans: FxHashMap<(u64, Vec<Time>), Rc<Plan>>,
}

impl Scheduler {
    /// `arrivals` has an entry for every port; those of outputs are ignored.
    fn plan(&mut self, module: &Checked, arrivals: Vec<Time>) -> Option<Rc<Plan>> {
        let key = (module.fingerprint, arrivals);
        if let Some(plan) = self.plans.get(&key) {
            return Some(plan.clone());
        }
        let (order, costs) = self.layout(module)?;
        let mut times = vec![Time::default(); module.nodes.len()];
        let mut children = vec![None; module.children.len()];
        for (port, &arrival) in module.ports.iter().zip(&key.1) {
            times[port.node] = arrival;
        }
        for &id in order.iter() {
            let node = &module.nodes[id];
            times[id] = match node.op {
                Op::Input => continue,
                Op::Pin { instance, port } => {
                    if children[instance].is_none() {
                        children[instance] = Some(self.child(module, instance, &times)?);
                    }
                    let (plan, base) = children[instance].as_ref()?;
                    let inner = plan.times[module.children[instance].module.0.ports[port].node];
                    Time { stage: base + inner.stage, ..inner }
                }
                _ => self.earliest(module, id, costs[id].delay, &times),
            };
        }
        // No register goes inside a LUT.
        for &id in order.iter().rev() {
            for &arg in module.nodes[id].args.iter().filter(|&&arg| costs[arg].inside) {
                times[arg].stage = times[id].stage;
            }
        }
        let plan = Rc::new(Plan { order, costs, times, children });
        self.plans.insert(key, plan.clone());
        Some(plan)
    }

    fn earliest(&self, module: &Checked, id: Id, delay: Delay, times: &[Time]) -> Time {
        let ready = module.nodes[id].args.iter().map(|&arg| times[arg].stage).max().unwrap_or(0);
        let in_stage = |stage: usize| {
            let before = |arg: Id| match times[arg] {
                time if time.stage == stage => time.arrival,
                _ => Arrival::default(),
            };
            Some(Time { stage, arrival: self.clock.fit(&module.nodes, id, delay, before)? })
        };
        in_stage(ready).or_else(|| in_stage(ready + 1)).expect("a node that starts a stage fits")
    }

    fn child(
        &mut self,
        module: &Checked,
        instance: usize,
        times: &[Time],
    ) -> Option<(Rc<Plan>, usize)> {
        let child = &module.children[instance];
        let moving = |id: &Id| module.nodes[*id].constant().is_none();
        let base = child.inputs().filter(moving).map(|id| times[id].stage).min().unwrap_or(0);
        let arrival =
            |(port, pin): (&crate::netlist::ir::Port, &Option<Id>)| match pin.filter(moving) {
                Some(id) if port.direction == Direction::In => {
                    Time { stage: times[id].stage - base, ..times[id] }
                }
                _ => Time::default(),
            };
        let arrivals = child.module.0.ports.iter().zip(&child.pins).map(arrival).collect();
        Some((self.plan(&child.module.0, arrivals)?, base))
    }

    /// In the order, all of an instance's inputs come before any of its outputs.
    fn layout(&mut self, module: &Checked) -> Option<Layout> {
        if let Some(layout) = self.layouts.get(&module.fingerprint) {
            return Some(layout.clone());
        }
        let needs = |id: Id| match module.nodes[id].op {
            _ if !module.live[id] => Default::default(),
            Op::Pin { instance, .. } => module.children[instance].inputs().collect(),
            _ => module.nodes[id].args.clone(),
        };
        let mut order = sort(module.nodes.len(), needs).ok()?;
        order.retain(|&id| module.live[id]);
        let pins = module.live_children().flat_map(|(_, child)| child.inputs());
        let costs = self.clock.delays.costs(&module.nodes, &order, pins);
        let layout = (Rc::new(order), Rc::new(costs));
        Some(self.layouts.entry(module.fingerprint).or_insert(layout).clone())
    }
}
