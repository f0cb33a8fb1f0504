//! Rows are hashed and filtered in lanes, looked up, multiplied and summed.
//!
//! The *front* runs one command at a time, up to the filter's output. What passes goes on as
//! batches of candidates, and a last batch that is marked `close`.

mod front;
mod lookup;
mod peek;
mod shelf;
mod sum;
mod sweep;

use super::{Lookup, SemanticComparator, TAG_BITS};
use crate::cores::bloom_filter;
use crate::netlist::{Builder, Instance, Stream, cat, index_bits};

const NOTES: &[(&str, &str)] = &[
    ("cmd_op", "0 loads the stored table, 1 compares with it"),
    ("cmd_tag", "comes back with the result"),
    ("cmd_accumulate", "a compare starts from the last one's sum"),
    ("row_coeff", "the weight; read on the last beat"),
    ("row_end", "on a last beat: this is no row, but the table's end in this lane"),
    ("peek_row", "a stored row to read"),
    ("result_sum", "of the products; 0 for a load"),
    ("result_rows", "the rows that came"),
    ("result_candidates", "those that passed the filter"),
    ("result_matches", "those that are stored"),
    ("result_cycles", "the clocks since the command"),
    ("result_table_overflow", "a load dropped rows"),
    ("result_saturated", "the sum did not fit"),
    ("entry_stored", "the row is in the table; if not, all fields are 0"),
];

pub(super) fn build(p: &SemanticComparator, m: &Builder) {
    m.about(format!("dot products with a stored table of {} terms and weights.", p.max_rows));
    m.document(NOTES);
    let cmd = m.input_stream("cmd", &[("op", 1), ("tag", TAG_BITS), ("accumulate", 1)]);
    let hashed = hashers(p, m);
    let peek = m.input_stream("peek", &[("row", index_bits(p.max_rows))]);

    let carried: Vec<_> = hashed[0].fields().map(|(name, value)| (name, value.width())).collect();
    let filter = m.instance(
        "filter",
        &m.define("filter", |m| bloom_filter::behind_hashers(&p.filter(), m, &carried)),
    );
    let module = shelf::define(p, m);
    let shelves: Vec<Instance> =
        (0..p.lanes).map(|lane| m.instance(format!("shelf{lane}"), &module)).collect();
    let (held_off, retired) = (m.wire("held_off", 1), m.wire("retired", 2));
    let parts = front::Parts {
        cmd: &cmd,
        hashed: &hashed,
        filter: &filter,
        shelves: &shelves,
        held_off,
        retired,
    };
    let front = front::Front::new(p, m, &parts);

    let (pairs, words, sweep) = match p.lookup {
        Lookup::Cam => {
            let (pairs, words) = lookup::describe(p, m, &front, &shelves);
            (pairs, words, None)
        }
        Lookup::Scan => {
            let (pairs, words, sweep) = sweep::describe(p, m, &front, &shelves);
            (pairs, words, Some(sweep))
        }
    };
    let result = sum::describe(p, m, &pairs, &words, &front);
    retired.drive(cat([result.fire(), result.fire() & result.field("loaded")]));
    m.output_stream("result", &result.with(&result.except(&["loaded"])));
    held_off.drive(peek::describe(p, m, &peek, &front, &shelves, sweep));
}

/// Declares each lane's port, and hashes its rows. That needs no command, so it runs ahead.
fn hashers(p: &SemanticComparator, m: &Builder) -> Vec<Stream> {
    let (indexer, more, filter) = (p.indexer(), [("coeff", p.coeff_bits), ("end", 1)], p.filter());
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
    (0..p.lanes).map(lane).collect()
}
