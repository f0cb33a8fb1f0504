//! The output DMA: repacks results of `cols` bits into words of `rows` bits, at any alignment.

use super::super::super::NeuralArray;
use super::super::super::registers::Field;
use super::bus_fields;
use super::sequencer::Descriptor;
use crate::blocks::thermometer;
use crate::netlist::{Builder, Signal, Stream, index_bits, lit, mux, net};

/// The words for the bus.
pub(super) fn describe(
    m: &Builder,
    p: &NeuralArray,
    layer: &Descriptor,
    start: Signal,
    results: &Stream,
) -> Stream {
    m.comment("Packer: where the next result starts, as a word and a bit.");
    let address = |field: Field| layer[field].resize(index_bits(p.act_depth));
    let [pixel, word] = ["pixel", "word"].map(|name| m.reg(name, index_bits(p.act_depth)));
    let bit = m.reg("bit", Field::DestBit.width(p));
    net!(further = bit.resize(bit.width() + 1) + p.cols % p.rows);
    net!(carry = further.ge(p.rows));
    m.when(results.fire(), || {
        word.set(word + (p.cols / p.rows) % p.act_span() + carry.resize(word.width()));
        bit.set(mux(carry, further - p.rows, further).resize(bit.width()));
    });
    let next_pixel = mux(start, address(Field::DestAddress), pixel + address(Field::DestPitch));
    m.when(start | (results.fire() & results.field("ends_pixel")), || {
        pixel.set(next_pixel);
        word.set(next_pixel);
        bit.set(layer[Field::DestBit]);
    });

    m.comment("Shift it into place, and send words until no bit of it is left.");
    let width = (p.cols + p.rows - 1).max(p.rows);
    let [data, mask] = ["data", "mask"].map(|name| m.reg(name, width));
    let (to, closes) = (m.reg("address", word.width()), m.reg("ends_layer", 1));
    let valid = m.reg_reset("sending", 1, 0);
    let last = (!mask.split(p.rows).1.any()).named("last_word");
    let values = [
        layer[Field::DestCores],
        layer[Field::DestSlot],
        to,
        data.resize(p.rows),
        mask.resize(p.rows),
        closes & last,
    ];
    let fields: Vec<_> = bus_fields(p).into_iter().map(|(name, _)| name).zip(values).collect();
    let words = m.stream("words", valid, &fields);
    m.when(words.ready, || {
        data.set(data >> p.rows);
        mask.set(mask >> p.rows);
        to.set(to + 1);
    });
    results.ready.drive(!valid | (words.ready & last));
    let shift = if p.rows > 1 { bit } else { lit(1, 0) };
    m.when(results.ready, || {
        valid.set(results.valid);
        data.set(results.field("data").resize(width) << shift);
        mask.set(thermometer(results.field("count"), p.cols).resize(width) << shift);
        to.set(word);
        closes.set(results.field("ends_layer"));
    });
    words
}
