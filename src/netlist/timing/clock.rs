//! What fits in one stage of a pipeline.

use super::delay::{Arrival, Delay, Delays};
use crate::netlist::ir::{Id, Node};

#[derive(Clone, Copy)]
pub(super) struct Clock {
    pub delays: Delays,
    pub period: Delay,
    /// Whether hard blocks get a register directly before and after them.
    pub isolate: bool,
}

impl Clock {
    fn is_alone(&self, node: &Node) -> bool {
        self.isolate && self.delays.is_block(node)
    }

    /// When the node `id` is ready, if it fits in the stage in which its arguments are at `before`.
    /// One that starts a stage always does.
    pub fn fit(
        &self,
        nodes: &[Node],
        id: Id,
        delay: Delay,
        before: impl Fn(Id) -> Arrival,
    ) -> Option<Arrival> {
        let starts = nodes[id].args.iter().all(|&arg| before(arg).last == 0);
        if self.is_alone(&nodes[id]) {
            return starts.then(|| Arrival::at(self.period.max(1)));
        }
        let arrival = self.delays.through(nodes, id, delay, before);
        (starts || delay == 0 || arrival.last <= self.period).then_some(arrival)
    }
}
