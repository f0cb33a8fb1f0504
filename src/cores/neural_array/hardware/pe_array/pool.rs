//! Maximum pooling. The walker visits a pool's windows in turn, so each column keeps one sum.

use crate::netlist::{Builder, Signal, net};

/// What comes with each window's sums.
pub(super) struct Window {
    /// The sums are there, on a clock on which the datapath advances.
    pub complete: Signal,
    /// It lies outside the pool's padding.
    pub counts: Signal,
    /// It is the pool's last.
    pub ends_pool: Signal,
}

/// Each column's greatest sum, from the clock after a pool's last window.
pub(super) fn greatest(m: &Builder, window: &Window, sums: &[Signal]) -> Vec<Signal> {
    m.comment("Pooling: each column keeps its greatest sum.");
    let empty = m.reg_reset("pool_empty", 1, 1);
    empty.set_if(window.complete, window.ends_pool | empty & !window.counts);
    net!(pool_takes = window.complete & window.counts);
    let keep = |(number, &sum): (usize, &Signal)| {
        m.scope(format!("pool{number}"), || {
            let greatest = m.reg("greatest", sum.width());
            greatest.set_if(pool_takes & (empty | sum.signed().gt(greatest.signed())), sum);
            greatest
        })
    };
    sums.iter().enumerate().map(keep).collect()
}
