//! Rows of the banks that a step or a transfer uses, and whether two uses meet.

use crate::netlist::{Builder, Signal, Stream, any, cat, lit, net};

/// One row, or the aligned group of rows that a result fills.
#[derive(Clone, Copy)]
pub(super) struct Group {
    pub first: Signal,
    /// The rows after the first, which is also a mask of the bits in which they differ. It has no
    /// bits if every result is one row.
    pub spread: Signal,
}

impl Group {
    /// The field `name` of a step, which is `c` or `d`.
    pub fn of(step: &Stream, name: &str) -> Self {
        Self { first: step.field(name), spread: step.field(&format!("{name}_spread")) }
    }

    pub fn range(self) -> Range {
        Range { first: self.first, more: self.spread }
    }
}

/// Consecutive rows, which wrap at the end of memory.
#[derive(Clone, Copy)]
pub(super) struct Range {
    pub first: Signal,
    /// The rows after the first.
    pub more: Signal,
}

impl Range {
    pub fn meets(self, other: Self) -> Signal {
        let has = |range: Self, row: Signal| (row - range.first).le(range.more.resize(row.width()));
        has(self, other.first) | has(other, self.first)
    }
}

/// A write to memory that has been decided and not yet made.
#[derive(Clone, Copy)]
pub(super) struct Pending {
    pub valid: Signal,
    pub rows: Group,
}

/// 1 if `step` writes to memory.
pub(super) fn writes(step: &Stream) -> Signal {
    any(["store", "matrix", "elementwise", "vector"].map(|action| step.field(action).any()))
}

/// 1 if `step` reads a row that is still to be written.
pub(super) fn hazard(m: &Builder, step: &Stream, pending: &[Pending]) -> Signal {
    let (bits, spread_bits) = (step.field("row").width(), step.field("c_spread").width());
    let module = m.define("hazard", |m| {
        m.about("finds whether a row is among those still to be written.");
        m.document(&[
            ("spread", "the low bits in which the rows that are read differ"),
            ("valid", "a bit for each write in flight"),
            ("rows", "the row of each"),
            ("spreads", "the low bits in which its rows differ"),
        ]);
        let (row, spread) = (m.input("row", bits), m.input("spread", spread_bits));
        let valid = m.input("valid", pending.len());
        let rows = m.input("rows", bits * pending.len());
        let spreads = m.input("spreads", spread_bits * pending.len());
        let same = |(i, other): (usize, Signal)| {
            let free = (spread | spreads.slice(i * spread_bits, spread_bits)).resize(bits);
            (other | free).eq(row | free).named(format!("same{i}"))
        };
        net!(same = cat(rows.chunks(bits).into_iter().enumerate().map(same)));
        m.output("stale", (same & valid).any());
    });
    net!(pending_valid = cat(pending.iter().map(|write| write.valid)));
    net!(pending_rows = cat(pending.iter().map(|write| write.rows.first)));
    net!(pending_spreads = cat(pending.iter().map(|write| write.rows.spread)));
    let is_stale = |field: &str, spread: Signal| {
        let check = m.instance(format!("check_{field}"), &module);
        check.connect("row", step.field(field)).connect("spread", spread);
        check.connect("valid", pending_valid).connect("rows", pending_rows);
        check.connect("spreads", pending_spreads).output("stale")
    };
    let [row, next_row] = ["row", "next_row"].map(|field| is_stale(field, lit(spread_bits, 0)));
    net!(vector_stale = row | step.field("offset").any() & next_row);
    step.field("reads") & vector_stale
        | step.field("with_c") & is_stale("c", step.field("c_spread"))
}
