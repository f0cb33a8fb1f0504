//! The output DMA: repacks results of `cols` bits into words of `rows` bits, at any alignment.

use super::super::super::NeuralArray;
use super::super::super::registers::Field;
use super::bus_fields;
use super::sequencer::Descriptor;
use crate::blocks::thermometer;
use crate::netlist::{Builder, Signal, Stream, index_bits, lit, mux, net};

/// The words for the bus.
pub(super) fn build(
    array: &NeuralArray,
    m: &Builder,
    layer: &Descriptor,
    start: Signal,
    results: &Stream,
) -> Stream {
    m.comment("Packer: where the next result starts, as a word and a bit.");
    let address = |field: Field| layer[field].resize(index_bits(array.act_depth));
    let [pixel, word] = ["pixel", "word"].map(|name| m.reg(name, index_bits(array.act_depth)));
    let bit = m.reg("bit", Field::DestBit.bits(array));
    net!(further = bit.resize(bit.width() + 1) + array.cols % array.rows);
    net!(carry = further.ge(array.rows));
    // A result of several bits has a beat for each, a fixed `offset` apart.
    let field = |name| results.fields().find(|field| field.0 == name).map(|field| field.1);
    m.when(results.fire() & field("ends_group").unwrap_or(lit(1, 1)), || {
        word.set(word + (array.cols / array.rows) % array.act_span() + carry.resize(word.width()));
        bit.set(mux(carry, further - array.rows, further).resize(bit.width()));
    });
    let next_pixel = mux(start, address(Field::DestAddress), pixel + address(Field::DestPitch));
    m.when(start | (results.fire() & results.field("ends_pixel")), || {
        pixel.set(next_pixel);
        word.set(next_pixel);
        bit.set(layer[Field::DestBit]);
    });

    m.comment("Shift it into place, and send words until no bit of it is left.");
    let width = (array.cols + array.rows - 1).max(array.rows);
    let [data, mask] = ["data", "mask"].map(|name| m.reg(name, width));
    let (to, closes) = (m.reg("address", word.width()), m.reg("ends_layer", 1));
    let valid = m.reg_reset("sending", 1, 0);
    net!(last_word = !mask.split(array.rows).1.any());
    let values = [
        layer[Field::DestCores],
        layer[Field::DestSlot],
        to,
        data.resize(array.rows),
        mask.resize(array.rows),
        closes & last_word,
    ];
    let fields: Vec<_> = bus_fields(array).into_iter().map(|(name, _)| name).zip(values).collect();
    let words = m.stream("words", valid, &fields);
    m.when(words.ready, || {
        data.set(data >> array.rows);
        mask.set(mask >> array.rows);
        to.set(to + 1);
    });
    results.ready.drive(!valid | (words.ready & last_word));
    let shift = if array.rows > 1 { bit } else { lit(1, 0) };
    m.when(results.ready, || {
        valid.set(results.valid);
        data.set(results.field("data").resize(width) << shift);
        mask.set(thermometer(results.field("count"), array.cols).resize(width) << shift);
        to.set(field("offset").map_or(word, |offset| word + offset));
        closes.set(results.field("ends_layer"));
    });
    words
}
