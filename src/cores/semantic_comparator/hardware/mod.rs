//! Rows are hashed and filtered in lanes, looked up, multiplied and summed.
//!
//! The *front* runs one command at a time, up to the filter's output. What passes goes on as
//! batches of candidates, and a last batch that is marked `close`.

mod front;
mod lookup;
mod readback;
mod scan;
mod store;
mod sum;

use super::{Lookup, Op, SemanticComparator, TAG_BITS};
use crate::cores::bloom_filter;
use crate::netlist::{Builder, Code, Instance, Signal, Stream, index_bits};

const NOTES: &[(&str, &str)] = &[
    ("cmd_tag", "comes back with the result"),
    ("cmd_accumulate", "a compare starts from the last one's sum"),
    ("row_coeff", "the weight; read on the last beat"),
    ("row_end", "on a last beat: this is no row, but the table's end in this lane"),
    ("peek_row", "a stored row to read"),
    ("result_tag", "the command's tag"),
    ("result_sum", "of the products; 0 for a load"),
    ("result_rows", "the rows that came"),
    ("result_candidates", "those that passed the filter"),
    ("result_matches", "those that are stored"),
    ("result_cycles", "the clocks since the command"),
    ("result_table_overflow", "a load dropped rows"),
    ("result_saturated", "the sum did not fit"),
    ("entry_stored", "the row is in the table; if not, all fields are 0"),
    ("entry_id", "its term's hash"),
    ("entry_coeff", "its weight"),
];

/// The candidates that are stored.
struct Matches {
    /// Beats of `request`, with a bit for each match, and `close`.
    beats: Stream,
    /// For each bit of `request`, the two weights.
    weights: Vec<Signal>,
}

pub(super) fn build(core: &SemanticComparator, m: &Builder) {
    m.about(format!("dot products with a stored table of {} terms and weights.", core.max_rows));
    m.document(NOTES);
    m.document(&[("cmd_op", &Op::legend())]);
    let cmd = m.input_stream("cmd", &[("op", 1), ("tag", TAG_BITS), ("accumulate", 1)]);
    let hashed = hashers(core, m);
    let peek = m.input_stream("peek", &[("row", index_bits(core.max_rows))]);

    let carried: Vec<_> = hashed[0].fields().map(|(name, value)| (name, value.width())).collect();
    let filter = m.instance(
        "filter",
        &m.define("filter", |m| bloom_filter::behind_hashers(&core.filter(), m, &carried)),
    );
    let module = store::define(core, m);
    let stores: Vec<Instance> =
        (0..core.lanes).map(|lane| m.instance(format!("store{lane}"), &module)).collect();
    let [held_off, retired, retired_load] =
        ["held_off", "retired", "retired_load"].map(|name| m.wire(name, 1));
    let parts = front::Parts {
        cmd: &cmd,
        hashed: &hashed,
        filter: &filter,
        stores: &stores,
        held_off,
        retired,
        retired_load,
    };
    let front = front::Front::new(core, m, &parts);

    let (matches, scanning) = match core.lookup {
        Lookup::Cam => (lookup::build(core, m, &front, &stores), None),
        Lookup::Scan => {
            let scan = scan::Scan::new(core, m, &front, &stores);
            (scan.matches, Some(scan.reading))
        }
    };
    let result = m.submodule("sum", "multiplies the matches' weights, and sums them.", || {
        sum::build(core, m, &matches, &front)
    });
    retired.drive(result.fire());
    retired_load.drive(result.fire() & result.field("loaded"));
    m.output_stream("result", &result.with(&result.except(&["loaded"])));
    held_off.drive(readback::build(core, m, &peek, &front, &stores, scanning));
}

/// Declares each lane's port, and hashes its rows. That needs no command, so it runs ahead.
fn hashers(core: &SemanticComparator, m: &Builder) -> Vec<Stream> {
    let (indexer, more, filter) =
        (core.indexer(), [("coeff", core.coeff_bits), ("end", 1)], core.filter());
    let module = m.define("hasher", |m| {
        m.about("a row's ID, and the seeds of its positions in the filter.");
        m.document(NOTES);
        m.output_stream("hashed", &indexer.seeds(m, &indexer.input(m, "row", &more)));
    });
    m.comment("Hash each lane's rows.");
    let lane = |lane: usize| {
        let rows = indexer.input(m, &filter.channel("row", lane), &more);
        m.instance(format!("hasher{lane}"), &module).feed("row", &rows).stream(m, "hashed")
    };
    (0..core.lanes).map(lane).collect()
}
