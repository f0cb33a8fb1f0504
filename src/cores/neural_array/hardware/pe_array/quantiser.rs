//! Turns sums into activations of several bits, by a binary search of each channel's thresholds.
//! Each step of the search gives one bit of every column, which is one beat for the packer.

use super::super::super::NeuralArray;
use super::super::super::registers::{Field, Table};
use super::sequencer::Descriptor;
use crate::blocks::config_port::{Access, WORD, is, is_below};
use crate::netlist::{Builder, Collision, Signal, Stream, cat, index_bits, lit, mux, net, select};

pub(super) struct Inputs<'a> {
    pub layer: &'a Descriptor,
    pub start: Signal,
    pub access: Access,
    pub configuring: Signal,
}

/// A beat for each bit of the `results`, the highest first; and the threshold that an access reads.
pub(super) fn build(
    array: &NeuralArray,
    m: &Builder,
    inputs: &Inputs,
    results: &Stream,
) -> (Stream, Signal) {
    m.comment("A result waits here while its bits are found. One bit is the sign of its sum.");
    let Inputs { layer, start, access, configuring } = *inputs;
    let searches = m.delay("searches", layer[Field::OutBits].ne(1));
    let state = m.state_machine("search", &["read", "latch", "compare", "send"]);
    let left = m.reg("bits_left", layer[Field::OutBits].width());
    let offset = m.reg("offset", index_bits(array.act_depth));
    let group = m.reg("group", layer[Field::ThresholdBase].width());
    let found = m.wire("found", array.cols);
    net!(ends_group = left.eq(1));
    let bits = m.stream(
        "bits",
        mux(searches, state.is("send"), results.valid),
        &[
            ("data", mux(searches, found, results.field("data"))),
            ("count", results.field("count")),
            ("offset", offset),
            ("ends_group", ends_group),
            ("ends_pixel", results.field("ends_pixel") & ends_group),
            ("ends_layer", results.field("ends_layer") & ends_group),
        ],
    );
    results.ready.drive(bits.fire() & ends_group);
    m.when(state.is("read"), || state.go_if(results.valid & searches, "latch"));
    m.when(state.is("latch"), || state.go("compare"));
    m.when(state.is("compare"), || state.go("send"));
    m.when(state.is("send"), || state.go_if(bits.ready, "read"));
    m.when(bits.fire(), || {
        left.set(left - 1);
        offset.set(offset + layer[Field::DestBitPitch].resize(offset.width()));
    });
    net!(restarts = start | results.ready);
    m.when(restarts, || {
        left.set(layer[Field::OutBits]);
        offset.set(0);
    });
    group.set_if(results.ready, group + 1);
    group.set_if(start | results.ready & results.field("ends_pixel"), layer[Field::ThresholdBase]);

    m.comment(
        "Threshold memories. Node 1 is the middle one, and node n has 2n below and 2n + 1 above.",
    );
    let (at, depth) = (access.at, array.threshold_rows());
    let exists = is_below(at.row, depth) & is_below(at.word, array.cols);
    net!(at_threshold = at.table.eq(Table::Thresholds) & exists);
    net!(writing = access.start & access.write & at_threshold);
    let sums = results.field("sums").chunks(array.sum_bits());
    let column = |(number, sum): (usize, &Signal)| {
        m.scope(format!("column{number}"), || {
            let ram = m.memory("thresholds", sum.width() + 1, depth, Collision::Undefined);
            let node = m.reg("node", array.act_bits);
            let [accessed, searched] =
                [at.row, cat([node, group])].map(|row| row.resize(index_bits(depth)));
            net!(row = mux(configuring, accessed, searched));
            ram.write(writing & is(at.word, number), row, access.data.resize(sum.width() + 1));
            let entry = m.delay("entry", ram.read(m, "word", lit(1, 1), row));
            let (threshold, inverts) = entry.split(sum.width());
            net!(reached = sum.signed().ge(threshold.signed()));
            node.set_if(state.is("compare"), cat([reached, node]).resize(node.width()));
            node.set_if(restarts, 1);
            (m.capture("bit", state.is("compare"), reached ^ inverts), entry)
        })
    };
    let (found_bits, entries): (Vec<_>, Vec<_>) = sums.iter().enumerate().map(column).unzip();
    found.drive(cat(found_bits));
    (bits, select(at.word, &entries).resize(WORD).gate(at_threshold))
}
